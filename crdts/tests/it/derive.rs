//! `#[derive(Crdt)]`: the shapes of struct that it takes, and how a stored struct changes.

use abelian_crdts::{AddWinsSet, Change, Crdt, Data, Error, GCounter, Map, Replica};

#[derive(Clone, Debug, Default, PartialEq, Crdt)]
struct Old {
    views: GCounter,
}

#[derive(Clone, Debug, Default, PartialEq, Crdt)]
struct New {
    likes: GCounter,
    #[crdt(rename = "views")]
    visits: GCounter,
}

#[test]
fn a_struct_can_gain_and_rename_fields() {
    let mut old = Replica::<Map<u8, Old>>::new();
    let mut visit = || old.try_update(|pages| pages.update(1, |page| page.views().increment(1))).unwrap();
    let (_, waiting) = (visit(), visit());
    let saved = old.save().unwrap();
    let later = old.try_update(|pages| pages.update(1, |page| page.views().increment(1))).unwrap();

    let mut new = Replica::<Map<u8, New>>::load(&saved).unwrap();
    assert_eq!(new.save().unwrap(), saved);
    for change in [waiting, later] {
        new.receive(&Change::from_bytes(&change.to_bytes().unwrap()).unwrap()).unwrap();
    }
    let page = new.state().get(&1).unwrap();
    assert_eq!((page.visits.value(), page.likes.value()), (3, 0));

    // An old program reads the new one's changes until they use the new field.
    let visit = new.try_update(|pages| pages.update(1, |page| page.visits().increment(1))).unwrap();
    assert_eq!(old.receive(&Change::from_bytes(&visit.to_bytes().unwrap()).unwrap()).unwrap().applied, 1);
    let like = new.try_update(|pages| pages.update(1, |page| page.likes().increment(1))).unwrap();
    let unknown = Some(Error::UnknownField("likes".into()));
    assert_eq!(Change::<Map<u8, Old>>::from_bytes(&like.to_bytes().unwrap()).err(), unknown);
    assert_eq!(Replica::<Map<u8, Old>>::load(&new.save().unwrap()).err(), unknown);
}

/// Generic, with fields named as the macro's own variables and Rust's keywords are.
#[derive(Clone, Debug, Default, PartialEq, Crdt)]
pub struct Labelled<T: Data + Ord, const N: usize>
where
    T: Default,
{
    r#type: AddWinsSet<T>,
    state: Private,
    delta: Map<T, Labelled<T, N>>,
}

#[derive(Clone, Debug, Default, PartialEq, Crdt)]
struct Private {
    map: Map<u8, Partner>,
}

#[derive(Clone, Debug, Default, PartialEq, Crdt)]
struct Partner {
    back: Private,
    count: GCounter,
}

#[test]
fn generic_and_mutually_recursive_structs_work() {
    let mut replica = Replica::<Labelled<u8, 1>>::new();
    let change = replica.try_update(|all| {
        all.delta().update(1, |inner| inner.r#type().insert(2));
        assert_eq!(format!("{all:?}"), format!("{:?}", **all));
        all.state().map().update(3, |partner| partner.count().increment(4))
    });
    assert!(change.is_ok() && replica.state().delta.get(&1).unwrap().r#type.contains(&2));
    assert_eq!(replica.state().state.map.get(&3).unwrap().count.value(), 4);
}
