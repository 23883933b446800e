use std::borrow::Borrow;
use std::fmt;
use std::ops::Deref;

use crate::error::ensure;
use crate::{ChangeId, Crdt, Error, Version};

pub(crate) type Clock = dyn Fn() -> u64 + Send + Sync;

/// The change that is being made or applied.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub(crate) id: ChangeId,
    /// What the replica applied before this change.
    pub(crate) seen: &'a Version,
    pub(crate) clock: &'a Clock,
    /// Whether the value at hand lies in a map, and so may be reset.
    pub(crate) in_map: bool,
}

impl Context<'_> {
    /// A change can drop only what came before it, or what it wrote itself.
    #[inline]
    pub(crate) fn check_seen(&self, mut ids: impl Iterator<Item = ChangeId>) -> Result<(), Error> {
        ensure(
            ids.all(|id| id == self.id || self.seen.contains(id)),
            "a change removes a write that is not in its past",
        )
    }
}

/// A CRDT inside an update. It has the type's writes as methods, and dereferences to the state,
/// which shows the writes made so far.
///
/// There is no other way to write, so no write can miss being sent:
///
/// ```compile_fail,E0594
/// # use abelian_crdts::{AddWinsSet, Replica};
/// let _ = Replica::<AddWinsSet<u8>>::new().update(|set| **set = AddWinsSet::default());
/// ```
pub struct Edit<'a, T: Crdt> {
    pub(crate) state: &'a mut T,
    pub(crate) delta: &'a mut T::Delta,
    pub(crate) undo: &'a mut T::Undo,
    pub(crate) context: Context<'a>,
}

impl<T: Crdt> Edit<'_, T> {
    /// The id of the change that this update will yield.
    pub fn change_id(&self) -> ChangeId {
        self.context.id
    }

    /// Reads the replica's [clock](crate::Replica::set_clock).
    pub fn now(&self) -> u64 {
        (self.context.clock)()
    }
}

impl<T: Crdt> Deref for Edit<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.state
    }
}

impl<T: Crdt> fmt::Debug for Edit<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.state.fmt(f)
    }
}

/// Takes back what was done to a state unless it is committed, be it on an error or in a panic.
pub(crate) struct Transaction<'a, T: Crdt, D: Borrow<T::Delta> = <T as Crdt>::Delta> {
    state: &'a mut T,
    delta: D,
    undo: T::Undo,
    is_committed: bool,
}

impl<'a, T: Crdt> Transaction<'a, T> {
    #[inline]
    pub fn begin(state: &'a mut T) -> Self {
        Self { state, delta: T::Delta::default(), undo: T::Undo::default(), is_committed: false }
    }

    /// Applies all of `delta`, or none of it.
    #[inline]
    pub fn apply(state: &mut T, delta: &T::Delta, context: Context<'_>) -> Result<(), Error> {
        let mut transaction =
            Transaction::<T, &T::Delta> { state, delta, undo: T::Undo::default(), is_committed: false };
        transaction.state.apply_delta(delta, &mut transaction.undo, context)?;
        transaction.is_committed = true;
        Ok(())
    }

    #[inline]
    pub fn editor<'b>(&'b mut self, context: Context<'b>) -> T::Editor<'b> {
        self.state.editor(&mut self.delta, &mut self.undo, context)
    }

    pub fn state(&self) -> &T {
        self.state
    }

    pub fn delta(&self) -> &T::Delta {
        &self.delta
    }

    #[inline]
    pub fn commit(&mut self) -> T::Delta {
        self.is_committed = true;
        std::mem::take(&mut self.delta)
    }
}

impl<T: Crdt, D: Borrow<T::Delta>> Drop for Transaction<'_, T, D> {
    #[inline]
    fn drop(&mut self) {
        if !self.is_committed {
            self.state.revert_delta(self.delta.borrow(), std::mem::take(&mut self.undo));
        }
    }
}
