use std::collections::BTreeMap;

use crate::id::Seq;
use crate::{Change, ChangeId, Crdt, Cut, Error, Gap, ReplicaId, Version};

/// Changes that arrived before their predecessors.
#[derive(Clone)]
pub(super) struct Waiting<T: Crdt> {
    changes: BTreeMap<ChangeId, Change<T>>,
    /// Each change is filed under one predecessor that it lacks, so an arrival wakes only its own.
    blocked_by: BTreeMap<ChangeId, Vec<ChangeId>>,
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
        let mut named = self.iter().flat_map(|change| change.predecessors().chain([change.id()]));
        named.any(|id| id.replica == author && !version.contains(id))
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
        self.blocked_by.entry(blocker).or_default().push(change.id());
        self.changes.insert(change.id(), change);
    }

    /// Takes out the changes that were filed under `applied`.
    pub fn release(&mut self, applied: ChangeId, into: &mut Vec<Change<T>>) {
        let released = self.blocked_by.remove(&applied).into_iter().flatten();
        into.extend(released.filter_map(|id| self.changes.remove(&id)));
    }

    pub fn take_all(&mut self) -> Vec<Change<T>> {
        self.blocked_by.clear();
        std::mem::take(&mut self.changes).into_values().collect()
    }

    /// The changes that those here are known to need, and that are neither applied nor here.
    pub fn missing(&self, version: &Version) -> Vec<Gap> {
        let mut needed = Cut::default();
        self.iter().flat_map(Change::predecessors).for_each(|id| needed.insert(id));
        let mut gaps = Vec::new();
        for last in needed.iter() {
            let Some(Gap { replica, seqs }) = version.gap_to(last) else { continue };
            let mut next = *seqs.start();
            let first = ChangeId { replica, seq: Seq::FIRST };
            for held in self.changes.range(first..=last).map(|(id, _)| id.seq()) {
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
        Self { changes: BTreeMap::new(), blocked_by: BTreeMap::new(), limit: 10_000 }
    }
}
