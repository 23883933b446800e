//! The answers. The proof rule fixes them, so these enums will not grow.

use std::fmt;

use serde::Serialize;

/// What became of one check.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    /// It holds.
    Proved,
    /// It does not hold.
    Refuted,
    /// Neither could be shown.
    Unknown,
    /// Tokens keep the two operations from being concurrent.
    Excluded,
}

/// What became of all the checks together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// Every check is proved or excluded.
    Proved,
    /// Some check is refuted.
    Refuted,
    /// None is refuted, but some is unknown.
    Unknown,
}

impl Status {
    /// Whether it is proved or excluded.
    pub fn holds(self) -> bool {
        matches!(self, Status::Proved | Status::Excluded)
    }
}

/// The word that the JSON has.
impl fmt::Display for Status {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(formatter)
    }
}

/// The word that the JSON has.
impl fmt::Display for Verdict {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(formatter)
    }
}

impl Verdict {
    pub(crate) fn of(statuses: impl IntoIterator<Item = Status>) -> Verdict {
        statuses.into_iter().fold(Verdict::Proved, |so_far, status| match (so_far, status) {
            (_, Status::Refuted) => Verdict::Refuted,
            (Verdict::Proved, Status::Unknown) => Verdict::Unknown,
            _ => so_far,
        })
    }
}
