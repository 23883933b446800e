//! Bringing a replica up to date in bulk: by merging, or from a peer's log.

use serde::{Deserialize, Serialize};

use super::successor::moved_author;
use super::{Receipt, Replica};
use crate::edit::{Context, Transaction};
use crate::format::frame::{self, Kind, Message};
use crate::format::payload::{self, StateOf};
use crate::format::sequence;
use crate::format::wire::{Malformed, Reader};
use crate::history::History;
use crate::{Change, Crdt, Error, Format, ReplicaId, Sides, Snapshot, Version};

/// What a peer lacks: the answer of [`Replica::changes_since`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(bound = "")]
#[non_exhaustive]
pub enum CatchUp<T: Crdt> {
    /// Just the changes that it lacks, each after its predecessors.
    Changes(Vec<Change<T>>),
    /// The whole state, because some of those changes are not in the log, or because it is smaller.
    Snapshot(#[serde(serialize_with = "Snapshot::serialize_stored")] Snapshot<T>),
}

impl<T: Crdt> CatchUp<T> {
    /// The message in the stored format.
    ///
    /// # Errors
    /// [`Error::TooLarge`], [`Error::TooDeep`] or [`Error::Unstorable`], rather than bytes that no one could read.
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
}

impl<T: Crdt> Message for CatchUp<T> {
    const KIND: Kind = Kind::CatchUp;

    fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        out.push(matches!(self, Self::Snapshot(_)).into());
        match self {
            Self::Changes(changes) => sequence::write_all(changes, out),
            Self::Snapshot(snapshot) => snapshot.write(out),
        }
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Error> {
        match input.byte()? {
            0 => sequence::read_all(input).map(Self::Changes),
            1 => Snapshot::read(input).map(Self::Snapshot),
            _ => Err(Malformed.into()),
        }
    }
}

/// Changes of so few bytes are sent without a look at the snapshot, which may take a pass over the state.
const SMALL_ANSWER: usize = 1024;

impl<T: Crdt> Replica<T> {
    /// Takes in another replica's whole state. The result is as if all of its changes had been received.
    ///
    /// A type with no merge starts from the snapshot, and replays the logged changes that it lacks.
    ///
    /// # Errors
    /// [`Error::IdentityReused`]; [`Error::Invalid`]; for a type with no merge, [`Error::CannotMerge`]
    /// if those changes are not in the log.
    ///
    /// # Pitfalls
    /// Changes gained by a merge are not logged, and the log drops their authors' earlier ones. So a
    /// type with no merge can get `CannotMerge` after an earlier merge, though nobody has compacted,
    /// and answers with a snapshot that a peer may be unable to merge. Replicate such a type by its
    /// changes, and keep snapshots for replicas that have nothing of their own.
    pub fn merge(&mut self, other: &Snapshot<T>) -> Result<Receipt, Error> {
        self.check_version(&other.version)?;
        self.take_in(other)
    }

    /// Merges a snapshot whose version has been checked.
    pub(super) fn take_in(&mut self, other: &Snapshot<T>) -> Result<Receipt, Error> {
        let mut receipt = Receipt { applied: self.gain_from(&other.version), ..Receipt::default() };
        let gained: Vec<_> = other.version.iter().filter(|&id| !self.version.contains(id)).collect();
        if !gained.is_empty() {
            self.state = self.merged_state(other)?;
        }
        // Even with no new change, the other version may know more of the histories that both have.
        self.set_version(self.version.joined(&other.version));
        if !gained.is_empty() {
            self.log.compact(gained.into_iter());
            let waiting = self.waiting.take_all();
            self.retry(waiting, &mut receipt);
            self.log.trim();
        }
        Ok(receipt)
    }

    /// What a peer at `version` lacks, for it to [`catch_up`](Self::catch_up) with.
    ///
    /// ```
    /// use abelian_crdts::{AddWinsSet, Replica};
    ///
    /// let (mut a, mut b) = (Replica::<AddWinsSet<u8>>::new(), Replica::<AddWinsSet<u8>>::new());
    /// let _ = a.update(|set| set.insert(1));
    ///
    /// let answer = a.changes_since(b.version())?;
    /// b.catch_up(&answer)?;
    /// assert_eq!(a.state(), b.state());
    /// # Ok::<(), abelian_crdts::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::IdentityReused`].
    pub fn changes_since(&self, version: &Version) -> Result<CatchUp<T>, Error> {
        self.check_version(version)?;
        let changes = self.log.between(version, &self.version);
        Ok(changes.map_or_else(|| CatchUp::Snapshot(self.snapshot()), CatchUp::Changes))
    }

    /// Like [`changes_since`](Self::changes_since), but where the changes would take over a kilobyte,
    /// and the snapshot less than they, it answers with the snapshot.
    ///
    /// A type with no merge does that only if the peer has no change that this replica lacks.
    ///
    /// ```
    /// use abelian_crdts::{LwwRegister, Replica, Version};
    ///
    /// let mut server = Replica::<LwwRegister<u32>>::new();
    /// (0..1_000).for_each(|reading| drop(server.update(|gauge| gauge.set(reading))));
    /// assert!(server.cheapest_since(&Version::default())?.to_bytes()?.len() < 100);
    /// # Ok::<(), abelian_crdts::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::IdentityReused`].
    ///
    /// # Pitfalls
    /// The peer does not log what it gains by a snapshot; see [`merge`](Self::merge).
    pub fn cheapest_since(&self, version: &Version) -> Result<CatchUp<T>, Error> {
        self.check_version(version)?;
        let can_be_merged = T::has_merge(&mut Vec::new()) || self.version.includes(version);
        let is_smaller = |limit: usize| {
            limit > SMALL_ANSWER
                && !payload::exceeds::<StateOf<T>>(&self.state, limit)
                && self.snapshot().to_bytes().is_ok_and(|bytes| bytes.len() < limit)
        };
        // The first test settles a long history without reading it.
        let is_cheaper = |count: usize| {
            is_smaller(count.saturating_mul(sequence::SHORTEST_RECORD))
                || self.log.bytes_between(version, &self.version).is_some_and(is_smaller)
        };
        if can_be_merged && self.log.count_between(version, &self.version).is_some_and(is_cheaper) {
            return Ok(CatchUp::Snapshot(self.snapshot()));
        }
        self.changes_since(version)
    }

    /// Takes a peer's answer to this replica's version.
    ///
    /// # Errors
    /// Those of [`merge`](Self::merge) or [`receive`](Self::receive). If one change is refused, none is
    /// taken; to keep the others, receive them one by one.
    pub fn catch_up(&mut self, answer: &CatchUp<T>) -> Result<Receipt, Error> {
        match answer {
            CatchUp::Snapshot(snapshot) => self.merge(snapshot),
            CatchUp::Changes(changes) => self.receive_all(changes),
        }
    }

    /// Empties the log. A peer that lacks any of it will get a snapshot instead.
    ///
    /// # Pitfalls
    /// A type with no merge needs the logged changes that its peers lack; use
    /// [`compact_to`](Self::compact_to).
    pub fn compact(&mut self) {
        self.log.clear();
    }

    /// Drops from the log the changes that `version` contains, such as those that every peer has.
    pub fn compact_to(&mut self, version: &Version) {
        self.log.compact(version.iter());
    }

    /// Keeps the log within so many bytes from now on, by dropping its oldest changes. With 0, nothing is
    /// logged. By default there is no limit.
    ///
    /// # Pitfalls
    /// Those of [`compact`](Self::compact). The log is dropped in pieces of some kilobytes, and packing it
    /// takes up to 20 kB more.
    pub fn set_log_limit(&mut self, bytes: usize) {
        self.log.limit = bytes;
        self.log.trim();
    }

    /// About how many bytes of memory the log holds.
    pub fn log_size(&self) -> usize {
        self.log.size()
    }

    fn receive_all(&mut self, changes: &[Change<T>]) -> Result<Receipt, Error> {
        let mut receipt = Receipt::default();
        // One change is atomic as it is.
        let before = (changes.len() > 1).then(|| self.savepoint());
        if let Err(error) = changes.iter().try_for_each(|change| self.deliver(change, &mut receipt)) {
            if let Some(before) = before {
                self.roll_back(&before);
            }
            return Err(error);
        }
        self.log.trim();
        if !receipt.missing.is_empty() {
            receipt.missing = self.missing();
        }
        Ok(receipt)
    }

    /// How many of the version's changes this replica lacks.
    pub(super) fn gain_from(&self, version: &Version) -> usize {
        let lacking = version.iter().map(|last| last.seq().saturating_sub(self.version.get(last.replica)));
        lacking.fold(0, u64::saturating_add).try_into().unwrap_or(usize::MAX)
    }

    fn check_version(&self, version: &Version) -> Result<(), Error> {
        self.check_authors(version)?;
        let moved = moved_author(version, &self.version).or_else(|| moved_author(&self.version, version));
        moved.map_or(Ok(()), |author| Err(Error::IdentityReused(author)))
    }

    pub(super) fn check_authors(&self, version: &Version) -> Result<(), Error> {
        version.histories().try_for_each(|(author, theirs)| self.check_author(author, theirs))
    }

    /// Checks that another replica's history of an author does not contradict ours.
    pub(super) fn check_author(&self, author: ReplicaId, theirs: &History) -> Result<(), Error> {
        self.check_history(author, &theirs.head)?;
        // Where they are ahead, only their history can tell whether our head lies on it.
        let forked = self.version.head(author).is_some_and(|ours| theirs.contradicts(ours));
        if forked { Err(Error::IdentityReused(author)) } else { Ok(()) }
    }

    fn merged_state(&self, other: &Snapshot<T>) -> Result<T, Error> {
        let has_merge = T::has_merge(&mut Vec::new());
        if other.version.includes(&self.version) {
            // Taking their state is O(1). But a decoded one shares no memory with our snapshots, so the
            // next difference would read both whole. Unless we have little, merging into ours is better.
            let count = |version: &Version| version.iter().map(|last| u128::from(last.seq())).sum::<u128>();
            let keeps_ours = other.origin.is_decoded && 2 * count(&self.version) >= count(&other.version);
            if !(has_merge && keeps_ours) {
                return Ok(other.state.clone());
            }
        } else if !has_merge {
            return self.replayed_on(other.clone());
        }
        let mut state = self.state.clone();
        state.merge_state(&other.state, Sides { ours: &self.version, theirs: &other.version })?;
        Ok(state)
    }

    fn replayed_on(&self, base: Snapshot<T>) -> Result<T, Error> {
        let Snapshot { mut version, mut state, .. } = base;
        for change in self.log.between(&version, &self.version).ok_or(Error::CannotMerge)? {
            let context = Context { id: change.id(), seen: &version, clock: &*self.clock, in_map: false };
            Transaction::apply(&mut state, change.delta(), context)?;
            version.advance(change.header().author, change.header().head);
        }
        Ok(state)
    }
}
