use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer, ser};

use crate::format::data::from_json;

/// A value that is stored by the names of its fields, as JSON, so that its type can gain some.
///
/// Make a new field an `Option`, or give it `#[serde(default)]`. A program that lacks the field still
/// reads the value, and saves and sends it on whole.
///
/// ```
/// use abelian_crdts::{Extensible, LwwRegister, Replica};
/// use serde::{Deserialize, Serialize};
///
/// #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
/// struct Before { city: String }
///
/// #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
/// struct After { city: String, zip: Option<u32> }
///
/// let mut old = Replica::<LwwRegister<Extensible<Before>>>::new();
/// let _ = old.update(|address| address.set(Before { city: "Bern".into() }.into()));
///
/// let new = Replica::<LwwRegister<Extensible<After>>>::load(&old.save()?)?;
/// assert_eq!(new.state().get().unwrap().zip, None);
/// # Ok::<(), abelian_crdts::Error>(())
/// ```
///
/// # Pitfalls
/// Use it from the start: `T` and `Extensible<T>` are stored differently.
///
/// A value that an old program makes, be it from one that it has read, lacks the new fields.
///
/// It cannot be an element or a key, since old and new programs would disagree on which are the same.
#[derive(Clone, Default)]
pub struct Extensible<T> {
    value: T,
    /// The text that the value was read from, which may hold fields that `T` lacks.
    json: Option<Arc<str>>,
}

impl<T> Extensible<T> {
    /// Wraps a value.
    pub fn new(value: T) -> Self {
        Self { value, json: None }
    }

    /// The value, without any fields that its type lacks.
    pub fn into_inner(self) -> T {
        self.value
    }
}

impl<T> From<T> for Extensible<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T> Deref for Extensible<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T: PartialEq> PartialEq for Extensible<T> {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl<T: Eq> Eq for Extensible<T> {}

impl<T: fmt::Debug> fmt::Debug for Extensible<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value.fmt(f)
    }
}

/// A string that holds the JSON.
impl<T: Serialize> Serialize for Extensible<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.json {
            Some(json) => serializer.serialize_str(json),
            None => {
                serializer.serialize_str(&serde_json::to_string(&self.value).map_err(ser::Error::custom)?)
            }
        }
    }
}

impl<'de, T: DeserializeOwned> Deserialize<'de> for Extensible<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let json = String::deserialize(deserializer)?;
        Ok(Self { value: from_json(&json)?, json: Some(json.into()) })
    }
}
