//! The engine behind a lock, and the signals by which callers and workers wait for each other.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use abelian_crdts::{Crdt, Snapshot};
use tokio::sync::{Notify, watch};

use crate::protocol::{Batch, Engine, RequestId, Verdict};
use crate::{Error, Outcome, Problem, Status};

pub(crate) type OnProblem = Arc<dyn Fn(&Problem) + Send + Sync>;

pub(crate) struct Shared<T: Crdt> {
    inner: Mutex<Inner<T>>,
    on_problem: OnProblem,
    /// What went wrong with the server since it last answered.
    trouble: Mutex<Option<Problem>>,
    /// Counts what has come from the server, so that a long catch-up is not taken for silence.
    activity: AtomicU64,
    disk_work: Condvar,
    pub(super) outgoing: Notify,
    /// Readers take these two from here, so that they never wait for the engine.
    pub state: watch::Sender<Snapshot<T>>,
    pub status: watch::Sender<Status>,
    pub stopped: watch::Sender<Option<Error>>,
    durable: watch::Sender<Durable>,
}

struct Inner<T: Crdt> {
    engine: Engine<T>,
    awaited: HashMap<RequestId, watch::Sender<Option<Verdict>>>,
}

#[derive(Default)]
struct Durable {
    ticket: u64,
    /// No later ticket will become durable.
    ended: bool,
}

impl<T: Crdt> Shared<T> {
    pub fn new(engine: Engine<T>, on_problem: OnProblem) -> Self {
        Self {
            state: watch::Sender::new(engine.snapshot()),
            status: watch::Sender::new(status_of(&engine, false)),
            inner: Mutex::new(Inner { engine, awaited: HashMap::new() }),
            on_problem,
            trouble: Mutex::default(),
            activity: AtomicU64::new(0),
            disk_work: Condvar::new(),
            outgoing: Notify::new(),
            stopped: watch::Sender::new(None),
            durable: watch::Sender::default(),
        }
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

    /// Like [`Self::with`], for an action that makes a request.
    pub fn request<R, E: From<Error>>(
        &self,
        action: impl FnOnce(&mut Engine<T>) -> Result<(R, RequestId), E>,
    ) -> Result<(R, Awaited<'_, T>), E> {
        let (output, request, verdict) = self.with_inner(|inner| {
            let (output, request) = action(&mut inner.engine)?;
            Ok::<_, E>((output, request, inner.awaited.entry(request).or_default().subscribe()))
        })??;
        let outcome = Outcome::new(verdict, self.stopped.subscribe());
        Ok((output, Awaited { shared: self, request: Some(request), outcome }))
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
            self.disk_work.notify_one();
        }
        if inner.engine.has_dispatch() {
            self.outgoing.notify_one();
        }
        drop(inner);
        events.problems.iter().for_each(|problem| self.report(problem));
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
        // With the lock, so that the disk thread is not between its check and its wait.
        let _inner = self.lock();
        self.set_stopped(error);
    }

    fn set_stopped(&self, error: Error) {
        self.stopped.send_if_modified(|stopped| stopped.is_none() && stopped.replace(error).is_none());
        self.set_online(false);
        self.disk_work.notify_one();
    }

    pub fn report(&self, problem: &Problem) {
        (self.on_problem)(problem);
    }

    /// Reports trouble with the server, unless it is the same as last time.
    pub fn report_trouble(&self, problem: Problem) {
        if self.trouble().replace(problem.clone()).as_ref() != Some(&problem) {
            self.report(&problem);
        }
    }

    pub fn trouble(&self) -> MutexGuard<'_, Option<Problem>> {
        self.trouble.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn set_online(&self, online: bool) {
        self.status.send_if_modified(|status| {
            let online = online && self.check_running().is_ok();
            std::mem::replace(&mut status.online, online) != online
        });
    }

    pub fn note_activity(&self) {
        self.activity.fetch_add(1, Ordering::Relaxed);
    }

    pub fn activity(&self) -> u64 {
        self.activity.load(Ordering::Relaxed)
    }

    pub async fn await_durable(&self, ticket: u64) -> Result<(), Error> {
        let mut durable = self.durable.subscribe();
        let ended = durable.wait_for(|durable| durable.ticket >= ticket || durable.ended).await;
        if ended.is_ok_and(|durable| durable.ticket >= ticket) { Ok(()) } else { self.check_running() }
    }

    /// Sends a mark and reads it back. Asking for the log's end would not do: a leader that has been
    /// deposed and does not know it yet still answers, but cannot store anything.
    pub async fn catch_up(&self) -> Result<(), Error> {
        let ((), mut mark) = self.request(|engine| Ok::<_, Error>(((), engine.mark())))?;
        mark.verdict().await.map(drop)
    }

    /// Syncs to disk all that the replica has read and made.
    pub async fn flush(&self) -> Result<(), Error> {
        self.await_durable(self.with(Engine::draw_ticket)?).await
    }

    /// Blocks until there is something to write. Once the document has stopped, the batch is its last.
    pub(super) fn next_batch(&self, due_for_checkpoint: bool) -> (Option<Batch<T>>, bool) {
        let idle = |inner: &mut Inner<T>| !inner.engine.has_batch() && self.check_running().is_ok();
        let mut inner = self.disk_work.wait_while(self.lock(), idle).unwrap_or_else(PoisonError::into_inner);
        match self.check_running() {
            Ok(()) => {
                if due_for_checkpoint {
                    inner.engine.request_checkpoint();
                }
                (Some(inner.engine.take_batch()), false)
            }
            Err(Error::Closed) => {
                inner.engine.draw_ticket();
                (Some(inner.engine.take_batch()), true)
            }
            Err(_) => (inner.engine.take_last_batch(), true),
        }
    }

    pub(super) fn set_durable(&self, ticket: u64) {
        // A stopped engine sends nothing more, and need not know.
        let _ = self.with(|engine| engine.durable(ticket));
        self.durable.send_modify(|durable| durable.ticket = ticket);
    }

    pub(super) fn end_writing(&self) {
        self.stop(Error::Interrupted);
        self.durable.send_modify(|durable| durable.ended = true);
    }
}

fn status_of<T: Crdt>(engine: &Engine<T>, online: bool) -> Status {
    Status { id: engine.id(), online, position: engine.position(), unsent: engine.unsent() }
}

struct StopOnDrop<'a, T: Crdt>(&'a Shared<T>);

impl<T: Crdt> Drop for StopOnDrop<'_, T> {
    fn drop(&mut self) {
        self.0.set_stopped(Error::Interrupted);
    }
}

/// A request whose verdict someone awaits. Dropping it withdraws the request.
pub(crate) struct Awaited<'a, T: Crdt> {
    shared: &'a Shared<T>,
    request: Option<RequestId>,
    outcome: Outcome,
}

impl<T: Crdt> Awaited<'_, T> {
    /// Whether the request was accepted.
    pub async fn verdict(&mut self) -> Result<bool, Error> {
        let accepted = self.outcome.took_effect().await?;
        self.request = None;
        Ok(accepted)
    }

    /// Withdraws the request. Returns its outcome unless it is certain to have no effect.
    pub fn withdraw(&mut self) -> Option<Outcome> {
        let request = self.request.take()?;
        let open = self.shared.with_inner(|inner| {
            let open = inner.engine.withdraw(request);
            if !open {
                inner.awaited.remove(&request);
            }
            open
        });
        // A stopped engine may have sent the request, and no longer says.
        (open.unwrap_or(true) || self.outcome.is_accepted()).then(|| self.outcome.clone())
    }
}

impl<T: Crdt> Drop for Awaited<'_, T> {
    fn drop(&mut self) {
        self.withdraw();
    }
}
