//! Choosing a part of a map or set by its keys.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::ops::{Bound, RangeBounds};

/// A key or element that can start with a `P`, for [`Map::with_prefix`](crate::Map::with_prefix) and
/// the like.
///
/// A string starts with a `str`, a `Vec` with a slice, and a pair or triple with its first part.
///
/// ```
/// use abelian_crdts::{AddWinsSet, Replica};
///
/// let mut enrolled = Replica::<AddWinsSet<(String, u32)>>::new();
/// let _ = enrolled.update(|set| set.extend([("art".into(), 7), ("law".into(), 7), ("law".into(), 9)]));
/// assert!(enrolled.state().with_prefix("law").map(|(_, student)| *student).eq([7, 9]));
/// ```
pub trait HasPrefix<P: ?Sized> {
    /// `Equal` if this starts with `prefix`. Otherwise, whether it sorts before or after all that do.
    fn cmp_prefix(&self, prefix: &P) -> Ordering;
}

impl<P: AsRef<str> + ?Sized> HasPrefix<P> for String {
    fn cmp_prefix(&self, prefix: &P) -> Ordering {
        cmp_start(self.as_bytes(), prefix.as_ref().as_bytes())
    }
}

impl<T: Ord, P: AsRef<[T]> + ?Sized> HasPrefix<P> for Vec<T> {
    fn cmp_prefix(&self, prefix: &P) -> Ordering {
        cmp_start(self, prefix.as_ref())
    }
}

impl<A: Borrow<P>, B, P: Ord + ?Sized> HasPrefix<P> for (A, B) {
    fn cmp_prefix(&self, prefix: &P) -> Ordering {
        self.0.borrow().cmp(prefix)
    }
}

impl<A: Borrow<P>, B, C, P: Ord + ?Sized> HasPrefix<P> for (A, B, C) {
    fn cmp_prefix(&self, prefix: &P) -> Ordering {
        self.0.borrow().cmp(prefix)
    }
}

fn cmp_start<T: Ord>(items: &[T], prefix: &[T]) -> Ordering {
    items[..prefix.len().min(items.len())].cmp(prefix)
}

/// Whether a key lies before a range, in it or after it.
pub(crate) fn cmp_range<Q: Ord + ?Sized>(key: &Q, range: &impl RangeBounds<Q>) -> Ordering {
    match (range.start_bound(), range.end_bound()) {
        (Bound::Included(start), _) if key < start => Ordering::Less,
        (Bound::Excluded(start), _) if key <= start => Ordering::Less,
        (_, Bound::Included(end)) if key > end => Ordering::Greater,
        (_, Bound::Excluded(end)) if key >= end => Ordering::Greater,
        _ => Ordering::Equal,
    }
}
