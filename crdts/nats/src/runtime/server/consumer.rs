//! The consumer through which a replica follows the log. It needs no acknowledgements and no storage,
//! as the journal knows the position. A replica has one at a time, and removes it when it is done.

use std::sync::PoisonError;
use std::time::Duration;

use async_nats::jetstream::ErrorCode;
use async_nats::{Message, StatusCode, Subscriber};
use futures_util::StreamExt;
use futures_util::stream::ReadyChunks;
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::json;
use tokio::time::timeout;

use super::{PATIENCE, Server, Stored, Streams};
use crate::runtime::setback::{Setback, failed};

const READING: &str = "reading the log";
const BATCH: u64 = 128;
/// A few parts, as every answer waits behind a pull. It is a prime, since a pull whose messages add up
/// to it exactly ends in silence.
const BATCH_BYTES: u64 = 300_007;
/// The server ends a pull after this long, which shows that it and the consumer are alive.
const PULL_EXPIRY: Duration = Duration::from_secs(1);
/// How long the server keeps a consumer whose replica has died.
const LIFETIME: Duration = Duration::from_secs(15);

pub(crate) struct Consumer<'a> {
    server: &'a Server,
    subject: String,
    batch: u64,
}

/// One request for messages.
pub(crate) struct Pull<'a> {
    consumer: &'a Consumer<'a>,
    answers: ReadyChunks<Subscriber>,
    received_before: u64,
    delivered: u64,
    ending: Option<Pulled>,
}

/// How a pull ended.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Pulled {
    Messages,
    Nothing,
    /// The consumer cannot supply the next message.
    Gap,
}

#[derive(Deserialize)]
struct Created {
    name: String,
    config: Granted,
}

/// The server's limits on a pull, where it has any.
#[derive(Deserialize)]
struct Granted {
    max_batch: Option<u64>,
}

#[derive(Deserialize)]
struct Listed {
    consumers: Vec<String>,
}

impl Streams {
    /// Replaces the consumer by one that starts at `position`. `owner` is the same after a restart.
    pub(in crate::runtime) async fn consume(
        &self,
        owner: u64,
        position: u64,
    ) -> Result<Consumer<'_>, Setback> {
        let (log, prefix) = (self.names.log_stream(), format!("abelian-{owner:016x}-"));
        let name = format!("{prefix}{:08x}", fastrand::u32(..));
        if let Some(old) = self.replace_consumer(Some(name.clone())) {
            // It may sit on a server that is down, so nothing waits for this.
            let (server, log) = (self.server.clone(), log.clone());
            tokio::spawn(async move { server.delete_consumer(&log, &old).await });
        }
        let request = format!("CONSUMER.CREATE.{log}");
        let create = |lifetime: Duration| {
            let config = json!({
                "name": name,
                "deliver_policy": "by_start_sequence",
                "opt_start_seq": position,
                "ack_policy": "none",
                "inactive_threshold": lifetime.as_nanos() as u64,
                "mem_storage": true,
                "num_replicas": 1,
            });
            self.server.ask::<Created>(&request, json!({ "stream_name": log, "config": config }))
        };
        let mut lifetime = LIFETIME;
        let mut created = create(lifetime).await;
        if created.as_ref().is_err_and(|it| it.is(ErrorCode::CONSUMER_INACTIVE_THRESHOLD_EXCESS)) {
            // With none of its own, a consumer gets the stream's.
            lifetime = Duration::ZERO;
            created = create(lifetime).await;
        }
        if created.as_ref().is_err_and(|it| it.is(ErrorCode::MAXIMUM_CONSUMERS_LIMIT)) {
            let listed = self.server.ask_briefly::<Listed>(&format!("CONSUMER.NAMES.{log}")).await;
            for left_over in listed.iter().flat_map(|it| &it.consumers).filter(|it| it.starts_with(&prefix)) {
                self.server.delete_consumer(&log, left_over).await;
            }
            created = create(lifetime).await;
        }
        let Created { name, config } = created.map_err(|failure| failure.during("creating a consumer"))?;
        let subject = self.server.subject_of(&format!("CONSUMER.MSG.NEXT.{log}.{name}"));
        self.replace_consumer(Some(name));
        let batch = config.max_batch.filter(|&limit| limit > 0).map_or(BATCH, |limit| limit.min(BATCH));
        Ok(Consumer { server: &self.server, subject, batch })
    }

    pub(in crate::runtime) async fn stop_consuming(&self) {
        if let Some(name) = self.replace_consumer(None) {
            self.server.delete_consumer(&self.names.log_stream(), &name).await;
        }
    }

    fn replace_consumer(&self, name: Option<String>) -> Option<String> {
        std::mem::replace(&mut self.consumer.lock().unwrap_or_else(PoisonError::into_inner), name)
    }
}

impl Server {
    async fn delete_consumer(&self, stream: &str, name: &str) {
        self.ask_briefly::<IgnoredAny>(&format!("CONSUMER.DELETE.{stream}.{name}")).await;
    }
}

impl Consumer<'_> {
    /// Asks for the next messages. Unless it `waits`, the pull ends at once if there are none.
    pub async fn pull(&self, waits: bool) -> Result<Pull<'_>, Setback> {
        let client = &self.server.client;
        let expires = if waits { PULL_EXPIRY } else { Duration::from_millis(1) }.as_nanos() as u64;
        let request = json!({ "batch": self.batch, "max_bytes": BATCH_BYTES, "expires": expires });
        let (inbox, received_before) = (client.new_inbox(), self.server.received());
        let answers = client.subscribe(inbox.clone()).await.map_err(failed(READING))?;
        let published = client.publish_with_reply(self.subject.clone(), inbox, request.to_string().into());
        published.await.map_err(failed(READING))?;
        let answers = answers.ready_chunks(BATCH as usize);
        Ok(Pull { consumer: self, answers, received_before, delivered: 0, ending: None })
    }
}

impl Pull<'_> {
    /// The messages that have come since the last call, or else how the pull has ended.
    pub async fn next(&mut self) -> Result<Result<Vec<Stored>, Pulled>, Setback> {
        let mut messages = Vec::new();
        while messages.is_empty() {
            if let Some(ending) = self.ending {
                return Ok(Err(ending));
            }
            let answers = timeout(PATIENCE, self.answers.next()).await.map_err(|_| self.silence())?;
            for answer in answers.ok_or("the client is closed").map_err(failed(READING))? {
                // Newer servers follow a full batch with a status that says so.
                if self.ending.is_none() {
                    messages.extend(self.take(answer)?);
                }
            }
        }
        Ok(Ok(messages))
    }

    fn take(&mut self, answer: Message) -> Result<Option<Stored>, Setback> {
        let description = answer.description.unwrap_or_default();
        let if_empty = match answer.status.unwrap_or(StatusCode::OK) {
            StatusCode::OK => {
                self.delivered += 1;
                self.ending = (self.delivered >= self.consumer.batch).then_some(Pulled::Messages);
                let position = answer.reply.as_deref().and_then(position_in);
                let position = position.ok_or("a message has no sequence").map_err(failed(READING))?;
                return Ok(Some(Stored::new(
                    position,
                    answer.subject,
                    answer.headers.as_ref(),
                    answer.payload,
                )));
            }
            StatusCode::TIMEOUT | StatusCode::NOT_FOUND => Pulled::Nothing,
            _ if description.contains("Exceeds MaxBytes") => Pulled::Gap,
            status => return Err(failed(READING)(format!("the consumer answered {status} {description}"))),
        };
        self.ending = Some(if self.delivered == 0 { if_empty } else { Pulled::Messages });
        Ok(None)
    }

    fn silence(&self) -> Setback {
        // Without the consumer's name, which would make each repeat a new problem.
        let subject = self.consumer.subject.rsplit_once('.').map_or("", |(start, _)| start);
        self.consumer.server.silence(&format!("{subject}.*"), self.received_before).during(READING)
    }
}

/// The stream sequence in a delivery's reply subject. Its longer form has a domain and an account in front.
fn position_in(reply: &str) -> Option<u64> {
    let index = if reply.split('.').count() == 9 { 5 } else { 7 };
    reply.split('.').nth(index)?.parse().ok()
}

#[test]
fn the_sequence_is_found_in_both_forms_of_a_reply_subject() {
    assert_eq!(position_in("$JS.ACK.log.reader.1.42.7.1000.0"), Some(42));
    assert_eq!(position_in("$JS.ACK.hub.account.log.reader.1.42.7.1000.0.extra"), Some(42));
    assert_eq!(position_in("_INBOX.x"), None);
}
