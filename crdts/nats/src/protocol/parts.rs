//! Cutting a frame that exceeds the payload limit into parts, and joining them again.

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::entry::MAX_CHANGE_LEN;
use super::frame::{self, Damage, Frame, Kind, digest};

/// A frame's overhead, and that of four varints.
const PART_OVERHEAD: usize = frame::OVERHEAD + 40;
/// The largest entry: a change, and ample room for its tokens.
const MAX_ENTRY_LEN: u64 = MAX_CHANGE_LEN as u64 + (1 << 20);
/// Limits on entries that have begun and not ended, whose senders may have died.
const MAX_UNFINISHED_LEN: usize = 128 << 20;
const MAX_UNFINISHED: usize = 1024;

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
    if whole.len() <= limit {
        return vec![whole];
    }
    let owner = Frame::open(&whole).expect("only frames sealed here are split").owner;
    let (id, length) = (digest(&whole), whole.len() as u64);
    let step = limit.saturating_sub(PART_OVERHEAD).max(1);
    let part = |(index, bytes)| {
        let part = Part { whole: id, length, offset: (index * step) as u64, bytes: whole.slice_ref(bytes) };
        frame::seal(Kind::Part, owner, &part)
    };
    whole.chunks(step).enumerate().map(part).collect()
}

/// The inverse of [`split`], or `None` if a part is damaged. The result has a checksum of its own.
pub(crate) fn join(messages: &[Bytes]) -> Option<Bytes> {
    if let [whole] = messages {
        return Some(whole.clone());
    }
    let mut whole = Vec::new();
    for message in messages {
        let part: Part = Frame::open(message).and_then(|frame| frame.decode(Kind::Part)).ok()?;
        whole.extend_from_slice(&part.bytes);
    }
    Some(whole.into())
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
    pub fn add(&mut self, part: Part, position: u64) -> Result<Option<Bytes>, Damage> {
        let end = part.offset.saturating_add(part.bytes.len() as u64);
        if part.length > MAX_ENTRY_LEN || end > part.length {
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
        while self.unfinished.len() > MAX_UNFINISHED
            || self.unfinished.iter().map(Unfinished::len).sum::<usize>() > MAX_UNFINISHED_LEN
        {
            self.unfinished.remove(0);
        }
        Ok(None)
    }

    pub fn forget_before(&mut self, horizon: u64) {
        self.unfinished.retain(|entry| entry.grew_at >= horizon);
    }
}
