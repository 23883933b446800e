//! One replica's side of the protocol: its ledger, its own changes on top, and what it must write
//! and send.

mod bridge;
mod issue;
mod read;
mod recover;
mod upgrade;

use std::mem;

use abelian_crdts::{Crdt, Replica, ReplicaId, Snapshot};
use bytes::Bytes;

pub(crate) use self::upgrade::HandedBack;
use super::image::Image;
use super::journal::{Batch, Content, Record};
use super::ledger::Ledger;
use super::metadata::{Bookmark, Identity, RecordedTokens};
use super::outbox::{Dispatch, Outbox, RequestId, Verdict};
use crate::Problem;

pub(crate) struct Engine<T: Crdt> {
    identity: Identity,
    id: ReplicaId,
    ledger: Ledger<T>,
    /// What the application sees: the ledger's state, and the changes in the outbox.
    local: Replica<T>,
    outbox: Outbox,
    handed_back: Vec<HandedBack>,
    disk: Disk,
    events: Events,
    random: fastrand::Rng,
}

/// What is owed to the journal. A ticket stands for all that was recorded before it was drawn.
#[derive(Default)]
struct Disk {
    records: Vec<Record>,
    wants_checkpoint: bool,
    drawn: u64,
    handed_over: u64,
    durable: u64,
}

/// What the application must be told.
#[derive(Default)]
pub(crate) struct Events {
    pub state_changed: bool,
    pub verdicts: Vec<(RequestId, Verdict)>,
    pub problems: Vec<Problem>,
}

impl<T: Crdt> Engine<T> {
    pub fn identity(&self) -> &Identity {
        &self.identity
    }

    pub fn id(&self) -> ReplicaId {
        self.id
    }

    pub fn snapshot(&self) -> Snapshot<T> {
        self.local.snapshot()
    }

    pub fn position(&self) -> u64 {
        self.last_read().position
    }

    pub fn last_read(&self) -> Bookmark {
        self.ledger.metadata().last_read
    }

    /// The same as the position, unless the document shares its stream.
    pub fn messages_read(&self) -> u64 {
        self.ledger.metadata().messages_read()
    }

    /// Version 1's token file, while the document runs under it.
    pub fn named_tokens_in_force(&self) -> Option<&RecordedTokens> {
        let stage = self.stage();
        self.identity
            .named_tokens
            .as_ref()
            .filter(|it| stage.version == 1 && stage.tokens == super::digest(it.text.as_bytes()))
    }

    pub fn unsent(&self) -> usize {
        self.outbox.changes().len()
    }

    /// Whether the replica has read the entry that founded the document.
    pub fn has_joined(&self) -> bool {
        self.ledger.metadata().founding.is_some()
    }

    /// The ledger, for a snapshot. It holds none of this replica's unsent changes.
    pub fn image(&self) -> Image<T> {
        self.ledger.image(self.identity.format)
    }

    pub fn take_events(&mut self) -> Events {
        mem::take(&mut self.events)
    }

    pub fn has_dispatch(&self) -> bool {
        self.outbox.peek(self.disk.durable).is_some()
    }

    /// The next entry to publish.
    pub fn dispatch(&mut self) -> Option<(Dispatch, Bytes)> {
        self.outbox.dispatch(self.disk.durable)
    }

    /// How much of a large entry the log holds from earlier tries. Sending goes on from there, or a
    /// connection that never lasts for the whole entry would never get it through.
    pub fn received_of(&self, entry: &[u8]) -> usize {
        self.ledger.metadata().parts.received_of(entry)
    }

    /// How much the log holds of this replica's large entries that have begun and not ended.
    pub fn partly_sent(&self) -> usize {
        self.outbox.foremost().map(|entry| self.received_of(entry)).sum()
    }

    /// The server has acknowledged the entry, or its last part.
    pub fn stored(&mut self, dispatch: Dispatch, position: u64) {
        self.outbox.stored(dispatch, position);
        self.outbox.resend_if_passed(self.position());
    }

    /// Something that was dispatched may not have arrived.
    pub fn resend(&mut self) {
        self.outbox.resend();
    }

    /// Whether the server has acknowledged an entry at a position that has not been read.
    pub fn awaits_message(&self) -> bool {
        self.outbox.awaits_message()
    }

    /// Asks for everything so far to be synced to disk.
    pub fn draw_ticket(&mut self) -> u64 {
        self.disk.drawn += 1;
        self.disk.drawn
    }

    /// Asks for a new journal file, which starts from the present.
    pub fn request_checkpoint(&mut self) {
        self.disk.wants_checkpoint = true;
    }

    pub fn has_batch(&self) -> bool {
        let disk = &self.disk;
        disk.wants_checkpoint || !disk.records.is_empty() || disk.drawn > disk.handed_over
    }

    pub fn take_batch(&mut self) -> Batch<T> {
        let records = mem::take(&mut self.disk.records);
        let content = if mem::take(&mut self.disk.wants_checkpoint) {
            self.draw_ticket();
            let unsent = self.outbox.changes().iter().map(|change| change.frame.clone()).collect();
            let name = self.identity.name.clone();
            Content::Checkpoint {
                name,
                replica: self.id.get(),
                image: Box::new(self.image()),
                unsent,
                records: self.lasting_records(),
            }
        } else {
            Content::Records(records)
        };
        let drawn = self.disk.drawn;
        Batch { content, ticket: (mem::replace(&mut self.disk.handed_over, drawn) < drawn).then_some(drawn) }
    }

    /// What a new journal file needs beside its checkpoint.
    fn lasting_records(&self) -> Vec<Record> {
        let file = self.identity.named_tokens.iter().map(|tokens| Record::TokenFile(tokens.text.clone()));
        let changes = self.outbox.changes().iter().enumerate();
        let calls = changes.filter_map(|(index, change)| Some(Record::Call(index, change.call.clone()?)));
        file.chain(calls).chain(self.handed_back.iter().cloned().map(Record::HandedBack)).collect()
    }

    /// Like [`Self::take_batch`], for an engine that has failed: its records are good, but its state
    /// may hold half of a message, so it cannot supply a checkpoint that is due.
    pub fn take_last_batch(&mut self) -> Option<Batch<T>> {
        self.draw_ticket();
        (!self.disk.wants_checkpoint).then(|| self.take_batch())
    }

    pub fn durable(&mut self, ticket: u64) {
        self.disk.durable = ticket;
    }

    fn take_new_id(&mut self) {
        self.id = ReplicaId::new(self.random.u64(..));
        self.request_checkpoint();
        self.events.problems.push(Problem::NewIdentity);
    }
}
