use std::borrow::Borrow;
use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use smallvec::SmallVec;

use super::slot::Write;
use super::{OrdMap, Slot};
use crate::crdt::edited_in_place;
use crate::edit::Context;
use crate::error::ensure;
use crate::format::data::{self, Datum};
use crate::format::refuse;
use crate::id::Seq;
use crate::split::Split;
use crate::undo::StandIns;
use crate::{ChangeId, Crdt, Cut, Data, Edit, Error, ReplicaId, Reset, Sides, Version};

/// A slot of marks for each element of a set. No slot is empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Slots<T: Ord, M>(pub(crate) OrdMap<T, Slot<M>>);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(bound = "T: Data, M: Data")]
pub enum SetOp<T, M> {
    Write(#[serde(with = "data")] T, Write<M>),
    Clear(Cut),
}

/// What was there before a [`SetOp`].
pub enum Before<T: Ord, M> {
    Slot(Slot<M>),
    Set(Box<Slots<T, M>>),
}

impl<T: Data + Ord, M: Data> Slots<T, M> {
    /// Writes as if the write dropped all that is held, which takes one descent of the tree.
    fn overwrite(&mut self, element: &T, id: ChangeId, put: Option<M>) -> Slot<M> {
        self.0.set(element, Slot::new(id, put).non_empty()).unwrap_or_default()
    }

    fn clear(&mut self, cut: &Cut) -> Before<T, M> {
        let before = Before::Set(Box::new(self.clone()));
        if !cut.is_empty() {
            self.forget(cut);
        }
        before
    }
}

impl<T: Data + Ord, M: Data> Edit<'_, Slots<T, M>> {
    /// Replaces the marks of an element by one.
    pub(crate) fn mark(&mut self, element: T, mark: M) {
        let before = self.state.overwrite(&element, self.context.id, Some(mark.clone()));
        self.record(element, before, Some(mark));
    }

    /// Drops the marks of an element.
    pub(crate) fn unmark<Q: Ord + ?Sized>(&mut self, element: &Q)
    where
        T: Borrow<Q>,
    {
        if let Some((element, before)) = self.state.0.remove(element) {
            self.record(element, before, None);
        }
    }

    pub(crate) fn unmark_all(&mut self) {
        let mut cut = Cut::default();
        self.state.observe(&mut cut);
        if !cut.is_empty() {
            self.undo.push(self.state.clear(&cut));
            self.delta.push(SetOp::Clear(cut));
        }
    }

    /// Undoes this replica's writes between `before` and `after`. Of concurrent marks, the least is what reads.
    pub(crate) fn invert(&mut self, [before, after]: [&Slots<T, M>; 2], notes: &mut OrdMap<T, StandIns<M>>)
    where
        M: Ord,
    {
        let (id, empty) = (self.context.id, Slot::default());
        for (element, old, new) in before.0.unshared(&after.0).filter(|(_, old, new)| old != new) {
            let held = self.0.get(element).cloned().unwrap_or_default();
            let slots = [old.unwrap_or(&empty), new.unwrap_or(&empty), &held];
            let stand_ins = notes.get_or_insert_with(element, StandIns::default);
            if let Some(write) = stand_ins.inverse(id, slots, |marks| marks.values().min()) {
                self.state.0.set(element, held.written(&write, id).non_empty());
                self.delta.push(SetOp::Write(element.clone(), write));
                self.undo.push(Before::Slot(held));
            }
        }
    }

    fn record(&mut self, element: T, before: Slot<M>, put: Option<M>) {
        let drop = before.ids().map(|id| (id, ())).collect();
        self.delta.push(SetOp::Write(element, Write { drop, put }));
        self.undo.push(Before::Slot(before));
    }
}

impl<T: Data + Ord, M: Data> Crdt for Slots<T, M> {
    // Most changes have one operation, which then needs no allocation.
    type Delta = SmallVec<[SetOp<T, M>; 1]>;
    type Undo = SmallVec<[Before<T, M>; 1]>;
    edited_in_place!();

    fn apply_delta(
        &mut self,
        ops: &Self::Delta,
        undo: &mut Self::Undo,
        context: Context<'_>,
    ) -> Result<(), Error> {
        undo.reserve(ops.len());
        for op in ops {
            match op {
                SetOp::Write(element, write) => {
                    context.check_seen(write.drop.ids())?;
                    let before = self.overwrite(element, context.id, write.put.clone());
                    let concurrent = before.ids().any(|id| !write.drops(id, context.id));
                    let after = concurrent.then(|| before.written(write, context.id));
                    undo.push(Before::Slot(before));
                    if let Some(after) = after {
                        self.0.insert(element.clone(), after);
                    }
                }
                SetOp::Clear(cut) => {
                    context.check_seen(cut.iter())?;
                    undo.push(self.clear(cut));
                }
            }
        }
        Ok(())
    }

    fn revert_delta(&mut self, ops: &Self::Delta, undo: Self::Undo) {
        for (op, before) in ops.iter().zip(undo).rev() {
            match (op, before) {
                (SetOp::Write(element, _), Before::Slot(slot)) => drop(self.0.set(element, slot.non_empty())),
                (_, Before::Set(set)) => *self = *set,
                (SetOp::Clear(_), Before::Slot(_)) => unreachable!("a clear saves the whole set"),
            }
        }
    }

    fn merge_state(&mut self, other: &Self, sides: Sides<'_>) -> Result<(), Error> {
        let empty = Slot::default();
        self.0.merge_with(&other.0, |ours, theirs| {
            Ok(ours.unwrap_or(&empty).merged(theirs.unwrap_or(&empty), sides).non_empty())
        })
    }

    fn split_author(&mut self, _: &Self, split: &Split) -> Result<(), Error> {
        self.0 = self.0.filter_map(|slot| Some(slot.renamed(split)));
        Ok(())
    }

    fn check_state(&self, version: &Version) -> Result<(), Error> {
        self.0.values().try_for_each(|slot| slot.check_state(version))
    }
}

impl<T: Data + Ord, M: Data> Reset for Slots<T, M> {
    fn is_vacant(&self) -> bool {
        self.0.is_empty()
    }

    fn observe(&self, cut: &mut Cut) -> Self::Delta {
        self.0.values().flat_map(Slot::ids).for_each(|id| cut.insert(id));
        SmallVec::new()
    }

    fn forget(&mut self, cut: &Cut) {
        self.0 = self.0.filter_map(|slot| slot.filter(|id, _| !cut.contains(id)).non_empty());
    }
}

impl<T: Ord, M> Default for Slots<T, M> {
    fn default() -> Self {
        Self(OrdMap::default())
    }
}

/// The marks are stored by author, so that an identity is written once and not with each element.
impl<T: Data + Ord, M: Data> Serialize for Slots<T, M> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut by_author = BTreeMap::<ReplicaId, Vec<_>>::new();
        for (element, slot) in self.0.iter() {
            for (id, mark) in slot.entries() {
                by_author.entry(id.replica).or_default().push((Datum(element), id.seq, mark));
            }
        }
        serializer.collect_seq(by_author)
    }
}

impl<'de, T: Data + Ord, M: Data> Deserialize<'de> for Slots<T, M> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let authors = Vec::<(ReplicaId, Vec<(Datum<T>, Seq, M)>)>::deserialize(deserializer)?;
        ensure(authors.is_sorted_by(|a, b| a.0 < b.0), "replicas are out of order").map_err(refuse)?;
        let mut marks = Vec::new();
        for (replica, written) in authors {
            let slot = |seq, mark| Slot::One((ChangeId { replica, seq }, mark));
            marks.extend(written.into_iter().map(|(Datum(element), seq, mark)| (element, slot(seq, mark))));
        }
        // The sort is stable, so the marks of one element stay in the order in which they were written.
        marks.sort_by(|a, b| a.0.cmp(&b.0));
        let mut in_order = true;
        marks.dedup_by(|(element, later), (kept, slot)| {
            let same = T::cmp(element, kept).is_eq();
            for (id, mark) in later.entries().iter().filter(|_| same) {
                in_order &= slot.entries().last().is_some_and(|last| last.0 < *id);
                slot.insert(*id, mark.clone());
            }
            same
        });
        ensure(in_order, "writes are out of order").map_err(refuse)?;
        Ok(Self(OrdMap::from_sorted(marks)))
    }
}
