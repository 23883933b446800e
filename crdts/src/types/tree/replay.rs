//! Taking in a move, whatever its stamp.
//!
//! The forest is that of making all moves in the order of their stamps (Kleppmann, Mulligan, Gomes and
//! Beresford, 2021). Their algorithm undoes and redoes every move after one that arrives late. Here the forest
//! of any time can be read from the history, and only the moves whose outcome could change are looked at again.

use std::collections::BTreeMap;

use super::{Children, Destination, Logged, Move, Stamp, Tree};
use crate::error::ensure;
use crate::store::Held;
use crate::store::sequence::{Anchor, Place};
use crate::{Data, Error, ReplicaId};

const TOO_SOON: &str = "a move in a tree has a time that does not follow from its past";
const UNKNOWN_MOVE: &str = "a change withdraws a move in a tree that is not in its past";

/// The nodes that a late move has displaced at some time, each with the move that used to hold for it then.
type Displaced<K> = BTreeMap<Held<K>, Option<Stamp>>;

impl<K: Data + Ord> Tree<K> {
    /// Takes in a move that it lacks. An error may leave it half changed.
    pub(super) fn take_in(&mut self, author: ReplicaId, made: &Move<K>) -> Result<(), Error> {
        let stamp = self.log(author, made)?;
        let mut unsettled = vec![made.node.clone()];
        if let Destination::Withdrawn(stamps) = &made.to {
            for &withdrawn in stamps {
                let is_known = self.moves.get(&withdrawn).is_some_and(|it| it.made.node == made.node);
                ensure(is_known && withdrawn.0 < made.time, UNKNOWN_MOVE)?;
                self.standing.remove(&(made.node.clone(), withdrawn));
            }
        } else if made.to != Destination::Upheld {
            for node in self.replay_from(stamp) {
                let holds = self.held(node.as_ref(), |_| true);
                if let Some(held) = self.holding.set(&node, holds).filter(|held| Some(*held) != holds) {
                    unsettled.extend(self.fill_place(held, false)?);
                }
                unsettled.extend((node != made.node).then_some(node));
            }
        }
        // Only now is the forest free of cycles again, so that going up ends.
        while let Some(node) = unsettled.pop() {
            if let Some(&holds) = self.holding.get(&node) {
                unsettled.extend(self.fill_place(holds, self.shows(node.as_ref()))?);
            }
        }
        Ok(())
    }

    /// Notes in the history whether a new move is made, and the later ones that this puts in doubt.
    /// Returns the nodes for which an answer changed.
    fn replay_from(&mut self, new: Stamp) -> Vec<Held<K>> {
        let (mut displaced, mut touched, mut next) = (Displaced::new(), Vec::new(), Some(new));
        while let Some((stamp, Logged { made, .. })) =
            next.and_then(|stamp| Some((stamp, self.moves.get(&stamp)?)))
        {
            let (node, is_made) = (made.node.clone(), self.can_make(made, stamp));
            let was_made = self.history.insert((node.clone(), stamp), is_made) == Some(true);
            let previous = self.held(node.as_ref(), |other| other < stamp);
            let used_to_hold =
                if was_made { Some(stamp) } else { displaced.get(&node).copied().unwrap_or(previous) };
            if used_to_hold == if is_made { Some(stamp) } else { previous } {
                displaced.remove(&node);
            } else {
                displaced.insert(node.clone(), used_to_hold);
            }
            touched.extend((was_made != is_made).then_some(node));
            next = self.next_in_doubt(&displaced, stamp);
        }
        touched
    }

    /// The last move of a node that is made, among those whose stamps are `early` enough.
    fn held(&self, node: &K, early: impl Fn(Stamp) -> bool) -> Option<Stamp> {
        let mut skipped = None;
        loop {
            let early = |stamp| early(stamp) && skipped.is_none_or(|skipped| stamp < skipped);
            let is_before =
                |(other, stamp): &(Held<K>, Stamp)| (other.as_ref(), !early(*stamp)) <= (node, false);
            match self.history.last_where(is_before).filter(|((other, _), _)| other.as_ref() == node)? {
                ((_, stamp), true) => return Some(*stamp),
                ((_, stamp), false) => skipped = Some(*stamp),
            }
        }
    }

    fn parent_by(&self, stamp: Option<Stamp>) -> Option<&K> {
        self.moves.get(&stamp?)?.made.to.parent().map(Held::as_ref)
    }

    /// A node and its ancestors, in the forest that the moves make whose stamps are `early` enough.
    fn line<'a>(
        &'a self,
        node: Option<&'a K>,
        early: impl Fn(Stamp) -> bool + Copy,
    ) -> impl Iterator<Item = &'a K> {
        std::iter::successors(node, move |node| self.parent_by(self.held(node, early)))
    }

    /// Whether a move is made at its turn, or skipped.
    fn can_make(&self, Move { node, to, .. }: &Move<K>, stamp: Stamp) -> bool {
        let (node, earlier) = (node.as_ref(), |other| other < stamp);
        match to {
            Destination::Under(parent, _) if self.children.get(node).is_some() => {
                self.line(Some(parent.as_ref()), earlier).all(|above| above != node)
            }
            Destination::Detached(parent) => {
                self.parent_by(self.held(node, earlier)) == Some(parent.as_ref())
            }
            _ => true,
        }
    }

    /// The first move after `stamp` whose outcome may have changed. Whether a move makes a cycle depends on a
    /// displaced node only if the node that it moves is above that one, now or as things used to be.
    fn next_in_doubt(&self, displaced: &Displaced<K>, stamp: Stamp) -> Option<Stamp> {
        self.moves.first_where(|other| *other > stamp)?;
        let watched = displaced.iter().flat_map(|(node, used_to_hold)| {
            let parents = [self.held(node.as_ref(), |other| other <= stamp), *used_to_hold]
                .map(|by| self.parent_by(by));
            let parents = parents.into_iter().filter(|_| self.children.get(node).is_some());
            parents.flat_map(|parent| self.line(parent, move |other| other <= stamp)).chain([node.as_ref()])
        });
        let next_move = |node: &K| {
            let ((other, next), _) =
                self.history.first_where(|(other, next)| (other.as_ref(), *next) > (node, stamp))?;
            (other.as_ref() == node).then_some(*next)
        };
        watched.filter_map(next_move).min()
    }

    /// Adds a move to the log, and makes its place, which is empty as yet.
    fn log(&mut self, author: ReplicaId, made: &Move<K>) -> Result<Stamp, Error> {
        let previous_time = self.latest.insert(author, made.time).unwrap_or(0);
        // A time is one more than one that was seen, so no peer can use the times up.
        ensure(previous_time < made.time && made.time <= self.next_time(), TOO_SOON)?;
        ensure(made.to.parent() != Some(&made.node), "a node of a tree is moved under itself")?;
        let place = match made.to {
            Destination::Top(anchor) | Destination::Under(_, anchor) => {
                Some(self.children_mut(made.to.parent()).make_place(anchor, (made.time, author))?)
            }
            Destination::Removed
            | Destination::Detached(_)
            | Destination::Withdrawn(_)
            | Destination::Upheld => None,
        };
        if place.is_some() || made.to == Destination::Upheld {
            self.standing.insert((made.node.clone(), (made.time, author)), ());
        }
        self.moves.insert((made.time, author), Logged { made: made.clone(), place });
        Ok((made.time, author))
    }

    pub(super) fn next_time(&self) -> u64 {
        self.moves.last_where(|_| true).map_or(1, |((time, _), _)| time + 1)
    }

    /// Whether `node` is `top`, or lies under it.
    pub(super) fn is_within(&self, node: &K, top: &K) -> bool {
        node == top
            || (self.children.get(top).is_some() && self.kept_ancestors(node).any(|above| above == top))
    }

    /// Puts a move's node in its place, or takes it out. Returns the parent if that was its only child, or is.
    fn fill_place(&mut self, stamp: Stamp, fill: bool) -> Result<Option<Held<K>>, Error> {
        let Some(Logged { made, place: Some(place) }) = self.moves.get(&stamp).cloned() else {
            return Ok(None);
        };
        let places = &mut self.children_mut(made.to.parent()).places;
        let was_empty = places.len() == 0;
        if !fill {
            places.take(place)?;
        } else if matches!(places.rank(place), Some((_, false))) {
            places.restore(place, std::slice::from_ref(&made.node));
        }
        Ok(made.to.parent().filter(|_| was_empty != (places.len() == 0)).cloned())
    }

    fn children_mut(&mut self, parent: Option<&Held<K>>) -> &mut Children<K> {
        match parent {
            Some(parent) => self.children.get_or_insert_with(parent, Children::default),
            None => &mut self.top,
        }
    }
}

impl<K: Data> Children<K> {
    fn make_place(&mut self, anchor: Anchor, (time, author): Stamp) -> Result<Place, Error> {
        // Loading makes the places in the order of their times, so a parent must have an earlier one.
        if let Anchor::After(parent) | Anchor::Before(parent) = anchor {
            ensure(self.times.get(&parent).is_some_and(|earlier| *earlier < time), TOO_SOON)?;
        }
        let place = self.places.next_place(author);
        self.places.insert_one(anchor, author, None)?;
        self.times.insert(place, time);
        Ok(place)
    }
}
