//! The difference between two lists, as edits of a `Vec`.

use std::ops::Range;

use super::List;
use crate::store::Held;
use crate::store::sequence::Sequence;
use crate::{Data, Diff};

/// One edit of a list: a range to remove, and the items to insert in its place. Either may be empty.
///
/// The range is in the list as the earlier splices of the same [`Diff`] have left it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ListSplice<'a, T> {
    range: Range<usize>,
    inserted: Vec<&'a T>,
}

impl<'a, T: Data> ListSplice<'a, T> {
    /// What to remove.
    pub fn range(&self) -> Range<usize> {
        self.range.clone()
    }

    /// What to insert.
    pub fn inserted(&self) -> impl DoubleEndedIterator<Item = &'a T> + ExactSizeIterator {
        self.inserted.iter().copied()
    }

    pub(crate) fn new(range: Range<usize>, inserted: impl IntoIterator<Item = &'a Held<T>>) -> Self {
        Self { range, inserted: inserted.into_iter().map(Held::as_ref).collect() }
    }

    pub(crate) fn between(
        before: &'a Sequence<Vec<Held<T>>>,
        after: &'a Sequence<Vec<Held<T>>>,
    ) -> impl Iterator<Item = Self> {
        before.replacements(after).map(|replacement| {
            let (start, end) = (replacement.start, replacement.start + replacement.removed);
            Self::new(start.items..end.items, replacement.inserted.into_iter().flatten())
        })
    }
}

impl<'a, T: Data> Diff<'a, List<T>> {
    /// The edits that turn the first list into the second, from left to right. A move shows as a removal
    /// and an insertion.
    ///
    /// ```
    /// use abelian_crdts::{Diff, List, Replica};
    ///
    /// let mut replica = Replica::<List<u8>>::new();
    /// let _ = replica.try_update(|list| (1..=3).try_for_each(|item| list.push(item)))?;
    /// let (shown, mut rows) = (replica.snapshot(), vec![1, 2, 3]);
    ///
    /// let _ = replica.try_update(|list| list.move_to(2, 0))?;
    /// for splice in Diff::new(shown.state(), replica.state()).splices() {
    ///     rows.splice(splice.range(), splice.inserted().copied());
    /// }
    /// assert_eq!(rows, [3, 1, 2]);
    /// # Ok::<(), abelian_crdts::Error>(())
    /// ```
    pub fn splices(self) -> impl Iterator<Item = ListSplice<'a, T>> {
        ListSplice::between(&self.before().places, &self.after().places)
    }
}
