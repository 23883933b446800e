//! The difference between two sequences, as ranges to replace.

use super::{Aligned, Content, Sequence, Size};

/// A range of the first sequence that gives way to some items of the second.
pub(crate) struct Replacement<'a, C: Content> {
    /// Where it starts, once the earlier replacements are made.
    pub start: Size,
    pub removed: Size,
    pub inserted: Vec<&'a C::Slice>,
}

impl<C: Content> Sequence<C> {
    /// What turns this sequence into `after`, from left to right.
    pub fn replacements<'a>(&'a self, after: &'a Self) -> impl Iterator<Item = Replacement<'a, C>> {
        let (mut stretches, mut position) = (self.align(after), Size::default());
        std::iter::from_fn(move || {
            let mut open = None;
            for stretch in stretches.by_ref() {
                let (kept, old, new) = match stretch {
                    Aligned::Shared(size) => (size, None, None),
                    Aligned::Both(old, new) if C::same(old.items, new.items) => {
                        (C::size(new.items), None, None)
                    }
                    Aligned::Both(old, new) => (Size::default(), Some(old), Some(new)),
                    Aligned::Ours(old) => (Size::default(), Some(old), None),
                    Aligned::Theirs(new) => (Size::default(), None, Some(new)),
                };
                let [old, new] =
                    [old, new].map(|piece| piece.filter(|it| it.run.is_visible()).map(|it| it.items));
                if old.or(new).is_some() {
                    let empty =
                        Replacement { start: position, removed: Size::default(), inserted: Vec::new() };
                    let replacement = open.get_or_insert(empty);
                    replacement.removed += old.map(C::size).unwrap_or_default();
                    replacement.inserted.extend(new);
                }
                position += kept + new.map(C::size).unwrap_or_default();
                if kept.items > 0 && open.is_some() {
                    break;
                }
            }
            open
        })
    }

    /// Whether the two hold equal items. It compares only from the first replacement to the last.
    pub fn reads_like(&self, other: &Self) -> bool {
        if self.size() != other.size() {
            return false;
        }
        let written = |Replacement { start, inserted, .. }: Replacement<'_, C>| {
            start.items..start.items + inserted.into_iter().map(|items| C::size(items).items).sum::<usize>()
        };
        let differing = self.replacements(other).map(written).reduce(|first, last| first.start..last.end);
        let [ours, theirs] = [self, other].map(|side| side.chunks(differing.clone().unwrap_or_default()));
        ours.flat_map(C::items).eq(theirs.flat_map(C::items))
    }
}
