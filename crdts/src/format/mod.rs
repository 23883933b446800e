//! The stored formats, which docs/format.md describes.
//!
//! A message is a checksummed `frame`. In it, a state or a delta is a `payload` in postcard, whose
//! application `data` falls back on JSON. Format 2 writes the rest by hand, with `wire`, and packs
//! changes that follow one another into a `sequence`.

pub(crate) mod bytes;
pub(crate) mod data;
pub(crate) mod fields;
mod fingerprint;
pub(crate) mod frame;
mod limited;
pub(crate) mod nested;
mod patch;
pub(crate) mod payload;
pub(crate) mod sequence;
pub(crate) mod wire;

use std::cell::Cell;

use serde::de;

use crate::Error;
pub(crate) use fingerprint::{chained, fingerprint};

/// The longest payload that is written or read: 1 GiB.
pub const MAX_BYTES: usize = 0x4000_0000;

/// How deep serde's containers may nest in a payload. A map of structs takes four levels.
///
/// A change may use all but eight of them, and a snapshot all but one, which leaves room to save
/// them and to send them on.
pub const MAX_DEPTH: usize = 256;

/// A version of the stored format. All of them are read, and the latest is written unless you ask
/// for another, as with [`Replica::save_in`](crate::Replica::save_in).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Format {
    /// What every release reads. Ask for it while some replicas still run one that reads no other.
    ///
    /// It keeps only values that survive postcard. Its snapshots can hide that an identity has two
    /// histories, and the first change after loading one names every author.
    V1 = 1,
    /// What `save` and `to_bytes` write.
    V2 = 2,
}

thread_local! {
    /// Postcard's errors carry no data, so the reason for a refusal travels beside them.
    static REFUSAL: Cell<Option<Error>> = const { Cell::new(None) };
    /// Whether that reason arose in the present reading. This is far cheaper to clear.
    static IS_REFUSED: Cell<bool> = const { Cell::new(false) };
}

/// A serde error for `reason`, which reading a payload reports as it is.
#[cold]
pub(crate) fn refuse<E: de::Error>(reason: Error) -> E {
    let error = E::custom(&reason);
    REFUSAL.set(Some(reason));
    IS_REFUSED.set(true);
    error
}

#[inline]
fn check_length(length: usize) -> Result<u32, Error> {
    if length > MAX_BYTES { Err(Error::TooLarge) } else { Ok(length as u32) }
}
