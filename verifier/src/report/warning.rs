//! What is accepted, but is probably not what was meant.

use abelian_spec::Warning;
use serde::Serialize;

/// A likely slip in a spec. It changes no verdict.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct WarningReport {
    /// What it is about.
    pub kind: WarningKind,
    /// What is odd.
    pub message: String,
    /// What was probably meant, or what to do.
    pub help: Option<String>,
    /// Its file.
    pub file: String,
    /// The line on which it starts, from 1.
    pub line: usize,
    /// The column at which it starts, from 1.
    pub column: usize,
    #[serde(skip)]
    source: Warning,
}

/// What a [`WarningReport`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum WarningKind {
    /// A mark or a declaration that does not do what it seems to. Loading the spec finds these.
    Declaration,
    /// A clause, or a conjunct of one, can never fail.
    AlwaysTrue,
    /// A premise can never hold, so what stands under it is never required.
    PremiseNeverHolds,
    /// A value is compared or copied where it should have been assigned.
    MissingAssignment,
    /// An operation can change nothing, and is no query.
    NoEffect,
    /// There is no `by` clause, and the empty state is invalid.
    NoInitialState,
    /// The state is all library CRDTs, and yet the proof holds only if calls are shipped.
    NeedsCalls,
    /// An inferred conflict stands in for a proof that was not found.
    UnprovedConflict,
}

impl WarningReport {
    pub(crate) fn new(kind: WarningKind, source: Warning) -> WarningReport {
        let place = source.location();
        WarningReport {
            kind,
            message: source.message().to_owned(),
            help: source.help().map(str::to_owned),
            file: place.map(|place| place.file.clone()).unwrap_or_default(),
            line: place.map_or(1, |place| place.line),
            column: place.map_or(1, |place| place.column),
            source,
        }
    }

    /// The message, the source line and the help, for a terminal. It ends with a newline.
    pub fn render(&self, colour: bool) -> String {
        self.source.render(colour)
    }
}
