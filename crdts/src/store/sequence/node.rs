//! The counted B-tree that keeps the runs in order, and the index that finds a place in it.

use triomphe::Arc;

use super::content::{Content, Size};
use super::leaf::Leaf;
use super::run::Place;
use crate::store::OrdMap;
use crate::store::walk::Branching;

/// The children beyond which a branch is split.
pub(super) const FANOUT: usize = 24;

/// The name of a node, which its copies keep. Shared nodes cannot point to their parents, so names do.
pub(super) type NodeId = u32;

/// Which child to take at each level, from the root down. The names of nodes run out before this does.
pub(super) type Path = [u8; 12];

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

#[derive(Clone, Default)]
pub(super) struct Index {
    /// A place is in the leaf of the last entry that is not after it.
    pub leaves: OrdMap<Place, NodeId>,
    pub parents: OrdMap<NodeId, NodeId>,
    /// How many nodes have been made.
    pub named: NodeId,
}

impl Index {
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
        path: &[u8],
        index: &mut Index,
        edit: impl FnOnce(&mut Leaf<C>, NodeId, &mut Index) -> Size,
    ) -> (Size, bool) {
        let (gain, reshape) = match Arc::make_mut(&mut self.node) {
            Node::Leaf(leaf) => (edit(leaf, self.id, index), leaf.is_overfull() || leaf.runs.is_empty()),
            Node::Branch(children) => {
                let position = usize::from(path[0]);
                let (gain, reshape) = children[position].edit(&path[1..], index, edit);
                if reshape {
                    match children[position].split_off(index) {
                        Some(sibling) => {
                            index.parents.insert(sibling.id, self.id);
                            children.insert(position + 1, sibling);
                        }
                        None => drop(index.parents.remove(&children.remove(position).id)),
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
                let mut rest = leaf.split_off();
                leaf.mark_entries(|place| _ = index.leaves.insert(place, self.id));
                rest.mark_entries(|_| ());
                let sibling = index.adopt(Node::Leaf(rest));
                for place in sibling.leaf().into_iter().flat_map(Leaf::entries) {
                    index.leaves.insert(place, sibling.id);
                }
                sibling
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
