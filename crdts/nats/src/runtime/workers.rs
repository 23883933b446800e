//! Starting and ending the tasks that serve a document.

use std::sync::Arc;

use abelian_crdts::Crdt;
use futures_util::FutureExt;
use tokio::sync::watch;
use tokio::time::timeout;

use super::server::PATIENCE;
use super::{Feed, Shared, Streams, hosted, off_thread, reader, sender, snapshots};
use crate::Error;

/// Dropping this closes the document.
pub(crate) struct Workers<T: Crdt> {
    shared: Arc<Shared<T>>,
    /// Closed once the reader has removed its consumer.
    reading: watch::Receiver<()>,
}

impl<T: Crdt> Workers<T> {
    pub fn start(
        shared: &Arc<Shared<T>>,
        streams: &Arc<Streams>,
        feed: Option<Arc<Feed>>,
        compact_every: Option<u64>,
    ) -> Self {
        let read = match feed {
            Some(feed) => hosted::reader::run(shared.clone(), streams.clone(), feed).boxed(),
            None => reader::run(shared.clone(), streams.clone()).boxed(),
        };
        let (read, consumed) = (until_stopped(shared, read), streams.clone());
        let (is_reading, reading) = watch::channel(());
        tokio::spawn(async move {
            read.await;
            Box::pin(consumed.stop_consuming()).await;
            drop(is_reading);
        });
        tokio::spawn(until_stopped(shared, sender::run(shared.clone(), streams.clone())));
        tokio::spawn(until_stopped(shared, snapshots::run(shared.clone(), streams.clone(), compact_every)));
        Self { shared: shared.clone(), reading }
    }

    /// Closes the document without blocking, and leaves nothing of it on the server but its streams.
    pub async fn shut_down(&self) {
        let shared = self.shared.clone();
        // This fails only if no thread can be started, and then the drop does the work.
        let _ = off_thread(move || {
            shared.close();
            Ok(())
        })
        .await;
        // The reader's runtime may be another one, which no longer runs.
        let _ = timeout(PATIENCE, self.reading.clone().changed()).await;
    }
}

impl<T: Crdt> Drop for Workers<T> {
    fn drop(&mut self) {
        self.shared.close();
    }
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
