//! Making places, emptying them, and taking either back.

use super::Sequence;
use super::content::{Content, Size};
use super::find::{Direction, Found, Spot};
use super::leaf::Leaf;
use super::node::{Index, Node, NodeId};
use super::run::{Anchor, Depth, Place, Run};
use super::tip::Tip;
use crate::error::ensure;
use crate::{Error, ReplicaId};

/// Where a new place goes: in the flat order, and in Fugue's tree.
#[derive(Clone, Copy)]
pub(crate) struct Gap {
    spot: Spot,
    pub anchor: Anchor,
    depth: Depth,
    /// How many items come before it, if that is known.
    index: Option<usize>,
}

impl Gap {
    #[inline]
    fn new(spot: Spot, anchor: Anchor, parent: Depth) -> Self {
        Self { spot, anchor, depth: parent.below(anchor), index: None }
    }
}

const UNKNOWN_PLACE: &str = "a change names a place in a sequence that is not in its past";

impl<C: Content> Sequence<C> {
    /// The gap right after the first `index` items, before any emptied places there.
    #[inline]
    pub fn gap_at(&self, index: usize) -> Result<Gap, Error> {
        let Some(previous) = index.checked_sub(1) else {
            return Ok(self
                .first()
                .map_or(Gap::new(Spot::default(), Anchor::Start, Depth::default()), |first| {
                    Gap::new(first.spot, Anchor::Before(first.place()), first.depth())
                }));
        };
        let Some(left) = self.find_item(previous) else {
            return Err(Error::OutOfRange { index, len: self.len() });
        };
        Ok(Gap { index: Some(index), ..self.gap_after(&left) })
    }

    /// The gap right after a place, which may be empty.
    pub fn gap_behind(&self, place: Place) -> Result<Gap, Error> {
        self.find_place(place).map(|left| self.gap_after(&left)).ok_or_else(|| Error::invalid(UNKNOWN_PLACE))
    }

    /// A new place is the right child of the one before it, unless that has one. Then the next has no left child.
    #[inline]
    fn gap_after(&self, left: &Found<'_, C>) -> Gap {
        match self.successor(left).filter(|right| right.depth().right > left.depth().right) {
            Some(right) => Gap::new(left.gap_after(1), Anchor::Before(right.place()), right.depth()),
            None => Gap::new(left.gap_after(1), Anchor::After(left.place()), left.depth()),
        }
    }

    /// The gap for a place that was made elsewhere, among the siblings that were made concurrently.
    #[inline]
    pub fn gap_for(&self, anchor: Anchor, new: Place) -> Result<Gap, Error> {
        let find = |parent| self.find_place(parent).ok_or_else(|| Error::invalid(UNKNOWN_PLACE));
        let (spot, depth, next, direction) = match anchor {
            Anchor::Start => (Spot::default(), Depth::default(), self.first(), Direction::Forward),
            Anchor::After(parent) => {
                let parent = find(parent)?;
                (parent.gap_after(1), parent.depth(), self.successor(&parent), Direction::Forward)
            }
            Anchor::Before(parent) => {
                let parent = find(parent)?;
                // Inside a run, the place before it is its parent, so it has no left child.
                let previous =
                    (parent.spot.offset == 0).then(|| self.neighbour(&parent, Direction::Backward));
                (parent.spot, parent.depth(), previous.flatten(), Direction::Backward)
            }
        };
        let mut gap = Gap::new(spot, anchor, depth);
        self.pass_siblings(&mut gap, new, next, direction);
        Ok(gap)
    }

    /// Moves a gap away from its parent, past the subtree of each sibling that belongs between the two.
    #[inline]
    fn pass_siblings<'a>(
        &'a self,
        gap: &mut Gap,
        new: Place,
        mut next: Option<Found<'a, C>>,
        direction: Direction,
    ) {
        let forward = direction == Direction::Forward;
        let outward = |depth: Depth| if forward { depth.right } else { depth.left };
        // Whether the places at hand are the far half of such a sibling's subtree.
        let mut passing = false;
        while let Some(found) = next.take().filter(|found| outward(found.depth()) >= outward(gap.depth)) {
            // Only the parent's own run is entered in the middle, at a right child.
            if found.spot.offset > 0 || found.run().anchor == gap.anchor {
                if (found.place() < new) != forward {
                    break;
                }
                passing = true;
            } else if outward(found.depth()) == outward(gap.depth) {
                passing = false;
            }
            if passing {
                gap.spot = found.gap_after(if forward { found.rest() } else { 0 });
            }
            next = self.neighbour(&found, direction);
        }
    }

    /// Puts items in this author's next places, the first of them in the gap. Returns that place.
    #[inline]
    pub fn insert(&mut self, gap: Gap, author: ReplicaId, items: &C::Slice) -> Result<Place, Error> {
        let count = C::size(items).items;
        let (start, index) = (self.claim(author, count)?, gap.index.map(|index| index + count));
        let (mut gap, mut next, mut rest) = (gap, start, items);
        loop {
            let (chunk, later) = C::split(rest, C::boundary(rest, C::LEAF_UNITS / 2));
            let len = if C::units(chunk) == C::units(items) { count } else { C::size(chunk).items } as u32;
            let tip = self.put(gap, next, len, chunk);
            if C::units(later) == 0 {
                self.tip = tip.map(|tip| Tip { index, ..tip });
                return Ok(start);
            }
            gap = self.gap_for(Anchor::After(next.plus(len - 1)), next.plus(len))?;
            (next, rest) = (next.plus(len), later);
        }
    }

    /// Counts so many more places of an author, and returns the first.
    #[inline]
    pub(super) fn claim(&mut self, author: ReplicaId, places: usize) -> Result<Place, Error> {
        ensure(places > 0, "a change inserts nothing")?;
        let count = self.count_with(author, places)?;
        Ok(Place { author, number: self.counts.insert(author, count).unwrap_or(0) })
    }

    /// How many places an author will have made after so many more, if it may make them.
    #[inline]
    pub fn count_with(&self, author: ReplicaId, places: usize) -> Result<u32, Error> {
        let count =
            u32::try_from(places).ok().and_then(|places| places.checked_add(self.next_place(author).number));
        count
            .ok_or_else(|| Error::invalid("one identity can insert at most 2^32 - 1 items into one sequence"))
    }

    /// Makes a run of `len` places that hold `items`: one each, or none at all. They must fit in a leaf.
    /// Returns where it ends, unless that has moved.
    #[inline]
    pub(super) fn put(&mut self, gap: Gap, start: Place, len: u32, items: &C::Slice) -> Option<Tip> {
        let (Gap { spot, anchor, depth, .. }, mut tip) = (gap, None);
        let new = Run { start, len, anchor, depth, units: C::units(items) as u16, indexed: false };
        let has_split = self.edit_leaf(spot, |leaf, id, index| {
            let (run, unit) = leaf.insert(spot.run, spot.offset, new, items);
            if leaf.runs[run].start == start {
                index.enter(start, id);
            }
            let room = C::LEAF_UNITS.saturating_sub(C::units(&leaf.content));
            tip = Some(Tip { path: spot.path, run, unit, room, next: new.end(), index: None });
            C::size(items)
        });
        tip.filter(|_| !has_split)
    }

    /// Removes the items in a range that lies within the sequence. `removed` is shown each run of them:
    /// its first place, its length and its items.
    #[inline]
    pub fn remove_at(
        &mut self,
        range: std::ops::Range<usize>,
        mut removed: impl FnMut(Place, u32, &C::Slice),
    ) {
        let mut left = range.len();
        while left > 0
            && let Some(found) = self.find_item(range.start)
        {
            let (spot, len) = (found.spot, self.len());
            self.edit_leaf(spot, |leaf, _, _| leaf.empty((spot.run, spot.offset), left, &mut removed));
            left -= len - self.len();
        }
    }

    /// Empties `len` places with consecutive names. `removed` is shown each run of them that held items.
    #[inline]
    pub fn remove(
        &mut self,
        mut start: Place,
        mut len: u32,
        mut removed: impl FnMut(Place, u32, &C::Slice),
    ) -> Result<(), Error> {
        while len > 0 {
            let found = self.find_place(start).ok_or_else(|| Error::invalid(UNKNOWN_PLACE))?;
            let (spot, step) = (found.spot, found.rest().min(len));
            if found.run().is_visible() {
                self.edit_leaf(spot, |leaf, _, _| {
                    leaf.empty((spot.run, spot.offset), step as usize, &mut removed)
                });
            }
            (start, len) = (start.plus(step), len - step);
        }
        Ok(())
    }

    /// Puts items back in the places from `start` on. Those must be empty, and the items what one run once held.
    pub fn restore(&mut self, mut start: Place, mut items: &C::Slice) {
        while C::units(items) > 0
            && let Some(found) = self.find_place(start)
        {
            let (spot, len) = (found.spot, found.rest().min(C::size(items).items as u32));
            let (these, later) =
                C::split(items, C::units_of(items, len as usize).expect("they were counted"));
            self.edit_leaf(spot, |leaf, _, _| leaf.fill((spot.run, spot.offset), len, these));
            (start, items) = (start.plus(len), later);
        }
    }

    /// Drops an author's places from `first` on. No other place may hang from them.
    pub fn unmake(&mut self, first: Place) {
        let mut end = self.next_place(first.author);
        while end > first
            && let Some(last) = self.find_place(Place { number: end.number - 1, ..end })
        {
            let (spot, start) = (last.spot, last.run().start);
            end = start.max(first);
            self.edit_leaf(spot, |leaf, _, index| {
                index.strike(end);
                leaf.truncate(spot.run, end.number - start.number)
            });
        }
        self.counts.set(&{ first.author }, Some(end.number).filter(|&count| count > 0));
    }

    /// Returns whether a node was split.
    #[inline]
    fn edit_leaf(&mut self, spot: Spot, edit: impl FnOnce(&mut Leaf<C>, NodeId, &mut Index) -> Size) -> bool {
        let root = self.root.get_or_insert_with(|| self.index.adopt(Node::Leaf(Leaf::default())));
        let named = self.index.named;
        let (_, reshape) = root.edit(spot.path, &mut self.index, edit);
        if reshape {
            let sibling = root.split_off(&mut self.index);
            let halves = self.root.take().zip(sibling);
            self.root = halves.map(|halves| self.index.adopt(Node::Branch(vec![halves.0, halves.1])));
        }
        // A split moves leaves, and makes a node.
        let has_split = self.index.named != named;
        self.recent = spot.items_before.filter(|_| !has_split).map(|before| (spot.path, before));
        self.tip = None;
        has_split
    }
}
