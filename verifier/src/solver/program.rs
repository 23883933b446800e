//! The choice of solver, and running one that is another program.

use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use tempfile::NamedTempFile;
use wait_timeout::ChildExt;

use super::{Answer, Query, parse_values};
use crate::cpu_time::ProgramWatch;

/// The most output that is read from a program.
const OUTPUT_LIMIT: u64 = 16 << 20;
/// A program has no count of its work, so each unit is taken as this much time.
const TIME_PER_WORK: Duration = Duration::from_micros(10);
/// How often a running program's time is looked at.
const LOOK_INTERVAL: Duration = Duration::from_millis(10);

/// Which SMT solver decides the goals. The default is the Z3 that is linked in.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Solver {
    /// A program and its arguments; empty for the default.
    command: Vec<String>,
}

/// A solver program cannot be started.
#[derive(Debug, thiserror::Error)]
#[error(
    "cannot run the solver `{program}`: {source}; install it (on Debian, `apt-get install z3 cvc5`) or give its path"
)]
pub struct SolverError {
    program: String,
    source: std::io::Error,
}

impl Solver {
    /// Another SMT-LIB 2 solver, as a path or as a command with arguments. It is run once for each
    /// query, which it gets both as a file, named last, and on its standard input.
    ///
    /// Its `unsat` is trusted; its counterexamples are replayed.
    ///
    /// # Errors
    ///
    /// If the program cannot be started.
    pub fn program(command: &str) -> Result<Solver, SolverError> {
        let words: Vec<_> = command.split_whitespace().map(str::to_owned).collect();
        let command =
            if words.is_empty() || Path::new(command).is_file() { vec![command.to_owned()] } else { words };
        match run(&command, "", Duration::ZERO, &mut Duration::default()) {
            Ok(_) => Ok(Solver { command }),
            Err(source) => Err(SolverError { program: command[0].clone(), source }),
        }
    }

    /// The version of the Z3 that is linked in.
    #[must_use]
    pub fn z3_version() -> String {
        super::z3::version().trim_start_matches("Z3 ").to_owned()
    }

    /// None if the solver is not a program. Adds the time that the query takes to `spent`.
    pub(super) fn run_program(&self, query: &Query, spent: &mut Duration) -> Option<Answer> {
        let program = self.command.first()?;
        let mut script =
            format!("(set-option :produce-models true)\n(set-logic ALL)\n{}(check-sat)\n", query.text);
        if !query.wanted.is_empty() {
            script += &format!("(get-value ({}))\n", query.wanted.join(" "));
        }
        let time = query.limits.time.min(TIME_PER_WORK * query.limits.work);
        Some(match run(&self.command, &script, time, spent) {
            Err(error) => Answer::GaveUp(format!("`{program}` could not be run: {error}")),
            Ok(None) => Answer::Exhausted,
            Ok(Some((succeeded, output))) => {
                let (first, rest) = output.trim().split_once('\n').unwrap_or((output.trim(), ""));
                // Asking for values after `unsat` is an error, which some solvers exit with.
                let is_clean = !query.wanted.is_empty() || (succeeded && rest.is_empty());
                match first.trim() {
                    "unsat" if is_clean => Answer::Unsat,
                    "sat" => Answer::Sat(parse_values(rest)),
                    "unknown" => Answer::GaveUp(format!("`{program}` answered `unknown`")),
                    _ => Answer::GaveUp(format!(
                        "`{program}` failed, after printing {:?}",
                        output.chars().take(120).collect::<String>()
                    )),
                }
            }
        })
    }
}

/// Whether the program succeeded, and what it printed; none if it ran out of time. Files rather
/// than pipes keep a program that neither reads nor exits from blocking us.
fn run(
    command: &[String],
    script: &str,
    time: Duration,
    spent: &mut Duration,
) -> std::io::Result<Option<(bool, String)>> {
    let (mut input, output) = (NamedTempFile::with_suffix(".smt2")?, NamedTempFile::new()?);
    input.write_all(script.as_bytes())?;
    let mut child = Command::new(&command[0])
        .args(&command[1..])
        .arg(input.path())
        .stdin(input.reopen()?)
        .stdout(output.reopen()?)
        .stderr(Stdio::null())
        .spawn()?;
    let (mut watch, mut taken) = (ProgramWatch::start(child.id()), Duration::ZERO);
    let mut status = None;
    while status.is_none() && taken < time {
        taken = watch.look();
        status = child.wait_timeout(LOOK_INTERVAL)?;
    }
    *spent += taken;
    let Some(status) = status else {
        child.kill()?;
        return child.wait().map(|_| None);
    };
    let mut printed = Vec::new();
    File::open(output.path())?.take(OUTPUT_LIMIT).read_to_end(&mut printed)?;
    Ok(Some((status.success(), String::from_utf8_lossy(&printed).into_owned())))
}
