//! Reads: the functions and fields of a spec that an implementation is compared with.

use std::cell::Cell;

use abelian_spec::core::{FunctionId, FunctionKind, ModuleOrigin, Program, Shape, Type};
use abelian_spec::{EvalError, Guards, Operation, Value};

use super::content::Content;
use super::pools::Pools;
use super::{Signature, listed};
use crate::hooks::{ReadHook, ReadOf};
use crate::{Error, Spec};

pub(crate) struct Read<'a> {
    pub(crate) hook: &'a ReadHook,
    pub(crate) signature: Signature<'a>,
    pub(crate) result: Type,
    pub(crate) has_run: Cell<bool>,
    source: Source,
}

enum Source {
    /// A function, laid out like an operation that writes nothing.
    Function(Operation),
    /// The fields to follow from the state.
    Field(Vec<usize>),
    /// The same, and what a reader sees of the library CRDT that is there.
    LibraryField(Vec<usize>, Content),
    Violation,
}

impl<'a> Read<'a> {
    pub(super) fn new(spec: &'a Spec, hook: &'a ReadHook, pools: &mut Pools) -> Result<Read<'a>, Error> {
        let program = spec.program();
        let function = || read_functions(spec).into_iter().find(|function| function.name == hook.name);
        // A generated module names a CRDT within a map's values as in `items[].count`.
        let field = field_path(program, spec.state_type(), hook.name.split("[]").next().unwrap_or_default());
        let (source, params, result) = if matches!(hook.of, ReadOf::Violation) {
            (Source::Violation, Vec::new(), Type::Bool)
        } else if let (ReadOf::LibraryField(reads), Some((path, ty))) = (&hook.of, &field) {
            let (content, result) =
                Content::new(program, reads, ty).ok_or_else(|| no_such_read(spec, &hook.name))?;
            (Source::LibraryField(path.clone(), content), Vec::new(), result)
        } else if let Some((path, ty)) = field {
            (Source::Field(path), Vec::new(), ty)
        } else {
            let function = function().ok_or_else(|| no_such_read(spec, &hook.name))?;
            let params = function.params.iter().map(|param| (param.name.clone(), param.ty.clone())).collect();
            let result = program[function.function].result_type().substitute(&function.type_args);
            (Source::Function(function), params, result)
        };
        let signature = Signature::new(program, &hook.name, params, &hook.accepts, pools)?;
        Ok(Read { hook, signature, result, has_run: Cell::new(false), source })
    }

    pub(crate) fn has_preconditions(&self, program: &Program) -> bool {
        matches!(&self.source, Source::Function(read) if !program[read.function].requires.is_empty())
    }

    /// What the spec reads in a state; none where the read's `requires` fail.
    pub(super) fn evaluate(
        &self,
        spec: &Spec,
        args: &[Value],
        state: &Value,
    ) -> Result<Option<Value>, EvalError> {
        let field = |path: &[usize]| {
            path.iter()
                .try_fold(state, |record, index| record.fields()?.get(*index))
                .ok_or(EvalError::IllTyped)
        };
        match &self.source {
            Source::Field(path) => field(path).cloned().map(Some),
            Source::LibraryField(path, content) => content.of(spec.interpreter(), field(path)?).map(Some),
            Source::Violation => Ok(spec
                .interpreter()
                .failed_invariant(state, spec.state_type())
                .ok()
                .map(|it| it.is_some().into())),
            Source::Function(read) => {
                let interpreter = spec.interpreter();
                if self.has_preconditions(spec.program())
                    && interpreter.failed_guard(read, args, state, Guards::All)?.is_some()
                {
                    return Ok(None);
                }
                let args = read.spread(args, state.clone(), Value::unit()).ok_or(EvalError::IllTyped)?;
                interpreter.call(read.function, &read.type_args, &args).map(Some)
            }
        }
    }
}

/// The functions that take the state and leave it as it is, the latest definition first.
fn read_functions(spec: &Spec) -> Vec<Operation> {
    let program = spec.program();
    (0..program.functions.len() as u32)
        .rev()
        .map(FunctionId)
        .filter(|id| program[*id].kind != FunctionKind::Hidden)
        .filter(|id| program[program[*id].module].origin != ModuleOrigin::Standard)
        .filter(|id| program[*id].params().iter().all(|param| !param.mutated))
        .filter_map(|id| Operation::new(program, id, spec.state_type()).ok().flatten())
        .collect()
}

fn field_path(program: &Program, state: &Type, name: &str) -> Option<(Vec<usize>, Type)> {
    name.split('.').try_fold((Vec::new(), state.clone()), |(mut path, ty), field| {
        let index = program.field_names(&ty)?.iter().position(|each| *each == field)?;
        let Shape::Struct(mut types) = program.shape(&ty) else { return None };
        path.push(index);
        Some((path, types.swap_remove(index)))
    })
}

fn no_such_read(spec: &Spec, name: &str) -> Error {
    let functions = read_functions(spec);
    let fields = spec.program().field_names(spec.state_type()).unwrap_or_default();
    let known = listed(functions.iter().map(|function| function.name.as_str()).chain(fields));
    Error::Misfit(format!(
        "{} has no read `{name}`: no field of the state, and no function that takes the state and returns \
         something else; it has {known}",
        spec.name()
    ))
}
