//! The nodes of the B+tree: searching, splitting and joining them.

use std::borrow::Borrow;

use triomphe::Arc;

use crate::store::walk::Branching;

#[derive(Clone)]
pub(super) enum Node<K, V> {
    /// Never empty, but for a root that is about to be filled or dropped.
    Leaf(Vec<(K, V)>),
    Branch(Branch<K, V>),
}

/// The keys under child `i` are at least `bounds[i - 1]`, and less than `bounds[i]`.
#[derive(Clone)]
pub(super) struct Branch<K, V> {
    pub bounds: Vec<K>,
    pub children: Vec<Arc<Node<K, V>>>,
}

/// Where a key is among sorted entries, or else where it would go.
#[inline]
pub(super) fn search<K: Borrow<Q>, V, Q: Ord + ?Sized>(entries: &[(K, V)], key: &Q) -> Result<usize, usize> {
    // A scan lets the processor fetch the entries ahead, where bisecting waits for one after another.
    let index = if is_cheap::<K>() {
        entries.iter().position(|entry| entry.0.borrow() >= key).unwrap_or(entries.len())
    } else {
        entries.partition_point(|entry| entry.0.borrow() < key)
    };
    if entries.get(index).is_some_and(|entry| entry.0.borrow().cmp(key).is_eq()) {
        Ok(index)
    } else {
        Err(index)
    }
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
        self.bounds.partition_point(|bound| bound.borrow() <= key)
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

    /// The last entry that is `before` some point, with those before it in its leaf.
    pub fn up_to(&self, before: &impl Fn(&K) -> bool) -> &[(K, V)] {
        match self {
            Self::Leaf(entries) => &entries[..entries.partition_point(|entry| before(&entry.0))],
            Self::Branch(Branch { bounds, children }) => {
                let candidates = children[..=bounds.partition_point(before)].iter().rev();
                candidates.map(|child| child.up_to(before)).find(|found| !found.is_empty()).unwrap_or(&[])
            }
        }
    }

    /// The first entry that is not `before` some point, with those after it in its leaf.
    pub fn onward(&self, before: &impl Fn(&K) -> bool) -> &[(K, V)] {
        match self {
            Self::Leaf(entries) => &entries[entries.partition_point(|entry| before(&entry.0))..],
            Self::Branch(Branch { bounds, children }) => {
                let candidates = children[bounds.partition_point(before)..].iter();
                candidates.map(|child| child.onward(before)).find(|found| !found.is_empty()).unwrap_or(&[])
            }
        }
    }
}

impl<K: Ord + Clone, V: Clone> Node<K, V> {
    /// The leaf where a key belongs, unshared and with room for one more entry. This node must not be full.
    #[inline]
    pub fn leaf_with_room(&mut self, key: &K) -> &mut Vec<(K, V)> {
        let mut node = self;
        loop {
            match node {
                Self::Leaf(entries) => return entries,
                Self::Branch(branch) => {
                    let mut index = branch.index_for(key);
                    if branch.children[index].is_full() {
                        branch.split_child(index);
                        index += usize::from(branch.bounds[index] <= *key);
                    }
                    node = Arc::make_mut(&mut branch.children[index]);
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
                let index = branch.index_for(key);
                let removed = Arc::make_mut(&mut branch.children[index]).remove(key)?;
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
        let (bound, right) = match Arc::make_mut(&mut self.children[index]) {
            Node::Leaf(entries) => {
                let mut right = Vec::with_capacity(Node::<K, V>::LEAF);
                right.extend(entries.drain(entries.len() / 2..));
                (right[0].0.clone(), Node::Leaf(right))
            }
            Node::Branch(Self { bounds, children }) => {
                let half = children.len() / 2;
                let right = Self { bounds: bounds.split_off(half), children: children.split_off(half) };
                (bounds.remove(half - 1), Node::Branch(right))
            }
        };
        self.bounds.insert(index, bound);
        self.children.insert(index + 1, Arc::new(right));
    }

    /// Makes one child of this one and the next, or two even ones if that would be full.
    #[inline(never)]
    fn join_children(&mut self, index: usize) {
        let (bound, right) = (self.bounds.remove(index), self.children.remove(index + 1));
        match (Arc::make_mut(&mut self.children[index]), Arc::unwrap_or_clone(right)) {
            (Node::Leaf(left), Node::Leaf(right)) => {
                left.reserve_exact(right.len());
                left.extend(right);
            }
            (Node::Branch(left), Node::Branch(right)) => {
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
        let children = match self {
            Self::Leaf(_) => &[][..],
            Self::Branch(branch) => &branch.children,
        };
        children.iter().map(|child| &**child)
    }
}
