//! Deciding all of an application's obligations, in the order in which they rest on each other.

use abelian_spec::core::Statement;
use abelian_spec::{Application, EvalError, Interpreter, Tokens, Value};
use itertools::Itertools;

use crate::Options;
use crate::decide::{Example, Prover, statement_goal};
use crate::goal::{Goal, Outcome, Scenario};
use crate::obligations::{Group, Obligation, Pair, PairCheck, Refutation, Rule, by_clause};

/// What became of one check.
#[derive(Clone, Debug)]
pub(crate) enum Finding {
    Proved,
    Excluded,
    Refuted(Box<Refutation>),
    /// Refuted, because nothing satisfies what it says.
    Unsatisfiable(String),
    Unknown(String),
}

#[derive(Clone, Debug)]
pub(crate) struct PairFinding {
    pub(crate) pair: Pair,
    pub(crate) commutes: Finding,
    pub(crate) stable: Finding,
}

/// A check of the spec itself.
#[derive(Clone, Debug)]
pub(crate) struct SpecFinding {
    pub(crate) name: String,
    pub(crate) finding: Finding,
    /// The lemma that it is about.
    pub(crate) statement: Option<Statement>,
}

/// An application whose spec and operations have been checked, ready for questions about pairs.
pub(crate) struct Analysis<'a> {
    pub(crate) application: &'a Application,
    pub(crate) spec: Vec<SpecFinding>,
    pub(crate) safe: Vec<Finding>,
    pub(crate) rule: Rule<'a>,
    pub(crate) prover: Prover<'a>,
    /// Why every proof would be empty, if it would.
    vacuity: Option<String>,
}

impl Finding {
    /// The first refutation, else the first unknown, among obligations that must all hold.
    pub(crate) fn of_all(obligations: Vec<Obligation>, outcomes: impl Iterator<Item = Outcome>) -> Finding {
        obligations.into_iter().zip(outcomes).fold(Finding::Proved, |so_far, (obligation, outcome)| {
            match (&so_far, outcome) {
                (Finding::Proved | Finding::Unknown(_), Outcome::Refuted(trace)) => {
                    Finding::Refuted(Box::new(Refutation { obligation, trace: *trace }))
                }
                (Finding::Proved, Outcome::Unknown(reason)) => {
                    Finding::Unknown(format!("{}: {reason}", obligation.goal.name))
                }
                _ => so_far,
            }
        })
    }

    fn of_example(example: Example, otherwise: impl Into<String>) -> Finding {
        match example {
            Example::Found(_) => Finding::Proved,
            Example::Impossible => Finding::Unsatisfiable(otherwise.into()),
            Example::Unknown(reason) => Finding::Unknown(format!("no example was found: {reason}")),
        }
    }

    pub(crate) fn holds(&self) -> bool {
        matches!(self, Finding::Proved | Finding::Excluded)
    }

    pub(crate) fn refutation(&self) -> Option<&Refutation> {
        if let Finding::Refuted(found) = self { Some(found) } else { None }
    }
}

impl PairFinding {
    pub(crate) fn holds(&self) -> bool {
        self.commutes.holds() && self.stable.holds()
    }

    pub(crate) fn checks(&self) -> [(PairCheck, &Finding); 2] {
        [(PairCheck::Commutes, &self.commutes), (PairCheck::Stable, &self.stable)]
    }
}

impl<'a> Analysis<'a> {
    pub(crate) fn new(application: &'a Application, options: &'a Options) -> Analysis<'a> {
        let mut analysis =
            Analysis::of_operations(application, Prover::new(application.program(), options), |_| None);
        let uncalled = analysis.decide_named(analysis.rule.uncalled(|_| true));
        uncalled.into_iter().for_each(|(name, finding)| analysis.note(name, finding));
        analysis
    }

    /// Checks only what the proofs of pairs rest on. An operation whose safety is `known`, because it
    /// has not changed, is not checked again.
    pub(crate) fn of_operations(
        application: &'a Application,
        prover: Prover<'a>,
        known: impl Fn(usize) -> Option<Finding>,
    ) -> Analysis<'a> {
        let rule = Rule::new(application);
        let mut analysis =
            Analysis { application, spec: Vec::new(), safe: Vec::new(), rule, prover, vacuity: None };
        analysis.check_statements();
        analysis.check_invariant();
        analysis.rule.find_freshness(|goals| analysis.prover.decide_all(goals));
        analysis.check_facts();
        analysis.check_operations(&known);
        analysis.check_preconditions(&known);
        analysis
    }

    fn note(&mut self, name: impl Into<String>, finding: Finding) {
        self.spec.push(SpecFinding { name: name.into(), finding, statement: None });
    }

    /// Notes a check without which nothing else can be believed.
    fn note_premise(&mut self, name: &str, example: Example, otherwise: &str) {
        if matches!(example, Example::Impossible) {
            self.vacuity.get_or_insert(format!("not checked, since {otherwise}"));
        }
        self.note(name, Finding::of_example(example, format!("{otherwise}, so every proof would be empty")));
    }

    fn check_statements(&mut self) {
        if let Some(example) = self.prover.check_axioms() {
            self.note_premise("the axioms are satisfiable", example, "the axioms contradict each other");
        }
        let program = self.application.program();
        for lemma in &program.lemmas {
            let (goal, story) = statement_goal(program, lemma);
            let (name, outcome) = (goal.name.clone(), self.prover.prove_lemma(lemma, &goal));
            let finding = Finding::of_all(vec![Obligation { goal, story }], std::iter::once(outcome));
            let finding = self.vacuity.clone().map_or(finding, Finding::Unknown);
            self.spec.push(SpecFinding { name, finding, statement: Some(lemma.clone()) });
        }
    }

    fn check_invariant(&mut self) {
        let some_state = self.rule.some_state();
        if let Some(reason) = self.vacuity.clone() {
            return self.note(some_state.goal.name, Finding::Unknown(reason));
        }
        let program = self.application.program();
        let initial = initial_state(self.application, Interpreter::new(program));
        let mut valid_state = initial.ok().flatten().filter(|_| program.axioms.is_empty());
        let example = if valid_state.is_some() {
            Example::Found(None)
        } else {
            self.prover.find_examples([&some_state.goal]).remove(0)
        };
        if let (Example::Found(Some(trace)), Some(state)) = (&example, some_state.story.state) {
            valid_state = trace.value(state).cloned();
        }
        self.rule.base = valid_state;
        self.note_premise(&some_state.goal.name, example, "no state satisfies the invariant");
    }

    fn check_operations(&mut self, known: impl Fn(usize) -> Option<Finding>) {
        let count = self.application.operations().len();
        let (names, groups): (Vec<_>, Vec<_>) = self.rule.spec_checks().into_iter().unzip();
        let safety =
            (0..count).map(|index| if known(index).is_none() { self.rule.safe(index) } else { Vec::new() });
        let mut findings = self.decide(groups.into_iter().chain(safety).collect());
        let safe = findings.split_off(names.len()).into_iter().enumerate();
        self.safe = safe.map(|(index, found)| known(index).unwrap_or(found)).collect();
        self.rule.is_safe = self.safe.iter().map(Finding::holds).collect();
        names.into_iter().zip(findings).for_each(|(name, finding)| self.note(name, finding));
    }

    fn check_preconditions(&mut self, known: impl Fn(usize) -> Option<Finding>) {
        let operations = self.application.operations();
        let unknown = operations.iter().enumerate().filter(|(index, _)| known(*index).is_none());
        let calls = unknown.map(|(index, operation)| (operation.name.as_str(), self.rule.some_call(index)));
        for (name, finding) in self.can_be_called(calls.collect()) {
            self.note(name, finding);
        }
        let none = "no `let` or `val` takes the state, so there is nothing to verify";
        self.note(
            "there is an operation",
            if operations.is_empty() { Finding::Unsatisfiable(none.into()) } else { Finding::Proved },
        );
    }

    /// Whether each named function can be called, given a goal whose examples are its calls.
    pub(crate) fn can_be_called(&mut self, calls: Vec<(&str, Goal)>) -> Vec<(String, Finding)> {
        let calls = if self.vacuity.is_none() { calls } else { Vec::new() };
        let examples = self.prover.find_examples(calls.iter().map(|(_, goal)| goal));
        let finding = |((callee, _), example)| {
            let otherwise = format!("`{callee}` can never be called, so what is proved of it is empty");
            (format!("the precondition of {callee} is satisfiable"), Finding::of_example(example, otherwise))
        };
        calls.into_iter().zip(examples).map(finding).collect()
    }

    /// One finding for each group of obligations.
    pub(crate) fn decide(&mut self, groups: Vec<Vec<Obligation>>) -> Vec<Finding> {
        if let Some(reason) = &self.vacuity {
            return vec![Finding::Unknown(reason.clone()); groups.len()];
        }
        let mut outcomes =
            self.prover.decide_all(groups.iter().flatten().map(|obligation| &obligation.goal)).into_iter();
        let finding = |group| {
            let mut finding = self.heeding_open_facts(Finding::of_all(group, outcomes.by_ref()));
            let Finding::Refuted(found) = &mut finding else { return finding };
            let fails =
                |goal: &Goal, scenario: &Scenario| self.prover.replay(goal, scenario.clone()).is_some();
            self.rule.doubt(found, fails).map_or(finding, Finding::Unknown)
        };
        groups.into_iter().map(finding).collect()
    }

    pub(crate) fn decide_named(&mut self, groups: Vec<Group>) -> Vec<(String, Finding)> {
        let (names, groups): (Vec<_>, Vec<_>) = groups.into_iter().unzip();
        names.into_iter().zip(self.decide(groups)).collect()
    }

    pub(crate) fn all_pairs(&mut self, tokens: &Tokens) -> Vec<PairFinding> {
        self.pairs(Pair::all(self.application.operations().len(), tokens))
    }

    pub(crate) fn pairs(&mut self, pairs: Vec<Pair>) -> Vec<PairFinding> {
        let both = pairs.iter().flat_map(|pair| [(pair, PairCheck::Commutes), (pair, PairCheck::Stable)]);
        let findings = self.checks(both).into_iter().tuples();
        pairs
            .into_iter()
            .zip(findings)
            .map(|(pair, (commutes, stable))| PairFinding { pair, commutes, stable })
            .collect()
    }

    /// One finding for each check of a pair.
    pub(crate) fn checks<'p>(
        &mut self,
        checks: impl IntoIterator<Item = (&'p Pair, PairCheck)>,
    ) -> Vec<Finding> {
        let checks = checks.into_iter().collect_vec();
        let obligations = |&(pair, check): &(&Pair, PairCheck)| {
            let is_settled = pair.is_excluded() || self.rule.holds_by_footprints(pair, check);
            if is_settled { Vec::new() } else { vec![self.rule.pair(pair, check)] }
        };
        let findings = self.decide(checks.iter().map(obligations).collect()).into_iter().zip(checks);
        findings
            .map(|(finding, (pair, _))| if pair.is_excluded() { Finding::Excluded } else { finding })
            .collect()
    }
}

/// The `by` clause, or without one the empty state, if it is valid.
pub(crate) fn initial_state(
    application: &Application,
    interpreter: Interpreter<'_>,
) -> Result<Option<Value>, EvalError> {
    let (program, ty) = (application.program(), application.state_type());
    let state = match by_clause(program, ty) {
        Some((function, type_args)) => interpreter.call(function, type_args, &[])?,
        None => Value::empty(program, ty),
    };
    Ok(interpreter.failed_invariant(&state, ty)?.is_none().then_some(state))
}
