//! The engine behind a lock, and the signals by which callers and workers wait for each other.

mod requests;
mod writer;

use std::collections::HashMap;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use abelian_crdts::{Crdt, Snapshot};
use tokio::sync::{Notify, watch};

pub(crate) use self::requests::Awaited;
use self::writer::Durable;
use super::Directory;
use super::health::{Health, OnProblem};
use crate::protocol::{Engine, RequestId, Verdict};
use crate::{Error, Status};

pub(crate) struct Shared<T: Crdt> {
    inner: Mutex<Inner<T>>,
    pub health: Health,
    this: Weak<Self>,
    /// Until the last batch is written. It is locked before the engine, and never after.
    directory: Mutex<Option<Directory>>,
    is_being_written: AtomicBool,
    pub(super) outgoing: Notify,
    /// Readers take these two from here, so that they never wait for the engine.
    pub state: watch::Sender<Snapshot<T>>,
    pub status: watch::Sender<Status>,
    pub stopped: watch::Sender<Option<Error>>,
    /// A position up to which other replicas cannot read the log, until this one stores a snapshot.
    pub(super) owed_snapshot: watch::Sender<Option<u64>>,
    /// Held while this replica stores a snapshot, as two at once would need twice the room.
    pub(super) compacting: tokio::sync::Mutex<()>,
    durable: watch::Sender<Durable>,
}

struct Inner<T: Crdt> {
    engine: Engine<T>,
    awaited: HashMap<RequestId, watch::Sender<Option<Verdict>>>,
}

impl<T: Crdt> Shared<T> {
    pub fn new(engine: Engine<T>, directory: Directory, on_problem: OnProblem) -> Arc<Self> {
        Arc::new_cyclic(|this| Self {
            state: watch::Sender::new(engine.snapshot()),
            status: watch::Sender::new(status_of(&engine, false)),
            inner: Mutex::new(Inner { engine, awaited: HashMap::new() }),
            health: Health::new(on_problem),
            this: this.clone(),
            directory: Mutex::new(Some(directory)),
            is_being_written: AtomicBool::new(false),
            outgoing: Notify::new(),
            stopped: watch::Sender::new(None),
            owed_snapshot: watch::Sender::new(None),
            compacting: tokio::sync::Mutex::default(),
            durable: watch::Sender::default(),
        })
    }

    /// Runs `action` on the engine, unless the document has stopped, and passes on what came of it.
    pub fn with<R>(&self, action: impl FnOnce(&mut Engine<T>) -> R) -> Result<R, Error> {
        self.with_inner(|inner| action(&mut inner.engine))
    }

    /// Like [`Self::with`], for an action that leaves the engine unusable if it fails or panics.
    pub fn advance(&self, action: impl FnOnce(&mut Engine<T>) -> Result<(), Error>) -> Result<(), Error> {
        self.with(|engine| {
            let on_panic = StopOnDrop(self);
            let result = action(engine);
            std::mem::forget(on_panic);
            result.inspect_err(|error| self.set_stopped(error.clone()))
        })?
    }

    fn with_inner<R>(&self, action: impl FnOnce(&mut Inner<T>) -> R) -> Result<R, Error> {
        let mut inner = self.lock();
        self.check_running()?;
        let result = action(&mut inner);
        let events = inner.engine.take_events();
        if events.state_changed {
            self.state.send_replace(inner.engine.snapshot());
        }
        self.status.send_if_modified(|status| {
            let now = status_of(&inner.engine, status.online);
            std::mem::replace(status, now.clone()) != now
        });
        // After the state, so that whoever learns of a verdict also sees its effect.
        for (request, verdict) in events.verdicts {
            inner.awaited.remove(&request).map(|awaited| awaited.send_replace(Some(verdict)));
        }
        if inner.engine.has_batch() {
            self.wake_writer();
        }
        if inner.engine.has_dispatch() {
            self.outgoing.notify_one();
        }
        drop(inner);
        events.problems.iter().for_each(|problem| self.health.report(problem));
        Ok(result)
    }

    /// A closure that panics is rolled back by the replica, so the engine is sound after it.
    fn lock(&self) -> MutexGuard<'_, Inner<T>> {
        self.inner.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn check_running(&self) -> Result<(), Error> {
        self.stopped.borrow().clone().map_or(Ok(()), Err)
    }

    /// Stops the document, unless it has stopped already.
    pub fn stop(&self, error: Error) {
        // With the lock, so that no change is made that the last batch would lack.
        let _inner = self.lock();
        self.set_stopped(error);
    }

    fn set_stopped(&self, error: Error) {
        self.stopped.send_if_modified(|stopped| stopped.is_none() && stopped.replace(error).is_none());
        self.set_online(false);
        self.wake_writer();
    }

    /// The replica has caught up, so it may send, and sends again what it has not read back.
    pub(super) fn go_online(&self) -> Result<(), Error> {
        self.with(|engine| engine.resend())?;
        self.health.clear_trouble();
        self.set_online(true);
        Ok(())
    }

    pub fn set_online(&self, online: bool) {
        self.status.send_if_modified(|status| {
            let online = online && self.check_running().is_ok();
            std::mem::replace(&mut status.online, online) != online
        });
    }
}

fn status_of<T: Crdt>(engine: &Engine<T>, online: bool) -> Status {
    let stage = engine.stage();
    Status {
        id: engine.id(),
        online,
        position: engine.position(),
        unsent: engine.unsent(),
        version: stage.version,
        retired: stage.is_retired,
        returned: engine.handed_back().len(),
        messages_read: engine.messages_read(),
    }
}

struct StopOnDrop<'a, T: Crdt>(&'a Shared<T>);

impl<T: Crdt> Drop for StopOnDrop<'_, T> {
    fn drop(&mut self) {
        self.0.set_stopped(Error::Interrupted);
    }
}
