//! The nodes of the B+tree: searching, splitting and joining them.

use std::borrow::Borrow;
use std::hint::{black_box, select_unpredictable};

use ecow::EcoVec;
use triomphe::Arc;

use super::hint::Hint;
use crate::store::unshare;
use crate::store::walk::Branching;

/// A handle to a node, which copies of it share. It has a leaf's length, so a parent need not look inside.
#[derive(Clone)]
pub(super) enum Node<K, V> {
    /// Never empty, but for the root of an empty map.
    Leaf(EcoVec<(K, V)>),
    Branch(Arc<Branch<K, V>>),
}

/// The keys under child `i` are at least `bounds[i - 1]`, and less than `bounds[i]`.
#[derive(Clone)]
pub(super) struct Branch<K, V> {
    pub bounds: Vec<K>,
    pub children: Vec<Node<K, V>>,
}

/// Where a key is among sorted entries, or else where it would go.
#[inline]
pub(super) fn search<K: Borrow<Q>, V, Q: Ord + ?Sized>(entries: &[(K, V)], key: &Q) -> Result<usize, usize> {
    search_near(entries, key, None)
}

/// Like `search`, and quicker if `guess` is the answer.
#[inline]
pub(super) fn search_near<K: Borrow<Q>, V, Q: Ord + ?Sized>(
    entries: &[(K, V)],
    key: &Q,
    guess: Option<usize>,
) -> Result<usize, usize> {
    let is_before = |entry: &(K, V)| entry.0.borrow() < key;
    let index = match guess {
        Some(guess) if divides(entries, guess, is_before) => guess,
        // A scan lets the processor fetch the entries ahead, where bisecting waits for one after another.
        _ if is_cheap::<K>() => entries.iter().position(|entry| !is_before(entry)).unwrap_or(entries.len()),
        _ => entries.partition_point(is_before),
    };
    if entries.get(index).is_some_and(|entry| entry.0.borrow().cmp(key).is_eq()) {
        Ok(index)
    } else {
        Err(index)
    }
}

/// Whether `index` is the partition point of a sorted list.
#[inline]
fn divides<T>(list: &[T], index: usize, is_before: impl Fn(&T) -> bool) -> bool {
    (index == 0 || list.get(index - 1).is_some_and(&is_before)) && !list.get(index).is_some_and(&is_before)
}

/// Inserts into a leaf that is not full. Its room doubles as needed, up to what a leaf can hold.
#[inline]
pub(super) fn insert_entry<K: Clone, V: Clone>(entries: &mut EcoVec<(K, V)>, index: usize, entry: (K, V)) {
    if entries.len() == entries.capacity() {
        make_room(entries, (2 * entries.len()).clamp(1, Node::<K, V>::LEAF));
    }
    entries.insert(index, entry);
}

#[inline(never)]
fn make_room<T: Clone>(entries: &mut EcoVec<T>, capacity: usize) {
    let mut larger = EcoVec::with_capacity(capacity);
    if entries.is_unique() {
        larger.extend(std::mem::take(entries));
    } else {
        larger.extend_from_slice(entries);
    }
    *entries = larger;
}

/// Whether comparing two keys is likely to be one instruction. Only speed depends on it.
const fn is_cheap<K>() -> bool {
    size_of::<K>() <= size_of::<u64>() && !std::mem::needs_drop::<K>()
}

impl<K, V> Branch<K, V> {
    #[inline]
    pub fn index_for<Q: Ord + ?Sized>(&self, key: &Q) -> usize
    where
        K: Borrow<Q>,
    {
        let is_before = |bound: &K| bound.borrow() <= key;
        let (mut first, mut left) = (0, self.bounds.len());
        if is_cheap::<K>() && left > 8 {
            while left > 8 {
                let middle = first + left / 2;
                first = select_unpredictable(is_before(&self.bounds[middle]), middle, first);
                left -= left / 2;
            }
            // Looking at the children that are left has them come from memory while the last bounds do.
            black_box(matches!(self.children[first + 1], Node::Leaf(_)));
            black_box(matches!(self.children[first + left], Node::Leaf(_)));
        }
        first + self.bounds[first..first + left].partition_point(is_before)
    }
}

impl<K, V> Node<K, V> {
    /// The most entries of a leaf. Large ones get small leaves, as a write after a snapshot copies one.
    pub const LEAF: usize = match size_of::<(K, V)>() {
        ..=32 => 32,
        33..=128 => 16,
        _ => 8,
    };

    /// The most children of a branch. Copying one clones its keys, and each level less saves a wait for memory.
    pub const FANOUT: usize = if is_cheap::<K>() { 128 } else { 32 };

    /// How many entries or children there are, and how many there may be.
    #[inline]
    fn load(&self) -> (usize, usize) {
        match self {
            Self::Leaf(entries) => (entries.len(), Self::LEAF),
            Self::Branch(branch) => (branch.children.len(), Self::FANOUT),
        }
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        let (held, most) = self.load();
        held >= most
    }

    /// The entries of a leaf, and none for a branch.
    pub fn entries(&self) -> &[(K, V)] {
        match self {
            Self::Leaf(entries) => entries,
            Self::Branch(_) => &[],
        }
    }

    /// Has the processor fetch the start of a leaf, which a write will need.
    #[inline]
    pub fn fetch(&self) {
        if let Self::Leaf(entries) = self {
            black_box(entries.capacity());
        }
    }

    /// The bounds of a branch, and none for a leaf.
    pub fn bounds(&self) -> &[K] {
        match self {
            Self::Leaf(_) => &[],
            Self::Branch(branch) => &branch.bounds,
        }
    }

    /// The children of a branch, and none for a leaf.
    pub fn subtrees(&self) -> &[Self] {
        match self {
            Self::Leaf(_) => &[],
            Self::Branch(branch) => &branch.children,
        }
    }

    /// The last entry that is `before` some point, with those before it in its leaf.
    pub fn up_to(&self, before: &impl Fn(&K) -> bool) -> &[(K, V)] {
        match self {
            Self::Leaf(entries) => &entries[..entries.partition_point(|entry| before(&entry.0))],
            Self::Branch(branch) => {
                let Branch { bounds, children } = &**branch;
                let candidates = children[..=bounds.partition_point(before)].iter().rev();
                candidates.map(|child| child.up_to(before)).find(|found| !found.is_empty()).unwrap_or(&[])
            }
        }
    }

    /// The first entry that is not `before` some point, with those after it in its leaf.
    pub fn onward(&self, before: &impl Fn(&K) -> bool) -> &[(K, V)] {
        match self {
            Self::Leaf(entries) => &entries[entries.partition_point(|entry| before(&entry.0))..],
            Self::Branch(branch) => {
                let Branch { bounds, children } = &**branch;
                let candidates = children[bounds.partition_point(before)..].iter();
                candidates.map(|child| child.onward(before)).find(|found| !found.is_empty()).unwrap_or(&[])
            }
        }
    }
}

impl<K: Ord + Clone, V: Clone> Node<K, V> {
    /// The leaf where a key belongs, with room for one more entry, and the hint's guess at its index there.
    /// This node must not be full.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn leaf_with_room(&mut self, key: &K, mut hint: Hint) -> (&mut EcoVec<(K, V)>, Option<usize>) {
        let mut node = self;
        loop {
            match node {
                Self::Leaf(entries) => return (entries, hint.next_index()),
                Self::Branch(branch) => {
                    let branch = unshare(branch);
                    let mut index = match hint.next_index() {
                        Some(guess) if divides(&branch.bounds, guess, |bound| bound <= key) => guess,
                        _ => branch.index_for(key),
                    };
                    if branch.children[index].is_full() {
                        branch.split_child(index);
                        index += usize::from(branch.bounds[index] <= *key);
                    }
                    node = &mut branch.children[index];
                }
            }
        }
    }

    pub fn remove<Q: Ord + ?Sized>(&mut self, key: &Q) -> Option<(K, V)>
    where
        K: Borrow<Q>,
    {
        match self {
            Self::Leaf(entries) => search(entries, key).ok().map(|index| entries.remove(index)),
            Self::Branch(branch) => {
                let branch = unshare(branch);
                let index = branch.index_for(key);
                let removed = branch.children[index].remove(key)?;
                let (held, most) = branch.children[index].load();
                if held < most / 4 {
                    branch.join_children(index.saturating_sub(1));
                }
                Some(removed)
            }
        }
    }
}

impl<K: Ord + Clone, V: Clone> Branch<K, V> {
    #[inline(never)]
    pub fn split_child(&mut self, index: usize) {
        let (bound, right) = match &mut self.children[index] {
            Node::Leaf(entries) => {
                let mut right = EcoVec::with_capacity(Node::<K, V>::LEAF);
                let half = entries.len() / 2;
                if std::mem::needs_drop::<K>() {
                    // Cloning such a key may allocate, so these entries are moved.
                    right.extend((half..entries.len()).filter_map(|_| entries.pop()));
                    right.make_mut().reverse();
                } else {
                    right.extend_from_slice(&entries[half..]);
                    entries.truncate(half);
                }
                (right[0].0.clone(), Node::Leaf(right))
            }
            Node::Branch(branch) => {
                let Self { bounds, children } = unshare(branch);
                let half = children.len() / 2;
                let right = Self { bounds: bounds.split_off(half), children: children.split_off(half) };
                (bounds.remove(half - 1), Node::Branch(Arc::new(right)))
            }
        };
        self.bounds.insert(index, bound);
        self.children.insert(index + 1, right);
    }

    /// Makes one child of this one and the next, or two even ones if that would be full.
    #[inline(never)]
    fn join_children(&mut self, index: usize) {
        let (bound, right) = (self.bounds.remove(index), self.children.remove(index + 1));
        match (&mut self.children[index], right) {
            (Node::Leaf(left), Node::Leaf(right)) => {
                if left.capacity() < left.len() + right.len() {
                    make_room(left, left.len() + right.len());
                }
                left.extend(right);
            }
            (Node::Branch(left), Node::Branch(right)) => {
                let (left, right) = (unshare(left), Arc::unwrap_or_clone(right));
                left.bounds.push(bound);
                left.bounds.extend(right.bounds);
                left.children.extend(right.children);
            }
            _ => unreachable!("siblings are of one height"),
        }
        if self.children[index].is_full() {
            self.split_child(index);
        }
    }
}

impl<K, V> Branching for Node<K, V> {
    fn children(&self) -> impl DoubleEndedIterator<Item = &Self> {
        self.subtrees().iter()
    }

    fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Leaf(ours), Self::Leaf(theirs)) => std::ptr::eq(ours.as_slice(), theirs.as_slice()),
            (Self::Branch(ours), Self::Branch(theirs)) => Arc::ptr_eq(ours, theirs),
            _ => false,
        }
    }
}
