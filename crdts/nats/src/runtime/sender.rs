//! Publishes the outbox, in order, with many messages under way at once.
//!
//! No message has an id or an expected sequence: the ledger ignores repeats however late they come,
//! which the server's duplicate window does not.

use std::collections::VecDeque;
use std::sync::Arc;

use abelian_crdts::Crdt;
use bytes::Bytes;
use futures_util::future::BoxFuture;

use super::setback::{Backoff, Cause};
use super::{Setback, Shared, Streams};
use crate::Error;
use crate::protocol::{Dispatch, split_from};

/// Limits on what is published and not yet acknowledged. On a slow link every request waits behind that.
const WINDOW_MESSAGES: usize = 256;
const WINDOW_BYTES: usize = 200_000;

pub(super) async fn run<T: Crdt>(shared: Arc<Shared<T>>, streams: Arc<Streams>) -> Error {
    let mut status = shared.status.subscribe();
    let mut backoff = Backoff::default();
    loop {
        drop(status.wait_for(|status| status.online).await);
        let mut sender =
            Sender { shared: &shared, streams: &streams, parts: VecDeque::new(), sent: VecDeque::new() };
        let ended = tokio::select! {
            biased;
            () = async { drop(status.wait_for(|status| !status.online).await) } => Ok(()),
            ended = sender.send(&mut backoff) => ended,
        };
        match ended {
            Ok(()) => {}
            Err(Setback::Stop(error)) => return error,
            Err(Setback::Retry(trouble))
                if trouble.cause == Cause::StorageFull
                    && !shared.with(|it| it.has_joined()).unwrap_or(true) =>
            {
                return trouble.into_refusal();
            }
            Err(Setback::Retry(trouble)) => shared.health.report_trouble(trouble),
        }
        backoff.pause().await;
        if let Err(error) = shared.with(|engine| engine.resend()) {
            return error;
        }
    }
}

struct Sender<'a, T: Crdt> {
    shared: &'a Shared<T>,
    streams: &'a Streams,
    /// What is left of the entry that is going out. The last part stands for the entry.
    parts: VecDeque<(Bytes, Option<Dispatch>)>,
    sent: VecDeque<Sent<'a>>,
}

struct Sent<'a> {
    acknowledged: BoxFuture<'a, Result<u64, Setback>>,
    len: usize,
    dispatch: Option<Dispatch>,
}

impl<T: Crdt> Sender<'_, T> {
    /// Sends until a publish fails or the client is disconnected.
    async fn send(&mut self, backoff: &mut Backoff) -> Result<(), Setback> {
        while self.streams.server.is_connected() {
            // After a failure one message goes ahead, as each that is refused may leave a hole in the log.
            if (self.sent.is_empty() || (self.has_room() && !backoff.has_failed()))
                && let Some((message, dispatch)) = self.next_message()?
            {
                let (len, has_read) = (message.len(), self.shared.status.borrow().messages_read);
                let acknowledged = Box::pin(self.streams.append(message, has_read, None)).await?;
                self.sent.push_back(Sent { acknowledged, len, dispatch });
                continue;
            }
            let Some(oldest) = self.sent.front_mut() else {
                self.shared.outgoing.notified().await;
                continue;
            };
            let position = tokio::select! {
                biased;
                position = &mut oldest.acknowledged => position?,
                () = self.shared.outgoing.notified() => continue,
            };
            *backoff = Backoff::default();
            self.shared.health.clear_trouble();
            if let Some(dispatch) = self.sent.pop_front().and_then(|sent| sent.dispatch) {
                self.shared.with(|engine| engine.stored(dispatch, position))?;
            }
        }
        Ok(())
    }

    fn has_room(&self) -> bool {
        self.sent.len() < WINDOW_MESSAGES
            && self.sent.iter().map(|sent| sent.len).sum::<usize>() < WINDOW_BYTES
    }

    fn next_message(&mut self) -> Result<Option<(Bytes, Option<Dispatch>)>, Error> {
        if self.parts.is_empty()
            && let Some((dispatch, entry)) = self.shared.with(|engine| engine.dispatch())?
        {
            let limit = self.streams.server.message_limit();
            let start = if entry.len() > limit { self.shared.with(|it| it.received_of(&entry))? } else { 0 };
            self.parts.extend(split_from(entry, limit, start).into_iter().map(|part| (part, None)));
            if let Some((_, last)) = self.parts.back_mut() {
                *last = Some(dispatch);
            }
        }
        Ok(self.parts.pop_front())
    }
}
