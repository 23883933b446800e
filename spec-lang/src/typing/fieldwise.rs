//! Functions that are marked `[@fieldwise]`, and get their bodies from the types at which they are called.
//!
//! Such a function has one type parameter, which is the type of all its parameters. At a type whose module has a
//! function of the same name, it is that one. At a record or a tuple it is applied to each field, and the results make
//! a record again, or for a predicate a conjunction. Without parameters it is the type's initial value.

use super::Checker;
use crate::Span;
use crate::core::{Body, Builtin, Expr, ExprKind, Function, FunctionId, Local, Shape, Type};
use crate::source::{Fallible, Fault};

impl Function {
    pub(super) fn is_fieldwise(&self) -> bool {
        self.has_attribute("fieldwise")
            && matches!(self.body, Body::Abstract)
            && self.type_params.len() == 1
            && self.params().iter().all(|param| param.ty == Type::Param(0))
            && (*self.result_type() == Type::Param(0)
                || (*self.result_type() == Type::Bool && self.arity > 0))
    }
}

impl Checker {
    /// The function that a type's own module has for a fieldwise one, with its type arguments.
    pub(super) fn own_version(&self, id: FunctionId, ty: &Type) -> Option<(FunctionId, Vec<Type>)> {
        let (program, Type::Named(declared, _)) = (&self.program, ty) else { return None };
        let own = program.function_named(program[*declared].module, &program[id].name)?;
        let type_args = program.instantiate(own, &vec![ty.clone(); program[id].arity])?;
        let result = program[id].result_type().substitute(std::slice::from_ref(ty));
        let is_like_it = program[own].kind == program[id].kind
            && program[own].params().first().is_some_and(|param| param.ty.is_instance_of(*declared))
            && program[own].result_type().substitute(&type_args) == result;
        is_like_it.then_some((own, type_args))
    }

    /// The body of `copy`, which is the fieldwise function at a type that has no version of its own.
    pub(super) fn fieldwise_body(
        &self,
        id: FunctionId,
        copy: &Function,
        ty: &Type,
        span: Span,
    ) -> Fallible<Body> {
        if copy.arity == 0 {
            return self.initial_value(id, ty, span).map(Body::Defined);
        }
        let Shape::Struct(parts) = self.program.shape(ty) else {
            return Err(self.plain_data_in_map(ty, span));
        };
        let is_predicate = self.program[id].is_predicate();
        let at_field = |(part, index): (Type, u32)| {
            let field = |param| Expr::local(Local(param), ty.clone(), span).field(index, part.clone());
            let result = if is_predicate { Type::Bool } else { part.clone() };
            Expr::call(id, vec![part.clone()], (0..copy.arity as u32).map(field).collect(), result, span)
        };
        let results = parts.into_iter().zip(0..).map(at_field).collect();
        Ok(Body::Defined(if is_predicate {
            Expr::conjunction(results, span)
        } else {
            Expr { kind: ExprKind::Struct(results), ty: ty.clone(), span }
        }))
    }

    /// The `by` clause, or else zeros and empty collections.
    fn initial_value(&self, id: FunctionId, ty: &Type, span: Span) -> Fallible<Expr> {
        if let Type::Named(declared, type_args) = ty
            && let Some(witness) = self.program[*declared].witness
        {
            if self.program[witness].chooses {
                let message = "the initial value of a map's key differs between replicas";
                return Err(Fault::new(self.program[witness].span, message)
                    .help("write its `by` clause without `any`, a `val` or an origin value"));
            }
            return Ok(Expr::call(witness, type_args.to_vec(), Vec::new(), ty.clone(), span));
        }
        let initial = |part: &Type| Expr::call(id, vec![part.clone()], Vec::new(), part.clone(), span);
        let empty = |builtin| ExprKind::Builtin(builtin, Vec::new());
        let kind = match self.program.shape(ty) {
            _ if *ty == Type::Int => ExprKind::Int(0.into()),
            Shape::Bool => ExprKind::Bool(false),
            Shape::Str => ExprKind::Str("".into()),
            Shape::Struct(parts) => ExprKind::Struct(parts.iter().map(initial).collect()),
            Shape::Variant(constructors) => {
                ExprKind::Construct(0, constructors.iter().take(1).flatten().map(initial).collect())
            }
            Shape::Set(_) => empty(Builtin::SetEmpty),
            Shape::Fmap(..) => empty(Builtin::FmapEmpty),
            Shape::Seq(_) => empty(Builtin::SeqEmpty),
            Shape::Map(_, value) => ExprKind::Builtin(Builtin::MapConst, vec![initial(&value)]),
            // A tag, a replica or an abstract type has no zero: this is some value, the same everywhere.
            Shape::Ordered | Shape::Abstract => {
                let nothing = Expr { kind: empty(Builtin::SetEmpty), ty: Type::Set(ty.clone().into()), span };
                ExprKind::Builtin(Builtin::SetPick, vec![nothing])
            }
        };
        Ok(Expr { kind, ty: ty.clone(), span })
    }
}
