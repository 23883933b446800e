use std::any::TypeId;
use std::borrow::Borrow;
use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::crdt::edited_in_place;
use crate::edit::Context;
use crate::error::ensure;
use crate::format::fields::is_default;
use crate::store::Tree;
use crate::{Crdt, Cut, Data, Edit, Error, Reset, Sides, Version};

/// A map whose values are CRDTs. Removing a key resets what the remover had seen under it.
///
/// Concurrent updates under one key act on one value, also if each replica created it.
///
/// ```
/// use abelian_crdts::{Map, PnCounter, Replica};
///
/// let mut a = Replica::<Map<char, PnCounter>>::new();
/// let mut b = Replica::<Map<char, PnCounter>>::new();
/// b.receive(&a.try_update(|map| map.update('k', |count| count.increment(5)))?)?;
///
/// let _ = a.try_update(|map| map.update('k', |count| count.increment(1)))?;
/// a.receive(&b.update(|map| map.remove(&'k')))?;
/// assert_eq!(a.state().get(&'k').map(PnCounter::value), Some(1));
/// # Ok::<(), abelian_crdts::Error>(())
/// ```
///
/// # Pitfalls
/// A key is present for as long as its value holds a write. So it goes with the last element of an
/// [`AddWinsSet`](crate::AddWinsSet), or when an [`EnableWinsFlag`](crate::EnableWinsFlag) is
/// disabled. For a key to stay, make the value a struct with a flag or register that stays set.
///
/// A removed key leaves nothing behind, except that a counter under it keeps its totals.
#[derive(Clone, PartialEq, Eq)]
pub struct Map<K: Ord, V: Reset> {
    /// No value is the default, but some may be vacant.
    values: Tree<K, V>,
    /// The number of values that are not vacant.
    len: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum MapOp<K, D> {
    Update(K, D),
    Remove(K, Cut),
    Clear(Cut),
}

/// How to take back a [`MapOp`].
pub enum Before<K: Ord, V: Reset> {
    /// The length is kept, because a panic inside the update leaves it uncounted.
    Update {
        len: usize,
        undo: V::Undo,
    },
    Value(V),
    Map(Map<K, V>),
}

impl<K: Data + Ord, V: Reset> Map<K, V> {
    /// The value under this key.
    pub fn get<Q: Ord + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        self.values.get(key).filter(|value| !value.is_vacant())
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
        self.values.iter().filter(|(_, value)| !value.is_vacant())
    }

    /// The keys, in ascending order.
    pub fn keys(&self) -> impl DoubleEndedIterator<Item = &K> {
        self.iter().map(|(key, _)| key)
    }

    /// The values, in ascending order of their keys.
    pub fn values(&self) -> impl DoubleEndedIterator<Item = &V> {
        self.iter().map(|(_, value)| value)
    }

    /// The number of keys.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether the map has no key.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    fn counted(values: Tree<K, V>) -> Self {
        Self { len: values.values().filter(|value| !value.is_vacant()).count(), values }
    }

    /// Changes the value under a key, which is the default if there is none.
    fn alter<R>(&mut self, key: &K, change: impl FnOnce(&mut V) -> R) -> R {
        let mut fresh = None;
        let value = self.values.get_mut(key).unwrap_or_else(|| fresh.insert(V::default()));
        let before = weight(value);
        let result = change(value);
        self.len = (self.len + weight(value)).saturating_sub(before);
        if value.is_vacant() && is_default(value) {
            self.values.remove(key);
        } else if let Some(value) = fresh {
            self.values.insert(key.clone(), value);
        }
        result
    }

    /// Runs `run` on the value under a key, with an undo record that is in `undo` from the start.
    fn descend<R>(
        &mut self,
        key: &K,
        undo: &mut Vec<Before<K, V>>,
        run: impl FnOnce(&mut V, &mut V::Undo) -> R,
    ) -> R {
        let len = self.len;
        self.alter(key, |value| {
            undo.push(Before::Update { len, undo: V::Undo::default() });
            let Some(Before::Update { undo, .. }) = undo.last_mut() else { unreachable!("just pushed") };
            run(value, undo)
        })
    }

    fn apply_op(
        &mut self,
        op: &MapOp<K, V::Delta>,
        undo: &mut Vec<Before<K, V>>,
        context: Context<'_>,
    ) -> Result<(), Error> {
        match op {
            MapOp::Update(key, delta) => {
                self.descend(key, undo, |value, undo| value.apply_delta(delta, undo, context))?;
            }
            MapOp::Remove(key, cut) => {
                context.check_seen(cut.iter())?;
                self.alter(key, |value| {
                    undo.push(Before::Value(value.clone()));
                    if !cut.is_empty() {
                        value.forget(cut);
                    }
                });
            }
            MapOp::Clear(cut) => {
                context.check_seen(cut.iter())?;
                undo.push(Before::Map(self.clone()));
                if !cut.is_empty() {
                    self.forget(cut);
                }
            }
        }
        Ok(())
    }
}

/// What a value adds to the length of its map.
fn weight(value: &impl Reset) -> usize {
    usize::from(!value.is_vacant())
}

fn worth_keeping<V: Crdt>(value: V) -> Option<V> {
    (!is_default(&value)).then_some(value)
}

/// What resetting the value under a key takes, beside the cut.
fn reset_op<K: Clone, V: Reset>(key: &K, value: &V, cut: &mut Cut) -> Option<MapOp<K, V::Delta>> {
    let delta = value.observe(cut);
    (!is_default(&delta)).then(|| MapOp::Update(key.clone(), delta))
}

impl<K: Data + Ord, V: Reset> Edit<'_, Map<K, V>> {
    /// Edits the value under a key, which starts empty if there is none. Returns what `edit` returns.
    pub fn update<R>(&mut self, key: K, edit: impl FnOnce(&mut V::Editor<'_>) -> R) -> R {
        let context = Context { in_map: true, ..self.context };
        self.delta.push(MapOp::Update(key, V::Delta::default()));
        let Some(MapOp::Update(key, delta)) = self.delta.last_mut() else { unreachable!("just pushed") };
        self.state.descend(key, self.undo, |value, undo| edit(&mut value.editor(delta, undo, context)))
    }

    /// Resets what this replica has seen under a key. Whatever is written there concurrently stays.
    pub fn remove<Q: Ord + ?Sized>(&mut self, key: &Q)
    where
        K: Borrow<Q>,
    {
        let Some((key, value)) = self.state.values.get_key_value(key) else { return };
        let mut cut = Cut::default();
        let reset = reset_op(key, value, &mut cut);
        let forget = (!cut.is_empty()).then(|| MapOp::Remove(key.clone(), cut));
        self.perform(reset.into_iter().chain(forget));
    }

    /// Removes every key that this replica holds.
    pub fn clear(&mut self) {
        let mut cut = Cut::default();
        let ops = self.state.observe(&mut cut);
        self.perform(ops.into_iter().chain((!cut.is_empty()).then_some(MapOp::Clear(cut))));
    }

    fn perform(&mut self, ops: impl Iterator<Item = MapOp<K, V::Delta>>) {
        for op in ops {
            self.delta.push(op);
            let op = self.delta.last().expect("just pushed");
            let applied = self.state.apply_op(op, self.undo, self.context);
            applied.expect("a value must accept what its own `Reset::observe` yields");
        }
    }
}

impl<K: Data + Ord, V: Reset> Crdt for Map<K, V> {
    type Delta = Vec<MapOp<K, V::Delta>>;
    type Undo = Vec<Before<K, V>>;
    edited_in_place!();

    fn apply_delta(
        &mut self,
        ops: &Self::Delta,
        undo: &mut Self::Undo,
        context: Context<'_>,
    ) -> Result<(), Error> {
        ops.iter().try_for_each(|op| self.apply_op(op, undo, context))
    }

    fn revert_delta(&mut self, ops: &Self::Delta, undo: Self::Undo) {
        for (op, before) in ops.iter().zip(undo).rev() {
            match (op, before) {
                (MapOp::Update(key, delta), Before::Update { len, undo }) => {
                    self.alter(key, |value| value.revert_delta(delta, undo));
                    self.len = len;
                }
                (MapOp::Remove(key, _), Before::Value(before)) => self.alter(key, |value| *value = before),
                (_, Before::Map(before)) => *self = before,
                _ => unreachable!("each operation saves its own kind of record"),
            }
        }
    }

    fn merge_state(&mut self, other: &Self, sides: Sides<'_>) -> Result<(), Error> {
        let empty = V::default();
        self.values.merge_with(&other.values, |ours, theirs| {
            let (mut merged, other, sides) = match (ours, theirs) {
                // Starting from their value shares its memory, where starting from ours would rebuild it.
                (None, Some(theirs)) => {
                    (theirs.clone(), &empty, Sides { ours: sides.theirs, theirs: sides.ours })
                }
                _ => (ours.unwrap_or(&empty).clone(), theirs.unwrap_or(&empty), sides),
            };
            merged.merge_state(other, sides)?;
            self.len = self.len + weight(&merged) - ours.map_or(0, weight);
            Ok(worth_keeping(merged))
        })
    }

    fn has_merge(open: &mut Vec<TypeId>) -> bool {
        let already_asked = open.contains(&TypeId::of::<Self>());
        open.push(TypeId::of::<Self>());
        already_asked || V::has_merge(open)
    }

    fn check_state(&self, version: &Version) -> Result<(), Error> {
        self.values.values().try_for_each(|value| {
            ensure(!is_default(value), "a map holds an empty value")?;
            value.check_state(version)
        })
    }
}

impl<K: Data + Ord, V: Reset> Reset for Map<K, V> {
    fn is_vacant(&self) -> bool {
        self.is_empty()
    }

    fn observe(&self, cut: &mut Cut) -> Self::Delta {
        self.iter().filter_map(|(key, value)| reset_op(key, value, cut)).collect()
    }

    fn forget(&mut self, cut: &Cut) {
        *self = Self::counted(self.values.filter_map(|value| {
            let mut value = value.clone();
            value.forget(cut);
            worth_keeping(value)
        }));
    }
}

impl<K: Ord, V: Reset> Default for Map<K, V> {
    fn default() -> Self {
        Self { values: Tree::default(), len: 0 }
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

impl<K: Data + Ord, V: Reset> Serialize for Map<K, V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.values.serialize(serializer)
    }
}

impl<'de, K: Data + Ord, V: Reset> Deserialize<'de> for Map<K, V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Tree::deserialize(deserializer).map(Self::counted)
    }
}
