//! Putting the questions about one pair to the solver, and reading its counterexamples.

use abelian_spec::core::Type;
use abelian_spec::{Application, Operation, ViolationKind};
use itertools::Itertools;

use super::file::Line;
use super::weakest::{Conflicts, Equalities, Knowledge, Witness};
use crate::CheckKind;
use crate::analysis::{Analysis, Finding, PairFinding};
use crate::obligations::{Pair, PairCheck, Refutation};
use crate::report::narrate;

/// The most characters of a clause that a comment quotes.
const QUOTE_LENGTH: usize = 60;

/// Decides one question for each case that has any, all in one batch. Says whether there was one.
pub(super) fn ask_next_questions(analysis: &mut Analysis<'_>, cases: &mut [Case]) -> bool {
    let asking =
        cases.iter_mut().filter_map(|case| Some((case.knowledge.weakest().err()?, case))).collect_vec();
    let pairs = asking.iter().map(|(conflicts, case)| (case.under(conflicts), &case.checks)).collect_vec();
    let checks = pairs.iter().flat_map(|(pair, checks)| checks.iter().map(move |check| (pair, *check)));
    let (mut findings, had_questions) = (analysis.checks(checks).into_iter(), !asking.is_empty());
    for (conflicts, case) in asking {
        let answers = findings.by_ref().take(case.checks.len()).collect_vec();
        case.learn(analysis.application, conflicts, &answers);
    }
    had_questions
}

/// A pair that is not proved without tokens.
pub(super) struct Case {
    pub(super) operations: [usize; 2],
    /// The checks that are not.
    checks: Vec<PairCheck>,
    knowledge: Knowledge,
}

impl Case {
    pub(super) fn new(application: &Application, found: &PairFinding) -> Option<Case> {
        let open = found.checks().into_iter().filter(|(_, finding)| !finding.holds());
        let (checks, findings): (Vec<_>, Vec<_>) =
            open.map(|(check, finding)| (check, finding.clone())).unzip();
        if checks.is_empty() {
            return None;
        }
        let operations @ [first, second] = found.pair.operations;
        let knowledge = Knowledge::new(comparable(application, first, second), first == second);
        let mut case = Case { operations, checks, knowledge };
        case.learn(application, Conflicts::new(), &findings);
        Some(case)
    }

    fn under(&self, conflicts: &Conflicts) -> Pair {
        let directed = conflicts.iter().flat_map(|conflict| self.knowledge.directions(conflict));
        Pair { operations: self.operations, differing: directed.map(Vec::from_iter).collect() }
    }

    fn learn(&mut self, application: &Application, conflicts: Conflicts, findings: &[Finding]) {
        let refutations = findings.iter().filter_map(Finding::refutation);
        let witnesses = refutations.map(|refutation| self.witness(application, refutation));
        self.knowledge.learn(conflicts, findings.iter().all(Finding::holds), witnesses.collect());
    }

    fn witness(&self, application: &Application, refutation: &Refutation) -> Witness {
        let (Refutation { obligation, trace }, interpreter) =
            (refutation, refutation.interpreter(application.program()));
        let [first, second] = [0, 1].map(|side| obligation.goal.called(obligation.story.calls[side]).1);
        let is_met = |(left, right): &(usize, usize)| {
            let (left, right) = (first[*left], second[*right]);
            interpreter.equal(&trace.values[left.0], &trace.values[right.0], obligation.goal.type_of(left))
                == Ok(true)
        };
        let equalities = self.knowledge.comparable().iter().copied().filter(is_met).collect();
        Witness { equalities, at_stake: at_stake(application, refutation) }
    }

    pub(super) fn lines(&self) -> Vec<Line<'_>> {
        let conflicts = self.knowledge.weakest().unwrap_or_default();
        let line = |conflict: &Equalities| Line {
            operations: self.operations,
            equalities: conflict.clone(),
            at_stake: self.knowledge.at_stake(conflict, &conflicts),
            is_in_doubt: !self.knowledge.is_needed(conflict, &conflicts),
        };
        conflicts.iter().map(line).collect()
    }
}

/// The arguments of two operations that tokens can compare: namesakes first, then by position.
fn comparable(application: &Application, first: usize, second: usize) -> Vec<(usize, usize)> {
    let [first, second] = [first, second].map(|index| &application.operations()[index]);
    let usable = |operation: &Operation| {
        let params = operation.params.iter().enumerate().unique_by(|(_, param)| &param.name);
        // No replica could tell whether two functions are the same.
        let is_data = |ty| !application.program().type_contains(ty, &|part| matches!(part, Type::Map(..)));
        params
            .filter(|(_, param)| param.name != "_" && is_data(&param.ty))
            .map(|(index, _)| index)
            .collect_vec()
    };
    (usable(first).into_iter().cartesian_product(usable(second)))
        .filter(|(left, right)| first.params[*left].ty == second.params[*right].ty)
        .sorted_by_key(|(left, right)| {
            (first.params[*left].name != second.params[*right].name, left != right)
        })
        .collect()
}

/// What a counterexample breaks, as the object of "protects".
fn at_stake(application: &Application, refutation: &Refutation) -> String {
    let program = application.program();
    let Some(violation) = &refutation.trace.failure.violation else {
        let differences = narrate(program, CheckKind::Commutes, refutation).differences();
        let field = differences.iter().flatten().flatten().next().map(|field| format!("`{}`", field.name));
        return format!("the convergence of {}", field.as_deref().unwrap_or("the state"));
    };
    // Where a precondition fails and the invariant breaks too, the invariant is what matters.
    let interpreter = refutation.interpreter(program);
    let broken =
        refutation.ends().find_map(|end| interpreter.failed_invariant(end, application.state_type()).ok()?);
    let violation = broken.as_ref().unwrap_or(violation);
    let text = violation
        .name
        .as_deref()
        .unwrap_or(program.sources.text(violation.span))
        .split_whitespace()
        .join(" ");
    let quote =
        format!("\"{text:.QUOTE_LENGTH$}{}\"", if text.chars().count() > QUOTE_LENGTH { "..." } else { "" });
    match violation.kind {
        ViolationKind::Requires(function) => {
            format!("the precondition {quote} of `{}`", program[function].name)
        }
        _ => format!("the invariant {quote}"),
    }
}
