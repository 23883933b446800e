//! Creating a document's streams, warning of their settings, and removing them.

use std::sync::PoisonError;

use async_nats::HeaderMap;
use async_nats::header::NATS_EXPECTED_STREAM;
use async_nats::jetstream::ErrorCode;
use bytes::Bytes;
use serde::de::IgnoredAny;
use serde_json::json;
use tokio::time::timeout;

use super::settings::{StreamInfo, warning_of};
use super::{BRIEF_PATIENCE, DELETED, Failure, Streams};
use crate::protocol::document_of;
use crate::runtime::setback::{Backoff, Cause, Setback, failed};
use crate::{Error, Problem};

impl Streams {
    /// Creates the streams that are missing, and checks those that are not.
    pub(in crate::runtime) async fn create(&self) -> Result<(), Setback> {
        let client = &self.server.client;
        if !client.is_server_compatible(2, 9, 0) {
            return Err(unsuitable(format!(
                "it has version {}, and 2.9 is needed",
                client.server_info().version
            )));
        }
        let (log_name, snapshots_name) = (self.names.log_stream(), self.names.snapshot_stream());
        let (log, snapshots) = (self.find(&log_name).await?, self.find(&snapshots_name).await?);
        let is_in_use = log.as_ref().is_some_and(|log| log.state.last_seq > 0);
        for stream in log.iter().chain(&snapshots) {
            if is_in_use { stream.config.check_usable()? } else { stream.config.check_lasting()? }
        }
        if log.is_none() {
            self.check_only_home().await?;
        }
        if snapshots.is_none() {
            self.create_stream(snapshots_name, self.names.snapshot_subject(">")).await?;
        }
        if log.is_none() {
            self.create_stream(log_name, self.names.log_subject()).await?;
        }
        Ok(())
    }

    /// Like [`Self::create`], and tries until it has succeeded or is refused. `cause` says why it has not yet.
    pub async fn create_for_group(&self, cause: &mut String) -> Result<(), Error> {
        let mut backoff = Backoff::default();
        loop {
            let create = async {
                self.create().await?;
                Ok(self.log_info().await?.config.check_shareable()?)
            };
            match self.server.while_connected(create).await {
                Some(Ok(())) => return Ok(()),
                Some(Err(Setback::Retry(trouble))) if trouble.cause != Cause::Setting => {
                    *cause = trouble.problem.to_string()
                }
                Some(Err(setback)) => return Err(setback.into_error()),
                None => {}
            }
            backoff.pause().await;
        }
    }

    /// Removes all of the document from the server, unless another than `document` has taken its name.
    pub async fn delete(&self, document: Option<u64>) -> Result<(), Setback> {
        const DELETING: &str = "deleting the document";
        if !self.server.is_connected() {
            return Err(failed(DELETING)("the client is not connected"));
        }
        let (log, snapshots) = (self.names.log_stream(), self.names.snapshot_stream());
        if document.is_some() && self.find(&log).await?.is_some() {
            let found = self.last_log_message().await?.and_then(|last| document_of(&last.payload));
            if found.is_some() && found != document {
                return Ok(());
            }
        }
        if self.names.is_hosted() {
            // An account that is full refuses this, and must be freed all the same.
            if let Ok(acknowledged) = self.append(Bytes::from_static(DELETED), 0, None).await {
                drop(acknowledged.await);
            }
            self.purge(&snapshots, json!({ "filter": self.names.snapshot_subject(">") })).await?;
            return self.purge(&log, json!({ "filter": self.names.log_subject() })).await;
        }
        for stream in [log, snapshots] {
            match self.server.ask::<IgnoredAny>(&format!("STREAM.DELETE.{stream}"), json!({})).await {
                Err(failure) if !failure.is(ErrorCode::STREAM_NOT_FOUND) => {
                    return Err(failure.during(DELETING));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// What an operator should know of the server and the streams.
    pub(in crate::runtime) async fn warnings(&self) -> Result<Vec<Problem>, Setback> {
        let mut reasons = Vec::from_iter(warning_of(&self.server.client.server_info().version));
        for name in [self.names.log_stream(), self.names.snapshot_stream()] {
            let unfit = self.find(&name).await?.and_then(|stream| stream.config.check_lasting().err());
            reasons.extend(unfit.map(|error| error.to_string()));
        }
        Ok(reasons.into_iter().map(|reason| Problem::Server { reason }).collect())
    }

    /// After a first join was refused, removes the streams that it created, unless someone uses them.
    pub async fn remove_unused(&self) {
        let created = std::mem::take(&mut *self.created.lock().unwrap_or_else(PoisonError::into_inner));
        let is_unused = |log: StreamInfo| log.state.messages == 0 && log.state.consumer_count == 0;
        if !created.is_empty()
            && self.find(&self.names.log_stream()).await.is_ok_and(|it| it.is_none_or(is_unused))
        {
            for name in created.iter().rev() {
                self.server.ask_briefly::<IgnoredAny>(&format!("STREAM.DELETE.{name}")).await;
            }
        }
    }

    async fn find(&self, name: &str) -> Result<Option<StreamInfo>, Setback> {
        match self.server.ask(&format!("STREAM.INFO.{name}"), json!({})).await {
            Ok(info) => Ok(Some(info)),
            Err(failure) if failure.is(ErrorCode::STREAM_NOT_FOUND) => Ok(None),
            Err(failure) => Err(failure.during("looking for the document's streams")),
        }
    }

    /// Refuses to found a document that another JetStream may have. Leaf nodes pass messages on
    /// between JetStreams, and not requests, so each could hold a document of one name.
    async fn check_only_home(&self) -> Result<(), Setback> {
        // Every stream that takes the log's subject refuses this message, and so shows itself.
        let mut headers = HeaderMap::new();
        headers.insert(NATS_EXPECTED_STREAM, "-");
        let probe = async {
            self.server
                .publish(self.names.log_subject().replace('*', "-"), headers, Bytes::new())
                .await?
                .await
        };
        let answered = matches!(timeout(2 * BRIEF_PATIENCE, probe).await, Ok(Err(Failure::Answered(_))));
        // A leaf node that stands alone reports a cluster that is named after itself.
        let server = self.server.client.server_info();
        let is_leaf = server.cluster.as_ref() == Some(&server.server_name) && server.connect_urls.is_empty();
        let reason = if answered {
            format!(
                "a stream in another JetStream domain, or of another name, takes the subject `{}`; \
                 name the document's domain with Options::domain",
                self.names.log_subject()
            )
        } else if is_leaf && server.jetstream && self.server.placement.domain.is_none() {
            "it is a leaf node with a JetStream of its own, and the hub may have the document too; \
             give each a `domain`, and name the document's with Options::domain"
                .into()
        } else {
            return Ok(());
        };
        // Another replica may have created the log just now.
        self.find(&self.names.log_stream()).await?.map(drop).ok_or_else(|| unsuitable(reason))
    }

    async fn create_stream(&self, name: String, subject: String) -> Result<(), Setback> {
        let placement = &self.server.placement;
        let request = format!("STREAM.CREATE.{name}");
        let create = |replicas: usize| {
            let config = json!({
                "name": name,
                "subjects": [subject],
                "storage": "file",
                "discard": "new",
                "num_replicas": replicas,
                "max_bytes": placement.max_bytes.and_then(|bytes| i64::try_from(bytes).ok()).unwrap_or(-1),
            });
            self.server.ask::<IgnoredAny>(&request, config)
        };
        // Unless the client is on JetStream's only server, it learns by trying whether that is a cluster.
        let server = self.server.client.server_info();
        let is_here = server.jetstream && (placement.domain.is_none() || placement.domain == server.domain);
        let by_default = if is_here && server.cluster.is_none() { 1 } else { 3 };
        let mut created = create(placement.stream_replicas.unwrap_or(by_default)).await;
        let stands_alone = created.as_ref().is_err_and(|it| it.is(ErrorCode::STREAM_REPLICAS_NOT_SUPPORTED));
        if stands_alone && placement.stream_replicas.is_none() {
            created = create(1).await;
        }
        match created.map_err(|failure| failure.during("creating the document's streams")) {
            Ok(_) => self.created.lock().unwrap_or_else(PoisonError::into_inner).push(name),
            // Unless the stream that reached the limit is this one, from another replica.
            Err(Setback::Retry(trouble))
                if matches!(trouble.cause, Cause::Setting | Cause::StorageFull)
                    && self.find(&name).await?.is_none() =>
            {
                return Err(trouble.into_refusal().into());
            }
            Err(setback) => return Err(setback),
        }
        Ok(())
    }
}

fn unsuitable(reason: String) -> Setback {
    Error::UnsuitableServer { reason }.into()
}
