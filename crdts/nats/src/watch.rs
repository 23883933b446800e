//! Looking at a document, and waiting for it: its status, its changes, and calls in doubt.

use std::fmt;

use abelian_crdts::{Crdt, Diff, ReplicaId, Snapshot};
use tokio::sync::watch;

use crate::Error;
use crate::protocol::Verdict;

type Stopped = watch::Receiver<Option<Error>>;

/// Where a replica stands. See [`Document::status`](crate::Document::status).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Status {
    /// The author of this replica's changes without tokens. It lasts as long as the directory.
    pub id: ReplicaId,
    /// Whether the replica has caught up with the log and is following it.
    pub online: bool,
    /// The stream sequence of the last message that it has read.
    pub position: u64,
    /// How many of its changes it has not yet seen in the log.
    pub unsent: usize,
    /// The document's [version](crate::Options::version), as far as the replica has read.
    pub version: u32,
    /// Whether the document has been [retired](crate::Document::retire).
    pub retired: bool,
    /// How many calls wait in [`Document::returned`](crate::Document::returned).
    pub returned: usize,
    pub(crate) messages_read: u64,
}

/// Waits for changes to a document. See [`Document::changes`](crate::Document::changes).
#[derive(Clone)]
pub struct Changes<T> {
    state: watch::Receiver<Snapshot<T>>,
    stopped: Stopped,
}

impl<T: Crdt> Changes<T> {
    pub(crate) fn new(state: watch::Receiver<Snapshot<T>>, stopped: Stopped) -> Self {
        Self { state, stopped }
    }

    /// Waits until a change, remote or local, has been applied since the last call, or since this
    /// value was made, and returns the state. Changes that come close together are seen as one.
    /// Cancelling it misses nothing.
    ///
    /// # Errors
    /// The error that stopped the document, once its last state has been returned.
    pub async fn next(&mut self) -> Result<T, Error> {
        tokio::select! {
            biased;
            Ok(()) = self.state.changed() => {}
            error = until_stopped(&mut self.stopped) => return Err(error),
        }
        Ok(self.state.borrow_and_update().state().clone())
    }
}

impl<T> fmt::Debug for Changes<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Changes").finish_non_exhaustive()
    }
}

/// Waits for changes to a document, and says what they changed. See [`Document::diffs`](crate::Document::diffs).
#[derive(Clone)]
pub struct Diffs<T> {
    changes: Changes<T>,
    before: T,
    after: T,
}

impl<T: Crdt> Diffs<T> {
    pub(crate) fn new(mut changes: Changes<T>) -> Self {
        let after = changes.state.borrow_and_update().state().clone();
        Self { changes, before: T::default(), after }
    }

    /// The state from which the next difference starts: at first, the one in which this value was made.
    pub fn state(&self) -> &T {
        &self.after
    }

    /// Waits until the document reads otherwise than [`state`](Self::state), and returns the difference.
    /// Changes that come close together are seen as one. Cancelling it misses nothing.
    ///
    /// # Errors
    /// The error that stopped the document, once its last difference has been returned.
    pub async fn next(&mut self) -> Result<Diff<'_, T>, Error> {
        loop {
            let state = self.changes.next().await?;
            self.before = std::mem::replace(&mut self.after, state);
            if !Diff::new(&self.before, &self.after).is_empty() {
                return Ok(Diff::new(&self.before, &self.after));
            }
        }
    }
}

impl<T> fmt::Debug for Diffs<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Diffs").finish_non_exhaustive()
    }
}

/// The fate of a call that ended as [`CallError::InDoubt`](crate::CallError::InDoubt).
#[derive(Clone)]
pub struct Outcome {
    verdict: watch::Receiver<Option<Verdict>>,
    stopped: Stopped,
}

impl Outcome {
    pub(crate) fn new(verdict: watch::Receiver<Option<Verdict>>, stopped: Stopped) -> Self {
        Self { verdict, stopped }
    }

    /// Waits, for as long as the server is away, to learn whether the call took effect. If it did,
    /// the document's state shows it. If it did not, it never will, and may be repeated.
    ///
    /// # Errors
    /// The error that stopped the document. Join again and [`sync`](crate::Document::sync): the
    /// state then shows the call, or never will.
    pub async fn took_effect(&self) -> Result<bool, Error> {
        let Self { mut verdict, mut stopped } = self.clone();
        tokio::select! {
            biased;
            true = async { verdict.wait_for(Option::is_some).await.is_ok() } => Ok(self.is_accepted()),
            error = until_stopped(&mut stopped) => Err(error),
        }
    }

    pub(crate) fn is_accepted(&self) -> bool {
        *self.verdict.borrow() == Some(Verdict::Accepted)
    }
}

impl fmt::Debug for Outcome {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Outcome").field(&*self.verdict.borrow()).finish()
    }
}

pub(crate) async fn until_stopped(stopped: &mut Stopped) -> Error {
    stopped.wait_for(Option::is_some).await.ok().and_then(|error| error.clone()).unwrap_or(Error::Closed)
}
