//! A CRDT inside another, as a field or as a map's value.
//!
//! It is serialised through the hidden methods of [`Crdt`], since a type of the application's own
//! has a serde form that knows nothing of [`data`](super::data).

use std::cell::Cell;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::data;
use crate::Crdt;

/// So many CRDTs, one inside the other, stay well within the limit on depth. More must be read back.
const SHALLOW: usize = 24;

thread_local! {
    static DEPTH: Cell<usize> = const { Cell::new(0) };
}

/// Counts one CRDT in `DEPTH`, while it is being written.
struct Level(usize);

impl Level {
    #[inline]
    fn enter() -> Self {
        let outer = DEPTH.get();
        DEPTH.set(outer + 1);
        if outer >= SHALLOW {
            data::doubt();
        }
        Self(outer)
    }
}

impl Drop for Level {
    #[inline]
    fn drop(&mut self) {
        DEPTH.set(self.0);
    }
}

/// A state, to be serialised by reference or deserialised by value.
pub(crate) struct State<T>(pub T);

pub(crate) struct DeltaRef<'a, T: Crdt>(pub &'a T::Delta);

pub(crate) struct Delta<T: Crdt>(pub T::Delta);

impl<T: Crdt> Serialize for State<&T> {
    #[inline]
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let _level = Level::enter();
        self.0.write_state(serializer)
    }
}

impl<'de, T: Crdt> Deserialize<'de> for State<T> {
    #[inline]
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        T::read_state(deserializer).map(Self)
    }
}

impl<T: Crdt> Serialize for DeltaRef<'_, T> {
    #[inline]
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let _level = Level::enter();
        T::write_delta(self.0, serializer)
    }
}

impl<'de, T: Crdt> Deserialize<'de> for Delta<T> {
    #[inline]
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        T::read_delta(deserializer).map(Self)
    }
}
