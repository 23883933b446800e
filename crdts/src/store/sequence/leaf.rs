//! A leaf of the tree: some neighbouring runs, and their items in one buffer.

use std::ops::Range;

use super::content::{Content, Size};
use super::run::{Place, Run};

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
        // An edit adds at most two runs before the leaf is split. Most sequences are short, so room comes in steps.
        const ROOMS: [usize; 4] = [1, 4, LEAF_RUNS / 2, LEAF_RUNS + 2];
        let len = self.runs.len();
        if len == self.runs.capacity() {
            self.runs.reserve_exact(ROOMS.iter().find(|&&room| room > len).map_or(1, |room| room - len));
        }
        self.runs.insert(index, run);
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

    /// Joins a run to the one before it, if they can be one.
    #[inline]
    fn rejoin(&mut self, index: usize) {
        if let Some([previous, run]) = self.runs.get_mut(index.wrapping_sub(1)..index + 1)
            && previous.absorb(run)
        {
            self.runs.remove(index);
        }
    }

    /// Puts a new run after the first `offset` places of another. Returns the run that then has its places, and
    /// where its items end in the content. A run that stays apart needs an entry in the index.
    #[inline]
    pub fn insert(&mut self, run: usize, offset: u32, new: Run, items: &C::Slice) -> (usize, usize) {
        let index = if self.runs.is_empty() { 0 } else { self.cut(run, offset) };
        let start = self.units_before(index);
        self.content.insert_at(start, items);
        let absorbed = self.runs[..index].last_mut().is_some_and(|previous| previous.absorb(&new));
        if !absorbed {
            self.insert_run(index, Run { indexed: true, ..new });
        }
        (index - usize::from(absorbed), start + C::units(items))
    }

    /// Removes `count` items from the first `offset` places of a run on, or as many as there are.
    /// `removed` is shown each run of them. Returns the gain.
    #[inline]
    pub fn empty(
        &mut self,
        (run, offset): (usize, u32),
        mut count: usize,
        mut removed: impl FnMut(Place, u32, &C::Slice),
    ) -> Size {
        let first = self.cut(run, offset);
        let mut end = first;
        while count > 0
            && let Some(items) = self.runs.get(end).map(Run::items)
        {
            end = if items > count { self.cut(end, count as u32) } else { end + 1 };
            count = count.saturating_sub(items);
        }
        let start = self.units_before(first);
        let mut units = start..start;
        for run in self.runs[first..end].iter_mut().filter(|run| run.is_visible()) {
            units = units.end..units.end + usize::from(std::mem::take(&mut run.units));
            removed(run.start, run.len, &self.content[units.clone()]);
        }
        let lost = C::size(&self.content[start..units.end]);
        self.content.remove_units(start..units.end);
        (first..=end).rev().for_each(|index| self.rejoin(index));
        Size::default() - lost
    }

    /// Puts items in `len` empty places of a run. Returns the gain.
    pub fn fill(&mut self, (run, offset): (usize, u32), len: u32, items: &C::Slice) -> Size {
        let index = self.cut(run, offset);
        self.cut(index, len);
        self.content.insert_at(self.units_before(index), items);
        self.runs[index].units = C::units(items) as u16;
        self.rejoin(index + 1);
        self.rejoin(index);
        C::size(items)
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
            // The place before is mostly in a run shortly before.
            let (earlier, later) = self.runs.split_at(index);
            if !indexed && !earlier.iter().rev().chain(later).any(|other| other.end() == start) {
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
