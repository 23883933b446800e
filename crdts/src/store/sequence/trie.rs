//! A persistent map from numbers to numbers, for the index of a sequence.
//!
//! Its keys are handed out in turn, so a key's digits lead to it with no search. It is smaller than an
//! `OrdMap`, and waits for memory less often.

use smallvec::SmallVec;
use triomphe::Arc;

use super::node::unshared;

const DIGIT_BITS: u32 = 6;

#[derive(Clone, Default)]
pub(super) struct Trie {
    root: Option<Node>,
    /// How many bits of a key come after the digit that the root reads.
    shift: u32,
}

/// It has a bit for each digit that is present, and an entry for each bit. No node is empty.
#[derive(Clone)]
struct Node {
    digits: u64,
    entries: Entries,
}

#[derive(Clone)]
enum Entries {
    Values(Arc<SmallVec<[u32; 8]>>),
    Children(Arc<Vec<Node>>),
}

impl Trie {
    /// The value of the greatest key that is not above this one.
    #[inline]
    pub fn at_most(&self, key: u32) -> Option<u32> {
        self.root.as_ref()?.at_most(u64::from(key).min(self.greatest_key()), self.shift)
    }

    #[inline]
    pub fn insert(&mut self, key: u32, value: u32) {
        while u64::from(key) > self.greatest_key() {
            let lift = |root| Node { digits: 1, entries: Entries::Children(Arc::new(vec![root])) };
            (self.root, self.shift) = (self.root.take().map(lift), self.shift + DIGIT_BITS);
        }
        let mut shift = self.shift;
        let mut node = self.root.get_or_insert_with(|| Node::empty(shift));
        loop {
            let (bit, position) = node.locate(key.into(), shift);
            let is_new = node.digits & bit == 0;
            node.digits |= bit;
            match &mut node.entries {
                Entries::Values(values) if is_new => return unshared(values).insert(position, value),
                Entries::Values(values) => return unshared(values)[position] = value,
                Entries::Children(children) => {
                    let children = unshared(children);
                    shift -= DIGIT_BITS;
                    if is_new {
                        children.insert(position, Node::empty(shift));
                    }
                    node = &mut children[position];
                }
            }
        }
    }

    pub fn remove(&mut self, key: u32) {
        if u64::from(key) <= self.greatest_key() {
            self.root.take_if(|root| root.remove(key.into(), self.shift));
        }
    }

    pub fn is_empty(&self) -> bool {
        self.root.is_none()
    }

    /// The greatest key that fits under the root.
    #[inline]
    fn greatest_key(&self) -> u64 {
        (1 << (self.shift + DIGIT_BITS)) - 1
    }
}

impl Node {
    fn empty(shift: u32) -> Self {
        let entries = match shift {
            0 => Entries::Values(Arc::default()),
            _ => Entries::Children(Arc::default()),
        };
        Self { digits: 0, entries }
    }

    /// The bit of a key's digit, and how many entries have a smaller digit.
    #[inline]
    fn locate(&self, key: u64, shift: u32) -> (u64, usize) {
        let bit = 1 << ((key >> shift) % (1 << DIGIT_BITS));
        (bit, (self.digits & (bit - 1)).count_ones() as usize)
    }

    fn at_most(&self, key: u64, shift: u32) -> Option<u32> {
        let (bit, position) = self.locate(key, shift);
        let is_present = self.digits & bit != 0;
        match &self.entries {
            Entries::Values(values) => Some(values[(position + usize::from(is_present)).checked_sub(1)?]),
            Entries::Children(children) => {
                let within = is_present.then(|| children[position].at_most(key, shift - DIGIT_BITS));
                within
                    .flatten()
                    .or_else(|| children[..position].last()?.at_most(u64::MAX, shift - DIGIT_BITS))
            }
        }
    }

    /// Returns whether it is then empty.
    fn remove(&mut self, key: u64, shift: u32) -> bool {
        let (bit, position) = self.locate(key, shift);
        if self.digits & bit == 0 {
            return false;
        }
        match &mut self.entries {
            Entries::Values(values) => _ = unshared(values).remove(position),
            Entries::Children(children) => {
                let children = unshared(children);
                if !children[position].remove(key, shift - DIGIT_BITS) {
                    return false;
                }
                children.remove(position);
            }
        }
        self.digits &= !bit;
        self.digits == 0
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::Trie;

    #[test]
    fn it_answers_as_a_sorted_map_does_and_so_do_its_earlier_copies() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut trie, mut model, mut copies) = (Trie::default(), BTreeMap::new(), Vec::new());
        for value in 0..3_000 {
            let key = random.u32(..) >> random.u32(31_u32.saturating_sub(value / 50)..32);
            if random.u8(..3) == 0 {
                let key = model.range(key..).next().map_or(key, |(key, _)| *key);
                trie.remove(key);
                model.remove(&key);
            } else {
                trie.insert(key, value);
                model.insert(key, value);
            }
            copies.extend((value % 300 == 9).then(|| (trie.clone(), model.clone())));
        }
        for (mut trie, model) in copies {
            for key in model.keys().flat_map(|key| [key.wrapping_sub(1), *key, key.wrapping_add(1), !key]) {
                assert_eq!(trie.at_most(key), model.range(..=key).next_back().map(|(_, value)| *value));
            }
            model.keys().for_each(|key| trie.remove(*key));
            assert!(trie.is_empty());
        }
    }
}
