//! A leaf of the tree: some neighbouring runs, and their items in one buffer.

use std::ops::Range;

use super::content::{Content, Size};
use super::run::{Place, Run};
use crate::store::ord_map::insert_within;

/// The runs beyond which a leaf is split.
pub(super) const LEAF_RUNS: usize = 32;

#[derive(Clone, Default)]
pub(super) struct Leaf<C> {
    pub runs: Vec<Run>,
    pub content: C,
}

impl<C: Content> Leaf<C> {
    /// Where a run's items start in the content.
    #[inline]
    fn units_before(&self, run: usize) -> usize {
        self.runs[..run].iter().map(|run| usize::from(run.units)).sum()
    }

    #[inline]
    fn units_of(&self, run: usize) -> Range<usize> {
        let start = self.units_before(run);
        start..start + usize::from(self.runs[run].units)
    }

    #[inline]
    fn insert_run(&mut self, index: usize, run: Run) {
        // An edit adds at most two runs before the leaf is split.
        insert_within(&mut self.runs, index, run, LEAF_RUNS + 2);
    }

    /// Makes a run start after the first `offset` places of this one, and returns its index.
    #[inline]
    fn cut(&mut self, run: usize, offset: u32) -> usize {
        let Run { len, units, .. } = self.runs[run];
        if offset == 0 {
            return run;
        }
        if offset < len {
            let units = match u32::from(units) {
                0 => 0,
                units if units == len => offset as usize,
                _ => C::units_of(&self.content[self.units_of(run)], offset as usize)
                    .expect("a run has its items"),
            };
            let rest = self.runs[run].split_off(offset, units);
            self.insert_run(run + 1, rest);
        }
        run + 1
    }

    /// Makes a run of just these places of one, and returns its index.
    #[inline]
    fn isolate(&mut self, run: usize, offset: u32, len: u32) -> usize {
        let index = self.cut(run, offset);
        self.cut(index, len);
        index
    }

    /// Joins a run to the one before it, if they can be one.
    #[inline]
    fn rejoin(&mut self, index: usize) {
        if let Some([previous, run]) = self.runs.get_mut(index.wrapping_sub(1)..index + 1)
            && previous.absorb(run)
        {
            self.runs.remove(index);
        }
    }

    /// Puts a new run after the first `offset` places of another. Returns whether it needs an entry in the index.
    #[inline]
    pub fn insert(&mut self, run: usize, offset: u32, new: Run, items: &C::Slice) -> bool {
        let index = if self.runs.is_empty() { 0 } else { self.cut(run, offset) };
        self.content.insert_at(self.units_before(index), items);
        let absorbed = self.runs[..index].last_mut().is_some_and(|previous| previous.absorb(&new));
        if !absorbed {
            self.insert_run(index, Run { indexed: true, ..new });
        }
        !absorbed
    }

    /// Gives some places of a run these items, or none, and shows `replaced` what they held. Returns the gain.
    #[inline]
    pub fn replace(
        &mut self,
        (run, offset, len): (usize, u32, u32),
        items: Option<&C::Slice>,
        replaced: impl FnOnce(&C::Slice),
    ) -> Size {
        let index = self.isolate(run, offset, len);
        let units = self.units_of(index);
        let mut gain = Size::default() - C::size(&self.content[units.clone()]);
        replaced(&self.content[units.clone()]);
        self.content.remove_units(units.clone());
        self.runs[index].units = items.map_or(0, C::units) as u16;
        if let Some(items) = items {
            self.content.insert_at(units.start, items);
            gain += C::size(items);
        }
        self.rejoin(index + 1);
        self.rejoin(index);
        gain
    }

    /// Drops the places of a run from `offset` on, as if they had never been made. Returns the gain.
    pub fn truncate(&mut self, run: usize, offset: u32) -> Size {
        let index = self.cut(run, offset);
        let units = self.units_of(index);
        let lost = C::size(&self.content[units.clone()]);
        self.content.remove_units(units);
        self.runs.remove(index);
        self.rejoin(index);
        Size::default() - lost
    }

    #[inline]
    pub fn is_overfull(&self) -> bool {
        self.runs.len() > LEAF_RUNS || C::units(&self.content) > C::LEAF_UNITS
    }

    /// Gives up the second half of its content, if it has too much of that, or else of its runs.
    pub fn split_off(&mut self) -> Self {
        let units = C::units(&self.content);
        let index = if units > C::LEAF_UNITS {
            let half = C::size(&self.content[0..C::boundary(&self.content, units / 2)]).items;
            let (run, offset) = self.find_item(half);
            self.cut(run, offset)
        } else {
            self.runs.len() / 2
        };
        let moved = self.units_before(index)..units;
        let mut rest = Self { runs: self.runs.split_off(index), content: C::default() };
        rest.content.append(&self.content[moved.clone()]);
        self.content.remove_units(moved);
        rest
    }

    /// The run that holds the item with this index, and its offset there.
    #[inline]
    pub fn find_item(&self, mut index: usize) -> (usize, u32) {
        for (position, run) in self.runs.iter().enumerate() {
            match index.checked_sub(run.items()) {
                Some(rest) => index = rest,
                None => return (position, index as u32),
            }
        }
        unreachable!("a leaf holds the items that its parent counts")
    }

    #[inline]
    pub fn find_place(&self, place: Place) -> Option<(usize, u32)> {
        let mut runs = self.runs.iter().enumerate();
        runs.find_map(|(index, run)| Some((index, place.offset_from(run.start, run.len)?)))
    }

    /// Marks as indexed, and gives to `marked`, each run that is not yet and whose author's previous
    /// place is not in this leaf.
    pub fn mark_entries(&mut self, mut marked: impl FnMut(Place)) {
        for index in 0..self.runs.len() {
            let Run { start, indexed, .. } = self.runs[index];
            if !indexed && !self.runs.iter().any(|other| other.end() == start) {
                self.runs[index].indexed = true;
                marked(start);
            }
        }
    }

    /// The places that have an entry in the index.
    pub fn entries(&self) -> impl Iterator<Item = Place> {
        self.runs.iter().filter(|run| run.indexed).map(|run| run.start)
    }
}
