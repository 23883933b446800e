//! Histories that have broken other CRDT libraries. Each runs by changes and by merge.

use abelian_crdts::{AddWinsSet, CatchUp, Change, Error, Map, Replica, Snapshot};
use serde::{Deserialize, Serialize};

use crate::document::{Doc, Node, replica};
use crate::support::{edit, edit_at, elements, insert, lacking, refusal};
use crate::untrusted::frame;

const X: u8 = 1;
const Y: u8 = 2;
const J: u8 = 10;
const K: u8 = 11;

/// Gives the second replica everything that the first has.
type Send = fn(&Replica<Doc>, &mut Replica<Doc>);

fn by_changes(from: &Replica<Doc>, to: &mut Replica<Doc>) {
    to.catch_up(&from.changes_since(to.version()).unwrap()).unwrap();
}

fn by_merge(from: &Replica<Doc>, to: &mut Replica<Doc>) {
    to.merge(&from.snapshot()).unwrap();
}

/// Runs a history of two replicas each way, syncs them, and returns the root on which all agree.
fn outcome(history: fn(&mut Replica<Doc>, &mut Replica<Doc>, Send)) -> Node {
    let [first, second] = [by_changes as Send, by_merge].map(|send| {
        let (mut a, mut b) = (replica(1), replica(2));
        history(&mut a, &mut b, send);
        // Each takes the other's state from before the exchange, so both do real work.
        let mut relay = replica(4);
        by_changes(&a, &mut relay);
        send(&b, &mut a);
        send(&relay, &mut b);
        assert_eq!(a.state(), b.state());
        a.state().root.clone()
    });
    assert_eq!(format!("{first:?}"), format!("{second:?}"));
    first
}

fn under_k(root: &Node) -> &Node {
    root.map.get(&K).expect("the key is present")
}

#[test]
fn an_element_that_both_removed_stays_removed() {
    let root = outcome(|a, b, send| {
        let mut c = replica(3);
        let _ = (insert(a, X), insert(b, X));
        send(a, &mut c);
        let _ = edit(a, |root| root.set().remove(&X));
        send(b, a);
        let _ = edit(b, |root| root.set().remove(&X));
        send(&c, a);
        send(&c, b);
        send(a, &mut c);
        send(b, &mut c);
        assert_eq!(elements(&c), [0; 0]);
    });
    assert!(root.set.is_empty());
}

#[test]
fn a_timestamp_tie_has_one_winner() {
    let root =
        outcome(|a, b, _| drop((edit(a, |root| root.last().set(9)), edit(b, |root| root.last().set(5)))));
    assert_eq!(root.last.get(), Some(&5));
}

#[test]
fn a_later_write_beats_a_fast_clock() {
    let root = outcome(|a, b, send| {
        b.set_clock(|| 3_600_000_100);
        let _ = edit(b, |root| root.last().set(X));
        send(b, a);
        let _ = edit(a, |root| root.last().set(Y));
    });
    assert_eq!((root.last.get(), root.last.timestamp()), (Some(&Y), Some(3_600_000_101)));
}

#[test]
fn removing_a_key_spares_a_concurrent_write_that_had_lost() {
    let root = outcome(|a, b, _| {
        let _ = edit_at(a, K, |node| node.last().set(X));
        let _ = edit_at(b, K, |node| node.last().set(Y));
        let _ = edit(b, |root| root.map().remove(&K));
    });
    assert_eq!(under_k(&root).last.get(), Some(&X));
}

#[test]
fn removing_a_key_resets_only_what_was_seen() {
    let root = outcome(|a, b, send| {
        let _ = edit_at(a, K, |node| node.set().insert(X));
        send(a, b);
        let _ = edit_at(b, K, |node| node.set().insert(Y));
        let _ = edit(a, |root| root.map().remove(&K));
    });
    assert!(under_k(&root).set.iter().eq(&[Y]));
}

#[test]
fn a_counter_in_a_map_keeps_a_concurrent_increment() {
    let root = outcome(|a, b, send| {
        let _ = edit_at(a, K, |node| node.count().increment(5).unwrap());
        send(a, b);
        let _ = edit(b, |root| root.map().remove(&K));
        let _ = edit_at(a, K, |node| node.count().increment(1).unwrap());
    });
    assert_eq!(under_k(&root).count.value(), 1);
}

#[test]
fn counters_created_concurrently_are_one() {
    let root = outcome(|a, b, _| {
        drop([a, b].map(|side| edit_at(side, K, |node| node.count().increment(1).unwrap())))
    });
    assert_eq!(under_k(&root).count.value(), 2);
}

#[test]
fn a_write_under_another_key_does_not_confuse_a_removal() {
    let root = outcome(|a, b, send| {
        let _ = edit_at(a, J, |node| node.multi().set(0));
        send(a, b);
        let _ = edit_at(b, K, |node| node.multi().set(X));
        let _ = edit(b, |root| root.map().remove(&K));
        let _ = edit_at(a, K, |node| node.multi().set(Y));
    });
    assert!(under_k(&root).multi.values().eq(&[Y]));
}

#[test]
fn a_removal_waits_for_its_insertion() {
    let root = outcome(|a, b, send| {
        let _ = (insert(a, X), insert(a, Y));
        let receipt = b.receive(&edit(a, |root| root.set().remove(&X))).unwrap();
        assert_eq!((receipt.missing[0].replica, &receipt.missing[0].seqs), (a.id(), &(1..=2)));
        assert_eq!(b.snapshot(), Snapshot::default());
        send(a, b);
        assert_eq!(b.waiting(), 0);
    });
    assert!(root.set.iter().eq(&[Y]));
}

#[test]
fn an_insertion_after_a_restart_is_new() {
    fn restart(a: &mut Replica<Doc>, b: &mut Replica<Doc>, send: Send, keep_identity: bool) {
        let _ = (insert(a, X), edit(a, |root| root.set().remove(&X)));
        send(a, b);
        let saved = a.save().unwrap();
        *a = if keep_identity { Replica::resume(a.id(), &saved) } else { Replica::load(&saved) }.unwrap();
        let _ = insert(a, X);
    }
    assert!(outcome(|a, b, send| restart(a, b, send, true)).set.contains(&X));
    assert!(outcome(|a, b, send| restart(a, b, send, false)).set.contains(&X));
}

#[test]
fn a_restored_backup_loses_nothing() {
    let root = outcome(|a, b, send| {
        let backup = a.save().unwrap();
        let _ = insert(a, X);
        send(a, b);
        *a = Replica::load(&backup).unwrap();
        let _ = insert(a, Y);
    });
    assert!(root.set.iter().eq(&[X, Y]));
}

#[test]
fn sums_are_exact_and_overflow_is_refused() {
    let root = outcome(|a, b, send| {
        for side in [&mut *a, &mut *b] {
            let _ = edit(side, |root| root.up().increment(u64::MAX).unwrap());
        }
        send(b, a);
        assert_eq!(refusal(a, |a| a.try_update(|doc| doc.root().up().increment(1))), Error::Overflow);
    });
    assert_eq!(root.up.value(), 2 * u128::from(u64::MAX));
}

#[test]
fn json_round_trips_with_compound_keys_and_a_waiting_change() {
    #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
    struct Seat {
        row: u8,
    }
    type Plan = Map<(u8, u8), AddWinsSet<Seat>>;

    let (mut a, mut b) = (Replica::<Plan>::new(), Replica::<Plan>::new());
    let _ = b.update(|plan| plan.update((0, 0), |seats| seats.insert(Seat { row: 0 })));
    let insertion = a.update(|plan| plan.update((1, 2), |seats| seats.insert(Seat { row: 3 })));
    b.receive(&a.update(|plan| plan.remove(&(1, 2)))).unwrap();

    let mut copy: Replica<Plan> = serde_json::from_str(&serde_json::to_string(&b).unwrap()).unwrap();
    assert_eq!((copy.snapshot(), copy.waiting()), (b.snapshot(), 1));
    assert_eq!(copy.receive(&insertion).unwrap().applied, 2);
    assert!(copy.state().keys().eq(&[(0, 0)]));
}

#[test]
fn a_hostile_length_is_an_error() {
    let length = [0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 0x40];
    assert!(matches!(Snapshot::<Doc>::from_bytes(&frame(2, &length)), Err(Error::Invalid(_))));
    let change = [&[1, 1, 0, 1, 0, 0][..], &length].concat();
    assert!(matches!(Change::<Doc>::from_bytes(&frame(1, &change)), Err(Error::Invalid(_))));
}

#[test]
fn compaction_revives_nothing_and_strands_no_one() {
    let root = outcome(|a, b, send| {
        let _ = insert(a, X);
        send(a, b);
        let _ = edit(a, |root| root.set().remove(&X));
        assert_eq!(lacking(a, b).len(), 1);
        a.compact();
        send(b, a);
        assert!(matches!(a.changes_since(b.version()), Ok(CatchUp::Snapshot(_))));
    });
    assert!(root.set.is_empty());
}
