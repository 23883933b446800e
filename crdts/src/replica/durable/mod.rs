//! A replica that keeps itself in a file. `file` opens that, and `store` reads and writes its tables.

mod file;
mod pending;
mod store;
#[cfg(test)]
mod tests;

use std::fmt;
use std::ops::Deref;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use super::{CatchUp, Receipt, Replica};
use crate::{Change, Crdt, Error, Snapshot, Version};
use pending::Pending;
use store::Store;

/// A [`Replica`] in a file. When a call returns `Ok`, what it did is synced to disk, and survives a
/// crash or a power cut. It needs the feature `durable`.
///
/// The identity, the log and the waiting changes all survive a restart. A write stores just its change.
/// Whenever those outweigh the state, and after a merge, the state is stored too.
///
/// It dereferences to the replica, for reading.
///
/// ```
/// use abelian_crdts::{AddWinsSet, DurableReplica};
///
/// # let folder = tempfile::tempdir().unwrap();
/// let path = folder.path().join("tags.abelian");
/// let mut tags = DurableReplica::<AddWinsSet<String>>::open(&path)?;
/// let change = tags.update(|tags| tags.insert("urgent".into()))?;
/// drop(tags);
///
/// let tags = DurableReplica::<AddWinsSet<String>>::open(&path)?;
/// assert!(tags.state().contains("urgent"));
/// assert_eq!(tags.id(), change.id().replica());
/// # Ok::<(), abelian_crdts::Error>(())
/// ```
///
/// # Pitfalls
/// Calls block until the disk has synced. To share one sync among many updates, [`transact`](Self::transact).
///
/// A copy of the file, or one that comes from a backup, may be behind what its identity has sent. So the
/// replica takes a fresh identity when it [notices](Self::was_restored), which leaves the rights to a
/// [`BoundedCounter`](crate::BoundedCounter) with the old one. A file that was overwritten in place is noticed
/// only on meeting a peer that has seen more. If it has written by then, that gives
/// [`Error::IdentityReused`]; recover with [`Replica::merge_fork`], in `transact`.
pub struct DurableReplica<T: Crdt> {
    replica: Replica<T>,
    store: Store,
    /// Whether a peer's version has shown more of this identity than the file had.
    is_outrun: AtomicBool,
    was_restored: bool,
}

impl<T: Crdt> DurableReplica<T> {
    /// Opens the replica in this file. If the file is missing or empty, that makes a new one, with a
    /// fresh identity. The folder must exist.
    ///
    /// This reads and checks the whole file. The clock and the limits start as their defaults.
    ///
    /// # Errors
    /// [`Error::InUse`], [`Error::Storage`], or those of [`Replica::load`] if it holds another type.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        file::guarded(path, || {
            let (database, stamp) = file::open(path, Store::create::<T>)?;
            Self::over(Store::new(database, path), stamp)
        })
    }

    fn over(mut store: Store, stamp: file::Stamp) -> Result<Self, Error> {
        let (replica, was_restored) = store.load(stamp)?;
        Ok(Self { replica, store, is_outrun: AtomicBool::new(false), was_restored })
    }

    /// Whether, since it was opened, the file has turned out to be a copy or to have been set back.
    /// The replica then makes its next change under a fresh identity.
    pub fn was_restored(&self) -> bool {
        self.was_restored || self.is_outrun.load(Ordering::Relaxed)
    }

    /// Runs any calls on the replica, and stores all that they did with one sync. If `calls` fails or
    /// panics, or what it did cannot be stored, all of it is taken back.
    ///
    /// ```
    /// # use abelian_crdts::{DurableReplica, Error, GCounter};
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let mut visits = DurableReplica::<GCounter>::open(folder.path().join("visits"))?;
    /// let changes = visits.transact(|replica| {
    ///     (0..100).map(|_| replica.try_update(|visits| visits.increment(1))).collect::<Result<Vec<_>, Error>>()
    /// })?;
    /// assert_eq!((changes.len(), visits.state().value()), (100, 100));
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// That of `calls`, those of [`Change::to_bytes`], or [`Error::Storage`].
    ///
    /// # Pitfalls
    /// Send no change or snapshot from inside `calls`: a crash could still take it back.
    pub fn transact<R, E: From<Error>>(
        &mut self,
        calls: impl FnOnce(&mut Replica<T>) -> Result<R, E>,
    ) -> Result<R, E> {
        let mut pending = Pending::begin(&mut self.replica, &mut self.store)?;
        let was_outrun = *self.is_outrun.get_mut();
        if was_outrun {
            pending.take_fresh_id();
        }
        let result = calls(pending.replica)?;
        let is_outrun = pending.is_outrun();
        if is_outrun {
            pending.take_fresh_id();
        }
        pending.commit()?;
        self.was_restored |= was_outrun || is_outrun;
        *self.is_outrun.get_mut() = false;
        Ok(result)
    }

    /// Like [`Replica::update`].
    ///
    /// # Errors
    /// Those of [`Replica::checked_update`], or [`Error::Storage`].
    pub fn update(&mut self, edit: impl FnOnce(&mut T::Editor<'_>)) -> Result<Change<T>, Error> {
        self.try_update(|editor| {
            edit(editor);
            Ok(())
        })
    }

    /// Like [`Replica::checked_update`].
    ///
    /// # Errors
    /// The same, or [`Error::Storage`].
    pub fn try_update<E: From<Error>>(
        &mut self,
        edit: impl FnOnce(&mut T::Editor<'_>) -> Result<(), E>,
    ) -> Result<Change<T>, E> {
        self.transact(|replica| replica.checked_update(edit))
    }

    /// Like [`Replica::receive`].
    ///
    /// # Errors
    /// The same, or those of [`transact`](Self::transact).
    pub fn receive(&mut self, change: &Change<T>) -> Result<Receipt, Error> {
        self.transact(|replica| replica.receive(change))
    }

    /// Like [`Replica::merge`].
    ///
    /// # Errors
    /// The same, or those of [`transact`](Self::transact).
    pub fn merge(&mut self, other: &Snapshot<T>) -> Result<Receipt, Error> {
        self.transact(|replica| replica.merge(other))
    }

    /// Like [`Replica::catch_up`].
    ///
    /// # Errors
    /// The same, or those of [`transact`](Self::transact).
    pub fn catch_up(&mut self, answer: &CatchUp<T>) -> Result<Receipt, Error> {
        self.transact(|replica| replica.catch_up(answer))
    }

    /// Like [`Replica::changes_since`], and it notices a peer that has seen more of this identity.
    ///
    /// # Errors
    /// The same, or [`Error::Storage`] if that cannot be noted in the file.
    pub fn changes_since(&self, version: &Version) -> Result<CatchUp<T>, Error> {
        let answer = self.replica.changes_since(version)?;
        self.meet(version).map(|()| answer)
    }

    /// Like [`Replica::cheapest_since`], and it notices a peer that has seen more of this identity.
    ///
    /// # Errors
    /// The same, or [`Error::Storage`] if that cannot be noted in the file.
    pub fn cheapest_since(&self, version: &Version) -> Result<CatchUp<T>, Error> {
        let answer = self.replica.cheapest_since(version)?;
        self.meet(version).map(|()| answer)
    }

    /// Like [`Replica::compact`]. It stores the state, and frees the log's room in the file for new changes.
    ///
    /// # Errors
    /// Those of [`Replica::save`], or [`Error::Storage`].
    pub fn compact(&mut self) -> Result<(), Error> {
        self.compact_to(&self.version().clone())
    }

    /// Like [`Replica::compact_to`]. If that drops anything, it stores the state.
    ///
    /// # Errors
    /// Those of [`Replica::save`], or [`Error::Storage`].
    pub fn compact_to(&mut self, version: &Version) -> Result<(), Error> {
        self.transact(|replica| {
            replica.compact_to(version);
            Ok(())
        })
    }

    /// Like [`Replica::set_log_limit`]. The file drops the same changes when it next stores the state.
    pub fn set_log_limit(&mut self, bytes: usize) {
        self.replica.set_log_limit(bytes);
    }

    /// Like [`Replica::set_waiting_limit`].
    pub fn set_waiting_limit(&mut self, limit: usize) {
        self.replica.set_waiting_limit(limit);
    }

    /// Like [`Replica::set_clock`].
    pub fn set_clock(&mut self, clock: impl Fn() -> u64 + Send + Sync + 'static) {
        self.replica.set_clock(clock);
    }

    fn meet(&self, version: &Version) -> Result<(), Error> {
        let is_ahead = version.get(self.id()) > self.version().get(self.id());
        if is_ahead && !self.is_outrun.swap(true, Ordering::Relaxed) {
            self.store.disown(self.id())
        } else {
            Ok(())
        }
    }
}

impl<T: Crdt> Deref for DurableReplica<T> {
    type Target = Replica<T>;

    fn deref(&self) -> &Replica<T> {
        &self.replica
    }
}

impl<T: Crdt> fmt::Debug for DurableReplica<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("DurableReplica").field(&self.replica).finish()
    }
}
