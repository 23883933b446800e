//! Deciding the laws of one module, in the order in which they rest on each other.

use std::sync::Arc;

use abelian_spec::{Crdt, Freshness, Merge, Promise, Tokens, View};
use itertools::Itertools;

use super::agreement::{self, Hypothesis};
use super::{basics, histories, lattice, promises, story, view};
use crate::Options;
use crate::analysis::{Analysis, Finding};
use crate::decide::Prover;
use crate::goal::{Goal, Story};
use crate::obligations::Obligation;

pub(super) struct Law {
    pub(super) name: String,
    pub(super) finding: Finding,
    /// Whether it is proved of the states that replicas reach, and not of all valid ones.
    pub(super) only_reachable: bool,
}

struct Judge<'a> {
    crdt: &'a Crdt,
    analysis: Analysis<'a>,
    laws: Vec<Law>,
    /// What the laws assume of fresh tags.
    freshness: Arc<Freshness>,
    /// The first law that is not proved, of those which give each history one valid state.
    missing_premise: Option<String>,
}

pub(super) fn laws_of<'a>(crdt: &'a Crdt, prover: Prover<'a>, options: &Options) -> Vec<Law> {
    let mut judge = Judge::with_operations(crdt, prover);
    judge.other_functions();
    crdt.merge().into_iter().for_each(|merge| judge.merging(merge));
    crdt.promises().iter().for_each(|promise| judge.promise(promise));
    crdt.view().into_iter().for_each(|view| judge.view(view, options));
    judge.laws
}

impl Law {
    fn new(name: impl Into<String>, finding: Finding) -> Law {
        Law { name: name.into(), finding, only_reachable: false }
    }
}

fn first_unproved<'l>(laws: impl IntoIterator<Item = &'l Law>) -> Option<String> {
    laws.into_iter().find(|law| !law.finding.holds()).map(|law| law.name.clone())
}

fn needing(premise: &str) -> Finding {
    Finding::Unknown(format!("its proof needs that {premise}"))
}

/// A proof is only as good as its premises.
fn resting_on(missing_premise: Option<&String>, finding: Finding) -> Finding {
    match missing_premise {
        Some(premise) if finding.holds() => needing(premise),
        _ => finding,
    }
}

impl<'a> Judge<'a> {
    /// Checks the mutators as the operations of an application that has no tokens.
    fn with_operations(crdt: &'a Crdt, prover: Prover<'a>) -> Judge<'a> {
        let analysis = Analysis::of_operations(crdt.application(), prover, |_| None);
        let freshness = analysis.rule.freshness.clone();
        let mut judge = Judge { crdt, analysis, freshness, laws: Vec::new(), missing_premise: None };
        let initially =
            Law::new("the invariant holds initially", judge.decide(basics::initially_valid(crdt)));
        let callable = judge.analysis.can_be_called(basics::guarded_constructors(crdt));
        let of_mutators = judge.of_mutators(first_unproved([&initially]));
        let (lemmas, checks): (Vec<_>, Vec<_>) =
            judge.analysis.spec.iter().cloned().partition(|check| check.statement.is_some());
        let mut laws: Vec<_> = checks.into_iter().map(|check| Law::new(check.name, check.finding)).collect();
        laws.push(initially);
        laws.extend(callable.into_iter().map(|(name, finding)| Law::new(name, finding)));
        laws.extend(of_mutators);
        // A lemma that is not proved is not used.
        let missing_premise = first_unproved(&laws);
        let lemmas =
            lemmas.into_iter().filter(|check| check.statement.iter().all(|lemma| crdt.answers_for(lemma)));
        laws.extend(lemmas.map(|lemma| Law::new(lemma.name, lemma.finding)));
        Judge { laws, missing_premise, ..judge }
    }

    fn of_mutators(&mut self, missing_premise: Option<String>) -> Vec<Law> {
        let pairs = self.analysis.pairs_and_facts(&Tokens::default(), missing_premise);
        let (mutators, mut laws) = (self.crdt.application().operations(), Vec::new());
        for (mutator, safe) in mutators.iter().zip(&self.analysis.safe) {
            let name = format!("{} keeps the invariant and meets its contract", mutator.name);
            laws.push(Law::new(name, safe.clone()));
        }
        for found in pairs {
            let both = found.pair.operations.map(|index| mutators[index].name.as_str()).join(" and ");
            laws.extend(
                found
                    .checks()
                    .map(|(check, finding)| Law::new(format!("{both} {}", check.claim()), finding.clone())),
            );
        }
        for law in &mut laws {
            if let Finding::Refuted(found) = &mut law.finding {
                story::add_reach(self.crdt, found);
            }
        }
        laws
    }

    fn decide_groups(&mut self, groups: Vec<Vec<Goal>>) -> Vec<Finding> {
        let facts = &self.analysis.rule.facts;
        let untold = |goal: Goal| Obligation {
            goal: Goal { facts: facts.clone(), ..goal.assuming(&self.freshness) },
            story: Story::default(),
        };
        let groups = groups.into_iter().map(|group| group.into_iter().map(untold).collect()).collect();
        let mut findings = self.analysis.decide(groups);
        let crdts = std::iter::once(self.crdt).chain(self.crdt.view().map(|view| &*view.crdt));
        let applications = crdts.map(Crdt::application).collect_vec();
        for finding in &mut findings {
            if let Finding::Refuted(found) = finding {
                found.obligation.story = story::of(&applications, found);
            }
        }
        findings
    }

    fn decide(&mut self, goals: Vec<Goal>) -> Finding {
        self.decide_groups(vec![goals]).remove(0)
    }

    /// One law for each group, by the name of its first goal.
    fn decide_laws(&mut self, groups: Vec<Vec<Goal>>) -> Vec<Law> {
        let names = groups.iter().map(|goals| goals[0].name.clone()).collect_vec();
        names
            .into_iter()
            .zip(self.decide_groups(groups))
            .map(|(name, finding)| Law::new(name, finding))
            .collect()
    }

    fn decide_each(&mut self, goals: Vec<Goal>) -> Vec<Law> {
        self.decide_laws(goals.into_iter().map(|goal| vec![goal]).collect())
    }

    /// Checks the functions that are not mutators.
    fn other_functions(&mut self) {
        let crdt = self.crdt;
        let contracts = self.decide_laws(basics::contracts(crdt));
        let uncalled = self.analysis.rule.uncalled(|function| basics::plays_no_part(crdt, function));
        let uncalled = self.analysis.decide_named(uncalled).into_iter();
        let reads = self.decide_each(basics::reads_respect_equality(crdt));
        self.laws.extend(contracts);
        self.laws.extend(uncalled.map(|(name, finding)| Law::new(name, finding)).chain(reads));
    }

    /// The counterexample to a step of an induction need not be an execution, so it refutes nothing.
    /// Only a history does.
    fn by_induction(&mut self, proof: Finding, histories: impl Iterator<Item = Goal>) -> Finding {
        if proof.holds() {
            return proof;
        }
        if let Some(refuted) = histories::first_refuted(histories, |batch| self.decide(batch)) {
            return refuted;
        }
        match proof {
            Finding::Refuted(found) => Finding::Unknown(format!(
                "in the induction, {} fails on states that satisfy the invariant, but no short history breaks \
                 the law; a stronger invariant, or a fact between replicas (`[@between]`), may prove it",
                found.obligation.goal.name
            )),
            unknown => unknown,
        }
    }

    fn merging(&mut self, merge: &Merge) {
        let crdt = self.crdt;
        let premises = self.decide_each(lattice::premises(crdt, merge));
        let missing_premise = self.missing_premise.clone().or_else(|| first_unproved(&premises));
        let mut corollaries = self.decide_each(lattice::corollaries(crdt, merge));
        if missing_premise.is_none() && !self.analysis.rule.facts.is_empty() {
            self.moving_up_in_executions(merge, &mut corollaries);
        }
        let is_lattice = first_unproved(&corollaries).is_none();
        let steps = match &missing_premise {
            Some(premise) => needing(premise),
            None if is_lattice && self.decide(agreement::squares(crdt, merge)).holds() => Finding::Proved,
            None => self.agreement_steps(merge),
        };
        let agreement = self.by_induction(steps, histories::against_agreement(crdt, merge));
        for law in corollaries.iter_mut().filter(|law| agreement.holds() && !law.finding.holds()) {
            (law.finding, law.only_reachable) = (Finding::Proved, true);
        }
        // A design that states facts is not meant to be lawful on all valid states.
        if matches!(agreement, Finding::Unknown(_)) && !crdt.application().facts().is_empty() {
            for law in corollaries.iter_mut().filter(|law| !law.finding.holds()) {
                law.finding = needing("merging agrees with operations");
            }
        }
        self.laws.extend(premises.into_iter().chain(corollaries));
        self.laws.push(Law::new("merging agrees with operations", agreement));
    }

    /// That an update moves a state up is needed only where it is applied, so the facts may prove it.
    fn moving_up_in_executions(&mut self, merge: &Merge, corollaries: &mut [Law]) {
        for mutator in self.crdt.application().operations() {
            let goal = lattice::moves_up(self.crdt, merge, mutator, true);
            let open = corollaries.iter_mut().find(|law| law.name == goal.name && !law.finding.holds());
            if let Some(law) = open.filter(|_| self.decide(vec![goal]).holds()) {
                (law.finding, law.only_reachable) = (Finding::Proved, true);
            }
        }
    }

    fn agreement_steps(&mut self, merge: &Merge) -> Finding {
        let (crdt, steps) = (self.crdt, agreement::steps(self.crdt));
        let first = self
            .decide_each(steps.iter().map(|step| step.goal(crdt, merge, Hypothesis::Neighbours)).collect());
        let open = steps.iter().zip(first).filter(|(_, attempt)| !attempt.finding.holds());
        self.decide(open.map(|(step, _)| step.goal(crdt, merge, Hypothesis::Causal)).collect())
    }

    fn promise(&mut self, promise: &Promise) {
        let (crdt, missing_premise) = (self.crdt, self.missing_premise.clone());
        let finding = match promise.mutator.map(|index| &crdt.application().operations()[index]) {
            None => {
                resting_on(missing_premise.as_ref(), self.decide(vec![promises::standing(crdt, promise)]))
            }
            Some(mutator) => {
                let steps = self.decide(promises::induction(crdt, promise, mutator));
                self.by_induction(
                    resting_on(missing_premise.as_ref(), steps),
                    histories::against_promise(crdt, promise, mutator),
                )
            }
        };
        self.laws.push(Law::new(promises::name(crdt, promise), finding));
    }

    fn view(&mut self, view: &View, options: &Options) {
        let prover = Prover::new(view.crdt.application().program(), options);
        let Judge { missing_premise: of_view, freshness, .. } = Judge::with_operations(&view.crdt, prover);
        self.freshness = view::freshness(self.crdt, &self.freshness, view, &freshness);
        let missing_premise =
            self.missing_premise.clone().or(of_view.map(|law| format!("in the view, {law}")));
        let (names, groups): (Vec<_>, Vec<_>) = view::groups(self.crdt, view).into_iter().unzip();
        for (name, finding) in names.into_iter().zip(self.decide_groups(groups)) {
            self.laws.push(Law::new(name, resting_on(missing_premise.as_ref(), finding)));
        }
    }
}
