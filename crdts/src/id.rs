use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::num::NonZeroU64;

use serde::{Deserialize, Deserializer, Serialize};

use crate::Error;
use crate::format::refuse;

/// The identity under which a replica writes. No two replicas may write under the same one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct ReplicaId(u64);

impl ReplicaId {
    /// The identity with this number. Identities are ordered as their numbers are.
    pub const fn new(number: u64) -> Self {
        Self(number)
    }

    /// A fresh identity: 64 random bits from the operating system.
    pub fn random() -> Self {
        Self(getrandom::u64().unwrap_or_else(|_| RandomState::new().hash_one(std::process::id())))
    }

    /// The identity's number.
    pub const fn get(self) -> u64 {
        self.0
    }
}

impl fmt::Display for ReplicaId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The place of a change among its author's, from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(transparent)]
pub(crate) struct Seq(NonZeroU64);

impl Seq {
    pub const FIRST: Self = Self(NonZeroU64::MIN);
    /// No author gets this far by writing, but a faulty peer can claim so, and leave it no numbers.
    pub const OUT_OF_REACH: u64 = 1 << 62;

    pub fn get(self) -> u64 {
        self.0.get()
    }

    pub fn next(self) -> Self {
        Self(self.0.saturating_add(1))
    }

    pub fn previous(self) -> Option<Self> {
        NonZeroU64::new(self.get() - 1).map(Self)
    }
}

impl<'de> Deserialize<'de> for Seq {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // Half of the range is kept free, so that counting on from any number read cannot overflow.
        let number = NonZeroU64::new(u64::deserialize(deserializer)?).filter(|n| n.leading_zeros() > 0);
        number.map(Self).ok_or_else(|| refuse(Error::invalid("a sequence number is out of range")))
    }
}

/// The name of a change: its author, and its place among that author's changes.
///
/// Ids are ordered by author, then by place. That order breaks ties, and says nothing of time.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ChangeId {
    pub(crate) replica: ReplicaId,
    pub(crate) seq: Seq,
}

impl ChangeId {
    /// The change's author.
    pub fn replica(self) -> ReplicaId {
        self.replica
    }

    /// The change's place among its author's changes, from 1.
    pub fn seq(self) -> u64 {
        self.seq.get()
    }
}

impl fmt::Display for ChangeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.replica, self.seq())
    }
}

impl fmt::Debug for ChangeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
