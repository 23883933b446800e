//! Goals: short scripts over a program, which the solver proves and the interpreter replays.
//!
//! A goal holds if, for all inputs and choices, each requirement holds whenever the assumptions
//! *before it* do. The encoder and the replay read the same steps, so a counterexample is checked
//! against exactly what was asked.

mod between;
mod story;
mod trace;

use std::sync::Arc;

use abelian_spec::core::{FunctionId, Program, Shape, Type};
use abelian_spec::{Application, Between, Checks, Freshness, Guards, Operation, Scene, Value};

pub(crate) use between::Owners;
pub(crate) use story::Story;
pub(crate) use trace::{Failure, Outcome, Scenario, Trace};

/// A value within one [`Goal`]: the index of the step that computes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Val(pub(crate) usize);

/// An operation with its arguments and origin values: the index of the step that issues it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Call(pub(crate) usize);

/// Something to prove.
#[derive(Clone, Debug)]
pub(crate) struct Goal {
    pub(crate) name: String,
    /// Each step, with the type of its value.
    pub(crate) steps: Vec<(Step, Type)>,
    /// The part of a large state that is likely to be enough.
    pub(crate) slice: Option<Slice>,
    /// Whether its only requirement is that each `val` and `any` in a checked run has a result.
    pub(crate) seeks_results: bool,
    /// Where in a state fresh tags are absent. Whatever this says, no two steps draw the same tag.
    pub(crate) freshness: Arc<Freshness>,
    /// The facts between replicas that it assumes [of its scenes](Fact::Between).
    pub(crate) facts: Arc<[Between]>,
}

/// A hint: first assume only some of one type's invariant, and leave its other fields at `base`.
#[derive(Clone, Debug)]
pub(crate) struct Slice {
    pub(crate) ty: Type,
    pub(crate) parts: Vec<InvariantPart>,
    pub(crate) fields: Vec<usize>,
    pub(crate) base: Option<Value>,
}

/// A conjunct of a record's invariant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum InvariantPart {
    /// The record's own n-th clause.
    Clause(usize),
    /// The invariants of the types within its n-th field.
    Field(usize),
    /// One clause of a type inside the record, by its predicate, at every value of that type.
    Inner(FunctionId),
}

#[derive(Clone, Debug)]
pub(crate) enum Step {
    /// Any value of the type, valid or not. A search first tries the earlier value `usually`.
    Input {
        usually: Option<Val>,
    },
    Constant(Value),
    /// A tuple or a record.
    Struct(Vec<Val>),
    /// The result of a function, or the final value of its parameter `in_place`. The tags that it
    /// draws are [unseen](Fact::Unseen) in the states among its arguments.
    Eval {
        function: FunctionId,
        type_args: Vec<Type>,
        args: Vec<Val>,
        in_place: Option<usize>,
        checks: Checks,
    },
    /// The body of a formula, with its leading `forall` variables at these values.
    Instance {
        formula: FunctionId,
        values: Vec<Val>,
    },
    /// The origin's state after a new call. The call is [unseen](Fact::Unseen) in `state`, and it
    /// draws the same tags, identity and clock readings as `like`.
    Issue {
        operation: Operation,
        args: Vec<Val>,
        state: Val,
        checks: Checks,
        like: Option<Call>,
    },
    /// The state after a call is applied to it. Nothing is assumed of either.
    Apply {
        call: Call,
        state: Val,
        checks: Checks,
    },
    /// The identity of the replica that issued a call.
    Issuer(Call),
    Assume(Fact),
    Require(Fact),
}

/// A statement about the values of a goal.
#[derive(Clone, Debug)]
pub(crate) enum Fact {
    /// The boolean is true.
    Holds(Val),
    /// The value meets the invariant of its type and of every type inside it.
    Valid(Val),
    /// The record meets these parts of its invariant.
    Meets(Val, Vec<InvariantPart>),
    /// The call's `requires` hold in the state.
    Allows(Val, Call, Guards),
    /// Field by field, with collections compared by content.
    Equal(Val, Val),
    /// None of the call's fresh tags occurs in the state, in the places of the goal's `freshness`.
    Unseen(Call, Val),
    /// The tag does not occur in the state, in these of the places of the goal's `freshness`.
    Lacks {
        state: Val,
        tag: Val,
        places: Vec<usize>,
    },
    /// The tag is one of the call's fresh tags.
    Draws(Call, Val),
    /// The calls come from different replicas.
    Concurrent(Call, Call),
    /// The goal's `facts` hold between these states.
    Between(Scene<Val>),
    Not(Box<Fact>),
    All(Vec<Fact>),
    Any(Vec<Fact>),
}

impl std::ops::Not for Fact {
    type Output = Fact;

    fn not(self) -> Fact {
        Fact::Not(Box::new(self))
    }
}

impl Fact {
    /// Facts that together say what this one does.
    pub(crate) fn clauses(&self, program: &Program, goal: &Goal) -> Vec<Fact> {
        match self {
            Fact::All(facts) => facts.iter().flat_map(|fact| fact.clauses(program, goal)).collect(),
            Fact::Meets(value, parts) => parts.iter().map(|part| Fact::Meets(*value, vec![*part])).collect(),
            Fact::Valid(value) => {
                let ty = goal.type_of(*value);
                let Shape::Struct(fields) = program.shape(ty) else { return vec![self.clone()] };
                let own = (0..program.own_invariants(ty).0.len()).map(InvariantPart::Clause);
                let parts = own.chain((0..fields.len()).map(InvariantPart::Field));
                Fact::Meets(*value, parts.collect()).clauses(program, goal)
            }
            _ => vec![self.clone()],
        }
    }
}

impl Goal {
    pub(crate) fn new(name: impl Into<String>) -> Goal {
        Goal {
            name: name.into(),
            steps: Vec::new(),
            slice: None,
            seeks_results: false,
            freshness: Arc::default(),
            facts: Arc::default(),
        }
    }

    pub(crate) fn push(&mut self, step: Step, ty: Type) -> Val {
        self.steps.push((step, ty));
        Val(self.steps.len() - 1)
    }

    pub(crate) fn type_of(&self, value: Val) -> &Type {
        &self.steps[value.0].1
    }

    /// The operation and the arguments of a call.
    pub(crate) fn called(&self, call: Call) -> (&Operation, &[Val]) {
        match &self.steps[call.0].0 {
            Step::Issue { operation, args, .. } => (operation, args),
            _ => unreachable!("only `issue` makes a `Call`"),
        }
    }

    /// The state in which a call is issued.
    pub(crate) fn origin(&self, call: Call) -> Val {
        let Step::Issue { state, .. } = self.steps[call.0].0 else {
            unreachable!("only `issue` makes a `Call`")
        };
        state
    }

    pub(crate) fn assuming(self, freshness: &Arc<Freshness>) -> Goal {
        Goal { freshness: freshness.clone(), ..self }
    }

    pub(crate) fn input(&mut self, ty: &Type) -> Val {
        self.push(Step::Input { usually: None }, ty.clone())
    }

    pub(crate) fn valid_input(&mut self, ty: &Type) -> Val {
        let value = self.input(ty);
        self.assume(Fact::Valid(value));
        value
    }

    /// Any valid value, though a counterexample reads better if it is `other`.
    pub(crate) fn valid_input_like(&mut self, other: Val) -> Val {
        let value = self.push(Step::Input { usually: Some(other) }, self.type_of(other).clone());
        self.assume(Fact::Valid(value));
        value
    }

    /// A valid input for each argument of an operation.
    pub(crate) fn arguments(&mut self, operation: &Operation) -> Vec<Val> {
        operation.params.iter().map(|param| self.valid_input(&param.ty)).collect()
    }

    pub(crate) fn constant(&mut self, value: Value, ty: &Type) -> Val {
        self.push(Step::Constant(value), ty.clone())
    }

    /// The result of a function. Its contract is not checked.
    pub(crate) fn eval(
        &mut self,
        program: &Program,
        function: FunctionId,
        type_args: &[Type],
        args: &[Val],
    ) -> Val {
        self.run(program, function, type_args, args, None, Checks::Off)
    }

    /// The result of a function, or what it makes of its argument `in_place`. With checks on, its
    /// `requires` are assumed, and its `ensures` and each check in its body are required.
    pub(crate) fn run(
        &mut self,
        program: &Program,
        function: FunctionId,
        type_args: &[Type],
        args: &[Val],
        in_place: Option<usize>,
        checks: Checks,
    ) -> Val {
        let ty = match in_place {
            Some(param) => self.type_of(args[param]).clone(),
            None => program[function].result_type().substitute(type_args),
        };
        self.push(
            Step::Eval { function, type_args: type_args.to_vec(), args: args.to_vec(), in_place, checks },
            ty,
        )
    }

    /// Issues a call whose `requires` are assumed, and gives the origin's state after it. With
    /// checks on, each check in the body is a requirement.
    pub(crate) fn issue(
        &mut self,
        operation: &Operation,
        args: &[Val],
        state: Val,
        checks: Checks,
    ) -> (Call, Val) {
        self.issue_like(None, operation, args, state, checks)
    }

    /// Like [`issue`](Goal::issue), with the tags, identity and clock readings of another call.
    pub(crate) fn issue_like(
        &mut self,
        like: Option<Call>,
        operation: &Operation,
        args: &[Val],
        state: Val,
        checks: Checks,
    ) -> (Call, Val) {
        let step = Step::Issue { operation: operation.clone(), args: args.to_vec(), state, checks, like };
        let after = self.push(step, self.type_of(state).clone());
        (Call(after.0), after)
    }

    pub(crate) fn apply(&mut self, call: Call, state: Val, checks: Checks) -> Val {
        self.push(Step::Apply { call, state, checks }, self.type_of(state).clone())
    }

    pub(crate) fn issuer(&mut self, call: Call) -> Val {
        self.push(Step::Issuer(call), Type::Replica)
    }

    /// That two states count as the same.
    pub(crate) fn same(&mut self, application: &Application, left: Val, right: Val) -> Fact {
        match application.state_eq() {
            Some((function, type_args)) => {
                Fact::Holds(self.eval(application.program(), function, type_args, &[left, right]))
            }
            None => Fact::Equal(left, right),
        }
    }

    pub(crate) fn assume(&mut self, fact: Fact) {
        self.push(Step::Assume(fact), Type::unit());
    }

    /// Assumes that neither call has seen the other.
    pub(crate) fn assume_concurrent(&mut self, [first, second]: [Call; 2]) {
        self.assume(Fact::Concurrent(first, second));
        for (drawer, other) in [(first, second), (second, first)] {
            if self.origin(drawer) != self.origin(other) {
                self.assume(Fact::Unseen(drawer, self.origin(other)));
            }
        }
    }

    /// Gives the step by which a [`Failure`] names this requirement.
    pub(crate) fn require(&mut self, fact: Fact) -> Val {
        self.push(Step::Require(fact), Type::unit())
    }

    /// The goal that each `val` and `any` in this one's checked runs has a result, which this one
    /// takes for granted.
    pub(crate) fn asking_for_results(&self) -> Goal {
        Goal { name: format!("{}: there is a result", self.name), seeks_results: true, ..self.clone() }
    }

    /// Requires the impossible, so that a counterexample is an example of the assumptions.
    pub(crate) fn ask_for_example(&mut self) {
        self.require(Fact::Any(Vec::new()));
    }
}
