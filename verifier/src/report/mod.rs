//! What a verification found, as plain data. Its JSON is what `--json` prints.

mod application;
mod clause;
mod counterexample;
mod explanations;
mod hazards;
mod html;
mod mark;
mod narrate;
mod status;
mod text;
mod warning;

pub use application::{CheckReport, OperationReport, PairReport, Report};
pub use clause::{Clause, ClauseKind};
pub use counterexample::{CallText, CheckKind, Counterexample, Evidence, NamedValue, StateText, Step};
pub use explanations::{
    Dependency, Edit, Event, Execution, Fix, Reach, Reachability, Timeline, UnneededConflict,
};
pub(crate) use narrate::narrate;
pub use status::{Status, Verdict};
pub use text::TextStyle;
pub(crate) use text::{Page, STRONG, counted, tally};
pub use warning::{WarningKind, WarningReport};

/// The version of the JSON reports. Later versions of Abelian only add to it.
pub(crate) const FORMAT: u32 = 1;
