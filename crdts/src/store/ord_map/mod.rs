//! A persistent ordered map: a B+tree whose nodes are shared between copies until one writes.
//!
//! Unlike imbl's, it can be built from sorted entries, searched by a predicate, and keeps a small map small.

mod hint;
mod iter;
mod node;
#[cfg(test)]
mod tests;

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::fmt;

use ecow::EcoVec;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use triomphe::Arc;

use crate::error::ensure;
use crate::format::data::Datum;
use crate::format::refuse;
use crate::{Data, Error};
pub(crate) use hint::Hint;
pub(crate) use iter::Counted;
use iter::{Range, Unshared};
use node::{Branch, Node, insert_entry, search, search_near};

/// It is stored as a list of pairs, so any key works in JSON.
#[derive(Clone)]
pub(crate) struct OrdMap<K, V> {
    root: Node<K, V>,
    len: usize,
}

impl<K: Ord, V> OrdMap<K, V> {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    fn root(&self) -> Option<&Node<K, V>> {
        (!self.is_empty()).then_some(&self.root)
    }

    #[inline]
    pub fn get_key_value<Q: Ord + ?Sized>(&self, key: &Q) -> Option<(&K, &V)>
    where
        K: Borrow<Q>,
    {
        let mut node = &self.root;
        while let Node::Branch(branch) = node {
            node = &branch.children[branch.index_for(key)];
        }
        let (key, value) = &node.entries()[search(node.entries(), key).ok()?];
        Some((key, value))
    }

    #[inline]
    pub fn get<Q: Ord + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        self.get_key_value(key).map(|(_, value)| value)
    }

    /// The last entry whose key passes a test that the smaller keys pass too.
    #[inline]
    pub fn last_where(&self, test: impl Fn(&K) -> bool) -> Option<&(K, V)> {
        self.root.up_to(&test).last()
    }

    /// The first entry whose key passes a test that the greater keys pass too.
    pub fn first_where(&self, test: impl Fn(&K) -> bool) -> Option<&(K, V)> {
        self.root.onward(&|key| !test(key)).first()
    }

    /// The entries whose keys `locate` finds `Equal`. It finds the smaller ones `Less`, and the others `Greater`.
    pub fn range(&self, locate: impl Fn(&K) -> Ordering) -> Range<'_, K, V> {
        Range::new(self.root(), locate)
    }

    pub fn iter(&self) -> Counted<Range<'_, K, V>> {
        Counted { items: self.range(|_| Ordering::Equal), left: self.len }
    }

    pub fn values(&self) -> impl DoubleEndedIterator<Item = &V> + ExactSizeIterator {
        self.iter().map(|(_, value)| value)
    }

    /// Our value and theirs under each key where they may differ. Shared subtrees are skipped unread.
    pub fn unshared<'a>(&'a self, other: &'a Self) -> Unshared<'a, K, V> {
        Unshared::new([self.root(), other.root()])
    }
}

impl<K: Ord + Clone, V: Clone> OrdMap<K, V> {
    /// The map of entries whose keys ascend, in linear time.
    pub fn from_sorted(entries: Vec<(K, V)>) -> Self {
        let len = entries.len();
        let leaf = |entries: Vec<(K, V)>| (entries[0].0.clone(), Node::Leaf(entries.into()));
        let mut level: Vec<_> = even_groups(entries, Node::<K, V>::LEAF).map(leaf).collect();
        while level.len() > 1 {
            let branch = |group: Vec<_>| {
                let (mut bounds, children): (Vec<K>, _) = group.into_iter().unzip();
                (bounds.remove(0), Node::Branch(Arc::new(Branch { bounds, children })))
            };
            level = even_groups(level, Node::<K, V>::FANOUT).map(branch).collect();
        }
        level.pop().map_or_else(Self::default, |(_, root)| Self { root, len })
    }

    /// Makes sure that the root can take one more entry or child.
    #[inline]
    fn make_room(&mut self) {
        if self.root.is_full() {
            self.add_level();
        }
    }

    #[inline(never)]
    fn add_level(&mut self) {
        let full = std::mem::replace(&mut self.root, Node::Leaf(EcoVec::new()));
        let mut branch = Branch { bounds: Vec::new(), children: vec![full] };
        branch.split_child(0);
        self.root = Node::Branch(Arc::new(branch));
    }

    /// Returns the value that was there.
    #[inline]
    pub fn insert(&mut self, key: K, value: V) -> Option<V> {
        self.insert_near(Hint::NONE, key, value)
    }

    /// Like `insert`, and quicker if the hint is right.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn insert_near(&mut self, hint: Hint, key: K, value: V) -> Option<V> {
        self.make_room();
        let (entries, guess) = self.root.leaf_with_room(&key, hint);
        match search_near(entries, &key, guess) {
            Ok(index) => return Some(std::mem::replace(&mut entries.make_mut()[index].1, value)),
            Err(index) => insert_entry(entries, index, (key, value)),
        }
        self.len += 1;
        None
    }

    /// The value under a key, which is inserted first if there is none.
    #[inline]
    pub fn get_or_insert_with(&mut self, key: &K, value: impl FnOnce() -> V) -> &mut V {
        self.make_room();
        let (entries, _) = self.root.leaf_with_room(key, Hint::NONE);
        let index = search(entries, key).unwrap_or_else(|index| {
            insert_entry(entries, index, (key.clone(), value()));
            self.len += 1;
            index
        });
        &mut entries.make_mut()[index].1
    }

    pub fn remove<Q: Ord + ?Sized>(&mut self, key: &Q) -> Option<(K, V)>
    where
        K: Borrow<Q>,
    {
        let removed = self.root.remove(key)?;
        self.len -= 1;
        match &self.root {
            Node::Leaf(entries) if entries.is_empty() => *self = Self::default(),
            Node::Branch(branch) if branch.children.len() == 1 => self.root = branch.children[0].clone(),
            _ => {}
        }
        Some(removed)
    }

    /// Inserts or removes, and returns what was there.
    #[inline]
    pub fn set(&mut self, key: &K, value: Option<V>) -> Option<V> {
        match value {
            Some(value) => self.insert(key.clone(), value),
            None => self.remove(key).map(|(_, value)| value),
        }
    }
}

impl<K: Ord + Clone, V: Clone + PartialEq> OrdMap<K, V> {
    /// Under each key where the maps differ, puts what `merge` makes of our value and theirs.
    ///
    /// Subtrees that the two share are skipped unread, and a node is copied only if it changes.
    pub fn merge_with(
        &mut self,
        other: &Self,
        mut merge: impl FnMut(Option<&V>, Option<&V>) -> Result<Option<V>, Error>,
    ) -> Result<(), Error> {
        for (key, ours, theirs) in self.clone().unshared(other).filter(|(_, ours, theirs)| ours != theirs) {
            let merged = merge(ours, theirs)?;
            if merged.as_ref() != ours {
                self.set(key, merged);
            }
        }
        Ok(())
    }

    /// The map of what `keep` makes of each value. It shares the nodes that this leaves alone.
    pub fn filter_map(&self, keep: impl FnMut(&V) -> Option<V>) -> Self {
        let kept: Vec<_> = self.values().map(keep).collect();
        if kept.iter().all(Option::is_none) {
            return Self::default();
        }
        let mut map = self.clone();
        for ((key, value), kept) in self.iter().zip(kept) {
            if kept.as_ref() != Some(value) {
                map.set(key, kept);
            }
        }
        map
    }
}

/// The items in as few groups as hold `most` each, all of about one size.
pub(crate) fn even_groups<T>(items: Vec<T>, most: usize) -> impl Iterator<Item = Vec<T>> {
    let (groups, mut items) = (items.len().div_ceil(most), items.into_iter());
    (1..=groups).rev().map(move |groups_left| {
        let size = items.len() / groups_left;
        items.by_ref().take(size).collect()
    })
}

impl<K, V> Default for OrdMap<K, V> {
    fn default() -> Self {
        Self { root: Node::Leaf(EcoVec::new()), len: 0 }
    }
}

/// The entries are on the heap, as they are in std's `Arc`.
impl<K, V> Unpin for OrdMap<K, V> {}

impl<K: Ord, V: PartialEq> PartialEq for OrdMap<K, V> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.len == other.len
            && (self.is_empty() || self.unshared(other).all(|(_, ours, theirs)| ours == theirs))
    }
}

impl<K: Ord, V: Eq> Eq for OrdMap<K, V> {}

impl<K: Ord + fmt::Debug, V: fmt::Debug> fmt::Debug for OrdMap<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}

impl<K: Data + Ord, V: Data> Serialize for OrdMap<K, V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter().map(|(key, value)| (Datum(key), value)))
    }
}

impl<'de, K: Data + Ord, V: Data> Deserialize<'de> for OrdMap<K, V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let entries = Vec::deserialize(deserializer)?.into_iter().map(|(Datum(key), value)| (key, value));
        sorted_by_key(entries.collect()).map(Self::from_sorted).map_err(refuse)
    }
}

/// Entries that were read from outside, in the order of their keys.
pub(crate) fn sorted_by_key<K: Ord, V>(mut entries: Vec<(K, V)>) -> Result<Vec<(K, V)>, Error> {
    let ascend = |entries: &[(K, V)]| entries.is_sorted_by(|a, b| a.0 < b.0);
    if !ascend(&entries) {
        entries.sort_by(|a, b| a.0.cmp(&b.0));
        ensure(ascend(&entries), "a key occurs twice")?;
    }
    Ok(entries)
}
