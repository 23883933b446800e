//! The calls that need the server: their retries, their timeouts, and what is said when time is up.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use abelian_crdts::{Crdt, Snapshot};
use bytes::Bytes;
use tokio::time::{Instant, sleep, timeout, timeout_at};

use crate::protocol::Holds;
use crate::runtime::{Awaited, Cause, Setback, Shared, Streams, Turns, compact_now, off_thread};
use crate::{CallError, Error};

/// After losing so many races in a row, a call pauses for a random time, to break a lockstep.
const EAGER_ATTEMPTS: u32 = 4;
const COMPACT_ATTEMPTS: u32 = 5;

pub(crate) struct Session<T: Crdt> {
    pub shared: Arc<Shared<T>>,
    streams: Arc<Streams>,
    turns: Turns,
    timeout: Duration,
}

impl<T: Crdt> Session<T> {
    pub fn new(shared: Arc<Shared<T>>, streams: Arc<Streams>, timeout: Duration) -> Self {
        Self { shared, streams, turns: Turns::default(), timeout }
    }

    /// Catches up. Only a replica that has never joined must; it offers `first_state` to found with.
    pub async fn start(&self, first_state: Option<Snapshot<T>>) -> Result<(), Error> {
        if !self.shared.with(|engine| engine.has_joined())? {
            self.join_first(first_state).await.map_err(|error| {
                match (error, self.shared.health.trouble()) {
                    // A replica that has joined has had its permissions, and a new one may never have.
                    (Error::Offline { .. }, Some(trouble))
                        if trouble.cause == Cause::Permission && self.streams.server.is_connected() =>
                    {
                        trouble.into_refusal()
                    }
                    (error, _) => error,
                }
            })?;
        } else if self.streams.server.is_connected() {
            // Only an error that has stopped the document matters, and the flush returns that.
            let _ = self.catch_up().await;
        }
        self.shared.flush().await
    }

    async fn join_first(&self, first_state: Option<Snapshot<T>>) -> Result<(), Error> {
        let format = self.shared.with(|engine| engine.identity().format)?;
        let encode = move || {
            first_state.map(|state| state.to_bytes_in(format)).transpose().map_err(Error::unencodable)
        };
        let state = off_thread(encode).await?.map(Bytes::from);
        let ((), mut founded) = self.shared.request(|engine| engine.found(state).map(|it| ((), it)))?;
        self.while_progressing(founded.verdict()).await?;
        self.catch_up().await
    }

    pub async fn sync(&self) -> Result<(), Error> {
        self.catch_up().await?;
        self.shared.flush().await
    }

    pub async fn compact(&self) -> Result<(), Error> {
        let is_full = || {
            let cause = self.shared.health.trouble().map(|trouble| trouble.cause);
            matches!(cause, Some(Cause::StreamFull | Cause::StorageFull))
        };
        if !is_full() {
            match self.catch_up().await {
                Ok(()) => return self.trim().await,
                Err(Error::Offline { .. }) if is_full() || self.shared.status.borrow().online => {}
                Err(error) => return Err(error),
            }
        }
        // A log that is full takes no mark until it has been trimmed.
        self.trim().await?;
        self.catch_up().await?;
        self.trim().await
    }

    async fn trim(&self) -> Result<(), Error> {
        let mut attempts = 1;
        loop {
            match compact_now(&self.shared, &self.streams).await {
                Ok(()) => return Ok(()),
                // Another replica's snapshot may have replaced ours before it was read back.
                Err(Setback::Retry(trouble))
                    if attempts < COMPACT_ATTEMPTS
                        && matches!(trouble.cause, Cause::Passing | Cause::Permission) =>
                {
                    attempts += 1;
                }
                Err(setback) => return Err(setback.into_error()),
            }
            sleep(Duration::from_millis(fastrand::u64(..25 << attempts))).await;
            self.catch_up().await?;
        }
    }

    /// Runs `edit` and claims its tokens, again and again until a claim is accepted.
    pub async fn coordinate<R, E>(
        &self,
        holds: &Holds,
        mut edit: impl FnMut(&mut T::Editor<'_>) -> Result<R, E>,
    ) -> Result<R, CallError<E>> {
        let deadline = Instant::now() + self.timeout;
        self.check_connected()?;
        let turn = timeout_at(deadline, self.turns.take(holds)).await.map_err(|_| self.out_of_time())?;
        let (mut up_to_date, mut losses) = (false, 0);
        let output = loop {
            self.check_connected()?;
            if Instant::now() >= deadline {
                return Err(self.out_of_time().into());
            }
            if self.shared.health.trouble().is_some() {
                // A mark that goes unanswered leaves nothing in doubt, as a claim would.
                self.catch_up_by(deadline).await?;
            }
            let claimed = match self.shared.request(|engine| engine.claim(holds, &mut edit)) {
                Ok(claimed) => Some(claimed),
                Err(CallError::Refused(_)) if !up_to_date => None,
                Err(error) => return Err(error),
            };
            let Some((output, claim)) = claimed else {
                // The precondition failed, but perhaps only for want of changes that are on their way.
                self.catch_up_by(deadline).await?;
                up_to_date = true;
                continue;
            };
            if self.is_accepted(claim, deadline, losses > 0).await? {
                break output;
            }
            losses += 1;
            if losses % EAGER_ATTEMPTS == 0 {
                sleep(Duration::from_micros(fastrand::u64(..2_000))).await;
            }
        };
        drop(turn);
        // The log holds the change, so a failing disk is news for the next call, not for this one.
        let _ = self.shared.flush().await;
        Ok(output)
    }

    async fn is_accepted<E>(
        &self,
        mut claim: Awaited<'_, T>,
        deadline: Instant,
        has_lost: bool,
    ) -> Result<bool, CallError<E>> {
        // A retry that was sent just before the deadline gets time for its answer, so that
        // contention alone never leaves a call in doubt.
        let grace = if has_lost { self.timeout.min(Duration::from_secs(3)) } else { Duration::ZERO };
        let error = match timeout_at(deadline + grace, claim.verdict()).await {
            Ok(Ok(accepted)) => return Ok(accepted),
            Ok(Err(stopped)) => stopped,
            Err(_) => self.offline(),
        };
        match claim.withdraw() {
            Some(outcome) if outcome.is_accepted() => Ok(true),
            Some(outcome) => Err(CallError::InDoubt(outcome)),
            None => Err(error.into()),
        }
    }

    async fn catch_up(&self) -> Result<(), Error> {
        self.while_progressing(self.shared.catch_up()).await
    }

    async fn catch_up_by(&self, deadline: Instant) -> Result<(), Error> {
        timeout_at(deadline, self.catch_up()).await.map_err(|_| self.offline())?
    }

    /// Gives up once a whole timeout has passed in which the replica neither caught up nor sent.
    async fn while_progressing<R>(&self, work: impl Future<Output = Result<R, Error>>) -> Result<R, Error> {
        let mut work = pin!(work);
        loop {
            let (activity, before) = (self.shared.health.activity(), self.shared.status.borrow().clone());
            let partly_sent = self.shared.with(|engine| engine.partly_sent())?;
            if let Ok(result) = timeout(self.timeout, &mut work).await {
                return result;
            }
            let now = self.shared.status.borrow().clone();
            // Reading counts only on the way to a known position, as others may write for ever.
            let behind = !before.online || !now.online || self.shared.with(|it| it.awaits_message())?;
            let caught_up = behind && self.shared.health.activity() > activity;
            let sent = now.unsent < before.unsent || self.shared.with(|it| it.partly_sent())? > partly_sent;
            if !caught_up && !sent {
                return Err(self.offline());
            }
        }
    }

    fn check_connected(&self) -> Result<(), Error> {
        self.shared.check_running()?;
        if self.streams.server.is_connected() { Ok(()) } else { Err(self.offline()) }
    }

    fn out_of_time(&self) -> Error {
        let healthy = self.shared.status.borrow().online && self.shared.health.trouble().is_none();
        if healthy { Error::Contended } else { self.offline() }
    }

    fn offline(&self) -> Error {
        let cause = match self.shared.health.trouble() {
            _ if !self.streams.server.is_connected() => "the client is not connected".into(),
            Some(trouble) => return trouble.into_error(),
            None => format!("no answer within {:?}", self.timeout),
        };
        Error::Offline { cause }
    }
}
