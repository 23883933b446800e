//! The state in which every replica starts.

use abelian_spec::Value;
use abelian_spec::core::Type;

use super::listed;
use crate::convert::arguments_to_spec;
use crate::hooks::Hooks;
use crate::spec::Constructor;
use crate::{Error, Spec};

/// What the adapter names; else the `by` clause; else the one constructor without arguments; else,
/// where there is no constructor, the empty value.
pub(super) fn initial_state(spec: &Spec, hooks: &Hooks) -> Result<Value, Error> {
    let program = spec.program();
    let names = || listed(spec.constructors().iter().map(|(id, _)| program[*id].name.as_str()));
    if let Some((name, args)) = &hooks.start {
        let constructor = (spec.constructors().iter().find(|(id, _)| program[*id].name == *name))
            .ok_or_else(|| {
                Error::Misfit(format!("{} has no constructor `{name}`; it has {}", spec.name(), names()))
            })?;
        let args = (args
            .clone()
            .and_then(|args| arguments_to_spec(program, &args, &parameter_types(spec, constructor))))
        .map_err(|why| Error::Misfit(format!("`starts_as` gives `{name}` {why}")))?;
        return construct(spec, constructor, &args);
    }
    if let Type::Named(id, type_args) = spec.state_type()
        && let Some(witness) = program[*id].witness
    {
        return construct(spec, &(witness, type_args.to_vec()), &[]);
    }
    if hooks.generated.is_some() {
        return Ok(Value::empty(program, spec.state_type()));
    }
    let takes_nothing =
        |constructor: &&Constructor| parameter_types(spec, constructor).iter().all(|ty| *ty == Type::unit());
    match spec.constructors().iter().filter(takes_nothing).collect::<Vec<_>>()[..] {
        [only] => construct(spec, only, &vec![Value::unit(); program[only.0].arity]),
        [] if spec.constructors().is_empty() => Ok(Value::empty(program, spec.state_type())),
        _ => Err(Error::Misfit(format!(
            "say with `starts_as` which initial state replicas have; {} has {}",
            spec.name(),
            names()
        ))),
    }
}

fn parameter_types(spec: &Spec, (function, type_args): &Constructor) -> Vec<Type> {
    spec.program()[*function].params().iter().map(|param| param.ty.substitute(type_args)).collect()
}

fn construct(spec: &Spec, (function, type_args): &Constructor, args: &[Value]) -> Result<Value, Error> {
    let state = spec.interpreter().call(*function, type_args, args);
    state.map_err(|error| spec.cannot_run(&spec.program()[*function].name, &error))
}
