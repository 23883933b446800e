//! Feeds a hosted document's log to its engine. While nothing is written to it, this asks nothing of the server.

use std::sync::Arc;

use abelian_crdts::Crdt;
use tokio::sync::watch;

use super::feed::{Delivery, Feed, Inbox, Link};
use crate::Error;
use crate::protocol::is_intact;
use crate::runtime::server::{DELETED, Lookup, Stored};
use crate::runtime::setback::{Backoff, failed};
use crate::runtime::{Setback, Shared, Streams, snapshots};

/// How many messages are fetched for each check that none was trimmed meanwhile.
const BATCH: usize = 64;

pub(in crate::runtime) async fn run<T: Crdt>(
    shared: Arc<Shared<T>>,
    streams: Arc<Streams>,
    feed: Arc<Feed>,
) -> Error {
    let (inbox, mut link) = (feed.subscribe(streams.names.log_subject()), feed.link.clone());
    let mut reader =
        Reader { shared: &shared, streams: &streams, inbox, has_caught_up: false, stretch: None };
    let mut backoff = Backoff::default();
    loop {
        let now = link.borrow_and_update().clone();
        let ended = match now {
            Link::Up => reader.follow(&mut link, &mut backoff).await,
            Link::Down(trouble) => {
                // The host has reported it, once for all documents.
                shared.health.replace_trouble(trouble);
                link.changed().await.map_err(|_| Error::Interrupted.into())
            }
        };
        shared.set_online(false);
        match ended {
            Ok(()) => {}
            Err(Setback::Stop(error)) => return error,
            Err(Setback::Retry(trouble)) => {
                (reader.has_caught_up, reader.stretch) = (false, None);
                shared.health.report_trouble(trouble);
                backoff.pause().await;
            }
        }
    }
}

struct Reader<'a, T: Crdt> {
    shared: &'a Shared<T>,
    streams: &'a Streams,
    inbox: Inbox,
    has_caught_up: bool,
    /// The stretch of the feed in which the document has read a delivery, and so misses no later one.
    stretch: Option<u64>,
}

impl<T: Crdt> Reader<'_, T> {
    fn position(&self) -> u64 {
        self.shared.status.borrow().position
    }

    /// Returns when the feed's link changes.
    async fn follow(
        &mut self,
        link: &mut watch::Receiver<Link>,
        backoff: &mut Backoff,
    ) -> Result<(), Setback> {
        if !self.has_caught_up {
            // The leader will supply what has queued up.
            while self.inbox.deliveries.try_recv().is_ok() {}
            // Boxed, as an idle document should not keep room for it.
            Box::pin(self.catch_up()).await?;
            self.has_caught_up = true;
        }
        self.shared.go_online()?;
        loop {
            let Delivery { message, stretch } = tokio::select! {
                biased;
                changed = link.changed() => return changed.map_err(|_| Error::Interrupted.into()),
                delivery = self.inbox.deliveries.recv() => delivery.ok_or(Error::Interrupted)?,
            };
            // All replicas must skip the same messages, so the leader has the last word on a corrupt one.
            let can_trust = self.stretch == Some(stretch) && is_intact(&message.payload);
            if can_trust || message.payload == DELETED {
                self.read(message)?;
            } else {
                Box::pin(self.catch_up()).await?;
                if self.position() < message.position {
                    return Err(Setback::missing(message.position));
                }
                self.stretch = Some(stretch);
            }
            *backoff = Backoff::default();
        }
    }

    /// Reads from the leader, up to the end of the log.
    async fn catch_up(&self) -> Result<(), Setback> {
        loop {
            let last_read = self.shared.with(|engine| engine.last_read())?;
            let (mut batch, mut end) = (Vec::new(), last_read.position);
            while batch.len() < BATCH
                && let Some(message) = self.streams.log_message_after(end).await?
            {
                end = message.position;
                batch.push(message);
            }
            // Trimming takes a log's start, so if the last message read is still there, so were all after it.
            let found = match last_read.position {
                0 => Lookup::Absent,
                _ => self.streams.look_up(last_read).await?,
            };
            match found {
                Lookup::Same => {}
                Lookup::Other => return Err(Error::LogReplaced.into()),
                Lookup::Absent if self.load_snapshot().await? => continue,
                Lookup::Absent if last_read.position == 0 => {}
                Lookup::Absent => {
                    return Err(failed("reading the log")("it was deleted, or has lost messages"));
                }
            }
            let (fetched, lasting) = (batch.len(), self.streams.count_lasting(&batch).await?);
            match batch.into_iter().take(lasting).try_for_each(|message| self.read(message)) {
                Ok(()) if fetched < BATCH && lasting == fetched => return Ok(()),
                Ok(()) => {}
                Err(Setback::Retry(_)) if self.load_snapshot().await? => {}
                Err(setback) => return Err(setback),
            }
        }
    }

    async fn load_snapshot(&self) -> Result<bool, Setback> {
        snapshots::load(self.shared, self.streams, self.position() + 1).await
    }

    fn read(&self, Stored { position, payload, sender_had_read, .. }: Stored) -> Result<(), Setback> {
        if position <= self.position() {
            return Ok(());
        }
        if payload == DELETED {
            return Err(Error::LogReplaced.into());
        }
        if self.shared.with(|engine| engine.has_missed(&payload, sender_had_read.unwrap_or(0)))? {
            return Err(Setback::missing(self.position() + 1));
        }
        self.shared.advance(|engine| engine.read_at(position, payload))?;
        self.shared.health.note_activity();
        Ok(())
    }
}
