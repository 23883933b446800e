//! The verifier beside the paper's method, and beside bare Z3, as whole commands.
//!
//! It runs the `abelian` that was built next to it, with Debian's `why3`, `z3` and `cvc4`.
//!
//! Why3 cannot refute a goal, and only runs out of time on a false one. So the two are compared under
//! each example's tokens, where every goal is true, and Why3 is timed on just the goals that it proves.
//!
//! With `--processor-time`, `perf` counts the time of each command and all that it starts. That suits a
//! machine that is not idle.

use std::error::Error;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

/// A quick command is run this often, and its best time counts.
const RUNS: usize = 5;

type Outcome<T> = Result<T, Box<dyn Error>>;

fn main() -> Outcome<()> {
    let abelian = std::env::current_exe()?.with_file_name("abelian");
    let scratch = tempfile::tempdir()?;
    let [config, script, functions] =
        ["why3.conf", "goals.smt2", "goals.mlw"].map(|name| scratch.path().join(name));
    time(1, Command::new("why3").args(["config", "detect", "-C"]).arg(&config))?;

    println!(
        "| example | true goals, ms | Why3, ms | goals that Why3 proves | Why3 / abelian | whole report, ms | bare Z3, ms | abelian / Z3 |"
    );
    println!("|---|---|---|---|---|---|---|---|");
    let mut ratios = Vec::new();
    for spec in examples()? {
        let run = |runs, arguments: &[&str], tokens: bool| {
            let mut command = Command::new(&abelian);
            command.args(arguments).arg(&spec);
            if tokens {
                command.arg("--tokens").arg(spec.with_extension("tokens"));
            }
            time(runs, &mut command)
        };
        let (proving, proof) = run(RUNS, &["verify", "--json", "--brief"], true)?;
        let (reporting, report) = run(RUNS, &["verify", "--json"], false)?;
        if !proof.contains("\"verdict\": \"proved\"")
            || report.contains("\": \"unknown\"")
            || report.is_empty()
        {
            return Err(format!("{} is not fully decided", spec.display()).into());
        }
        fs::write(&script, run(1, &["export", "--smt2"], false)?.1)?;
        fs::write(&functions, run(1, &["export", "--why3"], true)?.1)?;
        let (floor, _) = time(2, Command::new("z3").arg("-t:1000").arg(&script))?;
        let [z3, cvc4] = [why3("z3", &config, &functions)?, why3("cvc4", &config, &functions)?];
        let Why3 { milliseconds, proved, goals } =
            if (z3.proved, cvc4.milliseconds) > (cvc4.proved, z3.milliseconds) { z3 } else { cvc4 };
        let name = spec.file_stem().unwrap_or_default().display();
        let [gain, overhead] = [milliseconds / proving, reporting / floor];
        ratios.push([gain, overhead]);
        println!(
            "| {name} | {proving:.0} | {milliseconds:.0} | {proved} of {goals} | {gain:.0} | {reporting:.0} | {floor:.0} | {overhead:.1} |"
        );
    }
    let mean =
        |column: usize| (ratios.iter().map(|row| row[column].ln()).sum::<f64>() / ratios.len() as f64).exp();
    println!("| geometric mean | | | | {:.0} | | | {:.1} |", mean(0), mean(1));
    Ok(())
}

/// What Why3 does with one prover.
struct Why3 {
    /// The time for the goals that it proves, with the others left out.
    milliseconds: f64,
    proved: usize,
    goals: usize,
}

fn why3(prover: &str, config: &Path, file: &Path) -> Outcome<Why3> {
    let command = || {
        let mut command = Command::new("why3");
        command.args(["prove", "-t", "1", "-P", prover, "-C"]).arg(config).arg(file).args(["-T", "Analysis"]);
        command
    };
    let (_, printed) = time(1, &mut command())?;
    let results: Vec<_> =
        printed.split("\nGoal ").skip(1).filter_map(|goal| goal.split_once(".\n")).collect();
    if results.is_empty() {
        return Err(format!("Why3 ran no goal with {prover}").into());
    }
    let proved: Vec<_> =
        results.iter().filter(|(_, result)| result.starts_with("Prover result is: Valid")).collect();
    let mut again = command();
    again.args(proved.iter().flat_map(|(goal, _)| ["-G", goal]));
    // With no goal to prove, Why3 still has to read the file.
    again.args(proved.is_empty().then_some("--type-only"));
    Ok(Why3 { milliseconds: time(2, &mut again)?.0, proved: proved.len(), goals: results.len() })
}

fn examples() -> Outcome<Vec<PathBuf>> {
    let mut specs = Vec::new();
    for folder in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples"))? {
        let folder = folder?;
        specs.extend(
            Some(folder.path().join(folder.file_name()).with_extension("mlw")).filter(|spec| spec.exists()),
        );
    }
    specs.sort();
    Ok(specs)
}

/// The least time that a command takes, in milliseconds, and what it prints.
fn time(runs: usize, command: &mut Command) -> Outcome<(f64, String)> {
    let counts_processor = std::env::args().any(|argument| argument == "--processor-time");
    let mut counted = Command::new("perf");
    counted.args(["stat", "-x", ";", "-e", "task-clock"]).arg(command.get_program()).args(command.get_args());
    let command = if counts_processor { &mut counted } else { command };
    let (mut least, mut printed) = (f64::INFINITY, String::new());
    for _ in 0..runs {
        let start = Instant::now();
        let output =
            command.output().map_err(|error| format!("cannot run {:?}: {error}", command.get_program()))?;
        least = least.min(if counts_processor {
            let errors = String::from_utf8(output.stderr)?;
            errors.lines().find_map(|line| line.split_once(";msec;")).ok_or("perf gave no time")?.0.parse()?
        } else {
            start.elapsed().as_secs_f64() * 1000.0
        });
        printed = String::from_utf8(output.stdout)?;
    }
    Ok((least, printed))
}
