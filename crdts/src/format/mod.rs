//! The stored format: a postcard payload in a checksummed frame. docs/format.md describes it.

pub(crate) mod fields;
mod fingerprint;
mod limited;

use std::cell::Cell;

use serde::Serialize;
use serde::de::{self, DeserializeOwned};

use crate::Error;
use crate::error::ensure;
pub(crate) use fingerprint::fingerprint;
use limited::Limited;

/// The longest payload that is written or read: 1 GiB.
pub const MAX_BYTES: usize = 0x4000_0000;

/// How deep serde's containers may nest in a payload. A map of structs takes four levels.
///
/// A change may use all but eight of them, and a snapshot all but one, which leaves room to save
/// them and to send them on.
pub const MAX_DEPTH: usize = 256;

const MAGIC: &[u8; 4] = b"ABEL";
const FORMAT: u8 = 1;
/// The magic number, the format, the kind and the length.
const HEADER: usize = 10;

#[derive(Clone, Copy)]
pub(crate) enum Kind {
    Change = 1,
    Snapshot = 2,
    Replica = 3,
    Version = 4,
    CatchUp = 5,
}

impl Kind {
    fn mismatch(self) -> Error {
        let expected = match self {
            Self::Change => "change",
            Self::Snapshot => "snapshot",
            Self::Replica => "saved replica",
            Self::Version => "version",
            Self::CatchUp => "catch-up",
        };
        Error::WrongKind { expected }
    }
}

thread_local! {
    /// Postcard's errors carry no data, so the reason for a refusal travels beside them.
    static REFUSAL: Cell<Option<Error>> = const { Cell::new(None) };
}

/// A serde error for `reason`, which `decode` reports as it is.
pub(crate) fn refuse<E: de::Error>(reason: Error) -> E {
    let error = E::custom(&reason);
    REFUSAL.set(Some(reason));
    error
}

pub(crate) fn encode<T>(kind: Kind, value: &T) -> Result<Vec<u8>, Error>
where
    T: Serialize + DeserializeOwned + PartialEq,
{
    let mut bytes =
        postcard::to_extend(value, vec![0; HEADER]).map_err(|error| Error::Unstorable(error.to_string()))?;
    let (header, payload) = bytes.split_at_mut(HEADER);
    let length = check_length(payload.len())?;
    check_reads_back(value, payload)?;
    header[..4].copy_from_slice(MAGIC);
    header[4..6].copy_from_slice(&[FORMAT, kind as u8]);
    header[6..].copy_from_slice(&length.to_le_bytes());
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    Ok(bytes)
}

pub(crate) fn decode<T: DeserializeOwned>(kind: Kind, bytes: &[u8]) -> Result<T, Error> {
    read_payload(unframe(kind, bytes)?)
}

/// Serde lets a type write what it cannot read, or reads as another value. Finding that out when
/// loading, or when replicas differ, would be too late.
fn check_reads_back<T: DeserializeOwned + PartialEq>(value: &T, payload: &[u8]) -> Result<(), Error> {
    let copy = read_payload::<T>(payload).map_err(|error| match error {
        Error::Invalid(reason) => Error::Unstorable(reason.into_owned()),
        limit => limit,
    })?;
    // What holds a NaN equals no copy of itself, so there a difference shows nothing.
    if copy != *value && copy == read_payload(payload)? {
        return Err(Error::Unstorable("it reads back as a different value".into()));
    }
    Ok(())
}

fn check_length(length: usize) -> Result<u32, Error> {
    if length > MAX_BYTES { Err(Error::TooLarge) } else { Ok(length as u32) }
}

fn unframe(kind: Kind, bytes: &[u8]) -> Result<&[u8], Error> {
    if bytes.iter().zip(MAGIC).any(|(found, expected)| found != expected) {
        return Err(kind.mismatch());
    }
    let (header, rest) = bytes.split_first_chunk::<HEADER>().ok_or(Error::Truncated)?;
    let [_, _, _, _, format, found_kind, length @ ..] = *header;
    if format != FORMAT {
        return Err(Error::UnsupportedFormat(format));
    }
    let length = check_length(u32::from_le_bytes(length) as usize)? as usize;
    let (payload, checksum) = rest.split_at_checked(length).ok_or(Error::Truncated)?;
    if checksum.len() < size_of::<u32>() {
        return Err(Error::Truncated);
    }
    if checksum != crc32fast::hash(&bytes[..HEADER + length]).to_le_bytes() {
        return Err(Error::Corrupt);
    }
    if found_kind == kind as u8 { Ok(payload) } else { Err(kind.mismatch()) }
}

fn read_payload<T: DeserializeOwned>(payload: &[u8]) -> Result<T, Error> {
    REFUSAL.set(None);
    let mut reader = postcard::Deserializer::from_bytes(payload);
    let budget = limited::budget(payload.len());
    let value = T::deserialize(Limited::new(&mut reader, &budget)).map_err(|error| {
        REFUSAL.take().unwrap_or_else(|| Error::invalid(format!("the data does not fit the type: {error}")))
    })?;
    ensure(reader.finalize().is_ok_and(<[u8]>::is_empty), "the data is longer than the type")?;
    Ok(value)
}
