//! A limit on the time that a whole run wastes on goals that get no answer.
//!
//! A goal that is decided costs nothing here, so a spec whose goals can all be decided is never cut short.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

/// Once this much time has been wasted, a goal gets only that much; in milliseconds.
type Steps = &'static [(u64, u64)];

const FOR_VERDICTS: Steps = &[(8_000, 1_000), (12_000, 250), (16_000, 50), (20_000, 0)];
const FOR_EXTRAS: Steps = &[(0, 1_000), (1_000, 100), (2_000, 0)];
/// After this much text for the solver, an extra goal is given up. Unlike time, that is the same on every run.
const BYTES_FOR_EXTRAS: usize = 250_000;

/// A sum of times, to which several threads add.
#[derive(Debug, Default)]
pub(super) struct TimeTally(AtomicU64);

impl TimeTally {
    pub(super) fn add(&self, time: Duration) {
        self.0.fetch_add(time.as_micros() as u64, Ordering::Relaxed);
    }

    pub(super) fn total(&self) -> Duration {
        Duration::from_micros(self.0.load(Ordering::Relaxed))
    }
}

/// The default has no limit.
#[derive(Debug, Default)]
pub(super) struct Budget {
    steps: Steps,
    bytes_for_each: Option<usize>,
    pub(super) wasted: TimeTally,
}

impl Budget {
    pub(super) fn for_verdicts() -> Budget {
        Budget { steps: FOR_VERDICTS, ..Budget::default() }
    }

    /// For goals on which no verdict depends: those of warnings and explanations.
    pub(super) fn for_extras() -> Budget {
        Budget { steps: FOR_EXTRAS, bytes_for_each: Some(BYTES_FOR_EXTRAS), ..Budget::default() }
    }

    pub(super) fn is_too_much_text(&self, bytes: usize) -> bool {
        self.bytes_for_each.is_some_and(|most| bytes > most)
    }

    /// The time that a goal gets now, if that is limited.
    pub(super) fn allowance(&self) -> Option<Duration> {
        let wasted = self.wasted.total();
        let step = self.steps.iter().rfind(|(from, _)| wasted >= Duration::from_millis(*from));
        step.map(|(_, allowed)| Duration::from_millis(*allowed))
    }
}

#[cfg(test)]
mod tests {
    use super::super::Prover;
    use super::*;
    use crate::goal::{Goal, Outcome};
    use crate::{Options, loader};

    /// What becomes of a trivial goal after so many seconds were wasted, and how many goals are cut short.
    fn after_wasting(seconds: u64, options: &Options) -> (Outcome, usize) {
        let program = loader().load_text("empty.mlw", "constant one : int = 1").unwrap();
        let mut prover = Prover::new(&program, options);
        prover.context.budget.wasted.add(Duration::from_secs(seconds));
        (prover.decide_all([&Goal::new("nothing fails")]).remove(0), prover.cut_short)
    }

    #[test]
    fn an_easy_goal_is_still_decided_until_the_budget_is_spent() {
        assert!(matches!(after_wasting(19, &Options::default()), (Outcome::Proved, 0)));
        let (outcome, cut_short) = after_wasting(20, &Options::default());
        assert!(
            matches!(outcome, Outcome::Unknown(reason) if reason.starts_with("not tried")) && cut_short == 1
        );
    }

    #[test]
    fn a_timeout_lifts_the_budget() {
        let options = Options::default().with_timeout(Options::DEFAULT_TIMEOUT);
        assert!(matches!(after_wasting(1000, &options), (Outcome::Proved, 0)));
    }
}
