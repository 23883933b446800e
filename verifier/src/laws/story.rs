//! How to tell the counterexample to a law: each state in turn, and how it came about.

use abelian_spec::core::{FunctionId, FunctionKind, Program, Type};
use abelian_spec::{Application, Crdt, Instance, Interpreter, Value};
use itertools::Itertools;

use crate::goal::{Fact, Goal, Step, Story, Trace, Val};
use crate::obligations::Refutation;

const REACHABLE: &str = "This history starts at the initial state, so it can happen.";
const MAYBE_UNREACHABLE: &str = "This starts from what the invariant allows. If no replica can get there, \
                                 strengthen the invariant.";
const MAYBE_UNRELATED: &str = "This starts from what the invariant allows. If no replica can get there, \
                               strengthen the invariant; if these states cannot occur together, state a fact \
                               between replicas, with `[@between]`.";

/// A goal's steps, to be put into words.
struct Steps<'a> {
    program: &'a Program,
    goal: &'a Goal,
    trace: &'a Trace,
    /// The steps, up to the failure, that give a state.
    states: Vec<Val>,
}

/// The states are those of any of the applications, which share the first one's program.
pub(super) fn of(applications: &[&Application], refutation: &Refutation) -> Story {
    let (goal, trace) = (&refutation.obligation.goal, &refutation.trace);
    let is_state = |ty: &Type| applications.iter().any(|each| each.state_type() == ty);
    let steps = (0..=trace.failure.step.0).map(Val);
    let states = steps.filter(|step| is_state(goal.type_of(*step))).collect();
    let told = Steps { program: applications[0].program(), goal, trace, states };
    let values =
        told.states.iter().map(|state| (format!("{} = {}", told.text(*state), told.source(*state)), *state));
    let given = told.states.iter().filter(|state| matches!(told.step(**state), Step::Input { .. }));
    let reach = match given.map(|state| trace.value(*state)).all_equal_value() {
        Err(None) => REACHABLE,
        Ok(_) => MAYBE_UNREACHABLE,
        Err(Some(_)) => MAYBE_UNRELATED,
    };
    let complaint = (trace.failure.step, format!("{}. {reach}", told.fault(trace.failure.step)));
    Story { values: values.collect(), complaints: vec![complaint], ..Story::default() }
}

/// Says of a counterexample to a law of operations, which starts from any valid state, whether it
/// is known to be reachable.
pub(super) fn add_reach(crdt: &Crdt, Refutation { obligation, trace }: &mut Refutation) {
    let (program, ty) = (crdt.application().program(), crdt.application().state_type());
    let steps = (0..).map(Val).zip(&obligation.goal.steps);
    let given = steps.filter(|(_, (step, given))| matches!(step, Step::Input { .. }) && given == ty);
    let start = given.map(|(state, _)| trace.value(state)).all_equal_value();
    let is_initial = |start: &Value| {
        let makes_it = |each: &Instance| {
            let args = vec![Value::unit(); program[each.function].arity];
            let has_no_guard = program[each.function].requires.is_empty();
            has_no_guard
                && Interpreter::new(program).call(each.function, &each.type_args, &args).as_ref() == Ok(start)
        };
        match crdt.constructors() {
            [] => *start == Value::empty(program, ty),
            constructors => constructors.iter().any(makes_it),
        }
    };
    let reach = match start {
        Ok(Some(start)) if is_initial(start) => REACHABLE,
        Err(Some(_)) => MAYBE_UNRELATED,
        _ => MAYBE_UNREACHABLE,
    };
    obligation
        .story
        .complaints
        .iter_mut()
        .for_each(|(_, complaint)| *complaint = format!("{complaint}. {reach}"));
}

impl Steps<'_> {
    fn step(&self, step: Val) -> &Step {
        &self.goal.steps[step.0].0
    }

    /// A state by its name, and anything else by its value.
    fn text(&self, value: Val) -> String {
        match (self.states.iter().position(|state| *state == value), self.trace.value(value)) {
            (Some(position), _) => format!("s{position}"),
            (None, Some(known)) => known.argument_text(self.program, self.goal.type_of(value)),
            (None, None) => "_".to_owned(),
        }
    }

    fn applied(&self, name: &str, args: &[Val]) -> String {
        std::iter::once(name.to_owned()).chain(args.iter().map(|arg| self.text(*arg))).join(" ")
    }

    fn call(&self, function: FunctionId, args: &[Val]) -> String {
        match &self.program[function] {
            witness if witness.kind == FunctionKind::Hidden && args.is_empty() => {
                "the `by` clause".to_owned()
            }
            named => self.applied(&named.name, args),
        }
    }

    fn issuer(&self, issue: Val) -> String {
        let recorded = self.trace.scenario.inputs.iter().find(|(step, ..)| *step == issue);
        let identity = recorded.map_or_else(|| Value::int(0), |(_, _, identity)| identity.clone());
        identity.text(self.program, &Type::Replica)
    }

    fn source(&self, state: Val) -> String {
        match self.step(state) {
            Step::Constant(_) => "the empty state".to_owned(),
            Step::Eval { function, args, .. } => self.call(*function, args),
            Step::Issue { operation, args, state: before, .. } => {
                format!(
                    "{} after {} issues `{}`",
                    self.text(*before),
                    self.issuer(state),
                    self.applied(&operation.name, args)
                )
            }
            Step::Apply { call, state: before, .. } => {
                format!("{} after the call that made {}", self.text(*before), self.text(Val(call.0)))
            }
            _ => "a valid state".to_owned(),
        }
    }

    fn fault(&self, failed: Val) -> String {
        match self.step(failed) {
            Step::Require(Fact::Equal(left, right)) if !self.states.contains(left) => {
                let mut reads = [left, right]
                    .into_iter()
                    .map(|read| format!("`{}` is {}", self.source(*read), self.text(*read)));
                reads.join(", but ")
            }
            Step::Require(Fact::Equal(left, right)) => {
                format!("{} and {} differ", self.text(*left), self.text(*right))
            }
            Step::Require(Fact::Valid(state)) => format!("{} breaks the invariant", self.text(*state)),
            Step::Require(Fact::Holds(truth)) => format!("`{}` is false", self.source(*truth)),
            // The cases before the last say when a fact between replicas claims nothing.
            Step::Require(Fact::Any(cases)) => match cases.last() {
                Some(Fact::Holds(truth)) => format!("`{}` is false", self.source(*truth)),
                _ => "it can happen".to_owned(),
            },
            _ if self.trace.failure.without_result.is_some() => {
                format!("`{}` has no result", self.source(failed))
            }
            _ => format!("a check fails in `{}`", self.source(failed)),
        }
    }
}
