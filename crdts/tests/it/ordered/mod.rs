//! `Text`, `List` and `Tree`. The order itself is checked against Fugue's definition in the crate's unit
//! tests, and against the specs by the conformance tests.

mod histories;
mod plain;
mod scenarios;
mod stored;
mod text;
mod undo;
mod undo_walks;

use abelian_crdts::{Change, Error, Replica};

use crate::page::{Page, PageEdit, replica};

fn edit(
    replica: &mut Replica<Page>,
    write: impl FnOnce(&mut PageEdit<'_>) -> Result<(), Error>,
) -> Change<Page> {
    replica.try_update(write).unwrap()
}

/// Replicas that all hold what `write` makes.
fn sharing<const N: usize>(write: impl FnOnce(&mut PageEdit<'_>) -> Result<(), Error>) -> [Replica<Page>; N] {
    let change = edit(&mut replica(0), write);
    std::array::from_fn(|index| {
        let mut replica = replica(index as u64 + 1);
        replica.receive(&change).unwrap();
        replica
    })
}

/// Brings one up to date by a merge and the other by changes, and returns the state that both then have.
fn sync(a: &mut Replica<Page>, b: &mut Replica<Page>) -> Page {
    let theirs = b.snapshot();
    b.catch_up(&a.changes_since(b.version()).unwrap()).unwrap();
    a.merge(&theirs).unwrap();
    assert_eq!(a.save().unwrap(), b.save().unwrap());
    a.state().clone()
}
