//! What a reader sees of a library CRDT, as the functions of its spec give it.

use abelian_spec::core::{FunctionId, Program, Shape, Type};
use abelian_spec::{EvalError, Interpreter, Value};

/// A function with its type arguments.
type Instance = (FunctionId, Vec<Type>);

pub(super) enum Content {
    /// A field of the spec's record: the one of that name, or else the first.
    Field(usize),
    Function(Instance),
    /// What a reader sees of the n-th field of a record of CRDTs.
    Within(usize, Box<Content>),
    /// A map: its keys, the value under one, and what a reader sees of that.
    Entries(Instance, Instance, Box<Content>),
}

impl Content {
    /// From the functions that a generated module names, each as `MODULE.FUNCTION`, or `.FIELD` for a step into a
    /// record. It gives the content's type too.
    pub(super) fn new(program: &Program, reads: &[String], ty: &Type) -> Option<(Content, Type)> {
        if let Some(name) = reads.first()?.strip_prefix('.') {
            let index = program.field_names(ty)?.iter().position(|field| *field == name)?;
            let (inner, result) = Content::new(program, &reads[1..], program.shape(ty).parts().get(index)?)?;
            return Some((Content::Within(index, inner.into()), result));
        }
        let instance = |name: &str, args: &[Type]| {
            let (module, name) = name.rsplit_once('.')?;
            let is_in_module =
                |span| program.sources.locate(span).file.strip_prefix("crdts.") == Some(module);
            // A copy that was made for these types comes after the function itself.
            let mut all = (0..program.functions.len() as u32).rev().map(FunctionId);
            let (id, type_args) = all.find_map(|id| {
                let is_named = program[id].name == name && is_in_module(program[id].span);
                Some((id, program.instantiate(is_named.then_some(id)?, args)?))
            })?;
            Some((program[id].result_type().substitute(&type_args), (id, type_args)))
        };
        let Some((result, first)) = instance(reads.first()?, std::slice::from_ref(ty)) else {
            let (_, name) = reads[0].rsplit_once('.')?;
            let index = program.field_names(ty)?.iter().position(|field| *field == name).unwrap_or(0);
            return Some((Content::Field(index), program.shape(ty).parts().into_iter().nth(index)?));
        };
        let (Some(get), Shape::Set(key)) = (reads.get(1), program.shape(&result)) else {
            return Some((Content::Function(first), result));
        };
        let (value, get) = instance(get, &[key.clone(), ty.clone()])?;
        let (inner, value) = Content::new(program, &reads[2..], &value)?;
        Some((Content::Entries(first, get, inner.into()), Type::Fmap(key.into(), value.into())))
    }

    pub(super) fn of(&self, interpreter: Interpreter, crdt: &Value) -> Result<Value, EvalError> {
        let call =
            |(function, type_args): &Instance, args: &[Value]| interpreter.call(*function, type_args, args);
        match self {
            Content::Field(index) => {
                crdt.fields().and_then(|all| all.get(*index)).cloned().ok_or(EvalError::IllTyped)
            }
            Content::Within(index, inner) => inner
                .of(interpreter, crdt.fields().and_then(|all| all.get(*index)).ok_or(EvalError::IllTyped)?),
            Content::Function(read) => call(read, std::slice::from_ref(crdt)),
            Content::Entries(keys, get, inner) => {
                let Value::Set(keys) = call(keys, std::slice::from_ref(crdt))? else {
                    return Err(EvalError::IllTyped);
                };
                let entry = |key: &Value| {
                    Ok((key.clone(), inner.of(interpreter, &call(get, &[key.clone(), crdt.clone()])?)?))
                };
                keys.iter().map(entry).collect::<Result<Vec<_>, _>>().map(Value::fmap)
            }
        }
    }
}
