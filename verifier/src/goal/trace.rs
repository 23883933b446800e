//! What deciding a goal gives.

use std::collections::HashMap;

use abelian_spec::core::Type;
use abelian_spec::{OriginValue, Site, Span, Value, Violation, World};

use super::{Call, Val};

#[derive(Clone, Debug)]
pub(crate) enum Outcome {
    Proved,
    Refuted(Box<Trace>),
    /// With the reason.
    Unknown(String),
}

/// Everything that a goal leaves open.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scenario {
    /// Each input, and the issuer of each call under the step that issues it.
    pub(crate) inputs: Vec<(Val, Type, Value)>,
    /// What the run of a step draws or chooses at a site.
    pub(crate) choices: Vec<((Val, Site), Type, Value)>,
    pub(crate) world: World,
}

/// A goal's steps as the interpreter ran them on a counterexample.
#[derive(Clone, Debug)]
pub(crate) struct Trace {
    pub(crate) scenario: Scenario,
    pub(crate) failure: Failure,
    /// The value of each step. After the failure, the run goes on as far as it can.
    pub(crate) values: Vec<Value>,
    pub(crate) origin_values: HashMap<Call, Vec<OriginValue>>,
}

/// The first requirement that does not hold.
#[derive(Clone, Debug)]
pub(crate) struct Failure {
    /// A requirement, or a call that is checked.
    pub(crate) step: Val,
    /// The clause that is false, where one is.
    pub(crate) violation: Option<Violation>,
    /// The `val` or `any` that has no result, where that is the fault.
    pub(crate) without_result: Option<Span>,
}

impl Trace {
    /// None for a step after the failure that could not be run.
    pub(crate) fn value(&self, value: Val) -> Option<&Value> {
        self.values.get(value.0)
    }
}
