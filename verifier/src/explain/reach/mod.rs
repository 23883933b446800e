//! Can a conflict really happen? The search for an execution that reaches it from the initial state.
//!
//! The interpreter searches first, with a few values. What it misses, for want of the right arguments
//! or because an operation is a `val`, the solver may find in a few calls. Either way the execution
//! is replayed as the counterexample of a goal, which is what confirms it.

mod likeness;
mod pool;
mod replicas;
mod search;

use abelian_spec::{Interpreter, Tokens, Value};
use itertools::Itertools;

use replicas::Replicas;

use crate::analysis::{Analysis, PairFinding, initial_state};
use crate::goal::{Outcome, Trace};
use crate::obligations::{Obligation, Pair, PairCheck, Plan, Refutation};
use crate::report::counted;
use crate::{CheckKind, Execution, Reach, Reachability, Report};

/// The interpreter's steps for a whole report.
const STEPS: usize = 40_000;
/// The solver's goals for a whole report, and for one conflict.
const PLANS: usize = 200;
const PLANS_PER_CONFLICT: usize = 90;
const PLANS_PER_BATCH: usize = 10;
/// The most calls that the solver puts before the pair.
const LONGEST_PLAN: usize = 3;
/// How many operations are tried for the calls before the pair.
const MOST_OPERATIONS: usize = 16;

/// A refuted check of a pair.
struct Conflict<'a> {
    pair: &'a Pair,
    check: PairCheck,
    obligation: &'a Obligation,
    trace: &'a Trace,
    /// The operations that can lead up to it.
    preparing: Vec<usize>,
}

struct Explorer<'a, 'b> {
    analysis: &'b mut Analysis<'a>,
    tokens: &'b Tokens,
    steps_left: usize,
    plans_left: usize,
}

pub(super) fn add_to(
    report: &mut Report,
    analysis: &mut Analysis<'_>,
    pairs: &[PairFinding],
    tokens: &Tokens,
) {
    let mut explorer = Explorer { analysis, tokens, steps_left: STEPS, plans_left: PLANS };
    let mut skipped = 0;
    for (found, shown) in pairs.iter().zip(&mut report.pairs) {
        for (check, finding) in found.checks() {
            let Some(Refutation { obligation, trace }) = finding.refutation() else { continue };
            let preparing = explorer.analysis.rule.preparing(&found.pair, MOST_OPERATIONS);
            let reach = explorer.reach(&Conflict { pair: &found.pair, check, obligation, trace, preparing });
            let status = reach.as_ref().map_or_else(|status| *status, |_| Reach::Found);
            skipped += usize::from(status == Reach::NotSearched);
            shown.reachability.push(Reachability {
                check: CheckKind::of_pair(check),
                status,
                execution: reach.ok(),
            });
        }
    }
    if skipped > 0 {
        let conflicts = counted(skipped, "conflict");
        report.notes.push(format!("The search for executions had spent its budget before {conflicts}."));
    }
}

impl Explorer<'_, '_> {
    fn reach(&mut self, conflict: &Conflict<'_>) -> Result<Execution, Reach> {
        let application = self.analysis.application;
        let interpreter = Interpreter::in_world(application.program(), &conflict.trace.scenario.world);
        let initial = initial_state(application, interpreter);
        // Validity can depend on open functions, for which the solver may find other values.
        if matches!(initial, Ok(None)) && conflict.trace.scenario.world.functions.is_empty() {
            return Err(Reach::NoInitialState);
        }
        if self.steps_left == 0 {
            return Err(Reach::NotSearched);
        }
        let interpreted = initial.ok().flatten().and_then(|initial| self.interpret(conflict, initial));
        let (plan, mut found) = interpreted.or_else(|| self.solve(conflict)).ok_or(Reach::NotFound)?;
        // It says which fields of a large state to show.
        found.obligation.goal.slice = conflict.obligation.goal.slice.clone();
        Execution::new(application.program(), &found, &plan.issuers()).ok_or(Reach::NotFound)
    }

    fn goal(&self, conflict: &Conflict<'_>, plan: &Plan) -> Obligation {
        self.analysis.rule.execution(conflict.pair, conflict.check, plan, self.tokens)
    }

    fn interpret(&mut self, conflict: &Conflict<'_>, initial: Value) -> Option<(Plan, Refutation)> {
        let mut replicas = Replicas::new(self.analysis, self.tokens, conflict, initial);
        let found = search::shortest(&mut replicas, conflict);
        self.steps_left = self.steps_left.saturating_sub(replicas.steps_taken());
        let (plan, found) = found.map(|found| (found.plan(), found))?;
        let obligation = self.goal(conflict, &plan);
        let trace = self.analysis.prover.replay(&obligation.goal, found.scenario(&obligation, conflict))?;
        Some((plan, Refutation { obligation, trace }))
    }

    /// Tries each sequence of operations, the shortest first, until one is hard.
    fn solve(&mut self, conflict: &Conflict<'_>) -> Option<(Plan, Refutation)> {
        let turns = conflict.preparing.iter().map(|operation| (*operation, 0));
        let sequences = (0..=LONGEST_PLAN)
            .flat_map(|length| std::iter::repeat_n(turns.clone(), length).multi_cartesian_product());
        let plans = sequences.map(|earlier| Plan { earlier, straggler: None });
        for batch in &plans.take(PLANS_PER_CONFLICT.min(self.plans_left)).chunks(PLANS_PER_BATCH) {
            let goals = batch.map(|plan| (self.goal(conflict, &plan), plan)).collect_vec();
            self.plans_left -= goals.len();
            let outcomes =
                self.analysis.prover.decide_all(goals.iter().map(|(obligation, _)| &obligation.goal));
            let is_hard = outcomes.iter().any(|outcome| matches!(outcome, Outcome::Unknown(_)));
            for ((obligation, plan), outcome) in goals.into_iter().zip(outcomes) {
                if let Outcome::Refuted(trace) = outcome {
                    return Some((plan, Refutation { obligation, trace: *trace }));
                }
            }
            if is_hard {
                self.plans_left = self.plans_left.saturating_sub(PLANS_PER_CONFLICT);
                break;
            }
        }
        None
    }
}
