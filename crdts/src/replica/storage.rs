//! Saving and loading a replica.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Deserializer, Serialize, Serializer, ser};

use super::Replica;
use crate::error::ensure;
use crate::format::frame::{self, Kind, Message};
use crate::format::wire::Reader;
use crate::format::{refuse, sequence};
use crate::{Change, ChangeId, Crdt, Error, Format, ReplicaId, Snapshot, Version};

/// A replica less its identity and settings. Both lists are in the order of the changes' ids.
#[derive(PartialEq, Serialize, Deserialize)]
#[serde(rename = "Replica", bound = "")]
struct Saved<T: Crdt> {
    #[serde(serialize_with = "Snapshot::serialize_stored")]
    snapshot: Snapshot<T>,
    waiting: Vec<Change<T>>,
    /// Only for a type with no merge, whose peers cannot take a concurrent snapshot in its place.
    log: Vec<Change<T>>,
}

impl<T: Crdt> Message for Saved<T> {
    const KIND: Kind = Kind::Replica;

    fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        sequence::write_all(&self.waiting, out)?;
        sequence::write_all(&self.log, out)?;
        self.snapshot.write(out)
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Error> {
        let (waiting, log) = (sequence::read_all(input)?, sequence::read_all(input)?);
        Ok(Self { snapshot: Snapshot::read(input)?, waiting, log })
    }
}

impl<T: Crdt> Replica<T> {
    /// The state, the version and the waiting changes, in the stored format.
    ///
    /// The identity, the clock and the limits are not saved. Nor is the log, unless the type
    /// has no merge. Replicas that have received the same changes save the same bytes, provided, for
    /// such a type, that they also log the same ones.
    ///
    /// # Errors
    /// [`Error::TooLarge`], [`Error::TooDeep`] or [`Error::Unstorable`], rather than bytes that could not be loaded.
    pub fn save(&self) -> Result<Vec<u8>, Error> {
        self.save_in(Format::V2)
    }

    /// Like [`save`](Self::save), in the given format.
    ///
    /// # Errors
    /// The same.
    pub fn save_in(&self, format: Format) -> Result<Vec<u8>, Error> {
        frame::encode(&self.saved()?, format)
    }

    /// Loads what [`save`](Self::save) wrote, under a fresh identity.
    ///
    /// That is safe however old the bytes are, and however often they are loaded.
    ///
    /// ```
    /// use abelian_crdts::{AddWinsSet, Replica};
    ///
    /// let mut replica = Replica::<AddWinsSet<u8>>::new();
    /// let _ = replica.update(|set| set.insert(1));
    ///
    /// let restored = Replica::<AddWinsSet<u8>>::load(&replica.save()?)?;
    /// assert_eq!(restored.state(), replica.state());
    /// assert_ne!(restored.id(), replica.id());
    /// # Ok::<(), abelian_crdts::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the bytes are anything else.
    pub fn load(bytes: &[u8]) -> Result<Self, Error> {
        Self::resume(ReplicaId::random(), bytes)
    }

    /// Loads what [`save`](Self::save) wrote, to go on writing under `id`.
    ///
    /// This keeps the identity's rights to a [`BoundedCounter`](crate::BoundedCounter), and a restart
    /// adds some 5 bytes to versions, where a new identity adds 20 to them and more to each counter.
    ///
    /// # Errors
    /// If the bytes are anything else.
    ///
    /// # Pitfalls
    /// Before it writes, the replica must hold every change of `id` that any other replica may have.
    /// So store each change before sending it, [`receive`](Self::receive) those stored since the
    /// save, and never resume from a backup. Otherwise the identity has two histories. Replicas
    /// report that as [`Error::IdentityReused`] when the two meet, and
    /// [`merge_fork`](Self::merge_fork) recovers from it.
    ///
    /// If, at the first update, a waiting change shows that `id` has written more than the replica
    /// holds, the replica takes a fresh identity, as after [`load`](Self::load). So it does if
    /// faulty input has credited `id` with 2^62 changes or more.
    pub fn resume(id: ReplicaId, bytes: &[u8]) -> Result<Self, Error> {
        Self::restore(id, frame::decode(bytes)?)
    }

    fn saved(&self) -> Result<Saved<T>, Error> {
        let mut log =
            if T::has_merge(&mut Vec::new()) { Vec::new() } else { self.log.since(&Version::default())? };
        log.sort_by_key(Change::id);
        Ok(Saved { snapshot: self.snapshot(), waiting: self.waiting.iter().cloned().collect(), log })
    }

    pub(super) fn restored(id: ReplicaId, snapshot: Snapshot<T>) -> Self {
        let mut replica = Self { state: snapshot.state, is_restored: true, ..Self::with_id(id) };
        replica.set_version(snapshot.version);
        replica
    }

    fn restore(id: ReplicaId, saved: Saved<T>) -> Result<Self, Error> {
        let mut replica = Self::restored(id, saved.snapshot);
        replica.restore_log(&saved.log)?;
        for change in saved.waiting {
            change.check_header()?;
            let blocker = change.blocker(&replica.version);
            let blocker = blocker.ok_or(Error::invalid("a waiting change has nothing to wait for"))?;
            replica.waiting.insert(change, blocker);
        }
        Ok(replica)
    }

    /// Logs changes that come author by author, each author's unbroken up to its last.
    fn restore_log(&mut self, changes: &[Change<T>]) -> Result<(), Error> {
        let mut stretches = BTreeMap::new();
        for stretch in changes.chunk_by(|a, b| a.id().replica == b.id().replica) {
            let last = stretch[stretch.len() - 1].header();
            let unbroken = stretch.is_sorted_by(|a, b| a.id().seq.next() == b.id().seq);
            let ends_at_head = self.version.head(last.author) == Some(&last.head);
            let is_only = stretches.insert(last.author, stretch).is_none();
            ensure(unbroken && ends_at_head && is_only, "the log does not match the version")?;
        }
        // The log needs a causal order. Each author goes on until it must wait for another's change.
        let mut ready: BTreeSet<_> = stretches.keys().copied().collect();
        let mut blocked_by = BTreeMap::<ChangeId, Vec<ReplicaId>>::new();
        while let Some(author) = ready.pop_first() {
            while let Some((next, rest)) = stretches[&author].split_first() {
                let is_to_come = |id: &ChangeId| {
                    let first = stretches.get(&id.replica).and_then(|stretch| stretch.first());
                    !self.version.contains(*id) || first.is_some_and(|first| first.id() <= *id)
                };
                if let Some(blocker) = next.predecessors().find(is_to_come) {
                    blocked_by.entry(blocker).or_default().push(author);
                    break;
                }
                self.log.push(next);
                stretches.insert(author, rest);
                ready.extend(blocked_by.remove(&next.id()).into_iter().flatten());
            }
        }
        if !blocked_by.is_empty() {
            // Only a forged log has changes that wait for each other.
            self.log.clear();
        }
        Ok(())
    }
}

/// Writes what [`Replica::save`] does, in any serde format.
impl<T: Crdt> Serialize for Replica<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.saved().map_err(ser::Error::custom)?.serialize(serializer)
    }
}

/// Like [`Replica::load`], this takes a fresh identity.
impl<'de, T: Crdt> Deserialize<'de> for Replica<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::restore(ReplicaId::random(), Saved::deserialize(deserializer)?).map_err(refuse)
    }
}
