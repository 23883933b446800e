//! Inferring the weakest tokens under which an application is proved.

mod case;
mod file;
mod weakest;

use abelian_spec::{Application, TokenFile, Tokens};
use itertools::Itertools;

use case::{Case, ask_next_questions};

use crate::analysis::Analysis;
use crate::obligations::Pair;
use crate::report::Page;
use crate::{Options, Report, Status, TextStyle, Verdict, WarningKind, WarningReport, lints};

/// The result of [`infer`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[must_use = "the tokens are in `text`, and `verdict` says whether they are enough"]
pub struct Inference {
    /// Proved if the application is proved under the tokens, and refuted if no tokens can help.
    pub verdict: Verdict,
    /// The token file. Its first comment says whether it is proved; if no tokens can help, that is all.
    pub text: String,
    /// Likely slips in the spec, and each conflict that may be coarser than it need be.
    pub warnings: Vec<WarningReport>,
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
/// use abelian_verifier::spec::Application;
/// use abelian_verifier::{Options, infer, loader};
///
/// let spec = "
///     type state [@state] = { mutable members : fset int }
///     let join (user : int) (s : state) = s.members <- add user s.members
///     let quit (user : int) (s : state) = s.members <- remove user s.members
/// ";
/// let club = Application::new(loader().load_text("club.mlw", spec)?)?;
/// assert!(infer(&club, &Options::default()).text.ends_with("join_user conflicts quit_user\n"));
/// # Ok::<(), abelian_verifier::spec::Error>(())
/// ```
pub fn infer(application: &Application, options: &Options) -> Inference {
    let mut analysis = Analysis::new(application, options);
    analysis.refute_facts(None);
    let alone = Report::new(&analysis, &[]);
    if alone.verdict == Verdict::Refuted {
        let text = file::comment(&format!("No tokens can help: {}.", faults(&alone).join("; ")));
        let warnings = lints::of_application(&mut analysis, options);
        return Inference { verdict: Verdict::Refuted, text, warnings, report: alone };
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
    analysis.prover.renew_budget();
    let pairs = analysis.pairs(cases.iter().map(|case| Pair::under(case.operations, &tokens)).collect());
    let report = Report::new(&analysis, &pairs);
    let verdict = if report.verdict == Verdict::Proved { Verdict::Proved } else { Verdict::Unknown };
    let doubts = lines.iter().filter(|line| line.is_in_doubt).unique_by(|line| line.operations);
    let doubts = doubts.map(|line| doubt(application, line)).collect_vec();
    let claim = if lines.is_empty() { "the application needs no token" } else { "these tokens are enough" };
    let mut heading = vec![match verdict {
        Verdict::Proved => format!("Proved{}: {claim}.", report.proviso()),
        _ => "UNKNOWN: some checks have no answer, so these tokens may not be enough.".to_owned(),
    }];
    heading.extend(report.condition.clone());
    heading.extend(doubts.iter().map(|doubt| format!("Warning: {}.", doubt.message)));
    let mut warnings = lints::of_application(&mut analysis, options);
    warnings.extend(doubts);
    let text = heading.iter().map(|line| file::comment(line)).chain([body]).collect();
    Inference { verdict, text, warnings, report }
}

fn doubt(application: &Application, line: &file::Line<'_>) -> WarningReport {
    let program = application.program();
    let [first, second] = line.operations.map(|index| &application.operations()[index]);
    let message = format!(
        "the tokens between `{}` and `{}` may be coarser than they need be, since a goal was unknown",
        first.name, second.name
    );
    let help = "`abelian verify` with finer tokens, or none, names that goal; a lemma or a longer `--timeout` may decide it";
    let warning = program.warning(program[second.function].span, message, help.into());
    WarningReport::new(WarningKind::UnprovedConflict, warning)
}

fn faults(report: &Report) -> Vec<String> {
    let operations = report.operations.iter().filter(|operation| operation.safe == Status::Refuted);
    let checks = report.checks.iter().filter(|check| check.status == Status::Refuted);
    (operations.map(|operation| format!("`{}` is unsafe on its own", operation.name)))
        .chain(checks.map(|check| format!("it is false that {}", check.name)))
        .collect()
}
