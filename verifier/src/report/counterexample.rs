//! Counterexamples, with every value written as the spec language writes it.

use serde::Serialize;

/// A run that the interpreter has replayed, and in which a check fails.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Counterexample {
    /// The check that it refutes, such as `safe`, `commutes` or `stable`.
    pub check: String,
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
    /// The whole state.
    pub text: String,
    /// Its fields, without those of a large state that play no part.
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

/// A clause of a spec.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Clause {
    /// Its keyword, such as `invariant`, `requires`, `ensures`, `assert`, `lemma` or `axiom`.
    pub kind: String,
    /// Its name, or the text of its `[@expl:…]`.
    pub name: Option<String>,
    /// Its text.
    pub text: String,
    /// Its file.
    pub file: String,
    /// The line on which it starts, from 1.
    pub line: usize,
    /// The column at which it starts, from 1.
    pub column: usize,
    /// The whole lines that hold it.
    pub source: Vec<String>,
    /// Values of its `forall` variables at which it is false.
    pub witness: Vec<NamedValue>,
    /// The calls through which it was reached, outermost first.
    pub called_from: Vec<Clause>,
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
