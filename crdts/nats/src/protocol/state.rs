//! The application's state and changes, as the protocol decodes and applies them.

use abelian_crdts::{Change, Crdt, Replica, Snapshot};

use crate::Error;

pub(super) fn replica_from<T: Crdt>(state: &Snapshot<T>) -> Result<Replica<T>, Error> {
    let mut replica = Replica::for_ordered_transport();
    replica.merge(state).map_err(Error::incompatible)?;
    Ok(replica)
}

/// Applies a change whose predecessors `replica` has.
pub(super) fn apply_ready<T: Crdt>(
    replica: &mut Replica<T>,
    change: &Change<T>,
) -> Result<(), abelian_crdts::Error> {
    replica.receive(change).map(drop)
}

/// Tells damage, which every replica skips, from data of another type or format, which others may read.
pub(super) fn unless_damaged<V>(decoded: Result<V, abelian_crdts::Error>) -> Result<Option<V>, Error> {
    use abelian_crdts::Error::{Corrupt, Truncated, WrongKind};
    match decoded {
        Ok(value) => Ok(Some(value)),
        Err(Corrupt | Truncated | WrongKind { .. }) => Ok(None),
        Err(error) => Err(Error::incompatible(error)),
    }
}
