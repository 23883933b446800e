//! Types that implement `Operations`: one with no merge, and one that can be a value of a map.

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};

use abelian_crdts::{ChangeId, Cut, Error, Map, Operations, Replica, Reset, Sides, Version};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::support::{forge, lacking, refusal};

/// It writes before it checks, and panics on one amount, as a careless type might.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Balance(i64);

const UNLUCKY: i64 = 13;

impl Operations for Balance {
    type Op = i64;

    fn apply(&mut self, &amount: &i64, _: ChangeId) -> Result<(), Error> {
        self.0 += amount;
        match amount {
            0 | 100.. => Err(Error::invalid("not an amount")),
            UNLUCKY => std::panic::resume_unwind(Box::new("unlucky")),
            _ => Ok(()),
        }
    }
}

pub fn pay(replica: &mut Replica<Balance>, amount: i64) -> abelian_crdts::Change<Balance> {
    replica.try_update(|balance| balance.apply(amount)).unwrap()
}

#[test]
fn a_refused_operation_is_left_out_of_the_update() {
    let mut a = Replica::<Balance>::new();
    let change = a.update(|balance| {
        let accepted = [1, 100, 2].map(|amount| balance.apply(amount).is_ok());
        assert_eq!((accepted, balance.0), ([true, false, true], 3));
    });
    assert_eq!(change.operations(), [1, 2]);
    refusal(&mut a, |a| a.try_update(|balance| balance.apply(5).and(balance.apply(0))));
}

#[test]
fn a_peers_bad_operation_is_rolled_back_on_an_error_and_on_a_panic() {
    let (change, mut b) = (pay(&mut Replica::new(), 1), Replica::<Balance>::new());
    let forged = |last| forge(&change, "/delta", json!([1, last])).unwrap();
    assert_eq!(refusal(&mut b, |b| b.receive(&forged(100))), Error::invalid("not an amount"));
    assert!(catch_unwind(AssertUnwindSafe(|| b.receive(&forged(UNLUCKY)))).is_err());
    b.receive(&change).unwrap();
    assert_eq!(b.state().0, 1);
}

#[test]
fn with_no_merge_the_log_is_replayed_on_the_snapshot() {
    let (mut a, mut b) = (Replica::new(), Replica::new());
    b.receive(&pay(&mut a, 1)).unwrap();
    let _ = (pay(&mut a, 2), pay(&mut b, 2), pay(&mut b, 4));
    a.compact();
    assert_eq!(refusal(&mut a, |a| a.merge(&b.snapshot())), Error::CannotMerge);

    b.merge(&a.snapshot()).unwrap();
    a.merge(&b.snapshot()).unwrap();
    assert_eq!((a.state().0, b.state().0), (9, 9));
}

#[test]
fn with_no_merge_the_log_is_saved() {
    let mut a = Replica::new();
    let changes = [pay(&mut a, 1), pay(&mut a, 2)];
    assert_eq!(lacking(&Replica::<Balance>::load(&a.save().unwrap()).unwrap(), &Replica::new()), changes);
}

/// The changes that have signed it. With `MERGES` off it has no merge.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Petition<const MERGES: bool>(BTreeSet<ChangeId>);

impl<const MERGES: bool> Operations for Petition<MERGES> {
    type Op = ();

    fn apply(&mut self, (): &(), id: ChangeId) -> Result<(), Error> {
        self.0.insert(id);
        Ok(())
    }

    fn merge(&mut self, other: &Self, sides: Sides<'_>) -> Result<(), Error> {
        self.0.retain(|&id| other.0.contains(&id) || !sides.theirs.contains(id));
        self.0.extend(other.0.iter().filter(|&&id| !sides.ours.contains(id)));
        if MERGES { Ok(()) } else { Err(Error::CannotMerge) }
    }

    fn validate(&self, version: &Version) -> Result<(), Error> {
        if self.0.iter().all(|&id| version.contains(id)) { Ok(()) } else { Err(Error::invalid("forged")) }
    }
}

impl<const MERGES: bool> Reset for Petition<MERGES> {
    fn is_vacant(&self) -> bool {
        self.0.is_empty()
    }

    fn observe(&self, cut: &mut Cut) -> Vec<()> {
        self.0.iter().for_each(|&id| cut.insert(id));
        Vec::new()
    }

    fn forget(&mut self, cut: &Cut) {
        self.0.retain(|&id| !cut.contains(id));
    }
}

fn sign<const MERGES: bool>(replica: &mut Replica<Map<u8, Petition<MERGES>>>) -> ChangeId {
    replica.try_update(|map| map.update(0, |petition| petition.apply(()))).unwrap().id()
}

#[test]
fn a_type_of_ones_own_can_be_a_value_of_a_map() {
    let (mut a, mut b) = (Replica::new(), Replica::new());
    sign::<true>(&mut a);
    b.merge(&a.snapshot()).unwrap();
    let (_, concurrent) = (b.update(|map| map.remove(&0)), sign(&mut a));
    a.compact();
    a.merge(&b.snapshot()).unwrap();
    assert_eq!(a.state().get(&0), Some(&Petition([concurrent].into())));
    assert!(forge(&a.snapshot(), "/state/0/1/0/seq", json!(3)).unwrap_err().contains("forged"));
}

#[test]
fn operations_that_take_no_bytes_can_be_read_however_many() {
    let mut a = Replica::<Petition<true>>::new();
    let change = a.checked_update(|it| (0..70_000).try_for_each(|_| it.apply(()))).unwrap();
    assert!(abelian_crdts::Change::from_bytes(&change.to_bytes().unwrap()) == Ok(change));
}

#[test]
fn a_map_of_values_with_no_merge_has_none() {
    let (mut a, mut b) = (Replica::new(), Replica::new());
    sign::<false>(&mut a);
    assert_eq!(lacking(&Replica::load(&a.save().unwrap()).unwrap(), &b).len(), 1);
    b.merge(&a.snapshot()).unwrap();
    let _ = (a.update(|_| ()), b.update(|_| ()));
    a.compact();
    assert_eq!(refusal(&mut a, |a| a.merge(&b.snapshot())), Error::CannotMerge);
}
