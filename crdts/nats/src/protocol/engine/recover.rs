//! Starting an engine, from nothing or from its journal.

use abelian_crdts::{Crdt, Replica, ReplicaId};
use bytes::Bytes;

use super::read::ChangeEntry;
use super::{Disk, Engine, Events};
use crate::protocol::frame::digest;
use crate::protocol::image::StoredImage;
use crate::protocol::journal::{FileStamp, Journal, Record};
use crate::protocol::ledger::Ledger;
use crate::protocol::metadata::Identity;
use crate::protocol::outbox::Outbox;
use crate::protocol::state::{apply_ready, replica_from};
use crate::{Error, Problem};

impl<T: Crdt> Engine<T> {
    /// A replica that has never joined.
    pub fn create(identity: Identity, seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        Self {
            identity,
            id: ReplicaId::new(random.u64(..)),
            ledger: Ledger::new(),
            local: Replica::for_ordered_transport(),
            outbox: Outbox::default(),
            handed_back: Vec::new(),
            disk: Disk { wants_checkpoint: true, ..Disk::default() },
            events: Events::default(),
            random,
        }
    }

    /// The replica that wrote `journal`, now found in the file with `stamp`. Its first entry
    /// fences the claims that it made before.
    pub fn recover(identity: Identity, seed: u64, journal: &[u8], stamp: FileStamp) -> Result<Self, Error> {
        let Journal { checkpoint, records, torn } = Journal::parse(journal)?;
        let malformed = || Error::DamagedJournal { reason: "its snapshot is malformed".into() };
        let stored = StoredImage::open(&checkpoint.snapshot)?.ok_or_else(malformed)?;
        let mut engine = Self::create(identity, seed);
        if stored.metadata.founding.is_none() && records.iter().all(|it| matches!(it, Record::TokenFile(_))) {
            return Ok(engine);
        }
        if checkpoint.name != engine.identity.name {
            return Err(Error::WrongDirectory { document: checkpoint.name });
        }
        let image = stored.decode(&engine.identity)?.ok_or_else(malformed)?;
        engine.id = ReplicaId::new(checkpoint.replica);
        engine.local = replica_from(&image.state)?;
        engine.ledger = Ledger::from_image(image)?;
        for record in checkpoint.unsent.into_iter().map(Record::Issued).chain(records) {
            match record {
                Record::Issued(frame) => engine.reissue(frame)?,
                Record::Read(message) => engine.read(message)?,
                Record::ReadAt(position, message) => engine.read_at(position, message)?,
                Record::HandedBack(change) => engine.handed_back.push(change),
                Record::Dismissed(link) => engine.dismiss(link),
                Record::Call(index, call) => engine.outbox.set_call(index, call),
                Record::TokenFile(_) => {}
            }
        }
        engine.events = Events::default();
        engine.report_handed_back();
        if torn > 0 {
            engine.events.problems.push(Problem::TornJournal { bytes: torn });
        }
        // A copy may be older than what its identity has sent, or run beside the original.
        if stamp != checkpoint.stamp {
            engine.take_new_id();
        }
        if engine.has_joined() {
            engine.push_mark(Some(checkpoint.replica));
        }
        Ok(engine)
    }

    fn reissue(&mut self, frame: Bytes) -> Result<(), Error> {
        let issued = ChangeEntry::open(&frame)?;
        let change = issued.change()?;
        apply_ready(&mut self.local, &change).map_err(Error::rejected)?;
        if !self.local.version().contains(change.id()) {
            return Err(Error::DamagedJournal { reason: "a change lacks its predecessors".into() });
        }
        // The process may have died between writing the record and syncing it.
        let ticket = self.draw_ticket();
        self.outbox.push_change(change.id(), digest(&issued.entry), frame, ticket);
        Ok(())
    }
}
