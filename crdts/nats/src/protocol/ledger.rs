//! The fold over a document's log that every replica computes alike.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use abelian_crdts::{Change, Crdt, Replica, ReplicaId, Snapshot, Version};
use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::entry::{Entry, Head, NO_DOCUMENT, Terms};
use super::frame::{self, Damage, Frame, Kind, digest};
use super::holds::{HORIZON, Taken};
use super::parts::Assembler;
use crate::{Error, Problem};

/// How often, in messages, the ledger drops what lies behind the horizon.
const SWEEP_INTERVAL: u64 = 1 << 12;

/// What a log amounts to, up to some position.
pub(super) struct Ledger<T: Crdt> {
    books: Books,
    /// Has applied exactly the accepted changes.
    replica: Replica<T>,
}

/// All of a ledger but the application's state.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Books {
    /// The stream sequence of the last message read.
    pub position: u64,
    /// The digest of that message, by which a log that was replaced is recognised.
    pub last_message: u64,
    pub founding: Option<Founding>,
    heads: BTreeMap<u64, Head>,
    taken: Taken,
    parts: Assembler,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Founding {
    pub document: u64,
    pub tokens: u64,
    pub schema: Option<String>,
}

/// What one message meant.
pub(super) enum Reading<T: Crdt> {
    Founded,
    Accepted {
        change: Change<T>,
        link: u64,
    },
    /// The state refused the change, as it does on every replica.
    Rejected {
        link: u64,
        reason: String,
    },
    Mark {
        nonce: u64,
    },
    /// A part, a repeat, a void claim, or an entry ahead of its predecessors.
    Nothing,
    Corrupt(Damage),
}

/// A ledger at one moment, cheap to take and slow to encode.
pub(crate) struct Image<T: Crdt> {
    pub(super) books: Books,
    pub(super) state: Snapshot<T>,
}

impl<T: Crdt> Ledger<T> {
    pub fn new() -> Self {
        Self { books: Books::default(), replica: Replica::new() }
    }

    pub fn from_image(image: Image<T>) -> Result<Self, Error> {
        Ok(Self { replica: image.replica()?, books: image.books })
    }

    pub fn image(&self) -> Image<T> {
        Image { books: self.books.clone(), state: self.replica.snapshot() }
    }

    pub fn books(&self) -> &Books {
        &self.books
    }

    pub fn version(&self) -> &Version {
        self.replica.version()
    }

    /// Reads the next message. An error means that other replicas may understand the message while
    /// this one cannot: skipping it would diverge, so the ledger must not be used again.
    pub fn read(&mut self, message: &[u8]) -> Result<Reading<T>, Error> {
        self.books.advance(message);
        self.read_frame(message, true)
    }

    fn read_frame(&mut self, bytes: &[u8], may_be_part: bool) -> Result<Reading<T>, Error> {
        let frame = match Frame::open(bytes) {
            Ok(frame) if frame.owner == self.books.document() => frame,
            // Another replica tried to found the document at the same time.
            Ok(frame) if frame.owner == NO_DOCUMENT => return Ok(Reading::Nothing),
            Ok(_) => return Ok(Reading::Corrupt(Damage::Foreign)),
            Err(damage) => return Ok(Reading::Corrupt(damage)),
        };
        frame.check_version()?;
        if may_be_part && frame.is(Kind::Part) {
            let position = self.books.position;
            return match frame.decode(Kind::Part).and_then(|part| self.books.parts.add(part, position)) {
                Ok(Some(whole)) => self.read_frame(&whole, false),
                Ok(None) => Ok(Reading::Nothing),
                Err(damage) => Ok(Reading::Corrupt(damage)),
            };
        }
        match frame.decode(Kind::Entry) {
            Ok(entry) => self.judge(entry, digest(bytes)),
            Err(damage) => Ok(Reading::Corrupt(damage)),
        }
    }

    fn judge(&mut self, entry: Entry, link: u64) -> Result<Reading<T>, Error> {
        let books = &mut self.books;
        Ok(match (entry, &books.founding) {
            (Entry::Founding { tokens, schema, state, .. }, None) => {
                self.found(Founding { document: link.max(NO_DOCUMENT + 1), tokens, schema }, state)?
            }
            (Entry::Founding { .. }, Some(_)) | (_, None) => Reading::Corrupt(Damage::Malformed),
            (Entry::Mark { nonce, fence }, _) => {
                if let Some(issuer) = fence {
                    books.taken.fence(issuer, books.position);
                }
                Reading::Mark { nonce }
            }
            (Entry::Change { previous, change }, _) => match decode_change::<T>(&change)? {
                Some(change) if books.head(change.id().replica()).link == previous => {
                    self.apply(change, link)
                }
                Some(_) => Reading::Nothing,
                None => Reading::Corrupt(Damage::Malformed),
            },
            (Entry::Claim { terms, change, .. }, _) => self.judge_claim(&terms, &change, link)?,
        })
    }

    fn found(&mut self, founding: Founding, state: Option<Bytes>) -> Result<Reading<T>, Error> {
        if let Some(state) = state {
            let Some(state) = unless_damaged(Snapshot::from_bytes(&state))? else {
                return Ok(Reading::Corrupt(Damage::Malformed));
            };
            self.replica = replica_from(&state)?;
        }
        self.books.founding = Some(founding);
        Ok(Reading::Founded)
    }

    fn judge_claim(&mut self, terms: &Terms, change: &[u8], link: u64) -> Result<Reading<T>, Error> {
        let position = self.books.position;
        if terms.seen >= position {
            return Ok(Reading::Corrupt(Damage::Malformed));
        }
        if self.books.voids(terms) || self.books.head(ReplicaId::new(terms.issuer)) != terms.after {
            return Ok(Reading::Nothing);
        }
        let Some(change) = decode_change(change)? else { return Ok(Reading::Corrupt(Damage::Malformed)) };
        let reading = self.apply(change, link);
        match reading {
            Reading::Accepted { .. } => self.books.taken.take(&terms.holds, position),
            // A copy of the claim must not be accepted later, when the state has moved on.
            Reading::Rejected { .. } => self.books.taken.fence(terms.issuer, position),
            _ => {}
        }
        Ok(reading)
    }

    /// Applies `change` if it is new and its predecessors are here. Nothing ever waits in the ledger.
    fn apply(&mut self, change: Change<T>, link: u64) -> Reading<T> {
        let (id, version) = (change.id(), self.replica.version());
        let is_next = version.get(id.replica()).checked_add(1) == Some(id.seq());
        if !is_next || !change.predecessors().all(|earlier| version.contains(earlier)) {
            return Reading::Nothing;
        }
        if let Err(error) = apply_ready(&mut self.replica, &change) {
            return Reading::Rejected { link, reason: error.to_string() };
        }
        self.books.heads.insert(id.replica().get(), Head { seq: id.seq(), link });
        Reading::Accepted { change, link }
    }
}

impl Books {
    pub fn document(&self) -> u64 {
        self.founding.as_ref().map_or(NO_DOCUMENT, |founding| founding.document)
    }

    pub fn head(&self, author: ReplicaId) -> Head {
        self.heads.get(&author.get()).copied().unwrap_or_default()
    }

    /// Whether a claim on these terms can never be accepted, now or later.
    pub fn voids(&self, terms: &Terms) -> bool {
        let head = self.head(ReplicaId::new(terms.issuer));
        let overtaken = head.seq >= terms.after.seq && head != terms.after;
        overtaken || self.taken.voids(terms.issuer, &terms.holds, terms.seen, self.position)
    }

    /// Whether these books can be a later page of `earlier`.
    pub fn continues(&self, earlier: &Self) -> bool {
        let kept = |(&author, was): (&u64, &Head)| {
            let head = self.head(ReplicaId::new(author));
            match head.seq.cmp(&was.seq) {
                Ordering::Less => false,
                Ordering::Equal => head.link == was.link,
                Ordering::Greater => true,
            }
        };
        (earlier.founding.is_none() || self.founding == earlier.founding) && earlier.heads.iter().all(kept)
    }

    fn advance(&mut self, message: &[u8]) {
        self.position = self.position.saturating_add(1);
        self.last_message = digest(message);
        if self.position.is_multiple_of(SWEEP_INTERVAL) {
            let horizon = self.position.saturating_sub(HORIZON);
            self.taken.forget_before(horizon);
            self.parts.forget_before(horizon);
        }
    }
}

impl<T: Crdt> Image<T> {
    pub fn position(&self) -> u64 {
        self.books.position
    }

    pub fn encode(&self) -> Result<Bytes, Error> {
        let state = Bytes::from(self.state.to_bytes().map_err(Error::unencodable)?);
        Ok(frame::seal(Kind::Snapshot, self.books.document(), &(&self.books, state)))
    }

    /// Returns `None` if the bytes are damaged.
    pub fn decode(bytes: &[u8]) -> Result<Option<Self>, Error> {
        let Ok(frame) = Frame::open(bytes) else { return Ok(None) };
        frame.check_version()?;
        let Ok((books, state)) = frame.decode::<(Books, Bytes)>(Kind::Snapshot) else { return Ok(None) };
        Ok(unless_damaged(Snapshot::from_bytes(&state))?.map(|state| Self { books, state }))
    }

    pub(super) fn replica(&self) -> Result<Replica<T>, Error> {
        replica_from(&self.state)
    }
}

impl<T: Crdt> Reading<T> {
    pub fn problem(&self, position: u64) -> Option<Problem> {
        match self {
            Self::Corrupt(damage) => Some(Problem::CorruptMessage { position, reason: damage.to_string() }),
            Self::Rejected { reason, .. } => {
                Some(Problem::RejectedChange { position, reason: reason.clone() })
            }
            _ => None,
        }
    }
}

fn replica_from<T: Crdt>(state: &Snapshot<T>) -> Result<Replica<T>, Error> {
    let mut replica = Replica::new();
    replica.merge(state).map_err(Error::incompatible)?;
    Ok(replica)
}

/// Applies a change whose predecessors `replica` has, and keeps no log of it: the stream is the log.
pub(super) fn apply_ready<T: Crdt>(
    replica: &mut Replica<T>,
    change: &Change<T>,
) -> Result<(), abelian_crdts::Error> {
    replica.receive(change)?;
    replica.compact();
    Ok(())
}

/// Returns `None` if the bytes are damaged, and an error if they are a change to another type.
pub(super) fn decode_change<T: Crdt>(bytes: &[u8]) -> Result<Option<Change<T>>, Error> {
    unless_damaged(Change::from_bytes(bytes))
}

fn unless_damaged<V>(decoded: Result<V, abelian_crdts::Error>) -> Result<Option<V>, Error> {
    use abelian_crdts::Error::{Corrupt, Truncated, WrongKind};
    match decoded {
        Ok(value) => Ok(Some(value)),
        Err(Corrupt | Truncated | WrongKind { .. }) => Ok(None),
        Err(error) => Err(Error::incompatible(error)),
    }
}
