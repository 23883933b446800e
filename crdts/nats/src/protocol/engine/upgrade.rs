//! Upgrading and retiring a document, and what that does to this replica's unsent changes.
//!
//! After the switch the log takes no change that was sent for an earlier version. Its author, once it has read
//! the switch, sends it again for the new one, or else hands it back to the application.

use abelian_crdts::{Change, Crdt};
use bytes::Bytes;

use super::Engine;
use super::read::ChangeEntry;
use crate::protocol::entry::Entry;
use crate::protocol::journal::{CallRecord, Record};
use crate::protocol::outbox::{Purpose, RequestId};
use crate::protocol::versions::{Stage, Upgrade};
use crate::{Error, Problem};

/// A change that the log will never take. It stays in the journal until the application dismisses it.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct HandedBack {
    pub link: u64,
    entry: Bytes,
    pub call: Option<CallRecord>,
}

impl HandedBack {
    pub fn change<T: Crdt>(&self) -> Result<Change<T>, Error> {
        ChangeEntry::open(&self.entry)?.change()
    }
}

impl<T: Crdt> Engine<T> {
    pub fn stage(&self) -> Stage {
        self.ledger.metadata().stage()
    }

    /// Is accepted once the document has that version, and void if it is retired first.
    pub fn upgrade(&mut self, upgrade: Upgrade) -> RequestId {
        let purpose = Purpose::Upgrade { version: upgrade.version };
        self.outbox.push_request(purpose, self.seal(&Entry::Upgrade(upgrade)))
    }

    pub fn retire(&mut self) -> RequestId {
        self.outbox.push_request(Purpose::Retirement, self.seal(&Entry::Retirement))
    }

    pub fn handed_back(&self) -> &[HandedBack] {
        &self.handed_back
    }

    pub fn dismiss(&mut self, link: u64) {
        if let Some(index) = self.handed_back.iter().position(|it| it.link == link) {
            self.handed_back.remove(index);
            self.disk.records.push(Record::Dismissed(link));
        }
    }

    /// The entry by which a `Change` entry goes to the log now.
    pub(super) fn for_current_version(&self, entry: Bytes) -> Bytes {
        match self.stage().version {
            1 => entry,
            version => self.seal(&Entry::ForVersion { version, entry }),
        }
    }

    /// Brings the outbox to the ledger's version. Returns whether that took changes out of it.
    pub(super) fn carry_over(&mut self) -> Result<bool, Error> {
        let (mut kept, before) = (Vec::new(), self.handed_back.len());
        for unsent in self.outbox.changes() {
            let ChangeEntry { version, entry, .. } = ChangeEntry::open(&unsent.frame)?;
            let operation = unsent.call.as_ref().map(|call| call.operation.as_str());
            // A change was made on a state that had those before it, so it shares their fate.
            if self.handed_back.len() == before
                && self.ledger.metadata().versions.carries_over(version, operation)
            {
                kept.push(self.for_current_version(entry));
            } else {
                self.handed_back.push(HandedBack { link: unsent.link, entry, call: unsent.call.clone() });
            }
        }
        self.outbox.replace_changes(kept);
        let has_grown = self.handed_back.len() > before;
        if has_grown {
            self.report_handed_back();
        }
        Ok(has_grown)
    }

    pub(super) fn report_handed_back(&mut self) {
        if !self.handed_back.is_empty() {
            self.events.problems.push(Problem::Returned { calls: self.handed_back.len() });
        }
    }
}
