use std::ops::{Deref, DerefMut};

use im::OrdMap;
use im::ordmap::DiffItem;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::error::ensure;
use crate::format::refuse;
use crate::{Data, Error};

/// A persistent ordered map. It is stored as a list of pairs, so any key works in JSON.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Tree<K: Ord, V>(OrdMap<K, V>);

impl<K: Data + Ord, V: Data> Tree<K, V> {
    /// Inserts or removes, and returns what was there.
    pub fn set(&mut self, key: &K, value: Option<V>) -> Option<V> {
        match value {
            Some(value) => self.insert(key.clone(), value),
            None => self.remove(key),
        }
    }

    /// Under each key where the trees differ, puts what `merge` makes of our value and theirs.
    ///
    /// Subtrees that the two share are skipped unread, and a node is copied only if it changes.
    pub fn merge_with(
        &mut self,
        other: &Self,
        mut merge: impl FnMut(Option<&V>, Option<&V>) -> Result<Option<V>, Error>,
    ) -> Result<(), Error> {
        let before = self.0.clone();
        for difference in before.diff(other) {
            let (key, ours, theirs) = match difference {
                DiffItem::Remove(key, ours) => (key, Some(ours), None),
                DiffItem::Add(key, theirs) => (key, None, Some(theirs)),
                DiffItem::Update { old: (key, ours), new: (_, theirs) } => (key, Some(ours), Some(theirs)),
            };
            let merged = merge(ours, theirs)?;
            if merged.as_ref() != ours {
                self.set(key, merged);
            }
        }
        Ok(())
    }

    /// The tree of what `keep` makes of each value. It shares the nodes that this leaves alone.
    pub fn filter_map(&self, keep: impl FnMut(&V) -> Option<V>) -> Self {
        let kept: Vec<_> = self.values().map(keep).collect();
        if kept.iter().all(Option::is_none) {
            return Self::default();
        }
        let mut tree = self.clone();
        for ((key, value), kept) in self.iter().zip(kept) {
            if kept.as_ref() != Some(value) {
                tree.set(key, kept);
            }
        }
        tree
    }
}

impl<K: Ord, V> Default for Tree<K, V> {
    fn default() -> Self {
        Self(OrdMap::new())
    }
}

impl<K: Ord, V> Deref for Tree<K, V> {
    type Target = OrdMap<K, V>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<K: Ord, V> DerefMut for Tree<K, V> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

impl<K: Data + Ord, V: Data> Serialize for Tree<K, V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}

impl<'de, K: Data + Ord, V: Data> Deserialize<'de> for Tree<K, V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let pairs = Vec::<(K, V)>::deserialize(deserializer)?;
        let count = pairs.len();
        let tree = Self(pairs.into_iter().collect());
        ensure(tree.len() == count, "a key occurs twice").map_err(refuse)?;
        Ok(tree)
    }
}
