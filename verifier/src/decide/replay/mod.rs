//! Running a goal in the interpreter. Nothing is called refuted that has not failed here.

mod facts;
mod tags;

use std::collections::HashMap;

use abelian_spec::core::{FunctionId, Program, Type};
use abelian_spec::{
    Checks, Choice, ChoiceKind, Choices, EvalError, Guards, Interpreter, Operation, OriginValue, Run, Span,
    Value, Violation,
};

use crate::goal::{Call, Fact, Failure, Goal, Scenario, Slice, Step, Trace, Val};

#[derive(Clone, Copy)]
pub(super) struct Replayer<'a> {
    pub(super) program: &'a Program,
    pub(super) goal: &'a Goal,
    pub(super) axioms: &'a [FunctionId],
    /// With a slice the replay is quicker, and shows nothing.
    pub(super) slice: Option<&'a Slice>,
}

/// Why a scenario is not a counterexample.
#[derive(Clone, Debug)]
pub(super) enum Rejection {
    /// An assumption fails, or no requirement does.
    NoFault,
    Undecided(EvalError),
}

impl From<EvalError> for Rejection {
    fn from(error: EvalError) -> Rejection {
        match error {
            EvalError::ChoiceRejected(_) | EvalError::NoChoice(_) => Rejection::NoFault,
            other => Rejection::Undecided(other),
        }
    }
}

fn assume(holds: bool) -> Result<(), Rejection> {
    holds.then_some(()).ok_or(Rejection::NoFault)
}

/// Answers one run's questions from the scenario, and remembers what it drew.
struct Draws<'a> {
    scenario: &'a Scenario,
    step: Val,
    issuer: Value,
    tags: Vec<Value>,
    readings: Vec<Value>,
    last_contract: Option<FunctionId>,
}

impl Choices for Draws<'_> {
    fn choose(&mut self, choice: Choice<'_>) -> Option<Value> {
        if choice.kind == ChoiceKind::Replica {
            return Some(self.issuer.clone());
        }
        self.last_contract =
            if let ChoiceKind::Contract(function) = choice.kind { Some(function) } else { None };
        let mut choices = self.scenario.choices.iter();
        let (_, _, value) = choices.find(|((step, site), ..)| *step == self.step && site == choice.site)?;
        match choice.kind {
            ChoiceKind::FreshTag => self.tags.push(value.clone()),
            ChoiceKind::Clock => self.readings.push(value.clone()),
            _ => {}
        }
        Some(value.clone())
    }
}

struct Replay<'a> {
    setup: Replayer<'a>,
    interpreter: Interpreter<'a>,
    scenario: &'a Scenario,
    values: Vec<Value>,
    drawn: HashMap<Call, Draws<'a>>,
    origin_values: HashMap<Call, Vec<OriginValue>>,
    /// The fresh tags of all the steps so far.
    tags: Vec<Value>,
    failure: Option<Failure>,
}

impl Replayer<'_> {
    pub(super) fn replay(&self, scenario: Scenario) -> Result<Trace, Rejection> {
        let interpreter = Interpreter::in_world(self.program, &scenario.world);
        for axiom in self.axioms {
            assume(interpreter.call(*axiom, &[], &[])? == true.into())?;
        }
        let (values, drawn, origin_values) = Default::default();
        let mut replay = Replay {
            setup: *self,
            interpreter,
            scenario: &scenario,
            values,
            drawn,
            origin_values,
            tags: Vec::new(),
            failure: None,
        };
        for (step, _) in &self.goal.steps {
            match replay.step(step) {
                Ok(value) => replay.values.push(value),
                Err(_) if replay.failure.is_some() => break,
                Err(rejection) => return Err(rejection),
            }
        }
        let Replay { values, origin_values, failure, .. } = replay;
        Ok(Trace { failure: failure.ok_or(Rejection::NoFault)?, scenario, values, origin_values })
    }
}

impl<'a> Replay<'a> {
    fn all(&self, values: &[Val]) -> Vec<Value> {
        values.iter().map(|value| self.values[value.0].clone()).collect()
    }

    fn given(&self) -> Option<Value> {
        let here = Val(self.values.len());
        self.scenario.inputs.iter().find(|(step, ..)| *step == here).map(|(_, _, value)| value.clone())
    }

    fn draws(&self) -> Draws<'a> {
        let (step, issuer) = (Val(self.values.len()), self.given().unwrap_or_else(|| Value::int(0)));
        Draws {
            scenario: self.scenario,
            step,
            issuer,
            tags: Vec::new(),
            readings: Vec::new(),
            last_contract: None,
        }
    }

    fn fail(&mut self, violation: Option<Violation>, without_result: Option<Span>) {
        self.failure.get_or_insert(Failure { step: Val(self.values.len()), violation, without_result });
    }

    fn step(&mut self, step: &Step) -> Result<Value, Rejection> {
        Ok(match step {
            Step::Input { usually } => self
                .given()
                .or_else(|| usually.map(|other| self.values[other.0].clone()))
                .ok_or(Rejection::NoFault)?,
            Step::Constant(value) => value.clone(),
            Step::Struct(parts) => Value::tuple(self.all(parts)),
            Step::Eval { function, type_args, args, in_place, checks } => {
                self.eval(*function, type_args, args, *in_place, *checks)?
            }
            Step::Instance { formula, values } => {
                self.interpreter.holds_at(*formula, &self.all(values))?.into()
            }
            Step::Issue { operation, args, state, checks, like } => {
                self.issue(operation, args, *state, *checks, *like)?
            }
            Step::Apply { call, state, checks } => self.apply(*call, *state, *checks)?,
            Step::Issuer(call) => self.drawn[call].issuer.clone(),
            Step::Assume(_) | Step::Require(_) if self.failure.is_some() => Value::unit(),
            Step::Assume(fact) => self.assume_fact(fact).map(|()| Value::unit())?,
            Step::Require(fact) => {
                if !self.setup.goal.seeks_results
                    && let Err(violation) = self.truth(fact)?
                {
                    self.fail(violation, None);
                }
                Value::unit()
            }
        })
    }

    fn assume_fact(&self, fact: &Fact) -> Result<(), Rejection> {
        let truth = match (fact, self.setup.slice) {
            (Fact::Valid(value), Some(slice)) if slice.ty == *self.setup.goal.type_of(*value) => {
                self.meets(*value, &slice.parts)?
            }
            _ => self.truth(fact)?,
        };
        assume(truth.is_ok())
    }

    /// A goal that asks for results requires nothing else.
    fn checks(&self, checks: Checks) -> Checks {
        if self.setup.goal.seeks_results { Checks::Off } else { checks }
    }

    fn eval(
        &mut self,
        function: FunctionId,
        type_args: &[Type],
        args: &[Val],
        in_place: Option<usize>,
        checks: Checks,
    ) -> Result<Value, Rejection> {
        let (given, args, mut draws) = (args, self.all(args), self.draws());
        let (interpreter, checking) = (self.interpreter, self.checks(checks));
        let failed = || interpreter.issued_by(&draws.issuer).failed_requires(function, type_args, &args);
        assume(checks == Checks::Off || failed()?.is_none())?;
        let run = match in_place {
            Some(param) => interpreter.run_in_place(function, type_args, &args, param, checking, &mut draws),
            None => interpreter.run(function, type_args, &args, checking, &mut draws),
        };
        self.assume_fresh(&draws, 0, given)?;
        Ok(self.finish(run, checks, &draws, function)?.value)
    }

    fn issue(
        &mut self,
        operation: &Operation,
        args: &[Val],
        state: Val,
        checks: Checks,
        like: Option<Call>,
    ) -> Result<Value, Rejection> {
        let (args, before, mut draws) = (self.all(args), &self.values[state.0], self.draws());
        let failed =
            self.interpreter.issued_by(&draws.issuer).failed_guard(operation, &args, before, Guards::All)?;
        assume(failed.is_none())?;
        let run = self.interpreter.issue(operation, &args, before, self.checks(checks), &mut draws);
        assume(like.is_none_or(|like| draws_alike(&draws, &self.drawn[&like])))?;
        self.assume_fresh(&draws, like.map_or(0, |like| self.drawn[&like].tags.len()), &[state])?;
        let run = self.finish(run, checks, &draws, operation.function)?;
        self.origin_values.insert(Call(draws.step.0), run.origin_values);
        self.drawn.insert(Call(draws.step.0), draws);
        Ok(run.value)
    }

    fn apply(&mut self, call: Call, state: Val, checks: Checks) -> Result<Value, Rejection> {
        let ((operation, args), mut draws) = (self.setup.goal.called(call), self.draws());
        let (args, shipped, state) = (self.all(args), &self.origin_values[&call], &self.values[state.0]);
        let run = self.interpreter.apply(operation, &args, shipped, state, self.checks(checks), &mut draws);
        Ok(self.finish(run, checks, &draws, operation.function)?.value)
    }

    /// A run's tags are unseen in the states that it was given. They are new, but for the first ones if
    /// it draws `again` what another run drew.
    fn assume_fresh(&mut self, draws: &Draws<'_>, again: usize, given: &[Val]) -> Result<(), Rejection> {
        for tag in draws.tags.iter().skip(again) {
            assume(!self.tags.contains(tag))?;
            self.tags.push(tag.clone());
        }
        given.iter().try_for_each(|each| {
            assume(self.are_unseen(&draws.tags, &self.values[each.0], self.setup.goal.type_of(*each))?)
        })
    }

    /// Records a run's failure, if it has one.
    fn finish(
        &mut self,
        run: Result<Run, EvalError>,
        checks: Checks,
        draws: &Draws<'_>,
        function: FunctionId,
    ) -> Result<Run, Rejection> {
        if matches!(run, Err(EvalError::ChoiceRejected(_)))
            && checks == Checks::On
            && self.setup.goal.seeks_results
        {
            self.fail(None, Some(self.setup.program[draws.last_contract.unwrap_or(function)].span));
        }
        let run = run?;
        if let Some(violation) = run.violations.first() {
            self.fail(Some(violation.clone()), None);
        }
        Ok(run)
    }
}

fn draws_alike(left: &Draws<'_>, right: &Draws<'_>) -> bool {
    let drawn = left.tags.iter().zip(&right.tags).chain(left.readings.iter().zip(&right.readings));
    drawn.chain([(&left.issuer, &right.issuer)]).all(|(left, right)| left == right)
}
