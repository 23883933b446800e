//! One way of putting a goal to the solver.

use std::time::Duration;

use abelian_spec::core::{FunctionId, Program};

use crate::cpu_time::Deadline;
use crate::encode::{Bounds, Decoder, Likeness, Runs, Scope, encode};
use crate::goal::Goal;
use crate::lower::{Effort, Purpose, lower};
use crate::smt::{Script, Term, TooLarge, script};

#[derive(Clone, Copy, Debug)]
pub(super) struct Attempt {
    pub(super) method: Method,
    /// Whether to use the goal's slice.
    pub(super) sliced: bool,
    /// The round in which it is first made.
    pub(super) round: u32,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Method {
    Prove(Effort),
    Search(Bounds),
}

/// A goal as SMT-LIB, which is unsatisfiable if the goal holds within the attempt's scope.
pub(super) struct Posed {
    pub(super) script: Script,
    pub(super) decoder: Decoder,
    /// Whether a model of it is a counterexample, even one that cannot be read back.
    pub(super) is_exact: bool,
    /// Whether it simplified to false.
    pub(super) is_trivial: bool,
}

/// A large attempt waits until the small ones have had more work.
pub(super) fn attempts(goal: &Goal) -> Vec<Attempt> {
    use Likeness::{Entries, Same};
    const FREE: Likeness = Likeness::None;
    let small = Bounds { entries: 1, runs: Runs::None, universe: None, likeness: FREE };
    let search = |entries, likeness| Method::Search(Bounds { entries, likeness, ..small });
    let with_runs = |runs, entries, likeness| Method::Search(Bounds { entries, likeness, runs, ..small });
    let finite = |entries, size| Method::Search(Bounds { entries, universe: Some(size), ..small });
    let methods = [
        (0, Method::Prove(Effort::Bare)),
        (0, search(1, Same)),
        (0, Method::Prove(Effort::Focused)),
        (0, search(2, Same)),
        (0, Method::Prove(Effort::Plain)),
        (0, Method::Prove(Effort::Quick)),
        (0, with_runs(Runs::Free, 1, Same)),
        (0, Method::Prove(Effort::Thorough)),
        (0, search(1, FREE)),
        (0, search(3, Entries)),
        (0, search(2, FREE)),
        (0, with_runs(Runs::Free, 2, Same)),
        (1, with_runs(Runs::Aligned, 1, Same)),
        (1, finite(2, 1)),
        (1, finite(2, 2)),
        (1, search(3, FREE)),
        (1, search(5, Entries)),
        (1, with_runs(Runs::Free, 2, FREE)),
        (2, finite(4, 3)),
        (2, search(5, FREE)),
        (2, with_runs(Runs::Free, 3, FREE)),
        (3, search(9, FREE)),
    ];
    let sliced = methods.into_iter().filter(|(round, _)| goal.slice.is_some() && *round == 0);
    let sliced = sliced.map(|(round, method)| Attempt { method, sliced: true, round });
    let whole = methods.map(|(round, method)| {
        let waits = goal.slice.is_some() && !matches!(method, Method::Prove(Effort::Bare));
        Attempt { method, sliced: false, round: round.max(waits.into()) }
    });
    sliced.chain(whole).collect()
}

impl Attempt {
    /// The strongest attempt at a proof.
    pub(super) const THOROUGH: Attempt =
        Attempt { method: Method::Prove(Effort::Thorough), sliced: false, round: 0 };

    pub(super) fn is_proof(&self) -> bool {
        matches!(self.method, Method::Prove(_))
    }

    pub(super) fn pose(
        self,
        program: &Program,
        goal: &Goal,
        given: &[FunctionId],
        time: Duration,
    ) -> Result<Posed, TooLarge> {
        let scope =
            if let Method::Search(bounds) = self.method { Scope::Explicit(bounds) } else { Scope::General };
        let mut encoded = encode(
            program,
            goal,
            given,
            scope,
            goal.slice.as_ref().filter(|_| self.sliced),
            Some(Deadline::after(time)),
        )?;
        let segments = encoded.decoder.segments();
        let purpose = if let Method::Prove(effort) = self.method {
            Purpose::Proof(effort)
        } else {
            Purpose::Search(&segments)
        };
        let lowered = lower(&mut encoded.terms, encoded.formula, purpose)?;
        Ok(Posed {
            script: script(&encoded.terms, &lowered.assertions)?,
            decoder: encoded.decoder,
            is_exact: lowered.is_exact && !self.sliced,
            is_trivial: lowered.assertions == [Term::FALSE],
        })
    }
}

/// The strongest statement of a goal that a proof is tried on; none if it is too large.
pub(crate) fn proof_script(
    program: &Program,
    goal: &Goal,
    given: &[FunctionId],
    sliced: bool,
) -> Option<String> {
    let attempt = Attempt { sliced, ..Attempt::THOROUGH };
    attempt.pose(program, goal, given, Duration::MAX).ok().map(|posed| posed.script.text)
}
