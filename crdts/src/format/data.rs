//! The application's data: a value, an element, a key, an operation, or a state of its own type.
//!
//! Each such *datum* is serialised through this module. To other serde formats that makes no
//! difference. In the stored format it lets a datum that does not survive postcard be kept as JSON, and
//! lets an error name the one that survives neither. Serde has no way to pass the writer's mode down
//! to a field, so that is kept for the thread, for as long as a [`Session`] lasts.

use std::any::{TypeId, type_name};
use std::cell::{Cell, RefCell};
use std::fmt::{self, Debug};
use std::marker::PhantomData;
use std::sync::Arc;

use serde::de::{self, EnumAccess, VariantAccess};
use serde::{Deserialize, Deserializer, Serialize, Serializer, ser};

use super::payload::{self, Whole};
use super::{Format, refuse};
use crate::{Data, Error};

/// The name of the enum that wraps a datum in the tagged form. No type of the application's has it.
pub(super) const TAG: &str = "$abelian::Datum";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    /// Data is left to its own serde implementation.
    Off,
    /// The same, and data that might not survive is noted.
    Plain,
    /// Each datum is checked and tagged. Format 1 has no JSON to fall back on.
    Tagged(Format),
}

/// A datum that cannot be stored. Its place grows as the error passes up through the state.
struct Fault {
    type_name: &'static str,
    place: String,
    error: Error,
}

thread_local! {
    static MODE: Cell<Mode> = const { Cell::new(Mode::Off) };
    static DOUBTFUL: Cell<bool> = const { Cell::new(false) };
    static FAULT: RefCell<Option<Fault>> = const { RefCell::new(None) };
}

/// Sets the mode until it is dropped. Sessions nest, as the application's serde code may start one.
pub(super) struct Session {
    outer: (Mode, bool),
}

impl Session {
    #[inline]
    pub fn begin(mode: Mode) -> Self {
        Self { outer: (MODE.replace(mode), DOUBTFUL.replace(false)) }
    }

    /// Whether something has been written that must be read back.
    #[inline]
    pub fn is_doubtful(&self) -> bool {
        DOUBTFUL.get()
    }

    /// Why writing the tagged form ended in `error`.
    pub fn fault(&self, error: &postcard::Error) -> Error {
        match FAULT.take() {
            Some(Fault { type_name, place, error: Error::Unstorable(reason) }) => {
                let place = if place.is_empty() { "the root" } else { place.trim_start_matches('.') };
                Error::Unstorable(format!("{type_name} at {place}: {reason}"))
            }
            Some(fault) => fault.error,
            None => Error::Unstorable(error.to_string()),
        }
    }
}

impl Drop for Session {
    #[inline]
    fn drop(&mut self) {
        MODE.set(self.outer.0);
        DOUBTFUL.set(self.outer.1);
    }
}

/// Whether a payload of the stored format is being written, and not some serde format of the application's.
pub(crate) fn is_in_payload() -> bool {
    MODE.get() != Mode::Off
}

/// Has the payload that is being written read back.
#[inline]
pub(super) fn doubt() {
    DOUBTFUL.set(true);
}

/// Whether each datum must be written through this module, even one that is known to survive.
#[inline]
pub(crate) fn is_tagged() -> bool {
    matches!(MODE.get(), Mode::Tagged(_))
}

/// Notes that `error` arose under this field or key, and passes it on.
#[cold]
pub(crate) fn locate<E>(error: E, step: fmt::Arguments<'_>) -> E {
    if let Some(mut fault) = FAULT.take() {
        fault.place.insert_str(0, &step.to_string());
        FAULT.set(Some(fault));
    }
    error
}

/// A datum, to be serialised by reference or deserialised by value.
pub(crate) struct Datum<T>(pub T);

impl<T: Data> Serialize for Datum<&T> {
    #[inline]
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serialize(self.0, serializer)
    }
}

impl<'de, T: Data> Deserialize<'de> for Datum<T> {
    #[inline]
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserialize(deserializer).map(Self)
    }
}

#[inline]
pub(crate) fn serialize<T: Data, S: Serializer>(datum: &T, serializer: S) -> Result<S::Ok, S::Error> {
    if let Mode::Tagged(format) = MODE.get() {
        return serialize_tagged(datum, serializer, format);
    }
    if !always_survives::<T>() {
        doubt();
    }
    datum.serialize(serializer)
}

#[inline]
pub(crate) fn deserialize<'de, T: Data, D: Deserializer<'de>>(deserializer: D) -> Result<T, D::Error> {
    if let Mode::Tagged(_) = MODE.get() {
        let _inside = Session::begin(Mode::Off);
        return deserializer.deserialize_enum(TAG, &["postcard", "json"], Tagged(PhantomData));
    }
    T::deserialize(deserializer)
}

/// Whether every value of the type comes back from postcard as it was. This folds to a constant.
#[inline]
fn always_survives<T: 'static>() -> bool {
    macro_rules! is_among {
        ($($type:ty),*) => { $(TypeId::of::<T>() == TypeId::of::<$type>())||* };
    }
    #[cfg(feature = "generated")]
    if is_among!(crate::generated::Int, crate::generated::Tag) {
        return true;
    }
    is_among!(u64, String, u8, u16, u32, u128, usize, i8, i16, i32, i64, i128, isize, bool, char, f32, f64)
        || is_among!(Box<str>, Arc<str>, Vec<u8>, [u8; 16], [u8; 32], crate::ReplicaId, crate::ChangeId)
}

#[inline(never)]
fn serialize_tagged<T: Data, S: Serializer>(
    datum: &T,
    serializer: S,
    format: Format,
) -> Result<S::Ok, S::Error> {
    let _inside = Session::begin(Mode::Off);
    let Err(in_postcard) = survives_postcard(datum) else {
        return serializer.serialize_newtype_variant(TAG, 0, "postcard", datum);
    };
    let error = match (format, as_json(datum), in_postcard) {
        (Format::V2, Ok(json), _) => return serializer.serialize_newtype_variant(TAG, 1, "json", &json),
        (Format::V1, Ok(_), Error::Unstorable(_)) => {
            Error::Unstorable("format 1 cannot keep it, and format 2 can".into())
        }
        (_, Err(in_json), Error::Unstorable(in_postcard)) => {
            Error::Unstorable(format!("in postcard, {in_postcard}; in JSON, {in_json}"))
        }
        (_, _, limit) => limit,
    };
    FAULT.set(Some(Fault { type_name: type_name::<T>(), place: String::new(), error }));
    Err(ser::Error::custom("a value cannot be stored"))
}

const DIFFERS: &str = "it reads back as a different value";

fn survives_postcard<T: Data>(datum: &T) -> Result<(), Error> {
    if always_survives::<T>() {
        return Ok(());
    }
    let mut bytes = postcard::to_allocvec(datum).map_err(|error| Error::Unstorable(error.to_string()))?;
    // In a payload other bytes follow. A type that would take some of them must be seen to do so.
    bytes.push(0);
    let read = || payload::read_first::<Whole<T>>(&bytes).map_err(payload::unstorable);
    let (copy, _, rest) = read()?;
    // What holds a NaN equals no copy of itself, so there the printed forms are compared.
    let is_same = rest == 1 && (copy == *datum || (copy != read()?.0 && printed(&copy) == printed(datum)));
    if is_same { Ok(()) } else { Err(Error::Unstorable(DIFFERS.into())) }
}

/// The words of a value's `Debug` form, sorted, as a hash map prints its entries in any order.
fn printed(datum: &impl Debug) -> Vec<String> {
    let text = format!("{datum:?}");
    let mut words: Vec<_> = text.split([' ', ',', '{', '}']).map(String::from).collect();
    words.sort_unstable();
    words
}

fn as_json<T: Data>(datum: &T) -> Result<String, String> {
    let json = serde_json::to_string(datum).map_err(|error| error.to_string())?;
    let copy: T = serde_json::from_str(&json).map_err(|error| error.to_string())?;
    if copy == *datum { Ok(json) } else { Err(DIFFERS.into()) }
}

/// Reads a datum from JSON, as a part of some other format.
pub(crate) fn from_json<T: de::DeserializeOwned, E: de::Error>(json: &str) -> Result<T, E> {
    serde_json::from_str(json).map_err(|error| {
        refuse(Error::invalid(format!("the data does not fit {}: {error}", type_name::<T>())))
    })
}

struct Tagged<T>(PhantomData<T>);

impl<'de, T: Data> de::Visitor<'de> for Tagged<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value in postcard or in JSON")
    }

    fn visit_enum<A: EnumAccess<'de>>(self, access: A) -> Result<T, A::Error> {
        match access.variant::<u32>()? {
            (0, postcard) => postcard.newtype_variant(),
            (1, json) => from_json(json.newtype_variant()?),
            _ => Err(refuse(Error::invalid("a value has an unknown tag"))),
        }
    }
}
