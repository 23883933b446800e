//! What a report says beyond its verdicts, as plain data.

use serde::Serialize;

use super::{CallText, CheckKind, Clause, Counterexample, NamedValue, StateText};

/// Whether a conflict can really happen.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Reachability {
    /// The check that is refuted.
    pub check: CheckKind,
    /// What came of the search.
    pub status: Reach,
    /// The execution, if one was found.
    pub execution: Option<Execution>,
    /// If none was found: no execution of this many calls or fewer reaches the conflict. Otherwise 0.
    pub none_up_to: usize,
}

/// What came of the search for an execution.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Reach {
    /// There is one.
    Found,
    /// There is none of [up to some length](Reachability::none_up_to). There may be a longer one.
    NotFound,
    /// The spec has no valid state to start from.
    NoInitialState,
    /// Other conflicts had used up the budget.
    NotSearched,
    /// The search met a goal that was too hard, or could not try every short execution.
    GaveUp,
}

/// A run from the initial state that obeys causal delivery and the tokens, and ends in a conflict.
/// The interpreter has replayed it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Execution {
    /// What goes wrong, in a sentence.
    pub summary: String,
    /// The initial state.
    pub state: StateText,
    /// The calls. The last two are those in conflict.
    pub calls: Vec<CallText>,
    /// What each replica does.
    pub replicas: Vec<Timeline>,
    /// What it takes functions without a definition to be.
    pub values: Vec<NamedValue>,
    /// The clause that fails. Two replicas that diverge break none.
    pub clause: Option<Clause>,
}

/// What one replica does in an [`Execution`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Timeline {
    /// Each call that it applies, in order.
    pub events: Vec<Event>,
    /// Whether the clause fails here, at the last event.
    pub fails: bool,
    /// Where two replicas diverge, this one's values of the fields in which they do.
    pub ends_with: Vec<NamedValue>,
}

/// A call on one replica.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Event {
    /// An index into [`Execution::calls`].
    pub call: usize,
    /// Whether this replica issues the call, rather than receives it.
    pub issued: bool,
    /// The fields that it changes, with their new values.
    pub changes: Vec<NamedValue>,
}

/// A change to the spec that removes a conflict without coordination, or might.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Fix {
    /// The check that it is for.
    pub check: CheckKind,
    /// What to change.
    pub summary: String,
    /// What the application no longer promises after it.
    pub gives_up: String,
    /// Whether the changed spec proves the check, and everything that was proved before.
    pub verified: bool,
    /// What verifying the changed spec showed, or why that was not done.
    pub outcome: String,
    /// The change, in the order of the text. There is none for a fix that must be made by hand.
    pub edits: Vec<Edit>,
}

/// Some whole lines of a spec, and what to put in their place.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Edit {
    /// The file.
    pub file: String,
    /// The first line, from 1, in the file as it is.
    pub line: usize,
    /// The lines to take out.
    pub removed: Vec<String>,
    /// The lines to put in.
    pub added: Vec<String>,
}

/// A causal dependency: a call of one operation can be what makes the precondition of another true.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Dependency {
    /// The later operation.
    pub operation: String,
    /// The earlier one.
    pub on: String,
}

/// A line of the token file without which the proof still holds.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct UnneededConflict {
    /// What it says.
    pub text: String,
    /// The token file.
    pub file: String,
    /// Its line, from 1.
    pub line: usize,
}

impl Reachability {
    /// What it means for the reader of a counterexample, in a few sentences.
    pub(super) fn meaning(&self, found: &Counterexample) -> String {
        let is_unreached = matches!(self.status, Reach::NotFound | Reach::GaveUp);
        if is_unreached && found.calls.iter().any(|call| call.origin.is_some()) {
            return self.outcome()
                + " If no two replicas can be in those states, state a fact between replicas, with `[@between]`.";
        }
        self.outcome()
    }

    fn outcome(&self) -> String {
        let none = format!("No execution of up to {} calls reaches this", self.none_up_to);
        let gave_up = "search gave up, so it is not known whether this can happen from the initial state.";
        match self.status {
            Reach::Found => "It can happen, from the initial state:".into(),
            Reach::NotFound => format!(
                "{none} from the initial state. It may take more calls. If it never arises, the invariant may \
                 be too weak: it allows the state above."
            ),
            Reach::GaveUp if self.none_up_to > 2 => format!("{none}. Beyond that the {gave_up}"),
            Reach::GaveUp => format!("The {gave_up}"),
            Reach::NoInitialState => {
                "No execution was looked for, since there is no valid initial state. Give the state one with `by`.".into()
            }
            Reach::NotSearched => "No execution was looked for: the search had spent its budget.".into(),
        }
    }
}

impl Fix {
    /// The word before its summary.
    pub(super) fn lead(&self, is_first: bool) -> &'static str {
        match (is_first, self.verified) {
            (true, true) => "Fix:",
            (true, false) => "Try:",
            (false, _) => "Or:",
        }
    }

    /// What is known of it, as a sentence.
    pub(super) fn standing(&self) -> String {
        format!("{}: {}.", if self.verified { "Verified" } else { "Not verified" }, self.outcome)
    }
}
