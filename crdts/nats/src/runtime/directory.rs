//! A replica's directory: its journal file, which is open only while it is written.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::UNIX_EPOCH;

use abelian_crdts::{Crdt, ReplicaId};

use super::lock::{FileLock, LOCK, Lease};
use crate::Error;
use crate::protocol::{Batch, Engine, FileStamp, Identity, JournalFile, JournalSummary};

const JOURNAL: &str = "journal";
const NEXT_JOURNAL: &str = "journal.next";

/// Records may take this much, or as much as the checkpoint, before the file is started afresh.
const MIN_RECORDS_LEN: usize = 1 << 20;

pub(crate) struct Directory {
    path: PathBuf,
    _lease: Lease,
    journal: Option<CurrentJournal>,
}

struct CurrentJournal {
    stamp: FileStamp,
    encoder: JournalFile,
    checkpoint_len: usize,
    records_len: usize,
}

impl Directory {
    /// Creates the directory if need be, and locks it, unless it lies under the lock of a host.
    pub fn open(path: &Path, host: Option<Arc<FileLock>>) -> Result<Self, Error> {
        let lease = host.map_or_else(|| lock_new(path), Ok)?.lease(path)?;
        create_durably(path)?;
        Ok(Self { path: path.to_owned(), _lease: lease, journal: None })
    }

    /// Removes the replica's files, and the directory if that leaves it empty.
    pub fn remove(self) -> Result<(), Error> {
        for path in [JOURNAL, NEXT_JOURNAL, LOCK].map(|name| self.path.join(name)) {
            match fs::remove_file(&path) {
                Err(error) if error.kind() != io::ErrorKind::NotFound => {
                    return Err(Error::storage(&path)(error));
                }
                _ => {}
            }
        }
        sync_directory(&self.path).map_err(Error::storage(&self.path))?;
        let _ = fs::remove_dir(&self.path);
        Ok(())
    }

    pub fn is_due_for_checkpoint(&self) -> bool {
        self.journal.as_ref().is_none_or(|open| open.records_len > open.checkpoint_len.max(MIN_RECORDS_LEN))
    }

    pub fn write<T: Crdt>(&mut self, batch: Batch<T>) -> Result<(), Error> {
        let Some(open) = self.journal.as_mut().filter(|_| !batch.starts_file()) else {
            return self.start_file(batch);
        };
        let sync = batch.ticket.is_some();
        let bytes = open.encoder.encode(batch)?;
        let path = self.path.join(JOURNAL);
        open.append(&path, &bytes, sync).map_err(Error::storage(&path))
    }

    /// The old journal stays in place until the new one is whole and on disk.
    fn start_file<T: Crdt>(&mut self, batch: Batch<T>) -> Result<(), Error> {
        assert!(batch.starts_file(), "an engine's first batch is a checkpoint");
        let next = self.path.join(NEXT_JOURNAL);
        let failed = Error::storage(&next);
        let mut file = File::create(&next).map_err(&failed)?;
        let stamp = stamp(&file).map_err(&failed)?;
        let encoder = JournalFile::new(ReplicaId::random().get(), stamp);
        let bytes = encoder.encode(batch)?;
        file.write_all(&bytes).and_then(|()| file.sync_all()).map_err(&failed)?;
        drop(file);
        fs::rename(&next, self.path.join(JOURNAL))
            .and_then(|()| sync_directory(&self.path))
            .map_err(&failed)?;
        self.journal = Some(CurrentJournal { stamp, encoder, checkpoint_len: bytes.len(), records_len: 0 });
        Ok(())
    }
}

impl CurrentJournal {
    fn append(&mut self, path: &Path, bytes: &[u8], sync: bool) -> io::Result<()> {
        let mut file = File::options().append(true).open(path)?;
        if stamp(&file)?.inode != self.stamp.inode {
            return Err(io::Error::other("it was replaced while the replica was running"));
        }
        file.write_all(bytes)?;
        self.records_len += bytes.len();
        if sync {
            file.sync_data()?;
            let synced = self.encoder.synced();
            file.write_all(&synced)?;
            self.records_len += synced.len();
        }
        Ok(())
    }
}

/// Creates the directory if need be, and takes its lock.
pub(crate) fn lock_new(path: &Path) -> Result<Arc<FileLock>, Error> {
    create_durably(path)?;
    FileLock::take(path)
}

/// The replica that lives in `directory`, if there is one.
pub(crate) fn recover<T: Crdt>(directory: &Path, identity: Identity) -> Result<Option<Engine<T>>, Error> {
    let recover =
        |(bytes, stamp): (Vec<u8>, _)| Engine::recover(identity, ReplicaId::random().get(), &bytes, stamp);
    read_journal(directory)?.map(recover).transpose()
}

/// `None` if `directory` has no journal that can be read. [`recover`] says why.
pub(crate) fn summarise(directory: &Path) -> Option<JournalSummary> {
    JournalSummary::of(&read_journal(directory).ok()??.0).ok()
}

/// This needs no lock, as a journal is only ever appended to or replaced whole.
fn read_journal(directory: &Path) -> Result<Option<(Vec<u8>, FileStamp)>, Error> {
    let path = directory.join(JOURNAL);
    let read = || -> io::Result<_> {
        let (mut file, mut bytes) = (File::open(&path)?, Vec::new());
        file.read_to_end(&mut bytes)?;
        Ok((bytes, stamp(&file)?))
    };
    match read() {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        read => read.map(Some).map_err(Error::storage(&path)),
    }
}

fn stamp(file: &File) -> io::Result<FileStamp> {
    let metadata = file.metadata()?;
    let created = metadata.created().ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok());
    #[cfg(unix)]
    let inode = std::os::unix::fs::MetadataExt::ino(&metadata);
    #[cfg(not(unix))]
    let inode = 0;
    Ok(FileStamp { inode, created_nanos: created.unwrap_or_default().as_nanos() as u64 })
}

/// Creates `path` and its missing parents, so that a power cut does not take them away again.
pub(crate) fn create_durably(path: &Path) -> Result<(), Error> {
    let create = |path: PathBuf| {
        let missing = path.ancestors().take_while(|ancestor| !ancestor.exists()).count();
        fs::create_dir_all(&path)?;
        path.ancestors().skip(1).take(missing).try_for_each(sync_directory)
    };
    std::path::absolute(path).and_then(create).map_err(Error::storage(path))
}

fn sync_directory(path: &Path) -> io::Result<()> {
    if cfg!(unix) { File::open(path)?.sync_all() } else { Ok(()) }
}
