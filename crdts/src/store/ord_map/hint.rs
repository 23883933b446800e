//! Finding the places of many keys at once.
//!
//! Each step of one search waits for the step before. Those of different keys do not, so taking a step for
//! each of many keys in turn keeps the processor busy, and finds each place in a third of the time.

use std::array::from_fn;
use std::hint::select_unpredictable;

use super::OrdMap;
use super::node::Node;

/// How many keys are looked up together.
const GROUP: usize = 20;
/// For fewer keys than this, or a smaller map, it does not pay.
const FEWEST: usize = 6;
const SMALLEST_MAP: usize = 256;

/// A guess at the way to a key: a byte for each level from the root down, which is one more than the
/// index to take there. Writes move entries, so each index is checked before it is used.
#[derive(Clone, Copy)]
pub(crate) struct Hint(u64);

impl Hint {
    pub const NONE: Self = Self(0);

    /// The index for the next level.
    #[inline]
    pub(super) fn next_index(&mut self) -> Option<usize> {
        let byte = self.0 as u8;
        self.0 >>= 8;
        usize::from(byte).checked_sub(1)
    }

    fn set_index(&mut self, level: u32, index: usize) {
        self.0 |= (index as u64 + 1).checked_shl(8 * level).unwrap_or(0);
    }
}

impl<K: Ord, V> OrdMap<K, V> {
    /// Calls `write` with each item in turn, and with a hint for the item's key, until it fails.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn write_each<I, E>(
        &mut self,
        items: impl Iterator<Item = I>,
        key: impl Fn(&I) -> Option<&K>,
        mut write: impl FnMut(&mut Self, I, Hint) -> Result<(), E>,
    ) -> Result<(), E> {
        // A key that owns memory is compared by a call, whose branches leave nothing to overlap.
        if std::mem::needs_drop::<K>() || items.size_hint().1.is_some_and(|most| most < FEWEST) {
            for item in items {
                write(self, item, Hint::NONE)?;
            }
            return Ok(());
        }
        self.write_groups(items, key, write)
    }

    #[inline(never)]
    fn write_groups<I, E>(
        &mut self,
        items: impl Iterator<Item = I>,
        key: impl Fn(&I) -> Option<&K>,
        mut write: impl FnMut(&mut Self, I, Hint) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut items = items.fuse();
        loop {
            let mut group: [Option<I>; GROUP] = from_fn(|_| items.next());
            let key_at = |index: usize| group[index].as_ref().and_then(&key);
            let hints = match key_at(FEWEST - 1).filter(|_| self.len >= SMALLEST_MAP) {
                Some(filler) => self.hints(&from_fn(|index| key_at(index).unwrap_or(filler))),
                None => [Hint::NONE; GROUP],
            };
            for (item, hint) in group.iter_mut().zip(&hints) {
                let Some(item) = item.take() else { return Ok(()) };
                write(self, item, *hint)?;
            }
        }
    }

    fn hints(&self, keys: &[&K; GROUP]) -> [Hint; GROUP] {
        let (mut hints, mut nodes) = ([Hint::NONE; GROUP], [&self.root; GROUP]);
        // Ascending keys mostly take one way, which the processor predicts, and each would spoil the next one's hint.
        if keys.is_sorted() {
            return hints;
        }
        let mut level = 0;
        while let Node::Branch(_) = nodes[0] {
            let is_before = |bound: &K, key: &K| bound <= key;
            let indices = match level {
                // Searches of one list take the same number of steps, so the processor overlaps them by itself.
                0 => from_fn(|lane| self.root.bounds().partition_point(|bound| is_before(bound, keys[lane]))),
                _ => bisect_all(&from_fn(|lane| nodes[lane].bounds()), keys, is_before),
            };
            for ((node, hint), index) in nodes.iter_mut().zip(&mut hints).zip(indices) {
                *node = &node.subtrees()[index];
                hint.set_index(level, index);
            }
            level += 1;
        }
        nodes.iter().for_each(|leaf| leaf.fetch());
        let indices = bisect_all(&from_fn(|lane| nodes[lane].entries()), keys, |entry, key| entry.0 < *key);
        hints.iter_mut().zip(indices).for_each(|(hint, index)| hint.set_index(level, index));
        hints
    }
}

/// For each list, how many of its items are before its key.
#[inline]
fn bisect_all<T, K>(
    lists: &[&[T]; GROUP],
    keys: &[&K; GROUP],
    is_before: impl Fn(&T, &K) -> bool,
) -> [usize; GROUP] {
    let longest = lists.iter().fold(0, |longest, list| list.len().max(longest));
    let (mut counts, mut step) = ([0; GROUP], (longest + 1).next_power_of_two() / 2);
    while step > 0 {
        for ((count, list), key) in counts.iter_mut().zip(lists).zip(keys) {
            let more = list.len().min(*count + step);
            if let Some(item) = list.get(more.wrapping_sub(1)) {
                *count = select_unpredictable(is_before(item, key), more, *count);
            }
        }
        step /= 2;
    }
    counts
}
