use serde::{Deserialize, Serialize};

use crate::ChangeId;
use crate::id::Seq;
use crate::store::PerReplica;

/// The changes whose writes a [`Reset`](crate::Reset) drops: of each author, those up to some place.
///
/// A replica that has seen a change has seen its author's earlier ones, so a cut names any number
/// of writes with one id per author.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Cut(PerReplica<Seq>);

impl Cut {
    /// Adds this change, and its author's earlier ones.
    pub fn insert(&mut self, id: ChangeId) {
        let last = self.0.get_or_insert_with(id.replica, || id.seq);
        *last = id.seq.max(*last);
    }

    /// Whether the cut contains this change.
    pub fn contains(&self, id: ChangeId) -> bool {
        self.0.get(id.replica).is_some_and(|last| id.seq <= *last)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The last change of each author.
    pub(crate) fn iter(&self) -> impl Iterator<Item = ChangeId> {
        self.0.iter().map(|(replica, &seq)| ChangeId { replica, seq })
    }
}
