//! The pursuit of one goal: rounds of attempts, each round with more work allowed than the last.

use std::collections::VecDeque;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use abelian_spec::Checks;
use num_bigint::BigInt;

use super::attempt::{Attempt, Method, Posed, attempts};
use super::replay::{Rejection, Replayer};
use super::shrink::shrink;
use super::{Context, Example};
use crate::Options;
use crate::cpu_time::Stopwatch;
use crate::encode::Case;
use crate::goal::{Goal, Outcome, Step, Trace};
use crate::lower::Effort;
use crate::smt::TERM_LIMIT;
use crate::solver::{Answer, Engine, Limits, Query, Session};

/// The solver's work for an attempt in the first round: some tens of milliseconds.
const FIRST_WORK: u32 = 150_000;
/// Its work for a [glance](Method::Glance).
const GLANCE_WORK: u32 = 25_000;
/// The most terms for an attempt in the first round; they too take some tens of milliseconds.
const FIRST_SIZE: usize = 17_000;
/// The most terms that a glance may add in lowering. More would use up its work before it began.
const GLANCE_SIZE: usize = 4_000;
/// Lowering may also add this many terms for each that the goal itself took.
const LOWERING_GROWTH: usize = 2;
/// Once this many cases have run out of work, an attempt leaves the others to the next round.
const MOST_UNFINISHED: usize = 2;
/// How many attempts may run out of work before a brief inquiry ends.
const BRIEF_PATIENCE: usize = 2;
const WORK_GROWTH: u32 = 6;
/// The lengths to which the runs of a model are kept, if they can be.
const RUN_BOUNDS: [u32; 5] = [16, 128, 1_024, 8_192, 32_768];

/// Why a goal is still open. A later reason says more than an earlier one.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Obstacle {
    NothingFound,
    TooLarge,
    Solver(String),
    OutOfTime(Duration),
    NotTried,
    CutShort,
    Unconfirmed(String),
    Internal,
}

impl Obstacle {
    fn reason(self) -> String {
        match self {
            Obstacle::NothingFound => {
                "no proof was found, and no small finite counterexample; a lemma may help".into()
            }
            Obstacle::TooLarge => "the goal is too large once its helpers are inlined".into(),
            Obstacle::Solver(reason) => reason,
            Obstacle::OutOfTime(timeout) => {
                format!("no answer within the timeout of {} s", timeout.as_secs_f64())
            }
            Obstacle::NotTried => "not tried, since other goals without an answer had used up the run's \
                                   time; `--timeout` gives every goal its own"
                .into(),
            Obstacle::CutShort => "tried only briefly, since other goals without an answer had used up \
                                   most of the run's time; `--timeout` gives every goal its own"
                .into(),
            Obstacle::Unconfirmed(why) => {
                format!("the solver has a counterexample that could not be replayed: {why}")
            }
            Obstacle::Internal => "an internal error in the verifier; please report it with the spec".into(),
        }
    }
}

/// What is wanted of a goal that does not hold.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Wanted {
    /// One that is replayed and shrunk.
    Counterexample,
    /// One that is replayed if it can be; the solver's word will do.
    Example,
    Nothing,
}

pub(super) struct Inquiry<'g> {
    goal: &'g Goal,
    wanted: Wanted,
    /// The attempts that could still give an answer.
    pending: Vec<Attempt>,
    /// Hashes of the scripts that settled nothing; different attempts often come to the same one.
    fruitless: Vec<u64>,
    /// Later attempts leave these out.
    proved: Vec<Case>,
    round: u32,
    /// Processor time, the solver's included.
    pub(super) spent: Duration,
    /// The length of all its scripts.
    pub(super) bytes: usize,
    obstacle: Obstacle,
    /// Whether the solver has shown that there is a counterexample.
    has_model: bool,
    settled: Option<Outcome>,
}

impl<'g> Inquiry<'g> {
    pub(super) fn for_proof(goal: &'g Goal) -> Inquiry<'g> {
        Inquiry::by(goal, attempts(goal))
    }

    pub(super) fn by(goal: &'g Goal, attempts: Vec<Attempt>) -> Inquiry<'g> {
        Inquiry {
            goal,
            wanted: Wanted::Counterexample,
            pending: attempts,
            fruitless: Vec::new(),
            proved: Vec::new(),
            round: 0,
            spent: Duration::ZERO,
            bytes: 0,
            obstacle: Obstacle::NothingFound,
            has_model: false,
            settled: None,
        }
    }

    pub(super) fn for_example(goal: &'g Goal) -> Inquiry<'g> {
        let mut inquiry = Inquiry { wanted: Wanted::Example, ..Inquiry::for_proof(goal) };
        // An example is likelier than a proof that there is none, so the first searches go first.
        inquiry.pending[..4].sort_by_key(|attempt| attempt.is_proof());
        inquiry
    }

    /// For a goal that most likely fails, and of which only a proof would be news.
    pub(super) fn for_proof_alone(goal: &'g Goal) -> Inquiry<'g> {
        let mut inquiry = Inquiry { wanted: Wanted::Nothing, ..Inquiry::for_example(goal) };
        // A small search is the quickest way to dismiss it. More would only delay the proofs.
        let mut searches = 0;
        inquiry.pending.retain(|attempt| {
            searches += usize::from(!attempt.is_proof());
            searches <= 3 || attempt.is_proof()
        });
        inquiry
    }

    pub(super) fn is_answered(&self) -> bool {
        self.settled.is_some() || (self.wanted != Wanted::Counterexample && self.has_model)
    }

    pub(super) fn is_over(&self) -> bool {
        self.is_answered() || self.pending.is_empty()
    }

    /// Whether the run's budget kept it from having all its time.
    pub(super) fn was_cut_short(&self) -> bool {
        !self.is_answered() && matches!(self.obstacle, Obstacle::NotTried | Obstacle::CutShort)
    }

    pub(super) fn into_outcome(self) -> Outcome {
        self.settled.unwrap_or_else(|| Outcome::Unknown(self.obstacle.reason()))
    }

    pub(super) fn into_example(self) -> Example {
        let (has_model, found_nothing) = (self.has_model, self.obstacle == Obstacle::NothingFound);
        match self.into_outcome() {
            Outcome::Proved => Example::Impossible,
            Outcome::Refuted(trace) => Example::Found(Some(trace)),
            Outcome::Unknown(_) if has_model => Example::Found(None),
            Outcome::Unknown(_) if found_nothing => Example::Unknown("none is small and finite".into()),
            Outcome::Unknown(reason) => Example::Unknown(reason),
        }
    }

    pub(super) fn next_round(&mut self, context: &Context<'_>, session: &mut Session) {
        let timeout = context.options.timeout.unwrap_or(Options::DEFAULT_TIMEOUT);
        let (allowed, shortage) = match context.budget.allowance() {
            None => (timeout, Obstacle::OutOfTime(timeout)),
            Some(Duration::ZERO) if self.round == 0 => (Duration::ZERO, Obstacle::NotTried),
            Some(allowance) => (allowance, Obstacle::CutShort),
        };
        let work = FIRST_WORK.saturating_mul(WORK_GROWTH.saturating_pow(self.round));
        let mut round = VecDeque::from(std::mem::take(&mut self.pending));
        if self.round > 0 {
            // The time may not last for all, and a proof of the whole is the likeliest to gain from more work.
            let is_whole_proof = |attempt: &Attempt| matches!(attempt.method, Method::Prove(_));
            let (proofs, others): (Vec<_>, Vec<_>) = round.into_iter().partition(is_whole_proof);
            round = itertools::interleave(proofs, others).collect();
        }
        // Some of Z3's loops count no work, so no attempt may take the time of all the others.
        let share = timeout / if self.round < 2 { 3 } else { 1 };
        while let Some(attempt) = round.pop_front() {
            if attempt.round > self.round {
                self.pending.push(attempt);
                continue;
            }
            let left = allowed.saturating_sub(self.spent);
            if left.is_zero() || context.budget.is_too_much_text(self.bytes) {
                self.pending.clear();
                break;
            }
            let limits = Limits { work, time: left.min(share), engine: Engine::Incremental };
            let (stopwatch, solver_before) = (Stopwatch::start(), session.spent);
            let make = || self.make(attempt, limits, context, session);
            if catch_unwind(AssertUnwindSafe(make)).is_err() {
                self.meet(Obstacle::Internal);
            }
            self.spent += stopwatch.elapsed() + (session.spent - solver_before);
            // The solver seldom gives up on a goal that is false, so the searches go before further proofs.
            if self.round == 0 && self.pending.last().is_some_and(|last| last.is_proof() && last.round == 0) {
                round.make_contiguous().sort_by_key(|later| later.is_proof());
            }
            let exhausted = self.pending.iter().filter(|attempt| attempt.round <= self.round).count();
            if self.is_answered() || (context.is_brief && exhausted >= BRIEF_PATIENCE) {
                break;
            }
        }
        if self.spent >= allowed {
            self.meet(shortage);
        }
        self.round += 1;
    }

    fn meet(&mut self, obstacle: Obstacle) {
        self.obstacle = obstacle.max(self.obstacle.clone());
    }

    fn make(&mut self, attempt: Attempt, limits: Limits, context: &Context<'_>, session: &mut Session) {
        let is_proof = attempt.is_proof();
        if is_proof && self.has_model {
            return;
        }
        let lemmas =
            if matches!(attempt.method, Method::Prove(Effort::THOROUGH)) { &context.lemmas[..] } else { &[] };
        let size = FIRST_SIZE.saturating_mul(WORK_GROWTH.saturating_pow(self.round) as usize).min(TERM_LIMIT);
        let given = [&context.axioms, lemmas].concat();
        // A goal is as large as it is, but a search can make it larger at will.
        let most = if is_proof { TERM_LIMIT } else { size };
        let Ok(mut encoded) = attempt.encode(context.program, self.goal, &given, limits.time, most) else {
            return self.put_off(attempt, most);
        };
        let size = (size + LOWERING_GROWTH * encoded.terms.count()).min(TERM_LIMIT);
        let mut open = encoded.cases();
        open.retain(|case| !self.proved.contains(case));
        let together = if attempt.goes_case_by_case() { 1 } else { open.len().max(1) };
        // For a large goal, another encoding would cost more than a glance can save.
        let is_glance = matches!(attempt.method, Method::Glance(_)) && encoded.terms.count() < FIRST_SIZE;
        let (mut unfinished, solver_before) = (0, session.spent);
        for cases in open.chunks(together) {
            encoded.terms.allow(if is_glance { GLANCE_SIZE } else { size });
            let Ok(posed) = attempt.pose(&mut encoded, cases) else {
                return self.put_off(attempt, size);
            };
            // Nor is a search cheap where there are products.
            let is_glance = is_glance && posed.script.is_linear;
            let engine = attempt.engine(&posed.script, self.round);
            let hash = hash_of(attempt, &posed, engine);
            if self.round == attempt.round && self.fruitless.contains(&hash) {
                continue;
            }
            self.bytes += posed.script.text.len();
            let limits = Limits {
                time: limits.time.saturating_sub(session.spent - solver_before),
                work: if is_glance { GLANCE_WORK } else { limits.work },
                engine,
            };
            match ask(session, &posed, !is_proof, limits) {
                Answer::Unsat if is_proof => {
                    self.proved.extend(cases);
                    continue;
                }
                // A later attempt gives the same script more work.
                Answer::Exhausted if is_glance => continue,
                Answer::Exhausted => unfinished += 1,
                Answer::Unsat => {}
                Answer::Sat(values) => {
                    // Where nothing is shown, a model that may be wrong can only cost a proof.
                    self.has_model |= posed.is_exact || (!is_proof && self.wanted == Wanted::Nothing);
                    if !is_proof && self.wanted != Wanted::Nothing {
                        let values = with_short_runs(session, &posed, values, limits);
                        self.confirm(attempt, &posed, values, limits, context, session);
                    }
                }
                Answer::GaveUp(reason) => self.meet(Obstacle::Solver(reason)),
            }
            self.fruitless.push(hash);
            if self.is_answered() {
                return;
            }
            if unfinished == MOST_UNFINISHED {
                break;
            }
        }
        if is_proof && open.iter().all(|case| self.proved.contains(case)) {
            self.settled = Some(Outcome::Proved);
        } else if unfinished > 0 {
            self.pending.push(attempt);
        }
    }

    /// For an attempt that took more than `size` terms. A later round allows more, if there is more to allow.
    fn put_off(&mut self, attempt: Attempt, size: usize) {
        match attempt.method {
            Method::Glance(_) => {}
            _ if size < TERM_LIMIT => self.pending.push(attempt),
            Method::Search(..) => {}
            _ => self.meet(Obstacle::TooLarge),
        }
    }

    /// Refutes the goal if the interpreter agrees with a model.
    fn confirm(
        &mut self,
        attempt: Attempt,
        posed: &Posed<'_>,
        values: Vec<(String, BigInt)>,
        limits: Limits,
        context: &Context<'_>,
        session: &mut Session,
    ) {
        let symbol = |name: &str| {
            posed.script.constants.iter().find(|(each, _)| each == name).map(|(_, symbol)| *symbol)
        };
        let model = values.into_iter().filter_map(|(name, value)| Some((symbol(&name)?, value))).collect();
        let scenario = posed.decoder.scenario(context.program, model);
        let whole =
            Replayer { program: context.program, goal: self.goal, axioms: &context.axioms, slice: None };
        let trace = match whole.replay(scenario) {
            Ok(trace) => trace,
            Err(Rejection::Undecided(error)) => return self.meet(Obstacle::Unconfirmed(error.to_string())),
            Err(Rejection::NoFault) => return,
        };
        let trace = if trace.failure.without_result.is_some() {
            if !has_no_result(self.goal, &trace, limits, context, session) {
                return;
            }
            trace
        } else if self.wanted == Wanted::Example {
            trace
        } else {
            let quick = Replayer { slice: self.goal.slice.as_ref().filter(|_| attempt.sliced), ..whole };
            whole.replay(shrink(&quick, trace.scenario.clone())).unwrap_or(trace)
        };
        self.settled = Some(Outcome::Refuted(Box::new(trace)));
    }
}

fn hash_of(attempt: Attempt, posed: &Posed<'_>, engine: Engine) -> u64 {
    let mut hasher = DefaultHasher::new();
    (&posed.script.text, attempt.sliced, attempt.is_proof(), engine == Engine::Matching).hash(&mut hasher);
    hasher.finish()
}

fn ask(session: &mut Session, posed: &Posed<'_>, wants_model: bool, limits: Limits) -> Answer {
    if posed.is_trivial {
        return Answer::Unsat;
    }
    let wanted =
        posed.script.constants.iter().filter(|_| wants_model).map(|(name, _)| name.clone()).collect();
    session.ask(Query { text: posed.script.text.clone(), wanted, limits })
}

/// A solver picks any length for a run or a sequence, and a long one is slow to replay and to shrink.
fn with_short_runs(
    session: &mut Session,
    posed: &Posed<'_>,
    values: Vec<(String, BigInt)>,
    limits: Limits,
) -> Vec<(String, BigInt)> {
    let sizes: Vec<_> = posed.decoder.sizes().collect();
    let named = posed.script.constants.iter().filter(|(_, symbol)| sizes.contains(symbol));
    let names: Vec<_> = named.map(|(name, _)| name).collect();
    let longest = values.iter().filter(|(name, _)| names.contains(&name)).map(|(_, size)| size).max();
    for bound in RUN_BOUNDS.into_iter().take_while(|bound| longest > Some(&BigInt::from(*bound))) {
        let bounds: String = names.iter().map(|name| format!("(assert (<= {name} {bound}))\n")).collect();
        let wanted = posed.script.constants.iter().map(|(name, _)| name.clone()).collect();
        if let Answer::Sat(shorter) =
            session.ask(Query { text: posed.script.text.clone() + &bounds, wanted, limits })
        {
            return shorter;
        }
    }
    values
}

/// The interpreter can only reject one result at a time. That there is none at all, for the inputs
/// that it has replayed, is a proof that the failing step cannot be run.
fn has_no_result(
    goal: &Goal,
    trace: &Trace,
    limits: Limits,
    context: &Context<'_>,
    session: &mut Session,
) -> bool {
    let mut stuck = Goal::new(&goal.name).assuming(&goal.freshness);
    for (index, (step, ty)) in goal.steps[..=trace.failure.step.0].iter().enumerate() {
        let mut step = match step {
            Step::Input { .. } => Step::Constant(trace.values[index].clone()),
            Step::Require(_) => Step::Struct(Vec::new()),
            other => other.clone(),
        };
        if let Step::Eval { checks, .. } | Step::Issue { checks, .. } | Step::Apply { checks, .. } = &mut step
        {
            *checks = Checks::Off;
        }
        stuck.push(step, ty.clone());
    }
    stuck.ask_for_example();
    let script = Attempt::THOROUGH.script(context.program, &stuck, &context.axioms, limits.time);
    script.is_some_and(|text| session.ask(Query { text, wanted: Vec::new(), limits }) == Answer::Unsat)
}
