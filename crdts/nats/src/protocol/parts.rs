//! Cutting a frame that exceeds the payload limit into parts, and joining them again.

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::entry::MAX_CHANGE_LEN;
use super::frame::{self, Damage, Frame, Kind, digest};
use crate::Error;

/// A frame's overhead, and that of four varints.
const PART_OVERHEAD: usize = frame::OVERHEAD + 40;
/// The largest entry: a change, and ample room for its tokens.
const MAX_ENTRY_LEN: u64 = MAX_CHANGE_LEN as u64 + (1 << 20);
/// Limits on entries that have begun and not ended, whose senders may have died.
const MAX_UNFINISHED_LEN: usize = 128 << 20;
const MAX_UNFINISHED: usize = 1024;
/// The largest entry that founds a document: a state at the library's limit, and ample room for the rest.
const MAX_FOUNDING_LEN: u64 = (1 << 30) + (1 << 20);

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Part {
    /// The digest of the whole frame.
    whole: u64,
    length: u64,
    offset: u64,
    bytes: Bytes,
}

/// The messages, none longer than `limit`, that carry `whole`: itself, if it fits.
pub(crate) fn split(whole: Bytes, limit: usize) -> Vec<Bytes> {
    split_from(whole, limit, 0)
}

/// Like [`split`], for a frame of which the log holds the first `start` bytes already.
pub(crate) fn split_from(whole: Bytes, limit: usize, start: usize) -> Vec<Bytes> {
    if whole.len() <= limit {
        return vec![whole];
    }
    let frame = Frame::open(&whole).expect("only frames sealed here are split");
    let is_large = frame.is(Kind::LaterEntry) && whole.len() as u64 > MAX_ENTRY_LEN;
    let (kind, owner) = (if is_large { Kind::LargePart } else { Kind::Part }, frame.owner);
    let (id, length) = (digest(&whole), whole.len());
    let step = limit.saturating_sub(PART_OVERHEAD).max(1);
    let part = |offset: usize| {
        let bytes = whole.slice(offset..length.min(offset + step));
        let part = Part { whole: id, length: length as u64, offset: offset as u64, bytes };
        frame::seal(kind, owner, &part)
    };
    (start..length).step_by(step).map(part).collect()
}

/// The inverse of [`split`], or `None` if a part is damaged. The result has a checksum of its own.
pub(crate) fn join(messages: &[Bytes]) -> Result<Option<Bytes>, Error> {
    if let [whole] = messages {
        return Ok(Some(whole.clone()));
    }
    let mut whole = Vec::new();
    for message in messages {
        let Ok(frame) = Frame::open(message) else { return Ok(None) };
        frame.check_version()?;
        let Ok(Part { bytes, .. }) = frame.decode(Kind::Part) else { return Ok(None) };
        whole.extend_from_slice(&bytes);
    }
    Ok(Some(whole.into()))
}

/// Joins the parts in a log, where they may repeat, be missing and mingle with other messages.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Assembler {
    /// The one that grew last is last.
    unfinished: Vec<Unfinished>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Unfinished {
    whole: u64,
    grew_at: u64,
    pieces: Vec<Bytes>,
}

impl Unfinished {
    fn len(&self) -> usize {
        self.pieces.iter().map(Bytes::len).sum()
    }
}

impl Assembler {
    /// Returns the whole frame if `part` ends it. A part after a hole is dropped: its sender repeats.
    pub fn add(&mut self, part: Part, is_large: bool, position: u64) -> Result<Option<Bytes>, Damage> {
        let end = part.offset.saturating_add(part.bytes.len() as u64);
        if part.length > (if is_large { MAX_FOUNDING_LEN } else { MAX_ENTRY_LEN }) || end > part.length {
            return Err(Damage::Malformed);
        }
        let index = self.unfinished.iter().position(|entry| entry.whole == part.whole);
        let held = index.map_or(0, |index| self.unfinished[index].len()) as u64;
        if !(part.offset..end).contains(&held) {
            return Ok(None);
        }
        let mut pieces = index.map(|index| self.unfinished.remove(index).pieces).unwrap_or_default();
        pieces.push(part.bytes.slice((held - part.offset) as usize..));
        if end == part.length {
            return Ok(Some(pieces.concat().into()));
        }
        self.unfinished.push(Unfinished { whole: part.whole, grew_at: position, pieces });
        self.shrink_to(if is_large { 2 * MAX_FOUNDING_LEN as usize } else { MAX_UNFINISHED_LEN });
        Ok(None)
    }

    /// Drops the large first states of replicas that have lost the race to found the document.
    pub fn forget_large(&mut self) {
        self.shrink_to(MAX_UNFINISHED_LEN);
    }

    fn shrink_to(&mut self, limit: usize) {
        while self.unfinished.len() > MAX_UNFINISHED
            || self.unfinished.iter().map(Unfinished::len).sum::<usize>() > limit
        {
            self.unfinished.remove(0);
        }
    }

    /// How many bytes of `whole` have come, if it has begun and not ended.
    pub fn received_of(&self, whole: &[u8]) -> usize {
        // Every `sync` asks about each foremost entry, and seldom is one under way.
        if self.unfinished.is_empty() {
            return 0;
        }
        let id = digest(whole);
        let held = self.unfinished.iter().find(|entry| entry.whole == id).map_or(0, Unfinished::len);
        if held < whole.len() { held } else { 0 }
    }

    pub fn forget_before(&mut self, horizon: u64) {
        self.unfinished.retain(|entry| entry.grew_at >= horizon);
    }
}
