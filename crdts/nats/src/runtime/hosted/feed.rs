//! The one consumer of a host, and the handing of its messages to the documents that are open.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::sync::{mpsc, watch};

use crate::runtime::health::{Health, OnProblem};
use crate::runtime::server::{Pulled, Stored};
use crate::runtime::setback::{Backoff, Trouble, failed};
use crate::runtime::{Setback, Streams};

/// After so many empty pulls the leader is asked, as the consumer may sit on a follower that is cut off.
const IDLE_PULLS: u32 = 3;

/// Its task ends when this is dropped.
pub(crate) struct Feed {
    inboxes: Arc<Inboxes>,
    pub(super) link: watch::Receiver<Link>,
}

#[derive(Clone, PartialEq)]
pub(super) enum Link {
    Up,
    Down(Option<Trouble>),
}

/// A message of one document. Between two with the same `stretch`, the feed has missed none.
pub(super) struct Delivery {
    pub message: Stored,
    pub stretch: u64,
}

/// By the subject of the document's log.
#[derive(Default)]
struct Inboxes(Mutex<HashMap<String, mpsc::UnboundedSender<Delivery>>>);

pub(super) struct Inbox {
    pub deliveries: mpsc::UnboundedReceiver<Delivery>,
    inboxes: Arc<Inboxes>,
    subject: String,
}

impl Inboxes {
    fn lock(&self) -> MutexGuard<'_, HashMap<String, mpsc::UnboundedSender<Delivery>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Feed {
    /// `owner` names the host's consumer, and is the same after a restart.
    pub fn start(streams: Streams, owner: u64, on_problem: OnProblem) -> Self {
        let (inboxes, (sender, link)) = (Arc::<Inboxes>::default(), watch::channel(Link::Down(None)));
        let (delivered_to, health) = (inboxes.clone(), Health::new(on_problem));
        tokio::spawn(async move {
            let (streams, link, inboxes) = (&streams, &sender, &*delivered_to);
            let follower = Follower { streams, link, inboxes, owner, health, position: None, stretch: 0 };
            tokio::select! {
                () = follower.run() => {}
                () = sender.closed() => {}
            }
            streams.stop_consuming().await;
        });
        Self { inboxes, link }
    }

    pub(super) fn subscribe(&self, subject: String) -> Inbox {
        let (sender, deliveries) = mpsc::unbounded_channel();
        self.inboxes.lock().insert(subject.clone(), sender);
        Inbox { deliveries, inboxes: self.inboxes.clone(), subject }
    }
}

impl Drop for Inbox {
    fn drop(&mut self) {
        self.deliveries.close();
        // The document may have been opened again already.
        let mut inboxes = self.inboxes.lock();
        if inboxes.get(&self.subject).is_some_and(mpsc::UnboundedSender::is_closed) {
            inboxes.remove(&self.subject);
        }
    }
}

struct Follower<'a> {
    streams: &'a Streams,
    link: &'a watch::Sender<Link>,
    inboxes: &'a Inboxes,
    owner: u64,
    health: Health,
    /// How far the stream has been handed on. It starts at the end, as each document catches up by itself.
    position: Option<u64>,
    stretch: u64,
}

impl Follower<'_> {
    async fn run(mut self) {
        let (streams, mut backoff) = (self.streams, Backoff::default());
        loop {
            let ended = streams.server.while_connected(self.follow(&mut backoff)).await;
            let trouble =
                match ended.unwrap_or_else(|| Err(failed("reading the log")("the connection was lost"))) {
                    Ok(()) => continue,
                    Err(Setback::Retry(trouble)) => trouble,
                    Err(Setback::Stop(_)) => return,
                };
            self.set_link(Link::Down(Some(trouble.clone())));
            self.health.report_trouble(trouble);
            backoff.pause().await;
        }
    }

    /// Reads through one consumer, and returns when another is needed.
    async fn follow(&mut self, backoff: &mut Backoff) -> Result<(), Setback> {
        let streams = self.streams;
        let mut end = streams.log_end().await?;
        if self.position.is_none() {
            streams.warnings().await?.iter().for_each(|warning| self.health.report(warning));
        }
        let position = *self.position.get_or_insert(end);
        // The stream may have been replaced meanwhile, which each document must check for itself.
        self.stretch += 1;
        if end < position {
            let reason = format!("it ends at message {end}, and this host has read {position}");
            return Err(failed("the log is behind, or was deleted")(reason));
        }
        // The leader has no message between the position and this, as when the last ones were deleted.
        let mut empty_until = 0;
        if position < end {
            match streams.log_message_after(position).await? {
                Some(message) => _ = self.hand_on(vec![message]).await?,
                None => empty_until = end,
            }
        }
        let consumer = streams.consume(self.owner, self.position() + 1).await?;
        let mut idle_pulls = 0;
        loop {
            self.go_up_if(self.position().max(empty_until) >= end, backoff);
            let mut pull = consumer.pull(true).await?;
            let ending = loop {
                match pull.next().await? {
                    Ok(messages) => {
                        let (messages, is_complete) = self.fill_gaps(messages).await?;
                        if !self.hand_on(messages).await? || !is_complete {
                            break Pulled::Gap;
                        }
                    }
                    Err(ending) => break ending,
                }
                self.go_up_if(self.position().max(empty_until) >= end, backoff);
            };
            idle_pulls = match ending {
                Pulled::Messages => 0,
                Pulled::Nothing if self.position().max(empty_until) >= end => (idle_pulls + 1) % IDLE_PULLS,
                Pulled::Nothing | Pulled::Gap => return Ok(()),
            };
            if idle_pulls == IDLE_PULLS - 1 {
                end = streams.log_end().await?;
            }
        }
    }

    fn position(&self) -> u64 {
        self.position.unwrap_or_default()
    }

    fn go_up_if(&self, has_caught_up: bool, backoff: &mut Backoff) {
        if has_caught_up && self.set_link(Link::Up) {
            self.health.clear_trouble();
            *backoff = Backoff::default();
        }
    }

    /// Every document wakes at a change, so only a real one is sent.
    fn set_link(&self, new: Link) -> bool {
        self.link.send_if_modified(|link| std::mem::replace(link, new.clone()) != new)
    }

    /// Adds what the consumer has jumped over and the leader has. A delivery may be lost on its way, and
    /// an old server moves consumers on when it trims another document. Also returns whether it got through.
    async fn fill_gaps(&self, delivered: Vec<Stored>) -> Result<(Vec<Stored>, bool), Setback> {
        let (mut messages, mut position) = (Vec::new(), self.position());
        for message in delivered {
            while position + 1 < message.position {
                // If this one is gone too, the leader may be behind. The next consumer starts from here.
                let Some(found) = self.streams.log_message_after(position).await? else {
                    return Ok((messages, false));
                };
                position = found.position;
                messages.push(found);
            }
            if message.position > position {
                position = message.position;
                messages.push(message);
            }
        }
        Ok((messages, true))
    }

    /// Returns false if the server has taken one of the messages back.
    async fn hand_on(&mut self, mut messages: Vec<Stored>) -> Result<bool, Setback> {
        let lasting = self.streams.count_lasting(&messages).await?;
        let is_complete = lasting == messages.len();
        messages.truncate(lasting);
        let inboxes = self.inboxes.lock();
        for message in messages {
            // What was trimmed in between had a later message of its document behind it, which will come.
            self.stretch += u64::from(message.position != self.position() + 1);
            self.position = Some(message.position);
            if let Some(inbox) = inboxes.get(message.subject.as_str()) {
                drop(inbox.send(Delivery { message, stretch: self.stretch }));
            }
        }
        Ok(is_complete)
    }
}
