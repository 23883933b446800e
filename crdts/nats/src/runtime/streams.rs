//! A document's two streams on the server, and the requests that the workers share.

use std::fmt::Display;
use std::sync::atomic::Ordering;
use std::time::Duration;

use async_nats::Client;
use async_nats::connection::State;
use async_nats::jetstream::context::GetStreamErrorKind;
use async_nats::jetstream::message::StreamMessage;
use async_nats::jetstream::stream::{
    Config, DiscardPolicy, RawMessageError, RawMessageErrorKind, RetentionPolicy, StorageType, Stream,
};
use async_nats::jetstream::{self, Context, ErrorCode};
use bytes::Bytes;

use super::Names;
use crate::protocol::Bookmark;
use crate::{Error, Problem};

/// How long the server gets for one answer. Everything that runs out of it is tried again.
pub(super) const PATIENCE: Duration = Duration::from_secs(3);
/// Far below the usual payload limit, so that a batch of messages fits the server's send buffer.
const MAX_MESSAGE_LEN: usize = 128 << 10;

/// Why a worker must begin again.
#[derive(Debug)]
pub(crate) enum Setback {
    Retry(Problem),
    Stop(Error),
}

impl From<Error> for Setback {
    fn from(error: Error) -> Self {
        Self::Stop(error)
    }
}

/// Turns the error of a request into a reason to retry.
pub(super) fn failed<E: Display>(doing: &'static str) -> impl Fn(E) -> Setback {
    move |error| Setback::Retry(Problem::Server { reason: format!("{doing}: {error}") })
}

/// What the log holds at the position of a [`Bookmark`].
#[derive(PartialEq)]
pub(super) enum Lookup {
    Same,
    /// So this is another log than the one that was read.
    Other,
    Absent,
}

pub(crate) struct Streams {
    client: Client,
    pub(super) context: Context,
    pub(super) names: Names,
    pub(super) log: Stream<()>,
    pub(super) snapshots: Stream<()>,
    replicas: Option<usize>,
}

impl Streams {
    /// Sends nothing to the server.
    pub async fn new(client: Client, names: Names, domain: Option<&str>, replicas: Option<usize>) -> Self {
        let mut context = match domain {
            Some(domain) => jetstream::with_domain(client.clone(), domain),
            None => jetstream::new(client.clone()),
        };
        context.set_timeout(PATIENCE);
        let valid = "escaped names are valid";
        let log = context.get_stream_no_info(names.log_stream()).await.expect(valid);
        let snapshots = context.get_stream_no_info(names.snapshot_stream()).await.expect(valid);
        Self { client, context, names, log, snapshots, replicas }
    }

    /// The client queues what is published while this is false, so nothing is published then.
    pub fn is_connected(&self) -> bool {
        self.client.connection_state() == State::Connected
    }

    /// Changes with each reconnect, in which messages may have been lost in both directions.
    pub(super) fn connection(&self) -> Option<u64> {
        self.is_connected().then(|| self.client.statistics().connects.load(Ordering::Relaxed))
    }

    pub(super) fn message_limit(&self) -> usize {
        self.client.max_payload().min(MAX_MESSAGE_LEN)
    }

    /// Creates the streams that are missing, and checks those that are not.
    pub(super) async fn create(&self) -> Result<(), Setback> {
        if !self.client.is_server_compatible(2, 9, 0) {
            let reason = format!("it has version {}, and 2.9 is needed", self.client.server_info().version);
            return Err(Error::UnsuitableServer { reason }.into());
        }
        self.create_stream(self.names.snapshot_stream(), self.names.snapshot_subject(">")).await?;
        self.create_stream(self.names.log_stream(), self.names.log_subject()).await
    }

    async fn create_stream(&self, name: String, subject: String) -> Result<(), Setback> {
        let error = match self.context.get_stream(&name).await {
            Ok(stream) => return Ok(check_config(&stream.cached_info().config)?),
            Err(error) => error,
        };
        let missing = |answer: &jetstream::Error| answer.error_code() == ErrorCode::STREAM_NOT_FOUND;
        if !matches!(error.kind(), GetStreamErrorKind::JetStream(answer) if missing(&answer)) {
            return Err(failed("looking for the document's streams; is JetStream enabled?")(error));
        }
        let server = self.client.server_info();
        // A leaf node reports a cluster, named after itself, even when it stands alone.
        let clustered = server.cluster.is_some_and(|cluster| cluster != server.server_name);
        let config = Config {
            name,
            subjects: vec![subject],
            storage: StorageType::File,
            discard: DiscardPolicy::New,
            num_replicas: self.replicas.unwrap_or(if clustered { 3 } else { 1 }),
            ..Config::default()
        };
        self.context.create_stream(config).await.map_err(failed("creating the document's streams"))?;
        Ok(())
    }

    /// The last position of the log, according to its leader, and whether the log is fit for use.
    pub(super) async fn log_end(&self) -> Result<(u64, Result<(), Error>), Setback> {
        let info = self.log.get_info().await.map_err(failed("asking for the end of the log"))?;
        Ok((info.state.last_sequence, check_config(&info.config)))
    }

    /// The message at `position`, according to the log's leader.
    pub(super) async fn log_message(&self, position: u64) -> Result<Option<Bytes>, Setback> {
        if_present(self.log.get_raw_message(position).await)
    }

    pub(super) async fn look_up(&self, bookmark: Bookmark) -> Result<Lookup, Setback> {
        Ok(match self.log_message(bookmark.position).await? {
            Some(message) if bookmark.marks(&message) => Lookup::Same,
            Some(_) => Lookup::Other,
            None => Lookup::Absent,
        })
    }
}

pub(super) fn if_present(found: Result<StreamMessage, RawMessageError>) -> Result<Option<Bytes>, Setback> {
    match found {
        Ok(message) => Ok(Some(message.payload)),
        Err(error) if error.kind() == RawMessageErrorKind::NoMessageFound => Ok(None),
        Err(error) => Err(failed("fetching a message")(error)),
    }
}

/// Removes the messages before `position`. Only ever by sequence: a 2.9 cluster may replay a purge
/// by subject as a purge of everything, and reads a sequence below 2 as "everything" too.
pub(super) async fn purge_before(stream: &Stream<()>, position: u64) -> Result<(), Setback> {
    if position > 1 {
        stream.purge().sequence(position).await.map_err(failed("trimming a stream"))?;
    }
    Ok(())
}

/// Refuses a stream that drops messages on its own, or cannot take ours.
fn check_config(config: &Config) -> Result<(), Error> {
    let limited = config.max_messages > 0 || config.max_bytes > 0;
    let needs = [
        (config.storage == StorageType::File, "file storage"),
        (config.retention == RetentionPolicy::Limits, "the retention policy `limits`"),
        (config.max_age.is_zero(), "no maximum age"),
        (config.max_messages_per_subject <= 0, "no limit for each subject"),
        (!limited || config.discard == DiscardPolicy::New, "the discard policy `new`"),
        (!(1..2 * MAX_MESSAGE_LEN as i32).contains(&config.max_message_size), "room for messages of 256 KiB"),
        (!config.no_ack, "acknowledgements"),
    ];
    match needs.iter().find(|(met, _)| !met) {
        Some((_, need)) => {
            Err(Error::UnsuitableServer { reason: format!("the stream {} needs {need}", config.name) })
        }
        None => Ok(()),
    }
}

/// Pauses that double while a worker keeps failing.
#[derive(Default)]
pub(super) struct Backoff {
    failures: u32,
}

impl Backoff {
    pub async fn pause(&mut self) {
        let longest = 25 << self.failures.min(5);
        self.failures = self.failures.saturating_add(1);
        tokio::time::sleep(Duration::from_millis(fastrand::u64(longest / 2..=longest))).await;
    }
}
