//! The envelope of every message: what it is, how long, and a checksum.

use std::marker::PhantomData;

use serde::de::DeserializeOwned;
use serde::{Deserializer, Serialize, Serializer};

use super::payload::{self, Form, Payload};
use super::wire::Reader;
use super::{Format, MAX_DEPTH, check_length};
use crate::Error;

const MAGIC: &[u8; 4] = b"ABEL";
/// The magic number, the format, the kind and the length.
const HEADER: usize = 10;
const CHECKSUM: usize = size_of::<u32>();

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

/// What can stand in a frame. Format 1 is its serde form, and format 2 is given here.
pub(crate) trait Message: Serialize + DeserializeOwned + PartialEq {
    const KIND: Kind;

    fn write_format_1<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.serialize(serializer)
    }

    /// A guess at what `write` adds, to spare small messages a second allocation.
    fn size_hint(&self) -> usize {
        64
    }

    fn write(&self, out: &mut Vec<u8>) -> Result<(), Error>;

    fn read(input: &mut Reader<'_>) -> Result<Self, Error>;
}

struct InFormat1<M>(PhantomData<M>);

impl<M: Message> Payload for InFormat1<M> {
    type Value = M;
    const LEVELS: usize = MAX_DEPTH;

    fn serialize<S: Serializer>(message: &M, serializer: S) -> Result<S::Ok, S::Error> {
        message.write_format_1(serializer)
    }

    fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<M, D::Error> {
        M::deserialize(deserializer)
    }
}

#[inline]
pub(crate) fn encode<M: Message>(message: &M, format: Format) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::with_capacity(HEADER + message.size_hint() + CHECKSUM);
    let [a, b, e, l] = *MAGIC;
    bytes.extend_from_slice(&[a, b, e, l, format as u8, M::KIND as u8, 0, 0, 0, 0]);
    match format {
        Format::V1 => drop(payload::write::<InFormat1<M>>(message, &mut bytes, format)?),
        Format::V2 => message.write(&mut bytes)?,
    }
    let length = check_length(bytes.len() - HEADER)?;
    bytes[6..HEADER].copy_from_slice(&length.to_le_bytes());
    bytes.extend_from_slice(&crc32fast::hash(&bytes).to_le_bytes());
    Ok(bytes)
}

#[inline]
pub(crate) fn decode<M: Message>(bytes: &[u8]) -> Result<M, Error> {
    match open(M::KIND, bytes)? {
        (Format::V1, payload) => Ok(payload::read::<InFormat1<M>>(payload, Form::Plain)?.0),
        (Format::V2, payload) => {
            let mut input = Reader::new(payload);
            let message = M::read(&mut input)?;
            input.finish()?;
            Ok(message)
        }
    }
}

#[inline]
fn open(kind: Kind, bytes: &[u8]) -> Result<(Format, &[u8]), Error> {
    if !bytes.starts_with(MAGIC) && !MAGIC.starts_with(bytes) {
        return Err(kind.mismatch());
    }
    let (header, rest) = bytes.split_first_chunk::<HEADER>().ok_or(Error::Truncated)?;
    let [_, _, _, _, format, found_kind, length @ ..] = *header;
    let format = match format {
        1 => Format::V1,
        2 => Format::V2,
        later => return Err(Error::UnsupportedFormat(later)),
    };
    let length = check_length(u32::from_le_bytes(length) as usize)? as usize;
    let Some((payload, checksum)) = rest.split_at_checked(length).filter(|parts| parts.1.len() >= CHECKSUM)
    else {
        return Err(Error::Truncated);
    };
    if checksum != crc32fast::hash(&bytes[..HEADER + length]).to_le_bytes() {
        return Err(Error::Corrupt);
    }
    if found_kind == kind as u8 { Ok((format, payload)) } else { Err(kind.mismatch()) }
}
