//! Inferring the weakest tokens under which an application is proved.

mod file;
mod weakest;

use abelian_spec::core::Type;
use abelian_spec::{Application, Interpreter, Operation, TokenFile, Tokens, ViolationKind};
use itertools::Itertools;

use weakest::{Conflicts, Knowledge, Witness};

use crate::analysis::{Analysis, Finding, PairFinding};
use crate::goal::Trace;
use crate::obligations::{Obligation, Pair, PairCheck};
use crate::report::{Page, narrate};
use crate::{Options, Report, Status, TextStyle, Verdict};

/// The most characters of a clause that a comment quotes.
const QUOTE_LENGTH: usize = 60;

/// The result of [`infer`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Inference {
    /// Proved if the application is proved under the tokens, and refuted if no tokens can help.
    pub verdict: Verdict,
    /// The token file. Its first comment says whether it is proved; if no tokens can help, that is all.
    pub text: String,
    report: Report,
}

impl Inference {
    /// Each check that is refuted or unknown whatever the tokens, as a report shows it.
    pub fn obstacles(&self, style: TextStyle) -> String {
        let mut page = Page::new(style);
        self.report.write_findings(&mut page);
        page.text
    }
}

/// Finds tokens under which [`verify`](crate::verify) proves the application. They are on as many
/// arguments as they can be, and no conflict between them can be dropped.
///
/// ```
/// use abelian_spec::Application;
/// use abelian_verifier::{Options, infer, loader};
///
/// let spec = "
///     type state [@state] = { mutable members : fset int }
///     let join (user : int) (s : state) = s.members <- add user s.members
///     let quit (user : int) (s : state) = s.members <- remove user s.members
/// ";
/// let club = Application::new(loader().load_text("club.mlw", spec)?)?;
/// assert!(infer(&club, &Options::default()).text.ends_with("join_user conflicts quit_user\n"));
/// # Ok::<(), abelian_spec::Error>(())
/// ```
pub fn infer(application: &Application, options: &Options) -> Inference {
    let mut analysis = Analysis::new(application, options);
    let alone = Report::new(&analysis, &[]);
    if alone.verdict == Verdict::Refuted {
        let text = file::comment(&format!("No tokens can help: {}.", faults(&alone).join("; ")));
        return Inference { verdict: Verdict::Refuted, text, report: alone };
    }
    let mut cases = (analysis.all_pairs(&Tokens::default()).iter())
        .filter_map(|found| Case::new(application, found))
        .collect_vec();
    while ask_next_questions(&mut analysis, &mut cases) {}
    let lines = cases.iter().flat_map(Case::lines).collect_vec();
    let body = file::text(application.operations(), &lines);

    // The verdict is on the file as it reads back. The other pairs were proved without it.
    let tokens = TokenFile::parse("inferred", &body).and_then(|file| Tokens::new(&file, application));
    let tokens = tokens.unwrap_or_default();
    let pairs = analysis.pairs(cases.iter().map(|case| Pair::under(case.operations, &tokens)).collect());
    let report = Report::new(&analysis, &pairs);
    let (verdict, heading) = match report.verdict {
        Verdict::Proved if lines.is_empty() => (Verdict::Proved, "Proved: the application needs no token."),
        Verdict::Proved => (Verdict::Proved, "Proved: these tokens are enough."),
        _ => (Verdict::Unknown, "UNKNOWN: some checks have no answer, so these tokens may not be enough."),
    };
    Inference { verdict, text: file::comment(heading) + &body, report }
}

fn faults(report: &Report) -> Vec<String> {
    let operations = report.operations.iter().filter(|operation| operation.safe == Status::Refuted);
    let checks = report.checks.iter().filter(|check| check.status == Status::Refuted);
    (operations.map(|operation| format!("`{}` is unsafe on its own", operation.name)))
        .chain(checks.map(|check| format!("it is false that {}", check.name)))
        .collect()
}

/// Decides one question for each case that has any, all in one batch. Says whether there was one.
fn ask_next_questions(analysis: &mut Analysis<'_>, cases: &mut [Case]) -> bool {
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
struct Case {
    operations: [usize; 2],
    /// The checks that are not.
    checks: Vec<PairCheck>,
    knowledge: Knowledge,
}

impl Case {
    fn new(application: &Application, found: &PairFinding) -> Option<Case> {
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
        let witnesses = refutations.map(|(obligation, trace)| self.witness(application, obligation, trace));
        self.knowledge.learn(conflicts, findings.iter().all(Finding::holds), witnesses.collect());
    }

    fn witness(&self, application: &Application, obligation: &Obligation, trace: &Trace) -> Witness {
        let interpreter = Interpreter::in_world(application.program(), &trace.scenario.world);
        let [first, second] = [0, 1].map(|side| obligation.goal.called(obligation.story.calls[side]).1);
        let is_met = |(left, right): &(usize, usize)| {
            let (left, right) = (first[*left], second[*right]);
            interpreter.equal(&trace.values[left.0], &trace.values[right.0], obligation.goal.type_of(left))
                == Ok(true)
        };
        let equalities = self.knowledge.comparable().iter().copied().filter(is_met).collect();
        Witness { equalities, at_stake: at_stake(application, obligation, trace) }
    }

    fn lines(&self) -> Vec<file::Line<'_>> {
        let conflicts = self.knowledge.weakest().unwrap_or_default();
        let line = |conflict: &weakest::Equalities| file::Line {
            operations: self.operations,
            equalities: conflict.clone(),
            at_stake: self.knowledge.at_stake(conflict, &conflicts),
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
fn at_stake(application: &Application, obligation: &Obligation, trace: &Trace) -> String {
    let program = application.program();
    let Some(violation) = &trace.failure.violation else {
        let differences = narrate(program, "commutes", obligation, trace).differences();
        let field = differences.iter().flatten().flatten().next().map(|field| format!("`{}`", field.name));
        return format!("the convergence of {}", field.as_deref().unwrap_or("the state"));
    };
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
