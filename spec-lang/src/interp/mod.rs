//! The interpreter, which gives a spec its one meaning.

mod builtins;
mod calls;
mod compare;
mod explore;
mod invariant;
mod machine;
mod memo;
mod outcome;
mod probe;
mod reach;
mod show;
mod valid_values;
mod world;

pub(crate) use machine::Closure;
use machine::{Frame, Machine, Role};
pub use outcome::{Binding, EvalError, OriginValue, Run, Violation, ViolationKind};
pub(crate) use probe::Probe;
pub use show::Readings;
pub use world::{Choice, ChoiceKind, Choices, NoChoices, OpenFunction, Site, World};

use crate::core::{FunctionId, Program, Statement, Type};
use crate::{Operation, Value};

static EMPTY_WORLD: World =
    World { functions: std::collections::BTreeMap::new(), universes: std::collections::BTreeMap::new() };

/// Runs the functions of a program on concrete values.
///
/// It never samples: an answer is exact, or it is an [`EvalError`].
#[derive(Clone, Copy, Debug)]
pub struct Interpreter<'a> {
    program: &'a Program,
    world: &'a World,
    issuer: Option<&'a Value>,
}

/// Which of an operation's `requires` to evaluate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Guards {
    /// All of them, as the issuing replica does.
    All,
    /// Those without `[@origin]`, which must hold on every replica.
    Plain,
}

/// Whether a run evaluates the checks within a body: callees' preconditions and assertions, and at
/// the origin every `ensures`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Checks {
    /// Failures are listed in [`Run::violations`].
    On,
    /// Only the effect is computed.
    Off,
}

impl<'a> Interpreter<'a> {
    /// An interpreter in which no abstract function has a value.
    pub fn new(program: &'a Program) -> Self {
        Interpreter::in_world(program, &EMPTY_WORLD)
    }

    /// An interpreter in which abstract functions and types mean what `world` says.
    pub fn in_world(program: &'a Program, world: &'a World) -> Self {
        Interpreter { program, world, issuer: None }
    }

    /// An interpreter in which `self ()` is this replica. A `requires` that speaks of it needs one, since
    /// it is evaluated without [`Choices`].
    #[must_use]
    pub fn issued_by(self, replica: &'a Value) -> Self {
        Interpreter { issuer: Some(replica), ..self }
    }

    /// The result of a function, with nothing checked and nothing chosen.
    pub fn call(&self, function: FunctionId, type_args: &[Type], args: &[Value]) -> Result<Value, EvalError> {
        self.run(function, type_args, args, Checks::Off, &mut NoChoices).map(|run| run.value)
    }

    /// Runs a function as an issuing replica would, and gives its result. Its own `requires` are
    /// not evaluated.
    pub fn run(
        &self,
        function: FunctionId,
        type_args: &[Type],
        args: &[Value],
        checks: Checks,
        choices: &mut dyn Choices,
    ) -> Result<Run, EvalError> {
        let frame = self.frame(function, type_args, args.to_vec())?;
        Machine::new(*self, Role::Issuing, choices).run(frame, checks, None)
    }

    /// Like [`run`](Self::run), but gives the final value of one parameter.
    pub fn run_in_place(
        &self,
        function: FunctionId,
        type_args: &[Type],
        args: &[Value],
        param: usize,
        checks: Checks,
        choices: &mut dyn Choices,
    ) -> Result<Run, EvalError> {
        let frame = self.frame(function, type_args, args.to_vec())?;
        let param = (param < args.len()).then_some(param).ok_or(EvalError::IllTyped)?;
        Machine::new(*self, Role::Issuing, choices).run(frame, checks, Some(param))
    }

    /// Issues an operation: runs it at its origin, and gives the state after it with the values to
    /// ship. Its own `requires` are not evaluated; see [`failed_guard`](Self::failed_guard).
    pub fn issue(
        &self,
        operation: &Operation,
        args: &[Value],
        state: &Value,
        checks: Checks,
        choices: &mut dyn Choices,
    ) -> Result<Run, EvalError> {
        let frame = self.operation_frame(operation, args, state)?;
        Machine::new(*self, Role::Issuing, choices).run(frame, checks, Some(operation.state_param))
    }

    /// Applies a call that another replica issued, whether or not its `requires` hold here.
    pub fn apply(
        &self,
        operation: &Operation,
        args: &[Value],
        origin_values: &[OriginValue],
        state: &Value,
        checks: Checks,
        choices: &mut dyn Choices,
    ) -> Result<Run, EvalError> {
        let frame = self.operation_frame(operation, args, state)?;
        Machine::new(*self, Role::Receiving(origin_values), choices).run(
            frame,
            checks,
            Some(operation.state_param),
        )
    }

    /// The first of an operation's `requires` that does not hold in a state.
    pub fn failed_guard(
        &self,
        operation: &Operation,
        args: &[Value],
        state: &Value,
        guards: Guards,
    ) -> Result<Option<Violation>, EvalError> {
        self.failed_requires_of(self.operation_frame(operation, args, state)?, guards)
    }

    /// The positions of all those that do not.
    pub fn failed_guards(
        &self,
        operation: &Operation,
        args: &[Value],
        state: &Value,
    ) -> Result<Vec<usize>, EvalError> {
        let mut frame = self.operation_frame(operation, args, state)?;
        self.pure(|machine| {
            let (kind, mut failed) = (ViolationKind::Requires(operation.function), Vec::new());
            for (position, clause) in self.program[operation.function].requires.iter().enumerate() {
                failed.extend(machine.violated(clause, kind, &mut frame)?.map(|_| position));
            }
            Ok(failed)
        })
    }

    /// The first of any function's `requires` that does not hold of its arguments.
    pub fn failed_requires(
        &self,
        function: FunctionId,
        type_args: &[Type],
        args: &[Value],
    ) -> Result<Option<Violation>, EvalError> {
        self.failed_requires_of(self.frame(function, type_args, args.to_vec())?, Guards::All)
    }

    fn failed_requires_of(&self, mut frame: Frame, guards: Guards) -> Result<Option<Violation>, EvalError> {
        self.pure(|machine| {
            let kind = ViolationKind::Requires(frame.function);
            let clauses = &self.program[frame.function].requires;
            let wanted = clauses.iter().filter(|clause| guards == Guards::All || !clause.at_origin);
            machine.first_violation(wanted, |machine, clause| machine.violated(clause, kind, &mut frame))
        })
    }

    /// The first invariant clause, of the type or of any type inside it, that a value breaks.
    pub fn failed_invariant(&self, value: &Value, ty: &Type) -> Result<Option<Violation>, EvalError> {
        self.expect_type(value, ty)?;
        self.pure(|machine| machine.failed_invariant(value, ty))
    }

    /// Whether any value inside this one breaks a clause of its type, which is known by its predicate.
    pub fn failed_inner_clause(
        &self,
        clause: FunctionId,
        value: &Value,
        ty: &Type,
    ) -> Result<Option<Violation>, EvalError> {
        self.expect_type(value, ty)?;
        self.pure(|machine| machine.failed_among(&|each| each == clause, value, ty))
    }

    /// Whether a value breaks one clause of its type's own invariant.
    pub fn failed_clause(
        &self,
        clause: &Statement,
        value: &Value,
        ty: &Type,
    ) -> Result<Option<Violation>, EvalError> {
        self.expect_type(value, ty)?;
        self.pure(|machine| machine.failed_clause(clause, self.program.own_invariants(ty).1, value))
    }

    /// Whether the body of a function holds when its leading `forall` variables take the given
    /// values. That tells a counter-instance of a lemma which ranges over too much to be decided.
    pub fn holds_at(&self, function: FunctionId, instance: &[Value]) -> Result<bool, EvalError> {
        let frame = self.frame(function, &[], Vec::new())?;
        self.pure(|machine| machine.holds_at(frame, instance))
    }

    /// The language's equality: collections and functions are compared by content.
    pub fn equal(&self, left: &Value, right: &Value, ty: &Type) -> Result<bool, EvalError> {
        self.pure(|machine| machine.equal(left, right, ty))
    }

    fn pure<T>(&self, task: impl FnOnce(&mut Machine<'_>) -> machine::Eval<T>) -> Result<T, EvalError> {
        task(&mut Machine::new(*self, Role::Issuing, &mut NoChoices)).map_err(machine::Stop::into_error)
    }

    fn expect_type(&self, value: &Value, ty: &Type) -> Result<(), EvalError> {
        value.has_type(self.program, ty).then_some(()).ok_or(EvalError::IllTyped)
    }

    fn frame(&self, function: FunctionId, type_args: &[Type], args: Vec<Value>) -> Result<Frame, EvalError> {
        let params = self.program[function].params();
        if params.len() != args.len() {
            return Err(EvalError::IllTyped);
        }
        for (param, arg) in params.iter().zip(&args) {
            self.expect_type(arg, &param.ty.substitute(type_args))?;
        }
        Ok(Frame::new(self.program, function, type_args.into(), args))
    }

    fn operation_frame(
        &self,
        operation: &Operation,
        args: &[Value],
        state: &Value,
    ) -> Result<Frame, EvalError> {
        let args = operation.spread(args, state.clone(), Value::unit()).ok_or(EvalError::IllTyped)?;
        self.frame(operation.function, &operation.type_args, args)
    }
}
