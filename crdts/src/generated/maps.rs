use std::borrow::Borrow;
use std::cmp::Ordering;
use std::fmt;
use std::marker::PhantomData;
use std::ops::RangeBounds;

use im::OrdMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// A spec's `fmap`: finitely many keys in ascending order, each with a value. It is plain data, and no CRDT.
#[derive(Clone)]
pub struct FiniteMap<K, V>(OrdMap<K, V>);

impl<K: Ord + Clone, V: Clone> FiniteMap<K, V> {
    /// The empty map.
    pub fn new() -> Self {
        Self(OrdMap::new())
    }

    /// The number of keys.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether the map has no key.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The value under this key.
    pub fn get<Q: Ord + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        self.0.get(key)
    }

    /// Whether there is a value under this key.
    pub fn contains_key<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        self.0.contains_key(key)
    }

    /// The keys and their values, in ascending order of the keys.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (&K, &V)> {
        self.0.iter()
    }

    /// The keys, in ascending order.
    pub fn keys(&self) -> impl DoubleEndedIterator<Item = &K> {
        self.0.keys()
    }

    /// The keys within a range and their values, in ascending order of the keys.
    pub fn range(&self, range: impl RangeBounds<K>) -> impl DoubleEndedIterator<Item = (&K, &V)> {
        self.0.range(range)
    }

    /// Puts a value under a key.
    pub fn insert(&mut self, key: K, value: V) {
        self.0.insert(key, value);
    }

    /// Removes a key, if it is there.
    pub fn remove<Q: Ord + ?Sized>(&mut self, key: &Q)
    where
        K: Borrow<Q>,
    {
        self.0.remove(key);
    }

    /// The map with a value put under a key.
    #[must_use]
    pub fn with(mut self, key: K, value: V) -> Self {
        self.insert(key, value);
        self
    }

    /// The map with this key removed.
    #[must_use]
    pub fn without<Q: Ord + ?Sized>(mut self, key: &Q) -> Self
    where
        K: Borrow<Q>,
    {
        self.remove(key);
        self
    }
}

impl<K: Ord + Clone, V: Clone> Default for FiniteMap<K, V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K: Ord, V: PartialEq> PartialEq for FiniteMap<K, V> {
    fn eq(&self, other: &Self) -> bool {
        self.0.ptr_eq(&other.0) || (self.0.len() == other.0.len() && self.0.iter().eq(&other.0))
    }
}

impl<K: Ord, V: Eq> Eq for FiniteMap<K, V> {}

impl<K: Ord, V: Ord> Ord for FiniteMap<K, V> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.iter().cmp(&other.0)
    }
}

impl<K: Ord, V: Ord> PartialOrd for FiniteMap<K, V> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<K: Ord + Clone, V: Clone> FromIterator<(K, V)> for FiniteMap<K, V> {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        entries.into_iter().fold(Self::new(), |map, (key, value)| map.with(key, value))
    }
}

impl<K: Ord + fmt::Debug, V: fmt::Debug> fmt::Debug for FiniteMap<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(&self.0).finish()
    }
}

impl<K: Ord + Serialize, V: Serialize> Serialize for FiniteMap<K, V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(&self.0)
    }
}

impl<'de, K: Ord + Clone + Deserialize<'de>, V: Clone + Deserialize<'de>> Deserialize<'de>
    for FiniteMap<K, V>
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let entries = match deserializer.is_human_readable() {
            true => deserializer.deserialize_any(PairsOrMap(PhantomData))?,
            false => Vec::<(K, V)>::deserialize(deserializer)?,
        };
        let count = entries.len();
        Some(Self::from_iter(entries))
            .filter(|map| map.len() == count)
            .ok_or_else(|| de::Error::custom("a key occurs twice"))
    }
}

/// A person who writes a call in JSON may give an object.
struct PairsOrMap<K, V>(PhantomData<(K, V)>);

impl<'de, K: Deserialize<'de>, V: Deserialize<'de>> de::Visitor<'de> for PairsOrMap<K, V> {
    type Value = Vec<(K, V)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of pairs, or a map")
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, mut pairs: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| pairs.next_element().transpose()).collect()
    }

    fn visit_map<A: de::MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect()
    }
}

/// A spec's `map`: it has a value under every key, which is the same for all but finitely many.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct TotalMap<K: Ord, V: Ord> {
    usual: V,
    /// None holds the usual value, so that equal maps have equal fields.
    exceptions: FiniteMap<K, V>,
}

impl<K: Ord + Clone, V: Ord + Clone> TotalMap<K, V> {
    /// The map with this value under every key.
    pub fn new(usual: V) -> Self {
        Self { usual, exceptions: FiniteMap::new() }
    }

    /// The value under this key.
    pub fn get<Q: Ord + ?Sized>(&self, key: &Q) -> &V
    where
        K: Borrow<Q>,
    {
        self.exceptions.get(key).unwrap_or(&self.usual)
    }

    /// The value under every key but the [`exceptions`](Self::exceptions).
    pub fn usual(&self) -> &V {
        &self.usual
    }

    /// The keys that hold another value than the usual one.
    pub fn exceptions(&self) -> &FiniteMap<K, V> {
        &self.exceptions
    }

    /// Puts a value under a key.
    pub fn insert(&mut self, key: K, value: V) {
        if value == self.usual { self.exceptions.remove(&key) } else { self.exceptions.insert(key, value) }
    }

    /// The map with a value put under a key.
    #[must_use]
    pub fn with(mut self, key: K, value: V) -> Self {
        self.insert(key, value);
        self
    }
}

impl<'de, K, V> Deserialize<'de> for TotalMap<K, V>
where
    K: Ord + Clone + Deserialize<'de>,
    V: Ord + Clone + Deserialize<'de>,
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(rename = "TotalMap", deny_unknown_fields)]
        struct Stored<K, V> {
            usual: V,
            exceptions: Vec<(K, V)>,
        }

        let Stored { usual, exceptions } = Stored::deserialize(deserializer)?;
        Ok(exceptions.into_iter().fold(Self::new(usual), |map, (key, value)| map.with(key, value)))
    }
}
