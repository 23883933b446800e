//! Requests to JetStream.
//!
//! They are spelt out here, as the client's typed ones show the settings of newer servers only with
//! features that change what is sent to older ones.

mod consumer;
mod failure;
mod names;
mod quota;
mod settings;
mod setup;
mod streams;

use std::sync::atomic::Ordering;
use std::time::Duration;

use async_nats::connection::State;
use async_nats::jetstream::context::{PublishError, PublishErrorKind, RequestErrorKind};
use async_nats::jetstream::response::Response;
use async_nats::jetstream::{self, Context};
use async_nats::{Client, HeaderMap};
use bytes::Bytes;
use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use serde::de::DeserializeOwned;
use serde_json::Value;
use tokio::time::{sleep, timeout};

pub(super) use self::consumer::{Consumer, Pulled};
use self::failure::Failure;
pub(crate) use self::names::Names;
use self::quota::Quota;
pub(super) use self::quota::Room;
pub(crate) use self::settings::Placement;
pub(crate) use self::streams::Streams;
pub(super) use self::streams::{DELETED, Lookup, Stored};

/// How long the server gets for one answer. Everything that runs out of it is tried again.
pub(super) const PATIENCE: Duration = Duration::from_secs(3);
/// The same for a request that we can do without, and which the user may not be permitted to make.
const BRIEF_PATIENCE: Duration = Duration::from_millis(500);
/// The client tells of reconnects only through a callback, which belongs to the application.
const CONNECTION_POLL: Duration = Duration::from_millis(100);
/// Far below the usual payload limit, so that a batch of messages fits the server's send buffer.
const MAX_PAYLOAD: usize = 128 << 10;
/// What surrounds a message in the answer to `MSG.GET`: its subject, its headers and some JSON.
const ANSWER_OVERHEAD: usize = 640;

/// The stream sequence of a message that was published, once the server has stored it.
pub(super) type Acknowledgement<'a> = BoxFuture<'a, Result<u64, Failure>>;

/// The JetStream of one account and domain.
pub(crate) struct Server {
    client: Client,
    context: Context,
    placement: Placement,
    pub(super) quota: Quota,
}

impl Server {
    /// Sends nothing.
    pub fn new(client: Client, placement: Placement) -> Self {
        let mut context = jetstream::with_prefix(client.clone(), &placement.api_prefix());
        context.set_timeout(PATIENCE);
        Self { client, context, placement, quota: Quota::default() }
    }

    /// The client queues what is published while this is false, so nothing is published then.
    pub fn is_connected(&self) -> bool {
        self.client.connection_state() == State::Connected
    }

    /// Waits for a connection, and runs `work` until that is lost, and messages with it in both directions.
    pub(super) async fn while_connected<R>(&self, work: impl Future<Output = R>) -> Option<R> {
        let current =
            || self.is_connected().then(|| self.client.statistics().connects.load(Ordering::Relaxed));
        let mut connection = current();
        while connection.is_none() {
            sleep(CONNECTION_POLL).await;
            connection = current();
        }
        let lost = async {
            while current() == connection {
                sleep(CONNECTION_POLL).await;
            }
        };
        tokio::select! {
            result = work => Some(result),
            () = lost => None,
        }
    }

    /// The length of a message that fits the payload limit even in base64, as `MSG.GET` returns it.
    /// A leaf node drops its whole link at an answer that does not.
    pub(super) fn message_limit(&self) -> usize {
        let payload = self.client.max_payload().min(self.placement.max_payload.unwrap_or(usize::MAX));
        (payload.min(MAX_PAYLOAD).saturating_sub(ANSWER_OVERHEAD) / 4 * 3).max(128)
    }

    /// Makes a request of the JetStream API, such as `STREAM.INFO.name`.
    async fn ask<R: DeserializeOwned>(&self, request: &str, body: Value) -> Result<R, Failure> {
        let received = self.received();
        match self.context.request(request.to_owned(), &body).await {
            Ok(Response::Ok(answer)) => Ok(answer),
            Ok(Response::Err { error }) => Err(Failure::Answered(error)),
            Err(error) => Err(match error.kind() {
                RequestErrorKind::TimedOut => self.silence(&self.subject_of(request), received),
                RequestErrorKind::NoResponders => Failure::NoResponders,
                _ => Failure::Other(error.to_string()),
            }),
        }
    }

    /// Like [`Self::ask`], for a request that we can do without.
    async fn ask_briefly<R: DeserializeOwned>(&self, request: &str) -> Option<R> {
        if !self.is_connected() {
            return None;
        }
        timeout(BRIEF_PATIENCE, self.ask(request, serde_json::json!({}))).await.ok()?.ok()
    }

    /// Returns once the message is on its way, behind those that were published before.
    async fn publish(
        &self,
        subject: String,
        headers: HeaderMap,
        message: Bytes,
    ) -> Result<Acknowledgement<'_>, Failure> {
        let received = self.received();
        let published = if headers.is_empty() {
            self.context.publish(subject.clone(), message).await
        } else {
            self.context.publish_with_headers(subject.clone(), headers, message).await
        };
        let failure = move |error: PublishError| {
            let answer =
                std::error::Error::source(&error).and_then(|it| it.downcast_ref::<jetstream::Error>());
            match (answer, error.kind()) {
                (Some(answer), _) => Failure::Answered(answer.clone()),
                (_, PublishErrorKind::TimedOut) => self.silence(&subject, received),
                (_, PublishErrorKind::StreamNotFound) => Failure::NoResponders,
                _ => Failure::Other(error.to_string()),
            }
        };
        let acknowledged = published.map_err(&failure)?;
        Ok(async move { Ok(acknowledged.await.map_err(failure)?.sequence) }.boxed())
    }

    fn subject_of(&self, request: &str) -> String {
        format!("{}.{request}", self.placement.api_prefix())
    }

    /// How many bytes the client has read.
    fn received(&self) -> u64 {
        self.client.statistics().in_bytes.load(Ordering::Relaxed)
    }

    /// Nothing answered a message to `subject`, before which the client had `received` so many bytes.
    fn silence(&self, subject: &str, received: u64) -> Failure {
        Failure::Silence { subject: subject.to_owned(), link_works: self.received() > received }
    }
}
