use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::error::ensure;
use crate::format::{self, Kind};
use crate::id::Seq;
use crate::version::Head;
use crate::{ChangeId, Crdt, Error, ReplicaId, Version};

/// What one update did, for other replicas to [receive](crate::Replica::receive). Cloning is O(1).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent, bound = "")]
#[must_use = "send the change to the other replicas, or discard it with `let _ =` if they catch up another way"]
pub struct Change<T: Crdt>(pub(crate) Arc<Body<T::Delta>>);

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename = "Change")]
pub(crate) struct Body<D> {
    pub author: ReplicaId,
    pub head: Head,
    /// The fingerprint of the author's previous change, or 0.
    pub parent: u32,
    /// Changes of other authors that, with the author's previous one, have all of this one's past in theirs.
    /// Their heads keep it from being applied on another history of those authors.
    pub after: Vec<(ReplicaId, Head)>,
    pub delta: D,
}

impl<T: Crdt> Change<T> {
    /// The change that follows `previous` in the history of the author of `id`.
    pub(crate) fn new(
        id: ChangeId,
        previous: Option<&Head>,
        starts_run: bool,
        after: Vec<(ReplicaId, Head)>,
        delta: T::Delta,
        content: u32,
    ) -> Self {
        let parent = previous.map_or(0, |head| head.fingerprint);
        let fingerprint = format::fingerprint(&(parent, &after, content));
        let run = previous.filter(|_| !starts_run).map_or((id.seq, fingerprint), |head| head.run);
        let head = Head { seq: id.seq, fingerprint, run };
        Self(Arc::new(Body { author: id.replica, head, parent, after, delta }))
    }

    /// The change's name.
    pub fn id(&self) -> ChangeId {
        ChangeId { replica: self.0.author, seq: self.0.head.seq }
    }

    /// The changes that must be applied before this one.
    ///
    /// With their own predecessors, and so on, they are everything that the origin had applied.
    pub fn predecessors(&self) -> impl Iterator<Item = ChangeId> {
        let previous = self.0.head.seq.previous().map(|seq| ChangeId { replica: self.0.author, seq });
        previous
            .into_iter()
            .chain(self.0.after.iter().map(|&(replica, head)| ChangeId { replica, seq: head.seq }))
    }

    /// The change in the stored format.
    ///
    /// # Errors
    /// [`Error::TooLarge`], [`Error::TooDeep`] or [`Error::Unstorable`], rather than bytes that no one could read.
    pub fn to_bytes(&self) -> Result<Vec<u8>, Error> {
        format::encode(Kind::Change, self)
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote.
    ///
    /// # Errors
    /// If the bytes are anything else.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        format::decode(Kind::Change, bytes)
    }

    /// The first predecessor that `version` lacks.
    pub(crate) fn blocker(&self, version: &Version) -> Option<ChangeId> {
        self.predecessors().find(|&id| !version.contains(id))
    }

    /// Checks what can be checked of the change alone.
    pub(crate) fn check_header(&self) -> Result<(), Error> {
        let Body { author, head, parent, after, .. } = &*self.0;
        ensure(after.iter().all(|(other, _)| other != author), "a change lists its author among the others")?;
        ensure(head.run.0 <= head.seq, "a change comes before the start of its run")?;
        ensure(head.seq != Seq::FIRST || *parent == 0, "a first change has a parent")
    }
}
