//! Taking back several steps at once.

use super::Replica;
use super::log::Mark;
use super::waiting::Waiting;
use crate::{Crdt, ReplicaId, Snapshot};

/// A replica at some moment. Making one is O(1).
pub(super) struct Savepoint<T: Crdt> {
    pub id: ReplicaId,
    has_written: bool,
    pub snapshot: Snapshot<T>,
    pub waiting: Waiting<T>,
    pub log: Mark,
}

impl<T: Crdt> Replica<T> {
    pub(super) fn savepoint(&self) -> Savepoint<T> {
        let (snapshot, waiting, log) = (self.snapshot(), self.waiting.clone(), self.log.mark());
        Savepoint { id: self.id, has_written: self.has_written, snapshot, waiting, log }
    }

    pub(super) fn roll_back(&mut self, before: &Savepoint<T>) {
        let version = &before.snapshot.version;
        // A change that is taken back may have been seen. In a new run, none can be mistaken for it.
        self.runs.retain(|&author, _| self.version.head(author) == version.head(author));
        (self.id, self.has_written) = (before.id, before.has_written);
        (self.state, self.waiting) = (before.snapshot.state.clone(), before.waiting.clone());
        self.set_version(version.clone());
        self.log.rewind(&before.log, version);
    }
}
