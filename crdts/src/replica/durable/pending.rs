//! A replica that is ahead of its file.

use super::store::Store;
use crate::id::Seq;
use crate::replica::savepoint::Savepoint;
use crate::{Crdt, Error, Replica, ReplicaId};

/// Dropping this takes the replica back to what the file has, unless it has been committed.
pub(super) struct Pending<'a, T: Crdt> {
    pub replica: &'a mut Replica<T>,
    store: &'a mut Store,
    before: Savepoint<T>,
    log_limit: usize,
    is_stored: bool,
}

impl<'a, T: Crdt> Pending<'a, T> {
    pub fn begin(replica: &'a mut Replica<T>, store: &'a mut Store) -> Result<Self, Error> {
        store.check_usable()?;
        // What is to be stored is read from the log, so that must keep it meanwhile.
        let log_limit = std::mem::replace(&mut replica.log.limit, usize::MAX);
        Ok(Self { before: replica.savepoint(), replica, store, log_limit, is_stored: false })
    }

    pub fn take_fresh_id(&mut self) {
        if self.replica.id == self.before.id {
            (self.replica.id, self.replica.has_written) = (ReplicaId::random(), false);
        }
    }

    /// Whether a change of the file's identity has come to light that this replica did not make.
    pub fn is_outrun(&self) -> bool {
        let Replica { version, runs, waiting, .. } = &*self.replica;
        let (id, known) = (self.before.id, self.before.snapshot.version());
        let gained = Seq::new(known.get(id) + 1).filter(|next| next.get() <= version.get(id));
        let is_foreign = |next| {
            let run = version.history(id).and_then(|history| history.run_at(next));
            run.is_none() || run.as_ref() != runs.get(&id)
        };
        let mut arrived = waiting.changed_since(&self.before.waiting).filter_map(|(_, change)| change);
        gained.is_some_and(is_foreign) || arrived.any(|change| change.shows_more_of(id, version))
    }

    pub fn commit(mut self) -> Result<(), Error> {
        self.store.save(self.replica, &self.before)?;
        self.is_stored = true;
        Ok(())
    }
}

impl<T: Crdt> Drop for Pending<'_, T> {
    fn drop(&mut self) {
        if !self.is_stored {
            let has_lost_changes = !self.replica.log.has_only_grown(&self.before.log);
            self.replica.roll_back(&self.before);
            // What a merge or a compaction has dropped from the log is still in the file.
            if has_lost_changes && let Some(stored) = self.store.reread() {
                self.replica.log = stored.log;
            }
        }
        if self.replica.log.limit == usize::MAX {
            self.replica.set_log_limit(self.log_limit);
        }
    }
}
