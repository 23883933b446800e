//! Can a conflict really happen? The search for an execution that reaches it from the initial state.
//!
//! The interpreter searches first, with a few values. What it misses, for want of the right arguments
//! or origin values, or because an operation is a `val`, the solver may find in a few calls. Either way the execution
//! is replayed as the counterexample of a goal, which is what confirms it.

mod likeness;
mod plans;
mod pool;
mod replicas;
mod search;

use std::collections::HashSet;

use abelian_spec::core::Type;
use abelian_spec::{Application, Interpreter, Tokens, Value};
use itertools::Itertools;

use plans::Plans;
use replicas::Replicas;

use super::conflicts::Conflict;
use crate::analysis::{Analysis, PairFinding, initial_state};
use crate::goal::{Outcome, Trace};
use crate::obligations::{Fault, Obligation, Pair, Plan, Refutation};
use crate::report::counted;
use crate::{CheckKind, Execution, Reach, Reachability, Report};

/// The interpreter's steps for a whole report.
const STEPS: usize = 40_000;
/// The solver's goals for a whole report, and for one conflict.
const PLANS: usize = 200;
const PLANS_PER_CONFLICT: usize = 90;
const PLANS_PER_BATCH: usize = 10;
/// The first batch is small, to see whether the plans are hard.
const FIRST_PLANS: usize = 2;
/// Plans that take more of the solver's text than this, each, count as hard even if they are decided.
const MOST_BYTES: usize = 40_000;
/// That there is no shorter execution than this says too little to be called a result.
const FEWEST_CALLS: usize = 3;
/// How many operations are tried for the calls before the pair.
const MOST_OPERATIONS: usize = 16;

/// The conflict that a search is for.
struct Target<'a> {
    pair: &'a Pair,
    fault: Fault,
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

/// An execution, or else why there is none and the number of calls up to which there can be none.
type Reached = Result<Execution, (Reach, usize)>;

pub(super) fn add_to(
    report: &mut Report,
    analysis: &mut Analysis<'_>,
    pairs: &[PairFinding],
    conflicts: &[Conflict],
    tokens: &Tokens,
) {
    let mut explorer = Explorer { analysis, tokens, steps_left: STEPS, plans_left: PLANS };
    let mut skipped = 0;
    for Conflict { pair: index, fault, refutation: Refutation { obligation, trace } } in conflicts {
        let pair = &pairs[*index].pair;
        let preparing = explorer.analysis.rule.preparing(pair, MOST_OPERATIONS);
        let reached = explorer.reach(&Target { pair, fault: *fault, obligation, trace, preparing });
        let (status, none_up_to) = reached.as_ref().map_or_else(|failure| *failure, |_| (Reach::Found, 0));
        skipped += usize::from(status == Reach::NotSearched);
        let check = CheckKind::of_pair(fault.check());
        report.pairs[*index].reachability.push(Reachability {
            check,
            status,
            execution: reached.ok(),
            none_up_to,
        });
    }
    if skipped > 0 {
        let conflicts = counted(skipped, "conflict");
        report.notes.push(format!("The search for executions had spent its budget before {conflicts}."));
    }
}

impl Explorer<'_, '_> {
    fn reach(&mut self, conflict: &Target<'_>) -> Reached {
        let application = self.analysis.application;
        let interpreter = Interpreter::in_world(application.program(), &conflict.trace.scenario.world);
        let initial = initial_state(application, interpreter);
        // Validity can depend on open functions, for which the solver may find other values.
        if matches!(initial, Ok(None)) && conflict.trace.scenario.world.functions.is_empty() {
            return Err((Reach::NoInitialState, 0));
        }
        if self.steps_left == 0 {
            return Err((Reach::NotSearched, 0));
        }
        let interpreted = initial.ok().flatten().and_then(|initial| self.interpret(conflict, initial));
        let (plan, mut found) = interpreted.map_or_else(|| self.solve(conflict), Ok)?;
        // It says which fields of a large state to show.
        found.obligation.goal.slice = conflict.obligation.goal.slice.clone();
        Execution::new(application.program(), &found, &plan.issuers()).ok_or((Reach::GaveUp, 0))
    }

    fn goal(&self, conflict: &Target<'_>, plan: &Plan) -> Obligation {
        self.analysis.rule.execution(conflict.pair, conflict.fault, plan, self.tokens)
    }

    fn interpret(&mut self, conflict: &Target<'_>, initial: Value) -> Option<(Plan, Refutation)> {
        let mut replicas = Replicas::new(self.analysis, self.tokens, conflict, initial);
        let found = search::shortest(&mut replicas, conflict);
        self.steps_left = self.steps_left.saturating_sub(replicas.steps_taken());
        let (plan, found) = found.map(|found| (found.plan(), found))?;
        let obligation = self.goal(conflict, &plan);
        let trace = self.analysis.prover.replay(&obligation.goal, found.scenario(&obligation, conflict))?;
        Some((plan, Refutation { obligation, trace }))
    }

    /// Tries the likeliest plans, until one is hard.
    fn solve(&mut self, conflict: &Target<'_>) -> Result<(Plan, Refutation), (Reach, usize)> {
        let names_replicas = names_replicas(self.analysis.application);
        let plans = Plans::new(&self.analysis.rule, conflict, names_replicas);
        let plans = plans.likeliest(PLANS_PER_CONFLICT.min(self.plans_left));
        let (mut ruled_out, mut is_hard) = (HashSet::new(), false);
        let (first, later) = plans.split_at(FIRST_PLANS.min(plans.len()));
        for batch in std::iter::once(first).chain(later.chunks(PLANS_PER_BATCH)) {
            let most_bytes = self.analysis.prover.bytes + batch.len() * MOST_BYTES;
            let goals = batch.iter().map(|plan| self.goal(conflict, plan)).collect_vec();
            self.plans_left -= goals.len();
            let outcomes = self.analysis.prover.decide_all(goals.iter().map(|obligation| &obligation.goal));
            for (plan, obligation, outcome) in itertools::izip!(batch.iter().cloned(), goals, outcomes) {
                match outcome {
                    Outcome::Refuted(trace) => return Ok((plan, Refutation { obligation, trace: *trace })),
                    Outcome::Proved => ruled_out.extend([plan]),
                    Outcome::Unknown(_) => is_hard = true,
                }
            }
            is_hard |= self.analysis.prover.bytes > most_bytes;
            if is_hard {
                self.plans_left = self.plans_left.saturating_sub(PLANS_PER_CONFLICT);
                break;
            }
        }
        let covered = Plans::new(&self.analysis.rule, conflict, names_replicas).covered_by(&ruled_out);
        Err((if is_hard || covered < FEWEST_CALLS { Reach::GaveUp } else { Reach::NotFound }, covered))
    }
}

/// Whether the state or an argument holds the identity of a replica.
fn names_replicas(application: &Application) -> bool {
    let arguments = application.operations().iter().flat_map(|operation| &operation.params);
    let mut types = arguments.map(|param| &param.ty).chain([application.state_type()]);
    types.any(|ty| application.program().type_contains(ty, &|part| *part == Type::Replica))
}
