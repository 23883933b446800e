use std::cmp::Ordering;

use crate::store::OrdMap;
use crate::{Change, ChangeId, Crdt, Cut, Error, Gap, ReplicaId, Version};

/// Changes that arrived before their predecessors. Cloning is O(1).
#[derive(Clone)]
pub(super) struct Waiting<T: Crdt> {
    changes: OrdMap<ChangeId, Change<T>>,
    /// Each change is filed under one predecessor that it lacks, so an arrival wakes only its own.
    blocked_by: OrdMap<ChangeId, Vec<ChangeId>>,
    pub limit: usize,
}

impl<T: Crdt> Waiting<T> {
    pub fn len(&self) -> usize {
        self.changes.len()
    }

    /// In the order of their ids.
    pub fn iter(&self) -> impl Iterator<Item = &Change<T>> {
        self.changes.values()
    }

    /// Whether a change here is, or follows, one of `author` that `version` lacks.
    pub fn shows_more_of(&self, author: ReplicaId, version: &Version) -> bool {
        self.iter().any(|change| change.shows_more_of(author, version))
    }

    /// The ids under which this differs from an earlier copy, each with the change that waits there now.
    #[cfg(feature = "durable")]
    pub fn changed_since<'a>(
        &'a self,
        earlier: &'a Self,
    ) -> impl Iterator<Item = (ChangeId, Option<&'a Change<T>>)> {
        let unshared = earlier.changes.unshared(&self.changes);
        unshared
            .filter(|(_, then, now)| then.map(Change::header) != now.map(Change::header))
            .map(|(id, _, now)| (*id, now))
    }

    /// Takes in a change that may be here already.
    pub fn admit(&mut self, change: &Change<T>, blocker: ChangeId) -> Result<(), Error> {
        match self.changes.get(&change.id()) {
            Some(held) if held.header().head != change.header().head => {
                Err(Error::IdentityReused(change.id().replica))
            }
            Some(_) => Ok(()),
            None if self.len() >= self.limit => Err(Error::WaitingFull { limit: self.limit }),
            None => {
                self.insert(change.clone(), blocker);
                Ok(())
            }
        }
    }

    pub fn insert(&mut self, change: Change<T>, blocker: ChangeId) {
        self.blocked_by.get_or_insert_with(&blocker, Vec::new).push(change.id());
        self.changes.insert(change.id(), change);
    }

    /// Takes out the changes that were filed under `applied`.
    pub fn release(&mut self, applied: ChangeId, into: &mut Vec<Change<T>>) {
        let released = self.blocked_by.remove(&applied).into_iter().flat_map(|(_, ids)| ids);
        into.extend(released.filter_map(|id| self.changes.remove(&id)).map(|(_, change)| change));
    }

    pub fn take_all(&mut self) -> Vec<Change<T>> {
        self.blocked_by = OrdMap::default();
        std::mem::take(&mut self.changes).values().cloned().collect()
    }

    /// The changes that those here are known to need, and that are neither applied nor here.
    pub fn missing(&self, version: &Version) -> Vec<Gap> {
        let mut needed = Cut::default();
        self.iter().flat_map(Change::predecessors).for_each(|id| needed.insert(id));
        let mut gaps = Vec::new();
        for last in needed.iter() {
            let Some(Gap { replica, seqs }) = version.gap_to(last) else { continue };
            let mut next = *seqs.start();
            let locate =
                |id: &ChangeId| if *id > last { Ordering::Greater } else { id.replica.cmp(&replica) };
            for held in self.changes.range(locate).map(|(id, _)| id.seq()) {
                gaps.push(Gap { replica, seqs: next..=held - 1 });
                next = next.max(held + 1);
            }
            gaps.push(Gap { replica, seqs: next..=last.seq() });
        }
        gaps.retain(|gap| !gap.seqs.is_empty());
        gaps
    }
}

impl<T: Crdt> Default for Waiting<T> {
    fn default() -> Self {
        Self { changes: OrdMap::default(), blocked_by: OrdMap::default(), limit: 10_000 }
    }
}
