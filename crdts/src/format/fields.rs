//! A derived struct, and its delta, are stored as a map from the names of the fields that are not empty.

use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess};
use serde::ser::SerializeMap;

use super::data::locate;
use super::nested::{Delta, DeltaRef, State};
use super::refuse;
use crate::{Crdt, Error};

/// Whether a field is left out.
pub fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// Writes a field of a state.
pub fn write_state<T: Crdt, M: SerializeMap>(map: &mut M, name: &str, state: &T) -> Result<(), M::Error> {
    map.serialize_entry(name, &State(state)).map_err(|error| locate(error, format_args!(".{name}")))
}

/// Writes a field of a delta.
pub fn write_delta<T: Crdt, M: SerializeMap>(
    map: &mut M,
    name: &str,
    delta: &T::Delta,
) -> Result<(), M::Error> {
    map.serialize_entry(name, &DeltaRef::<T>(delta)).map_err(|error| locate(error, format_args!(".{name}")))
}

/// Reads the name of the next field, and returns its index in `names`.
pub fn next_field<'de, A: MapAccess<'de>>(map: &mut A, names: &[&str]) -> Result<Option<usize>, A::Error> {
    map.next_key_seed(Names(names))
}

/// Reads a field of a state.
pub fn read_state<'de, T: Crdt, A: MapAccess<'de>>(
    map: &mut A,
    field: &mut Option<T>,
) -> Result<(), A::Error> {
    set_once(field, map.next_value::<State<T>>()?.0)
}

/// Reads a field of a delta.
pub fn read_delta<'de, T: Crdt, A: MapAccess<'de>>(
    map: &mut A,
    field: &mut Option<T::Delta>,
) -> Result<(), A::Error> {
    set_once(field, map.next_value::<Delta<T>>()?.0)
}

fn set_once<V, E: de::Error>(field: &mut Option<V>, value: V) -> Result<(), E> {
    match field.replace(value) {
        None => Ok(()),
        Some(_) => Err(refuse(Error::invalid("a field occurs twice"))),
    }
}

struct Names<'a>(&'a [&'a str]);

impl<'de> DeserializeSeed<'de> for Names<'_> {
    type Value = usize;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<usize, D::Error> {
        deserializer.deserialize_string(self)
    }
}

impl de::Visitor<'_> for Names<'_> {
    type Value = usize;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the name of a field")
    }

    /// Skipping an unknown field would lose it for good: the replica would count as having applied its changes.
    fn visit_str<E: de::Error>(self, name: &str) -> Result<usize, E> {
        self.0.iter().position(|known| *known == name).ok_or_else(|| refuse(Error::UnknownField(name.into())))
    }

    fn visit_bytes<E: de::Error>(self, name: &[u8]) -> Result<usize, E> {
        self.visit_str(&String::from_utf8_lossy(name))
    }
}
