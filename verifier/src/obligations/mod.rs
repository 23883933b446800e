//! The proof rule: the goals that make an application safe, convergent and stable.

mod executions;
mod facts;
mod faults;
mod footprint;
mod freshness;
mod operations;
mod pairs;
mod spec;
mod uncalled;
mod upgrade;

use std::sync::Arc;

use abelian_spec::core::{FunctionId, Program, Type};
use abelian_spec::{
    Application, Between, Checks, Freshness, Guards, Instance, Interpreter, Operation, Value,
};

pub(crate) use executions::{Plan, Planned};
pub(crate) use faults::Fault;
use footprint::Footprints;
pub(crate) use pairs::{Pair, PairCheck};

use crate::goal::{Call, Fact, Goal, Story, Trace, Val};

/// A goal, with how to tell its counterexample.
#[derive(Clone, Debug)]
pub(crate) struct Obligation {
    pub(crate) goal: Goal,
    pub(crate) story: Story,
}

/// An obligation, with the run in which it fails.
#[derive(Clone, Debug)]
pub(crate) struct Refutation {
    pub(crate) obligation: Obligation,
    pub(crate) trace: Trace,
}

impl Refutation {
    /// An interpreter in which the spec's open functions mean what they do in the run.
    pub(crate) fn interpreter<'a>(&'a self, program: &'a Program) -> Interpreter<'a> {
        Interpreter::in_world(program, &self.trace.scenario.world)
    }

    /// The state in which each order of the calls ends.
    pub(crate) fn ends(&self) -> impl Iterator<Item = &Value> {
        self.obligation.story.orders.iter().filter_map(|order| self.trace.value(order.last()?.1))
    }
}

/// Obligations that a report shows as one line, under this name.
pub(crate) type Group = (String, Vec<Obligation>);

/// The function that holds a type's `by` clause, with its type arguments.
pub(crate) fn by_clause<'t>(program: &Program, ty: &'t Type) -> Option<(FunctionId, &'t [Type])> {
    let Type::Named(id, type_args) = ty else { return None };
    Some((program[*id].witness?, type_args))
}

/// The initial states that some replicas get from one function, given the same valid arguments.
pub(crate) fn run_start<const N: usize>(goal: &mut Goal, program: &Program, start: &Instance) -> [Val; N] {
    let function = &program[start.function];
    let types = function.params().iter().map(|param| param.ty.substitute(&start.type_args));
    let args: Vec<_> = types.map(|ty| goal.valid_input(&ty)).collect();
    // Only a checked run assumes the `requires`.
    let checks = if function.requires.is_empty() { Checks::Off } else { Checks::On };
    [(); N].map(|()| goal.run(program, start.function, &start.type_args, &args, None, checks))
}

impl Obligation {
    fn require(&mut self, fact: Fact, complaint: impl Into<String>) {
        self.story.complaints.push((self.goal.require(fact), complaint.into()));
    }

    /// The obligation that the `val`s and `any`s which this one checks have a result.
    fn asking_for_results(&self) -> Obligation {
        let complaint = |(step, _): &(Val, String)| (*step, "no result meets the `ensures`".to_owned());
        let story =
            Story { complaints: self.story.complaints.iter().map(complaint).collect(), ..self.story.clone() };
        Obligation { goal: self.goal.asking_for_results(), story }
    }

    fn with_results(self) -> Group {
        let results = self.asking_for_results();
        (self.goal.name.clone(), vec![self, results])
    }
}

/// Writes the obligations of one application.
pub(crate) struct Rule<'a> {
    application: &'a Application,
    program: &'a Program,
    footprints: Footprints,
    /// A valid state, which fills the fields that a counterexample has no use for.
    pub(crate) base: Option<Value>,
    /// For each operation, whether it has been proved safe.
    pub(crate) is_safe: Vec<bool>,
    /// Nothing, until it has been [found](Rule::find_freshness).
    pub(crate) freshness: Arc<Freshness>,
    /// More than that, if a place was given up without a counterexample.
    possible_freshness: Option<Arc<Freshness>>,
    /// The facts between replicas that have been proved.
    pub(crate) facts: Arc<[Between]>,
    /// Those that are neither proved nor refuted. No proof assumes them.
    pub(crate) open_facts: Vec<Between>,
}

impl<'a> Rule<'a> {
    pub(crate) fn new(application: &'a Application) -> Rule<'a> {
        Rule {
            application,
            program: application.program(),
            footprints: Footprints::new(application),
            base: None,
            is_safe: vec![false; application.operations().len()],
            freshness: Arc::default(),
            possible_freshness: None,
            facts: Arc::default(),
            open_facts: Vec::new(),
        }
    }

    fn operation(&self, index: usize) -> &'a Operation {
        &self.application.operations()[index]
    }

    fn obligation(&self, name: impl Into<String>) -> Obligation {
        self.untold(Goal::new(name))
    }

    /// A goal with no story, which assumes what is known of fresh tags and between replicas.
    pub(crate) fn untold(&self, goal: Goal) -> Obligation {
        let goal = Goal { facts: self.facts.clone(), ..goal.assuming(&self.freshness) };
        Obligation { goal, story: Story::default() }
    }

    /// An obligation that starts from any valid state.
    fn in_valid_state(&self, name: impl Into<String>) -> (Obligation, Val) {
        let mut obligation = self.obligation(name);
        let state = obligation.goal.valid_input(self.application.state_type());
        obligation.story.state = Some(state);
        (obligation, state)
    }

    /// An obligation about these operations, from any valid state.
    pub(crate) fn about(&self, name: String, operations: &[usize]) -> (Obligation, Val) {
        let (mut obligation, state) = self.in_valid_state(name);
        obligation.goal.slice =
            self.footprints.slice(operations, self.application.state_type(), self.base.as_ref());
        (obligation, state)
    }

    /// Whether a call can tell where it was issued. If not, every state that allows it could have
    /// issued it, and no other need be considered.
    fn minds_its_origin(&self, operation: &Operation) -> bool {
        operation.has_origin_values
            || self.program[operation.function].requires.iter().any(|clause| clause.at_origin)
    }

    /// Any call whose plain `requires` hold in `state`, and the state after it.
    fn call_arriving(&self, obligation: &mut Obligation, index: usize, state: Val) -> (Call, Val) {
        let operation = self.operation(index);
        if self.minds_its_origin(operation) {
            let call = self.call_from_elsewhere(obligation, index, state);
            return (call, obligation.goal.apply(call, state, Checks::Off));
        }
        let args = obligation.goal.arguments(operation);
        let (call, after) = obligation.goal.issue(operation, &args, state, Checks::Off);
        obligation.story.calls.push(call);
        (call, after)
    }

    /// Any call from any valid origin, whose plain `requires` hold in `state`.
    fn call_from_elsewhere(&self, obligation: &mut Obligation, index: usize, state: Val) -> Call {
        let (operation, goal) = (self.operation(index), &mut obligation.goal);
        let args = goal.arguments(operation);
        let origin = goal.valid_input_like(state);
        let (call, _) = goal.issue(operation, &args, origin, Checks::Off);
        goal.assume(Fact::All(vec![Fact::Unseen(call, state), Fact::Allows(state, call, Guards::Plain)]));
        obligation.story.calls.push(call);
        call
    }

    /// The invariant of a state that an operation has made from a valid one: the rest of it reads
    /// nothing that the operation writes.
    fn kept_by(&self, operation: usize, state: Val) -> Fact {
        self.footprints.at_risk(operation).map_or(Fact::Valid(state), |parts| Fact::Meets(state, parts))
    }
}
