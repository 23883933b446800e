//! The account's limit on storage, which old servers enforce in a way that leaves holes in a log.
//!
//! A 2.9 server stores a message, finds the account over its limit, and deletes the message again.
//! A consumer may get it in between. No replica may read such a message, as the others never will.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use serde::Deserialize;
use tokio::time::{Instant, sleep};

use super::settings::Config;
use super::{Server, Stored, Streams};
use crate::runtime::setback::{Cause, Setback};

pub(super) const ACCOUNT_IS_FULL: &str = "raise the account's `max_file`, or call compact";

#[derive(Default)]
pub(crate) struct Quota {
    /// Whether the log's server is old enough to delete what it has stored.
    may_take_back: AtomicBool,
    /// Whether it has refused a message of ours for want of room, since the last hole was passed.
    has_refused: AtomicBool,
    /// An answer that need not be asked for again until then.
    known: Mutex<Option<(Room, Instant)>>,
}

/// How many bytes the account may still store.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Room {
    Unlimited,
    Left(i64),
    /// The user may not ask, or got no answer.
    Unknown,
}

#[derive(Deserialize)]
struct Account {
    storage: i64,
    limits: Limits,
    #[serde(default)]
    tiers: BTreeMap<String, Account>,
}

#[derive(Deserialize)]
struct Limits {
    max_storage: i64,
}

impl Quota {
    pub(super) fn note_server(&self, log: &Config) {
        // Servers stopped doing so at some time in 2.10, and a stream tells its server's version from 2.11 on.
        self.may_take_back.store(log.is_before_2_11(), Ordering::Relaxed);
    }

    pub fn may_take_back(&self) -> bool {
        self.may_take_back.load(Ordering::Relaxed)
    }

    pub fn has_refused(&self) -> bool {
        self.has_refused.load(Ordering::Relaxed)
    }

    pub fn set_refused(&self, refused: bool) {
        self.has_refused.store(refused && self.may_take_back(), Ordering::Relaxed);
        if refused {
            self.known.lock().unwrap_or_else(PoisonError::into_inner).take_if(|it| it.0 == Room::Unlimited);
        }
    }
}

impl Room {
    /// Spares the log another hole.
    pub fn check_fits(self, bytes: i64) -> Result<(), Setback> {
        match self {
            Self::Left(left) if left < bytes => {
                Err(Setback::new(Cause::StorageFull, format!("the account is full; {ACCOUNT_IS_FULL}")))
            }
            _ => Ok(()),
        }
    }
}

impl Server {
    pub(in crate::runtime) async fn room(&self) -> Room {
        let known = || self.quota.known.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((room, _)) = known().filter(|(_, until)| Instant::now() < *until) {
            return room;
        }
        let room = self.ask_briefly::<Account>("INFO").await.map_or(Room::Unknown, |account| {
            let limited = account.tiers.values().chain([&account]).filter(|it| it.limits.max_storage > 0);
            let left = limited.map(|it| it.limits.max_storage.saturating_sub(it.storage)).min();
            left.map_or(Room::Unlimited, Room::Left)
        });
        let seconds = match room {
            Room::Left(_) => 0,
            Room::Unlimited => 1,
            Room::Unknown => 60,
        };
        *known() = Some((room, Instant::now() + Duration::from_secs(seconds)));
        room
    }
}

impl Streams {
    /// How many of `messages`, from the first on, are in the log to stay.
    pub(in crate::runtime) async fn count_lasting(&self, messages: &[Stored]) -> Result<usize, Setback> {
        let Some(first) = messages.first().filter(|_| self.server.quota.may_take_back()) else {
            return Ok(messages.len());
        };
        // Until it has deleted a message, the account is over its limit. So a message that is still
        // there after the account was seen within its limit stays. A limit that was lowered is passed for long.
        for _ in 0..10 {
            match self.server.room().await {
                Room::Unlimited => return Ok(messages.len()),
                Room::Left(..0) => sleep(Duration::from_millis(20)).await,
                Room::Left(_) | Room::Unknown => break,
            }
        }
        let log = self.log_info().await?.state;
        if log.num_deleted > 0 || log.first_seq > first.position {
            for (index, message) in messages.iter().enumerate() {
                if self.log_message(message.position).await?.is_none() {
                    return Ok(index);
                }
            }
        }
        Ok(messages.len())
    }
}
