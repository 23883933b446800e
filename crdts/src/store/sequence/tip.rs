//! A short cut for typing. Most insertions continue the one before, and only make its run longer.

use super::Sequence;
use super::content::Content;
use super::node::{Node, Path, unshared};
use super::run::{Anchor, Place};
use crate::ReplicaId;

/// The end of the last insertion, while nothing else has changed. Its last place has no child yet, so
/// whatever follows it at once hangs from it, with no sibling to be ordered against.
#[derive(Clone, Copy)]
pub(super) struct Tip {
    pub path: Path,
    /// The run that ends here, and where that is in the leaf's content.
    pub run: usize,
    pub unit: usize,
    /// How many more units the leaf can take.
    pub room: usize,
    /// The author's next place.
    pub next: Place,
    /// How many items come before it, if that is known.
    pub index: Option<usize>,
}

impl<C: Content> Sequence<C> {
    /// Inserts items at an index if that is where the author's last insertion ended, and they fit there.
    /// Returns their first place, which hangs from the one before it.
    #[inline]
    pub fn continue_at(&mut self, index: usize, author: ReplicaId, items: &C::Slice) -> Option<Place> {
        self.tip.as_ref().filter(|tip| tip.index == Some(index))?;
        self.extend_tip(author, items)
    }

    /// The same for an insertion that was made elsewhere.
    #[inline]
    pub fn continue_from(&mut self, anchor: Anchor, author: ReplicaId, items: &C::Slice) -> Option<Place> {
        self.tip.as_ref().filter(|tip| anchor == Anchor::After(tip.next.previous()))?;
        self.extend_tip(author, items)
    }

    #[inline]
    fn extend_tip(&mut self, author: ReplicaId, items: &C::Slice) -> Option<Place> {
        let fits =
            |tip: &&mut Tip| { tip.next.author } == author && (1..=tip.room).contains(&C::units(items));
        let (tip, size) = (self.tip.as_mut().filter(fits)?, C::size(items));
        let (start, len) = (tip.next, size.items as u32);
        let count = start.number.checked_add(len)?;
        let (mut subtree, mut path) = (self.root.as_mut()?, tip.path);
        let leaf = loop {
            subtree.size += size;
            match unshared(&mut subtree.node) {
                Node::Leaf(leaf) => break leaf,
                Node::Branch(children) => subtree = &mut children[path.step()],
            }
        };
        let run = &mut leaf.runs[tip.run];
        (run.len, run.units) = (run.len + len, run.units + size.units as u16);
        leaf.content.insert_at(tip.unit, items);
        (tip.unit, tip.room, tip.next.number) = (tip.unit + size.units, tip.room - size.units, count);
        tip.index = tip.index.map(|index| index + size.items);
        self.counts.insert(author, count);
        Some(start)
    }
}
