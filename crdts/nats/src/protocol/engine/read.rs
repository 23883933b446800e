//! Following the log, by messages and by snapshots. After an error the engine must not be used again.

use abelian_crdts::{Change, Crdt};
use bytes::Bytes;

use super::Engine;
use crate::Error;
use crate::protocol::entry::Entry;
use crate::protocol::frame::Frame;
use crate::protocol::image::Image;
use crate::protocol::journal::Record;
use crate::protocol::ledger::{Ledger, Reading};
use crate::protocol::outbox::{Purpose, RequestId, Verdict};
use crate::protocol::state::{apply_ready, replica_from, unless_damaged};

impl<T: Crdt> Engine<T> {
    /// Reads the message that follows [`Self::position`].
    pub fn read(&mut self, message: Bytes) -> Result<(), Error> {
        let reading = self.ledger.read(&message);
        self.ledger.metadata().check_identity(&self.identity)?;
        let reading = reading?;
        self.events.problems.extend(reading.problem(self.position()));
        let mut mark = None;
        match reading {
            Reading::Founded => {
                self.local = replica_from(&self.image().state)?;
                self.events.state_changed = true;
            }
            Reading::Accepted { change, link } => self.accepted(&change, link)?,
            Reading::Rejected { link, reason } if self.is_first_unsent(link) => {
                return Err(Error::Rejected { reason });
            }
            Reading::Mark { nonce } => mark = Some(nonce),
            _ => {}
        }
        self.disk.records.push(Record::Read(message));
        self.decide_requests(mark);
        Ok(())
    }

    /// Jumps to a snapshot, unless it is behind, and puts the unsent changes on top.
    pub fn install(&mut self, image: Image<T>) -> Result<(), Error> {
        if image.last_read().position <= self.position() {
            return Ok(());
        }
        if !image.metadata.continues(self.ledger.metadata()) {
            return Err(Error::LogReplaced);
        }
        let outrun = image.metadata.head(self.id).seq > self.own_head().seq;
        let mut local = replica_from(&image.state)?;
        self.ledger = Ledger::from_image(image)?;
        while self.outbox.changes().front().is_some_and(|first| self.ledger.version().contains(first.id)) {
            let Some(sent) = self.outbox.pop_change() else { break };
            let head = self.ledger.metadata().head(sent.id.replica());
            // If another history of this identity has gone further, nothing shows that it began like ours.
            if (head.seq == sent.id.seq() && head.link != sent.link)
                || (outrun && sent.id.replica() == self.id)
            {
                return Err(Error::Forked);
            }
        }
        for unsent in self.outbox.changes() {
            apply_ready(&mut local, &change_in(&unsent.frame)?).map_err(Error::rejected)?;
        }
        self.local = local;
        if outrun {
            self.take_new_id();
        }
        self.events.state_changed = true;
        self.request_checkpoint();
        self.decide_requests(None);
        Ok(())
    }

    fn is_first_unsent(&self, link: u64) -> bool {
        self.outbox.changes().front().is_some_and(|first| first.link == link)
    }

    fn accepted(&mut self, change: &Change<T>, link: u64) -> Result<(), Error> {
        if self.is_first_unsent(link) {
            self.outbox.pop_change();
            return Ok(());
        }
        if self.local.version().contains(change.id()) {
            return Err(Error::Forked);
        }
        apply_ready(&mut self.local, change).map_err(Error::rejected)?;
        self.events.state_changed = true;
        if change.id().replica() == self.id {
            // The directory has forgotten this change, and maybe others that are still on their way.
            self.take_new_id();
        }
        Ok(())
    }

    /// Verdicts are read off the ledger, so they also come when a snapshot has hidden the entry.
    pub(super) fn decide_requests(&mut self, mark: Option<u64>) {
        let decided: Vec<_> = (self.outbox.requests())
            .filter_map(|(request, purpose)| Some((request, self.verdict(request, purpose, mark)?)))
            .collect();
        for &(request, _) in &decided {
            self.outbox.remove_request(request);
        }
        self.events.verdicts.extend(decided);
        self.outbox.resend_if_passed(self.position());
    }

    fn verdict(&self, request: RequestId, purpose: &Purpose, mark: Option<u64>) -> Option<Verdict> {
        let metadata = self.ledger.metadata();
        match purpose {
            Purpose::Founding => self.has_joined().then_some(Verdict::Accepted),
            Purpose::Mark { nonce, .. } => {
                (mark == Some(*nonce) && !self.outbox.owes_before(request)).then_some(Verdict::Accepted)
            }
            Purpose::Claim { id, link, .. } if metadata.head(id.replica()).link == *link => {
                Some(Verdict::Accepted)
            }
            Purpose::Claim { id, terms, .. } => {
                (self.ledger.version().contains(*id) || metadata.voids(terms)).then_some(Verdict::Void)
            }
        }
    }
}

/// The change in an entry that this replica made.
pub(super) fn change_in<T: Crdt>(frame: &[u8]) -> Result<Change<T>, Error> {
    let change = match Frame::open(frame).and_then(|frame| Entry::decode(&frame)) {
        Ok(Entry::Change { change, .. }) => unless_damaged(Change::from_bytes(&change))?,
        _ => None,
    };
    change.ok_or_else(|| Error::DamagedJournal { reason: "an unsent change is malformed".into() })
}
