//! Undoing an update of a tree.

use super::{Destination, Logged, Stamp, Tree};
use crate::store::{Held, OrdMap};
use crate::{Data, Edit, Error, Undoable};

impl<K: Data + Ord> Undoable for Tree<K> {
    const SEALED: () = ();
}

/// For a move whose outcome was brought back, the move that did so.
pub(super) type Repeated = OrdMap<Stamp, Stamp>;

fn latest(repeated: &Repeated, stamp: Stamp) -> Stamp {
    std::iter::successors(Some(stamp), |stamp| repeated.get(stamp).copied()).last().unwrap_or(stamp)
}

impl<K: Data + Ord> Edit<'_, Tree<K>> {
    /// Takes each node back to where it was, last move first, unless another has moved it since.
    pub(super) fn invert(
        &mut self,
        before: &Tree<K>,
        after: &Tree<K>,
        repeated: &mut Repeated,
    ) -> Result<(), Error> {
        let made = before.moves.unshared(&after.moves).filter(|(_, old, _)| old.is_none());
        let made: Vec<_> = made.filter_map(|(stamp, _, new)| Some((*stamp, new?))).collect();
        for (stamp, Logged { made, .. }) in made.into_iter().rev() {
            let node = &made.node;
            let previous =
                after.held(node.as_ref(), |other| other < stamp).map(|previous| latest(repeated, previous));
            if self.holding.get(node) == Some(&latest(repeated, stamp))
                && let Some(back) = self.way_back(node.as_ref(), previous, [before, after])?
            {
                let repeat = (self.next_time(), self.context.id.replica);
                self.record(node.clone(), back)?;
                previous.map(|previous| repeated.insert(previous, repeat));
            }
        }
        Ok(())
    }

    /// Where a node was while the move `previous` held, unless going there would spoil what others have done.
    fn way_back(
        &self,
        node: &K,
        previous: Option<Stamp>,
        [before, after]: [&Tree<K>; 2],
    ) -> Result<Option<Destination<K>>, Error> {
        let Some(Logged { made, place: Some(place), .. }) = previous.and_then(|stamp| self.moves.get(&stamp))
        else {
            let was_there = |child| before.kept_ancestors(child).next() == Some(node);
            return Ok(self.kept_children(node).all(was_there).then_some(Destination::Removed));
        };
        let parent = made.to.parent().map(Held::as_ref);
        let Some(siblings) = self.places_under(parent) else { return Ok(None) };
        let anchor = siblings.gap_behind(*place)?.anchor;
        Ok(match made.to.parent() {
            None => Some(Destination::Top(anchor)),
            Some(parent) if self.is_within(parent.as_ref(), node) => None,
            // A node that is in the forest does not follow an old parent that another has removed.
            Some(parent)
                if self.contains(node)
                    && !self.contains(parent.as_ref())
                    && [before, after].iter().all(|then| then.contains(parent.as_ref())) =>
            {
                None
            }
            Some(parent) => Some(Destination::Under(parent.clone(), anchor)),
        })
    }
}
