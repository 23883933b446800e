//! The fold over a document's log that every replica computes alike.

use abelian_crdts::{Change, Crdt, Format, Replica, ReplicaId, Snapshot, Version};
use bytes::Bytes;

use super::entry::{Entry, Head, NO_DOCUMENT, Terms};
use super::frame::{Damage, Frame, Kind, digest};
use super::image::Image;
use super::metadata::{Founding, Metadata};
use super::state::{apply_ready, replica_from, unless_damaged};
use super::versions::Versions;
use crate::{Error, Problem};

/// What a log amounts to, up to some position.
pub(super) struct Ledger<T: Crdt> {
    metadata: Metadata,
    /// Has applied exactly the accepted changes.
    replica: Replica<T>,
}

/// What one message meant.
pub(super) enum Reading<T: Crdt> {
    Founded,
    /// An upgrade or a retirement, or a repeat of one.
    Switched,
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
    /// A part, a repeat, a void claim, a change for another version, or an entry ahead of its predecessors.
    Nothing,
    Corrupt(Damage),
}

impl<T: Crdt> Ledger<T> {
    pub fn new() -> Self {
        Self { metadata: Metadata::default(), replica: Replica::for_ordered_transport() }
    }

    pub fn from_image(image: Image<T>) -> Result<Self, Error> {
        Ok(Self { replica: replica_from(&image.state)?, metadata: image.metadata })
    }

    pub fn image(&self, format: Format) -> Image<T> {
        Image { metadata: self.metadata.clone(), state: self.replica.snapshot(), format }
    }

    pub fn metadata(&self) -> &Metadata {
        &self.metadata
    }

    pub fn version(&self) -> &Version {
        self.replica.version()
    }

    /// Reads the next message, which is at `position`. An error means that other replicas may understand the message while
    /// this one cannot: skipping it would diverge, so the ledger must not be used again.
    pub fn read(&mut self, position: u64, message: &[u8]) -> Result<Reading<T>, Error> {
        let passed = position.saturating_sub(self.metadata.position()).saturating_sub(1);
        self.metadata.foreign = self.metadata.foreign.saturating_add(passed);
        self.metadata.advance(position, message);
        self.read_frame(message, true)
    }

    /// Takes the message at `position` as read, and gives up those before it.
    pub fn skip_to(&mut self, position: u64, message: &[u8]) {
        self.metadata.advance(position, message);
    }

    fn read_frame(&mut self, bytes: &[u8], may_be_part: bool) -> Result<Reading<T>, Error> {
        let frame = match Frame::open(bytes) {
            Ok(frame) if frame.owner == self.metadata.document() => frame,
            // Another replica tried to found the document at the same time.
            Ok(frame) if frame.owner == NO_DOCUMENT => return Ok(Reading::Nothing),
            Ok(_) => return Ok(Reading::Corrupt(Damage::Foreign)),
            Err(damage) => return Ok(Reading::Corrupt(damage)),
        };
        frame.check_version()?;
        let is_large = frame.is(Kind::LargePart) && frame.owner == NO_DOCUMENT;
        if may_be_part && (is_large || frame.is(Kind::Part)) {
            let (position, part) =
                (self.metadata.position(), frame.decode(if is_large { Kind::LargePart } else { Kind::Part }));
            return match part.and_then(|part| self.metadata.parts.add(part, is_large, position)) {
                Ok(Some(whole)) => self.read_frame(&whole, false),
                Ok(None) => Ok(Reading::Nothing),
                Err(damage) => Ok(Reading::Corrupt(damage)),
            };
        }
        match Entry::decode(&frame) {
            Ok(entry) => self.judge(entry, digest(bytes)),
            Err(damage) => Ok(Reading::Corrupt(damage)),
        }
    }

    fn judge(&mut self, entry: Entry, link: u64) -> Result<Reading<T>, Error> {
        let (position, metadata) = (self.metadata.position(), &mut self.metadata);
        let document = link.max(NO_DOCUMENT + 1);
        Ok(match (entry, &metadata.founding) {
            (Entry::Founding { tokens, schema, state, .. }, None) => {
                self.found(Founding { document, tokens, schema }, 1, state)?
            }
            (Entry::LaterFounding { version, tokens, schema, state, .. }, None) => {
                self.found(Founding { document, tokens, schema }, version, state)?
            }
            // Who crosses a bridge does not read it. So this replica has read what the others gave up.
            (Entry::Bridge { at, .. }, _) if at == position => return Err(Error::LogReplaced),
            (Entry::Bridge { .. }, _) => Reading::Nothing,
            (Entry::Founding { .. } | Entry::LaterFounding { .. }, Some(_)) | (_, None) => {
                Reading::Corrupt(Damage::Malformed)
            }
            (Entry::Mark { nonce, fence }, _) => {
                if let Some(issuer) = fence {
                    metadata.taken.fence(issuer, position);
                }
                Reading::Mark { nonce }
            }
            (Entry::Upgrade(upgrade), _) => {
                metadata.versions.upgrade(upgrade, position);
                Reading::Switched
            }
            (Entry::Retirement, _) => {
                metadata.versions.retire();
                Reading::Switched
            }
            (Entry::Change { previous, change }, _) => self.judge_change(1, previous, &change, link)?,
            (Entry::ForVersion { version, entry }, _) => {
                match Frame::open(&entry).and_then(|frame| Entry::decode(&frame)) {
                    Ok(Entry::Change { previous, change }) => {
                        self.judge_change(version, previous, &change, digest(&entry))?
                    }
                    _ => Reading::Corrupt(Damage::Malformed),
                }
            }
            (Entry::Claim { terms, change, .. }, _) => self.judge_claim(&terms, &change, link)?,
        })
    }

    fn found(&mut self, founding: Founding, version: u32, state: Option<Bytes>) -> Result<Reading<T>, Error> {
        let decode = |state: Bytes| unless_damaged(Snapshot::from_bytes(&state));
        let Some(state) = state.map_or(Ok(Some(Snapshot::default())), decode).transpose() else {
            return Ok(Reading::Corrupt(Damage::Malformed));
        };
        // Also if the state cannot be decoded, as the founding may say why.
        self.metadata.versions = Versions::starting_with(version, founding.tokens, self.metadata.position());
        self.metadata.founding = Some(founding);
        self.metadata.parts.forget_large();
        self.replica = replica_from(&state?)?;
        Ok(Reading::Founded)
    }

    fn judge_change(
        &mut self,
        version: u32,
        previous: u64,
        change: &[u8],
        link: u64,
    ) -> Result<Reading<T>, Error> {
        if !self.metadata.versions.takes_change(version) {
            return Ok(Reading::Nothing);
        }
        Ok(match unless_damaged(Change::<T>::from_bytes(change))? {
            Some(change) if self.metadata.head(change.id().replica()).link == previous => {
                self.apply(change, link)
            }
            Some(_) => Reading::Nothing,
            None => Reading::Corrupt(Damage::Malformed),
        })
    }

    fn judge_claim(&mut self, terms: &Terms, change: &[u8], link: u64) -> Result<Reading<T>, Error> {
        let position = self.metadata.position();
        if terms.seen >= position {
            return Ok(Reading::Corrupt(Damage::Malformed));
        }
        if self.metadata.voids(terms) || self.metadata.head(ReplicaId::new(terms.issuer)) != terms.after {
            return Ok(Reading::Nothing);
        }
        let Some(change) = unless_damaged(Change::from_bytes(change))? else {
            return Ok(Reading::Corrupt(Damage::Malformed));
        };
        let reading = self.apply(change, link);
        match reading {
            Reading::Accepted { .. } => self.metadata.taken.take(&terms.holds, position),
            // A copy of the claim must not be accepted later, when the state has moved on.
            Reading::Rejected { .. } => self.metadata.taken.fence(terms.issuer, position),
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
        self.metadata.heads.insert(id.replica().get(), Head { seq: id.seq(), link });
        Reading::Accepted { change, link }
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
