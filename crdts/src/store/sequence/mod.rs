//! A replicated sequence in the order of Fugue (Weidner and Kleppmann, 2023).
//!
//! Each item is put in a new *place*, which stays when the item is removed. The places form a tree: each is
//! a left or a right child of an earlier one, and siblings are ordered by their names. The sequence is that
//! tree in order: left children, the place itself, right children. So the order depends only on the set of
//! places, and a merge is their union.
//!
//! Fugue's tree is far too deep to walk. What is kept is its flat order, as runs in a counted B-tree.

mod align;
mod content;
mod edit;
mod find;
mod fork;
mod items;
mod leaf;
mod load;
mod node;
#[cfg(feature = "generated")]
mod order;
mod run;
mod splice;
mod stored;
#[cfg(test)]
mod tests;
mod tip;
mod trie;

use std::ops::{Bound, Range, RangeBounds};

use super::OrdMap;
use crate::error::ensure;
use crate::{Error, ReplicaId, Version};
pub(crate) use align::Aligned;
pub(crate) use content::{Content, Size};
pub(crate) use edit::Gap;
pub(crate) use fork::Handover;
use node::{Index, Path, Subtree};
pub use run::{Anchor, Place};
pub(crate) use stored::Layout;
use tip::Tip;

#[derive(Clone, Default)]
pub(crate) struct Sequence<C> {
    root: Option<Subtree<C>>,
    index: Index,
    /// How many places each author has made. They are numbered from 0.
    counts: OrdMap<ReplicaId, u32>,
    /// The leaf that was edited last, and how many items come before it, if that is known.
    recent: Option<(Path, usize)>,
    tip: Option<Tip>,
}

impl<C: Content> Sequence<C> {
    #[inline]
    pub fn size(&self) -> Size {
        self.root.as_ref().map(|root| root.size).unwrap_or_default()
    }

    /// How many items it holds.
    #[inline]
    pub fn len(&self) -> usize {
        self.size().items
    }

    /// The name of the next place that this author makes.
    #[inline]
    pub fn next_place(&self, author: ReplicaId) -> Place {
        Place { author, number: self.counts.get(&author).copied().unwrap_or(0) }
    }

    /// How many of the `len` places from `start` on exist here. They are the first of them.
    #[inline]
    pub fn known(&self, start: Place, len: u32) -> u32 {
        self.next_place(start.author).number.saturating_sub(start.number).min(len)
    }

    pub fn check_authors(&self, version: &Version) -> Result<(), Error> {
        ensure(
            self.counts.iter().all(|(author, _)| version.get(*author) > 0),
            "a sequence holds places of a replica that its version lacks",
        )
    }
}

/// A range of indices, if it lies within `len`.
#[inline]
pub(crate) fn checked_range(range: impl RangeBounds<usize>, len: usize) -> Result<Range<usize>, Error> {
    let start = match range.start_bound() {
        Bound::Included(&start) => start,
        Bound::Excluded(&start) => start.saturating_add(1),
        Bound::Unbounded => 0,
    };
    let end = match range.end_bound() {
        Bound::Included(&end) => end.saturating_add(1),
        Bound::Excluded(&end) => end,
        Bound::Unbounded => len,
    };
    match (start, end) {
        (index, _) | (_, index) if index > len => Err(Error::OutOfRange { index, len }),
        _ if start > end => Err(Error::OutOfRange { index: start, len: end }),
        _ => Ok(start..end),
    }
}
