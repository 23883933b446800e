//! Deciding which of a spec's facts between replicas hold. Later goals assume those, and no others.

mod guesses;
mod missing;

use std::sync::Arc;

use abelian_spec::{Between, Program, Tokens};
use itertools::Itertools;

pub(crate) use missing::{add_fixes, advice};

use crate::analysis::{Analysis, Finding, PairFinding, SpecFinding};
use crate::goal::Outcome;
use crate::laws::against_fact;
use crate::obligations::{Obligation, PairCheck, Refutation, Rule};
use crate::report::{CheckKind, narrate};

/// The facts that can be proved together, and for each of the rest why it cannot. One that fails is given
/// up, and the others are proved again without it.
pub(crate) fn sift(
    all: &[Between],
    mut decide: impl FnMut(&Arc<[Between]>) -> Vec<Finding>,
) -> (Arc<[Between]>, Vec<(Between, Finding)>) {
    let (mut kept, mut lost): (Arc<[Between]>, Vec<(Between, Finding)>) = (all.into(), Vec::new());
    while !kept.is_empty() {
        let needed = lost.iter().map(|(fact, _)| &fact.name).join(" or ");
        let failed = kept.iter().cloned().zip(decide(&kept)).filter(|(_, finding)| !finding.holds());
        let failed = failed.collect_vec();
        if failed.is_empty() {
            break;
        }
        kept = kept.iter().filter(|fact| failed.iter().all(|(other, _)| other != *fact)).cloned().collect();
        lost.extend(failed.into_iter().map(|(fact, finding)| match needed.as_str() {
            "" => (fact, finding),
            _ => (fact, Finding::Unknown(format!("its proof needs the fact {needed}, which is not proved"))),
        }));
    }
    (kept, lost)
}

/// For each of some facts, the obligations that prove it if they all hold.
pub(crate) fn inductions(rule: &Rule<'_>, facts: &Arc<[Between]>) -> Vec<Vec<Obligation>> {
    facts.iter().map(|fact| rule.fact_is_kept(fact, facts)).collect()
}

fn check_name(fact: &Between) -> String {
    format!("the fact {} holds between replicas", fact.name)
}

/// The counterexample to a step need not be an execution, so it refutes nothing. It does show what the
/// spec has left unsaid.
fn failed_step(program: &Program, found: &Refutation) -> Finding {
    let told = narrate(program, CheckKind::Law, found);
    let calls = told.calls.iter().flat_map(|call| {
        let origin = call.origin.as_ref().map(|origin| format!("its origin = {}", origin.text));
        std::iter::once(format!("the call = {}", call.text)).chain(origin)
    });
    let values = told.values.iter().map(ToString::to_string).chain(calls).join("\n  ");
    Finding::Unknown(format!(
        "in the induction, {}:\n  {values}\nNo execution that breaks the fact was found. If none gets to these \
         values, add the invariant or the fact that says why. Tokens cannot help: the induction assumes none.",
        told.summary
    ))
}

impl Analysis<'_> {
    /// Settles which facts all later goals assume.
    pub(crate) fn check_facts(&mut self) {
        let all = self.application.facts();
        let (proved, lost) = sift(all, |facts| self.decide(inductions(&self.rule, facts)));
        self.rule.facts = proved;
        for fact in all {
            let finding = match lost.iter().find(|(each, _)| each == fact) {
                None => Finding::Proved,
                Some((_, Finding::Refuted(found))) => failed_step(self.application.program(), found),
                Some((_, unknown)) => unknown.clone(),
            };
            self.spec.push(SpecFinding { name: check_name(fact), finding, statement: None });
        }
        self.rule.open_facts = lost.into_iter().map(|(fact, _)| fact).collect();
    }

    /// Looks for an execution that breaks each fact which is not proved. It obeys the tokens; with none
    /// given, it has no concurrent calls, and so obeys any.
    pub(crate) fn refute_facts(&mut self, tokens: Option<&Tokens>) {
        let open = std::mem::take(&mut self.rule.open_facts);
        for fact in &open {
            match against_fact(self, fact, tokens) {
                Some(refuted) => self.revise(fact, refuted),
                None => self.rule.open_facts.push(fact.clone()),
            }
        }
        if self.rule.open_facts.len() < open.len() {
            self.check_safety_again(|finding| matches!(finding, Finding::Unknown(_)));
        }
    }

    /// Decides every pair, and has the last word on the facts. Their induction takes for granted that replicas
    /// stay valid and converge. So unless all that is proved, with any `other_premise`, they are withdrawn, and
    /// what was proved with them is decided again without.
    pub(crate) fn pairs_and_facts(
        &mut self,
        tokens: &Tokens,
        other_premise: Option<String>,
    ) -> Vec<PairFinding> {
        self.refute_facts(Some(tokens));
        let mut pairs = self.all_pairs(tokens);
        let premise = self.first_unproved(&pairs).or(other_premise);
        let Some(premise) = premise.filter(|_| !self.rule.facts.is_empty()) else { return pairs };
        for fact in std::mem::take(&mut self.rule.facts).iter() {
            let unknown = || {
                Finding::Unknown(format!("each step of its induction is proved, but it needs that {premise}"))
            };
            let refuted = against_fact(self, fact, Some(tokens));
            self.rule.open_facts.extend(refuted.is_none().then(|| fact.clone()));
            self.revise(fact, refuted.unwrap_or_else(unknown));
        }
        self.check_safety_again(|finding| matches!(finding, Finding::Proved));
        let all = pairs.iter_mut().flat_map(|PairFinding { pair, commutes, stable }| {
            [((&*pair, PairCheck::Commutes), commutes), ((&*pair, PairCheck::Stable), stable)]
        });
        let (checks, findings): (Vec<_>, Vec<_>) =
            all.filter(|(_, found)| matches!(found, Finding::Proved)).unzip();
        findings.into_iter().zip(self.checks(checks)).for_each(|(old, new)| *old = new);
        pairs
    }

    /// The claim of the first check that is not proved, leaving out lemmas and facts, on which nothing rests then.
    fn first_unproved(&self, pairs: &[PairFinding]) -> Option<String> {
        let name = |index: usize| &self.application.operations()[index].name;
        let is_fact =
            |check: &SpecFinding| self.application.facts().iter().any(|fact| check_name(fact) == check.name);
        let spec = self.spec.iter().filter(|check| check.statement.is_none() && !is_fact(check));
        let safe =
            self.safe.iter().enumerate().map(|(index, found)| (format!("{} is safe", name(index)), found));
        let of_pairs = pairs.iter().flat_map(|found| {
            let both = found.pair.operations.map(name).iter().join(" and ");
            found.checks().map(|(check, finding)| (format!("{both} {}", check.claim()), finding))
        });
        let mut all = spec.map(|check| (check.name.clone(), &check.finding)).chain(safe).chain(of_pairs);
        all.find(|(_, finding)| !finding.holds()).map(|(claim, _)| claim)
    }

    fn revise(&mut self, fact: &Between, finding: Finding) {
        let checks = self.spec.iter_mut().filter(|check| check.name == check_name(fact));
        checks.for_each(|check| check.finding = finding.clone());
    }

    fn check_safety_again(&mut self, is_stale: impl Fn(&Finding) -> bool) {
        let stale = self.safe.iter().positions(is_stale).collect_vec();
        let findings = self.decide(stale.iter().map(|index| self.rule.safe(*index)).collect());
        for (index, finding) in stale.into_iter().zip(findings) {
            (self.rule.is_safe[index], self.safe[index]) = (finding.holds(), finding);
        }
    }

    /// A counterexample that breaks a fact which may be true may be none. So it gives way to one that
    /// meets the facts, or else to no answer.
    pub(crate) fn heeding_open_facts(&mut self, finding: Finding) -> Finding {
        let (Finding::Refuted(found), [_, ..]) = (&finding, &self.rule.open_facts[..]) else {
            return finding;
        };
        let mut obligation = found.obligation.clone();
        obligation.goal.facts = self.rule.facts.iter().chain(&self.rule.open_facts).cloned().collect();
        if self.prover.replay(&obligation.goal, found.trace.scenario.clone()).is_some() {
            return finding;
        }
        if let Outcome::Refuted(trace) = self.prover.decide_all([&obligation.goal]).remove(0) {
            return Finding::Refuted(Box::new(Refutation { obligation, trace: *trace }));
        }
        let open = self.rule.open_facts.iter().map(|fact| &fact.name).join(" or ");
        Finding::Unknown(format!(
            "{}: its proof needs the fact {open}, which is not proved",
            obligation.goal.name
        ))
    }
}
