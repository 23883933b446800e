//! The steps and facts of a goal, as terms.

use abelian_spec::core::{Body, FunctionId, Type};
use abelian_spec::{Checks, Guards, Operation};
use rustc_hash::FxHashMap;

use super::calls::{Role, Run};
use super::explicit::Use;
use super::expressions::{Executed, Frame};
use super::{Bounds, Case, Encoder, Likeness, Scope, Sym};
use crate::goal::{Call, Fact, Goal, Slice, Step, Val};
use crate::smt::{Term, TooLarge};

/// What the steps so far have computed.
struct Progress<'g> {
    goal: &'g Goal,
    values: Vec<Sym>,
    issued: FxHashMap<Call, Run>,
}

impl Progress<'_> {
    fn all(&self, values: &[Val]) -> Vec<Sym> {
        values.iter().map(|value| self.values[value.0].clone()).collect()
    }
}

impl Encoder<'_> {
    pub(super) fn run_steps(&mut self, goal: &Goal, slice: Option<&Slice>) -> Result<(), TooLarge> {
        let mut progress = Progress { goal, values: Vec::new(), issued: FxHashMap::default() };
        for (step, ty) in &goal.steps {
            let value = self.step(step, ty, slice, &mut progress)?;
            progress.values.push(value);
        }
        Ok(())
    }

    fn step(
        &mut self,
        step: &Step,
        ty: &Type,
        slice: Option<&Slice>,
        progress: &mut Progress<'_>,
    ) -> Executed {
        let here = Val(progress.values.len());
        self.case = Case { step: here, part: 0 };
        Ok(match step {
            Step::Input { usually } => match (usually, self.scope) {
                (Some(other), Scope::Explicit(Bounds { likeness: Likeness::Same, .. })) => {
                    progress.values[other.0].clone()
                }
                (Some(other), Scope::Explicit(Bounds { likeness: Likeness::Entries, .. })) => {
                    self.with_same_entries(here, *other, &progress.values[other.0])
                }
                _ => self.input(here, ty, slice.filter(|slice| slice.ty == *ty))?,
            },
            Step::Constant(value) => self.constant(value, ty)?,
            Step::Struct(parts) => Sym::tuple(progress.all(parts)),
            Step::Eval { function, type_args, args, in_place, checks } => {
                let frame = Frame::new(self.program, *function, type_args[..].into(), progress.all(args));
                self.start_run(here, *checks, args, progress);
                let outcome = in_place.unwrap_or(self.program[*function].result.0 as usize);
                if *checks == Checks::On {
                    self.run_allowed(frame, outcome)?
                } else {
                    self.run_body(frame, outcome)?
                }
            }
            Step::Instance { formula, values } => self.instance(*formula, progress.all(values))?,
            Step::Issue { operation, args, state, checks, like } => {
                self.start_run(here, *checks, &[*state], progress);
                like.iter().for_each(|like| self.draw_like(&progress.issued[like]));
                let after = self.run_allowed(
                    self.operation_frame(operation, args, *state, progress),
                    operation.state_param,
                )?;
                progress.issued.insert(Call(here.0), std::mem::take(&mut self.run));
                after
            }
            Step::Apply { call, state, checks } => {
                let (operation, args) = progress.goal.called(*call);
                let frame = self.operation_frame(operation, args, *state, progress);
                let issued = progress.issued[call].clone();
                self.run =
                    Run { step: here, role: Role::Receiving, checking: *checks == Checks::On, ..issued };
                self.run_body(frame, operation.state_param)?
            }
            Step::Issuer(call) => progress.issued[call].issuer.into(),
            Step::Assume(fact) => self.assume_fact(fact, slice, progress).map(|()| Sym::unit())?,
            Step::Require(_) if self.seeks_results => Sym::unit(),
            Step::Require(fact) => {
                for (part, clause) in fact.clauses(self.program, progress.goal).iter().enumerate() {
                    self.case.part = part;
                    let formula = self.fact(clause, progress)?;
                    self.require(formula);
                }
                Sym::unit()
            }
        })
    }

    fn assume_fact(
        &mut self,
        fact: &Fact,
        slice: Option<&Slice>,
        progress: &Progress<'_>,
    ) -> Result<(), TooLarge> {
        let formula = match (fact, slice) {
            (Fact::Valid(value), Some(slice)) if slice.ty == *progress.goal.type_of(*value) => {
                self.meets(&progress.values[value.0], &slice.ty, &slice.parts)?
            }
            _ => self.fact(fact, progress)?,
        };
        self.assume(formula);
        if let Fact::Valid(value) = fact {
            self.take_as_valid(&progress.values[value.0], progress.goal.type_of(*value));
        }
        Ok(())
    }

    /// The run's fresh tags are unseen in the states that it is `given`.
    fn start_run(&mut self, step: Val, checks: Checks, given: &[Val], progress: &Progress<'_>) {
        let given =
            given.iter().map(|each| (progress.values[each.0].clone(), progress.goal.type_of(*each).clone()));
        let issuer = self.any_value("replica", &Type::Replica, Use::Input(step)).term();
        self.run =
            Run { step, issuer, checking: checks == Checks::On, given: given.collect(), ..Run::default() };
    }

    fn draw_like(&mut self, other: &Run) {
        let same = self.terms.eq(self.run.issuer, other.issuer);
        self.assume(same);
        self.run.like = Some(Box::new(other.clone()));
    }

    /// Like [`run_body`](Encoder::run_body), assuming the function's `requires`.
    fn run_allowed(&mut self, mut frame: Frame, outcome: usize) -> Executed {
        let allowed = self.all_hold(&self.program[frame.function].requires, &mut frame)?;
        self.assume(allowed);
        self.run_body(frame, outcome)
    }

    /// Runs an outermost function, and gives the final value of one of its locals.
    fn run_body(&mut self, mut frame: Frame, outcome: usize) -> Executed {
        frame.program_code = true;
        self.enter(&mut frame)?;
        Ok(frame.local(outcome).clone())
    }

    fn operation_frame(
        &self,
        operation: &Operation,
        args: &[Val],
        state: Val,
        progress: &Progress<'_>,
    ) -> Frame {
        let args = operation.spread(&progress.all(args), progress.values[state.0].clone(), Sym::unit());
        let Some(args) = args else { unreachable!("goals are well typed") };
        Frame::new(self.program, operation.function, operation.type_args[..].into(), args)
    }

    fn instance(&mut self, id: FunctionId, values: Vec<Sym>) -> Executed {
        let Body::Defined(formula) = &self.program[id].body else {
            unreachable!("a statement has a formula")
        };
        let (variables, body) = formula.leading_universals();
        let mut frame = Frame::new(self.program, id, [].into(), Vec::new());
        variables.into_iter().zip(values).for_each(|(variable, value)| frame.bind(variable, value));
        self.eval(body, &mut frame)
    }

    fn fact(&mut self, fact: &Fact, progress: &Progress<'_>) -> Result<Term, TooLarge> {
        Ok(match fact {
            Fact::Holds(value) => progress.values[value.0].term(),
            Fact::Valid(value) => self.valid(&progress.values[value.0], progress.goal.type_of(*value))?,
            Fact::Meets(value, parts) => {
                self.meets(&progress.values[value.0], progress.goal.type_of(*value), parts)?
            }
            Fact::Allows(state, call, guards) => {
                let (operation, args) = progress.goal.called(*call);
                let mut frame = self.operation_frame(operation, args, *state, progress);
                let clauses = self.program[operation.function].requires.iter();
                self.run.issuer = progress.issued[call].issuer;
                self.all_hold(
                    clauses.filter(|clause| *guards == Guards::All || !clause.at_origin),
                    &mut frame,
                )?
            }
            Fact::Equal(left, right) => {
                self.equal(&progress.values[left.0], &progress.values[right.0], progress.goal.type_of(*left))?
            }
            Fact::Unseen(call, state) => {
                self.unseen(&progress.issued[call], &progress.values[state.0], progress.goal.type_of(*state))?
            }
            Fact::Lacks { state, tag, places } => {
                let places = places.iter().map(|place| &progress.goal.freshness.places[*place]);
                self.absent_from(&progress.values[state.0], places, progress.values[tag.0].term())?
            }
            Fact::Draws(call, tag) => self.draws(&progress.issued[call], progress.values[tag.0].term()),
            Fact::Concurrent(first, second) => {
                let same_issuer =
                    self.terms.eq(progress.issued[first].issuer, progress.issued[second].issuer);
                self.terms.not(same_issuer)
            }
            Fact::Between(scene) => {
                let mut parts = Vec::new();
                for (form, args) in scene.instances(&progress.goal.facts) {
                    parts.push(self.call_logic(form, [].into(), progress.all(&args))?.term());
                }
                self.terms.and(&parts)
            }
            Fact::Not(inner) => {
                let inner = self.fact(inner, progress)?;
                self.terms.not(inner)
            }
            Fact::All(facts) | Fact::Any(facts) => {
                let parts =
                    facts.iter().map(|fact| self.fact(fact, progress)).collect::<Result<Vec<_>, _>>()?;
                if matches!(fact, Fact::All(_)) { self.terms.and(&parts) } else { self.terms.or(&parts) }
            }
        })
    }
}
