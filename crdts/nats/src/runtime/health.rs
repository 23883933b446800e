//! How the server has been answering, and the reporting of problems.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use super::setback::Trouble;
use crate::Problem;

pub(crate) type OnProblem = Arc<dyn Fn(&Problem) + Send + Sync>;

pub(crate) struct Health {
    on_problem: OnProblem,
    trouble: Mutex<Option<Trouble>>,
    activity: AtomicU64,
}

impl Health {
    pub(super) fn new(on_problem: OnProblem) -> Self {
        Self { on_problem, trouble: Mutex::default(), activity: AtomicU64::new(0) }
    }

    pub fn report(&self, problem: &Problem) {
        (self.on_problem)(problem);
    }

    /// What went wrong with the server since it last answered.
    pub fn trouble(&self) -> Option<Trouble> {
        self.trouble.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Reports trouble with the server, unless it is the same as last time.
    pub(super) fn report_trouble(&self, trouble: Trouble) {
        if self.replace_trouble(Some(trouble.clone())).is_none_or(|last| last.problem != trouble.problem) {
            self.report(&trouble.problem);
        }
    }

    pub(super) fn clear_trouble(&self) {
        self.replace_trouble(None);
    }

    pub(super) fn replace_trouble(&self, trouble: Option<Trouble>) -> Option<Trouble> {
        std::mem::replace(&mut self.trouble.lock().unwrap_or_else(PoisonError::into_inner), trouble)
    }

    /// Counts what has come from the server, so that a long catch-up is not taken for silence.
    pub fn activity(&self) -> u64 {
        self.activity.load(Ordering::Relaxed)
    }

    pub(super) fn note_activity(&self) {
        self.activity.fetch_add(1, Ordering::Relaxed);
    }
}
