//! A replica's directory: the lock, and the journal file.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use abelian_crdts::{Crdt, ReplicaId};

use crate::Error;
use crate::protocol::{Batch, Engine, FileStamp, Identity, JournalFile};

const LOCK: &str = "lock";
const JOURNAL: &str = "journal";
const NEXT_JOURNAL: &str = "journal.next";

/// Records may take this much, or as much as the checkpoint, before the file is started afresh.
const MIN_RECORDS_LEN: usize = 1 << 20;

pub(crate) struct Directory {
    path: PathBuf,
    lock: File,
    journal: Option<OpenJournal>,
}

struct OpenJournal {
    file: File,
    encoder: JournalFile,
    checkpoint_len: usize,
    records_len: usize,
}

impl Directory {
    /// Creates the directory if need be, and locks it.
    pub fn open(path: &Path) -> Result<Self, Error> {
        create_durably(path).map_err(Error::storage(path))?;
        let lock = File::create(path.join(LOCK)).map_err(Error::storage(path))?;
        match lock.try_lock() {
            Ok(()) => Ok(Self { path: path.to_owned(), lock, journal: None }),
            Err(TryLockError::WouldBlock) => Err(Error::DirectoryInUse { path: path.to_owned() }),
            Err(TryLockError::Error(error)) => Err(Error::storage(path)(error)),
        }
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
        open.append(&bytes, sync).map_err(Error::storage(&self.path.join(JOURNAL)))
    }

    /// The old journal stays in place until the new one is whole and on disk.
    fn start_file<T: Crdt>(&mut self, batch: Batch<T>) -> Result<(), Error> {
        assert!(batch.starts_file(), "an engine's first batch is a checkpoint");
        let next = self.path.join(NEXT_JOURNAL);
        let failed = Error::storage(&next);
        let mut file = File::create(&next).map_err(&failed)?;
        let encoder = JournalFile::new(ReplicaId::random().get(), stamp(&file).map_err(&failed)?);
        let bytes = encoder.encode(batch)?;
        file.write_all(&bytes).and_then(|()| file.sync_all()).map_err(&failed)?;
        // Windows does not replace a file that is open.
        self.journal = None;
        fs::rename(&next, self.path.join(JOURNAL))
            .and_then(|()| sync_directory(&self.path))
            .map_err(&failed)?;
        self.journal = Some(OpenJournal { file, encoder, checkpoint_len: bytes.len(), records_len: 0 });
        Ok(())
    }
}

impl Drop for Directory {
    fn drop(&mut self) {
        // Closing is not enough: a child process shares the lock between its fork and its exec.
        let _ = self.lock.unlock();
    }
}

impl OpenJournal {
    fn append(&mut self, bytes: &[u8], sync: bool) -> io::Result<()> {
        self.file.write_all(bytes)?;
        self.records_len += bytes.len();
        if sync {
            self.file.sync_data()?;
            self.append(&self.encoder.synced(), false)?;
        }
        Ok(())
    }
}

/// The replica that lives in `directory`, if there is one. Reading needs no lock, as a journal is only
/// ever appended to or replaced whole.
pub(crate) fn recover<T: Crdt>(directory: &Path, identity: Identity) -> Result<Option<Engine<T>>, Error> {
    let path = directory.join(JOURNAL);
    let read = || -> io::Result<_> {
        let (mut file, mut bytes) = (File::open(&path)?, Vec::new());
        file.read_to_end(&mut bytes)?;
        Ok((bytes, stamp(&file)?))
    };
    match read() {
        Ok((bytes, stamp)) => Engine::recover(identity, ReplicaId::random().get(), &bytes, stamp).map(Some),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(error) => Err(Error::storage(&path)(error)),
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
fn create_durably(path: &Path) -> io::Result<()> {
    let path = std::path::absolute(path)?;
    let missing = path.ancestors().take_while(|ancestor| !ancestor.exists()).count();
    fs::create_dir_all(&path)?;
    path.ancestors().skip(1).take(missing).try_for_each(sync_directory)
}

fn sync_directory(path: &Path) -> io::Result<()> {
    if cfg!(unix) { File::open(path)?.sync_all() } else { Ok(()) }
}
