//! Deciding goals: proving them, or finding a counterexample that the interpreter confirms.
//!
//! The same goals get the same answers on every run. They go to solver sessions by their
//! position, not by which core is free, and the solver is limited by work before it is by time.
//! That time is processor time, which the machine's load does not use up.

mod attempt;
mod budget;
mod inquiry;
#[cfg(test)]
mod late_attempts;
mod replay;
mod shrink;
mod statements;

use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use abelian_spec::core::{FunctionId, Program};

pub(crate) use attempt::proof_script;
use budget::{Budget, TimeTally};
use inquiry::Inquiry;
pub(crate) use statements::statement_goal;

use crate::goal::{Goal, Outcome, Scenario, Trace};
use crate::solver::Session;
use crate::{Options, threads};

/// Once the first round has spent this long on goals that it leaves open, those are pursued before it
/// goes on. Only then is it known whether that time was wasted.
const MOST_TIME_IN_DOUBT: Duration = Duration::from_secs(3);

/// A session takes as long to start as some dozens of easy goals, and holds some megabytes.
fn sessions_for(goals: usize) -> usize {
    match goals {
        0..8 => 1,
        8..160 => 2,
        160..640 => 4,
        _ => 8,
    }
}

/// Whether a goal's assumptions can all hold.
#[derive(Clone, Debug)]
pub(crate) enum Example {
    /// With its trace, unless only the solver vouches for it.
    Found(Option<Box<Trace>>),
    Impossible,
    Unknown(String),
}

/// What every goal about one program is decided with.
struct Context<'a> {
    program: &'a Program,
    options: &'a Options,
    axioms: Vec<FunctionId>,
    /// Statements that have been proved.
    lemmas: Vec<FunctionId>,
    is_brief: bool,
    budget: Budget,
}

pub(crate) struct Prover<'a> {
    context: Context<'a>,
    sessions: Vec<Session>,
    decided: AtomicUsize,
    known: usize,
    /// How many goals the budget has left without an answer.
    pub(crate) cut_short: usize,
    /// How much text the solver has been given, which measures work the same way on every run.
    pub(crate) bytes: usize,
}

impl<'a> Prover<'a> {
    /// The program's axioms are assumed from the start, and its lemmas once
    /// [`prove_lemma`](Prover::prove_lemma) has proved them.
    pub(crate) fn new(program: &'a Program, options: &'a Options) -> Prover<'a> {
        let axioms = program.axioms.iter().map(|axiom| axiom.predicate).collect();
        let context = Context {
            program,
            options,
            axioms,
            lemmas: Vec::new(),
            is_brief: false,
            budget: Budget::default(),
        };
        let mut prover = Prover {
            context,
            sessions: Vec::new(),
            decided: AtomicUsize::new(0),
            known: 0,
            cut_short: 0,
            bytes: 0,
        };
        prover.renew_budget();
        prover
    }

    /// From now on goals draw on a small budget of their own, since no verdict depends on them.
    pub(crate) fn be_frugal(&mut self) {
        self.start_budget(Budget::for_extras());
    }

    /// Frugal, and a goal gets one round of attempts, or less than that if it turns out hard.
    pub(crate) fn be_brief(&mut self) {
        self.context.is_brief = true;
        self.be_frugal();
    }

    /// Forgets the time that was wasted on verdicts so far.
    pub(crate) fn renew_budget(&mut self) {
        self.start_budget(Budget::for_verdicts());
    }

    /// Whoever sets a timeout wants every goal to have it.
    fn start_budget(&mut self, budget: Budget) {
        self.context.budget = if self.context.options.timeout.is_none() { budget } else { Budget::default() };
    }

    /// Lets a prover for another program use this one's budget, and its solver
    /// sessions, which are slow to start and know nothing of a program between goals.
    pub(crate) fn swap_resources(&mut self, other: &mut Prover<'_>) {
        std::mem::swap(&mut self.sessions, &mut other.sessions);
        std::mem::swap(&mut self.context.budget, &mut other.context.budget);
    }

    pub(crate) fn program(&self) -> &'a Program {
        self.context.program
    }

    /// The run of a goal on given values, if a requirement fails in it.
    pub(crate) fn replay(&self, goal: &Goal, scenario: Scenario) -> Option<Trace> {
        let Context { program, axioms, .. } = &self.context;
        replay::Replayer { program, goal, axioms, slice: None }.replay(scenario).ok()
    }

    pub(crate) fn decide_all<'g>(&mut self, goals: impl IntoIterator<Item = &'g Goal>) -> Vec<Outcome> {
        let inquiries = goals.into_iter().map(Inquiry::for_proof).collect();
        self.pursue(inquiries).into_iter().map(Inquiry::into_outcome).collect()
    }

    /// Looks for a run of each goal, which must end by [asking](Goal::ask_for_example) for one.
    pub(crate) fn find_examples<'g>(&mut self, goals: impl IntoIterator<Item = &'g Goal>) -> Vec<Example> {
        let inquiries = goals.into_iter().map(Inquiry::for_example).collect();
        self.pursue(inquiries).into_iter().map(Inquiry::into_example).collect()
    }

    /// Whether each goal is proved. No counterexample is looked for, so a goal that fails costs little.
    pub(crate) fn proves_each<'g>(&mut self, goals: impl IntoIterator<Item = &'g Goal>) -> Vec<bool> {
        let inquiries = goals.into_iter().map(Inquiry::for_proof_alone).collect();
        self.pursue(inquiries)
            .into_iter()
            .map(|each| matches!(each.into_outcome(), Outcome::Proved))
            .collect()
    }

    fn pursue<'g>(&mut self, mut inquiries: Vec<Inquiry<'g>>) -> Vec<Inquiry<'g>> {
        self.known += inquiries.len();
        let context = &self.context;
        let close = |inquiry: &Inquiry<'_>| {
            if !inquiry.is_answered() {
                context.budget.wasted.add(inquiry.spent);
            }
            (context.options.progress)(self.decided.fetch_add(1, Ordering::Relaxed) + 1, self.known);
        };
        let wanted = sessions_for(inquiries.len());
        let session = || Session::new(&context.options.solver).sharing(context.options.spares.as_ref());
        self.sessions.resize_with(wanted.max(self.sessions.len()), session);
        let sessions = self.sessions.len();
        let mut queues: Vec<_> = self.sessions.iter_mut().map(|session| (session, VecDeque::new())).collect();
        for (index, inquiry) in inquiries.iter_mut().enumerate() {
            queues[index % sessions].1.push_back(inquiry);
        }
        loop {
            queues.retain(|(_, queue)| !queue.is_empty());
            if queues.is_empty() {
                break;
            }
            let in_doubt = TimeTally::default();
            let open = threads::map(queues.iter_mut().collect(), |(session, queue)| {
                let mut open = Vec::new();
                while in_doubt.total() < MOST_TIME_IN_DOUBT
                    && let Some(inquiry) = queue.pop_front()
                {
                    inquiry.next_round(context, session);
                    if inquiry.is_over() || context.is_brief {
                        close(inquiry);
                    } else {
                        in_doubt.add(inquiry.spent);
                        open.push(inquiry);
                    }
                }
                open
            });
            // A hard goal gets a session to itself, so it holds up no other and leaves no mark.
            threads::map(open.into_iter().flatten().collect(), |inquiry| {
                let mut session = Session::new(&context.options.solver);
                while !inquiry.is_over() {
                    inquiry.next_round(context, &mut session);
                }
                close(inquiry);
            });
        }
        self.cut_short += inquiries.iter().filter(|inquiry| inquiry.was_cut_short()).count();
        self.bytes += inquiries.iter().map(|inquiry| inquiry.bytes).sum::<usize>();
        inquiries
    }
}
