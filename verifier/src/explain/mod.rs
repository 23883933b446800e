//! What a report says beyond its verdicts: whether a conflict can happen, how to fix it, which
//! operations depend on which, and which tokens are not needed.
//!
//! None of it changes a verdict. Each part has a budget, counted in steps and goals so that a report is
//! the same on every run, and leaves a note in the report when that runs out.

mod conflicts;
mod dependencies;
mod fixes;
mod reach;
mod unneeded;

use abelian_spec::Tokens;

use conflicts::Conflict;

use crate::analysis::{Analysis, PairFinding};
use crate::{Options, Report, facts, threads};

/// Gives each pair all its counterexamples, which even a brief report has. `pairs` are the findings from
/// which the report was made.
pub(crate) fn add_conflicts(
    report: &mut Report,
    analysis: &mut Analysis<'_>,
    pairs: &[PairFinding],
) -> Vec<Conflict> {
    // The interpreter, and the walks over a spec, recurse as deep as the spec nests.
    threads::map(vec![(report, analysis)], |(report, analysis)| conflicts::add_to(report, analysis, pairs))
        .remove(0)
}

pub(crate) fn add_to(
    report: &mut Report,
    analysis: &mut Analysis<'_>,
    pairs: &[PairFinding],
    conflicts: &[Conflict],
    tokens: &Tokens,
    options: &Options,
) {
    analysis.prover.be_brief();
    threads::map(vec![(report, analysis)], |(report, analysis)| {
        reach::add_to(report, analysis, pairs, conflicts, tokens);
        fixes::add_to(report, analysis, pairs, options);
        facts::add_fixes(report, analysis, pairs, options);
        dependencies::add_to(report, analysis);
        unneeded::add_to(report, analysis, pairs, tokens);
    });
}
