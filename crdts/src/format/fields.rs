//! A derived struct, and its delta, are stored as a map from the names of the fields that are not empty.

use serde::de::{self, Deserialize, MapAccess};

use super::refuse;
use crate::Error;

/// Whether a field is left out.
pub fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// Reads the value of a field, which must not have been read before.
pub fn read_field<'de, A: MapAccess<'de>, T: Deserialize<'de>>(
    map: &mut A,
    field: &mut Option<T>,
) -> Result<(), A::Error> {
    match field.replace(map.next_value()?) {
        None => Ok(()),
        Some(_) => Err(refuse(Error::invalid("a field occurs twice"))),
    }
}

/// Skipping a field would lose it for good: the replica would count as having applied its changes.
pub fn unknown_field<E: de::Error>(name: String) -> E {
    refuse(Error::UnknownField(name))
}
