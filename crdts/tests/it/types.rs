//! What the random histories do not reach: limits, growth, the default clock, and printing.

use std::time::{SystemTime, UNIX_EPOCH};

use abelian_crdts::{Error, Replica, ReplicaId, specs};

use crate::document::{Doc, DocEdit, replica, sample_replica};
use crate::support::{edit, edit_at, refusal, to_json};

#[test]
fn every_total_refuses_to_overflow() {
    type Step = fn(&mut DocEdit<'_>, u64) -> Result<(), Error>;
    let steps: [Step; 3] = [
        |doc, amount| doc.root().count().increment(amount),
        |doc, amount| doc.root().count().decrement(amount),
        |doc, amount| doc.stock().increment(amount),
    ];
    for step in steps {
        let mut a = replica(1);
        let _ = a.try_update(|doc| step(doc, u64::MAX)).unwrap();
        assert_eq!(refusal(&mut a, |a| a.try_update(|doc| step(doc, 1))), Error::Overflow);
    }
}

#[test]
fn rights_may_exceed_what_one_replica_can_spend() {
    let (mut a, mut b) = (replica(1), replica(2));
    let _ = a.try_update(|doc| doc.stock().increment(u64::MAX)).unwrap();
    let gift = b.try_update(|doc| doc.stock().increment(1).and(doc.stock().transfer(ReplicaId::new(1), 1)));
    a.receive(&gift.unwrap()).unwrap();
    assert_eq!(a.state().stock.rights(a.id()), 1 << 64);
    let spend_all = |doc: &mut DocEdit<'_>| doc.stock().decrement(u64::MAX).and(doc.stock().decrement(1));
    assert_eq!(refusal(&mut a, |a| a.try_update(spend_all)), Error::Overflow);
}

#[test]
fn a_write_replaces_one_stamped_with_the_end_of_time() {
    let mut a = replica(1);
    a.set_clock(|| u64::MAX);
    let _ = (edit(&mut a, |root| root.last().set(1)), edit(&mut a, |root| root.last().set(2)));
    assert_eq!(a.state().root.last.get(), Some(&2));
}

#[test]
fn the_default_clock_counts_microseconds() {
    let mut a = Replica::<Doc>::new();
    let _ = edit(&mut a, |root| root.last().set(1));
    let seconds = SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs();
    assert!((a.state().root.last.timestamp().unwrap() / 1_000_000).abs_diff(seconds) < 86_400);
}

#[test]
fn a_max_register_keeps_lesser_writes_only_where_a_reset_could_show_them() {
    let mut a = replica(1);
    for value in [3, 5, 4, 4, 2] {
        let _ = edit(&mut a, |root| root.max().set(value));
        let _ = edit_at(&mut a, 0, |node| [value, 0].into_iter().for_each(|value| node.max().set(value)));
    }
    let root = &to_json(a.state())["root"];
    let held = |register: &serde_json::Value| {
        Vec::from_iter(register.as_array().unwrap().iter().map(|write| write[1].clone()))
    };
    assert_eq!(held(&root["max"]), [5]);
    assert_eq!(held(&root["map"][0][1]["max"]), [5, 4, 2]);
}

#[test]
fn removed_elements_and_keys_leave_nothing_behind() {
    let mut a = replica(1);
    let _ = edit_at(&mut a, 0, |node| node.set().insert(1));
    let _ = edit_at(&mut a, 1, |node| node.strict().remove(1));
    let _ = edit_at(&mut a, 0, |node| node.set().remove(&1));
    let _ = edit(&mut a, |root| root.map().remove(&1));
    assert_eq!(to_json(a.state()), serde_json::json!({}));
}

#[test]
fn debug_shows_what_a_reader_sees() {
    let mut a = sample_replica(3);
    let expected = "Replica { id: 3, version: {1:2, 2:1}, state: Doc { root: Node { up: 3, count: -600, \
        last: Some(2), multi: [3], optional: [], max: Some(2), min: Some(1), on: false, off: true, set: {1, 2}, \
        strict: {1, 2}, map: {} }, grow_only: {1, 2}, two_phase: {1}, stock: 19 }, .. }";
    assert_eq!(format!("{a:?}"), expected);
    let _ = edit(&mut a, |root| assert_eq!(format!("{:?}", root.set()), "{1, 2}"));
}

#[test]
fn each_spec_is_found_by_its_name() {
    assert!(specs::ALL.iter().all(|&(name, text)| specs::get(name) == Some(text)));
    assert_eq!(specs::get("NoSuchType"), None);
}

#[test]
fn a_transfer_to_oneself_is_checked_and_then_counts_for_nothing() {
    let mut a = replica(1);
    let _ = a.try_update(|doc| doc.stock().increment(5)).unwrap();
    let (id, before) = (a.id(), a.state().clone());
    assert!(a.try_update(|doc| doc.stock().transfer(id, 6)).is_err());
    let _ = a.try_update(|doc| doc.stock().transfer(id, 5)).unwrap();
    assert_eq!(a.state(), &before);
}

/// Each batch has new elements, elements that are there, and repeats.
#[test]
fn a_large_batch_is_made_applied_and_taken_back_like_single_insertions() {
    type Set = abelian_crdts::AddWinsSet<u16>;
    let mut random = fastrand::Rng::with_seed(1);
    let [mut batched, mut single, mut receiver] =
        [1, 1, 2].map(|id| abelian_crdts::Replica::<Set>::with_id(id.into()));
    for _ in 0..30 {
        let elements: Vec<_> = (0..random.usize(..150)).map(|_| random.u16(..2_000)).collect();
        crate::support::refusal(&mut batched, |batched| {
            batched.try_update(|set| {
                set.extend(elements.iter().copied());
                Err(abelian_crdts::Error::Overflow)
            })
        });
        let change = batched.update(|set| {
            let breaks_off =
                (0..30).map(|n| if n < 25 { n } else { std::panic::resume_unwind(Box::new(())) });
            assert!(
                std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| set.extend(breaks_off))).is_err()
            );
            set.extend(elements.iter().copied());
        });
        assert_eq!(change, single.update(|set| elements.iter().for_each(|element| set.insert(*element))));
        receiver.receive(&change).unwrap();
        assert_eq!([batched.state(), receiver.state()], [single.state(); 2]);
    }
}
