//! Reading a map, and the difference between two.

use std::borrow::Borrow;
use std::fmt;
use std::ops::RangeBounds;

use super::Map;
use crate::prefix::cmp_range;
use crate::{Data, Diff, HasPrefix, MapDiff, Reset};

impl<K: Data + Ord, V: Reset> Map<K, V> {
    /// The value under this key.
    pub fn get<Q: Ord + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        self.values.get(key)
    }

    /// Whether there is a value under this key.
    pub fn contains_key<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        self.get(key).is_some()
    }

    /// The keys and their values, in ascending order of the keys.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (&K, &V)> {
        self.values.iter()
    }

    /// The keys in a range and their values, in ascending order. A range that ends before it starts is empty.
    pub fn range<Q: Ord + ?Sized, R: RangeBounds<Q>>(
        &self,
        range: R,
    ) -> impl DoubleEndedIterator<Item = (&K, &V)> + use<'_, K, V, Q, R>
    where
        K: Borrow<Q>,
    {
        self.values.range(|key| cmp_range(key.borrow(), &range))
    }

    /// The keys that [start with](HasPrefix) `prefix` and their values, in ascending order.
    pub fn with_prefix<'a, P: ?Sized>(
        &'a self,
        prefix: &P,
    ) -> impl DoubleEndedIterator<Item = (&'a K, &'a V)> + use<'a, K, V, P>
    where
        K: HasPrefix<P>,
    {
        self.values.range(|key| key.cmp_prefix(prefix))
    }

    /// The keys, in ascending order.
    pub fn keys(&self) -> impl DoubleEndedIterator<Item = &K> {
        self.iter().map(|(key, _)| key)
    }

    /// The values, in ascending order of their keys.
    pub fn values(&self) -> impl DoubleEndedIterator<Item = &V> {
        self.values.values()
    }

    /// The number of keys.
    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// Whether the map has no key.
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }
}

impl<'a, K: Data + Ord, V: Reset> Diff<'a, Map<K, V>> {
    /// The keys that came or went, or whose values read otherwise, in ascending order.
    pub fn iter(self) -> impl Iterator<Item = (&'a K, MapDiff<'a, V>)> {
        self.before().values.unshared(&self.after().values).filter_map(|(key, before, after)| {
            let difference = match (before, after) {
                (Some(before), Some(after)) if before.reads_like(after) => return None,
                (Some(before), Some(after)) => MapDiff::Updated(Diff::new(before, after)),
                (Some(before), None) => MapDiff::Removed(before),
                (None, after) => MapDiff::Inserted(after?),
            };
            Some((key, difference))
        })
    }
}

impl<K: Data + Ord, V: Reset> fmt::Debug for Map<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}

impl<'a, K: Data + Ord, V: Reset> IntoIterator for &'a Map<K, V> {
    type Item = (&'a K, &'a V);
    type IntoIter = Box<dyn DoubleEndedIterator<Item = Self::Item> + Send + 'a>;

    fn into_iter(self) -> Self::IntoIter {
        Box::new(self.iter())
    }
}
