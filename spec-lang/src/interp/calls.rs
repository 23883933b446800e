//! Calls, their contracts, and the choices that bodies ask for.

use super::machine::{Eval, Frame, Machine, Role, Stop};
use super::memo::WORTH_KEEPING;
use super::{Checks, Choice, ChoiceKind, EvalError, OpenFunction, Run, Site, Violation, ViolationKind};
use crate::core::{Body, Clause, Expr, ExprKind, FunctionId, Local, Quantifier, Type, Write};
use crate::{Span, Value};

impl Machine<'_> {
    /// Runs an outermost function. The outcome is the given parameter, or else the result.
    pub(super) fn run(
        mut self,
        mut frame: Frame,
        checks: Checks,
        outcome: Option<usize>,
    ) -> Result<Run, EvalError> {
        self.checking = checks == Checks::On;
        frame.program_code = true;
        let function = &self.program[frame.function];
        let outcome = outcome.unwrap_or(function.result.0 as usize);
        let ty = function.locals[outcome].ty.substitute(&frame.type_args);
        let value = match self.enter(&mut frame).and_then(|_| self.tabulate(&frame.locals[outcome], &ty)) {
            // A `val` whose precondition has failed need not have a result.
            Err(Stop::Error(EvalError::ChoiceRejected(_))) if !self.violations.is_empty() => {
                Value::empty(self.program, &ty)
            }
            other => other.map_err(Stop::into_error)?,
        };
        Ok(Run { value, origin_values: self.origin_values, violations: self.violations })
    }

    pub(super) fn call(
        &mut self,
        expr: &Expr,
        id: FunctionId,
        type_args: &[Type],
        args: &[Expr],
        checked: bool,
        caller: &mut Frame,
    ) -> Eval<Value> {
        let function = &self.program[id];
        let type_args = type_args.iter().map(|ty| ty.substitute(&caller.type_args)).collect();
        let mut frame = Frame::new(self.program, id, type_args, self.eval_all(args, caller)?);
        frame.program_code = checked && caller.program_code;
        let result = if frame.program_code {
            frame.site = caller.site.at(expr);
            self.call_spans.push(expr.span);
            for clause in &function.requires {
                self.check(clause, ViolationKind::Requires(id), &mut frame)?;
            }
            let result = self.enter(&mut frame)?;
            self.call_spans.pop();
            result
        } else if !self.regions.is_empty()
            && self.assumed_valid.is_empty()
            && !function.params().iter().any(|param| param.mutated)
        {
            // Under a quantifier nothing is chosen, and with nothing assumed the arguments settle the result.
            return self.enter_once(&mut frame);
        } else {
            self.enter(&mut frame)?
        };
        for ((param, arg), value) in function.params().iter().zip(args).zip(frame.locals) {
            if param.mutated
                && let Some(place) = arg.as_place()
            {
                *caller.place(&place)? = value;
            }
        }
        Ok(result)
    }

    /// Runs the body of a frame's function, and binds its result.
    pub(super) fn enter(&mut self, frame: &mut Frame) -> Eval<Value> {
        let function = &self.program[frame.function];
        let result = match &function.body {
            Body::Defined(body) => self.eval(body, frame)?,
            Body::Abstract => self.open_function(frame)?,
            Body::Contract(writes) => return self.contract(writes, frame),
        };
        frame.bind(function.result, result.clone());
        if !matches!(self.role, Role::Receiving(_)) {
            for clause in &function.ensures {
                self.check(clause, ViolationKind::Ensures(frame.function), frame)?;
            }
        }
        Ok(result)
    }

    fn enter_once(&mut self, frame: &mut Frame) -> Eval<Value> {
        let (arity, steps_before) = (self.program[frame.function].arity, self.steps_left);
        if let Some(result) = self.memo.result(frame.function, &frame.type_args, &frame.locals[..arity]) {
            return Ok(result);
        }
        let result = self.enter(frame)?;
        if steps_before - self.steps_left >= WORTH_KEEPING {
            self.memo.keep(frame.function, &frame.type_args, &frame.locals[..arity], &result);
        }
        Ok(result)
    }

    fn open_function(&mut self, frame: &Frame) -> Eval<Value> {
        let function = &self.program[frame.function];
        let key = OpenFunction::Declared(frame.function, frame.type_args.to_vec());
        let meaning =
            self.world.functions.get(&key).ok_or_else(|| EvalError::Uninterpreted(function.name.clone()))?;
        if function.arity == 0 {
            return Ok(meaning.clone());
        }
        self.get(meaning, &Value::tuple(frame.locals[..function.arity].iter().cloned()))
    }

    fn contract(&mut self, writes: &[Write], frame: &mut Frame) -> Eval<Value> {
        let function = &self.program[frame.function];
        let kind = ChoiceKind::Contract(frame.function);
        let types = writes.iter().map(|write| &write.ty).chain([function.result_type()]);
        let ty = Type::Tuple(types.map(|ty| ty.substitute(&frame.type_args)).collect());
        let outcome = match self.choose(kind, &ty, &frame.site) {
            Err(none @ Stop::Error(EvalError::NoChoice(_))) => self.by_equations(frame)?.ok_or(none)?,
            chosen => chosen?,
        };
        if function.equations().is_none() {
            self.expect_valid_keys(&outcome, &ty, kind)?;
        }
        let Some([written @ .., result]) = outcome.fields() else { return Err(EvalError::IllTyped.into()) };
        for (write, new) in writes.iter().zip(written) {
            let place = frame.place(&write.place)?;
            if write.keeps_length
                && !matches!((&*place, new), (Value::Seq(a), Value::Seq(b)) if a.len() == b.len())
            {
                return Err(EvalError::ChoiceRejected(self.describe(kind)).into());
            }
            *place = new.clone();
        }
        frame.bind(function.result, result.clone());
        self.expect_chosen_well(&function.ensures, kind, frame)?;
        Ok(result.clone())
    }

    /// The only outcome that a `val` can have, if its contract gives one outright.
    fn by_equations(&mut self, frame: &mut Frame) -> Eval<Option<Value>> {
        let Some(values) = self.program[frame.function].equations() else { return Ok(None) };
        let program_code = std::mem::replace(&mut frame.program_code, false);
        let values =
            values.into_iter().map(|value| value.map_or(Ok(Value::unit()), |value| self.eval(value, frame)));
        let values: Eval<Vec<_>> = values.collect();
        frame.program_code = program_code;
        Ok(Some(Value::tuple(values?)))
    }

    pub(super) fn choose_at(&mut self, kind: ChoiceKind, expr: &Expr, frame: &Frame) -> Eval<Value> {
        self.choose(kind, &frame.type_of(expr), &frame.site.at(expr))
    }

    fn choose(&mut self, kind: ChoiceKind, ty: &Type, site: &Site) -> Eval<Value> {
        match self.choices.choose(Choice { kind, ty, site }) {
            Some(value) if value.has_type(self.program, ty) => Ok(value),
            Some(_) => Err(EvalError::IllTyped.into()),
            None => Err(EvalError::NoChoice(self.describe(kind)).into()),
        }
    }

    pub(super) fn any(
        &mut self,
        expr: &Expr,
        local: Local,
        clauses: &[Clause],
        frame: &mut Frame,
    ) -> Eval<Value> {
        let value = self.choose_at(ChoiceKind::Any, expr, frame)?;
        if !local.is_equated_in(clauses) {
            self.expect_valid_keys(&value, &frame.type_of(expr), ChoiceKind::Any)?;
        }
        frame.bind(local, value.clone());
        self.expect_chosen_well(clauses, ChoiceKind::Any, frame)?;
        Ok(value)
    }

    /// A contract describes a set with a quantifier, which cannot rule out an invalid element.
    fn expect_valid_keys(&mut self, chosen: &Value, ty: &Type, kind: ChoiceKind) -> Eval<()> {
        if self.has_valid_keys(chosen, ty)? {
            Ok(())
        } else {
            Err(EvalError::ChoiceRejected(self.describe(kind)).into())
        }
    }

    fn expect_chosen_well(&mut self, clauses: &[Clause], kind: ChoiceKind, frame: &mut Frame) -> Eval<()> {
        for clause in clauses {
            if !self.holds(&clause.formula, frame)? {
                return Err(EvalError::ChoiceRejected(self.describe(kind)).into());
            }
        }
        Ok(())
    }

    fn describe(&self, kind: ChoiceKind) -> String {
        match kind {
            ChoiceKind::FreshTag => "a fresh tag".into(),
            ChoiceKind::Replica => "the issuing replica".into(),
            ChoiceKind::Clock => "the clock".into(),
            ChoiceKind::Any => "`any`".into(),
            ChoiceKind::Contract(id) => format!("`val {}`", self.program[id].name),
        }
    }

    /// Records a clause that fails, if this replica is one that checks it.
    pub(super) fn check(&mut self, clause: &Clause, kind: ViolationKind, frame: &mut Frame) -> Eval<()> {
        let elsewhere = clause.at_origin && matches!(self.role, Role::Receiving(_));
        if self.checking && frame.program_code && !elsewhere {
            let violation = self.violated(clause, kind, frame)?;
            self.violations.extend(violation);
        }
        Ok(())
    }

    pub(super) fn violated(
        &mut self,
        clause: &Clause,
        kind: ViolationKind,
        frame: &mut Frame,
    ) -> Eval<Option<Violation>> {
        self.falsified(&clause.formula, kind, clause.name.as_deref(), clause.span, frame)
    }

    pub(super) fn falsified(
        &mut self,
        formula: &Expr,
        kind: ViolationKind,
        name: Option<&str>,
        span: Span,
        frame: &mut Frame,
    ) -> Eval<Option<Violation>> {
        self.witness.clear();
        if self.holds(formula, frame)? {
            return Ok(None);
        }
        let mut violation = self.violation(kind, name, span);
        if matches!(formula.kind, ExprKind::Quantified(Quantifier::Forall, ..)) {
            violation.witness = std::mem::take(&mut self.witness);
        }
        Ok(Some(violation))
    }

    pub(super) fn violation(&self, kind: ViolationKind, name: Option<&str>, span: Span) -> Violation {
        Violation {
            kind,
            name: name.map(str::to_owned),
            span,
            calls: self.call_spans.clone(),
            witness: Vec::new(),
        }
    }

    fn holds(&mut self, formula: &Expr, frame: &mut Frame) -> Eval<bool> {
        let truth = self.logic(formula, frame)?;
        self.boolean(&truth)
    }

    /// The first violation among several checks. One that is undecided does not hide a later one.
    pub(super) fn first_violation<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut check: impl FnMut(&mut Self, T) -> Eval<Option<Violation>>,
    ) -> Eval<Option<Violation>> {
        let mut outcome = Ok(None);
        for item in items {
            match check(self, item) {
                Ok(None) => {}
                undecided @ Err(Stop::Error(EvalError::Undecided)) => outcome = undecided,
                other => return other,
            }
        }
        outcome
    }

    pub(super) fn holds_at(&mut self, mut frame: Frame, instance: &[Value]) -> Eval<bool> {
        let function = &self.program[frame.function];
        let Body::Defined(formula) = &function.body else { return Err(EvalError::IllTyped.into()) };
        let (variables, body) = formula.leading_universals();
        if variables.len() != instance.len() {
            return Err(EvalError::IllTyped.into());
        }
        for (variable, value) in variables.into_iter().zip(instance) {
            let ty = function[variable].ty.substitute(&frame.type_args);
            if self.failed_invariant(value, &ty)?.is_some() {
                return Ok(true);
            }
            frame.bind(variable, value.clone());
        }
        self.truth(body, &mut frame)
    }
}
