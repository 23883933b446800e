mod reads;
mod remnant;
mod stored;
mod undo;

use std::any::TypeId;
use std::borrow::{Borrow, Cow};

use serde::Deserialize;

use crate::crdt::edited_in_place;
use crate::edit::Context;
use crate::format::data;
use crate::format::fields::is_default;
use crate::split::Split;
use crate::store::OrdMap;
use crate::undo::Memory;
use crate::{Crdt, Cut, Data, Diff, Edit, Error, Reset, Sides, Version};
use remnant::Remnant;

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
/// A removed key leaves nothing behind, except a counter's totals and a sequence's empty places, and no
/// read passes those.
#[derive(Clone, PartialEq, Eq)]
pub struct Map<K: Ord, V: Reset> {
    /// The values that are not vacant.
    values: OrdMap<K, V>,
    /// The values that are vacant, and not the default.
    remnants: OrdMap<K, Remnant<V>>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(bound = "K: Data")]
pub enum MapOp<K, V: Crdt> {
    Update(#[serde(with = "data")] K, #[serde(deserialize_with = "V::read_delta")] V::Delta),
    Remove(#[serde(with = "data")] K, Cut),
    Clear(Cut),
}

/// How to take back a [`MapOp`].
pub enum Before<K: Ord, V: Reset> {
    Update(V::Undo),
    Value(V),
    Map(Map<K, V>),
}

impl<K: Data + Ord, V: Reset> Map<K, V> {
    /// Changes the value under a key, which is the default if there is none.
    ///
    /// If `change` panics, a vacant value may stay among the others until the key is altered again,
    /// as taking the update back does.
    #[inline]
    fn alter<R>(&mut self, key: &K, change: impl FnOnce(&mut V) -> R) -> R {
        let Self { values, remnants } = self;
        let revived = || {
            // Looking first spares copying the nodes that a snapshot shares.
            let remnant = remnants.get(key).is_some().then(|| remnants.set(key, None)).flatten();
            remnant.map(Remnant::into_value).unwrap_or_default()
        };
        let value = values.get_or_insert_with(key, revived);
        let result = change(value);
        if value.is_vacant()
            && let Some((key, value)) = values.remove(key)
            && !is_default(&value)
        {
            remnants.insert(key, Remnant::of(value));
        }
        result
    }

    /// The value under a key, vacant or not, unless it is the default.
    fn held(&self, key: &K) -> Option<Cow<'_, V>> {
        let vacant = || self.remnants.get(key).map(|remnant| Cow::Owned(remnant.clone().into_value()));
        self.values.get(key).map(Cow::Borrowed).or_else(vacant)
    }

    /// Runs `run` on the value under a key, with an undo record that is in `undo` from the start.
    #[inline]
    fn descend<R>(
        &mut self,
        key: &K,
        undo: &mut Vec<Before<K, V>>,
        run: impl FnOnce(&mut V, &mut V::Undo) -> R,
    ) -> R {
        self.alter(key, |value| {
            undo.push(Before::Update(V::Undo::default()));
            let Some(Before::Update(undo)) = undo.last_mut() else { unreachable!("just pushed") };
            run(value, undo)
        })
    }

    fn apply_op(
        &mut self,
        op: &MapOp<K, V>,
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

/// What resetting the value under a key takes, beside the cut.
fn reset_op<K: Clone, V: Reset>(key: &K, value: &V, cut: &mut Cut) -> Option<MapOp<K, V>> {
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

    fn perform(&mut self, ops: impl Iterator<Item = MapOp<K, V>>) {
        for op in ops {
            self.delta.push(op);
            let op = self.delta.last().expect("just pushed");
            let applied = self.state.apply_op(op, self.undo, self.context);
            applied.expect("a value must accept what its own `Reset::observe` yields");
        }
    }
}

impl<K: Data + Ord, V: Reset> Crdt for Map<K, V> {
    type Delta = Vec<MapOp<K, V>>;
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
                (MapOp::Update(key, delta), Before::Update(undo)) => {
                    self.alter(key, |value| value.revert_delta(delta, undo));
                }
                (MapOp::Remove(key, _), Before::Value(before)) => self.alter(key, |value| *value = before),
                (_, Before::Map(before)) => *self = before,
                _ => unreachable!("each operation saves its own kind of record"),
            }
        }
    }

    fn merge_state(&mut self, other: &Self, sides: Sides<'_>) -> Result<(), Error> {
        let (before, empty) = (self.clone(), V::default());
        let mut merge = |key: &K, theirs: Option<&V>| {
            self.alter(key, |ours| match theirs {
                // Starting from their value shares its memory, where starting from ours would rebuild it.
                Some(theirs) if is_default(ours) => {
                    ours.clone_from(theirs);
                    ours.merge_state(&empty, Sides { ours: sides.theirs, theirs: sides.ours })
                }
                _ => ours.merge_state(theirs.unwrap_or(&empty), sides),
            })
        };
        for (key, ours, theirs) in before.values.unshared(&other.values) {
            match theirs {
                _ if ours == theirs => {}
                Some(_) => merge(key, theirs)?,
                None => merge(key, other.held(key).as_deref())?,
            }
        }
        for (key, ours, theirs) in before.remnants.unshared(&other.remnants) {
            if ours != theirs && !before.contains_key(key) && !other.contains_key(key) {
                merge(key, other.held(key).as_deref())?;
            }
        }
        Ok(())
    }

    fn reads_like(&self, other: &Self) -> bool {
        self.len() == other.len() && Diff::new(self, other).iter().next().is_none()
    }

    fn has_merge(open: &mut Vec<TypeId>) -> bool {
        let already_asked = open.contains(&TypeId::of::<Self>());
        open.push(TypeId::of::<Self>());
        already_asked || V::has_merge(open)
    }

    fn needs_checking(open: &mut Vec<TypeId>) -> bool {
        let already_asked = open.contains(&TypeId::of::<Self>());
        open.push(TypeId::of::<Self>());
        !already_asked && V::needs_checking(open)
    }

    fn copy_edited(&self, ops: Option<&Self::Delta>, part: &mut Self) {
        let mut copy = |key: &K, delta: Option<&V::Delta>| {
            self.held(key).inspect(|value| part.alter(key, |part| value.copy_edited(delta, part)));
        };
        let mut is_all = ops.is_none();
        for op in ops.into_iter().flatten() {
            match op {
                MapOp::Update(key, delta) => copy(key, Some(delta)),
                MapOp::Remove(key, _) => copy(key, None),
                MapOp::Clear(_) => is_all = true,
            }
        }
        if is_all {
            self.keys().chain(self.remnants.iter().map(|(key, _)| key)).for_each(|key| copy(key, None));
        }
    }

    fn split_author(&mut self, backup: &Self, split: &Split) -> Result<(), Error> {
        let (before, empty) = (self.clone(), V::default());
        before.keys().chain(before.remnants.iter().map(|(key, _)| key)).try_for_each(|key| {
            self.alter(key, |value| value.split_author(backup.held(key).as_deref().unwrap_or(&empty), split))
        })
    }

    fn invert(
        edit: &mut Edit<'_, Self>,
        before: &Self,
        after: &Self,
        memory: &mut Memory,
    ) -> Result<(), Error> {
        edit.invert(before, after, memory)
    }

    fn check_state(&self, version: &Version) -> Result<(), Error> {
        self.values().try_for_each(|value| value.check_state(version))?;
        self.remnants.values().try_for_each(|remnant| remnant.clone().into_value().check_state(version))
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
        for (key, value) in self.values.clone().iter() {
            let mut rest = value.clone();
            rest.forget(cut);
            if rest != *value {
                self.alter(key, |value| *value = rest);
            }
        }
    }
}

impl<K: Ord, V: Reset> Default for Map<K, V> {
    fn default() -> Self {
        Self { values: OrdMap::default(), remnants: OrdMap::default() }
    }
}
