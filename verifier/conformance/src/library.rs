//! The part of an adapter that every `abelian_crdts::Replica` shares.

use abelian_crdts::{CatchUp, Change, Crdt, Error, Receipt, Replica, ReplicaId, Snapshot, Version};

use crate::{Adapter, Delivery};

/// A new identity is this much above the last, which keeps it clear of every other replica's.
const IDENTITY_STRIDE: u64 = 16;

impl<T: Crdt> Adapter<Replica<T>, Change<T>> {
    /// Starts an adapter for a state that runs on [`abelian_crdts::Replica`]; add its operations and
    /// reads.
    ///
    /// Changes arrive in any order and more than once. Replicas sync by version, and save and load
    /// under their old identity or a new one. If the type has a merge, they also merge and compact.
    /// Everything travels as bytes, the clock is the harness's, and replicas with the same updates
    /// must have equal states.
    ///
    /// ```
    /// use abelian_conformance::{Adapter, Search, Spec};
    /// use abelian_crdts::{GrowOnlySet, Replica};
    ///
    /// Adapter::<Replica<GrowOnlySet<u8>>, _>::for_replica()
    ///     .operation("insert", |replica, x, _| replica.update(|set| set.insert(x)))
    ///     .read("contains", |replica, x: u8| replica.state().contains(&x))
    ///     .check_with(&Spec::library("GrowOnlySet")?, Search::random().histories(20))?;
    /// # Ok::<(), abelian_conformance::Error>(())
    /// ```
    pub fn for_replica() -> Self {
        let adapter = Adapter::new(|number| Replica::with_id(ReplicaId::new(number.into())))
            .identity(|replica| replica.id().get().into())
            .before_each_call(|replica, now| replica.set_clock(move || now))
            .compares(|one, other| one.state() == other.state())
            .receives(Delivery::Buffered, |replica, change| expect_taken(receive(replica, &change)))
            .syncs(|replica, peer| expect_taken(sync(replica, peer)))
            .reloads(|replica| reload(replica, 0))
            .upkeep("saves, and loads under a new identity", |replica| {
                *replica = reload(replica, IDENTITY_STRIDE)
            });
        if !has_merge::<T>() {
            return adapter;
        }
        adapter
            .merges(Replica::snapshot, |replica, snapshot| expect_taken(merge(replica, &snapshot)))
            .upkeep("compacts its log", Replica::compact)
    }
}

fn receive<T: Crdt>(replica: &mut Replica<T>, change: &Change<T>) -> Result<Receipt, Error> {
    replica.receive(&Change::from_bytes(&change.to_bytes()?)?)
}

fn merge<T: Crdt>(replica: &mut Replica<T>, snapshot: &Snapshot<T>) -> Result<Receipt, Error> {
    replica.merge(&Snapshot::from_bytes(&snapshot.to_bytes()?)?)
}

fn sync<T: Crdt>(replica: &mut Replica<T>, peer: &Replica<T>) -> Result<Receipt, Error> {
    let answer = peer.changes_since(&Version::from_bytes(&replica.version().to_bytes()?)?)?;
    replica.catch_up(&CatchUp::from_bytes(&answer.to_bytes()?)?)
}

/// `Replica::load` would draw the new identity at random, and no seed would replay the history.
fn reload<T: Crdt>(replica: &Replica<T>, stride: u64) -> Replica<T> {
    let id = ReplicaId::new(replica.id().get() + stride);
    replica.save().and_then(|bytes| Replica::resume(id, &bytes)).expect("a replica cannot load what it saved")
}

/// The harness reports a panic as a failure of the history.
fn expect_taken(outcome: Result<Receipt, Error>) {
    let rejected = outcome.expect("a replica refuses what a peer sent").rejected;
    assert!(rejected.is_empty(), "a replica rejects changes that had waited: {rejected:?}");
}

/// With its log gone, only a real merge lets a replica take in a concurrent state.
pub(crate) fn has_merge<T: Crdt>() -> bool {
    let [mut one, other] = [1, 2].map(|id| {
        let mut replica = Replica::<T>::with_id(ReplicaId::new(id));
        let _ = replica.update(|_| ());
        replica
    });
    one.compact();
    one.merge(&other.snapshot()) != Err(Error::CannotMerge)
}
