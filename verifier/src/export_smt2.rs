//! The obligations as one SMT-LIB script.

use abelian_spec::core::FunctionId;
use abelian_spec::{Application, Tokens};

use crate::decide::{proof_script, statement_goal};
use crate::goal::Goal;
use crate::obligations::{Pair, PairCheck, Rule};
use crate::threads;

const PREAMBLE: &str = "\
; Abelian's proof obligations. Each goal prints its name and then its answer.
; `unsat` proves it. `sat` need not refute it: a model may hold an infinite set.
; Run with `z3 FILE` or `cvc5 --incremental FILE`.
(set-logic ALL)
";

/// A goal, the statements that it may assume, and whether its slice is enough.
pub(crate) type Exported = (Goal, Vec<FunctionId>, bool);

/// Every obligation that [`verify`](crate::verify) proves, as a script with named goals. The checks
/// that something is satisfiable are left out. Each goal assumes the lemmas before it.
#[must_use]
pub fn export_smt2(application: &Application, tokens: &Tokens) -> String {
    let (program, rule) = (application.program(), Rule::new(application));
    let mut given: Vec<_> = program.axioms.iter().map(|axiom| axiom.predicate).collect();
    let mut goals: Vec<Exported> = Vec::new();
    for lemma in &program.lemmas {
        goals.push((statement_goal(program, lemma).0, given.clone(), false));
        given.push(lemma.predicate);
    }
    let count = application.operations().len();
    let alone = rule
        .spec_checks()
        .into_iter()
        .flat_map(|(_, group)| group)
        .chain((0..count).flat_map(|index| rule.safe(index)));
    goals.extend(alone.map(|obligation| (obligation.goal, given.clone(), false)));
    for pair in Pair::all(count, &tokens.fitted_to(application)).iter().filter(|pair| !pair.is_excluded()) {
        for check in [PairCheck::Commutes, PairCheck::Stable] {
            goals.push((
                rule.pair(pair, check).goal,
                given.clone(),
                rule.holds_by_footprints(pair, check, |_| false),
            ));
        }
    }
    script_of(program, goals)
}

pub(crate) fn script_of(program: &abelian_spec::core::Program, goals: Vec<Exported>) -> String {
    let texts = threads::map(goals, |(goal, given, sliced)| {
        // Asserting nothing gives `sat`, which proves nothing.
        let too_large = || "; This goal is too large to state.\n".to_owned();
        let text = proof_script(program, &goal, &given, sliced).unwrap_or_else(too_large);
        format!("\n(echo \"{}\")\n(push 1)\n{text}(check-sat)\n(pop 1)\n", goal.name.replace('"', "\"\""))
    });
    std::iter::once(PREAMBLE.to_owned()).chain(texts).collect()
}
