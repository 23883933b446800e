//! Running a goal in the interpreter. Nothing is called refuted that has not failed here.

use std::collections::HashMap;

use abelian_spec::core::{FunctionId, Program, Shape, Type};
use abelian_spec::{
    Checks, Choice, ChoiceKind, Choices, EvalError, Guards, Interpreter, OriginValue, Run, Span, Value,
    Violation,
};

use crate::goal::{Call, Fact, Failure, Goal, InvariantPart, Scenario, Slice, Step, Trace, Val};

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

/// Either true, or false with the clause to blame if there is one.
type Truth = Result<(), Option<Violation>>;

fn truth(holds: bool) -> Truth {
    if holds { Ok(()) } else { Err(None) }
}

fn unless(violation: Option<Violation>) -> Truth {
    violation.map_or(Ok(()), |violation| Err(Some(violation)))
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
            failure: None,
        };
        for (step, ty) in &self.goal.steps {
            match replay.step(step, ty) {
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

    fn step(&mut self, step: &Step, ty: &Type) -> Result<Value, Rejection> {
        let (interpreter, goal) = (self.interpreter, self.setup.goal);
        let checking = |checks: &Checks| if goal.seeks_results { Checks::Off } else { *checks };
        Ok(match step {
            Step::Input { usually } => self
                .given()
                .or_else(|| usually.map(|other| self.values[other.0].clone()))
                .ok_or(Rejection::NoFault)?,
            Step::Constant(value) => value.clone(),
            Step::Struct(parts) => Value::tuple(self.all(parts)),
            Step::Eval { function, type_args, args, in_place, checks } => {
                let (args, types, mut draws) = (self.all(args), goal.tuple_type(args), self.draws());
                assume(
                    *checks == Checks::Off
                        || interpreter.failed_requires(*function, type_args, &args)?.is_none(),
                )?;
                let run = match in_place {
                    Some(param) => interpreter.run_in_place(
                        *function,
                        type_args,
                        &args,
                        *param,
                        checking(checks),
                        &mut draws,
                    ),
                    None => interpreter.run(*function, type_args, &args, checking(checks), &mut draws),
                };
                self.finish(run, *checks, &draws, *function, Some((&Value::tuple(args), &types)))?.value
            }
            Step::Instance { formula, values } => interpreter.holds_at(*formula, &self.all(values))?.into(),
            Step::Issue { operation, args, state, checks, like } => {
                let (args, state, mut draws) = (self.all(args), self.values[state.0].clone(), self.draws());
                assume(interpreter.failed_guard(operation, &args, &state, Guards::All)?.is_none())?;
                let run = interpreter.issue(operation, &args, &state, checking(checks), &mut draws);
                assume(like.is_none_or(|like| draws_alike(&draws, &self.drawn[&like])))?;
                let run = self.finish(run, *checks, &draws, operation.function, Some((&state, ty)))?;
                self.origin_values.insert(Call(draws.step.0), run.origin_values);
                self.drawn.insert(Call(draws.step.0), draws);
                run.value
            }
            Step::Apply { call, state, checks } => {
                let ((operation, args), mut draws) = (goal.called(*call), self.draws());
                let (args, shipped, state) =
                    (self.all(args), &self.origin_values[call], &self.values[state.0]);
                let run = interpreter.apply(operation, &args, shipped, state, checking(checks), &mut draws);
                self.finish(run, *checks, &draws, operation.function, None)?.value
            }
            Step::Issuer(call) => self.drawn[call].issuer.clone(),
            Step::Assume(_) | Step::Require(_) if self.failure.is_some() => Value::unit(),
            Step::Assume(fact) => {
                let truth = match (fact, self.setup.slice) {
                    (Fact::Valid(value), Some(slice)) if slice.ty == *goal.type_of(*value) => {
                        self.meets(*value, &slice.parts)?
                    }
                    _ => self.truth(fact)?,
                };
                assume(truth.is_ok()).map(|()| Value::unit())?
            }
            Step::Require(fact) => {
                if !goal.seeks_results
                    && let Err(violation) = self.truth(fact)?
                {
                    self.fail(violation, None);
                }
                Value::unit()
            }
        })
    }

    /// Records a run's failure, once its tags are known to be fresh.
    fn finish(
        &mut self,
        run: Result<Run, EvalError>,
        checks: Checks,
        draws: &Draws<'_>,
        function: FunctionId,
        state: Option<(&Value, &Type)>,
    ) -> Result<Run, Rejection> {
        for (position, tag) in draws.tags.iter().enumerate() {
            assume(!draws.tags[..position].contains(tag))?;
            assume(state.is_none_or(|(state, ty)| self.lacks_tag(state, ty, tag)))?;
        }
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

    fn truth(&self, fact: &Fact) -> Result<Truth, EvalError> {
        let (interpreter, goal) = (self.interpreter, self.setup.goal);
        let value = |value: &Val| &self.values[value.0];
        Ok(match fact {
            Fact::Holds(each) => truth(*value(each) == true.into()),
            Fact::Valid(each) => unless(interpreter.failed_invariant(value(each), goal.type_of(*each))?),
            Fact::Meets(record, parts) => self.meets(*record, parts)?,
            Fact::Allows(state, call, guards) => {
                let (operation, args) = goal.called(*call);
                unless(interpreter.failed_guard(operation, &self.all(args), value(state), *guards)?)
            }
            Fact::Equal(left, right) => {
                truth(interpreter.equal(value(left), value(right), goal.type_of(*left))?)
            }
            Fact::Unseen(call, each) => truth(self.is_unseen(*call, value(each), goal.type_of(*each))),
            Fact::Concurrent(first, second) => {
                let ships_none = |drawer: &Call, other: &Call| {
                    self.origin_values[other]
                        .iter()
                        .all(|shipped| self.is_unseen(*drawer, &shipped.value, &shipped.ty))
                };
                truth(
                    self.drawn[first].issuer != self.drawn[second].issuer
                        && ships_none(first, second)
                        && ships_none(second, first),
                )
            }
            Fact::Not(inner) => truth(self.truth(inner)?.is_err()),
            Fact::All(facts) => first_false(facts.iter().map(|fact| self.truth(fact)))?,
            Fact::Any(facts) => {
                let denials = facts.iter().map(|fact| self.truth(fact).map(|each| truth(each.is_err())));
                truth(first_false(denials)?.is_err())
            }
        })
    }

    fn meets(&self, record: Val, parts: &[InvariantPart]) -> Result<Truth, EvalError> {
        let (program, value, ty) =
            (self.setup.program, &self.values[record.0], self.setup.goal.type_of(record));
        first_false(parts.iter().map(|part| {
            Ok(unless(match *part {
                InvariantPart::Clause(index) => {
                    self.interpreter.failed_clause(&program.own_invariants(ty).0[index], value, ty)?
                }
                InvariantPart::Field(index) => self
                    .interpreter
                    .failed_invariant(field(value, index)?, &program.shape(ty).parts()[index])?,
            }))
        }))
    }

    fn is_unseen(&self, call: Call, value: &Value, ty: &Type) -> bool {
        self.drawn[&call].tags.iter().all(|tag| self.lacks_tag(value, ty, tag))
    }

    fn lacks_tag(&self, value: &Value, ty: &Type, tag: &Value) -> bool {
        let program = self.setup.program;
        let lacks = |value: &Value, ty: &Type| self.lacks_tag(value, ty, tag);
        match (value, program.shape(ty)) {
            _ if !program.type_contains(ty, &|part| *part == Type::Tag) => true,
            (Value::Struct(parts), Shape::Struct(types)) => {
                parts.iter().zip(&types).all(|(part, ty)| lacks(part, ty))
            }
            (Value::Variant(index, parts), Shape::Variant(constructors)) => {
                parts.iter().zip(&constructors[*index as usize]).all(|(part, ty)| lacks(part, ty))
            }
            (Value::Set(elements), Shape::Set(ty)) => elements.iter().all(|each| lacks(each, &ty)),
            (Value::Seq(items), Shape::Seq(ty)) => items.iter().all(|each| lacks(each, &ty)),
            (Value::Fmap(entries), Shape::Fmap(key, result)) => {
                entries.iter().all(|(k, v)| lacks(k, &key) && lacks(v, &result))
            }
            (Value::Map(map), Shape::Map(key, result)) => map.default_value().is_some_and(|default| {
                let is_fine = |(k, v)| !lacks(k, &key) || lacks(v, &result);
                lacks(default, &result) && map.exceptions().iter().all(is_fine)
            }),
            _ => value != tag,
        }
    }
}

fn field(record: &Value, index: usize) -> Result<&Value, EvalError> {
    record.fields().and_then(|fields| fields.get(index)).ok_or(EvalError::IllTyped)
}

fn draws_alike(left: &Draws<'_>, right: &Draws<'_>) -> bool {
    let drawn = left.tags.iter().zip(&right.tags).chain(left.readings.iter().zip(&right.readings));
    drawn.chain([(&left.issuer, &right.issuer)]).all(|(left, right)| left == right)
}

/// A conjunction. A part that is undecided does not hide a later one that is false.
fn first_false(parts: impl Iterator<Item = Result<Truth, EvalError>>) -> Result<Truth, EvalError> {
    let mut outcome = Ok(Ok(()));
    for part in parts {
        match part {
            Ok(Ok(())) => {}
            Ok(Err(_)) => return part,
            Err(_) => outcome = part,
        }
    }
    outcome
}
