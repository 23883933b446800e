//! Writing the journal, and waiting for it. Updates made during one sync share the next.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::PoisonError;
use std::sync::atomic::Ordering;

use abelian_crdts::Crdt;

use super::Shared;
use crate::Error;
use crate::protocol::{Batch, Engine};
use crate::runtime::Directory;
use crate::runtime::threads::JOURNALS;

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

    /// Stops the document, and blocks until the journal is synced and the directory is free.
    pub fn close(&self) {
        self.stop(Error::Closed);
        self.write();
    }

    /// Has a thread of the pool write what is due. A document takes one thread at a time, for one batch.
    pub(super) fn wake_writer(&self) {
        if self.is_being_written.swap(true, Ordering::SeqCst) {
            return;
        }
        let Some(shared) = self.this.upgrade() else { return };
        let submitted = JOURNALS.submit(Box::new(move || {
            if shared.write() {
                shared.is_being_written.store(false, Ordering::SeqCst);
                if shared.lock().engine.has_batch() || shared.check_running().is_err() {
                    shared.wake_writer();
                }
            }
        }));
        if submitted.is_err() {
            self.set_stopped(Error::Interrupted);
            self.durable.send_modify(|durable| durable.ended = true);
        }
    }

    /// Writes one batch, and returns whether more may follow. If not, it frees the directory.
    fn write(&self) -> bool {
        let mut directory = self.directory.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(open) = directory.as_mut() else { return false };
        // Encoding runs the application's `Serialize`.
        match catch_unwind(AssertUnwindSafe(|| self.write_to(open))).unwrap_or(Err(Error::Interrupted)) {
            Ok(true) => return true,
            Ok(false) => {}
            Err(error) => self.stop(error),
        }
        *directory = None;
        self.durable.send_modify(|durable| durable.ended = true);
        false
    }

    fn write_to(&self, directory: &mut Directory) -> Result<bool, Error> {
        let (batch, is_last) = self.next_batch(directory);
        if let Some(batch) = batch {
            let ticket = batch.ticket;
            directory.write(batch)?;
            if let Some(ticket) = ticket {
                // A stopped engine sends nothing more, and need not know.
                let _ = self.with(|engine| engine.durable(ticket));
                self.durable.send_modify(|durable| durable.ticket = ticket);
            }
        }
        Ok(!is_last)
    }

    /// Once the document has stopped, the batch is its last.
    fn next_batch(&self, directory: &Directory) -> (Option<Batch<T>>, bool) {
        let engine = &mut self.lock().engine;
        match self.check_running() {
            Ok(()) if !engine.has_batch() => (None, false),
            Ok(()) => {
                if directory.is_due_for_checkpoint() {
                    engine.request_checkpoint();
                }
                (Some(engine.take_batch()), false)
            }
            Err(Error::Closed) => {
                engine.draw_ticket();
                (Some(engine.take_batch()), true)
            }
            Err(_) => (engine.take_last_batch(), true),
        }
    }
}
