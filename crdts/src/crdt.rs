use std::any::{TypeId, type_name};
use std::fmt::Debug;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::edit::Context;
use crate::format::fields::is_default;
use crate::split::{Base, Split};
use crate::store::Totals;
use crate::undo::Memory;
use crate::{Cut, Error, Version};

/// Plain data that can be kept in a CRDT. Every type with these traits has it.
///
/// A value must come back equal from postcard, or else from JSON, as a `serde_json::Value` or an untagged
/// enum does. Equal values should serialise alike, so prefer `BTreeMap` to `HashMap`, and values that
/// compare equal must be interchangeable. For a value that may gain fields, see [`Extensible`](crate::Extensible).
///
/// # Pitfalls
/// `to_bytes` and `save` refuse a value that they cannot keep. Another serde format has no such check:
/// JSON reads `Some(None)` as `None` and has no NaN. Replicas that are sent such a value diverge.
pub trait Data: Clone + PartialEq + Debug + Serialize + DeserializeOwned + Send + Sync + 'static {}

impl<T: Clone + PartialEq + Debug + Serialize + DeserializeOwned + Send + Sync + 'static> Data for T {}

/// A state that a [`Replica`](crate::Replica) can replicate. It starts as its `Default`.
///
/// To get it for a type of yours, use [`#[derive(Crdt)]`](derive@crate::Crdt) or implement
/// [`Operations`](crate::Operations). Its hidden items are not part of the API.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a CRDT",
    note = "keep plain data in a register or a set; for a type of your own, derive `Crdt` or implement `Operations`"
)]
pub trait Crdt: Data + Default {
    /// What an update writes through: [`Edit`](crate::Edit), or the type that the derive macro declares.
    type Editor<'a>;

    /// What one update did. For a type with [`Operations`](crate::Operations), a `Vec` of them.
    /// For any other it is opaque: only its serde form is stable.
    type Delta: Data + Default;

    /// What it takes, beside the delta, to take an update back.
    #[doc(hidden)]
    type Undo: Default;

    /// An editor that changes the state at once, and records it in `delta` and `undo`.
    #[doc(hidden)]
    fn editor<'a>(
        &'a mut self,
        delta: &'a mut Self::Delta,
        undo: &'a mut Self::Undo,
        context: Context<'a>,
    ) -> Self::Editor<'a>;

    /// Applies a delta from anywhere. Wherever this stops, `undo` covers what it has done.
    /// A state that passed `check_state` must pass it after any delta that this accepts.
    #[doc(hidden)]
    fn apply_delta(
        &mut self,
        delta: &Self::Delta,
        undo: &mut Self::Undo,
        context: Context<'_>,
    ) -> Result<(), Error>;

    /// Takes back as much of `delta` as `undo` covers.
    #[doc(hidden)]
    fn revert_delta(&mut self, delta: &Self::Delta, undo: Self::Undo);

    /// Merges `other` in. An error may leave the state half merged.
    #[doc(hidden)]
    fn merge_state(&mut self, other: &Self, sides: Sides<'_>) -> Result<(), Error>;

    /// Whether `merge_state` may be called. `open` lists the maps being asked, as types can be recursive.
    #[doc(hidden)]
    fn has_merge(_open: &mut Vec<TypeId>) -> bool {
        true
    }

    /// Whether a change that can be stored may lead to a state that cannot. `open` is as for `has_merge`.
    #[doc(hidden)]
    fn needs_checking(_open: &mut Vec<TypeId>) -> bool {
        false
    }

    /// Copies into `part` the values that need checking, of those that `delta` has edited, or with no delta of all.
    #[doc(hidden)]
    fn copy_edited(&self, _delta: Option<&Self::Delta>, _part: &mut Self) {}

    /// Whether a reader finds the same values in both, however they came to be.
    #[doc(hidden)]
    fn reads_like(&self, other: &Self) -> bool {
        self == other
    }

    /// Writes what undoes this replica's own update from `before` to `after`, if the type is `Undoable`.
    #[doc(hidden)]
    fn invert(
        _editor: &mut Self::Editor<'_>,
        _before: &Self,
        _after: &Self,
        _: &mut Memory,
    ) -> Result<(), Error> {
        Err(Error::invalid(format!("updates of {} cannot be undone", std::any::type_name::<Self>())))
    }

    /// Checks a state that was read from outside against the version that came with it.
    #[doc(hidden)]
    fn check_state(&self, version: &Version) -> Result<(), Error>;

    /// Gives the writes that an author made after a fork to another. `backup` is this part of `split.base`.
    /// An error may leave the state half changed.
    #[doc(hidden)]
    fn split_author(&mut self, backup: &Self, split: &Split) -> Result<(), Error> {
        let reason =
            || format!("a {} differs from the backup, and its writes cannot be moved", type_name::<Self>());
        if split.base == Base::OtherSide || self == backup {
            Ok(())
        } else {
            Err(Error::CannotMergeFork(reason()))
        }
    }

    /// The state's serde form. A type of the application's own passes it through `format::data`.
    #[doc(hidden)]
    #[inline]
    fn write_state<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.serialize(serializer)
    }

    /// Reads what `write_state` wrote.
    #[doc(hidden)]
    #[inline]
    fn read_state<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::deserialize(deserializer)
    }

    /// Like `write_state`, for a delta.
    #[doc(hidden)]
    #[inline]
    fn write_delta<S: Serializer>(delta: &Self::Delta, serializer: S) -> Result<S::Ok, S::Error> {
        delta.serialize(serializer)
    }

    /// Reads what `write_delta` wrote.
    #[doc(hidden)]
    #[inline]
    fn read_delta<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self::Delta, D::Error> {
        Self::Delta::deserialize(deserializer)
    }
}

/// A CRDT that can be a value of a [`Map`](crate::Map): it can drop what one replica had seen of it,
/// and keep what happened concurrently.
///
/// Removing a key calls `observe` at the origin. Every replica then applies the delta that it
/// returned, and calls `forget` with the cut that it filled, unless that is empty. A type of your
/// own may use either or both.
///
/// # Pitfalls
/// A type of your own must accept the operations that `observe` returns, and put in the cut only
/// changes that it has applied, which [`validate`](crate::Operations::validate) should check.
/// Otherwise removing its key panics, and the update is taken back.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a value of a `Map`, because it cannot be reset",
    note = "`GrowOnlySet`, `RemoveWinsSet`, `BoundedCounter` and structs that hold one would break their promise if a key were removed"
)]
pub trait Reset: Crdt {
    /// Whether nothing is left that a reset would drop. A map hides the keys of such values.
    fn is_vacant(&self) -> bool;

    /// Adds to `cut` the changes whose writes are held, and returns whatever else a reset must do.
    fn observe(&self, cut: &mut Cut) -> Self::Delta;

    /// Drops the writes of the changes in `cut`.
    fn forget(&mut self, cut: &Cut);

    /// Adds the totals of a vacant value's counters to `totals`, and says whether they are all that it holds.
    #[doc(hidden)]
    fn pack_totals(&self, _totals: &mut Totals) -> bool {
        is_default(self)
    }

    /// Turns the default into the value that was packed.
    #[doc(hidden)]
    fn unpack_totals(&mut self, _totals: &mut Totals) {}
}

/// What each side of a merge has applied. A write that one side has applied and does not hold was removed.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Sides<'a> {
    /// The version of the state that is merged into.
    pub ours: &'a Version,
    /// The version of the other state.
    pub theirs: &'a Version,
}

/// The items of `Crdt` for a type that is edited through `Edit`.
macro_rules! edited_in_place {
    () => {
        type Editor<'a> = $crate::Edit<'a, Self>;

        fn editor<'a>(
            &'a mut self,
            delta: &'a mut Self::Delta,
            undo: &'a mut Self::Undo,
            context: $crate::edit::Context<'a>,
        ) -> Self::Editor<'a> {
            $crate::Edit { state: self, delta, undo, context }
        }
    };
}

/// The items of `Crdt` for a type that takes an update back by restoring a copy from before it.
macro_rules! undone_by_copy {
    () => {
        type Undo = Option<Self>;

        fn revert_delta(&mut self, _: &Self::Delta, undo: Self::Undo) {
            if let Some(before) = undo {
                *self = before;
            }
        }
    };
}

pub(crate) use {edited_in_place, undone_by_copy};
