//! The initial state across an upgrade: old fields keep theirs, and new fields stay at theirs until the switch.

use crate::core::{
    Body, Builtin, Expr, ExprKind, Function, FunctionId, FunctionKind, Program, Shape, Statement, Type,
    TypeId, add_local,
};
use crate::{Application, Error, Interpreter, Span, Value};

/// Fails unless each old field starts as it did. `positions` says where the new state has it.
pub(super) fn refuse_other_start(
    [old, new]: [&Application; 2],
    state: TypeId,
    positions: &[u32],
) -> Result<(), Error> {
    let (before, now, program) = (initial_fields(old)?, initial_fields(new)?, new.program());
    let (types, interpreter) = (program.shape(new.state_type()).parts(), Interpreter::new(program));
    for (before, at) in before.iter().zip(positions.iter().map(|at| *at as usize)) {
        if *before != now[at] && interpreter.equal(before, &now[at], &types[at]) != Ok(true) {
            let message = format!("the field `{}` starts with another value", program.fields(state)[at].name);
            let error = program.sources.error(program[state].span, message);
            return Err(
                error.with_help("keep its initial value, since old and new replicas build on it alike")
            );
        }
    }
    Ok(())
}

fn initial_fields(application: &Application) -> Result<Vec<Value>, Error> {
    let program = application.program();
    let state = match application.starts().first() {
        None => Value::empty(program, application.state_type()),
        Some(start) => {
            Interpreter::new(program).call(start.function, &start.type_args, &[]).map_err(|error| {
                program
                    .sources
                    .error(program[start.function].span, format!("the initial state is not known: {error}"))
            })?
        }
    };
    Ok(state.fields().unwrap_or_default().to_vec())
}

/// Adds the clause that a field of the state has its initial value.
pub(super) fn still_initial(program: &mut Program, state: TypeId, field: u32) -> Result<Statement, Error> {
    let (declared, name) = (&program[state], &program.fields(state)[field as usize].name);
    let (span, ty) = (declared.span, program.fields(state)[field as usize].ty.clone());
    let type_args: Vec<_> = (0..declared.type_params.len() as u32).map(Type::Param).collect();
    let whole = Type::Named(state, type_args.clone().into());
    let initial = match declared.witness {
        Some(witness) => (!program[witness].chooses).then(|| {
            Expr::call(witness, type_args, Vec::new(), whole.clone(), span).field(field, ty.clone())
        }),
        None => empty(program, &ty, span),
    };
    let initial = initial.ok_or_else(|| {
        let error =
            program.sources.error(span, format!("the initial value of the new field `{name}` is not known"));
        error.with_help("write it out in a `by` clause that calls no `val`")
    })?;
    let mut locals = Vec::new();
    let value = Expr::local(add_local(&mut locals, "state", whole.clone()), whole, span).field(field, ty);
    let name = format!("`{name}` has its initial value");
    let function = Function {
        name: "still_initial".to_owned(),
        span,
        module: declared.module,
        attributes: Vec::new(),
        kind: FunctionKind::Hidden,
        type_params: declared.type_params.clone(),
        arity: 1,
        result: add_local(&mut locals, "result", Type::Bool),
        locals,
        requires: Vec::new(),
        ensures: Vec::new(),
        body: Body::Defined(Expr::builtin(Builtin::Equal, vec![value, initial], Type::Bool, span)),
        is_program: false,
        chooses: false,
        declares_result: true,
        is_specialised: false,
    };
    program.functions.push(function);
    Ok(Statement { name: Some(name), span, predicate: FunctionId(program.functions.len() as u32 - 1) })
}

/// [`Value::empty`] as an expression. There is none for a tag, a replica or a value of an abstract type.
fn empty(program: &Program, ty: &Type, span: Span) -> Option<Expr> {
    let all = |types: &[Type]| types.iter().map(|ty| empty(program, ty, span)).collect::<Option<Vec<_>>>();
    let kind = match program.shape(ty) {
        Shape::Bool => ExprKind::Bool(false),
        Shape::Ordered if *ty == Type::Int => ExprKind::Int(0.into()),
        Shape::Ordered | Shape::Abstract => return None,
        Shape::Str => ExprKind::Str("".into()),
        Shape::Struct(parts) => ExprKind::Struct(all(&parts)?),
        Shape::Variant(constructors) => {
            let index = constructors.iter().position(Vec::is_empty).unwrap_or(0);
            ExprKind::Construct(index as u32, all(constructors.get(index)?)?)
        }
        Shape::Set(_) => ExprKind::Builtin(Builtin::SetEmpty, Vec::new()),
        Shape::Map(_, value) => ExprKind::Builtin(Builtin::MapConst, all(&[value])?),
        Shape::Fmap(..) => ExprKind::Builtin(Builtin::FmapEmpty, Vec::new()),
        Shape::Seq(_) => ExprKind::Builtin(Builtin::SeqEmpty, Vec::new()),
    };
    Some(Expr { kind, ty: ty.clone(), span })
}
