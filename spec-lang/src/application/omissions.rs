//! What was probably meant to be verified, and must not be left out of a proof in silence.

use super::{Application, Operation, may_be_operation};
use crate::Error;
use crate::core::{Function, FunctionId, FunctionKind, Program, Type};
use crate::limits::WARNINGS;
use crate::source::Fault;

/// Fails for a pure function from a state to a state that nothing calls.
pub(crate) fn refuse_unused_update(program: &Program, id: FunctionId, state: &Type) -> Result<(), Error> {
    let function = &program[id];
    let states = function.params().iter().filter(|param| param.ty.is_declared_as(state)).count();
    let is_update =
        function.kind == FunctionKind::Logic && states == 1 && function.result_type().is_declared_as(state);
    if !is_update || function.has_attribute("helper") || program.is_called(id) {
        return Ok(());
    }
    let message = format!("`{}` returns a state, but is not an operation and is never called", function.name);
    Err(program.sources.error(function.span, message).with_help(
        "write it as a `let` that assigns to the state's fields, or mark it `[@helper]` if it is not an operation",
    ))
}

/// The updates and promises of a spec that are no part of its application. A module with neither the
/// state nor an operation is a library, of which the rest need not use all.
pub(super) fn warnings(program: &Program, state: &Type, operations: &[Operation]) -> Vec<Fault> {
    let is_in_application = |function: &Function| {
        matches!(state, Type::Named(id, _) if program[*id].module == function.module)
            || operations.iter().any(|each| program[each.function].module == function.module)
    };
    let warning = |id: FunctionId| {
        let function @ Function { name, span, .. } = &program[id];
        if function.is_promise() {
            let message = format!("`{name}` is a promise, which is not checked of an application");
            return Some(
                Fault::new(*span, message).help("`abelian prove` checks it; or make it an `invariant`"),
            );
        }
        let is_update = may_be_operation(program, id) && function.params().iter().any(|param| param.mutated);
        (is_update && operations.iter().all(|each| each.function != id) && !program.is_called(id)).then(|| {
            Fault::new(*span, format!("`{name}` is not an operation, and no function calls it")).help(format!(
                "an operation takes the whole state, `{}`; mark it `[@helper]` if it is not meant as one",
                program.type_text(state)
            ))
        })
    };
    program
        .function_ids()
        .filter(|id| program.is_in_root(*id) && is_in_application(&program[*id]))
        .filter_map(warning)
        .take(WARNINGS)
        .collect()
}

/// A warning for each fact in the spec's own text that speaks neither of the state nor of a record in it.
pub(super) fn unchecked_facts(application: &Application) -> Vec<Fault> {
    let program = application.program();
    let is_taken = |id: FunctionId| application.facts().iter().any(|fact| fact.predicate == id);
    let warning = |id: FunctionId| {
        let message = format!("the fact `{}` is neither checked nor used here", program[id].name);
        Fault::new(program[id].span, message).help(format!(
            "it must speak of the state, `{}`, or of a field; for the values in a collection, call it from a \
             fact about the state",
            program.type_text(application.state_type())
        ))
    };
    let left = program
        .function_ids()
        .filter(|id| program[*id].is_fact() && program.is_in_root(*id) && !is_taken(*id));
    left.map(warning).take(WARNINGS).collect()
}
