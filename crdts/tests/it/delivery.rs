//! Waiting, catching up, the log, and rolling back.

use std::cmp::Ordering;
use std::panic::{AssertUnwindSafe, catch_unwind};

use abelian_crdts::{CatchUp, Change, Error, Gap, Receipt, Replica, Snapshot, Version};

use crate::document::{Doc, replica, sample_changes, sample_replica};
use crate::support::{edit, edit_at, elements, insert, lacking, refusal};

fn spans(gaps: &[Gap]) -> Vec<(u64, u64, u64)> {
    gaps.iter().map(|gap| (gap.replica.get(), *gap.seqs.start(), *gap.seqs.end())).collect()
}

fn predecessors(change: &Change<Doc>) -> String {
    format!("{:?}", change.predecessors().collect::<Vec<_>>())
}

#[test]
fn missing_names_exactly_what_has_not_arrived() {
    let (mut a, mut b, mut c) = (replica(1), replica(2), replica(3));
    let changes: Vec<_> = (1..=8).map(|x| insert(&mut a, x)).collect();
    b.merge(&a.snapshot()).unwrap();
    for change in [&changes[0], &changes[3], &changes[4], &changes[6], &insert(&mut b, 9)] {
        c.receive(change).unwrap();
    }
    assert_eq!(spans(&c.missing()), [(1, 2, 3), (1, 6, 6), (1, 8, 8)]);
    assert_eq!(spans(&c.receive(&changes[3]).unwrap().missing), [(1, 2, 3)]);
    assert_eq!(c.receive(&changes[0]).unwrap(), Receipt::default());

    let receipt = c.catch_up(&CatchUp::Changes(vec![changes[1].clone(), changes[7].clone()])).unwrap();
    assert_eq!((receipt.applied, spans(&receipt.missing)), (1, vec![(1, 3, 3), (1, 6, 6)]));
}

#[test]
fn the_waiting_limit_refuses_only_changes_that_must_wait() {
    let (mut a, mut b) = (replica(1), replica(2));
    let changes: Vec<_> = (0..4).map(|x| insert(&mut a, x)).collect();
    b.set_waiting_limit(2);
    for index in [1, 2, 2] {
        b.receive(&changes[index]).unwrap();
    }
    assert!(matches!(refusal(&mut b, |b| b.receive(&changes[3])), Error::WaitingFull { limit: 2, .. }));
    assert_eq!(b.receive(&changes[0]).unwrap().applied, 3);
    assert_eq!(b.receive(&changes[3]).unwrap().applied, 1);
}

#[test]
fn cleared_changes_can_be_received_again() {
    let (mut a, mut b) = (replica(1), replica(2));
    let (first, second) = (insert(&mut a, 1), insert(&mut a, 2));
    b.receive(&second).unwrap();
    b.clear_waiting();
    assert_eq!((b.waiting(), b.missing()), (0, vec![]));
    assert_eq!([&first, &second].map(|change| b.receive(change).unwrap().applied), [1, 1]);
}

#[test]
fn a_long_chain_in_reverse_needs_no_deep_stack() {
    let (mut a, mut b) = (replica(1), replica(2));
    let changes: Vec<_> = (0..3_000).map(|_| a.update(|_| ())).collect();
    let applied: usize = changes.iter().rev().map(|change| b.receive(change).unwrap().applied).sum();
    assert_eq!((applied, b.version()), (3_000, a.version()));
}

#[test]
fn a_change_names_only_the_frontier_of_its_past() {
    let mut last = replica(0);
    for id in 1..=20 {
        let mut next = replica(id);
        next.catch_up(&last.changes_since(next.version()).unwrap()).unwrap();
        let change = insert(&mut next, 1);
        assert_eq!(predecessors(&change), if id == 1 { "[]".into() } else { format!("[{}:1]", id - 1) });
        last = next;
    }
    assert_eq!(predecessors(&insert(&mut last, 2)), "[20:1]");
}

#[test]
fn a_change_does_not_grow_with_what_it_removes() {
    let sizes = [1, 200].map(|count| {
        let mut a = replica(1);
        let _ = edit_at(&mut a, 0, |node| {
            (0..count).for_each(|x| node.map().update(x, |node| node.set().insert(x)))
        });
        let _ = edit(&mut a, |root| root.set().extend(0..count));
        let removal = edit(&mut a, |root| {
            root.map().remove(&0);
            root.set().clear();
        });
        assert_eq!(a.state(), &Doc::default());
        // The header holds hashes, whose length varies.
        crate::support::to_json(&removal)["delta"].to_string().len()
    });
    assert_eq!(sizes[0], sizes[1]);
}

#[test]
fn clearing_what_is_empty_sends_nothing() {
    let cleared = edit(&mut replica(1), |root| {
        root.set().clear();
        root.map().clear();
    });
    assert_eq!(cleared, replica(1).update(|_| ()));
}

#[test]
fn a_peer_gets_just_what_it_lacks_in_causal_order() {
    let full = sample_replica(3);
    assert_eq!(lacking(&full, &sample_replica(0)), sample_changes());
    assert_eq!(lacking(&full, &sample_replica(1)), sample_changes()[1..]);
    assert_eq!(lacking(&sample_replica(1), &full), []);
}

#[test]
fn compacting_to_a_version_keeps_what_follows_it() {
    let mut full = sample_replica(3);
    full.compact_to(sample_replica(1).version());
    assert_eq!(lacking(&full, &sample_replica(1)), sample_changes()[1..]);
    assert_eq!(full.changes_since(&Version::default()), Ok(CatchUp::Snapshot(full.snapshot())));
}

#[test]
fn a_merge_keeps_the_log_of_authors_that_it_does_not_advance() {
    let (mut a, mut b) = (replica(1), replica(2));
    let own = insert(&mut a, 1);
    let mut peer = replica(3);
    peer.receive(&insert(&mut b, 2)).unwrap();
    b.receive(&own).unwrap();
    a.merge(&b.snapshot()).unwrap();
    assert_eq!(lacking(&a, &peer), [own]);
}

#[test]
fn versions_are_ordered_by_inclusion() {
    let [first, second, _] = sample_changes();
    let mut other = replica(3);
    other.receive(&second).unwrap();
    let [one, all] = [1, 3].map(|changes| sample_replica(changes).version().clone());
    let orders = [(&one, &all), (&all, &one), (&one, &one)].map(|(a, b)| a.partial_cmp(b).unwrap());
    assert_eq!(orders, [Ordering::Less, Ordering::Greater, Ordering::Equal]);
    assert_eq!(one.partial_cmp(other.version()), None);
    assert_eq!((all.get(first.id().replica()), one.contains(second.id())), (2, false));
    assert_eq!(format!("{all:?}"), "{1:2, 2:1}");
}

#[test]
fn a_snapshot_does_not_follow_its_replica() {
    let mut a = replica(1);
    let _ = insert(&mut a, 1);
    let snapshot = a.snapshot();
    let _ = insert(&mut a, 2);
    assert!(snapshot.state().root.set.iter().eq(&[1]));
    assert_eq!(snapshot.version().get(a.id()), 1);
}

#[test]
fn a_panic_rolls_the_update_back() {
    let mut a = sample_replica(2);
    let before = a.snapshot();
    for key in [7, 20] {
        let update = AssertUnwindSafe(|| {
            edit(&mut a, |root| {
                root.set().clear();
                root.map().update(key, |node| {
                    node.map().update(1, |node| node.set().insert(1));
                    node.count().increment(1).unwrap();
                    std::panic::resume_unwind(Box::new("halfway"));
                });
            })
        });
        assert!(catch_unwind(update).is_err());
        assert_eq!(a.snapshot(), before);
    }
    assert_eq!(insert(&mut a, 5).id().seq(), 1);
    assert_eq!(elements(&a), [0, 1, 2, 5]);
}

#[test]
fn everything_can_cross_threads() {
    fn shared<T: Send + Sync + 'static>() {}
    shared::<(Replica<Doc>, Change<Doc>, Snapshot<Doc>, CatchUp<Doc>, Receipt, Error)>();
    let snapshot = sample_replica(1).snapshot();
    assert_eq!(std::thread::spawn(move || snapshot.state().stock.value()).join().unwrap(), 10);
}

#[test]
fn a_log_with_a_hole_is_not_offered_as_whole() {
    let (mut a, mut b, mut peer) = (replica(1), replica(2), replica(3));
    a.receive(&insert(&mut b, 1)).unwrap();
    let _ = insert(&mut b, 2);
    a.merge(&b.snapshot()).unwrap();
    assert_eq!(a.changes_since(peer.version()), Ok(CatchUp::Snapshot(a.snapshot())));

    peer.merge(&b.snapshot()).unwrap();
    let third = insert(&mut b, 3);
    a.receive(&third).unwrap();
    assert_eq!(lacking(&a, &peer), [third]);
}
