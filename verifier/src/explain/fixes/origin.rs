//! `[@origin]` on a precondition that is unstable, where the invariant survives without it.

use abelian_spec::core::{Clause, FunctionId};
use abelian_spec::{Application, ViolationKind};
use itertools::Itertools;

use super::edits::{self, Splice};
use super::{Proposal, Trial, Trials};
use crate::analysis::{Finding, PairFinding};
use crate::obligations::PairCheck;
use crate::{Fix, PairReport};

/// A `requires` of an operation.
#[derive(Clone, Copy)]
struct Guard {
    operation: usize,
    function: FunctionId,
    index: usize,
}

/// Marks each precondition that a counterexample blames, until there is no more counterexample.
pub(super) fn suggest(trials: &mut Trials<'_, '_>, found: &PairFinding, shown: &PairReport) -> Vec<Fix> {
    // Checking less cannot save the invariant.
    if shown.breaks_invariant() {
        return Vec::new();
    }
    let application = trials.analysis.application;
    let (mut guards, mut next) = (Vec::new(), harmless_failure(application, &found.stable));
    while let Some(guard) = next.filter(|_| trials.can_afford(1)) {
        guards.push(guard);
        let Some(changed) = marked(application, &guards) else { break };
        let operations = guards.iter().map(|guard| guard.operation).collect_vec();
        match trials.try_out(&changed, &found.pair, PairCheck::Stable, Some(&operations)) {
            Trial::Fails(finding @ Finding::Refuted(_)) => next = harmless_failure(&changed, &finding),
            trial => return Vec::from_iter(proposal(application, &guards).after(&trial)),
        }
    }
    Vec::new()
}

/// The precondition that a counterexample blames, unless the invariant breaks in it as well.
fn harmless_failure(application: &Application, finding: &Finding) -> Option<Guard> {
    let (refutation, program) = (finding.refutation()?, application.program());
    let violation = refutation.trace.failure.violation.as_ref()?;
    let ViolationKind::Requires(function) = violation.kind else { return None };
    let interpreter = refutation.interpreter(program);
    let mut ends = refutation.ends();
    if ends.any(|end| matches!(interpreter.failed_invariant(end, application.state_type()), Ok(Some(_)))) {
        return None;
    }
    Some(Guard {
        operation: application.operations().iter().position(|operation| operation.function == function)?,
        function,
        index: program[function].requires.iter().position(|clause| clause.span == violation.span)?,
    })
}

fn marked(application: &Application, guards: &[Guard]) -> Option<Application> {
    let mut program = application.program().clone();
    for guard in guards {
        program.functions[guard.function.0 as usize].requires[guard.index].at_origin = true;
    }
    Application::new(program)
        .ok()
        .filter(|changed| changed.operations().len() == application.operations().len())
}

fn proposal(application: &Application, guards: &[Guard]) -> Proposal {
    let program = application.program();
    let clause = |guard: &Guard| -> &Clause { &program[guard.function].requires[guard.index] };
    let splices = guards.iter().map(|guard| Splice::before(clause(guard).span, "[@origin] "));
    let names =
        guards.iter().map(|guard| format!("`{}`", program[guard.function].name)).unique().join(" and ");
    let conditions = (guards.iter().map(clause))
        .map(|clause| format!("`{}`", program.sources.text(clause.formula.span).split_whitespace().join(" ")))
        .join(" and ");
    Proposal {
        check: PairCheck::Stable,
        summary: format!(
            "mark {} of {names} `[@origin]`",
            if guards.len() == 1 { "this precondition" } else { "these preconditions" }
        ),
        gives_up: format!("{conditions} on every replica but the one that issues the call"),
        edits: edits::by_line(&program.sources, splices.collect()),
    }
}
