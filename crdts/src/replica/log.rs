use std::collections::{BTreeMap, VecDeque};

use crate::{Change, ChangeId, Crdt, ReplicaId, Version};

/// Applied changes, kept for peers that lack them: of each author, an unbroken run up to its last.
#[derive(Default)]
pub(super) struct Log<T: Crdt>(BTreeMap<ReplicaId, VecDeque<Change<T>>>);

impl<T: Crdt> Log<T> {
    pub fn push(&mut self, change: Change<T>) {
        self.0.entry(change.0.author).or_default().push_back(change);
    }

    pub fn get(&self, id: ChangeId) -> Option<&Change<T>> {
        let run = self.0.get(&id.replica)?;
        run.get(id.seq().checked_sub(run.front()?.id().seq())?.try_into().ok()?)
    }

    /// In the order of their ids.
    pub fn iter(&self) -> impl Iterator<Item = &Change<T>> {
        self.0.values().flatten()
    }

    /// Drops the changes that `version` contains.
    pub fn compact(&mut self, version: &Version) {
        self.0.retain(|_, run| {
            run.drain(..run.partition_point(|change| version.contains(change.id())));
            run.shrink_to(run.len().saturating_mul(2));
            !run.is_empty()
        });
    }

    /// Drops the changes that `version` lacks.
    pub fn rewind(&mut self, version: &Version) {
        self.0.retain(|_, run| {
            run.truncate(run.partition_point(|change| version.contains(change.id())));
            !run.is_empty()
        });
    }

    pub fn forget_author(&mut self, replica: ReplicaId) {
        self.0.remove(&replica);
    }

    /// The changes of `ours` that `theirs` lacks, each after its predecessors, if all are in the log.
    pub fn between(&self, theirs: &Version, ours: &Version) -> Option<Vec<Change<T>>> {
        let mut runs = Vec::new();
        for gap in ours.iter().filter_map(|last| theirs.gap_to(last)) {
            let run = self.0.get(&gap.replica)?;
            let skipped = gap.seqs.start().checked_sub(run.front()?.id().seq())?;
            runs.push(run.iter().skip(skipped as usize).peekable());
        }
        let (mut changes, mut reached) = (Vec::new(), theirs.clone());
        while !runs.is_empty() {
            let count = changes.len();
            runs.retain_mut(|run| {
                while let Some(change) = run.next_if(|change| change.blocker(&reached).is_none()) {
                    reached.advance(change.0.author, change.0.head);
                    changes.push(change.clone());
                }
                run.peek().is_some()
            });
            if changes.len() == count {
                // Only a forged log has changes that wait for each other.
                return None;
            }
        }
        Some(changes)
    }
}
