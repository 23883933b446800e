//! Taking in moves: those with later stamps are undone, and made again after the new ones
//! (Kleppmann, Mulligan, Gomes and Beresford, 2021).

use super::{Children, Destination, Logged, Move, Stamp, Tree};
use crate::error::ensure;
use crate::store::Held;
use crate::store::sequence::{Anchor, Place};
use crate::{Data, Error, ReplicaId};

const TOO_SOON: &str = "a move in a tree has a time that does not follow from its past";

impl<K: Data + Ord> Tree<K> {
    /// Takes in moves that it lacks, in the order of their stamps. An error may leave it half changed.
    pub(super) fn take_in(&mut self, moves: &[(ReplicaId, &Move<K>)]) -> Result<(), Error> {
        let mut replay_from = None;
        for &(author, made) in moves {
            // No other move names this node, so this one changes the outcome of none, nor they its own.
            let stands_alone = replay_from.is_none()
                && self.holding.get(&made.node).is_none()
                && self.children.get(&made.node).is_none();
            let stamp = self.log(author, made)?;
            if stands_alone {
                self.holding.insert(made.node.clone(), stamp);
                self.settle_place(stamp)?;
            } else {
                replay_from = replay_from.or(Some(stamp));
            }
        }
        replay_from.map_or(Ok(()), |stamp| self.replay(stamp))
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
            Destination::Removed => None,
        };
        self.moves.insert((made.time, author), Logged { made: made.clone(), place, previous: None });
        Ok((made.time, author))
    }

    pub(super) fn next_time(&self) -> u64 {
        self.moves.iter().next_back().map_or(1, |((time, _), _)| time + 1)
    }

    /// Works out anew what comes of the moves from this one on.
    fn replay(&mut self, first: Stamp) -> Result<(), Error> {
        let later = self.moves.range(|stamp| stamp.cmp(&first).min(std::cmp::Ordering::Equal));
        let later: Vec<(Stamp, Logged<K>)> = later.map(|(stamp, logged)| (*stamp, logged.clone())).collect();
        // The moves that held, or hold now: only their places can change.
        let mut touched = Vec::new();
        for (stamp, Logged { made, previous, .. }) in later.iter().rev() {
            if self.holding.get(&made.node) == Some(stamp) {
                self.holding.set(&made.node, *previous);
                touched.push(*stamp);
                touched.extend(*previous);
            }
        }
        let undone = std::mem::take(&mut touched);
        for (stamp, logged) in later {
            let Move { node, to, .. } = &logged.made;
            if !to.parent().is_some_and(|parent| self.is_within(parent.as_ref(), node.as_ref())) {
                let previous = self.holding.insert(node.clone(), stamp);
                touched.push(stamp);
                touched.extend(previous);
                if previous != logged.previous {
                    self.moves.insert(stamp, Logged { previous, ..logged });
                }
            }
        }
        // Mostly the same moves are made again, and there is nothing to settle for those.
        let mut touched = [undone, touched].concat();
        touched.sort_unstable();
        let changed = touched.chunk_by(|a, b| a == b).filter(|times| times.len() % 2 == 1);
        changed.into_iter().try_for_each(|times| self.settle_place(times[0]))
    }

    /// Whether `node` is `top`, or lies under it.
    pub(super) fn is_within(&self, node: &K, top: &K) -> bool {
        node == top
            || (self.children.get(top).is_some() && self.kept_ancestors(node).any(|above| above == top))
    }

    /// Puts a move's node in its place if the move holds, and takes it out if not.
    fn settle_place(&mut self, stamp: Stamp) -> Result<(), Error> {
        let Some(Logged { made, place: Some(place), .. }) = self.moves.get(&stamp).cloned() else {
            return Ok(());
        };
        let holds = self.holding.get(&made.node) == Some(&stamp);
        let places = &mut self.children_mut(made.to.parent()).places;
        if holds {
            places.restore(place, std::slice::from_ref(&made.node));
            return Ok(());
        }
        places.take(place).map(drop)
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
