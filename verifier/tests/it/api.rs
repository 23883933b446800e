//! What users of the library rely on, and a private change could take away unnoticed.

use std::fmt::Debug;

use abelian_verifier::spec::{self, Application, Crdt, Loader, Program, TokenFile, Tokens, Warning};
use abelian_verifier::{
    Inference, LawsReport, Options, Report, Solver, SolverError, Status, TextStyle, Verdict,
};

const _: () = {
    const fn is_shareable<T: Clone + Debug + Send + Sync + 'static>() {}
    const fn is_error<T: std::error::Error + Send + Sync + 'static>() {}
    is_shareable::<(Loader, Program, Warning, Application, Crdt, TokenFile, Tokens)>();
    is_shareable::<(Options, Solver, TextStyle, Report, LawsReport, Inference)>();
    is_error::<spec::Error>();
    is_error::<SolverError>();
};

#[test]
fn statuses_and_verdicts_display_as_in_json() {
    assert_eq!(format!("{:9}|{}", Status::Excluded, Verdict::Proved), "excluded |proved");
}
