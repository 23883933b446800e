//! Every register keeps all concurrent writes and chooses on read, since a reset may drop the winner.

use serde::{Deserialize, Serialize};

use super::{debug_as, resettable_as};
use crate::store::{Held, Slot};
use crate::undo::Memory;
use crate::{Data, Edit, Error, Undoable};

/// A multi-value register: a write replaces those that it has seen, and concurrent writes all show.
///
/// ```
/// use abelian_crdts::{MvRegister, Replica};
///
/// let (mut a, mut b) = (Replica::<MvRegister<u8>>::new(), Replica::<MvRegister<u8>>::new());
/// let _ = a.update(|register| register.set(1));
/// a.receive(&b.update(|register| register.set(2)))?;
/// assert_eq!(a.state().values().len(), 2);
///
/// let _ = a.update(|register| register.set(3));
/// assert!(a.state().values().eq(&[3]));
/// # Ok::<(), abelian_crdts::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent, bound = "T: Data")]
pub struct MvRegister<T>(Slot<Held<T>>);

resettable_as!([T: Data] MvRegister<T> => Slot<Held<T>>, alike: |a, b| same_values(a.values(), b.values()), undo: Self::undo);
debug_as!([T: Data] MvRegister<T>, |register| register.values().collect::<Vec<_>>());

impl<T: Data> MvRegister<T> {
    /// The value of each write that none has replaced, in the same order on every replica.
    ///
    /// Concurrent writes of equal values each show.
    pub fn values(&self) -> impl DoubleEndedIterator<Item = &T> + ExactSizeIterator {
        self.0.values().map(Held::as_ref)
    }
}

impl<T: Data> Undoable for MvRegister<T> {
    const SEALED: () = ();
}

impl<T: Data> MvRegister<T> {
    fn undo(
        edit: &mut Edit<'_, Self>,
        before: &Self,
        after: &Self,
        memory: &mut Memory,
    ) -> Result<(), Error> {
        edit.store().invert_each([&before.0, &after.0], memory);
        Ok(())
    }
}

impl<T: Data> Edit<'_, MvRegister<T>> {
    /// Replaces the values that this replica holds.
    pub fn set(&mut self, value: T) {
        self.store().write(Some(Held::new(value)), |_| true);
    }
}

/// A last-writer-wins register, on a hybrid logical clock.
///
/// A write is stamped with the replica's [clock](crate::Replica::set_clock), or just past the writes
/// that it has seen if that is later. So it beats those however the clocks stand. Among concurrent
/// writes the later stamp wins, and then the greater [`ReplicaId`](crate::ReplicaId).
///
/// ```
/// use abelian_crdts::{LwwRegister, Replica};
///
/// let (mut a, mut b) = (Replica::<LwwRegister<char>>::new(), Replica::<LwwRegister<char>>::new());
/// a.set_clock(|| 20);
/// b.set_clock(|| 10);
/// let _ = a.update(|register| register.set('a'));
/// a.receive(&b.update(|register| register.set('b')))?;
/// assert_eq!(a.state().get(), Some(&'a'));
/// # Ok::<(), abelian_crdts::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent, bound = "T: Data")]
pub struct LwwRegister<T>(Slot<(u64, Held<T>)>);

resettable_as!([T: Data] LwwRegister<T> => Slot<(u64, Held<T>)>, alike: |a, b| same_values(a.get(), b.get()), undo: Self::undo);
debug_as!([T: Data] LwwRegister<T>, |register| register.get());

impl<T: Data> LwwRegister<T> {
    /// The value of the last write, if there has been one.
    pub fn get(&self) -> Option<&T> {
        self.latest().map(|(_, value)| value.as_ref())
    }

    /// The stamp of the last write, in the units of the clock.
    pub fn timestamp(&self) -> Option<u64> {
        self.latest().map(|(time, _)| *time)
    }

    /// The value of each concurrent write, the last included. Generated code checks a spec's `holds` with it.
    #[doc(hidden)]
    pub fn values(&self) -> impl Iterator<Item = &T> {
        self.0.values().map(|(_, value)| value.as_ref())
    }

    fn latest(&self) -> Option<&(u64, Held<T>)> {
        // Of equal stamps this takes the last, which has the greatest id.
        self.0.values().max_by_key(|(time, _)| time)
    }
}

impl<T: Data> Undoable for LwwRegister<T> {
    const SEALED: () = ();
}

impl<T: Data> LwwRegister<T> {
    fn undo(
        edit: &mut Edit<'_, Self>,
        before: &Self,
        after: &Self,
        memory: &mut Memory,
    ) -> Result<(), Error> {
        // With its old stamp, a value loses to the concurrent writes that it would have lost to.
        edit.store()
            .invert([&before.0, &after.0], memory, |writes| writes.values().max_by_key(|(time, _)| time));
        Ok(())
    }
}

impl<T: Data> Edit<'_, LwwRegister<T>> {
    /// Writes a value.
    pub fn set(&mut self, value: T) {
        let time = self.next_time();
        self.store().write(Some((time, Held::new(value))), |_| true);
    }

    fn next_time(&self) -> u64 {
        self.now().max(self.timestamp().map_or(0, |time| time.saturating_add(1)))
    }
}

/// A register that holds the greatest value written.
///
/// ```
/// use abelian_crdts::{MaxRegister, Replica};
///
/// let (mut a, mut b) = (Replica::<MaxRegister<u32>>::new(), Replica::<MaxRegister<u32>>::new());
/// let _ = a.update(|bid| bid.set(70));
/// a.receive(&b.update(|bid| bid.set(50)))?;
/// assert_eq!(a.state().get(), Some(&70));
/// # Ok::<(), abelian_crdts::Error>(())
/// ```
///
/// # Pitfalls
/// In a map it keeps each write until one at least as great follows, since a concurrent removal
/// may drop the greater ones. Writing ever smaller values makes it grow there.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent, bound = "T: Data")]
pub struct MaxRegister<T>(Slot<Held<T>>);

resettable_as!([T: Data + Ord] MaxRegister<T> => Slot<Held<T>>, alike: |a, b| same_values(a.get(), b.get()));
debug_as!([T: Data + Ord] MaxRegister<T>, |register| register.get());

impl<T: Data + Ord> MaxRegister<T> {
    /// The greatest value written, if there has been one.
    pub fn get(&self) -> Option<&T> {
        self.0.values().max().map(Held::as_ref)
    }
}

impl<T: Data + Ord> Edit<'_, MaxRegister<T>> {
    /// Writes a value, which shows unless there is a greater one.
    pub fn set(&mut self, value: T) {
        offer(self.store(), value, T::ge);
    }
}

/// A register that holds the least value written.
///
/// ```
/// use abelian_crdts::{MinRegister, Replica};
///
/// let (mut a, mut b) = (Replica::<MinRegister<u32>>::new(), Replica::<MinRegister<u32>>::new());
/// let _ = a.update(|lap| lap.set(70));
/// a.receive(&b.update(|lap| lap.set(50)))?;
/// assert_eq!(a.state().get(), Some(&50));
/// # Ok::<(), abelian_crdts::Error>(())
/// ```
///
/// # Pitfalls
/// In a map, writing ever greater values makes it grow; see [`MaxRegister`].
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent, bound = "T: Data")]
pub struct MinRegister<T>(Slot<Held<T>>);

resettable_as!([T: Data + Ord] MinRegister<T> => Slot<Held<T>>, alike: |a, b| same_values(a.get(), b.get()));
debug_as!([T: Data + Ord] MinRegister<T>, |register| register.get());

impl<T: Data + Ord> MinRegister<T> {
    /// The least value written, if there has been one.
    pub fn get(&self) -> Option<&T> {
        self.0.values().min().map(Held::as_ref)
    }
}

impl<T: Data + Ord> Edit<'_, MinRegister<T>> {
    /// Writes a value, which shows unless there is a lesser one.
    pub fn set(&mut self, value: T) {
        offer(self.store(), value, T::le);
    }
}

/// Writes `value` over those that it `hides`, unless it could never show.
fn offer<T: Data>(mut slot: Edit<'_, Slot<Held<T>>>, value: T, hides: fn(&T, &T) -> bool) {
    // A reset can part two writes only in a map, and only if they are of different changes.
    let outlasts_this_write = |id| !slot.context.in_map || id == slot.context.id;
    if !slot.entries().iter().any(|(id, held)| outlasts_this_write(*id) && hides(held.as_ref(), &value)) {
        let value = Held::new(value);
        slot.write(Some(value.clone()), |held| hides(value.as_ref(), held.as_ref()));
    }
}

/// A value that two states share is not read: it may be large, or a NaN.
fn same_values<'a, T: Data>(
    ours: impl IntoIterator<Item = &'a T>,
    theirs: impl IntoIterator<Item = &'a T>,
) -> bool {
    let mut theirs = theirs.into_iter();
    let same = |ours: &T| theirs.next().is_some_and(|theirs| std::ptr::eq(ours, theirs) || ours == theirs);
    ours.into_iter().all(same) && theirs.next().is_none()
}
