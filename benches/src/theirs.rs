//! The cases on the crate `crdts`. An update builds its operation and applies it. That consumes it,
//! and the copy that a sender would need is not charged.

use std::hint::black_box;

use peer::{CmRDT, CvRDT, MVReg, Map, Orswot, PNCounter};

use crate::measure::{heap_of, time_each};
use crate::workload::{ELEMENTS, grouped, keyed, numbers, one_per_key, overlapping, shuffled};

type Set = Orswot<u64, u64>;
type Sets = Map<u64, Set, u64>;

fn insertion(set: &Set, elements: &[u64], actor: u64) -> <Set as CmRDT>::Op {
    set.add_all(elements.iter().copied(), set.read_ctx().derive_add_ctx(actor))
}

fn insert_all(set: &mut Set, elements: &[u64], actor: u64) {
    elements.chunks(1).for_each(|chunk| set.apply(insertion(set, chunk, actor)));
}

fn filled(elements: &[u64], authors: usize) -> Set {
    let mut set = Set::new();
    for (actor, share) in (1..).zip(elements.chunks(elements.len().div_ceil(authors))) {
        insert_all(&mut set, share, actor);
    }
    set
}

pub fn set_end_to_end(batch: usize) -> f64 {
    let (mut sender, mut receiver, elements) = (Set::new(), Set::new(), numbers(ELEMENTS));
    let each = time_each(ELEMENTS, || {
        for chunk in elements.chunks(batch) {
            let op = insertion(&sender, chunk, 1);
            let bytes = postcard::to_allocvec(&op).expect("an operation can be encoded");
            sender.apply(op);
            receiver.apply(postcard::from_bytes(&bytes).expect("valid bytes"));
        }
    });
    assert_eq!(receiver.iter().count(), ELEMENTS);
    each
}

pub fn set_insert(replicas: usize, batch: usize) -> f64 {
    let (mut set, elements) = (filled(&Vec::from_iter(0..replicas as u64), replicas), numbers(ELEMENTS));
    time_each(ELEMENTS, || elements.chunks(batch).for_each(|chunk| set.apply(insertion(&set, chunk, 1))))
}

pub fn set_apply(batch: usize) -> f64 {
    let (mut sender, mut receiver) = (Set::new(), Set::new());
    let send = |chunk| {
        let op = insertion(&sender, chunk, 1);
        sender.apply(op.clone());
        op
    };
    let ops: Vec<_> = numbers(ELEMENTS).chunks(batch).map(send).collect();
    time_each(ELEMENTS, || ops.into_iter().for_each(|op| receiver.apply(op)))
}

pub fn set_contains(replicas: usize) -> f64 {
    let (set, wanted) = (filled(&numbers(ELEMENTS), replicas), shuffled(ELEMENTS));
    time_each(ELEMENTS, || assert!(wanted.iter().all(|element| set.contains(element).val)))
}

pub fn set_remove(batch: usize) -> f64 {
    let (mut set, unwanted) = (filled(&numbers(ELEMENTS), 1), shuffled(ELEMENTS));
    let remove = |chunk: &[u64]| set.apply(set.rm_all(chunk.iter().copied(), set.read_ctx().derive_rm_ctx()));
    let each = time_each(ELEMENTS, || unwanted.chunks(batch).for_each(remove));
    assert_eq!(set.iter().count(), 0);
    each
}

fn time_merge<T: CvRDT>([mut ours, theirs]: [T; 2]) -> f64 {
    time_each(1, || ours.merge(theirs))
}

pub fn set_merge(own: usize) -> f64 {
    let (common, sides) = overlapping(own);
    time_merge([2, 3].map(|actor| {
        let mut set = filled(&common, 1);
        insert_all(&mut set, &sides[actor as usize - 2], actor);
        set
    }))
}

pub fn set_snapshot() -> f64 {
    let set = filled(&numbers(ELEMENTS), 1);
    time_each(1, || set.clone())
}

pub fn set_save() -> f64 {
    let set = filled(&numbers(ELEMENTS), 1);
    time_each(1, || postcard::to_allocvec(&set).expect("a set can be encoded"))
}

pub fn set_load() -> f64 {
    let bytes = postcard::to_allocvec(&filled(&numbers(ELEMENTS), 1)).expect("a set can be encoded");
    time_each(1, || postcard::from_bytes::<Set>(&bytes).expect("valid bytes"))
}

pub fn set_heap_bytes() -> f64 {
    heap_of(|| filled(&numbers(ELEMENTS), 1)) / ELEMENTS as f64
}

/// The actor takes one byte here, where our identity is a random 64-bit number.
pub fn set_encoded_bytes() -> f64 {
    let bytes = postcard::to_allocvec(&filled(&numbers(ELEMENTS), 1)).expect("a set can be encoded");
    bytes.len() as f64 / ELEMENTS as f64
}

fn update_all(map: &mut Sets, updates: &[(u64, u64)], actor: u64) {
    for &(key, element) in updates {
        map.apply(
            map.update(key, map.read_ctx().derive_add_ctx(actor), |set, context| set.add(element, context)),
        );
    }
}

pub fn map_update() -> f64 {
    let (mut map, updates) = (Sets::new(), keyed());
    time_each(ELEMENTS, || update_all(&mut map, &updates, 1))
}

pub fn map_update_by_key() -> f64 {
    let (mut map, groups) = (Sets::new(), grouped());
    time_each(ELEMENTS, || {
        for (key, elements) in &groups {
            let context = map.read_ctx().derive_add_ctx(1);
            map.apply(
                map.update(*key, context, |set, context| set.add_all(elements.iter().copied(), context)),
            );
        }
    })
}

pub fn map_merge() -> f64 {
    time_merge([1, 2].map(|side| {
        let mut map = Sets::new();
        update_all(&mut map, &one_per_key(0), 0);
        update_all(&mut map, &one_per_key(side), side);
        map
    }))
}

pub fn register_write() -> f64 {
    let (mut register, values) = (MVReg::<u64, u64>::new(), numbers(ELEMENTS));
    let write = |&value: &u64| register.apply(register.write(value, register.read_ctx().derive_add_ctx(1)));
    time_each(ELEMENTS, || values.iter().for_each(write))
}

pub fn counter_increment() -> f64 {
    let mut counter = PNCounter::<u64>::new();
    let mut increment = |actor| {
        let counter = black_box(&mut counter);
        counter.apply(counter.inc(actor));
    };
    (0..8).for_each(&mut increment);
    // The actors take turns: the cost depends on where the actor comes in a linear search.
    time_each(ELEMENTS, || (0..ELEMENTS as u64).for_each(|turn| increment(turn * 8 / ELEMENTS as u64)))
}
