//! Z3 on a thread of its own, so that a check that ignores its limits cannot hold up the rest.

use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;
use std::time::Duration;

use super::z3::{Interrupter, Z3};
use super::{Answer, Query};
use crate::cpu_time::Stopwatch;
use crate::threads;

/// How long an interrupted check gets to notice, before its thread is left behind.
const GRACE: Duration = Duration::from_millis(200);
/// The shortest wait between two looks at the thread's clock.
const LEAST_WAIT: Duration = Duration::from_millis(10);

pub(super) struct Z3Thread {
    // Dropped first, which ends the thread.
    queries: Sender<Query>,
    answers: Receiver<Result<Answer, String>>,
    interrupter: Interrupter,
    thread: JoinOnDrop,
}

/// A process must not exit while Z3 is still cleaning up.
struct JoinOnDrop(Option<JoinHandle<()>>);

impl Drop for JoinOnDrop {
    fn drop(&mut self) {
        drop(self.0.take().map(JoinHandle::join));
    }
}

impl Z3Thread {
    pub(super) fn start() -> std::io::Result<Z3Thread> {
        let ((queries, inbox), (outbox, answers)) = (channel::<Query>(), channel());
        let interrupter = Interrupter::default();
        let shared = interrupter.clone();
        let thread = threads::deep().spawn(move || {
            let Some(mut z3) = Z3::new(shared) else { return };
            while inbox.recv().is_ok_and(|query| outbox.send(z3.check(&query)).is_ok()) {}
        })?;
        Ok(Z3Thread { queries, answers, interrupter, thread: JoinOnDrop(Some(thread)) })
    }

    /// Gives the thread back if its context is as it would be on any other run. Adds the time that the
    /// query takes to `spent`.
    pub(super) fn ask(mut self, query: Query, spent: &mut Duration) -> (Answer, Option<Z3Thread>) {
        let time = query.limits.time;
        let stopwatch = self.thread.0.as_ref().map_or_else(Stopwatch::start, Stopwatch::start_for);
        // If the thread is gone, the wait below says so.
        drop(self.queries.send(query));
        // A thread computes for no longer than we wait, and on a busy machine for much less.
        let received = loop {
            match self.answers.recv_timeout(time.saturating_sub(stopwatch.elapsed()).max(LEAST_WAIT)) {
                Err(RecvTimeoutError::Timeout) if stopwatch.elapsed() < time => {}
                other => break other,
            }
        };
        *spent += stopwatch.elapsed();
        let answer = match received {
            Ok(Ok(answer)) => return (answer, Some(self)),
            Ok(Err(error)) if error.contains("canceled") || error.contains("resource limit") => {
                Answer::Exhausted
            }
            Ok(Err(error)) => Answer::GaveUp(format!("Z3 failed: {}", error.trim())),
            Err(RecvTimeoutError::Disconnected) => Answer::GaveUp("Z3 could not be started".into()),
            Err(RecvTimeoutError::Timeout) => {
                // An interrupt that comes before the check starts is lost, so it is repeated.
                self.interrupter.interrupt();
                while self.answers.recv_timeout(LEAST_WAIT) == Err(RecvTimeoutError::Timeout) {
                    if stopwatch.elapsed() > time.saturating_add(GRACE) {
                        self.thread.0 = None;
                        break;
                    }
                    self.interrupter.interrupt();
                }
                Answer::Exhausted
            }
        };
        (answer, None)
    }
}
