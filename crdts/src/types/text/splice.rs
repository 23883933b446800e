//! The difference between two texts, as edits that an editor can apply.

use std::ops::Range;

use super::Text;
use crate::Diff;
use crate::store::sequence::Size;

/// One edit of a string: a range to remove, and what to insert in its place. Either may be empty.
///
/// The range is in the string as the earlier splices of the same [`Diff`] have left it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Splice {
    start: Size,
    removed: Size,
    inserted: String,
}

impl Splice {
    /// What to remove, in characters.
    pub fn range(&self) -> Range<usize> {
        self.start.items..(self.start + self.removed).items
    }

    /// What to remove, in bytes of UTF-8.
    pub fn range_utf8(&self) -> Range<usize> {
        self.start.units..(self.start + self.removed).units
    }

    /// What to remove, in code units of UTF-16.
    pub fn range_utf16(&self) -> Range<usize> {
        self.start.utf16..(self.start + self.removed).utf16
    }

    /// What to insert.
    pub fn inserted(&self) -> &str {
        &self.inserted
    }
}

impl Diff<'_, Text> {
    /// The edits that turn the first text into the second, from left to right. They say which characters
    /// came and went, so one that was removed and typed again is replaced by itself.
    ///
    /// ```
    /// use abelian_crdts::{Diff, Replica, Text};
    ///
    /// let mut replica = Replica::<Text>::new();
    /// let _ = replica.try_update(|text| text.insert(0, "one two"))?;
    /// let (shown, mut buffer) = (replica.snapshot(), replica.state().to_string());
    ///
    /// let _ = replica.try_update(|text| text.set("two, três"))?;
    /// for splice in Diff::new(shown.state(), replica.state()).splices() {
    ///     buffer.replace_range(splice.range_utf8(), splice.inserted());
    /// }
    /// assert_eq!(buffer, "two, três");
    /// # Ok::<(), abelian_crdts::Error>(())
    /// ```
    pub fn splices(self) -> impl Iterator<Item = Splice> {
        self.before().0.replacements(&self.after().0).map(|replacement| Splice {
            start: replacement.start,
            removed: replacement.removed,
            inserted: replacement.inserted.concat(),
        })
    }
}
