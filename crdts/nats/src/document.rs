//! The handle through which an application uses its replica.

use std::convert::Infallible;
use std::fmt;
use std::sync::Arc;

use abelian_crdts::{Crdt, Snapshot};

use crate::runtime::Workers;
use crate::session::Session;
use crate::{Call, CallError, Changes, Diffs, Error, Returned, Status};

/// One replica of a named document, made by [`Options::join`](crate::Options::join).
///
/// Clones share the replica, and may be used from many tasks at once. Dropping the last one closes
/// it, and blocks while the journal is synced; [`close`](Self::close) does that without blocking.
pub struct Document<T: Crdt>(Arc<Inner<T>>);

struct Inner<T: Crdt> {
    name: String,
    session: Session<T>,
    workers: Workers<T>,
}

impl<T: Crdt> Document<T> {
    pub(crate) fn new(name: String, session: Session<T>, workers: Workers<T>) -> Self {
        Self(Arc::new(Inner { name, session, workers }))
    }

    pub(crate) fn session(&self) -> &Session<T> {
        &self.0.session
    }

    /// The state as it is now; O(1) for the library's types. It includes local updates that are
    /// still being synced to disk, and never a change with tokens that has not been accepted.
    pub fn state(&self) -> T {
        self.0.session.shared.state.borrow().state().clone()
    }

    /// The same state with its version, to merge into a plain `Replica` or to
    /// [found another document](crate::Options::join_from). Updates that have not yet returned may be in
    /// it, and a crash can still lose those here, so await them first.
    pub fn snapshot(&self) -> Snapshot<T> {
        self.0.session.shared.state.borrow().clone()
    }

    /// Where the replica stands.
    pub fn status(&self) -> Status {
        self.0.session.shared.status.borrow().clone()
    }

    /// Updates a document that has no tokens. The change is applied at once, also offline, and is on
    /// disk when this returns. It is sent in the background.
    ///
    /// Cancelling the future does not undo a change: once polled, it is applied whole and goes on to
    /// disk and to the other replicas.
    ///
    /// # Errors
    /// [`Error::InvalidCall`] if the document has tokens, [`Error::ChangeTooLarge`],
    /// [`Error::Unencodable`], [`Error::NotUpgraded`], [`Error::Retired`], or the error that stopped the document.
    pub async fn update(&self, edit: impl FnOnce(&mut T::Editor<'_>)) -> Result<(), Error> {
        let updated = self.try_update(|editor| {
            edit(editor);
            Ok::<_, Infallible>(())
        });
        updated.await.map_err(failure_of_update)
    }

    /// Like [`update`](Self::update), for an edit that returns a value or may fail. If it fails or
    /// panics, nothing has changed.
    ///
    /// # Errors
    /// [`CallError::Refused`] with the edit's error, or the errors of [`update`](Self::update).
    pub async fn try_update<R, E>(
        &self,
        edit: impl FnOnce(&mut T::Editor<'_>) -> Result<R, E>,
    ) -> Result<R, CallError<E>> {
        self.0.session.update(edit).await
    }

    /// Runs an operation of the verified application. `edit` checks its precondition, returning an
    /// error if that fails, and makes its change.
    ///
    /// An operation without tokens runs as in [`try_update`](Self::try_update). One with tokens
    /// returns once the log has accepted its change, and that change was made on a state that had
    /// every earlier conflicting one.
    ///
    /// # Pitfalls
    /// With tokens, `edit` may run several times, and on a state that turns out to be stale. Only
    /// its last run counts, so it should do nothing but edit. It runs under a side identity, which
    /// has none of this replica's rights in a `BoundedCounter`, and keeps those that it gains by an
    /// increment: transfer them to [`Status::id`] in the same edit. If the future is cancelled, the
    /// change takes effect on every replica or on none; after [`sync`](Self::sync) the state shows which.
    ///
    /// # Errors
    /// [`CallError::Refused`] with the edit's error; [`Error::InvalidCall`] if `call` differs from its
    /// declaration; with tokens, [`Error::Offline`], [`Error::Contended`] and [`CallError::InDoubt`];
    /// and the errors of [`update`](Self::update).
    pub async fn call<R, E>(
        &self,
        call: Call,
        edit: impl FnMut(&mut T::Editor<'_>) -> Result<R, E>,
    ) -> Result<R, CallError<E>> {
        self.0.session.call(&call, edit).await
    }

    /// Waits until the log holds this replica's updates so far, and this replica has applied, and
    /// synced to disk, all that the log held when the call began. It waits through a reconnect.
    /// An update that came too late for an upgrade is then in [`returned`](Self::returned) instead.
    ///
    /// # Errors
    /// [`Error::Offline`] or [`Error::UnsuitableServer`] after the timeout, or the error that stopped the document.
    pub async fn sync(&self) -> Result<(), Error> {
        self.0.session.sync().await
    }

    /// A way to await the changes that are applied from now on.
    pub fn changes(&self) -> Changes<T> {
        let shared = &self.0.session.shared;
        Changes::new(shared.state.subscribe(), shared.stopped.subscribe())
    }

    /// A way to await what changes from now on, key by key and field by field. To keep a copy in step,
    /// fill it from [`Diffs::state`], and then apply each difference.
    pub fn diffs(&self) -> Diffs<T> {
        Diffs::new(self.changes())
    }

    /// Waits, without a timeout, for a state that meets `condition`, which may be the present one.
    ///
    /// # Errors
    /// The error that stopped the document.
    pub async fn wait_for(&self, mut condition: impl FnMut(&T) -> bool) -> Result<T, Error> {
        let mut changes = self.changes();
        let mut state = self.state();
        while !condition(&state) {
            state = changes.next().await?;
        }
        Ok(state)
    }

    /// Catches up, stores a snapshot, and trims the log behind it. A replica that needs what was
    /// trimmed loads the snapshot and keeps its unsent changes. Safe to cancel, and to run on several
    /// replicas at once. On a log that has reached a size limit, it trims before it catches up; if the
    /// unsent changes then fill the log again, it returns `Offline`, and is to be repeated.
    ///
    /// # Pitfalls
    /// In an account that is too full for the snapshot, it trims first, if that makes enough room. Until the
    /// snapshot is stored, replicas that are behind must wait. If this one dies just then, call it again.
    ///
    /// # Errors
    /// [`Error::Offline`], [`Error::Unencodable`], or the error that stopped the document.
    pub async fn compact(&self) -> Result<(), Error> {
        self.0.session.compact().await
    }

    /// Switches the document to this program's [version](crate::Options::version), unless it is there. Call it
    /// on any one replica, once all run this program: an older one stops with [`Error::TooOld`].
    ///
    /// Calls with tokens that are under way run again under the new ones. Calls without tokens that were made
    /// before the switch and have not reached the log are sent as usual, or else [returned](Self::returned).
    ///
    /// # Errors
    /// [`Error::Offline`], after which the switch may yet happen, so repeat the call; [`Error::NotUpgraded`] if
    /// the document is not at the version before; [`Error::Retired`]; or the error that stopped the document.
    pub async fn upgrade(&self) -> Result<(), Error> {
        self.0.session.upgrade().await
    }

    /// Ends all writing to the document, for good and on every replica. When this returns, the state here is
    /// final. Changes that other replicas have not sent by then are [returned](Self::returned) to them.
    /// A replica of release 0.1.0 stops with [`Error::Incompatible`].
    ///
    /// # Errors
    /// [`Error::Offline`], after which it may yet happen, so repeat the call; or the error that stopped the document.
    pub async fn retire(&self) -> Result<(), Error> {
        self.0.session.retire().await
    }

    /// This replica's calls that came too late for an upgrade or a retirement, oldest first: one whose operation
    /// was drained, and all that the replica made after it, as those built on it. They stay, also over restarts,
    /// until they are dismissed. To redo one, make the call again and then [`dismiss`](Self::dismiss) it.
    ///
    /// # Pitfalls
    /// After a crash between those two steps, the call is here although it has been redone. Have the operation
    /// check the state for it, as by a request id in the [memo](Call::with_memo).
    ///
    /// # Errors
    /// The error that stopped the document.
    pub fn returned(&self) -> Result<Vec<Returned<T>>, Error> {
        let handed_back = self.0.session.shared.with(|engine| engine.handed_back().to_vec())?;
        handed_back.into_iter().map(Returned::new).collect()
    }

    /// Forgets a call that was returned. That is on disk when this returns.
    ///
    /// # Errors
    /// The error that stopped the document.
    pub async fn dismiss(&self, returned: Returned<T>) -> Result<(), Error> {
        let shared = &self.0.session.shared;
        shared.with(|engine| engine.dismiss(returned.link))?;
        shared.flush().await
    }

    /// Closes the replica, for all clones, and frees its directory and its consumer. Unsent changes stay there until
    /// the next join; call [`sync`](Self::sync) first to send them now.
    pub async fn close(self) {
        self.0.workers.shut_down().await;
    }
}

/// The error of an update whose edit cannot fail.
pub(crate) fn failure_of_update(error: CallError<Infallible>) -> Error {
    match error {
        CallError::Failed(error) => error,
        CallError::InDoubt(_) => unreachable!("only a call with tokens can be in doubt"),
    }
}

impl<T: Crdt> Clone for Document<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T: Crdt> fmt::Debug for Document<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        (formatter.debug_struct("Document"))
            .field("name", &self.0.name)
            .field("status", &self.status())
            .finish_non_exhaustive()
    }
}
