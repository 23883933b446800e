//! Building a sequence from its stored form, in O(n log n) for n runs.
//!
//! The order is worked out from Fugue's tree, so no input can give one that the places do not imply.

use super::Sequence;
use super::content::Content;
use super::leaf::{LEAF_RUNS, Leaf};
use super::node::{FANOUT, Index, Node};
use super::run::{Anchor, Depth, Place, Run};
use super::stored::{DAMAGED, Layout, Unpacked};
use crate::Error;
use crate::error::ensure;
use crate::store::OrdMap;
use crate::store::ord_map::even_groups;

/// A part of a chain such that left children hang only from its first place, and right ones from its last.
struct Segment {
    /// Its depth and units are not known yet.
    run: Run,
    visible: bool,
    /// Its first left child, its first right child, and its next sibling on the same side.
    left: Link,
    right: Link,
    sibling: Link,
}

type Link = Option<u32>;

impl<C: Content> Sequence<C> {
    /// The sequence with these places, of which those that are not emptied hold these items, in order.
    pub fn from_layout(layout: &Layout, items: &C::Slice) -> Result<Self, Error> {
        let unpacked = layout.unpack()?;
        let mut segments = segments(&unpacked);
        let first = link(&mut segments).ok_or(Error::invalid(DAMAGED))?;
        let mut leaves = Leaves::<C> { leaves: Vec::new(), items };
        let mut reached = 0;
        in_order(&segments, first, |run, visible| {
            reached += 1;
            leaves
                .push(run, visible)
                .ok_or_else(|| Error::invalid("a sequence has fewer items than places for them"))
        })?;
        // What the root does not reach hangs in a circle.
        ensure(reached == segments.len(), DAMAGED)?;
        ensure(C::units(leaves.items) == 0, "a sequence has more items than places for them")?;
        Ok(Self::from_leaves(leaves.leaves, OrdMap::from_sorted(unpacked.counts)))
    }

    fn from_leaves(leaves: Vec<Leaf<C>>, counts: OrdMap<crate::ReplicaId, u32>) -> Self {
        let mut index = Index::default();
        let mut level: Vec<_> = leaves.into_iter().map(|leaf| index.adopt_leaf(leaf)).collect();
        while level.len() > 1 {
            level = even_groups(level, FANOUT).map(|children| index.adopt(Node::Branch(children))).collect();
        }
        Self { root: level.pop(), index, counts, recent: None, tip: None }
    }
}

/// Cuts the chains wherever a child hangs from them, and where emptied places start or end.
fn segments(Unpacked { chains, removed, .. }: &Unpacked) -> Vec<Segment> {
    let mut cuts: Vec<Place> = Vec::with_capacity(chains.len() + 2 * removed.len());
    cuts.extend(chains.iter().filter_map(|chain| match chain.anchor {
        Anchor::Start => None,
        Anchor::After(parent) => Some(parent.plus(1)),
        Anchor::Before(parent) => Some(parent),
    }));
    cuts.extend(removed.iter().flat_map(|&(start, end)| [start, end]));
    cuts.sort_unstable();
    let mut segments = Vec::with_capacity(chains.len() + cuts.len());
    let (mut cuts, mut removed) = (cuts.into_iter().peekable(), removed.iter().peekable());
    for chain in chains {
        let (mut start, mut anchor, end) = (chain.start, chain.anchor, chain.start.plus(chain.len));
        while start < end {
            while cuts.next_if(|cut| *cut <= start).is_some() {}
            while removed.next_if(|(_, end)| *end <= start).is_some() {}
            let len = cuts.peek().map_or(end, |cut| end.min(*cut)).number - start.number;
            let run = Run { start, len, anchor, depth: Depth::default(), units: 0, indexed: false };
            let visible = removed.peek().is_none_or(|(first, _)| start < *first);
            segments.push(Segment { run, visible, left: None, right: None, sibling: None });
            (start, anchor) = (run.end(), Anchor::After(run.last()));
        }
    }
    segments
}

/// Links each segment to its parent, and returns the root's first child. Fails if a parent is missing.
fn link(segments: &mut [Segment]) -> Option<Link> {
    let starts: Vec<Place> = segments.iter().map(|segment| segment.run.start).collect();
    let mut first = None;
    // Last first, so that siblings end up in the order of their names.
    for index in (0..segments.len()).rev() {
        let anchor = segments[index].run.anchor;
        let head = match anchor {
            Anchor::Start => &mut first,
            Anchor::After(place) | Anchor::Before(place) => {
                let continues = index > 0 && segments[index - 1].run.last() == place;
                let after = if continues { index } else { starts.partition_point(|start| *start <= place) };
                let parent = &mut segments[after.checked_sub(1)?];
                place.offset_from(parent.run.start, parent.run.len)?;
                if anchor == Anchor::After(place) { &mut parent.right } else { &mut parent.left }
            }
        };
        segments[index].sibling = head.replace(u32::try_from(index).ok()?);
    }
    Some(first)
}

/// Visits the segments in the order of the sequence. The stack is on the heap, as the tree can be very deep.
fn in_order(
    segments: &[Segment],
    first: Link,
    mut visit: impl FnMut(Run, bool) -> Result<(), Error>,
) -> Result<(), Error> {
    enum Step {
        /// Its subtree, and then those of its later siblings. The depth is its parent's.
        Enter(u32, Depth),
        Visit(u32, Depth),
    }
    let mut steps = Vec::from_iter(first.map(|first| Step::Enter(first, Depth::default())));
    while let Some(step) = steps.pop() {
        match step {
            Step::Enter(index, parent) => {
                let segment = &segments[index as usize];
                let depth = parent.below(segment.run.anchor);
                steps.extend(segment.sibling.map(|sibling| Step::Enter(sibling, parent)));
                steps.push(Step::Visit(index, depth));
                steps.extend(segment.left.map(|child| Step::Enter(child, depth)));
            }
            Step::Visit(index, depth) => {
                let segment = &segments[index as usize];
                let run = Run { depth, ..segment.run };
                steps.extend(segment.right.map(|child| Step::Enter(child, run.depth_at(run.len - 1))));
                visit(run, segment.visible)?;
            }
        }
    }
    Ok(())
}

/// Fills leaves with runs, and deals the items out to them.
struct Leaves<'a, C: Content> {
    leaves: Vec<Leaf<C>>,
    items: &'a C::Slice,
}

impl<C: Content> Leaves<'_, C> {
    fn push(&mut self, mut run: Run, visible: bool) -> Option<()> {
        // An item takes up to four units, so this many fill at most half of a leaf.
        let most = (C::LEAF_UNITS / 8) as u32;
        loop {
            let rest = (visible && run.len > most).then(|| run.split_off(most, 0));
            let units = if visible { C::units_of(self.items, run.len as usize)? } else { 0 };
            let has_room = |leaf: &Leaf<C>| {
                leaf.runs.len() < LEAF_RUNS && C::units(&leaf.content) + units <= C::LEAF_UNITS
            };
            if !self.leaves.last().is_some_and(has_room) {
                self.leaves.push(Leaf::default());
            }
            let (leaf, (items, later)) = (self.leaves.last_mut()?, C::split(self.items, units));
            (run.units, self.items) = (units as u16, later);
            leaf.content.append(items);
            if !leaf.runs.last_mut().is_some_and(|previous| previous.absorb(&run)) {
                leaf.runs.push(run);
            }
            let Some(rest) = rest else { return Some(()) };
            run = rest;
        }
    }
}
