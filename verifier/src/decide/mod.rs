//! Deciding goals: proving them, or finding a counterexample that the interpreter confirms.
//!
//! The same goals get the same answers on every run. They go to solver sessions by their
//! position, not by which core is free, and the solver is limited by work before it is by time.

mod attempt;
mod inquiry;
mod replay;
mod shrink;
mod statements;

use std::sync::atomic::{AtomicUsize, Ordering};

use abelian_spec::core::{FunctionId, Program};

pub(crate) use attempt::proof_script;
use inquiry::Inquiry;
pub(crate) use statements::statement_goal;

use crate::goal::{Goal, Outcome, Scenario, Trace};
use crate::solver::Session;
use crate::{Options, threads};

/// A session takes as long to start as some dozens of easy goals, and holds some megabytes.
fn sessions_for(goals: usize) -> usize {
    match goals {
        0..40 => 1,
        40..160 => 2,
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
}

pub(crate) struct Prover<'a> {
    context: Context<'a>,
    sessions: Vec<Session>,
    decided: AtomicUsize,
    known: usize,
}

impl<'a> Prover<'a> {
    /// The program's axioms are assumed from the start, and its lemmas once
    /// [`prove_lemma`](Prover::prove_lemma) has proved them.
    pub(crate) fn new(program: &'a Program, options: &'a Options) -> Prover<'a> {
        let axioms = program.axioms.iter().map(|axiom| axiom.predicate).collect();
        let context = Context { program, options, axioms, lemmas: Vec::new(), is_brief: false };
        Prover { context, sessions: Vec::new(), decided: AtomicUsize::new(0), known: 0 }
    }

    /// From now on a goal gets one round of attempts, and less than that if it turns out hard.
    pub(crate) fn be_brief(&mut self) {
        self.context.is_brief = true;
    }

    /// Solver sessions are slow to start, and know nothing of a program between goals.
    pub(crate) fn swap_sessions(&mut self, other: &mut Prover<'_>) {
        std::mem::swap(&mut self.sessions, &mut other.sessions);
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

    fn pursue<'g>(&mut self, mut inquiries: Vec<Inquiry<'g>>) -> Vec<Inquiry<'g>> {
        self.known += inquiries.len();
        let context = &self.context;
        let count = |inquiry: &Inquiry<'_>| {
            if inquiry.is_over() {
                (context.options.progress)(self.decided.fetch_add(1, Ordering::Relaxed) + 1, self.known);
            }
        };
        let wanted = sessions_for(inquiries.len());
        self.sessions.resize_with(wanted.max(self.sessions.len()), || Session::new(&context.options.solver));
        let sessions = self.sessions.len();
        let mut queues: Vec<_> = self.sessions.iter_mut().map(|session| (session, Vec::new())).collect();
        inquiries
            .iter_mut()
            .enumerate()
            .for_each(|(index, inquiry)| queues[index % sessions].1.push(inquiry));
        queues.retain(|(_, queue)| !queue.is_empty());
        threads::map(queues, |(session, queue)| {
            for inquiry in queue {
                inquiry.next_round(context, session);
                count(inquiry);
            }
        });
        // A hard goal gets a session to itself, so it holds up no other and leaves no mark.
        let is_open = |inquiry: &Inquiry<'_>| !inquiry.is_over() && !context.is_brief;
        threads::map(inquiries.iter_mut().filter(|inquiry| is_open(inquiry)).collect(), |inquiry| {
            let mut session = Session::new(&context.options.solver);
            while !inquiry.is_over() {
                inquiry.next_round(context, &mut session);
            }
            count(inquiry);
        });
        inquiries
    }
}
