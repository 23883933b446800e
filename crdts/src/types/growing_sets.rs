//! The sets that never forget an element, and so cannot be reset.

use std::borrow::Borrow;

use serde::{Deserialize, Serialize};

use super::set_api::set_api;
use super::stored_as;
use crate::store::Ratchets;
use crate::{Data, Edit};

/// A set from which nothing can be removed.
///
/// ```
/// use abelian_crdts::{GrowOnlySet, Replica};
///
/// let (mut a, mut b) = (Replica::<GrowOnlySet<u8>>::new(), Replica::<GrowOnlySet<u8>>::new());
/// let _ = a.update(|set| set.insert(1));
/// a.receive(&b.update(|set| set.insert(2)))?;
/// assert!(a.state().iter().eq(&[1, 2]));
/// # Ok::<(), abelian_crdts::Error>(())
/// ```
///
/// It cannot be a value of a map:
///
/// ```compile_fail,E0277
/// # use abelian_crdts::{GrowOnlySet, Map, Replica};
/// fn visitors(_: Replica<Map<String, GrowOnlySet<u8>>>) {}
/// ```
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent, bound = "T: Data")]
pub struct GrowOnlySet<T: Ord>(Ratchets<T, ()>);

stored_as!([T: Data + Ord] GrowOnlySet<T> => Ratchets<T, ()>, alike: Self::has_elements_of);
set_api!(GrowOnlySet);

impl<T: Data + Ord> Extend<T> for Edit<'_, GrowOnlySet<T>> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, elements: I) {
        self.store().raise(elements, ());
    }
}

impl<T: Data + Ord> Edit<'_, GrowOnlySet<T>> {
    /// Adds an element.
    pub fn insert(&mut self, element: T) {
        self.store().raise([element], ());
    }
}

/// A set where a removal is permanent; others call it a two-phase set.
///
/// To add a removed element again, use a [`CausalRemoveWinsSet`](crate::CausalRemoveWinsSet).
///
/// ```
/// use abelian_crdts::{RemoveWinsSet, Replica};
///
/// let mut replica = Replica::<RemoveWinsSet<char>>::new();
/// let _ = replica.update(|set| set.remove('x'));
/// let _ = replica.update(|set| set.insert('x'));
/// assert!(!replica.state().contains(&'x'));
/// ```
///
/// It cannot be a value of a map, nor can a struct that holds one:
///
/// ```compile_fail,E0277
/// # use abelian_crdts::{Crdt, Map, RemoveWinsSet, Replica};
/// #[derive(Clone, Debug, Default, PartialEq, Crdt)]
/// struct Course { students: RemoveWinsSet<u8> }
///
/// fn school(_: Replica<Map<String, Course>>) {}
/// ```
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent, bound = "T: Data")]
pub struct RemoveWinsSet<T: Ord>(Ratchets<T, Phase>);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Phase {
    Added,
    Removed,
}

impl Phase {
    fn is_added(&self) -> bool {
        *self == Self::Added
    }
}

stored_as!([T: Data + Ord] RemoveWinsSet<T> => Ratchets<T, Phase>, alike: Self::has_elements_of);
set_api!(RemoveWinsSet, is_member: Phase::is_added);

impl<T: Data + Ord> RemoveWinsSet<T> {
    /// Whether this element has been removed, and so can never be in the set.
    pub fn is_removed<Q: Ord + ?Sized>(&self, element: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        self.0.0.get(element) == Some(&Phase::Removed)
    }
}

impl<T: Data + Ord> Extend<T> for Edit<'_, RemoveWinsSet<T>> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, elements: I) {
        self.store().raise(elements, Phase::Added);
    }
}

impl<T: Data + Ord> Edit<'_, RemoveWinsSet<T>> {
    /// Adds an element, unless it is ever removed.
    pub fn insert(&mut self, element: T) {
        self.store().raise([element], Phase::Added);
    }

    /// Removes an element for good, whether or not it is there.
    pub fn remove(&mut self, element: T) {
        self.store().raise([element], Phase::Removed);
    }
}
