//! The cases on plain ordered collections, with no replication.

use std::collections::{BTreeMap, BTreeSet};

use crate::measure::{heap_of, time_each};
use crate::workload::{ELEMENTS, keyed, numbers, overlapping, shuffled};

/// By single insertions, as the others are; `collect` would sort first.
fn filled(elements: &[u64]) -> BTreeSet<u64> {
    let mut set = BTreeSet::new();
    set.extend(elements);
    set
}

pub fn set_insert(size: usize) -> f64 {
    let elements = numbers(size);
    time_each(size, || filled(&elements))
}

/// Why the library has a tree of its own: imbl's alone, with a value as large as a change's id.
pub fn imbl_insert() -> f64 {
    let (mut tree, elements) = (im::OrdMap::<u64, [u64; 2]>::new(), numbers(ELEMENTS));
    time_each(ELEMENTS, || assert!(elements.iter().all(|&element| tree.insert(element, [1, 1]).is_none())))
}

pub fn set_contains(size: usize) -> f64 {
    let (set, wanted) = (filled(&numbers(size)), shuffled(size));
    time_each(size, || assert!(wanted.iter().all(|element| set.contains(element))))
}

pub fn set_remove(size: usize) -> f64 {
    let (mut set, unwanted) = (filled(&numbers(size)), shuffled(size));
    time_each(size, || assert!(unwanted.iter().all(|element| set.remove(element))))
}

pub fn set_merge(own: usize) -> f64 {
    let (common, sides) = overlapping(own);
    let [mut ours, mut theirs] = sides.map(|side| filled(&[&common[..], &side].concat()));
    time_each(1, || ours.append(&mut theirs))
}

pub fn set_snapshot() -> f64 {
    let set = filled(&numbers(ELEMENTS));
    time_each(1, || set.clone())
}

pub fn set_heap_bytes() -> f64 {
    heap_of(|| filled(&numbers(ELEMENTS))) / ELEMENTS as f64
}

pub fn set_encoded_bytes() -> f64 {
    let bytes = postcard::to_allocvec(&filled(&numbers(ELEMENTS))).expect("a set can be encoded");
    bytes.len() as f64 / ELEMENTS as f64
}

pub fn map_update() -> f64 {
    let (mut map, updates) = (BTreeMap::<u64, BTreeSet<u64>>::new(), keyed());
    time_each(ELEMENTS, || {
        assert!(updates.iter().all(|&(key, element)| map.entry(key).or_default().insert(element)))
    })
}
