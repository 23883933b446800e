//! The proof rule, decided by trying every state and every call in the interpreter.

use std::cell::RefCell;
use std::collections::BTreeMap;

use abelian_spec::{
    Application, Checks, Choice, EvalError, Guards, Interpreter, NoChoices, OriginValue, Run, Tokens, Value,
};
use itertools::Itertools;

use super::generate::Spec;

#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    pub operation: usize,
    pub arguments: Vec<Value>,
    pub shipped: Vec<OriginValue>,
}

/// What one call does in one state.
#[derive(Clone)]
struct Effect {
    is_allowed: bool,
    passes_checks: bool,
    results: Vec<Value>,
}

pub struct Search<'a> {
    pub application: &'a Application,
    pub spec: &'a Spec,
    pub valid_states: Vec<Value>,
    interpreter: Interpreter<'a>,
    calls: Vec<Call>,
    safe_at_origin: Vec<bool>,
    effects: RefCell<BTreeMap<(usize, Value), Effect>>,
    validity: RefCell<BTreeMap<Value, bool>>,
}

impl<'a> Search<'a> {
    pub fn new(application: &'a Application, spec: &'a Spec) -> Search<'a> {
        let mut search = Search {
            application,
            spec,
            valid_states: Vec::new(),
            interpreter: Interpreter::new(application.program()),
            calls: Vec::new(),
            safe_at_origin: vec![true; spec.operations.len()],
            effects: RefCell::default(),
            validity: RefCell::default(),
        };
        search.valid_states = spec.states.iter().filter(|state| search.is_valid(state)).cloned().collect();
        for (operation, state) in (0..spec.operations.len()).cartesian_product(search.valid_states.clone()) {
            for arguments in &spec.operations[operation].arguments {
                let Some((call, runs)) = search.issue(operation, arguments, &state) else { continue };
                search.safe_at_origin[operation] &=
                    runs.iter().all(|run| run.violations.is_empty() && search.is_valid(&run.value));
                if !search.calls.contains(&call) {
                    search.calls.push(call);
                }
            }
        }
        search
    }

    /// Each way in which a body can run.
    fn runs(
        &self,
        operation: usize,
        run: impl Fn(&mut dyn abelian_spec::Choices) -> Result<Run, EvalError>,
    ) -> Vec<Run> {
        let Some(results) = &self.spec.operations[operation].results else {
            return vec![run(&mut NoChoices).unwrap()];
        };
        let runs = results.iter().map(|result| run(&mut |_: Choice<'_>| Some(result.clone())));
        runs.filter(|run| !matches!(run, Err(EvalError::ChoiceRejected(_)))).map(Result::unwrap).collect()
    }

    /// None if the state does not meet the operation's `requires`.
    pub fn issue(&self, index: usize, arguments: &[Value], state: &Value) -> Option<(Call, Vec<Run>)> {
        let operation = &self.application.operations()[index];
        self.interpreter.failed_guard(operation, arguments, state, Guards::All).unwrap().is_none().then(
            || {
                let runs = self.runs(index, |choices| {
                    self.interpreter.issue(operation, arguments, state, Checks::On, choices)
                });
                let shipped = runs.first().map(|run| run.origin_values.clone()).unwrap_or_default();
                (Call { operation: index, arguments: arguments.to_vec(), shipped }, runs)
            },
        )
    }

    pub fn is_valid(&self, state: &Value) -> bool {
        let decide =
            || self.interpreter.failed_invariant(state, self.application.state_type()).unwrap().is_none();
        *self.validity.borrow_mut().entry(state.clone()).or_insert_with(decide)
    }

    pub fn same(&self, left: &Value, right: &Value) -> bool {
        left == right || self.interpreter.equal(left, right, self.application.state_type()).unwrap()
    }

    fn effect(&self, index: usize, state: &Value) -> Effect {
        let compute = || {
            let Call { operation: which, arguments, shipped } = &self.calls[index];
            let operation = &self.application.operations()[*which];
            let runs = self.runs(*which, |choices| {
                self.interpreter.apply(operation, arguments, shipped, state, Checks::On, choices)
            });
            Effect {
                is_allowed: self
                    .interpreter
                    .failed_guard(operation, arguments, state, Guards::Plain)
                    .unwrap()
                    .is_none(),
                passes_checks: runs.iter().all(|run| run.violations.is_empty()),
                results: runs.into_iter().map(|run| run.value).collect(),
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

    /// Like [`admitted`](Search::admitted), for a call that was issued in a valid state.
    pub fn deliver(&self, call: &Call, state: &Value) -> Option<Value> {
        self.admitted(self.calls.iter().position(|each| each == call)?, state)
    }

    fn calls_of(&self, operation: usize) -> Vec<usize> {
        self.calls.iter().positions(|call| call.operation == operation).collect()
    }

    fn wherever_allowed(&self, operation: usize, holds: impl Fn(&Effect) -> bool) -> bool {
        let cases = self.calls_of(operation).into_iter().cartesian_product(&self.valid_states);
        cases.map(|(call, state)| self.effect(call, state)).all(|effect| !effect.is_allowed || holds(&effect))
    }

    pub fn has_one_result(&self, operation: usize) -> bool {
        self.wherever_allowed(operation, |effect| effect.results.len() == 1)
    }

    pub fn is_safe(&self, operation: usize) -> bool {
        self.safe_at_origin[operation]
            && self.has_one_result(operation)
            && self.wherever_allowed(operation, |effect| effect.passes_checks)
    }

    /// Whether the pair commutes, and whether it is stable.
    pub fn pair(&self, [first, second]: [usize; 2], tokens: &Tokens) -> (bool, bool) {
        let (mut commutes, mut stable) = (true, true);
        for (a, b) in self.calls_of(first).into_iter().cartesian_product(self.calls_of(second)) {
            if tokens.conflict(first, &self.calls[a].arguments, second, &self.calls[b].arguments) {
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
            }
        }
        (commutes, stable)
    }
}
