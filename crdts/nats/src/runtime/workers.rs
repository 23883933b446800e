//! Starting and ending the thread and the tasks that serve a document.

use std::sync::{Arc, Mutex, PoisonError};
use std::thread;

use abelian_crdts::Crdt;
use tokio::sync::watch;
use tokio::time::timeout;

use super::server::PATIENCE;
use super::shared::Writer;
use super::{Directory, Shared, Streams, reader, sender, snapshots};
use crate::Error;

/// Dropping this closes the document.
pub(crate) struct Workers<T: Crdt> {
    shared: Arc<Shared<T>>,
    disk: Mutex<Option<thread::JoinHandle<()>>>,
    /// Closed once the reader has removed its consumer.
    reading: watch::Receiver<()>,
}

impl<T: Crdt> Workers<T> {
    pub fn start(
        shared: &Arc<Shared<T>>,
        streams: &Arc<Streams>,
        directory: Directory,
        compact_every: Option<u64>,
    ) -> std::io::Result<Self> {
        let writer = Writer { directory, shared: shared.clone() };
        let disk = thread::Builder::new().name("abelian-journal".into()).spawn(|| writer.run())?;
        let (is_reading, reading) = watch::channel(());
        let (read, consumed) =
            (until_stopped(shared, reader::run(shared.clone(), streams.clone())), streams.clone());
        tokio::spawn(async move {
            read.await;
            consumed.stop_consuming().await;
            drop(is_reading);
        });
        tokio::spawn(until_stopped(shared, sender::run(shared.clone(), streams.clone())));
        tokio::spawn(until_stopped(shared, snapshots::run(shared.clone(), streams.clone(), compact_every)));
        Ok(Self { shared: shared.clone(), disk: Mutex::new(Some(disk)), reading })
    }

    /// Closes the document without blocking, and leaves nothing of it on the server but its streams.
    pub async fn shut_down(self: &Arc<Self>) {
        let workers = self.clone();
        // This fails only if the runtime is shutting down, and then the drop does the work.
        let _ = off_thread(move || {
            workers.close();
            Ok(())
        })
        .await;
        // The reader's runtime may be another one, which no longer runs.
        let _ = timeout(PATIENCE, self.reading.clone().changed()).await;
    }

    /// Blocks until the journal is synced and the directory is free.
    fn close(&self) {
        self.shared.stop(Error::Closed);
        let mut disk = self.disk.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(disk) = disk.take() {
            // If it panicked, callers have been told by `Error::Interrupted`.
            let _ = disk.join();
        }
    }
}

impl<T: Crdt> Drop for Workers<T> {
    fn drop(&mut self) {
        self.close();
    }
}

/// Runs work that blocks, or takes time in proportion to the state.
pub(crate) async fn off_thread<R: Send + 'static>(
    work: impl FnOnce() -> Result<R, Error> + Send + 'static,
) -> Result<R, Error> {
    tokio::task::spawn_blocking(work).await.unwrap_or(Err(Error::Interrupted))
}

/// Runs `task` until the document stops. However the task ends, the document stops with it.
fn until_stopped<T: Crdt, F: Future<Output = Error>>(
    shared: &Arc<Shared<T>>,
    task: F,
) -> impl Future<Output = ()> + use<T, F> {
    let guard = StopWhenDropped(shared.clone());
    // Boxed, or the future below would reserve room for it twice.
    let task = Box::pin(task);
    async move {
        let mut stopped = guard.0.stopped.subscribe();
        tokio::select! {
            biased;
            () = async { drop(stopped.wait_for(Option::is_some).await) } => {}
            error = task => guard.0.stop(error),
        }
        drop(guard);
    }
}

struct StopWhenDropped<T: Crdt>(Arc<Shared<T>>);

impl<T: Crdt> Drop for StopWhenDropped<T> {
    fn drop(&mut self) {
        self.0.stop(Error::Interrupted);
    }
}
