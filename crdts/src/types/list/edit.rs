//! Writing to a list, here and from a peer's change.

use serde::{Deserialize, Serialize};

use super::{List, Position};
use crate::crdt::{edited_in_place, undone_by_copy};
use crate::edit::Context;
use crate::error::ensure;
use crate::split::Split;
use crate::store::sequence::{Anchor, Place};
use crate::store::{Held, OrdMap};
use crate::undo::inverted_with_notes;
use crate::{Crdt, Cut, Data, Edit, Error, ReplicaId, Reset, Sides, Version};

/// An insertion or a move takes the author's next place, which hangs from the anchor.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(bound = "T: Data")]
pub enum ListOp<T> {
    Insert(Anchor, Held<T>),
    Remove(Place),
    Move { item: Place, anchor: Anchor, moves: u64 },
}

impl<T: Data> List<T> {
    fn perform(&mut self, op: &ListOp<T>, author: ReplicaId) -> Result<(), Error> {
        let place = self.places.next_place(author);
        match *op {
            ListOp::Insert(anchor, ref value) => self.places.insert_one(anchor, author, Some(value)),
            ListOp::Remove(item) => self.places.take(self.checked_position(item)?.place).map(drop),
            ListOp::Move { item, anchor, moves } => {
                let (from, to) = (self.checked_position(item)?, Position { moves, mover: author, place });
                ensure(
                    (1..=from.moves.saturating_add(1)).contains(&moves),
                    "a move follows one that is not in its past",
                )?;
                // A move that loses makes its place all the same, as others may hang from it.
                let value = if to > from { self.places.take(from.place)? } else { None };
                self.places.insert_one(anchor, author, value.as_ref())?;
                if to > from { self.set_position(item, to) } else { Ok(()) }
            }
        }
    }

    fn checked_position(&self, item: Place) -> Result<Position, Error> {
        ensure(self.occupant(item) == item, "a change names an item of a list by a place that it moved to")?;
        Ok(self.position(item))
    }

    pub(super) fn has_removed(&self, item: Place) -> bool {
        matches!(self.places.rank(self.position(item).place), Some((_, false)))
    }
}

impl<T: Data> Edit<'_, List<T>> {
    /// Inserts an item, so that it has this index.
    ///
    /// # Errors
    /// [`Error::OutOfRange`].
    pub fn insert(&mut self, index: usize, item: T) -> Result<(), Error> {
        self.record(ListOp::Insert(self.places.gap_at(index)?.anchor, Held::new(item)))
    }

    /// Inserts an item at the end.
    ///
    /// # Errors
    /// [`Error::Invalid`] if this identity has made 2^32 insertions and moves here.
    pub fn push(&mut self, item: T) -> Result<(), Error> {
        self.insert(self.len(), item)
    }

    /// Removes the item with this index, wherever it is moved concurrently.
    ///
    /// # Errors
    /// [`Error::OutOfRange`].
    pub fn remove(&mut self, index: usize) -> Result<(), Error> {
        self.record(ListOp::Remove(self.checked_item(index)?))
    }

    /// Removes every item that this replica holds.
    pub fn clear(&mut self) {
        for op in self.observe(&mut Cut::default()) {
            self.record(op).expect("an item that is there can be removed");
        }
    }

    /// Moves the item with the index `from`, so that it has the index `to`.
    ///
    /// # Errors
    /// [`Error::OutOfRange`].
    pub fn move_to(&mut self, from: usize, to: usize) -> Result<(), Error> {
        let (item, _) = (self.checked_item(from)?, self.checked_item(to)?);
        self.record_move(item, self.places.gap_at(to + usize::from(to > from))?.anchor)
    }

    fn checked_item(&self, index: usize) -> Result<Place, Error> {
        self.item_at(index).ok_or(Error::OutOfRange { index, len: self.len() })
    }

    pub(super) fn record_move(&mut self, item: Place, anchor: Anchor) -> Result<(), Error> {
        self.record(ListOp::Move { item, anchor, moves: self.position(item).moves.saturating_add(1) })
    }

    pub(super) fn record(&mut self, op: ListOp<T>) -> Result<(), Error> {
        let author = self.context.id.replica;
        // An operation that was made from this state fails in no other way, so none stops half way.
        if !matches!(op, ListOp::Remove(_)) {
            self.places.count_with(author, 1)?;
        }
        self.undo.get_or_insert_with(|| self.state.clone());
        self.state.perform(&op, author)?;
        self.delta.push(op);
        Ok(())
    }
}

impl<T: Data> Crdt for List<T> {
    type Delta = Vec<ListOp<T>>;
    edited_in_place!();
    undone_by_copy!();
    inverted_with_notes!();

    fn apply_delta(
        &mut self,
        ops: &Self::Delta,
        undo: &mut Self::Undo,
        context: Context<'_>,
    ) -> Result<(), Error> {
        ops.iter().try_for_each(|op| {
            undo.get_or_insert_with(|| self.clone());
            self.perform(op, context.id.replica)
        })
    }

    fn merge_state(&mut self, other: &Self, _: Sides<'_>) -> Result<(), Error> {
        let before = self.clone();
        self.places.merge(&other.places)?;
        // Where the two disagree on an item's position, the union has its value in both places.
        for (&item, _, _) in
            before.positions.unshared(&other.positions).filter(|(_, ours, theirs)| ours != theirs)
        {
            let (ours, theirs) = (before.position(item), other.position(item));
            self.places.take(ours.min(theirs).place)?;
            if before.has_removed(item) || other.has_removed(item) {
                self.places.take(ours.max(theirs).place)?;
            }
            if theirs > ours {
                self.set_position(item, theirs)?;
            }
        }
        Ok(())
    }

    fn reads_like(&self, other: &Self) -> bool {
        self.places.reads_like(&other.places)
    }

    fn split_author(&mut self, backup: &Self, split: &Split) -> Result<(), Error> {
        let handover = self.places.hand_over(&backup.places, split)?;
        self.occupants = OrdMap::default();
        std::mem::take(&mut self.positions).iter().try_for_each(|(item, position)| {
            self.set_position(
                handover.place(*item),
                Position { place: handover.place(position.place), ..*position },
            )
        })
    }

    fn check_state(&self, version: &Version) -> Result<(), Error> {
        self.places.check_authors(version)
    }
}

/// A reset removes the items that it has seen.
impl<T: Data> Reset for List<T> {
    fn is_vacant(&self) -> bool {
        self.is_empty()
    }

    fn observe(&self, _: &mut Cut) -> Self::Delta {
        (0..self.len()).filter_map(|index| self.item_at(index)).map(ListOp::Remove).collect()
    }

    fn forget(&mut self, _: &Cut) {}
}
