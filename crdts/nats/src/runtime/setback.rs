//! Why a worker must begin again, and how long it waits before it does.

use std::fmt::Display;
use std::time::Duration;

use crate::{Error, Problem};

#[derive(Debug)]
pub(crate) enum Setback {
    Retry(Trouble),
    Stop(Error),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Trouble {
    pub problem: Problem,
    pub cause: Cause,
}

/// What must happen for trouble to end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cause {
    /// Time must pass.
    Passing,
    /// Someone must change a setting of the server, or an option.
    Setting,
    /// Probably the user lacks a permission. A cluster without a leader looks the same.
    Permission,
    /// A stream must be trimmed, or its limit raised.
    StreamFull,
    /// The same for the account, or the whole server.
    StorageFull,
}

impl Setback {
    pub fn new(cause: Cause, reason: String) -> Self {
        Self::Retry(Trouble { problem: Problem::Server { reason }, cause })
    }

    pub fn missing(position: u64) -> Self {
        Self::Retry(Trouble { problem: Problem::MissingMessage { position }, cause: Cause::Passing })
    }

    pub fn is(&self, cause: Cause) -> bool {
        matches!(self, Self::Retry(trouble) if trouble.cause == cause)
    }

    /// For a caller that does not try again.
    pub fn into_error(self) -> Error {
        match self {
            Self::Retry(trouble) => trouble.into_error(),
            Self::Stop(error) => error,
        }
    }
}

impl From<Error> for Setback {
    fn from(error: Error) -> Self {
        Self::Stop(error)
    }
}

impl Trouble {
    pub fn into_error(self) -> Error {
        match self.cause {
            Cause::Setting => self.into_refusal(),
            _ => Error::Offline { cause: self.problem.to_string() },
        }
    }

    pub fn into_refusal(self) -> Error {
        Error::UnsuitableServer { reason: self.problem.to_string() }
    }
}

/// Turns an error into a reason to retry.
pub(super) fn failed<E: Display>(doing: &'static str) -> impl Fn(E) -> Setback {
    move |error| Setback::new(Cause::Passing, format!("{doing}: {error}"))
}

/// Pauses that double while a worker keeps failing.
#[derive(Default)]
pub(super) struct Backoff {
    failures: u32,
}

impl Backoff {
    pub fn has_failed(&self) -> bool {
        self.failures > 0
    }

    pub async fn pause(&mut self) {
        let longest = 25 << self.failures.min(5);
        self.failures = self.failures.saturating_add(1);
        tokio::time::sleep(Duration::from_millis(fastrand::u64(longest / 2..=longest))).await;
    }
}
