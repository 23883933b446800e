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
        self.read_at(self.position().saturating_add(1), message)
    }

    /// Whether the sender of the next message, who `had_read` so many, proves that this replica has missed one.
    pub fn has_missed(&self, message: &[u8], had_read: u64) -> bool {
        let is_ours = |frame: Frame<'_>| frame.owner == self.ledger.metadata().document();
        had_read > self.messages_read() && (!self.has_joined() || Frame::open(message).is_ok_and(is_ours))
    }

    /// Reads the next message, where those between it and [`Self::position`] belong to other documents.
    pub fn read_at(&mut self, position: u64, message: Bytes) -> Result<(), Error> {
        let (is_adjacent, stage) = (position == self.position().saturating_add(1), self.stage());
        let reading = self.ledger.read(position, &message);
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
            Reading::Switched if self.stage() != stage && self.carry_over()? => self.rebuild_local()?,
            Reading::Mark { nonce } => mark = Some(nonce),
            _ => {}
        }
        self.disk.records.push(if is_adjacent {
            Record::Read(message)
        } else {
            Record::ReadAt(position, message)
        });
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
        let stage = self.stage();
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
        if self.stage() != stage {
            self.carry_over()?;
        }
        self.rebuild_local()?;
        if outrun {
            self.take_new_id();
        }
        self.request_checkpoint();
        self.decide_requests(None);
        Ok(())
    }

    /// Makes the application's state anew from the ledger's and the unsent changes.
    fn rebuild_local(&mut self) -> Result<(), Error> {
        let mut local = replica_from(&self.image().state)?;
        for unsent in self.outbox.changes() {
            apply_ready(&mut local, &ChangeEntry::open(&unsent.frame)?.change()?).map_err(Error::rejected)?;
        }
        self.local = local;
        self.events.state_changed = true;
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
        // It was sent after all, by an earlier run that knew its operation and whose journal ended too soon.
        self.handed_back.retain(|handed_back| handed_back.link != link);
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
            Purpose::Upgrade { version } if self.stage().version >= *version => Some(Verdict::Accepted),
            Purpose::Upgrade { .. } => self.stage().is_retired.then_some(Verdict::Void),
            Purpose::Retirement => self.stage().is_retired.then_some(Verdict::Accepted),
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

/// An entry with a change that this replica made.
pub(super) struct ChangeEntry {
    /// The version for which it is sent.
    pub version: u32,
    /// The frame of the bare `Change` entry, whose digest is its link at any version.
    pub entry: Bytes,
    change: Bytes,
}

impl ChangeEntry {
    pub fn open(frame: &Bytes) -> Result<Self, Error> {
        let decode = |frame: &Bytes| Frame::open(frame).and_then(|frame| Entry::decode(&frame));
        let (version, entry, decoded) = match decode(frame) {
            Ok(Entry::ForVersion { version, entry }) => (version, entry.clone(), decode(&entry)),
            decoded => (1, frame.clone(), decoded),
        };
        let Ok(Entry::Change { change, .. }) = decoded else { return Err(malformed()) };
        Ok(Self { version, entry, change })
    }

    pub fn change<T: Crdt>(&self) -> Result<Change<T>, Error> {
        unless_damaged(Change::from_bytes(&self.change))?.ok_or_else(malformed)
    }
}

fn malformed() -> Error {
    Error::DamagedJournal { reason: "an unsent change is malformed".into() }
}
