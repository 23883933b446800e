//! The counted B-tree that keeps the runs in order, and the index that finds a place in it.

use triomphe::Arc;

use super::content::{Content, Size};
use super::leaf::Leaf;
use super::run::Place;
use super::trie::Trie;
use crate::ReplicaId;
use crate::store::OrdMap;
use crate::store::walk::Branching;

/// The children beyond which a branch is split.
pub(super) const FANOUT: usize = 24;

/// The name of a node, which its copies keep. Shared nodes cannot point to their parents, so names do.
pub(super) type NodeId = u32;

/// Which child to take at each level, from the root down. The names of nodes run out before this does.
///
/// It is one number, as the processor stalls on copying an array whose bytes have just been written.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Path(u64);

impl Path {
    const BITS: u32 = FANOUT.ilog2() + 1;
    pub const LEVELS: usize = (u64::BITS / Self::BITS) as usize;

    /// Takes off the first step, and returns it.
    #[inline]
    pub fn step(&mut self) -> usize {
        let first = self.0 >> (u64::BITS - Self::BITS);
        self.0 <<= Self::BITS;
        first as usize
    }

    /// Takes this child at a level, and the first at those below.
    #[inline]
    pub fn turn(&mut self, level: usize, position: usize) {
        let above = level as u32 * Self::BITS;
        self.0 = self.0 & !(u64::MAX >> above) | (position as u64) << (u64::BITS - Self::BITS - above);
    }
}

#[derive(Clone)]
pub(super) struct Subtree<C> {
    pub size: Size,
    pub id: NodeId,
    pub node: Arc<Node<C>>,
}

/// No node is empty.
#[derive(Clone)]
pub(super) enum Node<C> {
    Leaf(Leaf<C>),
    Branch(Vec<Subtree<C>>),
}

/// `Arc::make_mut`, whose copying keeps it from being inlined where it mostly has nothing to copy.
#[inline]
pub(super) fn unshared<T: Clone>(shared: &mut Arc<T>) -> &mut T {
    if shared.is_unique() { Arc::get_mut(shared).expect("it is unique") } else { Arc::make_mut(shared) }
}

#[derive(Clone, Default)]
pub(super) struct Index {
    /// A place is in the leaf of its author's last entry that is not after it.
    pub leaves: OrdMap<ReplicaId, Trie>,
    pub parents: Trie,
    /// How many nodes have been made.
    pub named: NodeId,
}

impl Index {
    #[inline]
    pub fn leaf_of(&self, Place { author, number }: Place) -> Option<NodeId> {
        self.leaves.get(&author)?.at_most(number)
    }

    #[inline]
    pub fn enter(&mut self, Place { author, number }: Place, leaf: NodeId) {
        self.leaves.get_or_insert_with(&author, Trie::default).insert(number, leaf);
    }

    pub fn strike(&mut self, Place { author, number }: Place) {
        let entries = self.leaves.get_or_insert_with(&author, Trie::default);
        entries.remove(number);
        if entries.is_empty() {
            self.leaves.remove(&author);
        }
    }

    /// Names a new leaf, and enters its places.
    pub fn adopt_leaf<C: Content>(&mut self, mut leaf: Leaf<C>) -> Subtree<C> {
        leaf.mark_entries(|_| ());
        leaf.entries().for_each(|place| self.enter(place, self.named));
        self.adopt(Node::Leaf(leaf))
    }

    /// Names a new node, and records it as the parent of its children.
    pub fn adopt<C: Content>(&mut self, node: Node<C>) -> Subtree<C> {
        let id = self.named;
        self.named = id.checked_add(1).expect("fewer than 2^32 nodes are made");
        let size = match &node {
            Node::Leaf(leaf) => C::size(&leaf.content),
            Node::Branch(children) => {
                for child in children {
                    self.parents.insert(child.id, id);
                }
                children.iter().map(|child| child.size).sum()
            }
        };
        Subtree { size, id, node: Arc::new(node) }
    }
}

impl<C: Content> Subtree<C> {
    /// Runs `edit` on a leaf, and adds the gain that it returns to each size above. Returns that gain, and
    /// whether this subtree is now overfull or empty, for its parent to split or drop it.
    #[inline]
    pub fn edit(
        &mut self,
        mut path: Path,
        index: &mut Index,
        edit: impl FnOnce(&mut Leaf<C>, NodeId, &mut Index) -> Size,
    ) -> (Size, bool) {
        let (gain, reshape) = match unshared(&mut self.node) {
            Node::Leaf(leaf) => (edit(leaf, self.id, index), leaf.is_overfull() || leaf.runs.is_empty()),
            Node::Branch(children) => {
                let position = path.step();
                let (gain, reshape) = children[position].edit(path, index, edit);
                if reshape {
                    match children[position].split_off(index) {
                        Some(sibling) => {
                            index.parents.insert(sibling.id, self.id);
                            children.insert(position + 1, sibling);
                        }
                        None => index.parents.remove(children.remove(position).id),
                    }
                }
                (gain, !(1..=FANOUT).contains(&children.len()))
            }
        };
        self.size += gain;
        (gain, reshape)
    }

    /// Gives up its second half, unless it is empty.
    #[cold]
    pub fn split_off(&mut self, index: &mut Index) -> Option<Self> {
        let sibling = match Arc::make_mut(&mut self.node) {
            Node::Leaf(leaf) if leaf.runs.is_empty() => return None,
            Node::Branch(children) if children.is_empty() => return None,
            Node::Branch(children) => index.adopt(Node::Branch(children.split_off(children.len() / 2))),
            Node::Leaf(leaf) => {
                let rest = leaf.split_off();
                leaf.mark_entries(|place| index.enter(place, self.id));
                index.adopt_leaf(rest)
            }
        };
        self.size = self.size - sibling.size;
        Some(sibling)
    }

    pub fn leaf(&self) -> Option<&Leaf<C>> {
        match &*self.node {
            Node::Leaf(leaf) => Some(leaf),
            Node::Branch(_) => None,
        }
    }
}

impl<C> Branching for Subtree<C> {
    fn children(&self) -> impl DoubleEndedIterator<Item = &Self> {
        match &*self.node {
            Node::Leaf(_) => [].iter(),
            Node::Branch(children) => children.iter(),
        }
    }

    fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.node, &other.node)
    }
}
