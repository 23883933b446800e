use std::borrow::Borrow;
use std::convert::Infallible;

use super::ord_map::Hint;
use super::slot::Write;
use super::{Few, OrdMap, Slot};
use crate::crdt::edited_in_place;
use crate::edit::Context;
use crate::split::Split;
use crate::undo::StandIns;
use crate::{ChangeId, Crdt, Cut, Data, Edit, Error, Reset, Sides, Version};

/// A slot of marks for each element of a set. No slot is empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Slots<T: Ord, M>(pub(crate) OrdMap<T, Slot<M>>);

#[derive(Clone, Debug, PartialEq)]
pub enum SetOp<T, M> {
    Write(T, Write<M>),
    Clear(Cut),
}

/// What was there before a [`SetOp`].
pub enum Before<T: Ord, M> {
    Slot(Slot<M>),
    Set(Box<Slots<T, M>>),
}

/// What the operations so far have replaced. Most insert a new element, and those leave no record.
pub struct Replaced<T: Ord, M> {
    operations: usize,
    /// Each with the number of its operation.
    records: Few<(usize, Before<T, M>)>,
}

impl<T: Ord, M> Replaced<T, M> {
    /// Notes what the next operation has replaced.
    fn push(&mut self, before: Before<T, M>) {
        self.records.push((self.operations, before));
        self.operations += 1;
    }
}

impl<T: Ord, M> Default for Replaced<T, M> {
    #[inline]
    fn default() -> Self {
        Self { operations: 0, records: Few::default() }
    }
}

type Marks<T, M> = OrdMap<T, Slot<M>>;

impl<T: Data + Ord, M: Data> SetOp<T, M> {
    fn element(&self) -> Option<&T> {
        match self {
            Self::Write(element, _) => Some(element),
            Self::Clear(_) => None,
        }
    }

    /// Applies this. It is inlined as far as the insertion of a new element goes.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn apply(
        &self,
        marks: &mut Marks<T, M>,
        hint: Hint,
        undo: &mut Replaced<T, M>,
        context: &Context<'_>,
    ) -> Result<(), Error> {
        let Self::Write(element, write @ Write { drop: Slot::Other(None), put: Some(mark) }) = self else {
            return self.apply_any(marks, hint, undo, context);
        };
        match marks.insert_near(hint, element.clone(), Slot::One((context.id, mark.clone()))) {
            None => undo.operations += 1,
            Some(before) => keep_concurrent(marks, element, before, write, context.id, undo),
        }
        Ok(())
    }

    #[inline(never)]
    fn apply_any(
        &self,
        marks: &mut Marks<T, M>,
        hint: Hint,
        undo: &mut Replaced<T, M>,
        context: &Context<'_>,
    ) -> Result<(), Error> {
        match self {
            Self::Write(element, write) => {
                context.check_seen(write.drop.ids())?;
                let before = match &write.put {
                    Some(mark) => {
                        marks.insert_near(hint, element.clone(), Slot::One((context.id, mark.clone())))
                    }
                    None => marks.set(element, None),
                };
                keep_concurrent(marks, element, before.unwrap_or_default(), write, context.id, undo);
            }
            Self::Clear(cut) => {
                context.check_seen(cut.iter())?;
                let mut set = Slots(marks.clone());
                undo.push(set.clear(cut));
                *marks = set.0;
            }
        }
        Ok(())
    }
}

/// A write is first made as if it dropped all that was held, which takes one descent of the tree. This
/// puts back the marks that it does not drop.
#[inline(never)]
fn keep_concurrent<T: Data + Ord, M: Data>(
    marks: &mut Marks<T, M>,
    element: &T,
    before: Slot<M>,
    write: &Write<M>,
    id: ChangeId,
    undo: &mut Replaced<T, M>,
) {
    let after = before.ids().any(|held| !write.drops(held, id)).then(|| before.written(write, id));
    undo.push(Before::Slot(before));
    if let Some(after) = after {
        marks.insert(element.clone(), after);
    }
}

/// Notes that an operation has replaced `before`, and returns the writes that it drops.
#[inline(never)]
fn dropped<T: Ord, M: Clone>(before: Slot<M>, undo: &mut Replaced<T, M>) -> Slot<()> {
    let drop = before.ids().map(|id| (id, ())).collect();
    undo.push(Before::Slot(before));
    drop
}

/// Operations that have been listed ahead of being made. If the application's code panics meanwhile,
/// the list is cut back to those that were made.
struct Listed<'a, Op> {
    ops: &'a mut Few<Op>,
    made: usize,
}

impl<Op> Drop for Listed<'_, Op> {
    #[inline]
    fn drop(&mut self) {
        if self.made < self.ops.len() {
            self.ops.as_vec().truncate(self.made);
        }
    }
}

impl<T: Data + Ord, M: Data> Slots<T, M> {
    fn clear(&mut self, cut: &Cut) -> Before<T, M> {
        let before = Before::Set(Box::new(self.clone()));
        if !cut.is_empty() {
            self.forget(cut);
        }
        before
    }
}

impl<T: Data + Ord, M: Data> Edit<'_, Slots<T, M>> {
    /// Replaces the marks of each element by one.
    #[inline]
    pub(crate) fn mark(&mut self, elements: impl IntoIterator<Item = T>, mark: M) {
        // Copying an operation into the list between two writes to the tree would wait for the first to reach
        // memory. So all are listed first, as insertions of new elements, and corrected if they are none.
        let (id, mut listed) = (self.context.id, Listed { made: self.delta.len(), ops: self.delta });
        let insertion =
            |element| SetOp::Write(element, Write { drop: Slot::default(), put: Some(mark.clone()) });
        listed.ops.extend(elements.into_iter().map(insertion));
        let ops = listed.ops[listed.made..].iter_mut();
        let make = |marks: &mut Marks<T, M>, op: &mut SetOp<T, M>, hint| {
            let SetOp::Write(element, write) = op else { unreachable!("just listed") };
            match marks.insert_near(hint, element.clone(), Slot::One((id, mark.clone()))) {
                None => self.undo.operations += 1,
                Some(before) => write.drop = dropped(before, self.undo),
            }
            listed.made += 1;
            Ok::<(), Infallible>(())
        };
        let Ok(()) = self.state.0.write_each(ops, |op| op.element(), make);
    }

    /// Drops the marks of an element.
    pub(crate) fn unmark<Q: Ord + ?Sized>(&mut self, element: &Q)
    where
        T: Borrow<Q>,
    {
        if let Some((element, before)) = self.state.0.remove(element) {
            self.delta.push(SetOp::Write(element, Write { drop: dropped(before, self.undo), put: None }));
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
}

impl<T: Data + Ord, M: Data> Crdt for Slots<T, M> {
    type Delta = Few<SetOp<T, M>>;
    type Undo = Replaced<T, M>;
    edited_in_place!();

    #[inline]
    fn apply_delta(
        &mut self,
        ops: &Self::Delta,
        undo: &mut Self::Undo,
        context: Context<'_>,
    ) -> Result<(), Error> {
        self.0.write_each(
            ops.iter(),
            |op| op.element(),
            |marks, op, hint| op.apply(marks, hint, undo, &context),
        )
    }

    fn revert_delta(&mut self, ops: &Self::Delta, mut undo: Self::Undo) {
        let mut records = undo.records.as_vec().drain(..).rev().peekable();
        for (number, op) in ops.iter().enumerate().take(undo.operations).rev() {
            let record = records.next_if(|record| record.0 == number);
            let before = record.map_or(Before::Slot(Slot::default()), |record| record.1);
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
        Few::default()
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
