use std::cmp::Ordering;
use std::fmt;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::error::ensure;
use crate::format::{self, Kind};
use crate::id::Seq;
use crate::store::PerReplica;
use crate::{ChangeId, Error, ReplicaId};

/// The changes that a replica has applied: so many of each author's.
///
/// `a <= b` if `b` contains every change of `a`. Concurrent versions are unordered. Cloning is O(1).
#[derive(Clone, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Version(PerReplica<Head>);

/// A point in one author's history, with enough about that history to notice a second one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Head {
    pub seq: Seq,
    /// A hash of this change and all of the author's earlier ones.
    pub fingerprint: u32,
    /// The place and fingerprint of the author's first change since it last took up its identity.
    pub run: (Seq, u32),
}

impl Head {
    /// Whether the two cannot lie on one history. If they pass, they still may not.
    pub fn contradicts(&self, other: &Self) -> bool {
        match self.seq.cmp(&other.seq) {
            Ordering::Equal => self != other,
            Ordering::Less => other.run.0 <= self.seq && other.run != self.run,
            Ordering::Greater => other.contradicts(self),
        }
    }
}

impl Version {
    /// How many changes of this author the version contains.
    pub fn get(&self, replica: ReplicaId) -> u64 {
        self.head(replica).map_or(0, |head| head.seq.get())
    }

    /// Whether the version contains this change.
    pub fn contains(&self, id: ChangeId) -> bool {
        id.seq() <= self.get(id.replica)
    }

    /// Whether the version contains no change.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The last change of each author, in the order of the authors.
    pub fn iter(&self) -> impl Iterator<Item = ChangeId> {
        self.heads().map(|(replica, head)| ChangeId { replica, seq: head.seq })
    }

    /// The version in the stored format.
    ///
    /// # Errors
    /// [`Error::TooLarge`].
    pub fn to_bytes(&self) -> Result<Vec<u8>, Error> {
        format::encode(Kind::Version, self)
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote.
    ///
    /// # Errors
    /// If the bytes are anything else.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        format::decode(Kind::Version, bytes)
    }

    pub(crate) fn head(&self, replica: ReplicaId) -> Option<&Head> {
        self.0.get(replica)
    }

    pub(crate) fn heads(&self) -> impl Iterator<Item = (ReplicaId, &Head)> {
        self.0.iter()
    }

    pub(crate) fn advance(&mut self, replica: ReplicaId, head: Head) {
        *self.0.get_or_insert_with(replica, || head) = head;
    }

    pub(crate) fn includes(&self, other: &Self) -> bool {
        other.iter().all(|id| self.contains(id))
    }

    pub(crate) fn check_author(&self, replica: ReplicaId) -> Result<(), Error> {
        ensure(self.head(replica).is_some(), "a counter holds counts of a replica that its version lacks")
    }

    /// What the version lacks of `id` and its author's earlier changes.
    pub(crate) fn gap_to(&self, id: ChangeId) -> Option<Gap> {
        let seqs = self.get(id.replica) + 1..=id.seq();
        (!seqs.is_empty()).then_some(Gap { replica: id.replica, seqs })
    }
}

impl PartialOrd for Version {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        match (self.includes(other), other.includes(self)) {
            (true, true) => (self == other).then_some(Ordering::Equal),
            (true, false) => Some(Ordering::Greater),
            (false, true) => Some(Ordering::Less),
            (false, false) => None,
        }
    }
}

impl fmt::Debug for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}

/// A run of one author's changes that a replica lacks.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Gap {
    /// The author.
    pub replica: ReplicaId,
    /// The [places](ChangeId::seq) of the changes.
    pub seqs: RangeInclusive<u64>,
}
