//! A failing history, as the user reads it.

use std::fmt;

use crate::Coverage;
use crate::search::SEED_VARIABLE;

/// What went wrong in a [`Failure`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FailureKind {
    /// A read differs from the spec's.
    WrongRead,
    /// Replicas with the same updates disagree.
    Divergence,
    /// Merge is not commutative, associative or idempotent.
    MergeLaw,
    /// A replica's state breaks the spec's invariant.
    Invariant,
    /// A replica applied a call whose `requires` do not hold there.
    Precondition,
    /// An `ensures`, an `assert` or a callee's `requires` fails in the spec itself.
    Assertion,
    /// The implementation refused a call that the spec allows, or took one that it does not.
    Refusal,
    /// The implementation reported a tag that is not fresh, or a choice that the spec rules out.
    OriginValue,
    /// The implementation, or its adapter, panicked.
    Panic,
    /// The implementation and the token file disagree on whether two calls conflict.
    Tokens,
}

/// What the last step of a history brought to light.
#[derive(Clone, Debug)]
pub(crate) struct Fault {
    pub(crate) kind: FailureKind,
    summary: String,
    details: Vec<(String, String)>,
}

impl Fault {
    pub(crate) fn new(kind: FailureKind, summary: String) -> Fault {
        Fault { kind, summary, details: Vec::new() }
    }

    pub(crate) fn with(mut self, label: impl Into<String>, text: impl Into<String>) -> Fault {
        self.details.push((label.into(), text.into()));
        self
    }
}

/// A history on which the implementation fails, shrunk until no step can be dropped.
///
/// It prints as numbered steps, then the expected and actual values, then the seed.
#[derive(Clone, Debug)]
pub struct Failure {
    pub(crate) spec: String,
    pub(crate) fault: Fault,
    pub(crate) steps: Vec<String>,
    pub(crate) seed: Option<u64>,
    pub(crate) coverage: Coverage,
}

impl Failure {
    /// What went wrong.
    pub fn kind(&self) -> FailureKind {
        self.fault.kind
    }

    /// The steps, in words; the last one fails. There are none if a new replica is already wrong.
    pub fn steps(&self) -> &[String] {
        &self.steps
    }

    /// The seed from which the same search finds this failure again; none after an exhaustive search.
    pub fn seed(&self) -> Option<u64> {
        self.seed
    }

    /// What this one history holds, such as which operations were concurrent in it.
    pub fn coverage(&self) -> &Coverage {
        &self.coverage
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(formatter, "a history fails against {}\n", self.spec)?;
        for (index, step) in self.steps.iter().enumerate() {
            writeln!(formatter, "{:>3}. {step}", index + 1)?;
        }
        match self.steps.len() {
            0 => write!(formatter, "Before any step, {}", self.fault.summary)?,
            last => write!(formatter, "\nAt step {last}, {}", self.fault.summary)?,
        }
        let width = self.fault.details.iter().map(|(label, _)| label.chars().count() + 1).max().unwrap_or(0);
        for (label, text) in &self.fault.details {
            write!(formatter, "\n  {:width$} {text}", format!("{label}:"))?;
        }
        match self.seed {
            Some(seed) => write!(formatter, "\n\nReplay with {SEED_VARIABLE}={seed}"),
            None => Ok(()),
        }
    }
}
