//! Writing to a text, here and from a peer's change.

use std::ops::RangeBounds;

use imara_diff::{Algorithm, InternedInput};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::Text;
use crate::crdt::edited_in_place;
use crate::edit::Context;
use crate::split::Split;
use crate::store::sequence::{Anchor, Gap, Place, checked_range};
use crate::undo::inverted_with_notes;
use crate::{Crdt, Cut, Edit, Error, Reset, Sides, Version};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum TextOp {
    /// The characters take the author's next places. The first hangs from the anchor, and each other
    /// from the one before.
    Insert(Anchor, String),
    /// Empties so many places with consecutive names.
    Remove(Place, u32),
}

/// A keystroke is one operation, and needs no list on the heap.
type TextOps = SmallVec<[TextOp; 1]>;

/// The room that an insertion gets for what is typed after it. The allocator gives no less anyway.
const WORD: usize = 24;

/// How to take an update back. Copying the text instead would copy a path of its tree at each keystroke.
#[derive(Default)]
pub struct Rollback {
    first_made: Option<Place>,
    /// The first place of each run that was emptied, and where its characters start in `characters`.
    emptied: SmallVec<[(Place, usize); 1]>,
    characters: String,
}

impl Rollback {
    #[inline]
    fn note_removal(&mut self, start: Place, characters: &str) {
        // The places that the update made go altogether.
        if self.first_made.is_some_and(|first| start.offset_from(first, u32::MAX - first.number).is_some()) {
            return;
        }
        self.emptied.push((start, self.characters.len()));
        self.characters.push_str(characters);
    }
}

/// Adds a removal to a delta, as part of the last one if their names adjoin.
#[inline]
fn push_removal(ops: &mut TextOps, start: Place, len: u32) {
    match ops.last_mut() {
        Some(TextOp::Remove(first, count)) if first.plus(*count) == start || start.plus(len) == *first => {
            (*first, *count) = (start.min(*first), *count + len);
        }
        _ => ops.push(TextOp::Remove(start, len)),
    }
}

impl Edit<'_, Text> {
    /// Inserts a string, so that its first character has this index.
    ///
    /// # Errors
    /// [`Error::OutOfRange`].
    pub fn insert(&mut self, index: usize, text: &str) -> Result<(), Error> {
        let Some(start) = self.state.0.continue_at(index, self.context.id.replica, text) else {
            return self.insert_apart(index, text);
        };
        self.note_insertion(Anchor::After(start.previous()), start, text);
        Ok(())
    }

    /// An insertion that does not continue the last. Inlined, it would slow those that do.
    #[inline(never)]
    fn insert_apart(&mut self, index: usize, text: &str) -> Result<(), Error> {
        let gap = self.state.0.gap_at(index)?;
        if text.is_empty() { Ok(()) } else { self.insert_in(gap, text).map(drop) }
    }

    /// Returns the first of the new places.
    #[inline]
    pub(super) fn insert_in(&mut self, gap: Gap, text: &str) -> Result<Place, Error> {
        let start = self.state.0.insert(gap, self.context.id.replica, text)?;
        self.note_insertion(gap.anchor, start, text);
        Ok(start)
    }

    #[inline(always)]
    fn note_insertion(&mut self, anchor: Anchor, start: Place, text: &str) {
        self.undo.first_made.get_or_insert(start);
        match (self.delta.last_mut(), anchor) {
            (Some(TextOp::Insert(_, typed)), Anchor::After(parent)) if parent.plus(1) == start => {
                typed.push_str(text)
            }
            _ => self.delta.push(TextOp::Insert(anchor, String::with_capacity(text.len().max(WORD)) + text)),
        }
    }

    pub(super) fn remove_places(&mut self, start: Place, len: u32) -> Result<(), Error> {
        self.state.0.remove(start, len, |start, len, characters| {
            self.undo.note_removal(start, characters);
            push_removal(self.delta, start, len);
        })
    }

    /// Removes the characters in a range. What is inserted among them concurrently stays.
    ///
    /// # Errors
    /// [`Error::OutOfRange`].
    pub fn remove(&mut self, range: impl RangeBounds<usize>) -> Result<(), Error> {
        let range = checked_range(range, self.len())?;
        self.state.0.remove_at(range, |start, len, characters| {
            self.undo.note_removal(start, characters);
            push_removal(self.delta, start, len);
        });
        Ok(())
    }

    /// Removes the characters in a range, and inserts a string in their place.
    ///
    /// # Errors
    /// [`Error::OutOfRange`].
    #[inline]
    pub fn replace(&mut self, range: impl RangeBounds<usize>, text: &str) -> Result<(), Error> {
        let range = checked_range(range, self.len())?;
        if range.is_empty() {
            return self.insert(range.start, text);
        }
        // Only inserting can fail now, so it comes first. The new place is the same either way.
        let len = self.len();
        if !text.is_empty() {
            self.insert(range.start, text)?;
        }
        let inserted = self.len() - len;
        self.remove(range.start + inserted..range.end + inserted)
    }

    /// Makes the text read as this string, by few insertions and removals. The characters that stay keep
    /// their cursors, and concurrent edits among them keep their places.
    ///
    /// ```
    /// use abelian_crdts::{Replica, Text};
    ///
    /// let (mut a, mut b) = (Replica::<Text>::new(), Replica::<Text>::new());
    /// b.receive(&a.try_update(|text| text.set("one two"))?)?;
    /// let _ = a.try_update(|text| text.set("zero one two"))?;
    /// a.receive(&b.try_update(|text| text.set("one two three"))?)?;
    /// assert_eq!(a.state().to_string(), "zero one two three");
    /// # Ok::<(), abelian_crdts::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Invalid`] if this identity has inserted 2^32 characters here.
    pub fn set(&mut self, text: &str) -> Result<(), Error> {
        let mut input = InternedInput::default();
        input.update_before(self.chars());
        input.update_after(text.chars());
        for hunk in imara_diff::Diff::compute(Algorithm::Myers, &input).hunks() {
            let start = hunk.after.start as usize;
            let tokens = &input.after[start..hunk.after.end as usize];
            let inserted: String = tokens.iter().map(|&token| input.interner[token]).collect();
            self.replace(start..start + hunk.before.len(), &inserted)?;
        }
        Ok(())
    }
}

impl Crdt for Text {
    type Delta = TextOps;
    type Undo = Rollback;
    edited_in_place!();
    inverted_with_notes!();

    fn apply_delta(
        &mut self,
        ops: &Self::Delta,
        undo: &mut Rollback,
        context: Context<'_>,
    ) -> Result<(), Error> {
        let author = context.id.replica;
        for op in ops {
            match op {
                TextOp::Insert(anchor, text) => {
                    let start = match self.0.continue_from(*anchor, author, text) {
                        Some(start) => start,
                        None => self.0.insert(
                            self.0.gap_for(*anchor, self.0.next_place(author))?,
                            author,
                            text,
                        )?,
                    };
                    undo.first_made.get_or_insert(start);
                }
                TextOp::Remove(start, len) => {
                    self.0
                        .remove(*start, *len, |start, _, characters| undo.note_removal(start, characters))?;
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn revert_delta(&mut self, _: &Self::Delta, mut undo: Rollback) {
        while let Some((start, offset)) = undo.emptied.pop() {
            self.0.restore(start, &undo.characters[offset..]);
            undo.characters.truncate(offset);
        }
        if let Some(first) = undo.first_made {
            self.0.unmake(first);
        }
    }

    fn merge_state(&mut self, other: &Self, _: Sides<'_>) -> Result<(), Error> {
        self.0.merge(&other.0)
    }

    fn reads_like(&self, other: &Self) -> bool {
        self.0.reads_like(&other.0)
    }

    fn split_author(&mut self, backup: &Self, split: &Split) -> Result<(), Error> {
        self.0.hand_over(&backup.0, split).map(drop)
    }

    fn check_state(&self, version: &Version) -> Result<(), Error> {
        self.0.check_authors(version)
    }
}

/// A reset removes the characters that it has seen. Their places stay, for concurrent insertions to hang from.
impl Reset for Text {
    fn is_vacant(&self) -> bool {
        self.is_empty()
    }

    fn observe(&self, _: &mut Cut) -> Self::Delta {
        let mut runs: Vec<_> =
            self.0.pieces().map(|piece| piece.run).filter(|run| run.is_visible()).collect();
        runs.sort_unstable_by_key(|run| run.start);
        let mut ops = TextOps::new();
        runs.iter().for_each(|run| push_removal(&mut ops, run.start, run.len));
        ops
    }

    fn forget(&mut self, _: &Cut) {}
}
