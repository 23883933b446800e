//! The proof rule, decided by trying every state and every call in the interpreter.

use std::cell::RefCell;
use std::collections::BTreeMap;

use abelian_random_specs::Spec;
use abelian_spec::{
    Application, Checks, Choice, Choices, EvalError, Guards, Interpreter, NoChoices, OriginValue, Run, Value,
};
use itertools::Itertools;

#[derive(PartialEq)]
struct Call {
    operation: usize,
    arguments: Vec<Value>,
    shipped: Vec<OriginValue>,
}

/// What one call does in one state.
#[derive(Clone)]
struct Effect {
    is_allowed: bool,
    passes_checks: bool,
    /// The states in which it may end, each once.
    results: Vec<Value>,
}

/// Every valid state and every call of a spec whose states can be listed.
///
/// It panics if the interpreter has no answer, which for such a spec is a fault.
pub struct Search<'a> {
    application: &'a Application,
    spec: &'a Spec,
    pub(crate) valid_states: Vec<Value>,
    interpreter: Interpreter<'a>,
    calls: Vec<Call>,
    safe_at_origin: Vec<bool>,
    effects: RefCell<BTreeMap<(usize, Value), Effect>>,
    validity: RefCell<BTreeMap<Value, bool>>,
}

impl<'a> Search<'a> {
    /// `application` is the spec's [reference](Spec::reference). None if its states cannot be listed.
    pub fn new(application: &'a Application, spec: &'a Spec) -> Option<Search<'a>> {
        let count = spec.operations.len();
        let mut search = Search {
            application,
            spec,
            valid_states: Vec::new(),
            interpreter: Interpreter::new(application.program()),
            calls: Vec::new(),
            safe_at_origin: vec![true; count],
            effects: RefCell::default(),
            validity: RefCell::default(),
        };
        search.valid_states =
            spec.states.as_ref()?.iter().filter(|state| search.is_valid(state)).cloned().collect();
        for (operation, state) in (0..count).cartesian_product(search.valid_states.clone()) {
            let items = std::iter::repeat_n(spec.items.values(), spec.operations[operation].arity);
            items.multi_cartesian_product().for_each(|arguments| search.issue(operation, &arguments, &state));
        }
        Some(search)
    }

    /// Each way in which a body can run.
    fn runs(&self, operation: usize, run: impl Fn(&mut dyn Choices) -> Result<Run, EvalError>) -> Vec<Run> {
        let outcomes = &self.spec.operations[operation].outcomes;
        if outcomes.is_empty() {
            return vec![run(&mut NoChoices).unwrap()];
        }
        let runs = outcomes.iter().map(|outcome| run(&mut |_: Choice<'_>| Some(outcome.clone())));
        runs.filter(|run| !matches!(run, Err(EvalError::ChoiceRejected(_)))).map(Result::unwrap).collect()
    }

    /// Notes the calls that a state can issue with these arguments.
    fn issue(&mut self, index: usize, arguments: &[Value], state: &Value) {
        let operation = &self.application.operations()[index];
        if self.interpreter.failed_guard(operation, arguments, state, Guards::All).unwrap().is_some() {
            return;
        }
        let runs = self
            .runs(index, |choices| self.interpreter.issue(operation, arguments, state, Checks::On, choices));
        self.safe_at_origin[index] &=
            !runs.is_empty() && runs.iter().all(|run| run.violations.is_empty() && self.is_valid(&run.value));
        for run in runs {
            let call = Call { operation: index, arguments: arguments.to_vec(), shipped: run.origin_values };
            if !self.calls.contains(&call) {
                self.calls.push(call);
            }
        }
    }

    fn is_valid(&self, state: &Value) -> bool {
        let decide =
            || self.interpreter.failed_invariant(state, self.application.state_type()).unwrap().is_none();
        *self.validity.borrow_mut().entry(state.clone()).or_insert_with(decide)
    }

    fn same(&self, left: &Value, right: &Value) -> bool {
        left == right || self.interpreter.equal(left, right, self.application.state_type()).unwrap()
    }

    fn effect(&self, index: usize, state: &Value) -> Effect {
        let compute = || {
            let Call { operation: which, arguments, shipped } = &self.calls[index];
            let operation = &self.application.operations()[*which];
            let runs = self.runs(*which, |choices| {
                self.interpreter.apply(operation, arguments, shipped, state, Checks::On, choices)
            });
            let failed_guard =
                self.interpreter.failed_guard(operation, arguments, state, Guards::Plain).unwrap();
            Effect {
                is_allowed: failed_guard.is_none(),
                passes_checks: runs.iter().all(|run| run.violations.is_empty()),
                results: runs.into_iter().map(|run| run.value).dedup_by(|a, b| self.same(a, b)).collect(),
            }
        };
        self.effects.borrow_mut().entry((index, state.clone())).or_insert_with(compute).clone()
    }

    /// The state after a call, if the state admits it.
    fn admitted(&self, call: usize, state: &Value) -> Option<Value> {
        let effect = self.effect(call, state);
        effect
            .results
            .into_iter()
            .exactly_one()
            .ok()
            .filter(|after| effect.is_allowed && self.is_valid(after))
    }

    fn calls_of(&self, operation: usize) -> Vec<usize> {
        self.calls.iter().positions(|call| call.operation == operation).collect()
    }

    pub(crate) fn is_safe(&self, operation: usize) -> bool {
        let cases = self.calls_of(operation).into_iter().cartesian_product(&self.valid_states);
        let mut effects = cases.map(|(call, state)| self.effect(call, state));
        self.safe_at_origin[operation]
            && effects.all(|effect| !effect.is_allowed || (effect.passes_checks && effect.results.len() == 1))
    }

    pub(crate) fn can_be_called(&self, operation: usize) -> bool {
        !self.calls_of(operation).is_empty()
    }

    /// Whether the pair commutes, and whether it is stable, among the calls whose arguments are not `kept_apart`.
    pub fn pair(
        &self,
        [first, second]: [usize; 2],
        kept_apart: impl Fn(&[Value], &[Value]) -> bool,
    ) -> (bool, bool) {
        let (mut commutes, mut stable) = (true, true);
        for (a, b) in self.calls_of(first).into_iter().cartesian_product(self.calls_of(second)) {
            if (first == second && a > b) || kept_apart(&self.calls[a].arguments, &self.calls[b].arguments) {
                continue;
            }
            for state in &self.valid_states {
                let (Some(after_a), Some(after_b)) = (self.admitted(a, state), self.admitted(b, state))
                else {
                    continue;
                };
                let (one, other) = (self.effect(b, &after_a).results, self.effect(a, &after_b).results);
                commutes &= one.iter().cartesian_product(&other).all(|(one, other)| self.same(one, other));
                stable &= self.admitted(b, &after_a).is_some() && self.admitted(a, &after_b).is_some();
                if !commutes && !stable {
                    return (false, false);
                }
            }
        }
        (commutes, stable)
    }
}
