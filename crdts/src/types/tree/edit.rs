//! Writing to a tree, here and from a peer's change.

use super::{Destination, Move, Tree};
use crate::crdt::{edited_in_place, undone_by_copy};
use crate::edit::Context;
use crate::error::ensure;
use crate::split::Split;
use crate::store::Held;
use crate::store::sequence::{Handover, Sequence};
use crate::undo::Memory;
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
        self.record(self.present(node)?, Destination::Removed)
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

    fn invert(
        edit: &mut Edit<'_, Self>,
        before: &Self,
        after: &Self,
        memory: &mut Memory,
    ) -> Result<(), Error> {
        memory.with(|notes| edit.invert(before, after, notes))
    }

    fn split_author(&mut self, backup: &Self, split: &Split) -> Result<(), Error> {
        let shared_until = backup.latest.get(&split.from).copied().unwrap_or(0);
        if self.latest.get(&split.from).is_none_or(|last| *last <= shared_until) {
            return Ok(());
        }
        split.need_totals()?;
        for (&(time, author), logged) in std::mem::take(self).moves.iter() {
            let mut made = logged.made.clone();
            let siblings = backup.places_under(made.to.parent().map(Held::as_ref));
            if let Destination::Top(anchor) | Destination::Under(_, anchor) = &mut made.to {
                *anchor = Handover::new(siblings.unwrap_or(&Sequence::default()), split).anchor(*anchor);
            }
            self.take_in(if author == split.from && time > shared_until { split.to } else { author }, &made)?;
        }
        Ok(())
    }

    fn check_state(&self, version: &Version) -> Result<(), Error> {
        let known = self.latest.iter().all(|(author, _)| version.get(*author) > 0);
        ensure(known, "a tree holds moves of a replica that its version lacks")
    }
}

/// A reset removes the roots that it has seen.
impl<K: Data + Ord> Reset for Tree<K> {
    fn is_vacant(&self) -> bool {
        self.is_empty()
    }

    fn observe(&self, _: &mut Cut) -> Self::Delta {
        let removal =
            |(root, time): (&Held<K>, u64)| Move { time, node: root.clone(), to: Destination::Removed };
        self.top.places.iter().zip(self.next_time()..).map(removal).collect()
    }

    fn forget(&mut self, _: &Cut) {}
}
