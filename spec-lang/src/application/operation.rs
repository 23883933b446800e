//! Operations: the program functions that take the state.

use super::flow::{self, ReceiverUse};
use crate::Error;
use crate::core::{FunctionId, Program, Type};

/// A function that replicas call on their state.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Operation {
    /// Its name.
    pub name: String,
    /// The function.
    #[doc(hidden)]
    pub function: FunctionId,
    /// One type for each of the function's type parameters.
    #[doc(hidden)]
    pub type_args: Vec<Type>,
    /// Which of the function's parameters is the state.
    #[doc(hidden)]
    pub state_param: usize,
    /// Its arguments: the other parameters, but for those of type `unit`.
    pub params: Vec<Parameter>,
    /// Whether the body touches the state solely through `[@origin]` and library mutators, so that
    /// shipping the origin's effects is the same as running it again.
    pub ships_effects: bool,
    /// Unless it ships its effects, the first place that keeps it from doing so.
    #[doc(hidden)]
    pub receiver_use: Option<ReceiverUse>,
    /// Whether a call carries any origin value.
    pub has_origin_values: bool,
    arity: usize,
}

/// An argument of an [`Operation`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Parameter {
    /// Its name.
    pub name: String,
    /// Its type.
    #[doc(hidden)]
    pub ty: Type,
    position: usize,
}

impl Operation {
    /// Reads a function as an operation on `state`; none if it does not take the state.
    #[doc(hidden)]
    pub fn new(program: &Program, id: FunctionId, state: &Type) -> Result<Option<Operation>, Error> {
        let function = &program[id];
        let is_state = |ty: &Type| ty.is_declared_as(state);
        let refuse = |fault: &str, cure: &str| {
            let error = program.sources.error(function.span, format!("`{}` {fault}", function.name));
            Err(error.with_help(format!("{cure}, or mark it `[@helper]` if it is not an operation")))
        };
        let mut holders =
            (0..function.arity).filter(|at| program.type_contains(&function.locals[*at].ty, &is_state));
        let Some(state_param) = holders.next() else { return Ok(None) };
        if holders.next().is_some() {
            return refuse("takes the state more than once", "give it one state");
        }
        let declared = &function.locals[state_param];
        if !is_state(&declared.ty) {
            return refuse("takes the state inside another value", "give it the state itself");
        }
        if program.type_contains(function.result_type(), &is_state) {
            return refuse(
                "returns a state",
                "an operation changes the state in place: assign to its fields",
            );
        }
        let Some(type_args) = program.instantiate_param(id, state_param, state) else {
            let cure = format!("give it the state as `{}`", program.type_text(state));
            return refuse("takes the state at other type arguments than the rest", &cure);
        };
        let params = (function.params().iter().enumerate())
            .filter(|(position, param)| *position != state_param && param.ty != Type::unit())
            .map(|(position, param)| Parameter {
                name: param.name.clone(),
                ty: param.ty.substitute(&type_args),
                position,
            })
            .collect();
        let flow = flow::analyse(program, id, state_param)?;
        Ok(Some(Operation {
            name: function.name.clone(),
            function: id,
            type_args,
            state_param,
            params,
            ships_effects: flow.receiver_use.is_none(),
            receiver_use: flow.receiver_use,
            has_origin_values: flow.has_origin_values,
            arity: function.arity,
        }))
    }

    /// Lays out the arguments and the state as the function takes them; none if their number is wrong.
    #[doc(hidden)]
    pub fn spread<T: Clone>(&self, args: &[T], state: T, unit: T) -> Option<Vec<T>> {
        if args.len() != self.params.len() {
            return None;
        }
        let mut all = vec![unit; self.arity];
        all[self.state_param] = state;
        for (param, arg) in self.params.iter().zip(args) {
            all[param.position] = arg.clone();
        }
        Some(all)
    }
}
