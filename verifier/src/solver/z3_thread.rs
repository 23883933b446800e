//! Z3 on a thread of its own, so that a check that ignores its limits cannot hold up the rest.

use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;
use std::time::Duration;

use super::z3::{Interrupter, Z3};
use super::{Answer, Query};
use crate::threads;

/// How long an interrupted check gets to notice, before its thread is left behind.
const GRACE: Duration = Duration::from_millis(200);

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

    /// Gives the thread back if its context is as it would be on any other run.
    pub(super) fn ask(mut self, query: Query) -> (Answer, Option<Z3Thread>) {
        let time = query.limits.time;
        // If the thread is gone, the wait below says so.
        drop(self.queries.send(query));
        let answer = match self.answers.recv_timeout(time) {
            Ok(Ok(answer)) => return (answer, Some(self)),
            Ok(Err(error)) if error.contains("canceled") || error.contains("resource limit") => {
                Answer::Exhausted
            }
            Ok(Err(error)) => Answer::GaveUp(format!("Z3 failed: {}", error.trim())),
            Err(RecvTimeoutError::Disconnected) => Answer::GaveUp("Z3 could not be started".into()),
            Err(RecvTimeoutError::Timeout) => {
                // An interrupt that comes before the check starts is lost, so it is repeated.
                let stops = |_| {
                    self.interrupter.interrupt();
                    self.answers.recv_timeout(GRACE / 10).is_ok()
                };
                if !(0..10).any(stops) {
                    self.thread.0 = None;
                }
                Answer::Exhausted
            }
        };
        (answer, None)
    }
}
