use std::borrow::Borrow;
use std::cmp::Ordering;
use std::fmt;
use std::ops::RangeBounds;

use im::OrdSet;
use im::ordset::DiffItem;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Int, Tag};
use crate::ReplicaId;

/// A spec's `fset`: a finite set in ascending order. It is plain data, and no CRDT.
#[derive(Clone)]
pub struct Set<T>(OrdSet<T>);

impl<T: Ord + Clone> Set<T> {
    /// The empty set.
    pub fn new() -> Self {
        Self(OrdSet::new())
    }

    /// The number of elements.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether the set has no element.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether the set holds this element.
    pub fn contains<Q: Ord + ?Sized>(&self, element: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        self.0.contains(element)
    }

    /// The elements, in ascending order.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &T> {
        self.0.iter()
    }

    /// The elements within a range, in ascending order.
    pub fn range(&self, range: impl RangeBounds<T>) -> impl DoubleEndedIterator<Item = &T> {
        self.0.range(range)
    }

    /// Adds an element.
    pub fn insert(&mut self, element: T) {
        self.0.insert(element);
    }

    /// Removes an element, if it is there.
    pub fn remove<Q: Ord + ?Sized>(&mut self, element: &Q)
    where
        T: Borrow<Q>,
    {
        self.0.remove(element);
    }

    /// The set with this element added.
    #[must_use]
    pub fn with(mut self, element: T) -> Self {
        self.insert(element);
        self
    }

    /// The set with this element removed.
    #[must_use]
    pub fn without<Q: Ord + ?Sized>(mut self, element: &Q) -> Self
    where
        T: Borrow<Q>,
    {
        self.remove(element);
        self
    }

    /// The elements of either set. Like the next two, it takes time in the size of the smaller.
    #[must_use]
    pub fn union(&self, other: &Self) -> Self {
        let (smaller, larger) = self.by_size(other);
        smaller.iter().cloned().fold(larger.clone(), Self::with)
    }

    /// The elements of both sets.
    #[must_use]
    pub fn intersection(&self, other: &Self) -> Self {
        let (smaller, larger) = self.by_size(other);
        smaller.iter().filter(|element| larger.contains(element)).cloned().collect()
    }

    /// The elements that `other` lacks.
    #[must_use]
    pub fn difference(&self, other: &Self) -> Self {
        if other.len() < self.len() / 2 {
            return other.iter().fold(self.clone(), Self::without);
        }
        if self.len() < other.len() / 2 {
            return self.iter().filter(|element| !other.contains(element)).cloned().collect();
        }
        // Sets of about one size are often two versions of one set, and `diff` skips what those share.
        let added = other
            .0
            .diff(&self.0)
            .filter_map(|item| if let DiffItem::Add(element) = item { Some(element) } else { None });
        added.cloned().collect()
    }

    fn by_size<'a>(&'a self, other: &'a Self) -> (&'a Self, &'a Self) {
        if self.len() <= other.len() { (self, other) } else { (other, self) }
    }
}

impl Set<Int> {
    /// Every integer within `radius` of an element, or of zero if there is none.
    #[doc(hidden)]
    #[must_use]
    pub fn around(&self, radius: i64) -> Self {
        let centres = if self.is_empty() { Set::new().with(Int::new(0)) } else { self.clone() };
        centres.iter().flat_map(|centre| (-radius..=radius).map(move |step| centre + step)).collect()
    }
}

/// A set of a type with so many values that some are always left out.
pub trait Fresh<T> {
    /// A value that the set lacks.
    fn fresh(&self) -> T;
}

impl Fresh<Int> for Set<Int> {
    fn fresh(&self) -> Int {
        self.0.get_max().map_or(Int::new(0), |greatest| greatest + 1)
    }
}

impl Fresh<String> for Set<String> {
    fn fresh(&self) -> String {
        first_missing(self, |number| number.to_string())
    }
}

impl Fresh<Tag> for Set<Tag> {
    fn fresh(&self) -> Tag {
        first_missing(self, Tag::unmade)
    }
}

impl Fresh<ReplicaId> for Set<ReplicaId> {
    fn fresh(&self) -> ReplicaId {
        first_missing(self, ReplicaId::new)
    }
}

/// Of one more value than the set has elements, one must be missing.
fn first_missing<T: Ord + Clone>(set: &Set<T>, nth: impl Fn(u64) -> T) -> T {
    let count = set.len() as u64;
    (0..count).map(&nth).find(|value| !set.contains(value)).unwrap_or_else(|| nth(count))
}

impl<T: Ord + Clone> Default for Set<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Ord> PartialEq for Set<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0.ptr_eq(&other.0) || (self.0.len() == other.0.len() && self.0.iter().eq(&other.0))
    }
}

impl<T: Ord> Eq for Set<T> {}

impl<T: Ord> Ord for Set<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.iter().cmp(&other.0)
    }
}

impl<T: Ord> PartialOrd for Set<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T: Ord + Clone> FromIterator<T> for Set<T> {
    fn from_iter<I: IntoIterator<Item = T>>(elements: I) -> Self {
        elements.into_iter().fold(Self::new(), Self::with)
    }
}

impl<T: Ord + fmt::Debug> fmt::Debug for Set<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(&self.0).finish()
    }
}

impl<T: Ord + Serialize> Serialize for Set<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(&self.0)
    }
}

impl<'de, T: Ord + Clone + Deserialize<'de>> Deserialize<'de> for Set<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Vec::deserialize(deserializer).map(Self::from_iter)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn large_sets_that_share_memory_combine_as_the_standard_ones_do() {
        let mut dice = fastrand::Rng::with_seed(1);
        for (size, edits) in [(3, 3), (2_000, 1), (2_000, 60), (2_000, 3_000), (100, 3_000)] {
            let one: Set<u16> = (0..size).map(|_| dice.u16(..4_000)).collect();
            let edit = |set: Set<u16>, _| {
                if dice.bool() { set.with(dice.u16(..4_000)) } else { set.without(&dice.u16(..4_000)) }
            };
            let other = (0..edits).fold(one.clone(), edit);
            for (one, other) in [(&one, &other), (&other, &one)] {
                let [left, right] = [one, other].map(|set| set.iter().copied().collect::<BTreeSet<_>>());
                assert!(one.difference(other).iter().eq(left.difference(&right)));
                assert!(one.union(other).iter().eq(left.union(&right)));
                assert!(one.intersection(other).iter().eq(left.intersection(&right)));
            }
        }
    }
}
