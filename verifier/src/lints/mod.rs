//! Warnings: slips that would otherwise be proved in silence.
//!
//! A warning is given only once it is shown, so a goal that is too hard gives none. None changes a verdict.

mod application;
mod probes;
mod shipping;

use abelian_spec::core::Program;
use abelian_spec::lints::Suspects;
use abelian_spec::{Application, Span};
use itertools::Itertools;

pub(crate) use shipping::{is_all_crdts, shipping_condition};

use crate::analysis::Analysis;
use crate::decide::Prover;
use crate::goal::Goal;
use crate::obligations::Rule;
use crate::{Options, WarningKind, WarningReport, threads};

/// More would bury the report, and are seldom more slips.
const MOST_WARNINGS: usize = 50;

/// A warning, with what it takes to give it.
struct Candidate {
    span: Span,
    warning: WarningReport,
    /// All must be proved.
    goals: Vec<Goal>,
    /// If there are some and all are proved, the place is never reached. The fault then lies further out.
    unreached: Vec<Goal>,
    /// The places whose warnings would only repeat this one.
    explains: Vec<Span>,
}

impl Candidate {
    /// One that is shown, until it is given goals.
    fn new(program: &Program, kind: WarningKind, span: Span, message: String, help: String) -> Candidate {
        let warning = WarningReport::new(kind, program.warning(span, message, help));
        Candidate { span, warning, goals: Vec::new(), unreached: Vec::new(), explains: Vec::new() }
    }
}

/// The warnings about an application. The analysis lends its solver sessions.
pub(crate) fn of_application(analysis: &mut Analysis<'_>, options: &Options) -> Vec<WarningReport> {
    let (application, rule, lender) = (analysis.application, &analysis.rule, &mut analysis.prover);
    find(application, options, Some(lender), || {
        let state = application::missing_initial_state(application, rule).into_iter();
        let operations = application::idle_operations(application, rule);
        state.chain(operations).chain(shipping::surprises(application)).collect()
    })
}

/// The warnings about a CRDT, whose mutators are the application's operations. Its constructors make its
/// initial states.
pub(crate) fn of_crdt(application: &Application, options: &Options) -> Vec<WarningReport> {
    find(application, options, None, || application::idle_operations(application, &Rule::new(application)))
}

fn find(
    application: &Application,
    options: &Options,
    lender: Option<&mut Prover<'_>>,
    others: impl FnOnce() -> Vec<Candidate> + Send,
) -> Vec<WarningReport> {
    let loaded =
        application.program().warnings().map(|each| WarningReport::new(WarningKind::Declaration, each));
    if !options.warns {
        return loaded.collect();
    }
    // The walks over a spec recurse as deep as it nests.
    let shown = threads::map(vec![(lender, others)], |(mut lender, others)| {
        let Suspects { program, all } = Suspects::of(application);
        let suspects = all.into_iter().map(|suspect| probes::candidate(&program, suspect));
        let candidates = suspects.chain(others()).collect();
        let options = options.clone().with_progress(|_, _| {});
        let mut prover = Prover::new(&program, &options);
        lender.iter_mut().for_each(|lender| lender.swap_resources(&mut prover));
        prover.be_brief();
        let shown = confirmed(&mut prover, candidates);
        lender.iter_mut().for_each(|lender| lender.swap_resources(&mut prover));
        shown
    });
    loaded.chain(shown.into_iter().flatten().take(MOST_WARNINGS)).collect()
}

/// The warnings that are shown, in the order of the text.
fn confirmed(prover: &mut Prover<'_>, mut candidates: Vec<Candidate>) -> Vec<WarningReport> {
    candidates.retain(|each| !each.goals.iter().any(|goal| probes::fails_on_a_sample(prover, goal)));
    let mut proved = prover.proves_each(candidates.iter().flat_map(|each| &each.goals)).into_iter();
    candidates.retain(|each| proved.by_ref().take(each.goals.len()).filter(|holds| !holds).count() == 0);
    let mut proved = prover.proves_each(candidates.iter().flat_map(|each| &each.unreached)).into_iter();
    candidates.retain(|each| {
        each.unreached.is_empty()
            || proved.by_ref().take(each.unreached.len()).filter(|holds| !holds).count() > 0
    });
    let explained = candidates
        .iter()
        .flat_map(|each| each.explains.iter().copied().filter(|span| *span != each.span))
        .collect_vec();
    (candidates.into_iter().filter(|each| !explained.contains(&each.span)))
        .unique_by(|each| (each.span, each.warning.kind))
        .sorted_by_key(|each| each.span)
        .map(|each| each.warning)
        .collect()
}

#[cfg(test)]
mod tests {
    use abelian_spec::Crdt;

    use super::*;

    #[test]
    fn the_library_gets_no_warning_when_it_is_read_as_a_users_text() {
        for (name, text) in abelian_crdts::specs::ALL.iter().filter(|(name, _)| !name.starts_with("parts.")) {
            for crdt in Crdt::all(&crate::loader().load_text(name, text).unwrap()).unwrap() {
                assert_eq!(of_crdt(crdt.application(), &Options::default()), [], "{name}");
            }
        }
    }
}
