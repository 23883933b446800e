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
use crate::{Options, Report, Status, TextStyle, Verdict};

/// The result of [`infer`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[must_use = "the tokens are in `text`, and `verdict` says whether they are enough"]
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
