use crate::{ChangeId, Error, ReplicaId};

/// How one side of a fork leaves an identity: its changes after the fork get another author.
#[derive(Clone, Copy)]
pub struct Split {
    pub(crate) from: ReplicaId,
    pub(crate) to: ReplicaId,
    /// How many of the identity's changes both sides have.
    pub(crate) shared: u64,
    /// Whether the backup has every one of those.
    pub(crate) backup_is_at_fork: bool,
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
        if self.backup_is_at_fork { Ok(()) } else { Err(self.wrong_backup()) }
    }

    pub(crate) fn wrong_backup(&self) -> Error {
        let Self { from, shared, .. } = self;
        Error::CannotMergeFork(format!(
            "the backup must have just the first {shared} changes of replica {from}"
        ))
    }
}
