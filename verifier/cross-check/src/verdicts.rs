//! The verdicts under test, from the verifier of this checkout or from any `abelian` command.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use abelian_spec::{Application, TokenFile, Tokens};
use abelian_verifier::{Options, loader, verify};
use serde::Deserialize;

/// Where verdicts come from.
pub enum Verifier {
    /// The library, in this process.
    Linked(Options),
    /// An `abelian` command, such as that of a release.
    Command(PathBuf),
}

/// One thing that a report judges. Operations are given by their indices, the lower first.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Claim {
    /// A check of the spec itself, by its name in the report.
    Spec(String),
    Safe(usize),
    Commutes([usize; 2]),
    Stable([usize; 2]),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Status {
    Proved,
    Refuted,
    Unknown,
    Excluded,
}

pub(crate) struct Verdicts(pub(crate) BTreeMap<Claim, Status>);

/// What is read of a JSON report.
#[derive(Deserialize)]
struct Report {
    operations: Vec<OperationReport>,
    pairs: Vec<PairReport>,
    checks: Vec<CheckReport>,
}

#[derive(Deserialize)]
struct OperationReport {
    name: String,
    safe: Status,
}

#[derive(Deserialize)]
struct PairReport {
    ops: [String; 2],
    commutes: Status,
    stable: Status,
}

#[derive(Deserialize)]
struct CheckReport {
    name: String,
    status: Status,
}

/// Options for verdicts alone, on many specs.
pub fn options(timeout: Duration) -> Options {
    Options::default()
        .with_explanations(false)
        .with_warnings(false)
        .with_spare_solvers()
        .with_timeout(timeout)
}

pub(crate) fn load(text: &str) -> Result<Application, String> {
    loader().load_text("random.mlw", text).and_then(Application::new).map_err(|error| error.render(false))
}

impl Verifier {
    pub(crate) fn restart_solver(&mut self) {
        if let Verifier::Linked(options) = self {
            *options = options.clone().with_spare_solvers();
        }
    }

    /// The error is the message with which the spec is refused. `loaded` is the same spec, if it is at hand.
    pub(crate) fn verdicts(
        &self,
        spec: &str,
        loaded: Option<&Application>,
        tokens: &str,
    ) -> Result<Verdicts, String> {
        let report = match (self, loaded) {
            (Verifier::Linked(options), Some(application)) => by_library(application, tokens, options),
            (Verifier::Linked(options), None) => by_library(&load(spec)?, tokens, options),
            (Verifier::Command(command), _) => by_command(command, spec, tokens)?,
        };
        Ok(Verdicts::of(&report))
    }
}

fn by_library(application: &Application, tokens: &str, options: &Options) -> Report {
    let tokens = TokenFile::parse("random.tokens", tokens).and_then(|file| Tokens::new(&file, application));
    let report = verify(application, &tokens.expect("the token file fits the spec"), options);
    serde_json::to_value(report).and_then(serde_json::from_value).expect("a report has its documented fields")
}

fn by_command(command: &Path, spec: &str, tokens: &str) -> Result<Report, String> {
    let run = || {
        let folder = tempfile::tempdir()?;
        let [spec_file, token_file] = ["random.mlw", "random.tokens"].map(|name| folder.path().join(name));
        std::fs::write(&spec_file, spec)?;
        std::fs::write(&token_file, tokens)?;
        Command::new(command)
            .args(["verify", "--json", "--brief", "--tokens"])
            .args([token_file, spec_file])
            .output()
    };
    let output = run().unwrap_or_else(|error| panic!("cannot run {}: {error}", command.display()));
    serde_json::from_slice(&output.stdout).map_err(|_| String::from_utf8_lossy(&output.stderr).into_owned())
}

impl Verdicts {
    fn of(report: &Report) -> Verdicts {
        let index = |name: &String| {
            report.operations.iter().position(|each| each.name == *name).expect("a pair is of two operations")
        };
        let spec = report.checks.iter().map(|check| (Claim::Spec(check.name.clone()), check.status));
        let safe = report.operations.iter().enumerate().map(|(index, each)| (Claim::Safe(index), each.safe));
        let pairs = report.pairs.iter().flat_map(|pair| {
            let operations = pair.ops.each_ref().map(index);
            [(Claim::Commutes(operations), pair.commutes), (Claim::Stable(operations), pair.stable)]
        });
        Verdicts(spec.chain(safe).chain(pairs).collect())
    }

    pub(crate) fn status(&self, claim: &Claim) -> Option<Status> {
        self.0.get(claim).copied()
    }

    pub(crate) fn is_proved(&self, claim: &Claim) -> bool {
        self.status(claim) == Some(Status::Proved)
    }

    /// Whether the report lets two operations run concurrently wherever their tokens do.
    pub(crate) fn allows(&self, first: usize, second: usize) -> bool {
        let pair = [first.min(second), first.max(second)];
        let holds = |claim| matches!(self.status(&claim), Some(Status::Proved | Status::Excluded));
        holds(Claim::Commutes(pair)) && holds(Claim::Stable(pair))
    }
}

impl Claim {
    pub(crate) fn some_state_is_valid() -> Claim {
        Claim::Spec("the invariant is satisfiable".into())
    }

    pub(crate) fn initial_state_is_valid() -> Claim {
        Claim::Spec("the initial state is valid".into())
    }

    pub(crate) fn can_be_called(operation: usize) -> Claim {
        Claim::Spec(format!("the precondition of op{operation} is satisfiable"))
    }

    pub(crate) fn closed_goal_holds() -> Claim {
        Claim::Spec("lemma closed".into())
    }

    pub(crate) fn kind(&self) -> &'static str {
        match self {
            Claim::Spec(_) => "spec",
            Claim::Safe(_) => "safe",
            Claim::Commutes(_) => "commutes",
            Claim::Stable(_) => "stable",
        }
    }
}

impl fmt::Display for Claim {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Claim::Spec(name) => write!(out, "{name}"),
            Claim::Safe(index) => write!(out, "op{index} is safe"),
            Claim::Commutes([first, second]) => write!(out, "op{first} and op{second} commute"),
            Claim::Stable([first, second]) => write!(out, "op{first} and op{second} are stable"),
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", format!("{self:?}").to_lowercase())
    }
}
