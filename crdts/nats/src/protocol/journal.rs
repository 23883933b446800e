//! The content of a replica's journal file: a checkpoint, then records of what happened since.

use abelian_crdts::Crdt;
use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::engine::HandedBack;
use super::entry::document_of;
use super::frame::{self, Damage, Frame, Kind};
use super::image::Image;
use crate::Error;

/// Tells one file from its copies, as far as the file system can.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct FileStamp {
    pub inode: u64,
    pub created_nanos: u64,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Checkpoint {
    pub name: String,
    pub replica: u64,
    pub stamp: FileStamp,
    pub snapshot: Bytes,
    pub unsent: Vec<Bytes>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Record {
    /// The next message of the log.
    Read(Bytes),
    /// An entry with a change that this replica made.
    Issued(Bytes),
    /// The next message of a hosted document's log, and its position.
    ReadAt(u64, Bytes),
    HandedBack(HandedBack),
    /// The link of a change that was handed back, and that the application has dealt with.
    Dismissed(u64),
    /// The call that made the unsent change with this index.
    Call(usize, CallRecord),
    /// Version 1's token file.
    TokenFile(String),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct CallRecord {
    pub operation: String,
    /// Names, and values as they go into a token's key.
    pub arguments: Vec<(String, String)>,
    pub memo: Vec<u8>,
}

impl Record {
    fn kind(&self) -> Kind {
        match self {
            Self::Read(_) | Self::Issued(_) => Kind::Record,
            Self::ReadAt(..) | Self::HandedBack(_) | Self::Dismissed(_) => Kind::LaterRecord,
            // Release 0.1.0 can do without these, and skips this kind whatever its body.
            Self::Call(..) | Self::TokenFile(_) => Kind::Synced,
        }
    }

    fn decode(frame: &Frame<'_>) -> Result<Self, Damage> {
        let kind = [Kind::Record, Kind::LaterRecord, Kind::Synced].into_iter().find(|&kind| frame.is(kind));
        let record: Self = frame.decode(kind.ok_or(Damage::Malformed)?)?;
        if frame.is(record.kind()) { Ok(record) } else { Err(Damage::Malformed) }
    }
}

/// What can be told of a journal without knowing the type of its state.
pub(crate) struct JournalSummary {
    pub name: String,
    /// The id of the document, if the replica has joined one.
    pub document: Option<u64>,
    pub token_file: Option<String>,
}

impl JournalSummary {
    pub fn of(journal: &[u8]) -> Result<Self, Error> {
        let Journal { checkpoint, records, .. } = Journal::parse(journal)?;
        let last_read = records.iter().rev().find_map(|record| match record {
            Record::Read(message) | Record::ReadAt(_, message) => document_of(message),
            _ => None,
        });
        let document = document_of(&checkpoint.snapshot).or(last_read);
        let token_file = records.into_iter().find_map(|record| match record {
            Record::TokenFile(text) => Some(text),
            _ => None,
        });
        Ok(Self { name: checkpoint.name, document, token_file })
    }
}

/// What the engine wants written.
pub(crate) struct Batch<T: Crdt> {
    pub(super) content: Content<T>,
    /// If set, the batch must be synced to disk, and the engine then be given this ticket.
    pub ticket: Option<u64>,
}

pub(super) enum Content<T: Crdt> {
    Records(Vec<Record>),
    Checkpoint { name: String, replica: u64, image: Box<Image<T>>, unsent: Vec<Bytes>, records: Vec<Record> },
}

impl<T: Crdt> Batch<T> {
    /// Whether the batch replaces the file, and is not appended to it.
    pub fn starts_file(&self) -> bool {
        matches!(self.content, Content::Checkpoint { .. })
    }
}

/// The encoder for one file.
pub(crate) struct JournalFile {
    /// Random, so that neither a user's data nor the remains of an older file can pass for a frame.
    salt: u64,
    stamp: FileStamp,
}

impl JournalFile {
    pub fn new(salt: u64, stamp: FileStamp) -> Self {
        Self { salt, stamp }
    }

    pub fn encode<T: Crdt>(&self, batch: Batch<T>) -> Result<Bytes, Error> {
        let seal = |record: &Record| frame::seal(record.kind(), self.salt, record);
        let frames: Vec<_> = match batch.content {
            Content::Records(records) => records.iter().map(seal).collect(),
            Content::Checkpoint { name, replica, image, unsent, records } => {
                let checkpoint =
                    Checkpoint { name, replica, stamp: self.stamp, snapshot: image.encode()?, unsent };
                let checkpoint = frame::seal(Kind::Checkpoint, self.salt, &checkpoint);
                if records.is_empty() {
                    return Ok(checkpoint);
                }
                // The file becomes the journal only once all of this is synced.
                [checkpoint].into_iter().chain(records.iter().map(seal)).chain([self.synced()]).collect()
            }
        };
        Ok(frames.concat().into())
    }

    /// Appended after each sync. Damage before such a frame cannot be a write that a crash cut short.
    pub fn synced(&self) -> Bytes {
        frame::seal(Kind::Synced, self.salt, &())
    }
}

/// A journal file that has been read.
pub(super) struct Journal {
    pub checkpoint: Checkpoint,
    pub records: Vec<Record>,
    /// The number of unreadable bytes at the end.
    pub torn: usize,
}

impl Journal {
    pub fn parse(bytes: &[u8]) -> Result<Self, Error> {
        let damaged = |rest: &[u8], damage: Damage| Error::DamagedJournal {
            reason: format!("at byte {}, {damage}", bytes.len() - rest.len()),
        };
        let (first, mut rest) = Frame::open_first(bytes).map_err(|damage| damaged(bytes, damage))?;
        first.check_version()?;
        let checkpoint: Checkpoint =
            first.decode(Kind::Checkpoint).map_err(|damage| damaged(bytes, damage))?;
        let synced = JournalFile::new(first.owner, checkpoint.stamp).synced();
        let mut records = Vec::new();
        while !rest.is_empty() {
            let next = Frame::open_first(rest).and_then(|(frame, after)| {
                if frame.owner == first.owner { Ok((frame, after)) } else { Err(Damage::Foreign) }
            });
            match next {
                Ok((frame, after)) => {
                    frame.check_version()?;
                    if !(frame.is(Kind::Synced) && frame.is_empty()) {
                        records.push(Record::decode(&frame).map_err(|damage| damaged(rest, damage))?);
                    }
                    rest = after;
                }
                Err(damage) if rest.windows(synced.len()).any(|window| window == synced) => {
                    return Err(damaged(rest, damage));
                }
                Err(_) => break,
            }
        }
        Ok(Self { checkpoint, records, torn: rest.len() })
    }
}
