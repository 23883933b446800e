//! Running calls on replicas, in the interpreter, and counting the steps.

use abelian_spec::core::Type;
use abelian_spec::{
    Application, Checks, Choice, ChoiceKind, EvalError, Guards, Interpreter, NoChoices, OriginValue, Site,
    Tokens, Value,
};
use itertools::Itertools;

use super::Target;
use crate::analysis::{Analysis, Finding};
use crate::goal::{InvariantPart, Scenario, Val};
use crate::obligations::{Fault, Obligation, PairCheck, Plan, Planned};

/// The steps charged for an evaluation that ran into the interpreter's own limit.
const RUNAWAY_STEPS: usize = 2000;
/// The tags of one call are numbered from its position in the execution times this.
const TAGS_PER_CALL: usize = 1 << 20;

/// A call that a replica might issue.
#[derive(Clone, Debug)]
pub(super) struct Move {
    pub(super) operation: usize,
    pub(super) replica: usize,
    pub(super) args: Vec<Value>,
}

/// A call that was issued.
#[derive(Clone, Debug)]
pub(super) struct Issued {
    pub(super) call: Move,
    /// The state after it.
    pub(super) after: Value,
    shipped: Vec<OriginValue>,
    drawn: Vec<(Site, Type, Value)>,
}

/// An execution that ends in the conflict.
pub(super) struct Found {
    pub(super) earlier: Vec<Issued>,
    pub(super) pair: [Issued; 2],
    pub(super) straggler: Option<usize>,
}

impl Found {
    pub(super) fn plan(&self) -> Plan {
        let (count, all) = (self.earlier.len(), self.earlier.iter().chain(&self.pair));
        let calls = all.enumerate().map(|(position, issued)| {
            let is_late = self.straggler.is_some_and(|side| position == count + side);
            let missed = Vec::from_iter(is_late.then(|| count - 1));
            Planned { operation: issued.call.operation, replica: issued.call.replica, missed }
        });
        Plan { calls: calls.collect() }
    }

    /// The values with which the goal of its plan replays it. Tags are renumbered, in their order.
    pub(super) fn scenario(&self, obligation: &Obligation, conflict: &Target<'_>) -> Scenario {
        let all = self.earlier.iter().chain(&self.pair);
        let drawn = all.clone().flat_map(|issued| &issued.drawn);
        let tags = drawn.filter(|(_, ty, _)| *ty == Type::Tag).map(|(_, _, tag)| tag).sorted().collect_vec();
        let mut scenario = Scenario { world: conflict.trace.scenario.world.clone(), ..Scenario::default() };
        for (issued, call) in all.zip(&obligation.story.calls) {
            let (goal, step) = (&obligation.goal, Val(call.0));
            let args = goal.called(*call).1.iter().zip(&issued.call.args);
            scenario
                .inputs
                .extend(args.map(|(input, value)| (*input, goal.type_of(*input).clone(), value.clone())));
            scenario.inputs.push((step, Type::Replica, Plan::identity(issued.call.replica)));
            for (site, ty, value) in &issued.drawn {
                let rank = tags.binary_search(&value).ok().filter(|_| *ty == Type::Tag);
                let value = rank.map_or_else(|| value.clone(), |rank| Value::int(rank + 1));
                scenario.choices.push(((step, site.clone()), ty.clone(), value));
            }
        }
        scenario
    }
}

pub(super) struct Replicas<'a> {
    pub(super) application: &'a Application,
    pub(super) interpreter: Interpreter<'a>,
    pub(super) initial: Value,
    tokens: &'a Tokens,
    safe: &'a [Finding],
    fault: Fault,
    steps: usize,
    step_limit: usize,
}

impl<'a> Replicas<'a> {
    pub(super) fn new(
        analysis: &'a Analysis<'a>,
        tokens: &'a Tokens,
        conflict: &Target<'a>,
        initial: Value,
    ) -> Replicas<'a> {
        let application = analysis.application;
        let interpreter = Interpreter::in_world(application.program(), &conflict.trace.scenario.world);
        let (safe, fault) = (&analysis.safe, conflict.fault);
        Replicas { application, interpreter, initial, tokens, safe, fault, steps: 0, step_limit: 0 }
    }

    pub(super) fn steps_taken(&self) -> usize {
        self.steps
    }

    /// Allows this many more steps. After them, nothing can be issued and nothing clashes.
    pub(super) fn allow(&mut self, steps: usize) {
        self.step_limit = self.steps + steps;
    }

    pub(super) fn is_spent(&self) -> bool {
        self.steps >= self.step_limit
    }

    fn step<T>(&mut self, evaluate: impl FnOnce(Interpreter<'a>) -> Result<T, EvalError>) -> Option<T> {
        if self.is_spent() {
            return None;
        }
        let result = evaluate(self.interpreter);
        self.steps += if matches!(result, Err(EvalError::TooLarge)) { RUNAWAY_STEPS } else { 1 };
        result.ok()
    }

    fn allows(&mut self, state: &Value, call: &Move, guards: Guards) -> Option<bool> {
        let operation = &self.application.operations()[call.operation];
        if self.application.program()[operation.function].requires.is_empty() {
            return Some(true);
        }
        let issuer = Plan::identity(call.replica);
        let failed = self.step(|interpreter| {
            interpreter.issued_by(&issuer).failed_guard(operation, &call.args, state, guards)
        });
        Some(failed?.is_none())
    }

    fn is_valid(&mut self, state: &Value) -> Option<bool> {
        let ty = self.application.state_type();
        Some(self.step(|interpreter| interpreter.failed_invariant(state, ty))?.is_none())
    }

    /// Issues a call, as the execution's `position`-th, if it is allowed and leaves a valid state.
    pub(super) fn issue(&mut self, call: &Move, position: usize, state: &Value) -> Option<Issued> {
        self.allows(state, call, Guards::All)?.then_some(())?;
        let (program, operation) =
            (self.application.program(), &self.application.operations()[call.operation]);
        let mut drawn = Vec::new();
        let mut choose = |choice: Choice<'_>| {
            let value = match choice.kind {
                ChoiceKind::Replica => return Some(Plan::identity(call.replica)),
                ChoiceKind::FreshTag => Value::int((position + 1) * TAGS_PER_CALL + drawn.len()),
                ChoiceKind::Clock => Value::int(position),
                ChoiceKind::Any => Value::empty(program, choice.ty),
                _ => return None,
            };
            drawn.push((choice.site.clone(), choice.ty.clone(), value.clone()));
            Some(value)
        };
        let run = self
            .step(|interpreter| interpreter.issue(operation, &call.args, state, Checks::Off, &mut choose))?;
        (self.safe[call.operation].holds() || self.is_valid(&run.value)?).then_some(())?;
        Some(Issued { call: call.clone(), after: run.value, shipped: run.origin_values, drawn })
    }

    fn apply(&mut self, issued: &Issued, state: &Value) -> Option<Value> {
        let (operation, args) = (&self.application.operations()[issued.call.operation], &issued.call.args);
        let run = self.step(|interpreter| {
            interpreter.apply(operation, args, &issued.shipped, state, Checks::Off, &mut NoChoices)
        });
        Some(run?.value)
    }

    /// A call as a replica receives it just after a concurrent one, if the tokens and its state admit it.
    pub(super) fn receive_after(&mut self, issued: Issued, concurrent: &Issued) -> Option<Issued> {
        let state = &concurrent.after;
        (self.may_race(&issued.call, &concurrent.call) && self.allows(state, &issued.call, Guards::Plain)?)
            .then_some(())?;
        let after = self.apply(&issued, state)?;
        self.is_valid(&after)?.then_some(Issued { after, ..issued })
    }

    fn may_race(&self, first: &Move, second: &Move) -> bool {
        !self.tokens.conflict(first.operation, &first.args, second.operation, &second.args)
    }

    /// Whether two calls that one state admits may be concurrent, and then fail the check.
    pub(super) fn clash(&mut self, first: &Issued, second: &Issued) -> bool {
        let fails = self.may_race(&first.call, &second.call).then(|| match self.fault {
            Fault::Check(PairCheck::Commutes) => self.diverge(first, second),
            _ => Some(self.upsets(first, second)? || self.upsets(second, first)?),
        });
        fails.flatten() == Some(true)
    }

    fn upsets(&mut self, earlier: &Issued, later: &Issued) -> Option<bool> {
        if let Fault::Breach(part) = self.fault {
            let (end, ty) = (self.apply(later, &earlier.after)?, self.application.state_type());
            let clauses = self.application.program().own_invariants(ty).0;
            let violation = self.step(|interpreter| match part {
                InvariantPart::Clause(index) => interpreter.failed_clause(&clauses[index], &end, ty),
                InvariantPart::Inner(clause) => interpreter.failed_inner_clause(clause, &end, ty),
                InvariantPart::Field(_) => interpreter.failed_invariant(&end, ty),
            });
            return Some(violation?.is_some());
        }
        let is_allowed = self.allows(&earlier.after, &later.call, Guards::Plain)?;
        if !is_allowed || self.fault == Fault::Guard {
            return Some(!is_allowed);
        }
        let end = self.apply(later, &earlier.after)?;
        Some(!self.is_valid(&end)?)
    }

    fn diverge(&mut self, first: &Issued, second: &Issued) -> Option<bool> {
        let (ends, application) =
            ([self.apply(second, &first.after)?, self.apply(first, &second.after)?], self.application);
        self.step(|interpreter| match application.state_eq() {
            Some((same, type_args)) => Ok(interpreter.call(same, type_args, &ends)? == false.into()),
            None => Ok(!interpreter.equal(&ends[0], &ends[1], application.state_type())?),
        })
    }
}
