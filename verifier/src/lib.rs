//! Proves which operations of a replicated application are safe to run concurrently.
//!
//! This is the library behind the `abelian` command. With `default-features = false` it builds
//! without the command and its dependencies. Either way it links Z3 (on Debian, `libz3-dev`).
//!
//! ```
//! use abelian_verifier::spec::{Application, TokenFile, Tokens};
//! use abelian_verifier::{Options, Status, Verdict, loader, verify};
//!
//! let spec = "
//!     type state [@state] = { mutable stock : int } invariant { stock >= 0 }
//!     let restock (s : state) = s.stock <- s.stock + 1
//!     let sell (s : state) requires { s.stock > 0 } = s.stock <- s.stock - 1
//! ";
//! let shop = Application::new(loader().load_text("shop.mlw", spec)?)?;
//! let report = verify(&shop, &Tokens::default(), &Options::default());
//! assert_eq!(report.pair("restock", "sell").unwrap().stable, Status::Proved);
//! assert_eq!(report.pair("sell", "sell").unwrap().stable, Status::Refuted);
//!
//! let file = TokenFile::parse("shop.tokens", "token sell selling  selling conflicts selling")?;
//! let report = verify(&shop, &Tokens::new(&file, &shop)?, &Options::default());
//! assert_eq!(report.verdict, Verdict::Proved);
//! # Ok::<(), abelian_verifier::spec::Error>(())
//! ```

mod analysis;
mod cpu_time;
mod decide;
mod encode;
mod explain;
mod export;
mod facts;
mod goal;
mod infer;
mod laws;
mod lints;
mod lower;
mod obligations;
mod options;
mod report;
mod smt;
mod solver;
mod threads;
mod upgrade;

use abelian_spec::{Application, Loader, Tokens};

/// Specs and token files, in the version that this crate's functions take.
pub use abelian_spec as spec;
pub use export::{export_smt2, export_why3};
pub use infer::{Inference, infer};
pub use laws::{LawReport, LawsReport, MissingFacts, ModuleReport, prove, prove_library};
pub use options::Options;
pub use report::{
    CallText, CheckKind, CheckReport, Clause, ClauseKind, Counterexample, Dependency, Edit, Event, Evidence,
    Execution, Fix, NamedValue, OperationReport, PairReport, Reach, Reachability, Report, StateText, Status,
    Step, TextStyle, Timeline, UnneededConflict, Verdict, WarningKind, WarningReport,
};
pub use solver::{Solver, SolverError};
pub use upgrade::{Drained, UpgradeReport, verify_upgrade};

/// A loader that knows the `crdts.*` modules.
#[must_use]
pub fn loader() -> Loader {
    Loader::new().with_library(abelian_crdts::specs::ALL)
}

/// Checks each operation, each pair of operations that the tokens leave concurrent, and the spec
/// itself. Tokens that do not fit this application count as none.
pub fn verify(application: &Application, tokens: &Tokens, options: &Options) -> Report {
    verify_in_stages(application, tokens, options, |_| {})
}

/// Like [`verify`], but shows the report as soon as it has its verdicts, before warnings and explanations.
#[doc(hidden)]
pub fn verify_in_stages(
    application: &Application,
    tokens: &Tokens,
    options: &Options,
    show_verdicts: impl FnOnce(&Report),
) -> Report {
    let tokens = &tokens.fitted_to(application);
    let mut analysis = analysis::Analysis::new(application, options);
    let pairs = analysis.pairs_and_facts(tokens, None);
    let mut report = Report::new(&analysis, &pairs);
    show_verdicts(&report);
    let conflicts = explain::add_conflicts(&mut report, &mut analysis, &pairs);
    report.warnings = lints::of_application(&mut analysis, options);
    if options.explains {
        explain::add_to(&mut report, &mut analysis, &pairs, &conflicts, tokens, options);
    }
    report
}
