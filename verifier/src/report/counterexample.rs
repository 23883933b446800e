//! Counterexamples, with every value written as the spec language writes it.

use abelian_spec::core::Program;
use serde::Serialize;

use super::{Clause, Status, narrate};
use crate::analysis::Finding;
use crate::obligations::PairCheck;

/// Why something is not proved.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Evidence {
    /// At least one for each check that an example refutes. An unstable pair has one for each invariant
    /// clause that it can break, before any for a precondition.
    pub counterexamples: Vec<Counterexample>,
    /// One for each check that is unknown, or that is refuted because nothing satisfies it.
    pub reasons: Vec<String>,
}

/// What a counterexample or a fix is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum CheckKind {
    /// That an operation is safe on its own.
    Safe,
    /// That two operations commute.
    Commutes,
    /// That two operations are stable.
    Stable,
    /// A check of the spec itself.
    Spec,
    /// A law of a CRDT.
    Law,
}

/// A run that the interpreter has replayed, and in which a check fails.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Counterexample {
    /// The check that it refutes.
    pub check: CheckKind,
    /// What goes wrong, in a sentence.
    pub summary: String,
    /// The state that it starts from.
    pub state: Option<StateText>,
    /// The calls.
    pub calls: Vec<CallText>,
    /// Each order in which the calls are applied to the state.
    pub orders: Vec<Vec<Step>>,
    /// Any other values that it needs, those of functions without a definition among them.
    pub values: Vec<NamedValue>,
    /// The clause that fails. Two orders that diverge break none.
    pub clause: Option<Clause>,
}

/// A state, field by field.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct StateText {
    /// The whole state, with the insides of its CRDTs.
    pub text: String,
    /// Its fields, without those of a large state that play no part. A CRDT is shown by what it reads,
    /// unless its insides are the point.
    pub fields: Vec<NamedValue>,
}

/// A value and what it is the value of.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct NamedValue {
    /// A field, an argument, a variable or an expression.
    pub name: String,
    /// The value.
    pub value: String,
}

/// One call of an operation.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct CallText {
    /// The operation's name.
    pub operation: String,
    /// The call as it is written, without the state.
    pub text: String,
    /// Its arguments.
    pub arguments: Vec<NamedValue>,
    /// The state in which it was issued, if that is not the starting state.
    pub origin: Option<StateText>,
    /// What the issuing replica computed, by expression.
    pub origin_values: Vec<NamedValue>,
    /// Those that a reader needs.
    #[serde(skip)]
    pub(super) shown_origin_values: Vec<NamedValue>,
}

/// A call, applied.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Step {
    /// An index into [`Counterexample::calls`].
    pub call: usize,
    /// The fields that it changed, with their new values.
    pub changes: Vec<NamedValue>,
    /// The state after it.
    pub state: StateText,
}

impl Evidence {
    /// Takes in what a finding has to show, and gives its status.
    pub(crate) fn add(&mut self, program: &Program, check: CheckKind, finding: &Finding) -> Status {
        match finding {
            Finding::Refuted(refutation) => self.counterexamples.push(narrate(program, check, refutation)),
            Finding::Unsatisfiable(reason) | Finding::Unknown(reason) => self.reasons.push(reason.clone()),
            Finding::Proved | Finding::Excluded => {}
        }
        match finding {
            Finding::Proved => Status::Proved,
            Finding::Excluded => Status::Excluded,
            Finding::Refuted(_) | Finding::Unsatisfiable(_) => Status::Refuted,
            Finding::Unknown(_) => Status::Unknown,
        }
    }
}

impl CheckKind {
    pub(crate) fn of_pair(check: PairCheck) -> CheckKind {
        match check {
            PairCheck::Commutes => CheckKind::Commutes,
            PairCheck::Stable => CheckKind::Stable,
        }
    }
}

impl Counterexample {
    /// Where two orders diverge, what each ends with in the fields that differ.
    pub(crate) fn differences(&self) -> Option<[Vec<NamedValue>; 2]> {
        let (None, [first, second, ..]) = (&self.clause, &self.orders[..]) else { return None };
        let (first, second) = (&first.last()?.state, &second.last()?.state);
        Some([first.changes_from(second), second.changes_from(first)])
    }
}

impl NamedValue {
    pub(crate) fn new(name: impl Into<String>, value: String) -> NamedValue {
        NamedValue { name: name.into(), value }
    }
}

impl std::fmt::Display for NamedValue {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{} = {}", self.name, self.value)
    }
}
