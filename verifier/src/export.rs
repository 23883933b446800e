//! The obligations as one file for another prover.

use abelian_spec::core::{FunctionId, Program};
use abelian_spec::{Application, Error, Tokens};

use crate::analysis::Finding;
use crate::decide::{Prover, proof_script, statement_goal};
use crate::goal::Goal;
use crate::obligations::{Obligation, Pair, PairCheck, Rule};
use crate::{Options, facts, threads};

const PREAMBLE: &str = "\
; Abelian's proof obligations. Each goal prints its name and then its answer.
; `unsat` proves it. `sat` need not refute it: a model may hold an infinite set.
; Run with `z3 FILE` or `cvc5 --incremental FILE`.
(set-logic ALL)
";

pub(crate) struct Exported {
    goal: Goal,
    /// The axioms and lemmas that it assumes.
    given: Vec<FunctionId>,
    /// Whether its slice is enough.
    sliced: bool,
}

impl Exported {
    pub(crate) fn whole(goal: Goal, given: &[FunctionId]) -> Exported {
        Exported { goal, given: given.to_vec(), sliced: false }
    }
}

/// The solver finds where fresh tags are absent, and which facts between replicas hold. An export does not
/// take its word: it has those goals too.
pub(crate) fn rule_of(application: &Application) -> Rule<'_> {
    let (mut rule, options) = (Rule::new(application), Options::default());
    let mut prover = Prover::new(application.program(), &options);
    rule.find_freshness(|goals| prover.decide_all(goals));
    let (proved, _) = facts::sift(application.facts(), |facts| {
        let decide = |group: Vec<Obligation>| {
            let outcomes = prover.decide_all(group.iter().map(|obligation| &obligation.goal));
            Finding::of_all(group, outcomes.into_iter())
        };
        facts::inductions(&rule, facts).into_iter().map(decide).collect()
    });
    rule.facts = proved;
    rule
}

/// Like [`Application::export_why3`], but fresh tags are assumed absent only from the places of the
/// state that no tag from outside can reach, and a fact between replicas is assumed only if it is proved.
///
/// # Errors
///
/// Fails if a body takes too many steps to summarise.
pub fn export_why3(application: &Application, tokens: &Tokens) -> Result<String, Error> {
    let rule = rule_of(application);
    application.export_why3_given(tokens, &rule.freshness, &rule.facts)
}

/// Every obligation that [`verify`](crate::verify) proves, as a script with named goals. The checks
/// that something is satisfiable are left out. Each goal assumes the lemmas before it.
#[must_use]
pub fn export_smt2(application: &Application, tokens: &Tokens) -> String {
    let (program, rule) = (application.program(), rule_of(application));
    let mut given: Vec<_> = program.axioms.iter().map(|axiom| axiom.predicate).collect();
    let mut goals = Vec::new();
    for lemma in &program.lemmas {
        goals.push(Exported::whole(statement_goal(program, lemma).0, &given));
        given.push(lemma.predicate);
    }
    goals.extend(rule.freshness_goals().into_iter().map(|goal| Exported::whole(goal, &given)));
    let all_facts = application.facts().into();
    for fact in application.facts() {
        let others = if rule.facts.contains(fact) { &rule.facts } else { &all_facts };
        goals.extend(
            rule.fact_is_kept(fact, others).into_iter().map(|step| Exported::whole(step.goal, &given)),
        );
    }
    let count = application.operations().len();
    let of_spec =
        [rule.spec_checks(), rule.uncalled(|_| true)].into_iter().flatten().flat_map(|(_, group)| group);
    let alone = of_spec.chain((0..count).flat_map(|index| rule.safe(index)));
    goals.extend(alone.map(|obligation| Exported::whole(obligation.goal, &given)));
    for pair in Pair::all(count, &tokens.fitted_to(application)).iter().filter(|pair| !pair.is_excluded()) {
        for check in [PairCheck::Commutes, PairCheck::Stable] {
            let sliced = rule.holds_by_footprints(pair, check);
            goals.push(Exported { sliced, ..Exported::whole(rule.pair(pair, check).goal, &given) });
        }
    }
    script_of(program, goals)
}

pub(crate) fn script_of(program: &Program, goals: Vec<Exported>) -> String {
    let texts = threads::map(goals, |Exported { goal, given, sliced }| {
        // Asserting nothing gives `sat`, which proves nothing.
        let too_large = || "; This goal is too large to state.\n".to_owned();
        let text = proof_script(program, &goal, &given, sliced).unwrap_or_else(too_large);
        format!("\n(echo \"{}\")\n(push 1)\n{text}(check-sat)\n(pop 1)\n", goal.name.replace('"', "\"\""))
    });
    std::iter::once(PREAMBLE.to_owned()).chain(texts).collect()
}
