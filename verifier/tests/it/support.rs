//! What the tests share.

use std::path::{Path, PathBuf};
use std::time::Duration;

use abelian_spec::{Application, TokenFile, Tokens};
use abelian_verifier::{Options, Report, Status, loader, verify};

/// So long that a busy machine changes no answer.
pub fn patient() -> Options {
    Options::default().with_timeout(Duration::from_secs(60))
}

pub fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

#[track_caller]
pub fn application(spec: &str) -> Application {
    match loader().load_text("spec.mlw", spec).and_then(Application::new) {
        Ok(application) => application,
        Err(error) => panic!("{}", error.render(false)),
    }
}

#[track_caller]
pub fn report_with(spec: &str, tokens: &str, options: &Options) -> Report {
    let application = application(spec);
    let tokens = Tokens::new(&TokenFile::parse("spec.tokens", tokens).unwrap(), &application).unwrap();
    verify(&application, &tokens, options)
}

#[track_caller]
pub fn report(spec: &str) -> Report {
    report_with(spec, "", &patient())
}

/// A line for each check that is neither proved nor excluded, such as `unstable enroll drop`.
pub fn table(report: &Report) -> Vec<String> {
    let spec = report.checks.iter().map(|check| (check.status, format!("not {}", check.name)));
    let safe =
        report.operations.iter().map(|operation| (operation.safe, format!("unsafe {}", operation.name)));
    let pairs = report.pairs.iter().flat_map(|pair| {
        [(pair.commutes, "diverges"), (pair.stable, "unstable")]
            .map(|(status, fault)| (status, format!("{fault} {}", pair.ops.join(" "))))
    });
    let open = spec.chain(safe).chain(pairs).filter(|(status, _)| !status.holds());
    open.map(|(status, line)| if status == Status::Unknown { format!("maybe {line}") } else { line })
        .collect()
}

#[track_caller]
pub fn check_with_tokens(spec: &str, tokens: &str, expected: &[&str]) {
    let report = report_with(spec, tokens, &patient());
    assert_eq!(table(&report), expected, "\n{}", report.to_text(Default::default()));
}

#[track_caller]
pub fn check(spec: &str, expected: &[&str]) {
    check_with_tokens(spec, "", expected);
}
