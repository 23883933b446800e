//! The tables of a durable replica's file, which docs/format.md describes.
//!
//! The file holds a checkpoint of the state, and the applied changes in their order. Those after the
//! checkpoint bring it up to date, and those before it are kept for as long as they are in the log.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use redb::{Database, ReadableDatabase, ReadableTable, TableDefinition, WriteTransaction};

use super::file::{Fault, Stamp};
use crate::id::Seq;
use crate::replica::savepoint::Savepoint;
use crate::{Change, ChangeId, Crdt, Error, Format, Receipt, Replica, ReplicaId, Snapshot, Version};

/// One row, of the format, the identity and the file's stamp.
const IDENTITY: TableDefinition<(), (u8, u64, Stamp)> = TableDefinition::new("identity");
/// One row, of the position of the first change that the snapshot lacks, and the snapshot.
const CHECKPOINT: TableDefinition<(), (u64, &[u8])> = TableDefinition::new("checkpoint");
/// By position, author and place.
const CHANGES: TableDefinition<(u64, u64, u64), &[u8]> = TableDefinition::new("changes");
/// By author and place.
const WAITING: TableDefinition<(u64, u64), &[u8]> = TableDefinition::new("waiting");

/// Changes may take this much, or as much as the checkpoint, before the next is stored.
const MIN_JOURNAL: usize = if cfg!(test) { 1 << 10 } else { 1 << 18 };

pub(super) struct Store {
    database: Database,
    path: PathBuf,
    stamp: Stamp,
    /// The position of the next change.
    next: u64,
    /// The bytes of the changes since the checkpoint, and how many make the next one due.
    journal: usize,
    journal_limit: usize,
    /// After a write has failed, the file may or may not hold it. Only opening it again tells.
    failure: Option<Error>,
}

/// What one transaction writes. It is encoded first, so that a value which cannot be stored is no failure of the file.
#[derive(Default)]
struct Batch {
    id: Option<ReplicaId>,
    changes: Vec<(ChangeId, Vec<u8>)>,
    /// With no bytes, the change has stopped waiting.
    waiting: Vec<(ChangeId, Option<Vec<u8>>)>,
    checkpoint: Option<Vec<u8>>,
}

impl Store {
    /// Writes an empty replica with a fresh identity.
    pub fn create<T: Crdt>(database: &Database, stamp: Stamp) -> Result<(), Fault> {
        let empty = Snapshot::<T>::default().to_bytes().map_err(Fault::Content)?;
        let transaction = database.begin_write()?;
        write_identity(&transaction, ReplicaId::random(), stamp)?;
        transaction.open_table(CHECKPOINT)?.insert((), (0, &empty[..]))?;
        transaction.open_table(CHANGES)?;
        transaction.open_table(WAITING)?;
        Ok(transaction.commit()?)
    }

    pub fn new(database: Database, path: &Path) -> Self {
        let (path, stamp) = (path.into(), Stamp::default());
        Self { database, path, stamp, next: 0, journal: 0, journal_limit: MIN_JOURNAL, failure: None }
    }

    /// The replica, and whether it has been given a fresh identity because the file is a copy.
    pub fn load<T: Crdt>(&mut self, stamp: Stamp) -> Result<(Replica<T>, bool), Error> {
        let (mut replica, stored_stamp) = self.read().map_err(|fault| fault.at(&self.path))?;
        self.stamp = stamp;
        if stamp != stored_stamp {
            replica.id = ReplicaId::random();
            self.commit(&replica, &Batch { id: Some(replica.id), ..Batch::default() })?;
        }
        Ok((replica, stamp != stored_stamp))
    }

    /// The replica as the file has it, if that is known.
    pub fn reread<T: Crdt>(&mut self) -> Option<Replica<T>> {
        self.check_usable().ok()?;
        match self.read() {
            Ok((replica, _)) => return Some(replica),
            Err(fault) => self.failure = Some(fault.at(&self.path)),
        }
        None
    }

    fn read<T: Crdt>(&mut self) -> Result<(Replica<T>, Stamp), Fault> {
        let damaged = |reason: &str| redb::Error::Corrupted(reason.into());
        let decode = |bytes: &[u8]| Change::<T>::from_bytes(bytes).map_err(Fault::Content);
        let transaction = self.database.begin_read()?;
        let identity = transaction.open_table(IDENTITY)?.get(())?.ok_or_else(|| damaged("no identity"))?;
        let (format, id, stamp) = identity.value();
        if format != Format::V2 as u8 {
            return Err(Fault::Content(Error::UnsupportedFormat(format)));
        }
        let checkpoint =
            transaction.open_table(CHECKPOINT)?.get(())?.ok_or_else(|| damaged("no checkpoint"))?;
        let (position, bytes) = checkpoint.value();
        (self.next, self.journal, self.journal_limit) = (position, 0, bytes.len().max(MIN_JOURNAL));
        let mut replica = Replica::restored(id.into(), Snapshot::from_bytes(bytes).map_err(Fault::Content)?);

        let changes = transaction.open_table(CHANGES)?;
        let newest_first = changes.range(..(position, 0, 0))?.rev().map(|row| decode(row?.1.value()));
        still_logged(newest_first, &replica.version)?
            .iter()
            .rev()
            .for_each(|change| replica.log.push(change));
        for row in changes.range((position, 0, 0)..)? {
            let (key, bytes) = row?;
            let receipt = replica.receive(&decode(bytes.value())?).map_err(Fault::Content)?;
            if key.value().0 != self.next || receipt.applied != 1 {
                return Err(damaged("a change is missing").into());
            }
            (self.next, self.journal) = (self.next + 1, self.journal + bytes.value().len());
        }
        let waiting = transaction.open_table(WAITING)?;
        let waiting = waiting.iter()?.map(|row| decode(row?.1.value())).collect::<Result<_, _>>()?;
        replica.retry(waiting, &mut Receipt::default());
        Ok((replica, stamp))
    }

    /// Makes the file look like a copy, so that it gives up its identity even if it is closed before it can.
    pub fn disown(&self, id: ReplicaId) -> Result<(), Error> {
        let write = || {
            let transaction = self.database.begin_write()?;
            write_identity(&transaction, id, self.stamp.map(|part| !part))?;
            Ok(transaction.commit()?)
        };
        write().map_err(|fault: Fault| fault.at(&self.path))
    }

    pub fn check_usable(&self) -> Result<(), Error> {
        self.failure.clone().map_or(Ok(()), Err)
    }

    /// Stores what the replica has done since it was as the file has it.
    pub fn save<T: Crdt>(&mut self, replica: &Replica<T>, before: &Savepoint<T>) -> Result<(), Error> {
        let (log, version) = (&replica.log, before.snapshot.version());
        let mut batch = Batch { id: Some(replica.id).filter(|id| *id != before.id), ..Batch::default() };
        for change in log.since(version)? {
            batch.changes.push((change.id(), change.to_bytes()?));
        }
        for (id, change) in replica.waiting.changed_since(&before.waiting) {
            batch.waiting.push((id, change.map(Change::to_bytes).transpose()?));
        }
        let journal = self.journal + batch.changes.iter().map(|(_, bytes)| bytes.len()).sum::<usize>();
        if !log.has_only_grown(&before.log) || log.count_between(version, &replica.version).is_none() {
            batch.checkpoint = Some(replica.snapshot().to_bytes()?);
        } else if journal > self.journal_limit {
            // Peers' changes may lead a type of the application's own to a state that cannot be stored. They still can.
            batch.checkpoint =
                replica.snapshot().to_bytes().inspect_err(|_| self.journal_limit = 2 * journal).ok();
        }
        self.commit(replica, &batch)?;
        self.next += batch.changes.len() as u64;
        self.journal = journal;
        if let Some(checkpoint) = batch.checkpoint {
            (self.journal, self.journal_limit) = (0, checkpoint.len().max(MIN_JOURNAL));
        }
        Ok(())
    }

    fn commit<T: Crdt>(&mut self, replica: &Replica<T>, batch: &Batch) -> Result<(), Error> {
        if batch.id.is_some() || batch.checkpoint.is_some() || batch.changes.len() + batch.waiting.len() > 0 {
            self.failure = self.write(replica, batch).err().map(|fault| fault.at(&self.path));
        }
        self.check_usable()
    }

    fn write<T: Crdt>(&self, replica: &Replica<T>, batch: &Batch) -> Result<(), Fault> {
        let transaction = self.database.begin_write()?;
        if let Some(id) = batch.id {
            write_identity(&transaction, id, self.stamp)?;
        }
        for (id, bytes) in &batch.waiting {
            let (mut waiting, key) = (transaction.open_table(WAITING)?, (id.replica.get(), id.seq()));
            match bytes {
                Some(bytes) => drop(waiting.insert(key, &bytes[..])?),
                None => drop(waiting.remove(key)?),
            }
        }
        let mut changes = transaction.open_table(CHANGES)?;
        if let Some(snapshot) = &batch.checkpoint {
            let position = self.next + batch.changes.len() as u64;
            transaction.open_table(CHECKPOINT)?.insert((), (position, &snapshot[..]))?;
            let is_dropped = |&(_, author, seq): &(u64, u64, u64)| {
                Seq::new(seq)
                    .and_then(|seq| replica.log.fingerprint(ChangeId { replica: author.into(), seq }))
                    .is_none()
            };
            // The log mostly drops its oldest changes. Others stay here until those before them have gone.
            loop {
                let Some(key) = changes.first()?.map(|row| row.0.value()).filter(is_dropped) else { break };
                changes.remove(key)?;
            }
        }
        for (position, (id, bytes)) in (self.next..).zip(&batch.changes) {
            changes.insert((position, id.replica.get(), id.seq()), &bytes[..])?;
        }
        drop(changes);
        Ok(transaction.commit()?)
    }
}

fn write_identity(transaction: &WriteTransaction, id: ReplicaId, stamp: Stamp) -> Result<(), Fault> {
    transaction.open_table(IDENTITY)?.insert((), (Format::V2 as u8, id.get(), stamp))?;
    Ok(())
}

/// Of each author, the changes that lead up to its head with no gap. A merge leaves such gaps.
fn still_logged<T: Crdt>(
    newest_first: impl Iterator<Item = Result<Change<T>, Fault>>,
    version: &Version,
) -> Result<Vec<Change<T>>, Fault> {
    let heads = version.histories().map(|(author, it)| (author, (it.head.seq.get(), it.head.fingerprint)));
    let (mut wanted, mut logged) = (BTreeMap::from_iter(heads), Vec::new());
    for change in newest_first {
        let change = change?;
        let (header, seq) = (change.header(), change.id().seq());
        if wanted.get(&header.author) == Some(&(seq, header.head.fingerprint)) {
            wanted.insert(header.author, (seq - 1, header.parent));
            logged.push(change);
        }
    }
    Ok(logged)
}
