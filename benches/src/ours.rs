//! The cases on `abelian-crdts`. Updates produce their change, and log it.

use std::hint::black_box;

use abelian_crdts::{AddWinsSet, Change, Crdt, Map, MvRegister, PnCounter, Replica, ReplicaId, Snapshot};

use crate::measure::{heap_of, time_each};
use crate::workload::{BATCH, ELEMENTS, KEYS, grouped, keyed, numbers, one_per_key, overlapping, shuffled};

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

fn insertion(replica: &mut Replica<Set>, elements: &[u64]) -> Change<Set> {
    replica.update(|set| set.extend(elements.iter().copied()))
}

fn insert_all(replica: &mut Replica<Set>, elements: &[u64], batch: usize) -> Vec<Change<Set>> {
    elements.chunks(batch).map(|chunk| insertion(replica, chunk)).collect()
}

/// Makes each change and lets go of it, as a sender would.
fn make_all<T: Crdt>(changes: impl Iterator<Item = Change<T>>) {
    changes.for_each(|change| drop(black_box(change)));
}

pub(crate) fn set_end_to_end(batch: usize) -> f64 {
    let (mut sender, mut receiver, elements) = (replica(1), replica::<Set>(2), numbers(ELEMENTS));
    let each = time_each(ELEMENTS, || {
        for chunk in elements.chunks(batch) {
            let bytes = insertion(&mut sender, chunk).to_bytes().expect("a number can be stored");
            Change::from_bytes(&bytes).and_then(|change| receiver.receive(&change)).expect("valid bytes");
        }
    });
    assert_eq!(receiver.state().len(), ELEMENTS);
    each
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
    time_each(size, || make_all(elements.chunks(batch).map(|chunk| insertion(&mut replica, chunk))))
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
    time_each(size, || make_all(unwanted.chunks(batch).map(remove)))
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
fn logged_set() -> Replica<Set> {
    let mut replica = Replica::new();
    make_all(numbers(ELEMENTS).chunks(1).map(|chunk| insertion(&mut replica, chunk)));
    replica
}

fn compacted_set() -> Replica<Set> {
    let mut replica = logged_set();
    replica.compact();
    replica
}

pub(crate) fn set_save() -> f64 {
    let replica = logged_set();
    time_each(1, || replica.save().expect("a set can be saved"))
}

pub(crate) fn set_load() -> f64 {
    let bytes = logged_set().save().expect("a set can be saved");
    time_each(1, || Replica::<Set>::load(&bytes).expect("valid bytes"))
}

pub(crate) fn set_heap_bytes_with_log() -> f64 {
    heap_of(logged_set) / ELEMENTS as f64
}

pub(crate) fn set_heap_bytes() -> f64 {
    heap_of(compacted_set) / ELEMENTS as f64
}

pub(crate) fn set_encoded_bytes() -> f64 {
    compacted_set().save().expect("a set can be saved").len() as f64 / ELEMENTS as f64
}

fn update(replica: &mut Replica<Sets>, updates: &[(u64, u64)]) -> Change<Sets> {
    replica
        .update(|map| updates.iter().for_each(|&(key, element)| map.update(key, |set| set.insert(element))))
}

fn update_all(replica: &mut Replica<Sets>, updates: &[(u64, u64)]) -> Vec<Change<Sets>> {
    updates.chunks(BATCH).map(|chunk| update(replica, chunk)).collect()
}

pub(crate) fn map_update() -> f64 {
    let (mut replica, updates) = (replica(1), keyed());
    let each = time_each(ELEMENTS, || make_all(updates.chunks(1).map(|chunk| update(&mut replica, chunk))));
    assert!(replica.state().len() as u64 > KEYS * 9 / 10);
    each
}

/// One change for all that goes under a key, which is the largest batch that the peer's map has.
pub(crate) fn map_update_by_key() -> f64 {
    let (mut replica, groups) = (replica::<Sets>(1), grouped());
    let update = |(key, elements): &(u64, Vec<u64>)| {
        replica.update(|map| map.update(*key, |set| set.extend(elements.iter().copied())))
    };
    time_each(ELEMENTS, || make_all(groups.iter().map(update)))
}

/// For the peers whose transactions span keys. Each is `encoded` where the peer's is.
#[cfg_attr(not(feature = "documents"), expect(dead_code))]
pub(crate) fn map_transactions(encoded: bool) -> f64 {
    let (mut replica, updates) = (replica(1), keyed());
    time_each(ELEMENTS, || {
        for change in updates.chunks(BATCH).map(|chunk| update(&mut replica, chunk)) {
            black_box(encoded.then(|| change.to_bytes().expect("a number can be stored")));
        }
    })
}

fn diverged_maps() -> [Replica<Sets>; 2] {
    let changes = update_all(&mut replica(0), &one_per_key(0));
    [1, 2].map(|side| {
        let mut replica = replica(side);
        receive_all(&mut replica, &changes);
        update_all(&mut replica, &one_per_key(side));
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

pub(crate) fn register_write() -> f64 {
    let (mut replica, values) = (replica::<MvRegister<u64>>(1), numbers(ELEMENTS));
    time_each(ELEMENTS, || {
        make_all(values.iter().map(|&value| replica.update(|register| register.set(value))))
    })
}

pub(crate) fn counter_increment() -> f64 {
    let mut ours = replica::<PnCounter>(0);
    let increment = |replica: &mut Replica<PnCounter>| {
        replica.try_update(|counter| counter.increment(1)).expect("far from overflow")
    };
    receive_all(&mut ours, &Vec::from_iter((1..8).map(|other| increment(&mut replica(other)))));
    time_each(ELEMENTS, || make_all((0..ELEMENTS).map(|_| increment(&mut ours))))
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

#[derive(Clone, Debug, Default, PartialEq, Crdt)]
struct Product {
    name: MvRegister<String>,
    tags: Set,
    sold: PnCounter,
}

fn sell(replica: &mut Replica<Map<u64, Product>>, keys: &[u64]) {
    let change = replica.try_update(|products| {
        keys.iter().try_for_each(|&key| {
            products.update(key, |product| {
                product.name().set(key.to_string());
                product.tags().insert(key);
                product.sold().increment(1)
            })
        })
    });
    drop(change.expect("far from overflow"));
}

/// Nanoseconds to find the one key that has changed in a map of so many structs.
pub fn diff_of_one_key(count: usize) -> f64 {
    let (mut replica, keys) = (replica(1), numbers(count));
    sell(&mut replica, &keys);
    let mut snapshots = vec![replica.snapshot()];
    for key in keys.chunks(1).take(1_000) {
        sell(&mut replica, key);
        snapshots.push(replica.snapshot());
    }
    time_each(1_000, || assert!(snapshots.windows(2).all(|pair| pair[0].diff(&pair[1]).iter().count() == 1)))
}

/// A map that held so many structs with a counter, with the log compacted.
fn emptied_map(count: usize) -> Replica<Map<u64, Product>> {
    let mut replica = replica(1);
    sell(&mut replica, &numbers(count));
    let _ = replica.update(|products| products.clear());
    replica.compact();
    replica
}

/// The heap bytes for each removed key of an emptied map.
pub fn heap_of_emptied_map(count: usize) -> f64 {
    heap_of(|| emptied_map(count)) / count as f64
}

/// Nanoseconds for `iter().next()` on an emptied map.
pub fn first_of_emptied_map(count: usize) -> f64 {
    let replica = emptied_map(count);
    time_each(1_000, || assert!((0..1_000).all(|_| black_box(&replica).state().iter().next().is_none())))
}
