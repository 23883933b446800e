use std::cmp::Ordering;
use std::fmt;
use std::ops::RangeInclusive;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::error::ensure;
use crate::format::frame::{self, Kind, Message};
use crate::format::wire::{Reader, Writer};
use crate::format::{data, refuse};
use crate::history::{Head, History};
use crate::id::Seq;
use crate::split::Split;
use crate::store::PerReplica;
use crate::{ChangeId, Error, Format, ReplicaId};

/// The changes that a replica has applied: so many of each author's.
///
/// `a <= b` if `b` contains every change of `a`. Concurrent versions are unordered. Cloning is O(1).
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Version(PerReplica<History>);

impl Version {
    /// How many changes of this author the version contains.
    #[inline]
    pub fn get(&self, replica: ReplicaId) -> u64 {
        self.head(replica).map_or(0, |head| head.seq.get())
    }

    /// Whether the version contains this change.
    #[inline]
    pub fn contains(&self, id: ChangeId) -> bool {
        id.seq() <= self.get(id.replica)
    }

    /// Whether the version contains no change.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The last change of each author, in the order of the authors.
    pub fn iter(&self) -> impl Iterator<Item = ChangeId> {
        self.histories().map(|(replica, history)| ChangeId { replica, seq: history.head.seq })
    }

    /// The version in the stored format.
    ///
    /// # Errors
    /// [`Error::TooLarge`].
    pub fn to_bytes(&self) -> Result<Vec<u8>, Error> {
        self.to_bytes_in(Format::V2)
    }

    /// Like [`to_bytes`](Self::to_bytes), in the given format.
    ///
    /// # Errors
    /// The same.
    pub fn to_bytes_in(&self, format: Format) -> Result<Vec<u8>, Error> {
        frame::encode(self, format)
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote.
    ///
    /// # Errors
    /// If the bytes are anything else.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        frame::decode(bytes)
    }

    #[inline]
    pub(crate) fn history(&self, replica: ReplicaId) -> Option<&History> {
        self.0.get(replica)
    }

    pub(crate) fn histories(&self) -> impl Iterator<Item = (ReplicaId, &History)> {
        self.0.iter()
    }

    #[inline]
    pub(crate) fn head(&self, replica: ReplicaId) -> Option<&Head> {
        self.history(replica).map(|history| &history.head)
    }

    /// Adds an author's next change. Returns whether the author had a last change that nothing followed.
    #[inline]
    pub(crate) fn advance(&mut self, replica: ReplicaId, head: Head) -> bool {
        let Some(history) = self.0.get_mut(replica) else {
            self.add_author(replica, head);
            return false;
        };
        let was_open = !history.followed;
        history.advance(head);
        was_open
    }

    #[inline(never)]
    fn add_author(&mut self, replica: ReplicaId, head: Head) {
        self.0.get_or_insert_with(replica, || History::starting_at(head));
    }

    /// Notes that a change follows `head`. Returns whether that is the first to follow its author's last.
    pub(crate) fn follow(&mut self, replica: ReplicaId, head: Head) -> bool {
        let is_first = self.history(replica).is_some_and(|history| history.head == head && !history.followed);
        if is_first {
            self.0.get_or_insert_with(replica, || History::starting_at(head)).followed = true;
        }
        is_first
    }

    /// The version once the changes after a fork have their new author.
    ///
    /// Of the old author's head only the place may be right, so this must be joined with `other_side`.
    pub(crate) fn split(&self, split: &Split, other_side: &Self) -> Self {
        let mut rows = self.0.without(split.from);
        if let Some(history) = self.history(split.from) {
            rows.get_or_insert_with(split.to, || history.clone());
        }
        if let Some((seq, theirs)) = Seq::new(split.shared).zip(other_side.history(split.from)) {
            let head = Head { seq, run: theirs.run_at(seq).unwrap_or((seq, 0)), ..theirs.head };
            rows.get_or_insert_with(split.from, || History::starting_at(head));
        }
        Self(rows)
    }

    /// The changes of both, which must not contradict each other.
    pub(crate) fn joined(&self, other: &Self) -> Self {
        Self(self.0.joined(&other.0, History::joined))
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

impl Message for Version {
    const KIND: Kind = Kind::Version;

    fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        out.varint(self.histories().count() as u64);
        for (replica, history) in self.histories() {
            out.replica(replica);
            history.write(out);
        }
        Ok(())
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Error> {
        let rows = (0..input.varint()?).map(|_| Ok((input.replica()?, History::read(input)?)));
        PerReplica::from_rows(rows.collect::<Result<_, Error>>()?).map(Self)
    }
}

/// A binary format may store fields by position, and so a head can gain none. There an author who has
/// restarted has a row for each run. Format 1 has just the last.
impl Serialize for Version {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() || data::is_in_payload() {
            return self.0.serialize(serializer);
        }
        let rows = self
            .histories()
            .flat_map(|(replica, all)| all.with_earlier_runs().map(move |run| (replica, run)));
        Vec::from_iter(rows).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Version {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut rows = Vec::<(ReplicaId, History)>::new();
        for (replica, history) in Vec::<(ReplicaId, History)>::deserialize(deserializer)? {
            match rows.last_mut().filter(|last| last.0 == replica) {
                Some((_, earlier)) => earlier.take_in(&history).map_err(refuse)?,
                None => rows.push((replica, history)),
            }
        }
        PerReplica::from_rows(rows).map(Self).map_err(refuse)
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
