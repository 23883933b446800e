//! Evaluation of expressions.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::builtins::Applied;
use super::memo::Memo;
use super::probe::{Probe, Refinement, Region};
use super::{
    Binding, Choices, EvalError, Interpreter, OpenFunction, OriginValue, Site, Violation, ViolationKind,
    World,
};
use crate::core::{Arm, Expr, ExprKind, FunctionId, Local, Pattern, Place, Program, Type};
use crate::value::{ByAddress, MapValue, Rest};
use crate::{Span, Value};

/// How many expressions, and elements of collections, one request may visit.
const STEP_LIMIT: usize = 30_000_000;

pub(super) type Eval<T> = Result<T, Stop>;

/// Why an evaluation ended without a value.
pub(super) enum Stop {
    /// The value depends on where in its region a probe lies; its quantifier must split the case.
    Split(usize, Refinement),
    Error(EvalError),
}

impl Stop {
    pub(super) fn into_error(self) -> EvalError {
        match self {
            Stop::Split(..) => EvalError::Undecided,
            Stop::Error(error) => error,
        }
    }
}

impl From<EvalError> for Stop {
    fn from(error: EvalError) -> Stop {
        Stop::Error(error)
    }
}

/// Which replica a body runs on.
#[derive(Clone, Copy)]
pub(super) enum Role<'a> {
    Issuing,
    /// Within `[@origin] e`, where a further `[@origin]` ships nothing of its own.
    InsideOrigin,
    /// With the origin values that are still to be read.
    Receiving(&'a [OriginValue]),
}

/// One activation of a function.
#[derive(Clone, Debug)]
pub(super) struct Frame {
    pub(super) function: FunctionId,
    pub(super) type_args: Arc<[Type]>,
    pub(super) locals: Vec<Value>,
    /// The parameters on entry, for `old`.
    entry: Vec<Value>,
    /// Whether this is program code, as opposed to logic.
    pub(super) program_code: bool,
    pub(super) site: Site,
}

/// A `fun` with the frame that it was made in.
#[derive(Debug)]
pub(crate) struct Closure {
    param: Local,
    body: Arc<Expr>,
    frame: Frame,
}

pub(super) struct Machine<'a> {
    pub(super) program: &'a Program,
    pub(super) world: &'a World,
    pub(super) issuer: Option<&'a Value>,
    pub(super) role: Role<'a>,
    pub(super) choices: &'a mut dyn Choices,
    pub(super) checking: bool,
    pub(super) origin_values: Vec<OriginValue>,
    pub(super) violations: Vec<Violation>,
    pub(super) call_spans: Vec<Span>,
    /// The region of each probe, those of outer quantifiers first.
    pub(super) regions: Vec<Region>,
    /// The case that settled the last outermost quantifier.
    pub(super) witness: Vec<Binding>,
    /// The quantified values that the present case takes to be valid, since otherwise it does not count.
    pub(super) assumed_valid: Vec<(Type, Value)>,
    pub(super) memo: Memo,
    pub(super) steps_left: usize,
}

impl Frame {
    pub(super) fn new(
        program: &Program,
        function: FunctionId,
        type_args: Arc<[Type]>,
        args: Vec<Value>,
    ) -> Frame {
        let mut locals = args.clone();
        locals.resize(program[function].locals.len(), Value::Bool(false));
        Frame { function, type_args, locals, entry: args, program_code: false, site: Site::default() }
    }

    pub(super) fn type_of(&self, expr: &Expr) -> Type {
        expr.ty.substitute(&self.type_args)
    }

    pub(super) fn bind(&mut self, local: Local, value: Value) {
        self.locals[local.0 as usize] = value;
    }

    fn closure(&self, param: Local, body: &Arc<Expr>) -> Value {
        let closure =
            Closure { param, body: body.clone(), frame: Frame { program_code: false, ..self.clone() } };
        let rest = Rest::Computed(ByAddress(Arc::new(closure)));
        Value::Map(Arc::new(MapValue { exceptions: BTreeMap::new(), rest }))
    }

    pub(super) fn place(&mut self, place: &Place) -> Eval<&mut Value> {
        place.fields.iter().try_fold(&mut self.locals[place.root.0 as usize], |value, field| match value {
            Value::Struct(parts) => {
                Ok(Arc::make_mut(parts).get_mut(*field as usize).ok_or(EvalError::IllTyped)?)
            }
            _ => Err(EvalError::IllTyped.into()),
        })
    }
}

impl<'a> Machine<'a> {
    pub(super) fn new(interpreter: Interpreter<'a>, role: Role<'a>, choices: &'a mut dyn Choices) -> Self {
        Machine {
            program: interpreter.program,
            world: interpreter.world,
            issuer: interpreter.issuer,
            role,
            choices,
            checking: false,
            origin_values: Vec::new(),
            violations: Vec::new(),
            call_spans: Vec::new(),
            regions: Vec::new(),
            witness: Vec::new(),
            assumed_valid: Vec::new(),
            memo: Memo::default(),
            steps_left: STEP_LIMIT,
        }
    }

    pub(super) fn spend(&mut self, steps: usize) -> Eval<()> {
        self.steps_left = self.steps_left.checked_sub(steps).ok_or(EvalError::TooLarge)?;
        Ok(())
    }

    pub(super) fn eval(&mut self, expr: &Expr, frame: &mut Frame) -> Eval<Value> {
        self.spend(1)?;
        Ok(match &expr.kind {
            ExprKind::Int(number) => Value::Int(number.clone()),
            ExprKind::Bool(value) => Value::Bool(*value),
            ExprKind::Str(text) => Value::Str(text.clone()),
            ExprKind::Local(local) => frame.locals[local.0 as usize].clone(),
            ExprKind::Struct(parts) => Value::Struct(self.eval_all(parts, frame)?.into()),
            ExprKind::Construct(index, parts) => Value::Variant(*index, self.eval_all(parts, frame)?.into()),
            ExprKind::Field(record, field) => match self.eval(record, frame)? {
                Value::Struct(parts) => parts.get(*field as usize).ok_or(EvalError::IllTyped)?.clone(),
                other => return Err(self.unfit(&other)),
            },
            ExprKind::Builtin(builtin, operands) => {
                let args = self.eval_all(operands, frame)?;
                self.check_key(expr, &args, frame)?;
                self.builtin(Applied { builtin: *builtin, args: &args, expr, frame })?
            }
            ExprKind::Call { function, type_args, args, checked } => {
                self.call(expr, *function, type_args, args, *checked, frame)?
            }
            ExprKind::Lambda(param, body) => frame.closure(*param, body),
            ExprKind::And(left, right) => self.connective(false, left, right, frame)?.into(),
            ExprKind::Or(left, right) => self.connective(true, left, right, frame)?.into(),
            ExprKind::If(condition, yes, no) => {
                let branch = if self.truth(condition, frame)? { yes } else { no };
                self.eval(branch, frame)?
            }
            ExprKind::Match(subject, arms) => self.matching(subject, arms, frame)?,
            ExprKind::Let(local, value, body) => {
                let value = self.eval_lazily(value, frame)?;
                frame.bind(*local, value);
                self.eval(body, frame)?
            }
            ExprKind::Quantified(quantifier, variables, body) => {
                self.quantify(*quantifier, variables, body, frame)?.into()
            }
            ExprKind::Old(inner) => {
                let mut before = frame.clone();
                before.locals[..frame.entry.len()].clone_from_slice(&frame.entry);
                self.eval(inner, &mut before)?
            }
            ExprKind::Sequence(steps) => match expr.as_pure() {
                Some(inner) => self.logic(inner, frame)?,
                None => steps.iter().try_fold(Value::unit(), |_, step| self.eval(step, frame))?,
            },
            ExprKind::Assign(place, value) => {
                let value = self.eval(value, frame)?;
                *frame.place(place)? = value;
                Value::unit()
            }
            ExprKind::Assert(clause) => {
                self.check(clause, ViolationKind::Assertion, frame)?;
                Value::unit()
            }
            ExprKind::Absurd => self.absurd(expr, frame)?,
            ExprKind::Any(local, clauses) => self.any(expr, *local, clauses, frame)?,
            ExprKind::Origin(inner) => self.origin(inner, frame)?,
            ExprKind::For { variable, set, body, .. } => {
                let set = self.eval(set, frame)?;
                for element in self.elements(&set)? {
                    frame.bind(*variable, element.clone());
                    self.eval(body, frame)?;
                }
                Value::unit()
            }
        })
    }

    /// Evaluates with nothing checked.
    pub(super) fn logic(&mut self, expr: &Expr, frame: &mut Frame) -> Eval<Value> {
        let program_code = std::mem::replace(&mut frame.program_code, false);
        let value = self.eval(expr, frame);
        frame.program_code = program_code;
        value
    }

    fn absurd(&mut self, expr: &Expr, frame: &Frame) -> Eval<Value> {
        if self.checking && frame.program_code {
            let violation = self.violation(ViolationKind::Assertion, None, expr.span);
            self.violations.push(violation);
        }
        let params = if frame.program_code { &[] } else { self.program[frame.function].params() };
        let function = OpenFunction::absurd(expr, params, &frame.type_args);
        let args = Value::tuple(frame.entry[..params.len()].iter().cloned());
        self.unspecified_value(&function, &args, &frame.type_of(expr))
    }

    /// What the world says of a result that the spec leaves open, or else the plainest value.
    pub(super) fn unspecified_value(
        &mut self,
        function: &OpenFunction,
        key: &Value,
        ty: &Type,
    ) -> Eval<Value> {
        match self.world.functions.get(function) {
            Some(table) => self.get(table, key),
            None => Ok(Value::empty(self.program, ty)),
        }
    }

    pub(super) fn eval_all(&mut self, exprs: &[Expr], frame: &mut Frame) -> Eval<Vec<Value>> {
        exprs.iter().map(|expr| self.eval_lazily(expr, frame)).collect()
    }

    /// Under a quantifier, a value that cannot be computed only matters if it is then used.
    fn eval_lazily(&mut self, expr: &Expr, frame: &mut Frame) -> Eval<Value> {
        match self.eval(expr, frame) {
            Err(Stop::Error(EvalError::Undecided)) if !self.regions.is_empty() => {
                Ok(Value::Probe(Probe::UNDECIDED))
            }
            other => other,
        }
    }

    pub(super) fn truth(&mut self, expr: &Expr, frame: &mut Frame) -> Eval<bool> {
        let value = self.eval(expr, frame)?;
        self.boolean(&value)
    }

    /// `and` or `or`. In logic, an undecided left side is harmless when the right side settles it,
    /// so a variable's bound may stand anywhere in a formula.
    fn connective(&mut self, decisive: bool, left: &Expr, right: &Expr, frame: &mut Frame) -> Eval<bool> {
        match self.truth(left, frame) {
            Ok(value) if value == decisive => Ok(decisive),
            Ok(_) => self.truth(right, frame),
            Err(Stop::Error(EvalError::Undecided)) if !frame.program_code => {
                if self.truth(right, frame)? == decisive {
                    Ok(decisive)
                } else {
                    Err(EvalError::Undecided.into())
                }
            }
            Err(stop) => Err(stop),
        }
    }

    fn matching(&mut self, subject: &Expr, arms: &[Arm], frame: &mut Frame) -> Eval<Value> {
        let subject = self.eval(subject, frame)?;
        for arm in arms {
            if self.fits(&arm.pattern, &subject, frame)? {
                return self.eval(&arm.body, frame);
            }
        }
        Err(EvalError::IllTyped.into())
    }

    fn fits(&mut self, pattern: &Pattern, value: &Value, frame: &mut Frame) -> Eval<bool> {
        let (patterns, parts) = match (pattern, value) {
            (Pattern::Wildcard, _) => return Ok(true),
            (Pattern::Bind(local, inner), _) => {
                frame.bind(*local, value.clone());
                return self.fits(inner, value, frame);
            }
            (Pattern::Or(left, right), _) => {
                return Ok(self.fits(left, value, frame)? || self.fits(right, value, frame)?);
            }
            (Pattern::Bool(wanted), Value::Bool(found)) => return Ok(wanted == found),
            (Pattern::Construct(wanted, _), Value::Variant(found, _)) if wanted != found => return Ok(false),
            (Pattern::Construct(_, patterns), Value::Variant(_, parts))
            | (Pattern::Struct(patterns), Value::Struct(parts)) => (patterns, parts),
            _ => return Err(self.unfit(value)),
        };
        for (pattern, part) in patterns.iter().zip(parts.iter()) {
            if !self.fits(pattern, part, frame)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// No origin value stands under a condition on the receiving state, so every replica meets
    /// them in the same order.
    fn origin(&mut self, inner: &Expr, frame: &mut Frame) -> Eval<Value> {
        match self.role {
            Role::InsideOrigin => self.eval(inner, frame),
            Role::Issuing => {
                self.role = Role::InsideOrigin;
                let value = self.eval(inner, frame);
                self.role = Role::Issuing;
                let ty = frame.type_of(inner);
                let value = self.tabulate(&value?, &ty)?;
                let calls = self.call_spans.clone();
                self.origin_values.push(OriginValue { span: inner.span, calls, ty, value: value.clone() });
                Ok(value)
            }
            Role::Receiving([next, later @ ..]) if next.span == inner.span => {
                self.role = Role::Receiving(later);
                Ok(next.value.clone())
            }
            Role::Receiving(_) => Err(EvalError::MissingOriginValue.into()),
        }
    }

    /// The value of a total function at a key, valid or not.
    pub(super) fn get(&mut self, map: &Value, key: &Value) -> Eval<Value> {
        let Value::Map(map) = map else { return Err(self.unfit(map)) };
        if let Some(value) = self.lookup(&map.exceptions, key)? {
            return Ok(value.clone());
        }
        match &map.rest {
            Rest::Default(value) => Ok(value.clone()),
            Rest::Computed(ByAddress(closure)) => {
                let mut frame = closure.frame.clone();
                frame.bind(closure.param, key.clone());
                self.eval(&closure.body, &mut frame)
            }
        }
    }
}
