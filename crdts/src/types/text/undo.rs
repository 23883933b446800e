//! Undoing an update of a text.

use super::Text;
use crate::store::sequence::{Aligned, Content};
use crate::undo::Renamed;
use crate::{Edit, Error, Undoable};

impl Undoable for Text {
    const SEALED: () = ();
}

impl Edit<'_, Text> {
    /// Removes what is left of the characters that came, and types those that went again, where they were.
    pub(super) fn invert(&mut self, before: &Text, after: &Text, renamed: &mut Renamed) -> Result<(), Error> {
        for stretch in before.0.align(&after.0) {
            match stretch {
                Aligned::Theirs(new) if new.run.is_visible() => {
                    for (start, len) in renamed.stretches(new.run.start, new.run.len) {
                        self.remove_places(start, len)?;
                    }
                }
                Aligned::Both(old, new) if old.run.is_visible() && !new.run.is_visible() => {
                    let mut characters = old.items;
                    for (start, len) in renamed.stretches(old.run.start, old.run.len) {
                        let units = String::units_of(characters, len as usize).expect("a run has its items");
                        let (these, later) = characters.split_at(units);
                        let gap = self.0.gap_behind(start.plus(len - 1))?;
                        renamed.insert(start, len, self.insert_in(gap, these)?);
                        characters = later;
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }
}
