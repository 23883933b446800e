//! The envelope of everything that is stored or sent. docs/nats-protocol.md gives the layout.

use bytes::Bytes;
use serde::{Serialize, de::DeserializeOwned};

const MAGIC: &[u8; 4] = b"ABLN";
const HEADER_LEN: usize = 22;
const CHECKSUM_LEN: usize = 8;

/// The bytes that a frame adds to its body.
pub(super) const OVERHEAD: usize = HEADER_LEN + CHECKSUM_LEN;

/// What a frame's body is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Entry = 1,
    Part = 2,
    Snapshot = 3,
    Checkpoint = 4,
    Record = 5,
    Synced = 6,
    /// This and the next two hold what the plain kinds of release 0.1.0 have no room for.
    LaterEntry = 7,
    LaterSnapshot = 8,
    LaterRecord = 9,
    /// A part of a first state that is larger than a change may be.
    LargePart = 10,
}

/// The version of the format that brought a kind. A frame has that version, so a release reads all
/// that uses nothing newer than itself.
fn version_of(kind: u8) -> u8 {
    if (Kind::LaterEntry as u8..=Kind::LargePart as u8).contains(&kind) { 2 } else { 1 }
}

/// Why bytes could not be read. It depends on the bytes alone, so every replica finds the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum Damage {
    #[error("it does not start with the magic number")]
    Magic,
    #[error("it is shorter or longer than its header says")]
    Length,
    #[error("its checksum is wrong")]
    Checksum,
    #[error("it belongs to another document")]
    Foreign,
    #[error("its content is malformed")]
    Malformed,
}

/// The hash behind checksums, links and token keys. It is part of the format.
pub(crate) fn digest(bytes: &[u8]) -> u64 {
    xxhash_rust::xxh3::xxh3_64(bytes)
}

/// Whether `bytes` are one frame with the right checksum.
pub(crate) fn is_intact(bytes: &[u8]) -> bool {
    Frame::open(bytes).is_ok()
}

/// Wraps `body` in a frame that belongs to `owner`: a document, or a journal file.
pub(super) fn seal(kind: Kind, owner: u64, body: &impl Serialize) -> Bytes {
    let body = postcard::to_stdvec(body).expect("the protocol's own types always serialise");
    let mut bytes = Vec::with_capacity(body.len() + OVERHEAD);
    bytes.extend(MAGIC);
    bytes.extend([version_of(kind as u8), kind as u8]);
    bytes.extend(owner.to_le_bytes());
    bytes.extend((body.len() as u64).to_le_bytes());
    bytes.extend_from_slice(&body);
    bytes.extend(digest(&bytes).to_le_bytes());
    bytes.into()
}

/// A frame whose checksum is right.
pub(super) struct Frame<'a> {
    version: u8,
    kind: u8,
    pub owner: u64,
    body: &'a [u8],
}

impl<'a> Frame<'a> {
    /// Reads the frame that fills `bytes`.
    pub fn open(bytes: &'a [u8]) -> Result<Self, Damage> {
        match Self::open_first(bytes)? {
            (frame, []) => Ok(frame),
            _ => Err(Damage::Length),
        }
    }

    /// Reads the frame at the start of `bytes`, and returns what follows it.
    pub fn open_first(bytes: &'a [u8]) -> Result<(Self, &'a [u8]), Damage> {
        let rest = bytes.strip_prefix(MAGIC).ok_or(Damage::Magic)?;
        let (&[version, kind], rest) = rest.split_first_chunk().ok_or(Damage::Length)?;
        let (owner, rest) = take_u64(rest)?;
        let (length, rest) = take_u64(rest)?;
        let length = usize::try_from(length).map_err(|_| Damage::Length)?;
        let (body, rest) = rest.split_at_checked(length).ok_or(Damage::Length)?;
        let (checksum, rest) = take_u64(rest)?;
        if checksum != digest(&bytes[..HEADER_LEN + length]) {
            return Err(Damage::Checksum);
        }
        Ok((Self { version, kind, owner, body }, rest))
    }

    pub fn is_empty(&self) -> bool {
        self.body.is_empty()
    }

    pub fn is(&self, kind: Kind) -> bool {
        self.kind == kind as u8
    }

    /// Refuses a frame that a later release wrote. Such a frame is not damage: others can read it.
    pub fn check_version(&self) -> Result<(), crate::Error> {
        if self.version > version_of(self.kind) {
            let reason = format!("it has a frame of format {} that this release does not know", self.version);
            return Err(crate::Error::Incompatible { reason });
        }
        Ok(())
    }

    pub fn decode<B: DeserializeOwned>(&self, kind: Kind) -> Result<B, Damage> {
        let is_expected = self.is(kind) && self.version == version_of(self.kind);
        match is_expected.then(|| postcard::take_from_bytes(self.body)) {
            Some(Ok((body, []))) => Ok(body),
            _ => Err(Damage::Malformed),
        }
    }
}

fn take_u64(bytes: &[u8]) -> Result<(u64, &[u8]), Damage> {
    let (number, rest) = bytes.split_first_chunk().ok_or(Damage::Length)?;
    Ok((u64::from_le_bytes(*number), rest))
}
