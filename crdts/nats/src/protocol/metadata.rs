//! All that a ledger knows beside the application's state. The order of fields is the stored format.

use std::collections::BTreeMap;

use abelian_crdts::{Format, ReplicaId};
use serde::{Deserialize, Serialize};

use super::entry::{Head, NO_DOCUMENT, Terms};
use super::frame::digest;
use super::holds::{HORIZON, Taken};
use super::parts::Assembler;
use super::versions::{Stage, Versions};
use crate::Error;

/// How often, in messages, what lies behind the horizon is dropped.
const SWEEP_INTERVAL: u64 = 1 << 12;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Metadata {
    pub last_read: Bookmark,
    pub founding: Option<Founding>,
    pub heads: BTreeMap<u64, Head>,
    pub taken: Taken,
    pub parts: Assembler,
    /// This and the next field are stored apart, and only if they are not empty.
    #[serde(skip)]
    pub versions: Versions,
    /// How many of the positions so far were not this document's, in a stream that it shares.
    #[serde(skip)]
    pub foreign: u64,
}

/// A message of the log, by which a log that was replaced is recognised.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Bookmark {
    /// Its stream sequence.
    pub position: u64,
    digest: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Founding {
    pub document: u64,
    pub tokens: u64,
    pub schema: Option<String>,
}

/// What the application says that the document is.
#[derive(Clone, Debug)]
pub(crate) struct Identity {
    pub name: String,
    pub version: u32,
    /// The fingerprint of that version's token file.
    pub tokens: u64,
    pub named_tokens: Option<RecordedTokens>,
    pub schema: Option<String>,
    /// The format in which this replica writes changes and states. It reads all.
    pub format: Format,
}

/// The token file of version 1, whose fingerprint and keys depend on the names of its tokens.
#[derive(Clone, Debug)]
pub(crate) struct RecordedTokens {
    /// Its fingerprint without regard to those names.
    pub roles: u64,
    pub text: String,
}

impl Bookmark {
    pub fn marks(&self, message: &[u8]) -> bool {
        digest(message) == self.digest
    }
}

impl Metadata {
    pub fn position(&self) -> u64 {
        self.last_read.position
    }

    pub fn document(&self) -> u64 {
        self.founding.as_ref().map_or(NO_DOCUMENT, |founding| founding.document)
    }

    pub fn stage(&self) -> Stage {
        self.versions.stage(self.founding.as_ref().map_or(0, |founding| founding.tokens))
    }

    pub fn messages_read(&self) -> u64 {
        self.position().saturating_sub(self.foreign)
    }

    pub fn head(&self, author: ReplicaId) -> Head {
        self.heads.get(&author.get()).copied().unwrap_or_default()
    }

    /// Refuses a document that was founded as something else. This comes before any complaint about
    /// its state, which a program of another type cannot decode.
    pub fn check_identity(&self, identity: &Identity) -> Result<(), Error> {
        let Stage { version, tokens, .. } = self.stage();
        match &self.founding {
            Some(founding) if founding.schema != identity.schema => {
                Err(Error::SchemaDiffers { founded_with: founding.schema.clone() })
            }
            Some(_) if version > identity.version => Err(Error::TooOld { version }),
            Some(_) if version == identity.version && tokens != identity.tokens => Err(Error::TokensDiffer),
            _ => Ok(()),
        }
    }

    /// Whether a claim on these terms can never be accepted, now or later.
    pub fn voids(&self, terms: &Terms) -> bool {
        let head = self.head(ReplicaId::new(terms.issuer));
        let overtaken = head.seq >= terms.after.seq && head != terms.after;
        overtaken
            || !self.versions.takes_claim(terms.seen)
            || self.taken.voids(terms.issuer, &terms.holds, terms.seen, self.position())
    }

    /// Whether this can come of reading on from `earlier`.
    pub fn continues(&self, earlier: &Self) -> bool {
        let kept = |(&author, was): (&u64, &Head)| {
            let head = self.head(ReplicaId::new(author));
            head.seq > was.seq || head == *was
        };
        (earlier.founding.is_none() || self.founding == earlier.founding)
            && self.versions.continues(&earlier.versions)
            && earlier.heads.iter().all(kept)
    }

    pub fn advance(&mut self, position: u64, message: &[u8]) {
        let is_due = position / SWEEP_INTERVAL > self.position() / SWEEP_INTERVAL;
        self.last_read = Bookmark { position, digest: digest(message) };
        if is_due {
            let horizon = self.position().saturating_sub(HORIZON);
            self.taken.forget_before(horizon);
            self.parts.forget_before(horizon);
        }
    }
}
