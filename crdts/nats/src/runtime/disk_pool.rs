//! The threads on which all documents of the process write their journals. They start when there is work,
//! and end when there has been none for a while.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use std::{io, thread};

/// They mostly wait for the disk, which serves several syncs at once.
const MAX_THREADS: usize = 8;
const IDLE_LIFETIME: Duration = Duration::from_secs(10);

/// It must not panic.
type Job = Box<dyn FnOnce() + Send>;

struct Pool {
    jobs: VecDeque<Job>,
    threads: usize,
    idle: usize,
}

static POOL: Mutex<Pool> = Mutex::new(Pool { jobs: VecDeque::new(), threads: 0, idle: 0 });
static HAS_JOBS: Condvar = Condvar::new();

/// Fails only if there is no thread, and none can be started.
pub(super) fn submit(job: Job) -> io::Result<()> {
    let mut pool = lock();
    if pool.jobs.len() >= pool.idle && pool.threads < MAX_THREADS {
        match thread::Builder::new().name("abelian-journal".into()).spawn(work) {
            Ok(_) => pool.threads += 1,
            Err(error) if pool.threads == 0 => return Err(error),
            Err(_) => {}
        }
    }
    pool.jobs.push_back(job);
    HAS_JOBS.notify_one();
    Ok(())
}

fn work() {
    loop {
        let mut pool = lock();
        pool.idle += 1;
        let waited = HAS_JOBS.wait_timeout_while(pool, IDLE_LIFETIME, |pool| pool.jobs.is_empty());
        let (mut pool, _) = waited.unwrap_or_else(PoisonError::into_inner);
        pool.idle -= 1;
        let Some(job) = pool.jobs.pop_front() else {
            pool.threads -= 1;
            return;
        };
        drop(pool);
        job();
    }
}

fn lock() -> MutexGuard<'static, Pool> {
    POOL.lock().unwrap_or_else(PoisonError::into_inner)
}
