//! Undoing an update of a list.

use super::List;
use super::edit::ListOp;
use crate::store::sequence::{Aligned, Place};
use crate::undo::Renamed;
use crate::{Data, Edit, Error, Undoable};

impl<T: Data> Undoable for List<T> {
    const SEALED: () = ();
}

/// An item that comes back has a new name. One that moves back has only a new place.
#[derive(Clone, Default)]
pub(super) struct Notes {
    items: Renamed,
    places: Renamed,
}

impl<T: Data> Edit<'_, List<T>> {
    /// Removes the items that came, puts back those that went, and moves back those that no one has moved since.
    pub(super) fn invert(
        &mut self,
        before: &List<T>,
        after: &List<T>,
        notes: &mut Notes,
    ) -> Result<(), Error> {
        let (mut came, mut left) = (Vec::new(), Vec::new());
        for stretch in before.places.align(&after.places) {
            match stretch {
                Aligned::Theirs(new) => {
                    came.extend((0..).zip(new.items).map(|(at, _)| new.run.start.plus(at)))
                }
                Aligned::Both(old, new) if !new.run.is_visible() => {
                    left.extend((0..).zip(old.items).map(|(at, value)| (old.run.start.plus(at), value)));
                }
                _ => {}
            }
        }
        for item in came.into_iter().map(|place| after.occupant(place)) {
            if before.places.known(item, 1) == 0 {
                self.remove_item(notes.items.get(item))?;
            }
        }
        for (place, value) in left {
            let (then, place) = (before.occupant(place), notes.places.get(place));
            let (item, anchor) = (notes.items.get(then), self.places.gap_behind(place)?.anchor);
            let new = self.places.next_place(self.context.id.replica);
            if after.has_removed(then) {
                self.record(ListOp::Insert(anchor, value.clone()))?;
                notes.items.insert(item, 1, new);
            } else if !self.has_removed(item)
                && self.position(item).place == notes.places.get(after.position(then).place)
            {
                self.record_move(item, anchor)?;
            } else {
                continue;
            }
            notes.places.insert(place, 1, new);
        }
        Ok(())
    }

    fn remove_item(&mut self, item: Place) -> Result<(), Error> {
        // Looking first refuses an item that this replica never had, before anything is written.
        self.places.gap_behind(item)?;
        if self.has_removed(item) { Ok(()) } else { self.record(ListOp::Remove(item)) }
    }
}
