//! The library beside its peers. Each case does the same work on every side, through public APIs.

pub mod commands;
#[cfg(feature = "documents")]
mod documents;
mod floor;
pub mod measure;
pub mod ours;
pub mod table;
pub mod text;
mod theirs;
pub mod workload;

use workload::{BATCH, ELEMENTS};

/// Sets a case up, runs it once, and returns what it measured. Lower is better.
pub type Run = fn() -> f64;

/// One row of the comparison.
pub struct Case {
    /// Where a name ends in `_single`, both sides send each update alone. In other rows of updates, both batch.
    pub name: &'static str,
    /// `"ns"` or `"bytes"`, for one operation or element.
    pub unit: &'static str,
    /// This library.
    pub ours: Run,
    /// The crate `crdts`, unless the name says otherwise.
    pub peer: Run,
    /// The collection of std that does the same with no replication.
    pub floor: Option<Run>,
}

/// Every row of the comparison.
#[rustfmt::skip]
pub fn cases() -> Vec<Case> {
    let time = |name, ours, peer, floor| Case { name, unit: "ns", ours, peer, floor };
    let size = |name, ours, peer, floor| Case { name, unit: "bytes", ours, peer, floor };
    vec![
        time("set_end_to_end_single", || ours::set_end_to_end(1), || theirs::set_end_to_end(1), None),
        time("set_end_to_end", || ours::set_end_to_end(BATCH), || theirs::set_end_to_end(BATCH), None),
        time("set_insert_single", || ours::set_insert(ELEMENTS, 1, 1), || theirs::set_insert(1, 1), Some(|| floor::set_insert(ELEMENTS))),
        time("set_insert", || ours::set_insert(ELEMENTS, 1, BATCH), || theirs::set_insert(1, BATCH), None),
        time("set_apply_single", || ours::set_apply(ELEMENTS, 1), || theirs::set_apply(1), None),
        time("set_apply", || ours::set_apply(ELEMENTS, BATCH), || theirs::set_apply(BATCH), None),
        time("set_apply_bare_imbl", floor::imbl_insert, || theirs::set_apply(BATCH), None),
        time("set_remove_single", || ours::set_remove(ELEMENTS, 1), || theirs::set_remove(1), Some(|| floor::set_remove(ELEMENTS))),
        time("set_remove", || ours::set_remove(ELEMENTS, BATCH), || theirs::set_remove(BATCH), None),
        time("set_contains", || ours::set_contains(ELEMENTS, 1), || theirs::set_contains(1), Some(|| floor::set_contains(ELEMENTS))),
        time("set_insert_64_replicas_single", || ours::set_insert(ELEMENTS, 64, 1), || theirs::set_insert(64, 1), None),
        time("set_insert_64_replicas", || ours::set_insert(ELEMENTS, 64, BATCH), || theirs::set_insert(64, BATCH), None),
        time("set_contains_64_replicas", || ours::set_contains(ELEMENTS, 64), || theirs::set_contains(64), None),
        time("set_merge_half_overlap", || ours::set_merge(ELEMENTS / 2), || theirs::set_merge(ELEMENTS / 2), Some(|| floor::set_merge(ELEMENTS / 2))),
        time("set_merge_10_differ", || ours::set_merge(5), || theirs::set_merge(5), Some(|| floor::set_merge(5))),
        time("set_merge_10_differ_shared", ours::set_merge_shared, || theirs::set_merge(5), None),
        time("set_snapshot", ours::set_snapshot, theirs::set_snapshot, Some(floor::set_snapshot)),
        time("set_save", ours::set_save, theirs::set_save, None),
        time("set_load", ours::set_load, theirs::set_load, None),
        size("set_heap_bytes_with_log", ours::set_heap_bytes_with_log, theirs::set_heap_bytes, None),
        size("set_heap_bytes", ours::set_heap_bytes, theirs::set_heap_bytes, Some(floor::set_heap_bytes)),
        size("set_encoded_bytes", ours::set_encoded_bytes, theirs::set_encoded_bytes, Some(floor::set_encoded_bytes)),
        time("map_update_single", ours::map_update, theirs::map_update, Some(floor::map_update)),
        time("map_update", ours::map_update_by_key, theirs::map_update_by_key, None),
        time("map_merge", ours::map_merge, theirs::map_merge, None),
        time("register_write_single", ours::register_write, theirs::register_write, None),
        time("counter_increment_single", ours::counter_increment, theirs::counter_increment, None),
        #[cfg(feature = "documents")]
        time("map_update_yrs", || ours::map_transactions(true), documents::yrs_update, None),
        #[cfg(feature = "documents")]
        time("map_merge_yrs", ours::map_merge_from_bytes, documents::yrs_merge, None),
        #[cfg(feature = "documents")]
        time("map_update_automerge", || ours::map_transactions(false), documents::automerge_update, None),
        #[cfg(feature = "documents")]
        time("map_merge_automerge", ours::map_merge, documents::automerge_merge, None),
    ]
}

/// The cases that are run at two sizes, each with its floor.
pub fn scaling_cases() -> [(&'static str, Scaled, Scaled); 4] {
    [
        ("set_insert", |size| ours::set_insert(size, 1, BATCH), floor::set_insert),
        ("set_apply", |size| ours::set_apply(size, BATCH), floor::set_insert),
        ("set_contains", |size| ours::set_contains(size, 1), floor::set_contains),
        ("set_remove", |size| ours::set_remove(size, BATCH), floor::set_remove),
    ]
}

/// A [`Run`] on a set of the given size.
pub type Scaled = fn(usize) -> f64;
