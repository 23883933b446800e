//! Causal dependencies: which operations can make the precondition of another true.

use itertools::Itertools;

use crate::analysis::Analysis;
use crate::decide::Example;
use crate::report::counted;
use crate::{Dependency, Report};

const MOST_GOALS: usize = 500;

pub(super) fn add_to(report: &mut Report, analysis: &mut Analysis<'_>) {
    let operations = analysis.application.operations();
    let candidates = (0..operations.len())
        .cartesian_product(0..operations.len())
        .filter(|(later, earlier)| analysis.rule.may_enable(*earlier, *later))
        .collect_vec();
    let goals =
        candidates.iter().take(MOST_GOALS).map(|(later, earlier)| analysis.rule.enabling(*earlier, *later));
    let examples = analysis.prover.find_examples(&goals.collect_vec());
    let mut undecided = candidates.len() - examples.len();
    for ((later, earlier), example) in candidates.into_iter().zip(examples) {
        let [operation, on] = [later, earlier].map(|index| operations[index].name.clone());
        match example {
            Example::Found(_) => report.dependencies.push(Dependency { operation, on }),
            Example::Impossible => {}
            Example::Unknown(_) => undecided += 1,
        }
    }
    if undecided > 0 {
        let pairs = counted(undecided, "pair");
        report.notes.push(format!("Causal dependencies were not decided, within their budget, for {pairs}."));
    }
}
