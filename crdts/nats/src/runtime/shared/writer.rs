//! The thread that writes the journal, and waiting for it. Updates made during one sync share the next.

use std::sync::{Arc, PoisonError};

use abelian_crdts::Crdt;

use super::{Inner, Shared};
use crate::Error;
use crate::protocol::{Batch, Engine};
use crate::runtime::Directory;

/// How far the journal is synced.
#[derive(Default)]
pub(super) struct Durable {
    ticket: u64,
    /// No later ticket will become durable.
    ended: bool,
}

impl<T: Crdt> Shared<T> {
    pub async fn await_durable(&self, ticket: u64) -> Result<(), Error> {
        let mut durable = self.durable.subscribe();
        let ended = durable.wait_for(|durable| durable.ticket >= ticket || durable.ended).await;
        if ended.is_ok_and(|durable| durable.ticket >= ticket) { Ok(()) } else { self.check_running() }
    }

    /// Syncs to disk all that the replica has read and made.
    pub async fn flush(&self) -> Result<(), Error> {
        self.await_durable(self.with(Engine::draw_ticket)?).await
    }
}

/// However the writer ends, the document stops with it.
pub(crate) struct Writer<T: Crdt> {
    pub directory: Directory,
    pub shared: Arc<Shared<T>>,
}

impl<T: Crdt> Writer<T> {
    pub fn run(mut self) {
        while let (Some(batch), is_last) = self.next_batch() {
            let ticket = batch.ticket;
            if let Err(error) = self.directory.write(batch) {
                return self.shared.stop(error);
            }
            if let Some(ticket) = ticket {
                // A stopped engine sends nothing more, and need not know.
                let _ = self.shared.with(|engine| engine.durable(ticket));
                self.shared.durable.send_modify(|durable| durable.ticket = ticket);
            }
            if is_last {
                return;
            }
        }
    }

    /// Blocks until there is something to write. Once the document has stopped, the batch is its last.
    fn next_batch(&self) -> (Option<Batch<T>>, bool) {
        let shared = &self.shared;
        let idle = |inner: &mut Inner<T>| !inner.engine.has_batch() && shared.check_running().is_ok();
        let mut inner =
            shared.disk_work.wait_while(shared.lock(), idle).unwrap_or_else(PoisonError::into_inner);
        match shared.check_running() {
            Ok(()) => {
                if self.directory.is_due_for_checkpoint() {
                    inner.engine.request_checkpoint();
                }
                (Some(inner.engine.take_batch()), false)
            }
            Err(Error::Closed) => {
                inner.engine.draw_ticket();
                (Some(inner.engine.take_batch()), true)
            }
            Err(_) => (inner.engine.take_last_batch(), true),
        }
    }
}

impl<T: Crdt> Drop for Writer<T> {
    fn drop(&mut self) {
        self.shared.stop(Error::Interrupted);
        self.shared.durable.send_modify(|durable| durable.ended = true);
    }
}
