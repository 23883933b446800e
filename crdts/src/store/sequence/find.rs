//! Finding a position in the tree: by index, by name, or next to another.

use super::Sequence;
use super::content::{Content, Size};
use super::leaf::Leaf;
use super::node::{Node, Path, Subtree};
use super::run::{Depth, Place, Run};

/// A place in the tree as it is now. Where it stands for a gap, that is after `offset` places of the run.
#[derive(Clone, Copy, Default)]
pub(super) struct Spot {
    pub path: Path,
    pub run: usize,
    pub offset: u32,
    /// How many items come before its leaf, if that is known.
    pub items_before: Option<usize>,
}

/// A spot, with its leaf.
pub(super) struct Found<'a, C> {
    pub spot: Spot,
    pub leaf: &'a Leaf<C>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    Forward,
    Backward,
}

impl Direction {
    #[inline]
    fn step(self, index: usize) -> usize {
        if self == Self::Forward { index + 1 } else { index.wrapping_sub(1) }
    }

    /// The index at which one enters a list of this length.
    fn entrance(self, len: usize) -> usize {
        if self == Self::Forward { 0 } else { len - 1 }
    }
}

impl<'a, C> Found<'a, C> {
    #[inline]
    pub fn run(&self) -> &'a Run {
        &self.leaf.runs[self.spot.run]
    }

    #[inline]
    pub fn place(&self) -> Place {
        self.run().start.plus(self.spot.offset)
    }

    #[inline]
    pub fn depth(&self) -> Depth {
        self.run().depth_at(self.spot.offset)
    }

    /// How many places of the run there are from this one on.
    #[inline]
    pub fn rest(&self) -> u32 {
        self.run().len - self.spot.offset
    }

    /// The gap after so many places from this one on.
    #[inline]
    pub fn gap_after(&self, count: u32) -> Spot {
        Spot { offset: self.spot.offset + count, ..self.spot }
    }
}

impl<C: Content> Subtree<C> {
    /// Goes down to a leaf, by the child that `choose` picks at each level from `level` on.
    #[inline]
    fn descend(
        &self,
        path: &mut Path,
        mut level: usize,
        mut choose: impl FnMut(&[Self]) -> Option<usize>,
    ) -> Option<&Leaf<C>> {
        let mut subtree = self;
        loop {
            match &*subtree.node {
                Node::Leaf(leaf) => return Some(leaf),
                Node::Branch(children) => {
                    let position = choose(children)?;
                    path.turn(level, position);
                    (subtree, level) = (&children[position], level + 1);
                }
            }
        }
    }

    /// The start of its first run, or of its last.
    fn enter(&self, mut path: Path, level: usize, direction: Direction) -> Option<Found<'_, C>> {
        let leaf = self.descend(&mut path, level, |children| Some(direction.entrance(children.len())))?;
        Some(Found {
            spot: Spot { path, run: direction.entrance(leaf.runs.len()), offset: 0, items_before: None },
            leaf,
        })
    }
}

impl<C: Content> Sequence<C> {
    /// The first place, whether it holds an item or not.
    pub(super) fn first(&self) -> Option<Found<'_, C>> {
        self.root.as_ref()?.enter(Path::default(), 0, Direction::Forward)
    }

    /// The place of the item with this index.
    #[inline]
    pub(super) fn find_item(&self, index: usize) -> Option<Found<'_, C>> {
        let root = self.root.as_ref().filter(|root| index < root.size.items)?;
        let (path, before, leaf) = self.recent_leaf(root, index).or_else(|| {
            let (mut path, mut before) = (Path::default(), 0);
            let leaf = root.descend(&mut path, 0, |children| {
                children.iter().position(|child| {
                    let inside = index < before + child.size.items;
                    before += if inside { 0 } else { child.size.items };
                    inside
                })
            })?;
            Some((path, before, leaf))
        })?;
        let (run, offset) = leaf.find_item(index - before);
        Some(Found { spot: Spot { path, run, offset, items_before: Some(before) }, leaf })
    }

    /// The leaf of the last edit, if it holds the item with this index, as it mostly does while someone types.
    #[inline]
    fn recent_leaf<'a>(&self, root: &'a Subtree<C>, index: usize) -> Option<(Path, usize, &'a Leaf<C>)> {
        let ((path, before), mut subtree) = (self.recent?, root);
        let mut rest = path;
        while let Node::Branch(children) = &*subtree.node {
            subtree = &children[rest.step()];
        }
        (index.checked_sub(before)? < subtree.size.items).then_some((path, before, subtree.leaf()?))
    }

    /// The content of the leaf in which an offset lies, and the size of all that is before that leaf.
    pub fn chunk_at(&self, offset: usize, unit: impl Fn(Size) -> usize) -> Option<(Size, &C::Slice)> {
        let mut before = Size::default();
        let root = self.root.as_ref().filter(|root| offset < unit(root.size))?;
        let leaf = root.descend(&mut Path::default(), 0, |children| {
            children.iter().position(|child| {
                let inside = offset < unit(before + child.size);
                if !inside {
                    before += child.size;
                }
                inside
            })
        })?;
        Some((before, &leaf.content))
    }

    #[inline]
    pub(super) fn find_place(&self, place: Place) -> Option<Found<'_, C>> {
        let root = self.root.as_ref()?;
        let (mut ancestors, mut count) = ([0; Path::LEVELS], 0);
        let mut id = self.index.leaf_of(place)?;
        while id != root.id {
            ancestors[count] = id;
            count += 1;
            id = self.index.parents.at_most(id)?;
        }
        let (mut wanted, mut path) = (ancestors[..count].iter().rev(), Path::default());
        let leaf = root.descend(&mut path, 0, |children| {
            let id = *wanted.next()?;
            children.iter().position(|child| child.id == id)
        })?;
        let (run, offset) = leaf.find_place(place)?;
        Some(Found { spot: Spot { path, run, offset, items_before: None }, leaf })
    }

    /// The start of the next run, or of the previous one.
    #[inline]
    pub(super) fn neighbour<'a>(&'a self, from: &Found<'a, C>, direction: Direction) -> Option<Found<'a, C>> {
        let run = direction.step(from.spot.run);
        if run < from.leaf.runs.len() {
            return Some(Found { spot: Spot { run, offset: 0, ..from.spot }, leaf: from.leaf });
        }
        // The lowest branch on the path that has a child further on.
        let (mut path, mut turn) = (from.spot.path, None);
        for (level, (children, taken)) in self.branches(path).enumerate() {
            let position = direction.step(taken);
            turn = children.get(position).map(|child| (level, position, child)).or(turn);
        }
        let (level, position, child) = turn?;
        path.turn(level, position);
        child.enter(path, level + 1, direction)
    }

    /// The place after this one.
    #[inline]
    pub(super) fn successor<'a>(&'a self, from: &Found<'a, C>) -> Option<Found<'a, C>> {
        if from.rest() > 1 {
            return Some(Found { spot: from.gap_after(1), leaf: from.leaf });
        }
        self.neighbour(from, Direction::Forward)
    }

    /// The children of each branch on a path, and which of them it takes.
    fn branches(&self, mut path: Path) -> impl Iterator<Item = (&[Subtree<C>], usize)> {
        let mut subtree = self.root.as_ref();
        std::iter::from_fn(move || {
            let Node::Branch(children) = &*subtree?.node else { return None };
            let taken = path.step();
            subtree = children.get(taken);
            Some((&children[..], taken))
        })
    }

    /// How many items come before a place, and whether it holds one itself.
    pub fn rank(&self, place: Place) -> Option<(usize, bool)> {
        let found = self.find_place(place)?;
        let Spot { path, run, offset, .. } = found.spot;
        let above = self
            .branches(path)
            .flat_map(|(children, taken)| &children[..taken])
            .map(|child| child.size.items);
        let beside = found.leaf.runs[..run].iter().map(Run::items);
        Some((
            above.chain(beside).sum::<usize>() + found.run().items().min(offset as usize),
            found.run().is_visible(),
        ))
    }

    /// The place of the item with this index.
    pub fn place_at(&self, index: usize) -> Option<Place> {
        self.find_item(index).map(|found| found.place())
    }

    /// The items from one index up to another, a leaf at a time.
    pub fn chunks(&self, mut range: std::ops::Range<usize>) -> impl Iterator<Item = &C::Slice> {
        std::iter::from_fn(move || {
            let (before, chunk) =
                self.chunk_at(range.start, |size| size.items).filter(|_| !range.is_empty())?;
            let (_, chunk) = C::split(chunk, C::units_of(chunk, range.start - before.items)?);
            let (chunk, _) = C::split(chunk, C::units_of(chunk, range.len()).unwrap_or(C::units(chunk)));
            range.start += C::size(chunk).items;
            Some(chunk)
        })
    }
}
