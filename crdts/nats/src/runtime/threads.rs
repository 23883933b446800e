//! The threads that all documents of the process share. They start when there is work, and end when there
//! has been none for a while. Tokio's own would grow to one for each document that is busy.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use std::{io, thread};

use tokio::sync::oneshot;

use crate::Error;

/// They mostly wait for the disk, which serves several syncs at once.
const MAX_THREADS: usize = 8;
const IDLE_LIFETIME: Duration = Duration::from_secs(10);

/// Writes journals. It is apart from the other, so that no update waits for a snapshot to be encoded.
pub(super) static JOURNALS: Pool = Pool::new("abelian-journal");
static OTHER_WORK: Pool = Pool::new("abelian-work");

/// It must not panic.
type Job = Box<dyn FnOnce() + Send>;

pub(super) struct Pool {
    name: &'static str,
    queue: Mutex<Queue>,
    has_jobs: Condvar,
}

struct Queue {
    jobs: VecDeque<Job>,
    threads: usize,
    idle: usize,
}

/// Runs work that blocks, or takes time in proportion to the state.
pub(crate) async fn off_thread<R: Send + 'static>(
    work: impl FnOnce() -> Result<R, Error> + Send + 'static,
) -> Result<R, Error> {
    let (sender, result) = oneshot::channel();
    // The panic of an application's serde code drops the sender.
    let job = move || drop(catch_unwind(AssertUnwindSafe(|| drop(sender.send(work())))));
    OTHER_WORK.submit(Box::new(job)).map_err(|_| Error::Interrupted)?;
    result.await.unwrap_or(Err(Error::Interrupted))
}

impl Pool {
    const fn new(name: &'static str) -> Self {
        let queue = Mutex::new(Queue { jobs: VecDeque::new(), threads: 0, idle: 0 });
        Self { name, queue, has_jobs: Condvar::new() }
    }

    /// Fails only if there is no thread, and none can be started.
    pub fn submit(&'static self, job: Job) -> io::Result<()> {
        let mut queue = self.lock();
        if queue.jobs.len() >= queue.idle && queue.threads < MAX_THREADS {
            match thread::Builder::new().name(self.name.into()).spawn(|| self.work()) {
                Ok(_) => queue.threads += 1,
                Err(error) if queue.threads == 0 => return Err(error),
                Err(_) => {}
            }
        }
        queue.jobs.push_back(job);
        drop(queue);
        self.has_jobs.notify_one();
        Ok(())
    }

    fn work(&self) {
        loop {
            let mut queue = self.lock();
            queue.idle += 1;
            let waited =
                self.has_jobs.wait_timeout_while(queue, IDLE_LIFETIME, |queue| queue.jobs.is_empty());
            let (mut queue, _) = waited.unwrap_or_else(PoisonError::into_inner);
            queue.idle -= 1;
            let Some(job) = queue.jobs.pop_front() else {
                queue.threads -= 1;
                return;
            };
            drop(queue);
            job();
        }
    }

    fn lock(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[tokio::test]
async fn much_work_takes_few_threads_and_a_panic_takes_none_away() {
    let work = |index: usize| {
        off_thread(move || {
            assert!(index >= MAX_THREADS, "on purpose");
            thread::sleep(Duration::from_millis(1));
            Ok(thread::current().id())
        })
    };
    let results = futures_util::future::join_all((0..100).map(work)).await;
    let threads: std::collections::HashSet<_> = results.iter().flatten().collect();
    assert_eq!(results.iter().flatten().count(), 100 - MAX_THREADS);
    assert!(threads.len() <= MAX_THREADS);
}
