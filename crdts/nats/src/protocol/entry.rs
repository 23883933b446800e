//! What replicas write to a document's log. The order of variants and fields is the wire format.

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::frame::{self, Damage, Frame, Kind};
use super::holds::Holds;
use super::versions::Upgrade;

/// The largest encoded change.
pub(super) const MAX_CHANGE_LEN: usize = 16 << 20;

/// The owner of a frame that was written before the document had an id.
pub(super) const NO_DOCUMENT: u64 = 0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Entry {
    /// The first of these in the log founds the document, and fixes its token file and schema name.
    /// It may hold a snapshot of the state to start from.
    Founding { tokens: u64, schema: Option<String>, nonce: u64, state: Option<Bytes> },
    /// A change without tokens. `previous` is the link of its author's change before it.
    Change { previous: u64, change: Bytes },
    /// A change with tokens, which counts only if the ledger accepts it.
    Claim { terms: Terms, nonce: u64, change: Bytes },
    /// Once its sender has read this back, it has read all that was stored before it was sent.
    /// A fence also voids every claim of that replica which is still on its way.
    Mark { nonce: u64, fence: Option<u64> },
    /// The messages from `hole` up to this one, which is at the position `at`, do not count.
    Bridge { hole: u64, at: u64 },
    /// A `Founding` at a later version than 1, or with a state that is larger than a change may be.
    LaterFounding { version: u32, tokens: u64, schema: Option<String>, nonce: u64, state: Option<Bytes> },
    /// The switch to the next version.
    Upgrade(Upgrade),
    /// The frame of a `Change`, which counts only while the document has this version. A bare one is for version 1.
    ForVersion { version: u32, entry: Bytes },
    /// No change, claim or upgrade counts after this.
    Retirement,
}

impl Entry {
    pub fn seal(&self, document: u64) -> Bytes {
        frame::seal(self.kind(), document, self)
    }

    pub fn decode(frame: &Frame<'_>) -> Result<Self, Damage> {
        let entry: Self = frame.decode(Kind::Entry).or_else(|_| frame.decode(Kind::LaterEntry))?;
        if frame.is(entry.kind()) { Ok(entry) } else { Err(Damage::Malformed) }
    }

    fn kind(&self) -> Kind {
        match self {
            Self::Founding { .. } | Self::Change { .. } | Self::Claim { .. } | Self::Mark { .. } => {
                Kind::Entry
            }
            _ => Kind::LaterEntry,
        }
    }
}

/// What a claim assumed when it was made.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Terms {
    pub issuer: u64,
    /// The issuer's last change without tokens.
    pub after: Head,
    /// The position up to which the issuer had applied the log.
    pub seen: u64,
    pub holds: Holds,
}

/// An author's last change. The link is the digest of the entry that carried it; as each entry names
/// the link before it, two histories written under one identity cannot be spliced.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Head {
    pub seq: u64,
    pub link: u64,
}

/// How far its issuer had read the log, if `message` is a claim.
pub(crate) fn seen_by_claim(message: &[u8]) -> Option<u64> {
    match Entry::decode(&Frame::open(message).ok()?) {
        Ok(Entry::Claim { terms, .. }) => Some(terms.seen),
        _ => None,
    }
}

/// The id of the document to which `message` belongs, if it says.
pub(crate) fn document_of(message: &[u8]) -> Option<u64> {
    Some(Frame::open(message).ok()?.owner).filter(|&owner| owner != NO_DOCUMENT)
}
