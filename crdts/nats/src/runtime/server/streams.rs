//! Reading, writing and trimming a document's two streams.

use std::sync::{Arc, Mutex};

use async_nats::header::NATS_EXPECTED_LAST_SEQUENCE;
use async_nats::jetstream::ErrorCode;
use async_nats::jetstream::message::StreamMessage;
use async_nats::jetstream::stream::RawMessage;
use async_nats::{HeaderMap, Subject};
use bytes::Bytes;
use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::{Value, json};

use super::settings::{State, StreamInfo};
use super::{Failure, Names, Server};
use crate::protocol::Bookmark;
use crate::runtime::setback::{Setback, failed};

/// Says how many messages of the log the sender had read, and so that those were there.
const READ_HEADER: &str = "Abelian-Read";

/// The last message of a hosted document that is being deleted. It tells the replicas that are running.
pub(crate) const DELETED: &[u8] = b"deleted";

pub(crate) struct Streams {
    pub server: Arc<Server>,
    pub(in crate::runtime) names: Names,
    /// The streams that this replica has created.
    pub(super) created: Mutex<Vec<String>>,
    /// The name of its consumer.
    pub(super) consumer: Mutex<Option<String>>,
}

/// A message in a stream.
pub(crate) struct Stored {
    pub position: u64,
    pub subject: Subject,
    pub payload: Bytes,
    /// How many messages its sender had read, if it said.
    pub sender_had_read: Option<u64>,
}

/// What the log holds at the position of a [`Bookmark`].
#[derive(PartialEq)]
pub(crate) enum Lookup {
    Same,
    /// So this is another log than the one that was read.
    Other,
    Absent,
}

#[derive(Deserialize)]
struct Fetched {
    message: RawMessage,
}

impl Stored {
    pub(super) fn new(position: u64, subject: Subject, headers: Option<&HeaderMap>, payload: Bytes) -> Self {
        let sender_had_read = headers.and_then(|headers| headers.get(READ_HEADER)?.as_str().parse().ok());
        Self { position, subject, payload, sender_had_read }
    }
}

impl Streams {
    pub fn new(server: Arc<Server>, names: Names) -> Self {
        Self { server, names, created: Mutex::default(), consumer: Mutex::default() }
    }

    pub(in crate::runtime) async fn log_info(&self) -> Result<StreamInfo, Setback> {
        let info = self.server.ask(&format!("STREAM.INFO.{}", self.names.log_stream()), json!({})).await;
        let info: StreamInfo = info.map_err(|failure| failure.during("asking for the end of the log"))?;
        self.server.quota.note_server(&info.config);
        Ok(info)
    }

    /// The last position of the log, according to its leader.
    pub(in crate::runtime) async fn log_end(&self) -> Result<u64, Setback> {
        Ok(self.log_info().await?.state.last_seq)
    }

    /// The state of the log, with the positions that are missing from it.
    pub(in crate::runtime) async fn log_with_holes(&self) -> Result<State, Setback> {
        let request = format!("STREAM.INFO.{}", self.names.log_stream());
        let info = self.server.ask::<StreamInfo>(&request, json!({ "deleted_details": true })).await;
        Ok(info.map_err(|failure| failure.during("searching the log"))?.state)
    }

    pub(super) async fn last_log_message(&self) -> Result<Option<Stored>, Setback> {
        self.fetch(&self.names.log_stream(), json!({ "last_by_subj": self.names.log_subject() })).await
    }

    /// How many of this document's messages the log holds.
    pub(in crate::runtime) async fn log_length(&self) -> Result<u64, Setback> {
        let request = format!("STREAM.INFO.{}", self.names.log_stream());
        let info =
            self.server.ask::<StreamInfo>(&request, json!({ "subjects_filter": self.names.log_subject() }));
        Ok(info.await.map_err(|failure| failure.during("measuring the log"))?.state.subjects.values().sum())
    }

    /// The message at `position`, according to the log's leader.
    pub(in crate::runtime) async fn log_message(&self, position: u64) -> Result<Option<Stored>, Setback> {
        self.fetch(&self.names.log_stream(), json!({ "seq": position })).await
    }

    /// The first message that the log holds after `position`.
    pub(in crate::runtime) async fn log_message_after(
        &self,
        position: u64,
    ) -> Result<Option<Stored>, Setback> {
        let request = json!({ "seq": position + 1, "next_by_subj": self.names.log_subject() });
        self.fetch(&self.names.log_stream(), request).await
    }

    pub(in crate::runtime) async fn look_up(&self, bookmark: Bookmark) -> Result<Lookup, Setback> {
        Ok(match self.log_message(bookmark.position).await? {
            Some(message) if bookmark.marks(&message.payload) => Lookup::Same,
            Some(_) => Lookup::Other,
            None => Lookup::Absent,
        })
    }

    /// Publishes to the log, for a replica that `has_read` so many messages, and only if the log ends
    /// at `expected_end`. The future that it returns gives the message's position.
    pub(in crate::runtime) async fn append(
        &self,
        message: Bytes,
        has_read: u64,
        expected_end: Option<u64>,
    ) -> Result<BoxFuture<'_, Result<u64, Setback>>, Setback> {
        let (quota, mut headers) = (&self.server.quota, HeaderMap::new());
        if quota.may_take_back() || self.names.is_hosted() {
            headers.insert(READ_HEADER, has_read.to_string());
        }
        if let Some(end) = expected_end {
            headers.insert(NATS_EXPECTED_LAST_SEQUENCE, end.to_string());
        }
        let setback = |failure: Failure| {
            if failure.is(ErrorCode::ACCOUNT_RESOURCES_EXCEEDED) {
                quota.set_refused(true);
            }
            failure.during("publishing")
        };
        let acknowledged = self.server.publish(self.names.log_subject(), headers, message).await;
        Ok(acknowledged.map_err(setback)?.map(move |position| position.map_err(setback)).boxed())
    }

    pub(in crate::runtime) async fn trim_log(&self, before: u64) -> Result<(), Setback> {
        self.trim(&self.names.log_stream(), self.names.log_subject(), before).await
    }

    /// The stream of snapshots, with those of its subjects that match `pattern`.
    pub(in crate::runtime) async fn snapshots_info(&self, pattern: &str) -> Result<StreamInfo, Setback> {
        let request = format!("STREAM.INFO.{}", self.names.snapshot_stream());
        let info =
            self.server.ask(&request, json!({ "subjects_filter": self.names.snapshot_subject(pattern) }));
        info.await.map_err(|failure| failure.during("listing snapshots"))
    }

    /// The last message in the stream of snapshots whose subject ends in `key`.
    pub(in crate::runtime) async fn get(&self, key: &str) -> Result<Option<Bytes>, Setback> {
        let request = json!({ "last_by_subj": self.names.snapshot_subject(key) });
        Ok(self.fetch(&self.names.snapshot_stream(), request).await?.map(|message| message.payload))
    }

    /// Stores such a message, and returns its sequence.
    pub(in crate::runtime) async fn put(&self, key: &str, message: Bytes) -> Result<u64, Setback> {
        let subject = self.names.snapshot_subject(key);
        let stored = async { self.server.publish(subject, HeaderMap::new(), message).await?.await };
        stored.await.map_err(|failure| failure.during("storing a snapshot"))
    }

    pub(in crate::runtime) async fn trim_snapshots(&self, before: u64) -> Result<(), Setback> {
        self.trim(&self.names.snapshot_stream(), self.names.snapshot_subject(">"), before).await
    }

    async fn fetch(&self, stream: &str, request: Value) -> Result<Option<Stored>, Setback> {
        match self.server.ask(&format!("STREAM.MSG.GET.{stream}"), request).await {
            Ok(Fetched { message }) => {
                let message = StreamMessage::try_from(message).map_err(failed("fetching a message"))?;
                Ok(Some(Stored::new(
                    message.sequence,
                    message.subject,
                    Some(&message.headers),
                    message.payload,
                )))
            }
            Err(failure) if failure.is(ErrorCode::NO_MESSAGE_FOUND) => Ok(None),
            Err(failure) => Err(failure.during("fetching a message")),
        }
    }

    /// Removes the document's messages before a sequence. Where it has the stream to itself, by sequence alone:
    /// a 2.9 cluster may replay a purge by subject as a purge of everything.
    async fn trim(&self, stream: &str, subjects: String, before: u64) -> Result<(), Setback> {
        match before {
            // The server would read this as "everything".
            0..2 => Ok(()),
            _ if self.names.is_hosted() => {
                self.purge(stream, json!({ "seq": before, "filter": subjects })).await
            }
            _ => self.purge(stream, json!({ "seq": before })).await,
        }
    }

    pub(super) async fn purge(&self, stream: &str, what: Value) -> Result<(), Setback> {
        let purged = self.server.ask::<IgnoredAny>(&format!("STREAM.PURGE.{stream}"), what).await;
        purged.map(drop).map_err(|failure| failure.during("trimming a stream"))
    }
}
