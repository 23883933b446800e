//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand};

const EXAMPLES: &str = "\
Examples:
  abelian verify school.mlw                          find the conflicts
  abelian verify school.mlw --tokens school.tokens   prove that the tokens are enough
  abelian infer school.mlw > school.tokens           find the weakest tokens
  abelian new shop                                   make a package from a verified spec
  abelian prove counter.mlw                          prove the laws of a CRDT

Exit codes:
  0 all proved   1 something refuted   2 bad input or usage   3 something unknown";

/// Proves which operations of a replicated application are safe to run concurrently.
#[derive(Parser)]
#[command(name = "abelian", version = version(), after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Check each operation and each pair, with a counterexample for every conflict
    #[command(after_help = "Example:\n  abelian verify bank.mlw --tokens bank.tokens --json")]
    Verify(Verify),
    /// Print the weakest token file under which the application is proved
    #[command(after_help = "Example:\n  abelian infer bank.mlw > bank.tokens")]
    Infer {
        /// The application's spec, a .mlw file
        #[arg(value_name = "SPEC")]
        spec: PathBuf,
        #[command(flatten)]
        solving: Solving,
    },
    /// Verify an application, and print the Rust module that runs it
    #[command(after_help = "Example:\n  abelian generate bank.mlw --tokens bank.tokens --output src/bank.rs")]
    Generate(Generate),
    /// Verify an application, and make a Cargo package that runs and tests it
    #[command(
        after_help = "Examples:\n  abelian new shop\n  abelian new bank --spec bank.mlw --tokens bank.tokens"
    )]
    New(New),
    /// Check that a running application can move from an old spec to a new one, and say what to drain
    #[command(
        after_help = "Example:\n  abelian upgrade v1.mlw v2.mlw --old-tokens v1.tokens --tokens v2.tokens"
    )]
    Upgrade(Upgrade),
    /// Prove the laws of a CRDT: of each module in the files, or else of the built-in library
    #[command(after_help = "Examples:\n  abelian prove\n  abelian prove counter.mlw --json")]
    Prove {
        /// Specs of CRDTs, as .mlw files
        #[arg(value_name = "SPEC")]
        specs: Vec<PathBuf>,
        /// Print the report as JSON
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        solving: Solving,
    },
    /// Print each operation as a `val`, with its requires, writes and strongest ensures
    #[command(after_help = "Example:\n  abelian sp school.mlw enroll")]
    Sp {
        /// The application's spec, a .mlw file
        #[arg(value_name = "SPEC")]
        spec: PathBuf,
        /// The one operation to print
        #[arg(value_name = "OPERATION")]
        operation: Option<String>,
    },
    /// Print the proof obligations as one file
    #[command(
        after_help = "Examples:\n  abelian export bank.mlw --why3 > goals.mlw\n  abelian export bank.mlw --smt2 > bank.smt2"
    )]
    Export {
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        format: ExportFormat,
    },
    /// Print a script that completes this command in a shell
    #[command(after_help = "Example:\n  source <(abelian completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub struct Verify {
    #[command(flatten)]
    pub input: Input,
    /// Print the report as JSON
    #[arg(long)]
    pub json: bool,
    /// Also write the report as one self-contained web page
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
    /// Leave out executions, fixes, causal dependencies and unneeded conflicts
    #[arg(long)]
    pub brief: bool,
    #[command(flatten)]
    pub solving: Solving,
}

#[derive(Args)]
pub struct Generate {
    #[command(flatten)]
    pub input: Input,
    /// Write the module here, unless it could not read what the one that is there has stored
    #[arg(long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Write over the output whatever it holds
    #[arg(long, requires = "output")]
    pub force: bool,
    #[command(flatten)]
    pub solving: Solving,
}

#[derive(Args)]
pub struct Upgrade {
    /// The spec of the version that is running, a .mlw file
    #[arg(value_name = "OLD")]
    pub old: PathBuf,
    #[command(flatten)]
    pub input: Input,
    /// The old version's token file
    #[arg(long, value_name = "FILE")]
    pub old_tokens: Option<PathBuf>,
    /// Also refuse the old calls of this operation that arrive after the switch
    #[arg(long, value_name = "OPERATION")]
    pub drain: Vec<String>,
    /// Print the report as JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub solving: Solving,
}

#[derive(Args)]
pub struct New {
    /// A new or empty folder, after which the package is named
    #[arg(value_name = "FOLDER")]
    pub folder: PathBuf,
    /// The application's spec, a .mlw file; without it, the package gets a small one to start from
    #[arg(long, value_name = "FILE")]
    pub spec: Option<PathBuf>,
    /// A token file, which says what is never concurrent
    #[arg(long, value_name = "FILE")]
    pub tokens: Option<PathBuf>,
    /// Depend on this checkout of Abelian, and not on its published crates
    #[arg(long, value_name = "CHECKOUT", conflicts_with = "git")]
    pub path: Option<PathBuf>,
    /// Depend on Abelian in this Git repository, and not on its published crates
    #[arg(long, value_name = "URL")]
    pub git: Option<String>,
    #[command(flatten)]
    pub solving: Solving,
}

#[derive(Args)]
pub struct Input {
    /// The application's spec, a .mlw file
    #[arg(value_name = "SPEC")]
    pub spec: PathBuf,
    /// A token file, which says what is never concurrent
    #[arg(long, value_name = "FILE")]
    pub tokens: Option<PathBuf>,
}

#[derive(Args)]
#[group(required = true, multiple = false)]
pub struct ExportFormat {
    /// As analysis functions for Why3, in which a goal can be proved by hand
    #[arg(long)]
    pub why3: bool,
    /// As an SMT-LIB script with named goals
    #[arg(long)]
    pub smt2: bool,
}

#[derive(Args)]
pub struct Solving {
    /// The processor time after which a goal is unknown [default: 5, and less once many are]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
    /// Run this SMT-LIB solver, such as cvc5, instead of the built-in Z3
    #[arg(long, value_name = "PROGRAM")]
    pub solver: Option<String>,
    /// Exit with 2 if there is a warning
    #[arg(long)]
    pub deny_warnings: bool,
}

fn version() -> &'static str {
    format!("{} (Z3 {})", env!("CARGO_PKG_VERSION"), abelian_verifier::Solver::z3_version()).leak()
}

fn seconds(text: &str) -> Result<Duration, String> {
    let time = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.filter(|time| !time.is_zero()).ok_or_else(|| "expected a positive number of seconds".to_owned())
}
