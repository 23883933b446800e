//! What a cell of the conflict matrix shows.

use super::{PairReport, Status};

/// In the order of a legend.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Mark {
    Proved,
    ProvedWithTokens,
    Excluded,
    Diverges,
    Unstable,
    Both,
    Unknown,
}

impl Mark {
    pub(super) fn of(pair: &PairReport) -> Mark {
        match (pair.commutes, pair.stable) {
            (Status::Refuted, Status::Refuted) => Mark::Both,
            (Status::Refuted, _) => Mark::Diverges,
            (_, Status::Refuted) => Mark::Unstable,
            (Status::Unknown, _) | (_, Status::Unknown) => Mark::Unknown,
            (Status::Excluded, _) => Mark::Excluded,
            _ if pair.assumes_tokens => Mark::ProvedWithTokens,
            _ => Mark::Proved,
        }
    }

    /// It tells the marks apart without colour.
    pub(super) fn letter(self) -> char {
        self.legend().0
    }

    pub(super) fn meaning(self) -> &'static str {
        self.legend().1
    }

    fn legend(self) -> (char, &'static str) {
        match self {
            Mark::Proved => ('.', "proved"),
            Mark::ProvedWithTokens => ('a', "proved, with argument tokens"),
            Mark::Excluded => ('-', "excluded by tokens"),
            Mark::Diverges => ('D', "diverges"),
            Mark::Unstable => ('U', "unstable"),
            Mark::Both => ('B', "both"),
            Mark::Unknown => ('?', "unknown"),
        }
    }
}
