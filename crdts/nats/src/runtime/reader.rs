//! Feeds the log to the engine: every message, once, in order, whatever the consumer delivers.

use std::sync::Arc;
use std::time::Duration;

use abelian_crdts::Crdt;
use async_nats::jetstream::Message;
use async_nats::jetstream::consumer::{AckPolicy, DeliverPolicy, PullConsumer, pull};
use bytes::Bytes;
use futures_util::StreamExt;
use tokio::time::{sleep, timeout};

use super::streams::{Backoff, Lookup, PATIENCE, failed};
use super::{Setback, Shared, Streams, snapshots};
use crate::protocol::is_intact;
use crate::{Error, Problem};

const BATCH: usize = 128;
/// Two parts. The client drops what arrives 5 s after a pull has expired, and all else waits behind it.
/// It is a prime, since a pull whose messages add up to it exactly ends in silence.
const BATCH_BYTES: usize = 300_007;
/// The server ends a pull after this long, which shows that it and the consumer are alive.
const PULL_EXPIRY: Duration = Duration::from_secs(1);
/// After so many empty pulls the leader is asked, as the consumer may sit on a follower that is cut off.
const IDLE_PULLS: u32 = 15;
const CONSUMER_LIFETIME: Duration = Duration::from_secs(15);
/// The client tells of reconnects only through a callback, which belongs to the application.
const CONNECTION_POLL: Duration = Duration::from_millis(100);

pub(super) async fn run<T: Crdt>(shared: Arc<Shared<T>>, streams: Arc<Streams>) -> Error {
    let mut reader = Reader { shared: &shared, streams: &streams, backoff: Backoff::default() };
    loop {
        let Some(connection) = streams.connection() else {
            sleep(CONNECTION_POLL).await;
            continue;
        };
        let reconnected = async {
            while streams.connection() == Some(connection) {
                sleep(CONNECTION_POLL).await;
            }
        };
        let ended = tokio::select! {
            ended = reader.follow() => ended,
            () = reconnected => Err(failed("reading the log")("the connection was lost")),
        };
        shared.set_online(false);
        match ended {
            Ok(()) => {}
            Err(Setback::Stop(error)) => return error,
            Err(Setback::Retry(problem)) => {
                shared.health.report_trouble(problem);
                reader.backoff.pause().await;
            }
        }
    }
}

struct Reader<'a, T: Crdt> {
    shared: &'a Shared<T>,
    streams: &'a Streams,
    backoff: Backoff,
}

/// What came of one pull.
enum Pulled {
    Messages,
    Nothing,
    /// The consumer skipped a message, or the next one is too large for a pull.
    Gap,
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
        let consumer = self.create_consumer().await?;
        let mut idle_pulls = 0;
        loop {
            self.go_online_at(end)?;
            let due = self.shared.with(|engine| engine.awaits_message())?
                || self.position() < end
                || (idle_pulls % IDLE_PULLS == IDLE_PULLS - 1
                    && self.streams.log_end().await?.0 > self.position());
            match self.pull(&consumer, end).await? {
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
    async fn check_log(&self) -> Result<u64, Setback> {
        // Only a new replica creates streams: one that has joined would find them empty.
        if !self.shared.with(|engine| engine.has_joined())? {
            self.streams.create().await?;
        }
        let (end, fitness) = self.streams.log_end().await?;
        if let Err(error) = fitness {
            self.shared.health.report(&Problem::Server { reason: error.to_string() });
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

    /// Gets past the next message without a consumer: from the leader, or else by a snapshot.
    async fn step(&self) -> Result<(), Setback> {
        let next = self.position() + 1;
        match self.streams.log_message(next).await? {
            Some(message) => self.read(vec![message]),
            None if snapshots::load(self.shared, self.streams, next).await? => Ok(()),
            None => Err(Setback::Retry(Problem::MissingMessage { position: next })),
        }
    }

    /// The consumer needs no acknowledgements and no storage: the journal knows the position.
    async fn create_consumer(&self) -> Result<PullConsumer, Setback> {
        let config = pull::Config {
            deliver_policy: DeliverPolicy::ByStartSequence { start_sequence: self.position() + 1 },
            ack_policy: AckPolicy::None,
            inactive_threshold: CONSUMER_LIFETIME,
            memory_storage: true,
            num_replicas: 1,
            ..pull::Config::default()
        };
        self.streams.log.create_consumer(config).await.map_err(failed("creating a consumer"))
    }

    /// Sending waits for the catch-up, which finds what was stored already, and a directory that forked.
    fn go_online_at(&mut self, end: u64) -> Result<(), Error> {
        if self.position() >= end && !self.shared.status.borrow().online {
            self.shared.with(|engine| engine.resend())?;
            self.shared.health.clear_trouble();
            self.shared.set_online(true);
            self.backoff = Backoff::default();
        }
        Ok(())
    }

    async fn pull(&mut self, consumer: &PullConsumer, end: u64) -> Result<Pulled, Setback> {
        let request = consumer.batch().max_messages(BATCH).max_bytes(BATCH_BYTES).expires(PULL_EXPIRY);
        let mut batch = request.messages().await.map_err(failed("reading the log"))?.ready_chunks(BATCH);
        let mut pulled = Pulled::Nothing;
        while let Some(mut delivered) =
            timeout(PATIENCE, batch.next()).await.map_err(failed("reading the log"))?
        {
            delivered.pop_if(|last| last.as_ref().is_err_and(is_out_of_bytes));
            if delivered.is_empty() && matches!(pulled, Pulled::Nothing) {
                return Ok(Pulled::Gap);
            }
            let mut messages = Vec::new();
            let mut complete = Ok(true);
            for message in delivered {
                complete = self.line_up(message, &mut messages).await;
                if !matches!(complete, Ok(true)) {
                    break;
                }
            }
            self.read(messages)?;
            if !complete? {
                return Ok(Pulled::Gap);
            }
            self.go_online_at(end)?;
            pulled = Pulled::Messages;
        }
        Ok(pulled)
    }

    /// Adds `message` to those in line if it is the next. Returns false if it comes after a gap.
    async fn line_up(
        &self,
        message: Result<Message, async_nats::Error>,
        in_line: &mut Vec<Bytes>,
    ) -> Result<bool, Setback> {
        let message = message.map_err(failed("reading the log"))?;
        let position = message.info().map_err(failed("reading the log"))?.stream_sequence;
        let next = self.position() + in_line.len() as u64 + 1;
        if position != next {
            return Ok(position < next);
        }
        // All replicas must skip the same messages, so the leader has the last word on a corrupt one.
        let payload = message.message.payload;
        let payload =
            if is_intact(&payload) { Some(payload) } else { self.streams.log_message(next).await? };
        Ok(payload.map(|payload| in_line.push(payload)).is_some())
    }

    fn read(&self, messages: Vec<Bytes>) -> Result<(), Setback> {
        if !messages.is_empty() {
            self.shared
                .advance(|engine| messages.into_iter().try_for_each(|message| engine.read(message)))?;
            self.shared.health.note_activity();
        }
        Ok(())
    }
}

/// Whether the server has ended a pull as the next message would pass its limit. Only the text tells.
fn is_out_of_bytes(error: &async_nats::Error) -> bool {
    error.to_string().contains("Message Size Exceeds MaxBytes")
}
