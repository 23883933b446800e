//! A forest whose nodes can move: its reads here, its writes in `edit`, and its semantics in `replay`.

mod diff;
mod edit;
mod replay;
#[cfg(feature = "generated")]
mod spec;
mod undo;

use std::borrow::Borrow;
use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::error::ensure;
use crate::format::refuse;
use crate::store::sequence::{Anchor, Place, Sequence};
use crate::store::{Held, OrdMap};
use crate::{Data, ReplicaId};

/// A forest of keys, with ordered children, in which a node can move with all that is under it.
///
/// Every insertion, move and removal has a stamp that is later than those it has seen. The forest is what
/// comes of making them in the order of their stamps, skipping any that would make a cycle. So of
/// concurrent writes to one node the later holds, and of two moves that would make a cycle the earlier.
///
/// ```
/// use abelian_crdts::{Replica, Tree};
///
/// let (mut a, mut b) = (Replica::<Tree<char>>::new(), Replica::<Tree<char>>::new());
/// b.receive(&a.try_update(|tree| tree.insert('x', None, 0).and(tree.insert('y', None, 1)))?)?;
///
/// let _ = a.try_update(|tree| tree.move_to(&'x', Some(&'y'), 0))?;
/// a.receive(&b.try_update(|tree| tree.move_to(&'y', Some(&'x'), 0))?)?;
/// assert_eq!((a.state().roots().len(), a.state().iter().count()), (1, 2));
/// # Ok::<(), abelian_crdts::Error>(())
/// ```
///
/// Keep a node's data in a [`Map`](crate::Map), under its key.
///
/// # Pitfalls
/// A removed node takes with it what is inserted or moved under it concurrently. Removing the key of a
/// map's tree does not: a node that is inserted or moved concurrently stays, and so do its ancestors.
///
/// It keeps every move for good.
#[derive(Clone)]
pub struct Tree<K: Ord> {
    /// All else follows from these.
    moves: OrdMap<Stamp, Logged<K>>,
    /// The moves of each node, and whether each is made or skipped.
    history: OrdMap<(Held<K>, Stamp), bool>,
    /// The move that holds for each node.
    holding: OrdMap<Held<K>, Stamp>,
    /// The moves that *stand*: those that put a node somewhere or uphold it, and have not been withdrawn.
    standing: OrdMap<(Held<K>, Stamp), ()>,
    /// The roots, and the children of each node that has had any.
    top: Children<K>,
    children: OrdMap<Held<K>, Children<K>>,
    /// The time of each author's last move.
    latest: OrdMap<ReplicaId, u64>,
}

/// A Lamport time, and the author.
type Stamp = (u64, ReplicaId);

/// An insertion, a move or a removal.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(bound = "K: Data")]
pub struct Move<K> {
    time: u64,
    node: Held<K>,
    to: Destination<K>,
}

/// A node takes the author's next place among its new siblings, which hangs from the anchor.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(bound = "K: Data")]
enum Destination<K> {
    Top(Anchor),
    Under(Held<K>, Anchor),
    Removed,
    /// Removed, if it is still a child of this node. A key that is inserted again sheds its former children so.
    Detached(Held<K>),
    /// It stays where it is, but these moves of it no longer stand. A node *shows* only while a move of it
    /// stands or a child of it shows. So a map's removal and an undo leave what they have not seen in place.
    Withdrawn(Vec<Stamp>),
    /// It stays where it is, and this move stands. Unlike putting it there anew, that beats no concurrent move.
    Upheld,
}

#[derive(Clone)]
struct Logged<K> {
    made: Move<K>,
    /// The place that it made, unless it is a removal.
    place: Option<Place>,
}

#[derive(Clone)]
struct Children<K> {
    /// A place holds its node while the move that made it holds, and the node shows.
    places: Sequence<Vec<Held<K>>>,
    /// The time of the move that made each place.
    times: OrdMap<Place, u64>,
}

impl<K> Destination<K> {
    fn parent(&self) -> Option<&Held<K>> {
        if let Self::Under(parent, _) = self { Some(parent) } else { None }
    }
}

impl<K: Data + Ord> Tree<K> {
    /// Whether the node is in the forest. This takes time for each of its ancestors, as the other reads
    /// of one node do.
    pub fn contains(&self, node: &K) -> bool {
        self.shows(node) && self.is_rooted(node)
    }

    /// Whether the forest has no node.
    pub fn is_empty(&self) -> bool {
        self.top.places.len() == 0
    }

    /// The number of nodes. This counts them.
    pub fn len(&self) -> usize {
        self.iter().count()
    }

    /// The nodes that have no parent, in order.
    pub fn roots(&self) -> impl DoubleEndedIterator<Item = &K> + ExactSizeIterator {
        self.top.places.iter().map(Held::as_ref)
    }

    /// A node's children, in order. One that is not in the forest has none.
    pub fn children<'a>(&'a self, node: &K) -> impl DoubleEndedIterator<Item = &'a K> + use<'a, K> {
        self.contains(node).then(|| self.kept_children(node)).into_iter().flatten()
    }

    /// A node's parent. `None` for a root, and for one that is not in the forest.
    pub fn parent(&self, node: &K) -> Option<&K> {
        self.ancestors(node).next()
    }

    /// A node's parent, that one's parent, and so on up to a root.
    pub fn ancestors<'a>(&'a self, node: &K) -> impl Iterator<Item = &'a K> + use<'a, K> {
        self.contains(node).then(|| self.kept_ancestors(node)).into_iter().flatten()
    }

    /// A node's index among its siblings, if it is in the forest.
    pub fn index_of(&self, node: &K) -> Option<usize> {
        let logged = self.holding_move(node).filter(|_| self.contains(node))?;
        let siblings = self.places_under(logged.made.to.parent().map(Held::as_ref))?;
        siblings.rank(logged.place?).map(|(index, _)| index)
    }

    /// Every node with its depth, which is 0 for a root. Each comes just before those under it.
    pub fn iter(&self) -> impl Iterator<Item = (&K, usize)> {
        let mut pending: Vec<_> = self.roots().rev().map(|root| (root, 0)).collect();
        std::iter::from_fn(move || {
            let (node, depth) = pending.pop()?;
            pending.extend(self.kept_children(node).rev().map(|child| (child, depth + 1)));
            Some((node, depth))
        })
    }

    fn holding_move(&self, node: &K) -> Option<&Logged<K>> {
        self.moves.get(self.holding.get(node)?)
    }

    fn standing_moves<'a>(&'a self, node: &K) -> impl Iterator<Item = &'a (Held<K>, Stamp)> + use<'a, K> {
        self.standing.range(|(other, _)| other.as_ref().cmp(node)).map(|(standing, ())| standing)
    }

    fn stands(&self, node: &K) -> bool {
        let first = self.standing.first_where(|(other, _)| other.as_ref() >= node);
        first.is_some_and(|((other, _), ())| other.as_ref() == node)
    }

    fn shows(&self, node: &K) -> bool {
        self.places_under(Some(node)).is_some_and(|children| children.len() > 0) || self.stands(node)
    }

    /// Whether neither the node nor any ancestor has been removed.
    fn is_rooted(&self, node: &K) -> bool {
        matches!(self.way_up(node).last(), Some(Destination::Top(_)))
    }

    /// Where the node is, where its parent is, and so on.
    fn way_up<'a>(&'a self, node: &K) -> impl Iterator<Item = &'a Destination<K>> + use<'a, K> {
        let destination = |node: &K| self.holding_move(node).map(|logged| &logged.made.to);
        std::iter::successors(destination(node), move |to| destination(to.parent()?.borrow()))
    }

    /// The ancestors, also within what has been removed.
    fn kept_ancestors<'a>(&'a self, node: &K) -> impl Iterator<Item = &'a K> + use<'a, K> {
        self.way_up(node).filter_map(Destination::parent).map(Held::as_ref)
    }

    /// The children, also of a node that has been removed.
    fn kept_children<'a>(&'a self, node: &K) -> impl DoubleEndedIterator<Item = &'a K> + use<'a, K> {
        self.places_under(Some(node)).into_iter().flat_map(Sequence::iter).map(Held::as_ref)
    }

    fn places_under(&self, parent: Option<&K>) -> Option<&Sequence<Vec<Held<K>>>> {
        parent.map_or(Some(&self.top), |parent| self.children.get(parent)).map(|children| &children.places)
    }
}

impl<K> Default for Children<K> {
    fn default() -> Self {
        Self { places: Sequence::default(), times: OrdMap::default() }
    }
}

impl<K: Ord> Default for Tree<K> {
    fn default() -> Self {
        Self {
            moves: OrdMap::default(),
            history: OrdMap::default(),
            holding: OrdMap::default(),
            standing: OrdMap::default(),
            top: Children::default(),
            children: OrdMap::default(),
            latest: OrdMap::default(),
        }
    }
}

impl<K: PartialEq> PartialEq for Logged<K> {
    fn eq(&self, other: &Self) -> bool {
        self.made == other.made
    }
}

impl<K: Data + Ord> PartialEq for Tree<K> {
    fn eq(&self, other: &Self) -> bool {
        self.moves == other.moves
    }
}

impl<K: Data + Ord> Eq for Tree<K> {}

/// Each node with its depth. Nested lists would need a stack as deep as the forest.
impl<K: Data + Ord> fmt::Debug for Tree<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}

/// The moves of each author, in the order of the authors and then of their times.
type Stored<K> = Vec<(ReplicaId, Vec<Move<K>>)>;

impl<K: Data + Ord> Serialize for Tree<K> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut by_author = std::collections::BTreeMap::<ReplicaId, Vec<_>>::new();
        for ((_, author), logged) in self.moves.iter() {
            by_author.entry(*author).or_default().push(&logged.made);
        }
        serializer.collect_seq(by_author)
    }
}

impl<'de, K: Data + Ord> Deserialize<'de> for Tree<K> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let authors = Stored::<K>::deserialize(deserializer)?;
        ensure(authors.is_sorted_by(|a, b| a.0 < b.0), "replicas are out of order").map_err(refuse)?;
        let mut moves: Vec<_> =
            authors.iter().flat_map(|(author, moves)| moves.iter().map(|made| (*author, made))).collect();
        moves.sort_by_key(|(author, made)| (made.time, *author));
        let mut tree = Self::default();
        moves.into_iter().try_for_each(|(author, made)| tree.take_in(author, made)).map_err(refuse)?;
        Ok(tree)
    }
}
