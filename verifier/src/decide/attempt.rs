//! One way of putting a goal to the solver.

use std::time::Duration;

use abelian_spec::core::{FunctionId, Program};

use crate::cpu_time::Deadline;
use crate::encode::{Bounds, Case, Decoder, Encoded, Likeness, Runs, Scope, encode};
use crate::goal::Goal;
use crate::lower::{Effort, Focus, Purpose, lower};
use crate::smt::{Script, TERM_LIMIT, Term, Terms, TooLarge, script};
use crate::solver::Engine;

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
    /// A proof that is given little work, and is not tried again. Most true goals need no more.
    Glance(Effort),
    Prove(Effort),
    /// A proof of each case by itself. Those that are proved need no other attempt.
    ProveEach(Effort),
    /// With a focus, it leaves out assumptions, and more of its models fail to replay.
    Search(Bounds, Focus),
}

/// Some cases of a goal as SMT-LIB, which is unsatisfiable if they hold within the attempt's scope.
pub(super) struct Posed<'e> {
    pub(super) script: Script,
    pub(super) decoder: &'e Decoder,
    /// Whether a model of it is a counterexample, even one that cannot be read back.
    pub(super) is_exact: bool,
    /// Whether it simplified to false.
    pub(super) is_trivial: bool,
}

/// Cheap proofs and cheap searches take turns. A large attempt waits until the small ones have had more work.
pub(super) fn attempts(goal: &Goal) -> Vec<Attempt> {
    use Likeness::{Entries, Same};
    use Method::{Glance, Prove, ProveEach};
    const FREE: Likeness = Likeness::None;
    let small = Bounds { entries: 1, runs: Runs::None, universe: None, likeness: FREE };
    let within = |bounds| Method::Search(bounds, Focus::Off);
    let search = |entries, likeness| within(Bounds { entries, likeness, ..small });
    let focused = |entries, likeness| Method::Search(Bounds { entries, likeness, ..small }, Focus::Wide);
    let with_runs = |runs, entries, likeness| within(Bounds { entries, likeness, runs, ..small });
    let finite = |entries, size| within(Bounds { entries, universe: Some(size), ..small });
    let methods = [
        (0, Glance(Effort::BARE)),
        (0, search(1, Same)),
        (0, ProveEach(Effort::STRICT)),
        (0, Glance(Effort::FOCUSED)),
        (0, focused(2, Same)),
        (0, ProveEach(Effort::by_instances(1))),
        (0, focused(3, Entries)),
        (0, with_runs(Runs::Free, 1, Same)),
        (0, Prove(Effort::BARE)),
        (0, search(2, Same)),
        (0, ProveEach(Effort::FOCUSED)),
        (0, Prove(Effort::PLAIN)),
        (0, Prove(Effort::QUICK)),
        (0, Prove(Effort::THOROUGH)),
        (0, search(1, FREE)),
        (0, search(3, Entries)),
        (0, search(2, FREE)),
        (0, with_runs(Runs::Free, 2, Same)),
        (1, ProveEach(Effort::by_instances(2))),
        (1, focused(5, Entries)),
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
        let waits = goal.slice.is_some() && !matches!(method, Prove(Effort::BARE));
        Attempt { method, sliced: false, round: round.max(waits.into()) }
    });
    sliced.chain(whole).collect()
}

impl Attempt {
    /// The strongest attempt at a proof.
    pub(super) const THOROUGH: Attempt =
        Attempt { method: Method::Prove(Effort::THOROUGH), sliced: false, round: 0 };

    pub(super) fn is_proof(&self) -> bool {
        !matches!(self.method, Method::Search(..))
    }

    /// The way to set Z3 up for a script. Every other round preprocesses, which gets a different answer
    /// more often than more work does.
    pub(super) fn engine(&self, script: &Script, round: u32) -> Engine {
        let is_simple = script.is_linear && !script.has_quantifier;
        match self.method {
            Method::Search(_, Focus::Wide) if is_simple => Engine::Simplex,
            Method::ProveEach(Effort { generations: Some(_), .. }) if script.has_quantifier => {
                Engine::Matching
            }
            _ if round % 2 == 1 => Engine::Preprocessing,
            Method::Search(..) if is_simple => Engine::Simplex,
            _ => Engine::Incremental,
        }
    }

    pub(super) fn goes_case_by_case(&self) -> bool {
        matches!(self.method, Method::ProveEach(_) | Method::Search(_, Focus::Wide))
    }

    /// `size` is the most terms that it may take.
    pub(super) fn encode(
        self,
        program: &Program,
        goal: &Goal,
        given: &[FunctionId],
        time: Duration,
        size: usize,
    ) -> Result<Encoded, TooLarge> {
        let scope = if let Method::Search(bounds, _) = self.method {
            Scope::Explicit(bounds)
        } else {
            Scope::General
        };
        let slice = goal.slice.as_ref().filter(|_| self.sliced);
        let mut terms = Terms::new(Some(Deadline::after(time)));
        terms.allow(size);
        encode(program, goal, given, scope, slice, terms)
    }

    pub(super) fn pose<'e>(self, encoded: &'e mut Encoded, cases: &[Case]) -> Result<Posed<'e>, TooLarge> {
        let (formula, segments) = (encoded.failure_of(cases), encoded.decoder.segments());
        let purpose = match self.method {
            Method::Glance(effort) | Method::Prove(effort) | Method::ProveEach(effort) => {
                Purpose::Proof(effort)
            }
            Method::Search(_, focus) => Purpose::Search(&segments, focus),
        };
        let lowered = lower(&mut encoded.terms, formula, purpose)?;
        Ok(Posed {
            script: script(&encoded.terms, &lowered.assertions)?,
            decoder: &encoded.decoder,
            is_exact: lowered.is_exact && !self.sliced,
            is_trivial: lowered.assertions == [Term::FALSE],
        })
    }

    /// The whole goal as one script; none if it is too large.
    pub(super) fn script(
        self,
        program: &Program,
        goal: &Goal,
        given: &[FunctionId],
        time: Duration,
    ) -> Option<String> {
        let mut encoded = self.encode(program, goal, given, time, TERM_LIMIT).ok()?;
        let cases = encoded.cases();
        self.pose(&mut encoded, &cases).ok().map(|posed| posed.script.text)
    }
}

/// The strongest statement of a goal that a proof is tried on; none if it is too large.
pub(crate) fn proof_script(
    program: &Program,
    goal: &Goal,
    given: &[FunctionId],
    sliced: bool,
) -> Option<String> {
    Attempt { sliced, ..Attempt::THOROUGH }.script(program, goal, given, Duration::MAX)
}
