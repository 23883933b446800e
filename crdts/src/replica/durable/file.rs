//! Opening a durable replica's file, so that a crash at any point leaves it whole or empty.

use std::fmt::Display;
use std::fs::{self, File, Metadata, TryLockError};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::time::UNIX_EPOCH;

use redb::{Builder, Database};

use crate::Error;

/// The file is read once, when it is opened, so the cache need only hold the pages that writes touch.
const CACHE_BYTES: usize = 4 << 20;

/// What tells a file from its copies: its inode, and when it was created.
pub(super) type Stamp = [u64; 2];

/// Why the file could not be used. Its path is added when this becomes an `Error`.
pub(super) enum Fault {
    Database(redb::Error),
    Content(Error),
}

impl<E: Into<redb::Error>> From<E> for Fault {
    fn from(error: E) -> Self {
        Self::Database(error.into())
    }
}

impl Fault {
    pub fn at(self, path: &Path) -> Error {
        match self {
            Self::Database(redb::Error::DatabaseAlreadyOpen) => Error::InUse(path.into()),
            Self::Database(error) => storage_error(path, error),
            Self::Content(error) => error,
        }
    }
}

fn storage_error(path: &Path, reason: impl Display) -> Error {
    Error::Storage(format!("{}: {reason}", path.display()))
}

/// redb trusts the pages of a file that was closed in good order, and may panic if they are damaged.
pub(super) fn guarded<R>(path: &Path, read: impl FnOnce() -> Result<R, Error>) -> Result<R, Error> {
    catch_unwind(AssertUnwindSafe(read)).unwrap_or_else(|_| Err(storage_error(path, "the file is damaged")))
}

pub(super) fn builder() -> Builder {
    let mut builder = Builder::new();
    builder.set_cache_size(CACHE_BYTES);
    builder
}

/// If the file is missing or empty, `fill` first writes what a new one holds.
pub(super) fn open(
    path: &Path,
    fill: impl FnOnce(&Database, Stamp) -> Result<(), Fault>,
) -> Result<(Database, Stamp), Error> {
    let open = || {
        create_if_empty(path, fill)?;
        let mut database = builder().open(path)?;
        database.check_integrity()?;
        Ok((database, stamp(&fs::metadata(path)?)))
    };
    open().map_err(|fault: Fault| fault.at(path))
}

/// A database that was cut off while being created cannot be opened. So it is made beside the file, and renamed.
fn create_if_empty(
    path: &Path,
    fill: impl FnOnce(&Database, Stamp) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let placeholder = File::options().append(true).create(true).open(path)?;
    if placeholder.metadata()?.len() > 0 {
        return Ok(());
    }
    placeholder.try_lock().map_err(|error| match error {
        TryLockError::WouldBlock => redb::Error::DatabaseAlreadyOpen,
        TryLockError::Error(error) => error.into(),
    })?;
    let path = fs::canonicalize(path)?;
    // Whoever held the lock before may have put a database in the placeholder's place.
    if fs::metadata(&path)?.len() > 0 {
        return Ok(());
    }
    let mut draft = path.clone().into_os_string();
    draft.push(".abelian-new");
    let file = File::create(&draft)?;
    file.set_permissions(placeholder.metadata()?.permissions())?;
    fill(&builder().create(&draft)?, stamp(&file.metadata()?))?;
    fs::rename(&draft, &path)?;
    if let Some(folder) = path.parent().filter(|_| cfg!(unix)) {
        File::open(folder)?.sync_all()?;
    }
    Ok(())
}

fn stamp(metadata: &Metadata) -> Stamp {
    let created = metadata.created().ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok());
    #[cfg(unix)]
    let inode = std::os::unix::fs::MetadataExt::ino(metadata);
    #[cfg(not(unix))]
    let inode = 0;
    [inode, created.unwrap_or_default().as_nanos() as u64]
}
