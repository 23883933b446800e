//! Which histories are tried, and what becomes of one that fails.

mod exhaustive;
mod plan;
mod random;
mod shrink;
mod steer;
mod tokens;

use std::env::VarError;
use std::hash::{BuildHasher, RandomState};
use std::io::Write;
use std::ops::RangeInclusive;

use crate::execution::{Against, Execution, Stop, narrate};
use crate::failure::Fault;
use crate::history::{History, MAX_REPLICAS};
use crate::subject::Subject;
use crate::{Coverage, Error, Failure};
use shrink::Effort;

/// The environment variable that overrides the seed.
pub(crate) const SEED_VARIABLE: &str = "ABELIAN_SEED";

const MAX_STEPS: usize = 200;

/// Which histories a check tries.
///
/// ```
/// use abelian_conformance::Search;
///
/// let quick = Search::random().histories(50).seed(7);
/// let thorough = Search::exhaustive().replicas(3).steps(4);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Search {
    is_exhaustive: bool,
    histories: u64,
    seed: Option<u64>,
    replicas: usize,
    steps: usize,
    distinct_values: usize,
    against: Against,
}

impl Search {
    /// Random histories: by default 200, each of 2 to 5 replicas and up to 30 moves, after which all
    /// replicas catch up. A move is one step, or one replica receiving all that another has.
    ///
    /// If those leave a guard that seldom was the only one to fail, further histories are steered toward it.
    pub fn random() -> Search {
        Search {
            is_exhaustive: false,
            histories: 200,
            seed: None,
            replicas: MAX_REPLICAS,
            steps: 30,
            distinct_values: usize::MAX,
            against: Against::SpecAndPeers,
        }
    }

    /// Every history up to a bound: by default 2 replicas, 3 steps, and 2 values for each parameter
    /// and for the clock. Of histories that differ only in the order of unrelated steps, one is run.
    /// Each further step multiplies the time by about ten.
    pub fn exhaustive() -> Search {
        Search { is_exhaustive: true, replicas: 2, steps: 3, distinct_values: 2, ..Search::random() }
    }

    /// How many histories a random search tries.
    pub fn histories(self, histories: u64) -> Search {
        Search { histories, ..self }
    }

    /// Makes a random search repeatable; without a seed, each run draws its own. The environment
    /// variable `ABELIAN_SEED` overrides both.
    pub fn seed(self, seed: u64) -> Search {
        Search { seed: Some(seed), ..self }
    }

    /// The most replicas in a history, from 2 to 5.
    pub fn replicas(self, replicas: usize) -> Search {
        Search { replicas, ..self }
    }

    /// The most moves in a random history, or steps in an exhaustive one, from 1 to 200.
    pub fn steps(self, steps: usize) -> Search {
        Search { steps, ..self }
    }

    /// How many of a parameter's [values](crate::Adapter::values) are used, from the simplest.
    pub fn distinct_values(self, distinct_values: usize) -> Search {
        Search { distinct_values, ..self }
    }

    /// Compares reads only between replicas, and not with the spec's. It asks whether a type converges
    /// at all, where its semantics may differ from the spec that supplies the operations.
    pub fn convergence_only(self) -> Search {
        Search { against: Against::PeersOnly, ..self }
    }

    pub(crate) fn run(self, subject: &Subject) -> Result<Coverage, Error> {
        within("replicas", self.replicas, 2..=MAX_REPLICAS)?;
        within("steps", self.steps, 1..=MAX_STEPS)?;
        within("distinct_values", self.distinct_values, 1..=usize::MAX)?;
        within("histories", usize::try_from(self.histories).unwrap_or(usize::MAX), 1..=usize::MAX)?;
        tokens::check(subject)?;
        let coverage = if self.is_exhaustive {
            exhaustive::search(subject, self)?
        } else {
            let seed = self.first_seed()?;
            steer::search(subject, self, seed, random::search(subject, self, seed)?)?
        };
        subject.check_exercised(&coverage)?;
        // The test harness would swallow `eprintln!` in a test that passes, which is just where it is needed.
        for warning in coverage.warnings().iter().filter(|_| subject.hooks.expects_sound_spec()) {
            let _ = writeln!(std::io::stderr(), "warning: {}: {warning}", subject.spec.name());
        }
        Ok(coverage)
    }

    fn first_seed(self) -> Result<u64, Error> {
        let text = match std::env::var(SEED_VARIABLE) {
            Ok(text) if !text.trim().is_empty() => text,
            Err(VarError::NotUnicode(text)) => text.to_string_lossy().into_owned(),
            _ => return Ok(self.seed.unwrap_or_else(|| RandomState::new().hash_one(()))),
        };
        let not_a_seed = |_| {
            Error::Setting(format!("{SEED_VARIABLE} is `{text}`; it must be a number that a failure printed"))
        };
        text.trim().parse().map_err(not_a_seed)
    }

    /// Shrinks a failing history, and puts it into words.
    fn report(self, subject: &Subject, found: Found, effort: Effort, seed: Option<u64>) -> Error {
        let Found { history, fault } = shrink::shrink(subject, self.against, effort, found);
        let mut execution = Execution::new(subject, self.against, history.replicas);
        let steps = narrate(&mut execution, &history.steps);
        let spec = subject.spec.name().to_owned();
        Error::Failed(Box::new(Failure { spec, fault, steps, seed, coverage: execution.coverage }))
    }
}

impl Default for Search {
    /// [`Search::random`].
    fn default() -> Search {
        Search::random()
    }
}

/// A history whose last step fails.
struct Found {
    history: History,
    fault: Fault,
}

impl Found {
    /// The failure, if the execution ended in one.
    fn from_outcome(execution: &Execution, outcome: Result<(), Stop>) -> Result<Option<Found>, Error> {
        match outcome {
            Ok(()) => Ok(None),
            Err(Stop::Fault(fault)) => Ok(Some(Found { history: execution.history.clone(), fault })),
            Err(Stop::Error(error)) => Err(error),
        }
    }
}

fn within(setting: &str, value: usize, range: RangeInclusive<usize>) -> Result<(), Error> {
    let bound = match range.into_inner() {
        (least, _) if value < least => format!("at least {least}"),
        (_, most) if value > most => format!("at most {most}"),
        _ => return Ok(()),
    };
    Err(Error::Setting(format!("`Search::{setting}` is {value}; it must be {bound}")))
}
