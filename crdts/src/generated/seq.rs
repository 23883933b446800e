use std::fmt;

use im::Vector;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Int;

/// A spec's `seq`, `array` or `list`. It is plain data, and no CRDT.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Seq<T: Clone>(Vector<T>);

impl<T: Clone> Seq<T> {
    /// The empty sequence.
    pub fn new() -> Self {
        Self(Vector::new())
    }

    /// The number of items.
    #[inline]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether the sequence has no item.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The item at this index, from 0.
    #[inline]
    pub fn get(&self, index: &Int) -> Option<&T> {
        self.0.get(index.as_index()?)
    }

    /// The items, in order.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &T> + ExactSizeIterator {
        self.0.iter()
    }

    /// Replaces the item at this index. An index out of bounds changes nothing.
    #[inline]
    pub fn set(&mut self, index: &Int, item: T) {
        if let Some(slot) = index.as_index().and_then(|index| self.0.get_mut(index)) {
            *slot = item;
        }
    }

    /// The sequence with the item at this index replaced.
    #[must_use]
    pub fn with(mut self, index: &Int, item: T) -> Self {
        self.set(index, item);
        self
    }

    /// The items of this sequence, and then those of another.
    #[must_use]
    pub fn followed_by(mut self, other: Self) -> Self {
        self.0.append(other.0);
        self
    }
}

impl<T: Clone> Default for Seq<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Clone> FromIterator<T> for Seq<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Self(items.into_iter().collect())
    }
}

impl<T: Clone + fmt::Debug> fmt::Debug for Seq<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}

impl<T: Clone + Serialize> Serialize for Seq<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}

impl<'de, T: Clone + Deserialize<'de>> Deserialize<'de> for Seq<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Vec::deserialize(deserializer).map(Self::from_iter)
    }
}
