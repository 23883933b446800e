use crate::{ChangeId, Error, ReplicaId};

/// How one side of a fork leaves an identity: its changes there get another author.
#[derive(Clone, Copy)]
pub struct Split {
    pub(crate) from: ReplicaId,
    pub(crate) to: ReplicaId,
    /// How many of the identity's changes both sides have.
    pub(crate) shared: u64,
    pub(crate) base: Base,
}

/// The state that a split is given to compare with.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Base {
    /// One from before the fork, which has just the shared changes of the identity.
    Backup,
    /// One from before the fork, which lacks some of those.
    EarlierBackup,
    /// The other side, which has just those. A split against the backup has come first.
    OtherSide,
}

impl Split {
    /// The change's id from now on.
    pub(crate) fn renamed(&self, id: ChangeId) -> ChangeId {
        if id.replica == self.from && id.seq() > self.shared {
            ChangeId { replica: self.to, ..id }
        } else {
            id
        }
    }

    /// A counter keeps running totals, so only their value at the fork tells the two parts apart.
    pub(crate) fn need_totals(&self) -> Result<(), Error> {
        if self.base == Base::EarlierBackup { Err(self.wrong_backup()) } else { Ok(()) }
    }

    pub(crate) fn wrong_backup(&self) -> Error {
        let Self { from, shared, .. } = self;
        Error::CannotMergeFork(format!(
            "the backup must have just the first {shared} changes of replica {from}"
        ))
    }
}
