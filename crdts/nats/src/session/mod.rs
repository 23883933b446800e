//! The calls that need the server: their retries, their timeouts, and what is said when time is up.

mod calls;

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use abelian_crdts::{Crdt, Snapshot};
use bytes::Bytes;
use tokio::time::{Instant, sleep, timeout, timeout_at};

use crate::Error;
use crate::runtime::{Cause, Setback, Shared, Streams, Turns, compact_now, off_thread, token_file};
use crate::tokens::Editions;

const COMPACT_ATTEMPTS: u32 = 5;

pub(crate) struct Session<T: Crdt> {
    pub shared: Arc<Shared<T>>,
    streams: Arc<Streams>,
    editions: Editions,
    turns: Turns,
    timeout: Duration,
}

impl<T: Crdt> Session<T> {
    pub fn new(shared: Arc<Shared<T>>, streams: Arc<Streams>, editions: Editions, timeout: Duration) -> Self {
        Self { shared, streams, editions, turns: Turns::default(), timeout }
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
            // Only an error that has stopped the document matters, and that comes again below.
            let _ = self.catch_up().await;
        }
        match self.editions.upgrade_from(self.shared.with(|engine| engine.stage())?) {
            Ok(_) | Err(Error::Retired) => {}
            // Offline, the replica may just not have read the upgrade yet.
            Err(Error::NotUpgraded { .. }) if !self.shared.status.borrow().online => {}
            Err(error) => return Err(error),
        }
        if self.shared.status.borrow().online
            && let Err(Setback::Retry(trouble)) = token_file::ensure(&self.shared, &self.streams).await
        {
            self.shared.health.report(&trouble.problem);
        }
        self.shared.flush().await
    }

    async fn join_first(&self, first_state: Option<Snapshot<T>>) -> Result<(), Error> {
        let format = self.shared.with(|engine| engine.identity().format)?;
        let encode = move || {
            first_state.map(|state| state.to_bytes_in(format)).transpose().map_err(Error::unencodable)
        };
        let state = off_thread(encode).await?.map(Bytes::from);
        let ((), mut founded) = self.shared.request(|engine| Ok::<_, Error>(((), engine.found(state))))?;
        self.while_progressing(founded.verdict()).await?;
        self.catch_up().await
    }

    pub async fn sync(&self) -> Result<(), Error> {
        self.catch_up().await?;
        self.shared.flush().await
    }

    pub async fn upgrade(&self) -> Result<(), Error> {
        self.catch_up().await?;
        if let Some(upgrade) = self.editions.upgrade_from(self.shared.with(|engine| engine.stage())?)? {
            let ((), mut switch) =
                self.shared.request(|engine| Ok::<_, Error>(((), engine.upgrade(upgrade))))?;
            if !self.while_progressing(switch.verdict()).await? {
                return Err(Error::Retired);
            }
        }
        self.shared.flush().await
    }

    pub async fn retire(&self) -> Result<(), Error> {
        self.catch_up().await?;
        if !self.shared.status.borrow().retired {
            let ((), mut end) = self.shared.request(|engine| Ok::<_, Error>(((), engine.retire())))?;
            self.while_progressing(end.verdict()).await?;
        }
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
