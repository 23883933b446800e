//! Writing to a tree, here and from a peer's change.

use super::{Destination, Move, Stamp, Tree};
use crate::crdt::{edited_in_place, undone_by_copy};
use crate::edit::Context;
use crate::error::ensure;
use crate::split::Split;
use crate::store::Held;
use crate::store::sequence::{Handover, Sequence};
use crate::undo::inverted_with_notes;
use crate::{Crdt, Cut, Data, Diff, Edit, Error, Reset, Sides, Version};

impl<K: Data + Ord> Tree<K> {
    /// The destination just after so many of a parent's children.
    fn destination(&self, parent: Option<&K>, index: usize) -> Result<Destination<K>, Error> {
        let anchor = self.places_under(parent).unwrap_or(&Sequence::default()).gap_at(index)?.anchor;
        let Some(parent) = parent else { return Ok(Destination::Top(anchor)) };
        Ok(Destination::Under(self.present(parent)?, anchor))
    }

    /// The tree's own copy of a key that is in the forest.
    fn present(&self, node: &K) -> Result<Held<K>, Error> {
        let held = self.holding.get_key_value(node).filter(|_| self.contains(node));
        held.map(|(node, _)| node.clone()).ok_or(Error::NoSuchNode)
    }

    /// The destination just behind the place that a move made.
    pub(super) fn beside(&self, stamp: Stamp) -> Option<Destination<K>> {
        let logged = self.moves.get(&stamp)?;
        let parent = logged.made.to.parent();
        let anchor = self.places_under(parent.map(Held::as_ref))?.gap_behind(logged.place?).ok()?.anchor;
        Some(parent.map_or(Destination::Top(anchor), |parent| Destination::Under(parent.clone(), anchor)))
    }

    /// What withdraws the standing moves of a node that pass a test, if there are any.
    pub(super) fn withdrawal(
        &self,
        node: &K,
        test: impl Fn(&Stamp) -> bool,
    ) -> Option<(Held<K>, Destination<K>)> {
        let (held, _) = self.standing_moves(node).next()?;
        let stamps: Vec<_> = self.standing_moves(node).map(|(_, stamp)| *stamp).filter(test).collect();
        (!stamps.is_empty()).then(|| (held.clone(), Destination::Withdrawn(stamps)))
    }
}

impl<K: Data + Ord> Edit<'_, Tree<K>> {
    /// Inserts a node with no children, so that it has this index under `parent`, or among the roots.
    ///
    /// If replicas insert one key concurrently, it is one node.
    ///
    /// # Errors
    /// [`Error::NodeExists`], [`Error::NoSuchNode`] for the parent, or [`Error::OutOfRange`].
    pub fn insert(&mut self, node: K, parent: Option<&K>, index: usize) -> Result<(), Error> {
        if self.contains(&node) {
            return Err(Error::NodeExists);
        }
        parent.map(|parent| self.present(parent)).transpose()?;
        let node = Held::new(node);
        self.record(node.clone(), self.destination(parent, index)?)?;
        // A key that was removed has kept its children, for the removal to be undone.
        let former: Vec<_> =
            self.places_under(Some(node.as_ref())).into_iter().flat_map(Sequence::iter).cloned().collect();
        former.into_iter().try_for_each(|child| self.record(child, Destination::Detached(node.clone())))
    }

    /// Moves a node with all that is under it, so that it has this index under `parent`, or among the roots.
    ///
    /// # Errors
    /// [`Error::NoSuchNode`], [`Error::Cycle`] or [`Error::OutOfRange`].
    pub fn move_to(&mut self, node: &K, parent: Option<&K>, index: usize) -> Result<(), Error> {
        let held = self.present(node)?;
        parent.map(|parent| self.present(parent)).transpose()?;
        if parent.is_some_and(|parent| self.is_within(parent, node)) {
            return Err(Error::Cycle);
        }
        // The index counts the siblings without the node itself.
        let from = self.index_of(node).filter(|_| self.parent(node) == parent);
        let len = self.places_under(parent).map_or(0, Sequence::len) - usize::from(from.is_some());
        if index > len {
            return Err(Error::OutOfRange { index, len });
        }
        self.keep_parent(node)?;
        self.record(
            held,
            self.destination(parent, index + usize::from(from.is_some_and(|from| from < index)))?,
        )
    }

    /// Removes a node with all that is under it.
    ///
    /// # Errors
    /// [`Error::NoSuchNode`].
    pub fn remove(&mut self, node: &K) -> Result<(), Error> {
        let held = self.present(node)?;
        self.keep_parent(node)?;
        self.record(held, Destination::Removed)
    }

    /// A parent that shows only for this child would go with it, so it is upheld.
    fn keep_parent(&mut self, node: &K) -> Result<(), Error> {
        let parent = self.holding_move(node).and_then(|logged| logged.made.to.parent()).cloned();
        let would_go = |parent: &K| !self.stands(parent) && self.kept_children(parent).nth(1).is_none();
        parent.filter(|it| would_go(it.as_ref())).map_or(Ok(()), |it| self.record(it, Destination::Upheld))
    }

    pub(super) fn record(&mut self, node: Held<K>, to: Destination<K>) -> Result<(), Error> {
        let author = self.context.id.replica;
        // A move that was made from this state fails in no other way, so none stops half way.
        if let Destination::Top(_) | Destination::Under(..) = to
            && let Some(siblings) = self.places_under(to.parent().map(Held::as_ref))
        {
            siblings.count_with(author, 1)?;
        }
        let made = Move { time: self.next_time(), node, to };
        self.undo.get_or_insert_with(|| self.state.clone());
        self.state.take_in(author, &made)?;
        self.delta.push(made);
        Ok(())
    }
}

impl<K: Data + Ord> Crdt for Tree<K> {
    type Delta = Vec<Move<K>>;
    edited_in_place!();
    undone_by_copy!();
    inverted_with_notes!();

    fn apply_delta(
        &mut self,
        moves: &Self::Delta,
        undo: &mut Self::Undo,
        context: Context<'_>,
    ) -> Result<(), Error> {
        moves.iter().try_for_each(|made| {
            undo.get_or_insert_with(|| self.clone());
            self.take_in(context.id.replica, made)
        })
    }

    fn merge_state(&mut self, other: &Self, _: Sides<'_>) -> Result<(), Error> {
        self.moves.clone().unshared(&other.moves).try_for_each(|((_, author), ours, theirs)| {
            match (ours, theirs) {
                (None, Some(theirs)) => self.take_in(*author, &theirs.made),
                _ => {
                    ensure(theirs.is_none() || ours == theirs, "two trees have different moves of one stamp")
                }
            }
        })
    }

    fn reads_like(&self, other: &Self) -> bool {
        Diff::new(self, other).splices().next().is_none()
    }

    fn split_author(&mut self, backup: &Self, split: &Split) -> Result<(), Error> {
        let shared_until = backup.latest.get(&split.from).copied().unwrap_or(0);
        if self.latest.get(&split.from).is_none_or(|last| *last <= shared_until) {
            return Ok(());
        }
        split.need_totals()?;
        let renamed = |(time, author): Stamp| {
            (time, if author == split.from && time > shared_until { split.to } else { author })
        };
        for (&stamp, logged) in std::mem::take(self).moves.iter() {
            let mut made = logged.made.clone();
            let siblings = backup.places_under(made.to.parent().map(Held::as_ref));
            if let Destination::Top(anchor) | Destination::Under(_, anchor) = &mut made.to {
                *anchor = Handover::new(siblings.unwrap_or(&Sequence::default()), split).anchor(*anchor);
            } else if let Destination::Withdrawn(stamps) = &mut made.to {
                stamps.iter_mut().for_each(|stamp| *stamp = renamed(*stamp));
            }
            self.take_in(renamed(stamp).1, &made)?;
        }
        Ok(())
    }

    fn check_state(&self, version: &Version) -> Result<(), Error> {
        let known = self.latest.iter().all(|(author, _)| version.get(*author) > 0);
        ensure(known, "a tree holds moves of a replica that its version lacks")
    }
}

/// A reset withdraws the moves that it has seen of the nodes in the forest.
impl<K: Data + Ord> Reset for Tree<K> {
    fn is_vacant(&self) -> bool {
        self.is_empty()
    }

    fn observe(&self, _: &mut Cut) -> Self::Delta {
        let withdrawals = self.iter().filter_map(|(node, _)| self.withdrawal(node, |_| true));
        withdrawals.zip(self.next_time()..).map(|((node, to), time)| Move { time, node, to }).collect()
    }

    fn forget(&mut self, _: &Cut) {}
}
