//! Tokens as the log sees them, and the rule that voids a claim.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::frame::digest;

/// A claim is void if more messages than this were stored between what its issuer had seen and the
/// claim itself. So the ledger may forget older tokens, however many argument values there are.
pub(super) const HORIZON: u64 = 1 << 16;

/// One end of a conflict. Holders of the same end do not conflict with each other.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Side {
    Left = 0,
    Right = 1,
}

/// The ends of conflicts that a call holds: the conflict's key, with the side as its lowest bit.
/// Keys are hashes; should two collide, calls are ordered that need not be, and never the reverse.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Holds(Vec<u64>);

impl Holds {
    /// Adds `side` of the conflict that `conflict` names, with its argument values.
    pub fn insert(&mut self, conflict: &[u8], side: Side) {
        let hold = digest(conflict) & !1 | side as u64;
        if !self.0.contains(&hold) {
            self.0.push(hold);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn conflicts_with(&self, other: &Self) -> bool {
        self.opposites().any(|hold| other.0.contains(&hold))
    }

    fn opposites(&self) -> impl Iterator<Item = u64> {
        self.0.iter().map(|hold| hold ^ 1)
    }
}

/// The position at which each hold was last taken, and each replica last fenced.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Taken {
    holds: BTreeMap<u64, u64>,
    fences: BTreeMap<u64, u64>,
}

impl Taken {
    pub fn take(&mut self, holds: &Holds, position: u64) {
        self.holds.extend(holds.0.iter().map(|&hold| (hold, position)));
    }

    pub fn fence(&mut self, issuer: u64, position: u64) {
        self.fences.insert(issuer, position);
    }

    /// Whether a claim made at `seen` is void at `position`. Once true, it is true at every later one.
    pub fn voids(&self, issuer: u64, holds: &Holds, seen: u64, position: u64) -> bool {
        let unseen = |taken: Option<&u64>| taken.is_some_and(|&taken| taken > seen);
        position.saturating_sub(seen) > HORIZON
            || unseen(self.fences.get(&issuer))
            || holds.opposites().any(|hold| unseen(self.holds.get(&hold)))
    }

    /// Drops what can no longer decide a verdict.
    pub fn forget_before(&mut self, horizon: u64) {
        self.holds.retain(|_, taken| *taken >= horizon);
        self.fences.retain(|_, taken| *taken >= horizon);
    }
}
