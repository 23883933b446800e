//! Keeping a directory to one replica.

use std::collections::HashSet;
use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use crate::Error;

pub(super) const LOCK: &str = "lock";

/// The lock on a directory, which also covers those inside it. It takes one descriptor.
pub(crate) struct FileLock {
    file: File,
    in_use: Mutex<HashSet<PathBuf>>,
}

/// The sole use of a directory under a [`FileLock`].
pub(super) struct Lease {
    lock: Arc<FileLock>,
    path: PathBuf,
}

impl FileLock {
    pub(super) fn take(directory: &Path) -> Result<Arc<Self>, Error> {
        let file = File::create(directory.join(LOCK)).map_err(Error::storage(directory))?;
        match file.try_lock() {
            Ok(()) => Ok(Arc::new(Self { file, in_use: Mutex::default() })),
            Err(TryLockError::WouldBlock) => Err(Error::DirectoryInUse { path: directory.to_owned() }),
            Err(TryLockError::Error(error)) => Err(Error::storage(directory)(error)),
        }
    }

    pub(super) fn lease(self: Arc<Self>, path: &Path) -> Result<Lease, Error> {
        let is_free = self.in_use.lock().unwrap_or_else(PoisonError::into_inner).insert(path.to_owned());
        let path = path.to_owned();
        if is_free { Ok(Lease { lock: self, path }) } else { Err(Error::DirectoryInUse { path }) }
    }
}

impl Drop for FileLock {
    fn drop(&mut self) {
        // Closing is not enough: a child process shares the lock between its fork and its exec.
        let _ = self.file.unlock();
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.lock.in_use.lock().unwrap_or_else(PoisonError::into_inner).remove(&self.path);
    }
}
