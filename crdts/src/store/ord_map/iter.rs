//! Iterating over one map, and over two side by side.

use std::cmp::Ordering;

use super::node::Node;
use crate::store::walk::Walk;

/// The entries from one to another. It allocates nothing: it looks each next leaf up from the root.
pub(crate) struct Range<'a, K, V> {
    root: Option<&'a Node<K, V>>,
    /// The first entry and the rest of its leaf. Empty once the range is, and then so is `back`.
    front: &'a [(K, V)],
    /// The last entry, and those before it in its leaf.
    back: &'a [(K, V)],
}

impl<'a, K: Ord, V> Range<'a, K, V> {
    /// The entries whose keys `locate` finds `Equal`. It finds the smaller ones `Less`, and the others `Greater`.
    pub(super) fn new(root: Option<&'a Node<K, V>>, locate: impl Fn(&K) -> Ordering) -> Self {
        let front = root.map_or(&[][..], |root| root.onward(&|key| locate(key).is_lt()));
        let root = root.filter(|_| front.first().is_some_and(|first| locate(&first.0).is_eq()));
        match root {
            Some(node) => Self { root, front, back: node.up_to(&|key| locate(key).is_le()) },
            None => Self { root, front: &[], back: &[] },
        }
    }
}

impl<'a, K: Ord, V> Iterator for Range<'a, K, V> {
    type Item = (&'a K, &'a V);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let (entry, rest) = self.front.split_first()?;
        if std::ptr::eq(entry, self.back.last()?) {
            (self.front, self.back) = (&[], &[]);
        } else {
            self.front = if rest.is_empty() { self.root?.onward(&|key| *key <= entry.0) } else { rest };
        }
        Some((&entry.0, &entry.1))
    }
}

impl<K: Ord, V> DoubleEndedIterator for Range<'_, K, V> {
    fn next_back(&mut self) -> Option<Self::Item> {
        let (entry, rest) = self.back.split_last()?;
        if std::ptr::eq(entry, self.front.first()?) {
            (self.front, self.back) = (&[], &[]);
        } else {
            self.back = if rest.is_empty() { self.root?.up_to(&|key| *key < entry.0) } else { rest };
        }
        Some((&entry.0, &entry.1))
    }
}

/// An iterator whose length is known from elsewhere.
pub(crate) struct Counted<I> {
    pub items: I,
    pub left: usize,
}

impl<I: Iterator> Iterator for Counted<I> {
    type Item = I::Item;

    #[inline]
    fn next(&mut self) -> Option<I::Item> {
        self.left = self.left.saturating_sub(1);
        self.items.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left, Some(self.left))
    }
}

impl<I: DoubleEndedIterator> DoubleEndedIterator for Counted<I> {
    fn next_back(&mut self) -> Option<I::Item> {
        self.left = self.left.saturating_sub(1);
        self.items.next_back()
    }
}

impl<I: Iterator> ExactSizeIterator for Counted<I> {}

/// Each key of either map, with its value in each, but for most of those in nodes that the maps share.
pub(crate) struct Unshared<'a, K, V> {
    walks: [Walk<'a, Node<K, V>>; 2],
    /// What is left of each side's present leaf.
    entries: [&'a [(K, V)]; 2],
}

impl<'a, K, V> Unshared<'a, K, V> {
    pub(super) fn new(roots: [Option<&'a Node<K, V>>; 2]) -> Self {
        Self { walks: roots.map(Walk::new), entries: [&[], &[]] }
    }

    #[inline(never)]
    fn refill(&mut self) {
        if let ([[], []], [ours, theirs]) = (self.entries, &mut self.walks) {
            ours.skip_shared(theirs, |_| ());
        }
        for (entries, walk) in self.entries.iter_mut().zip(&mut self.walks) {
            if entries.is_empty() {
                *entries = walk.next().map_or(&[], Node::entries);
            }
        }
    }
}

impl<'a, K: Ord, V> Iterator for Unshared<'a, K, V> {
    type Item = (&'a K, Option<&'a V>, Option<&'a V>);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        if self.entries[0].is_empty() || self.entries[1].is_empty() {
            self.refill();
        }
        let [ours, theirs] = &mut self.entries;
        let order = match (ours.first(), theirs.first()) {
            (Some(ours), Some(theirs)) => ours.0.cmp(&theirs.0),
            (Some(_), None) => Ordering::Less,
            (None, _) => Ordering::Greater,
        };
        let ours = if order.is_le() { ours.split_off_first() } else { None };
        let theirs = if order.is_ge() { theirs.split_off_first() } else { None };
        Some((&ours.or(theirs)?.0, ours.map(|entry| &entry.1), theirs.map(|entry| &entry.1)))
    }
}
