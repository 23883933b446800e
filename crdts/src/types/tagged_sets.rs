//! The sets to which a removed element can be added again.

use std::borrow::Borrow;

use serde::{Deserialize, Serialize};

use super::resettable_as;
use super::set_api::set_api;
use crate::store::{Slot, Slots};
use crate::undo::Memory;
use crate::{Data, Edit, Error, Undoable};

/// A set where an insertion beats a concurrent removal. Removed elements leave nothing behind.
///
/// ```
/// use abelian_crdts::{AddWinsSet, Replica};
///
/// let (mut a, mut b) = (Replica::<AddWinsSet<char>>::new(), Replica::<AddWinsSet<char>>::new());
/// b.receive(&a.update(|set| set.insert('x')))?;
///
/// let _ = a.update(|set| set.remove(&'x'));
/// a.receive(&b.update(|set| set.insert('x')))?;
/// assert!(a.state().contains(&'x'));
/// # Ok::<(), abelian_crdts::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent, bound = "T: Data")]
pub struct AddWinsSet<T: Ord>(Slots<T, ()>);

resettable_as!([T: Data + Ord] AddWinsSet<T> => Slots<T, ()>, alike: Self::has_elements_of, undo: Self::undo);
set_api!(AddWinsSet);

impl<T: Data + Ord> Undoable for AddWinsSet<T> {
    const SEALED: () = ();
}

impl<T: Data + Ord> AddWinsSet<T> {
    fn undo(
        edit: &mut Edit<'_, Self>,
        before: &Self,
        after: &Self,
        memory: &mut Memory,
    ) -> Result<(), Error> {
        memory.with(|notes| edit.store().invert([&before.0, &after.0], notes));
        Ok(())
    }
}

impl<T: Data + Ord> Extend<T> for Edit<'_, AddWinsSet<T>> {
    #[inline]
    fn extend<I: IntoIterator<Item = T>>(&mut self, elements: I) {
        self.store().mark(elements, ());
    }
}

impl<T: Data + Ord> Edit<'_, AddWinsSet<T>> {
    /// Adds an element. Even if it is there already, this beats a concurrent removal.
    pub fn insert(&mut self, element: T) {
        self.store().mark([element], ());
    }

    /// Removes an element, unless it is inserted concurrently.
    pub fn remove<Q: Ord + ?Sized>(&mut self, element: &Q)
    where
        T: Borrow<Q>,
    {
        self.store().unmark(element);
    }

    /// Removes every element that this replica holds. The change does not list them.
    pub fn clear(&mut self) {
        self.store().unmark_all();
    }
}

/// A set where a removal beats a concurrent insertion, and a later insertion restores the element.
///
/// It keeps a mark for each removed element.
///
/// ```
/// use abelian_crdts::{CausalRemoveWinsSet, Replica};
///
/// let mut a = Replica::<CausalRemoveWinsSet<char>>::new();
/// let mut b = Replica::<CausalRemoveWinsSet<char>>::new();
/// let _ = a.update(|set| set.insert('x'));
/// a.receive(&b.update(|set| set.remove('x')))?;
/// assert!(!a.state().contains(&'x'));
///
/// let _ = a.update(|set| set.insert('x'));
/// assert!(a.state().contains(&'x'));
/// # Ok::<(), abelian_crdts::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent, bound = "T: Data")]
pub struct CausalRemoveWinsSet<T: Ord>(Slots<T, bool>);

resettable_as!([T: Data + Ord] CausalRemoveWinsSet<T> => Slots<T, bool>, alike: Self::has_elements_of, undo: Self::undo);
set_api!(CausalRemoveWinsSet, is_member: Slot::is_unanimous);

impl<T: Data + Ord> Undoable for CausalRemoveWinsSet<T> {
    const SEALED: () = ();
}

impl<T: Data + Ord> CausalRemoveWinsSet<T> {
    fn undo(
        edit: &mut Edit<'_, Self>,
        before: &Self,
        after: &Self,
        memory: &mut Memory,
    ) -> Result<(), Error> {
        memory.with(|notes| edit.store().invert([&before.0, &after.0], notes));
        Ok(())
    }
}

impl<T: Data + Ord> Extend<T> for Edit<'_, CausalRemoveWinsSet<T>> {
    #[inline]
    fn extend<I: IntoIterator<Item = T>>(&mut self, elements: I) {
        self.store().mark(elements, true);
    }
}

impl<T: Data + Ord> Edit<'_, CausalRemoveWinsSet<T>> {
    /// Adds an element, unless it is removed concurrently.
    pub fn insert(&mut self, element: T) {
        self.store().mark([element], true);
    }

    /// Removes an element. Even if it is not there, this beats a concurrent insertion.
    pub fn remove(&mut self, element: T) {
        self.store().mark([element], false);
    }
}
