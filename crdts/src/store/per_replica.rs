use serde::{Deserialize, Deserializer, Serialize, Serializer};
use triomphe::Arc;

use crate::error::ensure;
use crate::format::refuse;
use crate::{Error, ReplicaId};

/// A value for each of a few replicas, in their order. It is copied on write, and free while empty.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct PerReplica<V>(Option<Arc<Vec<(ReplicaId, V)>>>);

impl<V> PerReplica<V> {
    /// From rows that were read from outside.
    pub fn from_rows(rows: Vec<(ReplicaId, V)>) -> Result<Self, Error> {
        ensure(rows.is_sorted_by(|a, b| a.0 < b.0), "replicas are out of order")?;
        Ok(Self((!rows.is_empty()).then(|| Arc::new(rows))))
    }

    #[inline]
    fn rows(&self) -> &[(ReplicaId, V)] {
        self.0.as_deref().map_or(&[], Vec::as_slice)
    }

    #[inline]
    pub fn get(&self, replica: ReplicaId) -> Option<&V> {
        let rows = self.rows();
        rows.binary_search_by_key(&replica, |row| row.0).ok().map(|index| &rows[index].1)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    pub fn iter(&self) -> impl Iterator<Item = (ReplicaId, &V)> {
        self.rows().iter().map(|(replica, value)| (*replica, value))
    }
}

impl<V: Clone> PerReplica<V> {
    #[inline]
    pub fn get_or_insert_with(&mut self, replica: ReplicaId, value: impl FnOnce() -> V) -> &mut V {
        let rows = super::unshare(self.0.get_or_insert_with(|| Arc::new(Vec::with_capacity(1))));
        let index = rows.binary_search_by_key(&replica, |row| row.0).unwrap_or_else(|index| {
            rows.insert(index, (replica, value()));
            index
        });
        &mut rows[index].1
    }

    #[inline]
    pub fn get_mut(&mut self, replica: ReplicaId) -> Option<&mut V> {
        let rows = super::unshare(self.0.as_mut()?);
        rows.binary_search_by_key(&replica, |row| row.0).ok().map(|index| &mut rows[index].1)
    }

    pub fn without(&self, replica: ReplicaId) -> Self {
        let rows: Vec<_> = self.rows().iter().filter(|row| row.0 != replica).cloned().collect();
        Self((!rows.is_empty()).then(|| Arc::new(rows)))
    }

    /// The rows of both, with `join` where both have one.
    pub fn joined(&self, other: &Self, join: impl Fn(&V, &V) -> V) -> Self {
        let (mut rows, mut theirs) = (Vec::new(), other.rows().iter().peekable());
        for (replica, ours) in self.iter() {
            rows.extend(std::iter::from_fn(|| theirs.next_if(|row| row.0 < replica).cloned()));
            let same = theirs.next_if(|row| row.0 == replica);
            rows.push((replica, same.map_or_else(|| ours.clone(), |row| join(ours, &row.1))));
        }
        rows.extend(theirs.cloned());
        Self((!rows.is_empty()).then(|| Arc::new(rows)))
    }

    pub fn get_or_default(&mut self, replica: ReplicaId) -> &mut V
    where
        V: Default,
    {
        self.get_or_insert_with(replica, V::default)
    }
}

impl<V> Default for PerReplica<V> {
    fn default() -> Self {
        Self(None)
    }
}

impl<V: Serialize> Serialize for PerReplica<V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.rows().serialize(serializer)
    }
}

impl<'de, V: Deserialize<'de>> Deserialize<'de> for PerReplica<V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_rows(Vec::deserialize(deserializer)?).map_err(refuse)
    }
}
