//! A limit on the time that a whole run wastes on goals that get no answer.
//!
//! A goal that is decided costs nothing here, so a spec whose goals can all be decided is never cut short.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

/// Once this much time has been wasted, a goal gets only that much; in milliseconds.
type Steps = &'static [(u64, u64)];

const FOR_VERDICTS: Steps = &[(8_000, 1_000), (12_000, 250), (16_000, 50), (20_000, 0)];
const FOR_EXTRAS: Steps = &[(0, 1_000), (1_000, 100), (2_000, 0)];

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
    pub(super) wasted: TimeTally,
}

impl Budget {
    pub(super) fn for_verdicts() -> Budget {
        Budget { steps: FOR_VERDICTS, ..Budget::default() }
    }

    /// For goals on which no verdict depends: those of warnings and explanations.
    pub(super) fn for_extras() -> Budget {
        Budget { steps: FOR_EXTRAS, ..Budget::default() }
    }

    /// The time that a goal gets now, if that is limited.
    pub(super) fn allowance(&self) -> Option<Duration> {
        let wasted = self.wasted.total();
        let step = self.steps.iter().rfind(|(from, _)| wasted >= Duration::from_millis(*from));
        step.map(|(_, allowed)| Duration::from_millis(*allowed))
    }
}
