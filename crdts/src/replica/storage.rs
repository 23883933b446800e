//! Saving and loading a replica.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Replica;
use crate::error::ensure;
use crate::format::{self, Kind, refuse};
use crate::{Change, Crdt, Error, ReplicaId, Snapshot};

/// A replica less its identity and settings. Both lists are in the order of the changes' ids.
#[derive(PartialEq, Serialize, Deserialize)]
#[serde(rename = "Replica", bound = "")]
struct Saved<T: Crdt> {
    snapshot: Snapshot<T>,
    waiting: Vec<Change<T>>,
    /// Only for a type with no merge, whose peers cannot take a concurrent snapshot in its place.
    log: Vec<Change<T>>,
}

impl<T: Crdt> Replica<T> {
    /// The state, the version and the waiting changes, in the stored format.
    ///
    /// The identity, the clock and the waiting limit are not saved. Nor is the log, unless the type
    /// has no merge. Replicas that have received the same changes save the same bytes, provided, for
    /// such a type, that they also log the same ones.
    ///
    /// # Errors
    /// [`Error::TooLarge`], [`Error::TooDeep`] or [`Error::Unstorable`], rather than bytes that could not be loaded.
    pub fn save(&self) -> Result<Vec<u8>, Error> {
        format::encode(Kind::Replica, &self.saved())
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
    /// This keeps the identity's rights to a [`BoundedCounter`](crate::BoundedCounter), and keeps
    /// versions from growing with each restart.
    ///
    /// # Errors
    /// If the bytes are anything else.
    ///
    /// # Pitfalls
    /// Before it writes, the replica must hold every change of `id` that any other replica may have.
    /// So store each change before sending it, [`receive`](Self::receive) those stored since the
    /// save, and never resume from a backup. Otherwise the identity has two histories. Replicas
    /// report that as [`Error::IdentityReused`], but cannot always tell.
    ///
    /// If, at the first update, a waiting change shows that `id` has written more than the replica
    /// holds, the replica takes a fresh identity, as after [`load`](Self::load). So it does if
    /// faulty input has credited `id` with 2^62 changes or more.
    pub fn resume(id: ReplicaId, bytes: &[u8]) -> Result<Self, Error> {
        Self::restore(id, format::decode(Kind::Replica, bytes)?)
    }

    fn saved(&self) -> Saved<T> {
        let log = if T::has_merge(&mut Vec::new()) { Vec::new() } else { self.log.iter().cloned().collect() };
        Saved { snapshot: self.snapshot(), waiting: self.waiting.iter().cloned().collect(), log }
    }

    fn restore(id: ReplicaId, saved: Saved<T>) -> Result<Self, Error> {
        let mut replica = Self::with_id(id);
        replica.merge(&saved.snapshot)?;
        for run in saved.log.chunk_by(|a, b| a.0.author == b.0.author) {
            replica.restore_run(run)?;
        }
        for change in saved.waiting {
            change.check_header()?;
            let blocker = change.blocker(&replica.version);
            let blocker = blocker.ok_or(Error::invalid("a waiting change has nothing to wait for"))?;
            replica.waiting.insert(change, blocker);
        }
        Ok(replica)
    }

    /// Logs one author's changes, which must be an unbroken run up to its last.
    fn restore_run(&mut self, run: &[Change<T>]) -> Result<(), Error> {
        let unbroken = run.is_sorted_by(|a, b| a.0.head.seq.next() == b.0.head.seq);
        let ends_at_head = run.last().is_some_and(|last| {
            self.version.head(last.0.author) == Some(&last.0.head) && self.log.get(last.id()).is_none()
        });
        ensure(unbroken && ends_at_head, "the log does not match the version")?;
        run.iter().for_each(|change| self.log.push(change.clone()));
        Ok(())
    }
}

/// Writes what [`Replica::save`] does, in any serde format.
impl<T: Crdt> Serialize for Replica<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.saved().serialize(serializer)
    }
}

/// Like [`Replica::load`], this takes a fresh identity.
impl<'de, T: Crdt> Deserialize<'de> for Replica<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::restore(ReplicaId::random(), Saved::deserialize(deserializer)?).map_err(refuse)
    }
}
