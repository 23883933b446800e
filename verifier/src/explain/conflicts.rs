//! Which counterexamples a pair gets.
//!
//! The one that refutes stability is often harmless: a member who leaves twice fails a precondition, while
//! the last two admins who leave together break the invariant. So each clause that an unstable pair might
//! break gets a goal of its own.

use abelian_spec::ViolationKind;
use abelian_spec::core::ModuleOrigin;
use itertools::Itertools;

use crate::analysis::{Analysis, PairFinding};
use crate::goal::Outcome;
use crate::obligations::{Fault, PairCheck, Refutation};
use crate::report::{counted, narrate};
use crate::{CheckKind, Report};

/// The most goals of one report.
const MOST_GOALS: usize = 400;

/// A counterexample of a pair.
pub(crate) struct Conflict {
    /// The pair's position in the report.
    pub(super) pair: usize,
    pub(super) fault: Fault,
    pub(super) refutation: Refutation,
}

/// Gives each pair its counterexamples: a divergence, then broken clauses, then a failing precondition.
pub(crate) fn add_to(
    report: &mut Report,
    analysis: &mut Analysis<'_>,
    pairs: &[PairFinding],
) -> Vec<Conflict> {
    let program = analysis.application.program();
    let (mut conflicts, mut open) = (Vec::new(), Vec::new());
    for (pair, found) in pairs.iter().enumerate() {
        let mut add = |fault, refutation| conflicts.push(Conflict { pair, fault, refutation });
        found
            .commutes
            .refutation()
            .into_iter()
            .for_each(|each| add(Fault::Check(PairCheck::Commutes), each.clone()));
        let Some(unstable) = found.stable.refutation() else { continue };
        let (clauses, violation) =
            (analysis.rule.clauses_at_risk(&found.pair), unstable.trace.failure.violation.as_ref());
        let blamed =
            clauses.iter().find(|(_, clause)| violation.is_some_and(|each| each.span == clause.span));
        let fault = match (blamed, violation.map(|violation| violation.kind)) {
            (Some((part, _)), _) => Fault::Breach(*part),
            (None, Some(ViolationKind::Requires(_))) => Fault::Guard,
            (None, _) => Fault::Check(PairCheck::Stable),
        };
        add(fault, unstable.clone());
        for (part, clause) in clauses {
            // The library's own clauses are kept by its mutators.
            if fault == Fault::Breach(part) || program.origin_of(clause.span) == Some(ModuleOrigin::Library) {
                continue;
            }
            let obligation = analysis.rule.breach(&found.pair, part);
            match analysis.prover.replay(&obligation.goal, unstable.trace.scenario.clone()) {
                Some(trace) => add(Fault::Breach(part), Refutation { obligation, trace }),
                None => open.push((pair, part, obligation)),
            }
        }
    }
    analysis.prover.be_frugal();
    let outcomes = analysis.prover.decide_all(open.iter().take(MOST_GOALS).map(|(.., each)| &each.goal));
    let mut undecided = open.iter().skip(MOST_GOALS).map(|(pair, ..)| *pair).collect_vec();
    for ((pair, part, obligation), outcome) in open.into_iter().zip(outcomes) {
        match outcome {
            Outcome::Proved => {}
            Outcome::Refuted(trace) => {
                let refutation = Refutation { obligation, trace: *trace };
                conflicts.push(Conflict { pair, fault: Fault::Breach(part), refutation });
            }
            Outcome::Unknown(_) => undecided.push(pair),
        }
    }
    conflicts.sort_by_key(|conflict| match conflict.fault {
        Fault::Check(PairCheck::Commutes) => (conflict.pair, 0, None),
        Fault::Breach(part) => (conflict.pair, 1, Some(part)),
        Fault::Check(PairCheck::Stable) | Fault::Guard => (conflict.pair, 2, None),
    });
    // The report has the counterexamples that decided its verdicts, which are all that most pairs get.
    for all in conflicts.chunk_by(|first, second| first.pair == second.pair) {
        let shown = &mut report.pairs[all[0].pair].evidence.counterexamples;
        if all.len() > shown.len() {
            let told = all
                .iter()
                .map(|each| narrate(program, CheckKind::of_pair(each.fault.check()), &each.refutation));
            *shown = told.collect();
        }
    }
    if let Some(first) = undecided.iter().min() {
        report.notes.push(format!(
            "For {}, such as {}, it was not decided whether more clauses of the invariant can break.",
            counted(undecided.iter().unique().count(), "unstable pair"),
            report.pairs[*first].ops.join(" with "),
        ));
    }
    conflicts
}
