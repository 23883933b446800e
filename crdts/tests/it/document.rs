//! One state that holds every type, nested to any depth, and one fixed history of it.
//! Most tests use it, so that the library is compiled for few types. The fuzz target uses it too.

use abelian_crdts::{
    AddWinsSet, BoundedCounter, CausalRemoveWinsSet, Change, Crdt, DisableWinsFlag, EnableWinsFlag, Error,
    GCounter, GrowOnlySet, LwwRegister, Map, MaxRegister, MinRegister, MvRegister, PnCounter, RemoveWinsSet,
    Replica, ReplicaId,
};

use crate::untrusted::Fuzzed;

#[derive(Clone, Debug, Default, PartialEq, Crdt)]
pub struct Doc {
    pub root: Node,
    pub grow_only: GrowOnlySet<u8>,
    pub two_phase: RemoveWinsSet<u8>,
    pub stock: BoundedCounter,
}

#[derive(Clone, Debug, Default, PartialEq, Crdt)]
pub struct Node {
    pub up: GCounter,
    pub count: PnCounter,
    pub last: LwwRegister<u8>,
    pub multi: MvRegister<u8>,
    /// JSON writes `None` as it does `()`, and as it would a write that is absent.
    pub optional: MvRegister<Option<u8>>,
    pub max: MaxRegister<u8>,
    pub min: MinRegister<u8>,
    pub on: EnableWinsFlag,
    pub off: DisableWinsFlag,
    pub set: AddWinsSet<u8>,
    pub strict: CausalRemoveWinsSet<u8>,
    pub map: Map<u8, Self>,
}

impl Fuzzed for Doc {
    fn scribble(doc: &mut DocEdit<'_>) -> Result<(), Error> {
        doc.root().map().clear();
        doc.root().last().set(0);
        doc.root().count().increment(1)?;
        doc.stock().decrement(1)
    }
}

/// A replica whose clock stands at 100.
pub fn replica(id: u64) -> Replica<Doc> {
    let mut replica = Replica::with_id(ReplicaId::new(id));
    replica.set_clock(|| 100);
    replica
}

fn write_everything(node: &mut NodeEdit<'_>, value: u8) -> Result<(), Error> {
    node.last().set(value);
    node.multi().set(value);
    node.max().set(value);
    node.min().set(value);
    node.on().enable();
    node.off().enable();
    node.set().extend([0, value]);
    node.strict().insert(value);
    node.strict().remove(0);
    node.up().increment(value.into())?;
    node.count().decrement(300)
}

/// Three changes that use every operation: one by replica 1, one by 2, then one by 1 that follows both.
pub fn sample_changes() -> [Change<Doc>; 3] {
    let (mut a, mut b) = (replica(1), replica(2));
    let [first, second] = [(&mut a, 1), (&mut b, 2)].map(|(replica, value)| {
        let change = replica.try_update(|doc| {
            doc.grow_only().insert(value);
            doc.two_phase().insert(value);
            doc.stock().increment(10)?;
            doc.stock().transfer(ReplicaId::new(3), 4)?;
            doc.root().map().update(7, |node| write_everything(node, value))?;
            doc.root().map().update(8, |node| node.map().update(9, |node| node.set().insert(value)));
            write_everything(&mut doc.root(), value)
        });
        change.unwrap()
    });
    a.receive(&second).unwrap();
    let third = a.try_update(|doc| {
        doc.two_phase().remove(2);
        doc.root().set().remove(&0);
        doc.root().multi().set(3);
        doc.root().on().disable();
        doc.root().map().remove(&7);
        doc.root().map().update(8, |node| {
            node.map().clear();
            node.set().insert(0);
            node.set().clear();
        });
        doc.stock().decrement(1)
    });
    [first, second, third.unwrap()]
}

/// Replica 3, once it has received so many of the sample's changes.
pub fn sample_replica(changes: usize) -> Replica<Doc> {
    let mut replica = replica(3);
    for change in &sample_changes()[..changes] {
        replica.receive(change).unwrap();
    }
    replica
}
