//! What the proof rule is for: replicas that obey a report keep the invariant, and converge.
//!
//! Nothing here knows the rule. Replicas apply each call once, in causal order, and two calls whose tokens
//! conflict are not concurrent. Nothing else is kept from happening.

use std::collections::{BTreeMap, BTreeSet};

use abelian_random_specs::Spec;
use abelian_spec::core::{FunctionId, Type};
use abelian_spec::{
    Application, Checks, Choice, Choices, EvalError, Guards, Interpreter, OriginValue, Run, Value,
};
use fastrand::Rng;
use itertools::Itertools;

use crate::outside::Outside;
use crate::verdicts::{Claim, Status, Verdicts};

/// How many calls the clients try to make in one execution.
const ATTEMPTS: usize = 10;
/// How often a choice is guessed before its contract is taken to have no outcome at hand.
const GUESSES: usize = 40;

/// Some calls of one execution, as a bit for each index.
type Calls = u32;

struct Call {
    operation: usize,
    arguments: Vec<Value>,
    shipped: Vec<OriginValue>,
    /// What its origin had applied.
    past: Calls,
}

struct Replica {
    state: Value,
    applied: Calls,
}

/// Why an execution ended early.
pub(crate) enum Stop {
    /// A verdict is wrong. This says what happened.
    Fault(String),
    /// The initial state is not proved valid, and there is no other to start from.
    NoStart,
    /// The interpreter has no answer.
    Undecided,
}

impl From<EvalError> for Stop {
    fn from(_: EvalError) -> Stop {
        Stop::Undecided
    }
}

/// What an execution that found no fault did.
#[derive(Default)]
pub(crate) struct Activity {
    pub(crate) calls: usize,
    pub(crate) concurrent_calls: usize,
    /// Calls with an argument that is the fresh tag of a call which had not reached their origin.
    pub(crate) carried_tags: usize,
}

/// A spec with its verdicts, to be run.
#[derive(Clone, Copy)]
pub(crate) struct Subject<'a> {
    pub(crate) spec: &'a Spec,
    /// The spec's reference.
    pub(crate) application: &'a Application,
    pub(crate) verdicts: &'a Verdicts,
}

struct Execution<'a> {
    subject: Subject<'a>,
    interpreter: Interpreter<'a>,
    outside: Outside<'a>,
    replicas: Vec<Replica>,
    history: Vec<Call>,
    /// The state of the first replica that had applied just these calls.
    states: BTreeMap<Calls, Value>,
    valid: BTreeSet<Value>,
    /// Each replica that applied a call, with the call, in order.
    log: Vec<(usize, usize)>,
    activity: Activity,
}

/// The function that holds the state's `by` clause.
pub(crate) fn by_clause(application: &Application) -> Option<FunctionId> {
    let Type::Named(state, _) = application.state_type() else { return None };
    application.program()[*state].witness
}

impl Subject<'_> {
    /// Runs three or four replicas at random, from a valid state or else from the initial one. They call
    /// only what is proved safe, and also coordinate the pairs that are not proved.
    pub(crate) fn execute(self, start: Option<&Value>, mut rng: Rng) -> Result<Activity, Stop> {
        let (program, count) = (self.application.program(), rng.usize(3..=4));
        let mut outside = Outside::new(self.spec, count, rng);
        let world = outside.world(program);
        let mut execution = Execution {
            subject: self,
            interpreter: Interpreter::in_world(program, &world),
            outside,
            replicas: Vec::new(),
            history: Vec::new(),
            states: BTreeMap::new(),
            valid: BTreeSet::new(),
            log: Vec::new(),
            activity: Activity::default(),
        };
        match execution.run(count, start) {
            Ok(()) => Ok(execution.activity),
            Err(Stop::Fault(what)) => Err(Stop::Fault(format!("{what}\n{}", execution.story()))),
            Err(other) => Err(other),
        }
    }
}

impl Execution<'_> {
    fn run(&mut self, count: usize, start: Option<&Value>) -> Result<(), Stop> {
        for replica in 0..count {
            let state = start.cloned().map_or_else(|| self.initial_state(replica), Ok)?;
            self.replicas.push(Replica { state, applied: 0 });
            self.inspect(replica)?;
        }
        let operations = 0..self.subject.spec.operations.len();
        let safe =
            operations.filter(|index| self.subject.verdicts.is_proved(&Claim::Safe(*index))).collect_vec();
        // Some executions are mostly concurrent, and others have long causal chains.
        let eagerness = self.outside.rng.u8(1..=7);
        for _ in 0..ATTEMPTS {
            let Some(operation) = self.outside.rng.choice(&safe) else { break };
            let replica = self.outside.rng.usize(..count);
            let some = (0..self.history.len()).filter(|_| self.outside.rng.u8(..8) < eagerness).collect_vec();
            self.receive(replica, &some)?;
            self.attempt(replica, *operation)?;
        }
        let all = (0..self.history.len()).collect_vec();
        (0..count).try_for_each(|replica| self.receive(replica, &all))
    }

    /// Each replica computes it for itself.
    fn initial_state(&mut self, replica: usize) -> Result<Value, Stop> {
        let (Subject { application, verdicts, .. }, interpreter) = (self.subject, self.interpreter);
        let Some(by) = by_clause(application) else {
            let empty = Value::empty(application.program(), application.state_type());
            return if self.is_valid(&empty)? { Ok(empty) } else { Err(Stop::NoStart) };
        };
        if !verdicts.is_proved(&Claim::initial_state_is_valid()) {
            return Err(Stop::NoStart);
        }
        Ok(self.guessing(replica, &[], |choices| interpreter.run(by, &[], &[], Checks::On, choices))?.value)
    }

    fn guessing(
        &mut self,
        replica: usize,
        outcomes: &[Value],
        body: impl Fn(&mut dyn Choices) -> Result<Run, EvalError>,
    ) -> Result<Run, Stop> {
        for _ in 0..GUESSES {
            match body(&mut |choice: Choice<'_>| self.outside.choose(choice, replica, outcomes)) {
                Err(EvalError::ChoiceRejected(_)) => {}
                run => return Ok(run?),
            }
        }
        Err(Stop::Undecided)
    }

    /// A client calls an operation with any arguments. The replica first waits for the calls that must
    /// not be concurrent with it, and then refuses it if a guard fails.
    fn attempt(&mut self, replica: usize, index: usize) -> Result<(), Stop> {
        let (Subject { spec, application, verdicts }, interpreter) = (self.subject, self.interpreter);
        let arguments = (0..spec.operations[index].arity).map(|_| self.outside.item()).collect_vec();
        let must_precede = |call: &Call| {
            !verdicts.allows(call.operation, index)
                || spec.tokens.conflict((call.operation, &call.arguments), (index, &arguments))
        };
        self.receive(replica, &self.history.iter().positions(must_precede).collect_vec())?;
        let (operation, state) = (&application.operations()[index], self.replicas[replica].state.clone());
        let issuer = Value::int(replica);
        if interpreter.issued_by(&issuer).failed_guard(operation, &arguments, &state, Guards::All)?.is_some()
        {
            return Ok(());
        }
        let run = self.guessing(replica, &spec.operations[index].outcomes, |choices| {
            interpreter.issue(operation, &arguments, &state, Checks::On, choices)
        })?;
        let past = self.replicas[replica].applied;
        self.count(past, &arguments);
        self.history.push(Call { operation: index, arguments, shipped: run.origin_values.clone(), past });
        self.record(replica, self.history.len() - 1, run)?;
        if verdicts.status(&Claim::can_be_called(index)) == Some(Status::Refuted) {
            return Err(Stop::Fault(format!(
                "op{index} was called, though the report says that it cannot be"
            )));
        }
        Ok(())
    }

    fn count(&mut self, past: Calls, arguments: &[Value]) {
        let unseen =
            self.history.iter().enumerate().filter(|(index, _)| past >> index & 1 == 0).collect_vec();
        let is_carried = |shipped: &OriginValue| {
            // A fresh tag is shipped from within the call of `fresh_tag`.
            shipped.ty == Type::Tag && !shipped.calls.is_empty() && arguments.contains(&shipped.value)
        };
        self.activity.calls += 1;
        self.activity.concurrent_calls += usize::from(!unseen.is_empty());
        self.activity.carried_tags +=
            usize::from(unseen.iter().flat_map(|(_, call)| &call.shipped).any(is_carried));
    }

    /// Delivers some calls and all that came before them, in any causal order.
    fn receive(&mut self, replica: usize, calls: &[usize]) -> Result<(), Stop> {
        let wanted = calls.iter().fold(0, |wanted, index| wanted | 1 << index | self.history[*index].past);
        loop {
            let applied = self.replicas[replica].applied;
            let is_ready = |index: &usize| {
                (wanted & !applied) >> index & 1 == 1 && self.history[*index].past & !applied == 0
            };
            let ready = (0..self.history.len()).filter(is_ready).collect_vec();
            let Some(index) = self.outside.rng.choice(ready) else { return Ok(()) };
            self.apply(replica, index)?;
        }
    }

    fn apply(&mut self, replica: usize, index: usize) -> Result<(), Stop> {
        let (Subject { spec, application, .. }, interpreter) = (self.subject, self.interpreter);
        let Call { operation: which, arguments, shipped, .. } = &self.history[index];
        let (operation, outcomes) = (&application.operations()[*which], &spec.operations[*which].outcomes);
        let (arguments, shipped, state) =
            (arguments.clone(), shipped.clone(), self.replicas[replica].state.clone());
        if interpreter.failed_guard(operation, &arguments, &state, Guards::Plain)?.is_some() {
            return Err(Stop::Fault(format!(
                "a precondition of call {index} fails when it reaches replica {replica}"
            )));
        }
        let run = self.guessing(replica, outcomes, |choices| {
            interpreter.apply(operation, &arguments, &shipped, &state, Checks::On, choices)
        })?;
        self.record(replica, index, run)
    }

    fn record(&mut self, replica: usize, call: usize, run: Run) -> Result<(), Stop> {
        self.log.push((replica, call));
        self.replicas[replica] =
            Replica { state: run.value, applied: self.replicas[replica].applied | 1 << call };
        if !run.violations.is_empty() {
            return Err(Stop::Fault(format!("a check in call {call} fails on replica {replica}")));
        }
        self.inspect(replica)
    }

    fn is_valid(&mut self, state: &Value) -> Result<bool, Stop> {
        let ty = self.subject.application.state_type();
        let is_valid = self.valid.contains(state) || self.interpreter.failed_invariant(state, ty)?.is_none();
        self.valid.extend(is_valid.then(|| state.clone()));
        Ok(is_valid)
    }

    /// A replica's state must be valid, and that of any replica which has had the same calls.
    fn inspect(&mut self, replica: usize) -> Result<(), Stop> {
        let state = self.replicas[replica].state.clone();
        if !self.is_valid(&state)? {
            return Err(Stop::Fault(format!("replica {replica} breaks the invariant")));
        }
        let other = self.states.entry(self.replicas[replica].applied).or_insert_with(|| state.clone());
        if *other != state && !self.interpreter.equal(other, &state, self.subject.application.state_type())? {
            return Err(Stop::Fault(format!("replica {replica} diverges from one that had the same calls")));
        }
        Ok(())
    }

    fn story(&self) -> String {
        let application = self.subject.application;
        let text = |value: &Value, ty: &Type| value.text(application.program(), ty);
        let state = |state: &Value| text(state, application.state_type());
        let mut lines = Vec::from_iter(self.states.get(&0).map(|start| format!("from {}", state(start))));
        for (position, (replica, index)) in self.log.iter().enumerate() {
            if self.log[..position].iter().any(|(_, earlier)| earlier == index) {
                lines.push(format!("replica {replica} applies call {index}"));
                continue;
            }
            let call = &self.history[*index];
            let operation = &application.operations()[call.operation];
            let arguments =
                call.arguments.iter().zip(&operation.params).map(|(value, param)| text(value, &param.ty));
            let shipped = call.shipped.iter().map(|each| text(&each.value, &each.ty));
            let (name, arguments, shipped) = (&operation.name, arguments.format(", "), shipped.format(", "));
            lines.push(format!(
                "replica {replica} issues call {index}: {name}({arguments}), shipping [{shipped}]"
            ));
        }
        let ends = self.replicas.iter().enumerate();
        lines.extend(
            ends.map(|(index, replica)| format!("replica {index} ends in {}", state(&replica.state))),
        );
        lines.join("\n")
    }
}
