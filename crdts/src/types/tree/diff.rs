//! The difference between two trees, as edits of each node's list of children.

use std::collections::{BTreeMap, BTreeSet};

use super::{Destination, Tree};
use crate::store::Held;
use crate::store::sequence::Sequence;
use crate::{Data, Diff, ListSplice};

/// One of the two trees, with what is known of which nodes are in it.
struct Side<'a, K: Ord> {
    tree: &'a Tree<K>,
    present: BTreeMap<&'a K, bool>,
}

impl<'a, K: Data + Ord> Side<'a, K> {
    /// It remembers the ancestors that it passes, so that a deep subtree is not climbed for each node.
    fn contains(&mut self, mut node: &'a K) -> bool {
        let mut passed = Vec::new();
        let present = loop {
            if let Some(&known) = self.present.get(node) {
                break known;
            }
            passed.push(node);
            match self.tree.holding_move(node).map(|logged| &logged.made.to) {
                Some(Destination::Under(parent, _)) => node = parent.as_ref(),
                to => break matches!(to, Some(Destination::Top(_))),
            }
        };
        self.present.extend(passed.into_iter().map(|node| (node, present)));
        present
    }

    /// The children of a node that is in the forest, or the roots.
    fn children(&mut self, parent: Option<&'a K>) -> Option<&'a Sequence<Vec<Held<K>>>> {
        self.tree.places_under(parent).filter(|_| parent.is_none_or(|parent| self.contains(parent)))
    }
}

impl<'a, K: Data + Ord> Diff<'a, Tree<K>> {
    /// The edits that turn the first forest into the second, each with the parent whose children it edits,
    /// or `None` for the roots. Those of one parent come together, from left to right.
    ///
    /// A move shows as a removal and an insertion. A node that is not in the forest has no children, so
    /// where a subtree comes or goes, there is an edit for each parent in it.
    pub fn splices(self) -> impl Iterator<Item = (Option<&'a K>, ListSplice<'a, K>)> {
        let (before, after) = (self.before(), self.after());
        let mut sides = [before, after].map(|tree| Side { tree, present: BTreeMap::new() });
        let mut parents = BTreeSet::from([None]);
        parents.extend(before.children.unshared(&after.children).map(|(parent, ..)| Some(parent.as_ref())));
        let held =
            before.holding.unshared(&after.holding).filter(|(_, was, is)| was != is).map(|(node, ..)| node);
        // Two sides of a fork have different moves under one stamp.
        let forked = before.moves.unshared(&after.moves).filter_map(|(_, was, is)| was.zip(is));
        let forked =
            forked.filter(|(was, is)| was != is).flat_map(|(was, is)| [&was.made.node, &is.made.node]);
        let mut moved: Vec<_> = held.chain(forked).map(Held::as_ref).collect();
        // Children that are unchanged still come or go with an ancestor that has moved.
        let mut seen = BTreeSet::new();
        while let Some(node) = moved.pop() {
            if seen.insert(node) && sides[0].contains(node) != sides[1].contains(node) {
                parents.insert(Some(node));
                moved.extend(before.kept_children(node).chain(after.kept_children(node)));
            }
        }
        parents.into_iter().flat_map(move |parent| {
            let splices = match sides.each_mut().map(|side| side.children(parent)) {
                [Some(old), Some(new)] if old.reads_like(new) => Vec::new(),
                [Some(old), Some(new)] => ListSplice::between(old, new).collect(),
                [old, new] if old.or(new).is_none_or(|only| only.len() == 0) => Vec::new(),
                [old, new] => {
                    vec![ListSplice::new(
                        0..old.map_or(0, Sequence::len),
                        new.into_iter().flat_map(Sequence::iter),
                    )]
                }
            };
            splices.into_iter().map(move |splice| (parent, splice))
        })
    }
}
