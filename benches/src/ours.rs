//! The cases on `abelian-crdts`. Updates produce their change, and log it.

use std::hint::black_box;

use abelian_crdts::{AddWinsSet, Change, Crdt, Map, MvRegister, PnCounter, Replica, ReplicaId, Snapshot};

use crate::measure::{heap_of, time_each};
use crate::workload::{BATCH, ELEMENTS, KEYS, keyed, numbers, one_per_key, overlapping, shuffled};

type Set = AddWinsSet<u64>;
type Sets = Map<u64, Set>;

fn replica<T: Crdt>(number: u64) -> Replica<T> {
    Replica::with_id(ReplicaId::new(number))
}

fn receive_all<T: Crdt>(replica: &mut Replica<T>, changes: &[Change<T>]) {
    for change in changes {
        replica.receive(change).expect("the change is valid");
    }
}

fn insert_all(replica: &mut Replica<Set>, elements: &[u64], batch: usize) -> Vec<Change<Set>> {
    elements.chunks(batch).map(|chunk| replica.update(|set| set.extend(chunk.iter().copied()))).collect()
}

/// A replica that holds these elements, an equal share from each of so many authors.
fn filled(elements: &[u64], authors: usize) -> Replica<Set> {
    let mut all = replica(0);
    for (author, share) in (1..).zip(elements.chunks(elements.len().div_ceil(authors))) {
        receive_all(&mut all, &insert_all(&mut replica(author), share, BATCH));
    }
    all
}

pub(crate) fn set_insert(size: usize, replicas: usize, batch: usize) -> f64 {
    let mut replica = filled(&Vec::from_iter(0..replicas as u64), replicas);
    let elements = numbers(size);
    time_each(size, || insert_all(&mut replica, &elements, batch))
}

pub(crate) fn set_apply(size: usize, batch: usize) -> f64 {
    let (changes, mut receiver) = (insert_all(&mut replica(1), &numbers(size), batch), replica(2));
    time_each(size, || receive_all(&mut receiver, &changes))
}

pub(crate) fn set_contains(size: usize, replicas: usize) -> f64 {
    let (replica, wanted) = (filled(&numbers(size), replicas), shuffled(size));
    time_each(size, || assert!(wanted.iter().all(|element| replica.state().contains(element))))
}

pub(crate) fn set_remove(size: usize, batch: usize) -> f64 {
    let (mut replica, unwanted) = (filled(&numbers(size), 1), shuffled(size));
    let remove = |chunk: &[u64]| replica.update(|set| chunk.iter().for_each(|element| set.remove(element)));
    time_each(size, || unwanted.chunks(batch).map(remove).collect::<Vec<_>>())
}

fn time_merge<T: Crdt>([mut ours, theirs]: [Replica<T>; 2]) -> f64 {
    time_each(1, || ours.merge(&theirs.snapshot()).expect("the snapshot is valid"))
}

/// The two sets are built apart and share no memory, as if one had come over the network.
pub(crate) fn set_merge(own: usize) -> f64 {
    let (common, sides) = overlapping(own);
    let changes = insert_all(&mut replica(0), &common, BATCH);
    time_merge([1, 2].map(|side| {
        let mut replica = replica(side);
        receive_all(&mut replica, &changes);
        insert_all(&mut replica, &sides[side as usize - 1], BATCH);
        replica
    }))
}

/// The two sets stem from one snapshot, and share most of their memory.
pub(crate) fn set_merge_shared() -> f64 {
    let (common, sides) = overlapping(5);
    let base = filled(&common, 1).snapshot();
    time_merge([2, 3].map(|side| {
        let mut replica = replica(side);
        replica.merge(&base).expect("the snapshot is valid");
        insert_all(&mut replica, &sides[side as usize - 2], BATCH);
        replica
    }))
}

pub(crate) fn set_snapshot() -> f64 {
    let replica = filled(&numbers(ELEMENTS), 1);
    time_each(ELEMENTS, || (0..ELEMENTS).for_each(|_| drop(black_box(replica.snapshot()))))
}

/// With one change for each element, which gives the longest sequence numbers.
fn compacted_set() -> Replica<Set> {
    let mut replica = Replica::new();
    insert_all(&mut replica, &numbers(ELEMENTS), 1);
    replica.compact();
    replica
}

pub(crate) fn set_heap_bytes() -> f64 {
    heap_of(compacted_set) / ELEMENTS as f64
}

pub(crate) fn set_encoded_bytes() -> f64 {
    compacted_set().save().expect("a set can be saved").len() as f64 / ELEMENTS as f64
}

fn update_all(replica: &mut Replica<Sets>, updates: &[(u64, u64)], batch: usize) -> Vec<Change<Sets>> {
    let update = |chunk: &[(u64, u64)]| {
        replica
            .update(|map| chunk.iter().for_each(|&(key, element)| map.update(key, |set| set.insert(element))))
    };
    updates.chunks(batch).map(update).collect()
}

pub(crate) fn map_update(batch: usize) -> f64 {
    let (mut replica, updates) = (replica(1), keyed());
    let each = time_each(ELEMENTS, || update_all(&mut replica, &updates, batch));
    assert!(replica.state().len() as u64 > KEYS * 9 / 10);
    each
}

fn diverged_maps() -> [Replica<Sets>; 2] {
    let changes = update_all(&mut replica(0), &one_per_key(0), BATCH);
    [1, 2].map(|side| {
        let mut replica = replica(side);
        receive_all(&mut replica, &changes);
        update_all(&mut replica, &one_per_key(side), BATCH);
        replica
    })
}

pub(crate) fn map_merge() -> f64 {
    time_merge(diverged_maps())
}

/// For a peer that merges only from bytes.
#[cfg_attr(not(feature = "documents"), expect(dead_code))]
pub(crate) fn map_merge_from_bytes() -> f64 {
    let [mut ours, theirs] = diverged_maps();
    let bytes = theirs.snapshot().to_bytes().expect("a map can be stored");
    time_each(1, || Snapshot::from_bytes(&bytes).and_then(|theirs| ours.merge(&theirs)).expect("valid bytes"))
}

pub(crate) fn register_write(batch: usize) -> f64 {
    let (mut replica, values) = (replica::<MvRegister<u64>>(1), numbers(ELEMENTS));
    let write =
        |chunk: &[u64]| replica.update(|register| chunk.iter().for_each(|&value| register.set(value)));
    time_each(ELEMENTS, || values.chunks(batch).map(write).collect::<Vec<_>>())
}

pub(crate) fn counter_increment(batch: usize) -> f64 {
    let mut ours = replica::<PnCounter>(0);
    let increment = |replica: &mut Replica<PnCounter>, times| {
        let change =
            replica.try_update(|counter| (0..times).try_for_each(|_| black_box(&mut *counter).increment(1)));
        change.expect("far from overflow")
    };
    receive_all(&mut ours, &Vec::from_iter((1..8).map(|other| increment(&mut replica(other), 1))));
    time_each(ELEMENTS, || (0..ELEMENTS / batch).map(|_| increment(&mut ours, batch)).collect::<Vec<_>>())
}

/// Nanoseconds for each of so many changes that arrive last first.
pub fn reverse_delivery(count: usize) -> f64 {
    let (mut changes, mut receiver) = (insert_all(&mut replica(1), &numbers(count), 1), replica(2));
    changes.reverse();
    receiver.set_waiting_limit(count);
    let each = time_each(count, || receive_all(&mut receiver, &changes));
    assert_eq!(receiver.state().len(), count);
    each
}

/// The heap bytes of a replica that has added and removed so many elements, and compacted its log.
pub fn heap_after_cycles(count: usize) -> f64 {
    heap_of(|| {
        let mut replica = replica::<Set>(1);
        for element in numbers(count) {
            let _ = replica.update(|set| set.insert(element));
            let _ = replica.update(|set| set.remove(&element));
        }
        replica.compact();
        replica
    })
}
