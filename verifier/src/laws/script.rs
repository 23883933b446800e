//! The vocabulary in which the laws are stated as goals.

use abelian_spec::core::{Program, Type};
use abelian_spec::{Application, Checks, Crdt, Guards, Instance, Merge, Operation, Scene, Value};

use crate::goal::{Call, Fact, Goal, Val};

/// A goal about one CRDT, while it is being written.
pub(super) struct Script<'a> {
    application: &'a Application,
    pub(super) goal: Goal,
}

/// A call, with the states of its origin before and after it.
#[derive(Clone, Copy)]
pub(super) struct Event {
    pub(super) call: Call,
    pub(super) before: Val,
    pub(super) after: Val,
}

/// The state that every replica starts from.
#[derive(Clone, Copy)]
pub(super) enum Start<'a> {
    Constructed(&'a Instance),
    Empty,
    AnyValid,
}

impl Start<'_> {
    pub(super) fn initial(application: &Application) -> Vec<Start<'_>> {
        match application.starts() {
            [] => vec![Start::Empty],
            constructors => constructors.iter().map(Start::Constructed).collect(),
        }
    }
}

impl<'a> Script<'a> {
    pub(super) fn new(crdt: &'a Crdt, name: impl Into<String>) -> Script<'a> {
        Script::of(crdt.application(), name)
    }

    pub(super) fn of(application: &'a Application, name: impl Into<String>) -> Script<'a> {
        Script { application, goal: Goal::new(name) }
    }

    pub(super) fn program(&self) -> &'a Program {
        self.application.program()
    }

    pub(super) fn state_type(&self) -> &'a Type {
        self.application.state_type()
    }

    pub(super) fn any_state(&mut self) -> Val {
        self.goal.valid_input(self.state_type())
    }

    pub(super) fn start(&mut self, start: Start<'_>) -> Val {
        match start {
            Start::Constructed(constructor) => {
                let args = self.any_arguments(constructor);
                self.construct(constructor, &args)
            }
            Start::Empty => self.empty(self.state_type()),
            Start::AnyValid => self.any_state(),
        }
    }

    pub(super) fn empty(&mut self, ty: &Type) -> Val {
        self.goal.constant(Value::empty(self.program(), ty), ty)
    }

    /// The result of a constructor, on arguments that meet its `requires`.
    pub(super) fn construct(&mut self, constructor: &Instance, args: &[Val]) -> Val {
        let has_requires = !self.program()[constructor.function].requires.is_empty();
        self.run(constructor, args, None, if has_requires { Checks::On } else { Checks::Off })
    }

    pub(super) fn run(
        &mut self,
        function: &Instance,
        args: &[Val],
        in_place: Option<usize>,
        checks: Checks,
    ) -> Val {
        self.goal.run(self.program(), function.function, &function.type_args, args, in_place, checks)
    }

    pub(super) fn parameter_types(&self, function: &Instance) -> Vec<Type> {
        let params = self.program()[function.function].params();
        params.iter().map(|param| param.ty.substitute(&function.type_args)).collect()
    }

    pub(super) fn any_arguments(&mut self, function: &Instance) -> Vec<Val> {
        self.parameter_types(function).iter().map(|ty| self.goal.valid_input(ty)).collect()
    }

    pub(super) fn issue(&mut self, mutator: &Operation, before: Val) -> Event {
        let args = self.goal.arguments(mutator);
        let (call, after) = self.goal.issue(mutator, &args, before, Checks::Off);
        Event { call, before, after }
    }

    /// A call from an origin of which only the invariant is known.
    pub(super) fn any_event(&mut self, mutator: &Operation) -> Event {
        let origin = self.any_state();
        let event = self.issue(mutator, origin);
        self.goal.assume(Fact::Valid(event.after));
        event
    }

    /// Applies a call to a state that has its causal past and not the call itself. Such a state admits
    /// it, once the mutators are known to be safe and stable.
    pub(super) fn deliver(&mut self, call: Call, state: Val) -> Val {
        self.goal
            .assume(Fact::All(vec![Fact::Unseen(call, state), Fact::Allows(state, call, Guards::Plain)]));
        let after = self.goal.apply(call, state, Checks::Off);
        self.goal.assume(Fact::Valid(after));
        after
    }

    /// `own` after it merges `other`.
    pub(super) fn merge(&mut self, merge: &Merge, own: Val, other: Val) -> Val {
        let args = if merge.in_place == Some(1) { [other, own] } else { [own, other] };
        self.run(&merge.instance, &args, merge.in_place, Checks::Off)
    }

    /// That two states merge to a third, whichever of them does the merging.
    pub(super) fn joins(&mut self, merge: &Merge, left: Val, right: Val, joined: Val) -> [Fact; 2] {
        [(left, right), (right, left)].map(|(own, other)| {
            let merged = self.merge(merge, own, other);
            self.same(joined, merged)
        })
    }

    pub(super) fn assume_joins(&mut self, merge: &Merge, left: Val, right: Val, joined: Val) {
        let facts = self.joins(merge, left, right, joined);
        self.goal.assume(Fact::All(facts.into()));
    }

    pub(super) fn require_joins(&mut self, merge: &Merge, left: Val, right: Val, joined: Val) {
        for fact in self.joins(merge, left, right, joined) {
            self.goal.require(fact);
        }
    }

    pub(super) fn same(&mut self, left: Val, right: Val) -> Fact {
        self.goal.same(self.application, left, right)
    }

    pub(super) fn assume_concurrent(&mut self, first: Event, second: Event) {
        self.goal.assume_concurrent([first.call, second.call]);
    }

    /// Assumes the facts between the events' origins and the states that are given with each. Those have
    /// applied its past, and no state has applied any of the events.
    pub(super) fn assume_facts(&mut self, events: &[(Event, &[Val])]) {
        self.assume_facts_and(events, |_| {});
    }

    /// The same, with more that is known of the scene.
    pub(super) fn assume_facts_and(
        &mut self,
        events: &[(Event, &[Val])],
        more: impl FnOnce(&mut Scene<Val>),
    ) {
        let calls = Vec::from_iter(events.iter().map(|(event, receivers)| (event.call, *receivers)));
        self.goal.assume_facts(self.application, &calls, more);
    }

    /// Two valid states that count as the same.
    pub(super) fn any_twins(&mut self) -> [Val; 2] {
        let (state, twin) = (self.any_state(), self.any_state());
        let same = self.same(state, twin);
        self.goal.assume(same);
        [state, twin]
    }

    pub(super) fn holds(&mut self, predicate: &Instance, args: &[Val]) -> Fact {
        Fact::Holds(self.run(predicate, args, None, Checks::Off))
    }

    pub(super) fn concluding(mut self, fact: Fact) -> Goal {
        self.goal.require(fact);
        self.goal
    }
}
