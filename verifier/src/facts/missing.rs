//! Finding the fact that a spec has left unsaid, where one is all that a check lacks.

use abelian_spec::{Application, Program};
use itertools::Itertools;

use super::guesses::{self, Guess};
use crate::analysis::{Analysis, Finding, PairFinding};
use crate::decide::Prover;
use crate::obligations::{Pair, PairCheck};
use crate::{CheckKind, Edit, Fix, Options, Report, loader};

/// Some facts that are proved, with the checks that they settle.
pub(crate) struct Advice<C> {
    /// It adds them to the spec.
    pub(crate) edit: Edit,
    pub(crate) settled: Vec<C>,
}

/// The fewest guesses that settle the most checks. `read` makes a subject of a changed spec, such as a CRDT,
/// and `settled_in` gives the checks that are proved of it and were not before.
pub(crate) fn advice<S, C>(
    application: &Application,
    options: &Options,
    read: impl Fn(Program) -> Option<S>,
    application_of: impl Fn(&S) -> &Application,
    settled_in: impl Fn(&S) -> Vec<C>,
) -> Option<Advice<C>> {
    let with = |guesses: &[Guess]| {
        let edit = adding(application, guesses)?;
        Some((read(edited(application, &edit)?)?, edit))
    };
    let mut guesses = guesses::of(application);
    guesses.retain(|guess| with(std::slice::from_ref(guess)).is_some());
    guesses.first()?;
    let (subject, _) = with(&guesses)?;
    let proved = quickly(application_of(&subject), options, |_| Some(Finding::Proved)).rule.facts;
    let program = application_of(&subject).program();
    guesses.retain(|guess| proved.iter().any(|fact| program[fact.predicate].name == guess.name));
    let attempt = |guesses: &[Guess]| {
        let (subject, edit) = with(guesses).filter(|_| !guesses.is_empty())?;
        Some(Advice { edit, settled: settled_in(&subject) }).filter(|advice| !advice.settled.is_empty())
    };
    let mut best = attempt(&guesses)?;
    for index in (0..guesses.len()).rev() {
        let fewer = [&guesses[..index], &guesses[index + 1..]].concat();
        if let Some(advice) = attempt(&fewer).filter(|advice| advice.settled.len() >= best.settled.len()) {
            (best, guesses) = (advice, fewer);
        }
    }
    Some(best)
}

/// An analysis on a small budget. Operations whose safety is `known` are not checked.
fn quickly<'a>(
    application: &'a Application,
    options: &'a Options,
    known: impl Fn(usize) -> Option<Finding>,
) -> Analysis<'a> {
    let mut prover = Prover::new(application.program(), options);
    prover.be_brief();
    Analysis::of_operations(application, prover, known)
}

/// The edit that declares some facts before the first operation in the spec's own file.
fn adding(application: &Application, guesses: &[Guess]) -> Option<Edit> {
    let program = application.program();
    let file = program.sources.locate(program.modules.last()?.span).file;
    let places =
        application.operations().iter().map(|each| program.sources.locate(program[each.function].span));
    let line = places.filter(|place| place.file == file).map(|place| place.line).min()?;
    // A comment above the operation stays with it.
    let above = program.sources.file_text(program.modules.last()?.span).lines().take(line - 1).collect_vec();
    let comment = above.last().filter(|text| text.trim_end().ends_with("*)"));
    let start = comment.and_then(|_| above.iter().rposition(|text| text.contains("(*")));
    let line =
        start.filter(|start| above[*start].trim_start().starts_with("(*")).map_or(line, |start| start + 1);
    let added = guesses.iter().flat_map(|guess| guess.lines.clone()).chain([String::new()]).collect();
    Some(Edit { file, line, removed: Vec::new(), added })
}

fn edited(application: &Application, edit: &Edit) -> Option<Program> {
    let program = application.program();
    let mut lines = program.sources.file_text(program.modules.last()?.span).lines().collect_vec();
    lines.splice(edit.line - 1..edit.line - 1, edit.added.iter().map(String::as_str));
    loader().load_text_at(&edit.file, &lines.join("\n")).ok()
}

/// Gives each pair that lacks only a fact that fact as its first fix.
pub(crate) fn add_fixes(
    report: &mut Report,
    analysis: &Analysis<'_>,
    pairs: &[PairFinding],
    options: &Options,
) {
    let can_happen = |pair: usize, check| {
        let mut searches = report.pairs[pair].reachability.iter();
        searches.any(|search| search.check == CheckKind::of_pair(check) && search.execution.is_some())
    };
    let checks = pairs.iter().enumerate().flat_map(|(at, found)| found.checks().map(|check| (at, check)));
    let open = checks.filter(|(at, (check, finding))| !finding.holds() && !can_happen(*at, *check));
    let open = open.map(|(at, (check, _))| (at, check)).collect_vec();
    // A spec whose own facts are not proved has those to mend first.
    if open.is_empty() || analysis.rule.facts.len() < analysis.application.facts().len() {
        return;
    }
    let options = &options.clone().with_progress(|_, _| {});
    let settled_in = |changed: &Application| -> Vec<(usize, PairCheck)> {
        // More facts take no proof away.
        let mut after = quickly(changed, options, |index| analysis.safe.get(index).cloned());
        if !after.rule.open_facts.is_empty() {
            return Vec::new();
        }
        let checks: Vec<(&Pair, _)> = open.iter().map(|(at, check)| (&pairs[*at].pair, *check)).collect();
        open.iter()
            .zip(after.checks(checks))
            .filter(|(_, found)| found.holds())
            .map(|(each, _)| *each)
            .collect()
    };
    let read = |program| Application::new(program).ok();
    let Some(Advice { edit, settled }) = advice(analysis.application, options, read, |each| each, settled_in)
    else {
        return;
    };
    let failing = report.statuses().filter(|status| !status.holds()).count();
    let (verified, proviso) = if settled.len() == failing {
        (true, "")
    } else {
        (false, ", but only once the other checks are proved too")
    };
    for (at, check) in settled {
        let fix = Fix {
            check: CheckKind::of_pair(check),
            summary: "state a fact between replicas, since no execution has these states together".into(),
            gives_up: "nothing".into(),
            verified,
            outcome: format!("the fact is proved, and with it the two {}{proviso}", check.claim()),
            edits: vec![edit.clone()],
        };
        report.pairs[at].fixes.insert(0, fix);
    }
}
