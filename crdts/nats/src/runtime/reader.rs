//! Feeds the log to the engine: every message, once, in order, whatever the consumer delivers.

use std::sync::Arc;

use abelian_crdts::Crdt;

use super::server::{Consumer, Lookup, Pulled, Stored};
use super::setback::{Backoff, failed};
use super::{Setback, Shared, Streams, holes, snapshots};
use crate::Error;
use crate::protocol::is_intact;

/// After so many empty pulls the leader is asked, as the consumer may sit on a follower that is cut off.
const IDLE_PULLS: u32 = 15;

pub(super) async fn run<T: Crdt>(shared: Arc<Shared<T>>, streams: Arc<Streams>) -> Error {
    let mut reader =
        Reader { shared: &shared, streams: &streams, backoff: Backoff::default(), has_warned: false };
    loop {
        let ended = streams.server.while_connected(reader.follow()).await;
        shared.set_online(false);
        match ended.unwrap_or_else(|| Err(failed("reading the log")("the connection was lost"))) {
            Ok(()) => {}
            Err(Setback::Stop(error)) => return error,
            Err(Setback::Retry(trouble)) => {
                shared.health.report_trouble(trouble);
                reader.backoff.pause().await;
            }
        }
    }
}

struct Reader<'a, T: Crdt> {
    shared: &'a Shared<T>,
    streams: &'a Streams,
    backoff: Backoff,
    has_warned: bool,
}

impl<T: Crdt> Reader<'_, T> {
    fn position(&self) -> u64 {
        self.shared.status.borrow().position
    }

    /// Reads through one consumer, and returns when another is needed.
    async fn follow(&mut self) -> Result<(), Setback> {
        let end = self.check_log().await?;
        if self.position() < end {
            self.step().await?;
        }
        let owner = self.shared.status.borrow().id.get();
        let consumer = self.streams.consume(owner, self.position() + 1).await?;
        // A replica that may not read must find that out before it founds the document.
        if end == 0 && self.pull(&consumer, end, false).await? == Pulled::Gap {
            return Ok(());
        }
        let mut idle_pulls = 0;
        loop {
            self.go_online_at(end)?;
            let due = self.shared.with(|engine| engine.awaits_message())?
                || self.position() < end
                || (idle_pulls % IDLE_PULLS == IDLE_PULLS - 1
                    && self.streams.log_end().await? > self.position());
            match self.pull(&consumer, end, true).await? {
                Pulled::Messages => idle_pulls = 0,
                Pulled::Nothing if due => {
                    return Err(failed("reading the log")("the consumer has fallen behind"));
                }
                Pulled::Nothing => idle_pulls = idle_pulls.wrapping_add(1),
                Pulled::Gap => return Ok(()),
            }
        }
    }

    /// Checks that the log goes on from what the replica has read, and returns its end.
    async fn check_log(&mut self) -> Result<u64, Setback> {
        // Only a new replica creates streams: one that has joined would find them empty.
        if !self.shared.with(|engine| engine.has_joined())? {
            self.streams.create().await?;
        }
        let end = self.streams.log_end().await?;
        // The stream of snapshots may be without a leader, and the log can be read all the same.
        if !self.has_warned
            && let Ok(warnings) = self.streams.warnings().await
        {
            warnings.iter().for_each(|warning| self.shared.health.report(warning));
            self.has_warned = true;
        }
        let last_read = self.shared.with(|engine| engine.last_read())?;
        let position = last_read.position;
        if end < position {
            // A new leader may still be applying its log, so this is no proof of loss.
            let reason = format!("it ends at message {end}, and this replica has read {position}");
            return Err(failed("the log is behind, or was deleted")(reason));
        }
        if position > 0 {
            match self.streams.look_up(last_read).await? {
                Lookup::Same => {}
                Lookup::Other => return Err(Error::LogReplaced.into()),
                // Even if the next message is there, only a snapshot shows that it goes on from ours.
                Lookup::Absent => _ = snapshots::load(self.shared, self.streams, position + 1).await?,
            }
        }
        Ok(end)
    }

    /// Gets past the next message without a consumer: from the leader, by a snapshot, or over a bridge.
    async fn step(&self) -> Result<(), Setback> {
        let next = self.position() + 1;
        if let Some(message) = self.streams.log_message(next).await? {
            return self.read(vec![message]).await.map(drop);
        }
        if !snapshots::load(self.shared, self.streams, next).await? {
            holes::cross(self.shared, self.streams).await?;
        }
        self.streams.server.quota.set_refused(false);
        Ok(())
    }

    /// Sending waits for the catch-up, which finds what was stored already, and a directory that forked.
    fn go_online_at(&mut self, end: u64) -> Result<(), Error> {
        if self.position() >= end && !self.shared.status.borrow().online {
            self.shared.go_online()?;
            self.backoff = Backoff::default();
        }
        Ok(())
    }

    async fn pull(&mut self, consumer: &Consumer<'_>, end: u64, waits: bool) -> Result<Pulled, Setback> {
        let mut pull = consumer.pull(waits).await?;
        loop {
            match pull.next().await? {
                Ok(delivered) => {
                    let before = self.position();
                    let is_complete = self.read(delivered).await?;
                    // A `step` does not count, or a replica that gets no consumer would seem to be on its way.
                    if self.position() > before {
                        self.shared.health.note_activity();
                    }
                    if !is_complete {
                        return Ok(Pulled::Gap);
                    }
                    self.go_online_at(end)?;
                }
                Err(ending) => return Ok(ending),
            }
        }
    }

    /// Reads those of the messages that are next in line. Returns false if one comes after a gap.
    async fn read(&self, delivered: Vec<Stored>) -> Result<bool, Setback> {
        let (start, mut in_line, mut has_gap) = (self.position() + 1, Vec::new(), false);
        for message in delivered {
            let next = start + in_line.len() as u64;
            let message = match message.position {
                position if position < next => continue,
                position if position > next => None,
                _ if is_intact(&message.payload) => Some(message),
                // All replicas must skip the same messages, so the leader has the last word on a corrupt one.
                _ => self.streams.log_message(next).await?,
            };
            has_gap = message.map(|message| in_line.push(message)).is_none();
            if has_gap {
                break;
            }
        }
        let lasting = self.streams.count_lasting(&in_line).await?;
        let is_complete = !has_gap && lasting == in_line.len();
        if lasting > 0 {
            let mut messages = in_line.into_iter().take(lasting);
            self.shared.advance(|engine| messages.try_for_each(|message| engine.read(message.payload)))?;
        }
        Ok(is_complete)
    }
}
