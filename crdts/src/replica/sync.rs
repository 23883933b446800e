//! Bringing a replica up to date in bulk: by merging, or from a peer's log.

use serde::{Deserialize, Serialize};

use super::{Receipt, Replica};
use crate::edit::{Context, Transaction};
use crate::format::{self, Kind};
use crate::{Change, Crdt, Error, Sides, Snapshot, Version};

/// What a peer lacks: the answer of [`Replica::changes_since`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(bound = "")]
#[non_exhaustive]
pub enum CatchUp<T: Crdt> {
    /// Just the changes that it lacks, each after its predecessors.
    Changes(Vec<Change<T>>),
    /// The whole state, because some of those changes are not in the log.
    Snapshot(Snapshot<T>),
}

impl<T: Crdt> CatchUp<T> {
    /// The message in the stored format.
    ///
    /// # Errors
    /// [`Error::TooLarge`], [`Error::TooDeep`] or [`Error::Unstorable`], rather than bytes that no one could read.
    pub fn to_bytes(&self) -> Result<Vec<u8>, Error> {
        format::encode(Kind::CatchUp, self)
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote.
    ///
    /// # Errors
    /// If the bytes are anything else.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        format::decode(Kind::CatchUp, bytes)
    }
}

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
        let mut receipt = Receipt::default();
        if self.version.includes(&other.version) {
            return Ok(receipt);
        }
        self.state = self.merged_state(other)?;
        for (replica, head) in other.version.heads() {
            let gained = head.seq.get().saturating_sub(self.version.get(replica));
            if gained > 0 {
                receipt.applied = receipt.applied.saturating_add(gained.try_into().unwrap_or(usize::MAX));
                self.version.advance(replica, *head);
                self.frontier.insert(replica, *head);
                self.log.forget_author(replica);
            }
        }
        let waiting = self.waiting.take_all();
        self.retry(waiting, &mut receipt);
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
        self.log.compact(&self.version);
    }

    /// Drops from the log the changes that `version` contains, such as those that every peer has.
    pub fn compact_to(&mut self, version: &Version) {
        self.log.compact(version);
    }

    fn receive_all(&mut self, changes: &[Change<T>]) -> Result<Receipt, Error> {
        let mut receipt = Receipt::default();
        // One change is atomic as it is.
        let before =
            (changes.len() > 1).then(|| (self.snapshot(), self.frontier.clone(), self.waiting.clone()));
        if let Err(error) = changes.iter().try_for_each(|change| self.deliver(change, &mut receipt)) {
            if let Some(before) = before {
                (Snapshot { version: self.version, state: self.state }, self.frontier, self.waiting) = before;
                self.log.rewind(&self.version);
            }
            return Err(error);
        }
        if !receipt.missing.is_empty() {
            receipt.missing = self.missing();
        }
        Ok(receipt)
    }

    fn check_version(&self, version: &Version) -> Result<(), Error> {
        version.heads().try_for_each(|(replica, head)| self.check_history(replica, head))
    }

    fn merged_state(&self, other: &Snapshot<T>) -> Result<T, Error> {
        if other.version.includes(&self.version) {
            return Ok(other.state.clone());
        }
        if !T::has_merge(&mut Vec::new()) {
            return self.replayed_on(other.clone());
        }
        let mut state = self.state.clone();
        state.merge_state(&other.state, Sides { ours: &self.version, theirs: &other.version })?;
        Ok(state)
    }

    fn replayed_on(&self, base: Snapshot<T>) -> Result<T, Error> {
        let Snapshot { mut version, mut state } = base;
        for change in self.log.between(&version, &self.version).ok_or(Error::CannotMerge)? {
            let context = Context { id: change.id(), seen: &version, clock: &*self.clock, in_map: false };
            Transaction::apply(&mut state, &change.0.delta, context)?;
            version.advance(change.0.author, change.0.head);
        }
        Ok(state)
    }
}
