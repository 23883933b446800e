//! Undoing an update of a tree.
//!
//! It works from the forests before and after the update, and not from its moves, as the forests in between
//! tell nothing of what is to come back.

use std::collections::BTreeSet;

use super::{Destination, Stamp, Tree};
use crate::store::OrdMap;
use crate::{Data, Edit, Error, Undoable};

impl<K: Data + Ord> Undoable for Tree<K> {
    const SEALED: () = ();
}

/// What each move by which an undo brought a node back stands in for.
#[derive(Clone, Default)]
pub(super) struct Originals {
    /// The move that had first put the node there.
    placed: OrdMap<Stamp, Stamp>,
    /// The moves of the node that stood.
    stood: OrdMap<Stamp, BTreeSet<Stamp>>,
}

impl Originals {
    /// The move that first put a node where it is in this tree.
    fn of<K: Data + Ord>(&self, node: &K, tree: &Tree<K>) -> Option<Stamp> {
        tree.holding.get(node).map(|stamp| *self.placed.get(stamp).unwrap_or(stamp))
    }

    /// The moves that one stands in for, or else itself.
    fn behind(&self, stamp: Stamp) -> impl Iterator<Item = Stamp> {
        let stood = self.stood.get(&stamp);
        stood.into_iter().flatten().copied().chain(stood.is_none().then_some(stamp))
    }
}

/// The nodes that an update wrote to, and those that came or went with them.
fn affected<'a, K: Data + Ord>(before: &'a Tree<K>, after: &'a Tree<K>) -> BTreeSet<&'a K> {
    let made = before.moves.unshared(&after.moves).filter_map(|(_, old, new)| new.filter(|_| old.is_none()));
    let mut nodes: BTreeSet<_> = made.map(|logged| logged.made.node.as_ref()).collect();
    let mut pending: Vec<_> =
        nodes.iter().copied().filter(|node| before.contains(node) != after.contains(node)).collect();
    while let Some(node) = pending.pop() {
        let children = before.kept_children(node).chain(after.kept_children(node));
        pending.extend(children.filter(|child| nodes.insert(child)));
    }
    nodes
}

impl<K: Data + Ord> Edit<'_, Tree<K>> {
    /// Takes back the nodes that were in the forest, unless another has written to them since. Withdraws the
    /// moves of the others, which then stay only for what others have done to them or under them.
    pub(super) fn invert(
        &mut self,
        before: &Tree<K>,
        after: &Tree<K>,
        originals: &mut Originals,
    ) -> Result<(), Error> {
        let (nodes, author) = (affected(before, after), self.context.id.replica);
        let returning = nodes.iter().filter(|node| before.contains(node));
        let mut returning: Vec<_> =
            returning.filter(|node| self.is_as_left(node, after, originals)).collect();
        // With parents first, no move makes a cycle that the earlier forest did not have.
        returning.sort_by_cached_key(|node| before.kept_ancestors(node).count());
        returning.into_iter().try_for_each(|node| self.move_back(node, before, originals))?;

        let is_undone = |stamp: &Stamp| {
            originals.behind(*stamp).all(|it| it.1 == author || after.moves.get(&it).is_some())
        };
        for node in nodes.into_iter().filter(|node| !(before.stands(node) && before.is_rooted(node))) {
            if let Some((node, withdrawal)) = self.withdrawal(node, is_undone) {
                self.record(node, withdrawal)?;
            }
        }
        Ok(())
    }

    /// Whether a node is as the update left it, but for what this replica has done and undone since.
    fn is_as_left(&self, node: &K, after: &Tree<K>, originals: &Originals) -> bool {
        let holds = self.holding.get(node);
        let came_and_went = holds != after.holding.get(node)
            && holds.is_some_and(|(_, author)| *author == self.context.id.replica);
        let is_untouched = originals.of(node, self) == originals.of(node, after)
            && (self.stands(node) || !after.stands(node));
        is_untouched || (came_and_went && !after.contains(node) && !self.contains(node))
    }

    fn move_back(&mut self, node: &K, before: &Tree<K>, originals: &mut Originals) -> Result<(), Error> {
        let (Some(original), Some((held, _))) =
            (originals.of(node, before), self.holding.get_key_value(node))
        else {
            return Ok(());
        };
        let is_open =
            |back: &Destination<K>| back.parent().is_none_or(|it| self.may_go_under(node, it.as_ref()));
        let back = if originals.of(node, self) == Some(original) {
            (before.stands(node) && !self.stands(node)).then_some(Destination::Upheld)
        } else {
            before.holding.get(node).and_then(|&stamp| self.beside(stamp)).filter(is_open)
        };
        let Some(back) = back else { return Ok(()) };
        let stamp = (self.next_time(), self.context.id.replica);
        let stood = before.standing_moves(node).flat_map(|(_, stamp)| originals.behind(*stamp)).collect();
        originals.stood.insert(stamp, stood);
        originals.placed.insert(stamp, original);
        self.record(held.clone(), back)
    }

    /// A node that is in the forest does not follow an old parent that another has removed.
    fn may_go_under(&self, node: &K, parent: &K) -> bool {
        !self.is_within(parent, node) && (self.is_rooted(parent) || !self.contains(node))
    }
}
