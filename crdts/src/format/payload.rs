//! A state or a delta in postcard, written only if it will read back as what it is.

use std::marker::PhantomData;

use postcard::ser_flavors::Flavor;
use serde::de::DeserializeOwned;
use serde::{Deserializer, Serialize, Serializer};

use super::data::{Mode, Session};
use super::fingerprint::Hasher;
use super::limited::{self, Limited};
use super::wire::Malformed;
use super::{Format, IS_REFUSED, MAX_DEPTH, REFUSAL, check_length};
use crate::error::ensure;
use crate::{Crdt, Error};

/// How the application's data stands in a payload.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Form {
    /// All of it is in postcard, as in format 1.
    Plain = 0,
    /// Each value, element or key begins by saying whether it is in postcard or in JSON.
    Tagged = 1,
}

impl Form {
    #[inline]
    pub fn from_byte(byte: u8) -> Result<Self, Malformed> {
        [Self::Plain, Self::Tagged].get(usize::from(byte)).copied().ok_or(Malformed)
    }
}

/// A kind of payload.
pub(crate) trait Payload {
    type Value: PartialEq;
    /// How deep it may nest.
    const LEVELS: usize;
    /// Whether writing it also computes its fingerprint.
    const HASHED: bool = false;

    fn serialize<S: Serializer>(value: &Self::Value, serializer: S) -> Result<S::Ok, S::Error>;
    fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self::Value, D::Error>;
}

/// Anything, in its serde form.
pub(crate) struct Whole<V>(PhantomData<V>);
pub(crate) struct StateOf<T>(PhantomData<T>);
pub(crate) struct DeltaOf<T>(PhantomData<T>);

impl<V: Serialize + DeserializeOwned + PartialEq> Payload for Whole<V> {
    type Value = V;
    const LEVELS: usize = MAX_DEPTH;

    fn serialize<S: Serializer>(value: &V, serializer: S) -> Result<S::Ok, S::Error> {
        value.serialize(serializer)
    }

    fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<V, D::Error> {
        V::deserialize(deserializer)
    }
}

impl<T: Crdt> Payload for StateOf<T> {
    type Value = T;
    const LEVELS: usize = limited::SNAPSHOT_LEVELS - 1;

    fn serialize<S: Serializer>(state: &T, serializer: S) -> Result<S::Ok, S::Error> {
        state.write_state(serializer)
    }

    fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<T, D::Error> {
        T::read_state(deserializer)
    }
}

impl<T: Crdt> Payload for DeltaOf<T> {
    type Value = T::Delta;
    const LEVELS: usize = limited::CHANGE_LEVELS - 1;
    const HASHED: bool = true;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn serialize<S: Serializer>(delta: &T::Delta, serializer: S) -> Result<S::Ok, S::Error> {
        T::write_delta(delta, serializer)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<T::Delta, D::Error> {
        T::read_delta(deserializer)
    }
}

/// What is known of a payload that has been written.
#[derive(Clone, Copy)]
pub(crate) struct Written {
    pub form: Form,
    pub fingerprint: u32,
    /// If it was read back, the items that it has beyond those that its length pays for.
    pub excess: Option<u32>,
}

impl Written {
    pub fn was_read_back(&self) -> bool {
        self.excess.is_some()
    }
}

/// Appends the payload to `out`. After an error, `out` may end in a part of it.
///
/// Serde lets a type write what it cannot read, or reads as another value. Finding that out when
/// loading, or when replicas differ, would be too late. So a payload is read back, unless it is
/// shallow and holds only types that are known to survive.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn write<P: Payload>(
    value: &P::Value,
    out: &mut Vec<u8>,
    format: Format,
) -> Result<Written, Error> {
    let start = out.len();
    let session = Session::begin(Mode::Plain);
    let fingerprint = append::<P>(value, out);
    let is_doubtful = session.is_doubtful();
    drop(session);
    check_length(out.len() - start)?;
    match fingerprint {
        Ok(fingerprint) if !is_doubtful => Ok(Written { form: Form::Plain, fingerprint, excess: None }),
        _ => confirm::<P>(value, out, start, fingerprint, format),
    }
}

/// Reads back the plain form, which `out` holds from `start`, and replaces it if it does not survive.
#[inline(never)]
fn confirm<P: Payload>(
    value: &P::Value,
    out: &mut Vec<u8>,
    start: usize,
    fingerprint: postcard::Result<u32>,
    format: Format,
) -> Result<Written, Error> {
    let plain = fingerprint.map_err(|error| Error::Unstorable(error.to_string())).and_then(|fingerprint| {
        let (copy, excess) = read::<P>(&out[start..], Form::Plain).map_err(unstorable)?;
        Ok((copy == *value, Written { form: Form::Plain, fingerprint, excess: Some(excess) }))
    });
    if let Ok((true, written)) = plain {
        return Ok(written);
    }
    // Judging each value by itself finds the one at fault, and keeps a NaN from hiding another's loss.
    let (mut tagged, session) = (Vec::new(), Session::begin(Mode::Tagged(format)));
    let fingerprint = append::<P>(value, &mut tagged).map_err(|error| session.fault(&error))?;
    drop(session);
    if format == Format::V1 {
        return plain.map(|(_, written)| written);
    }
    check_length(tagged.len())?;
    let (_, excess) = read::<P>(&tagged, Form::Tagged).map_err(unstorable)?;
    out.truncate(start);
    out.extend_from_slice(&tagged);
    Ok(Written { form: Form::Tagged, fingerprint, excess: Some(excess) })
}

/// What it means that one's own bytes are refused.
pub(crate) fn unstorable(error: Error) -> Error {
    match error {
        Error::Invalid(reason) => Error::Unstorable(reason.into_owned()),
        limit => limit,
    }
}

/// Returns the value, and how many items it has beyond those that its length pays for.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn read<P: Payload>(bytes: &[u8], form: Form) -> Result<(P::Value, u32), Error> {
    let _session = Session::begin(if form == Form::Tagged { Mode::Tagged(Format::V2) } else { Mode::Off });
    let (value, excess, rest) = read_first::<P>(bytes)?;
    ensure(rest == 0, "the data is longer than the type")?;
    Ok((value, excess))
}

/// Like `read`, in the present mode. It also returns how many bytes follow the value.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn read_first<P: Payload>(bytes: &[u8]) -> Result<(P::Value, u32, usize), Error> {
    IS_REFUSED.set(false);
    let mut reader = postcard::Deserializer::from_bytes(bytes);
    let budget = limited::budget(bytes.len());
    let value = P::deserialize(Limited::new(&mut reader, P::LEVELS, &budget)).map_err(misfit)?;
    let excess = limited::FREE_ITEMS.saturating_sub(budget.get()) as u32;
    Ok((value, excess, reader.finalize().map_or(usize::MAX, <[u8]>::len)))
}

#[cold]
fn misfit(error: postcard::Error) -> Error {
    REFUSAL
        .take()
        .filter(|_| IS_REFUSED.get())
        .unwrap_or_else(|| Error::invalid(format!("the data does not fit the type: {error}")))
}

/// Whether the plain form is seen to be longer than `limit`. It stops writing there.
pub(crate) fn exceeds<P: Payload>(value: &P::Value, limit: usize) -> bool {
    struct Room(usize);

    impl Flavor for Room {
        type Output = ();

        fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
            self.try_extend(&[byte])
        }

        fn try_extend(&mut self, bytes: &[u8]) -> postcard::Result<()> {
            self.0 = self.0.checked_sub(bytes.len()).ok_or(postcard::Error::SerializeBufferFull)?;
            Ok(())
        }

        fn finalize(self) -> postcard::Result<()> {
            Ok(())
        }
    }

    let _session = Session::begin(Mode::Off);
    let written = P::serialize(value, &mut postcard::Serializer { output: Room(limit) });
    written == Err(postcard::Error::SerializeBufferFull)
}

#[inline]
fn append<P: Payload>(value: &P::Value, out: &mut Vec<u8>) -> postcard::Result<u32> {
    let output = Appender::<P> { out, hasher: Hasher::default(), payload: PhantomData };
    let mut serializer = postcard::Serializer { output };
    P::serialize(value, &mut serializer)?;
    serializer.output.finalize()
}

struct Appender<'a, P> {
    out: &'a mut Vec<u8>,
    hasher: Hasher,
    payload: PhantomData<P>,
}

impl<P: Payload> Appender<'_, P> {
    /// Kept out of line, so that what writes a constant is small enough to be inlined.
    #[inline(never)]
    fn extend(&mut self, bytes: &[u8]) {
        // Identities, clocks and other long numbers take 8 to 10 bytes, and need no call either.
        if let Some((word, rest @ ([] | [_] | [_, _]))) = bytes.split_first_chunk::<8>() {
            self.out.extend_from_slice(word);
            self.out.extend_from_slice(&[rest.first(), rest.last()].map(|byte| *byte.unwrap_or(&0)));
            self.out.truncate(self.out.len() - 2 + rest.len());
        } else {
            self.out.extend_from_slice(bytes);
        }
        if P::HASHED {
            self.hasher.mix_all(bytes);
        }
    }
}

impl<P: Payload> Flavor for Appender<'_, P> {
    type Output = u32;

    #[inline]
    fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
        self.out.push(byte);
        if P::HASHED { self.hasher.try_push(byte) } else { Ok(()) }
    }

    #[inline]
    fn try_extend(&mut self, bytes: &[u8]) -> postcard::Result<()> {
        // Most numbers take one byte, for which a call to `memcpy` costs several times the push.
        match bytes {
            [byte] => return self.try_push(*byte),
            _ => self.extend(bytes),
        }
        Ok(())
    }

    #[inline]
    fn finalize(self) -> postcard::Result<u32> {
        self.hasher.finalize()
    }
}
