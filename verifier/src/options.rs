//! How a verification is run.

use std::sync::Arc;
use std::time::Duration;

use crate::Solver;
use crate::solver::Spares;

/// Settings for a verification.
#[derive(Clone)]
pub struct Options {
    /// None for the default, with which a whole run has a budget too.
    pub(crate) timeout: Option<Duration>,
    pub(crate) solver: Solver,
    pub(crate) spares: Option<Spares>,
    pub(crate) explains: bool,
    pub(crate) warns: bool,
    pub(crate) progress: Arc<dyn Fn(usize, usize) + Send + Sync>,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            timeout: None,
            solver: Solver::default(),
            spares: None,
            explains: true,
            warns: true,
            progress: Arc::new(|_, _| {}),
        }
    }
}

impl Options {
    /// The processor time that a goal gets unless told otherwise.
    pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(5);

    /// Sets the processor time after which a goal is unknown. Every goal then gets that much. By default,
    /// goals get less once much time has gone on goals that stayed unknown.
    #[must_use]
    pub fn with_timeout(self, timeout: Duration) -> Options {
        Options { timeout: Some(timeout), ..self }
    }

    /// Sets the solver.
    #[must_use]
    pub fn with_solver(self, solver: Solver) -> Options {
        Options { solver, ..self }
    }

    /// Keeps Z3 running from one verification with these options to the next, which saves some
    /// milliseconds each time. Which counterexample a report shows may then depend on the earlier ones.
    #[doc(hidden)]
    #[must_use]
    pub fn with_spare_solvers(self) -> Options {
        Options { spares: Some(Spares::default()), ..self }
    }

    /// Starts Z3 now, which takes as long as loading a spec and deciding its first goals. It is for one verification.
    #[doc(hidden)]
    #[must_use]
    pub fn with_solvers_started(self) -> Options {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Options { spares: Some(Spares::started(cores.min(2))), ..self }
    }

    /// Sets whether a report goes beyond the verdicts and their counterexamples, to executions, fixes,
    /// causal dependencies and unneeded conflicts. It does unless told otherwise.
    #[must_use]
    pub fn with_explanations(self, explains: bool) -> Options {
        Options { explains, ..self }
    }

    /// Sets whether a report looks for slips in the spec, such as a clause that can never fail. It does
    /// unless told otherwise.
    #[must_use]
    pub fn with_warnings(self, warns: bool) -> Options {
        Options { warns, ..self }
    }

    /// Calls `report`, from any thread, with the number of goals decided and the number known so far.
    #[must_use]
    pub fn with_progress(self, report: impl Fn(usize, usize) + Send + Sync + 'static) -> Options {
        Options { progress: Arc::new(report), ..self }
    }
}

impl std::fmt::Debug for Options {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Options")
            .field("timeout", &self.timeout)
            .field("solver", &self.solver)
            .field("explains", &self.explains)
            .field("warns", &self.warns)
            .finish_non_exhaustive()
    }
}
