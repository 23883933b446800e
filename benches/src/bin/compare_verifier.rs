//! The verifier beside the paper's method, and beside bare Z3, as whole commands.
//!
//! It runs the `abelian` that was built next to it, with Debian's `why3`, `z3` and `cvc4`.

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
        "| example | abelian, ms | Why3, ms | Why3's unproved goals | Why3 / abelian | bare Z3, ms | abelian / Z3 |"
    );
    println!("|---|---|---|---|---|---|---|");
    let mut ratios = Vec::new();
    for spec in examples()? {
        let (ours, report) = time(RUNS, Command::new(&abelian).args(["verify", "--json"]).arg(&spec))?;
        if report.contains("\": \"unknown\"") || report.is_empty() {
            return Err(format!("{} is not fully decided", spec.display()).into());
        }
        for (format, file) in [("--smt2", &script), ("--why3", &functions)] {
            fs::write(file, time(1, Command::new(&abelian).args(["export", format]).arg(&spec))?.1)?;
        }
        let (floor, _) = time(RUNS, Command::new("z3").arg("-t:1000").arg(&script))?;
        let why3 = |prover| {
            let mut command = Command::new("why3");
            command.args(["prove", "-t", "1", "-P", prover, "-C"]).arg(&config).arg(&functions);
            let (milliseconds, printed) = time(1, &mut command)?;
            let (goals, valid) =
                (printed.matches("Prover result").count(), printed.matches("is: Valid").count());
            if goals == 0 {
                Err(format!("Why3 ran no goal with {prover}").into())
            } else {
                Outcome::Ok((milliseconds, goals - valid, goals))
            }
        };
        let [z3, cvc4] = [why3("z3")?, why3("cvc4")?];
        let (theirs, unproved, goals) = if z3.0 < cvc4.0 { z3 } else { cvc4 };
        let name = spec.file_stem().unwrap_or_default().display();
        ratios.push([theirs / ours, ours / floor]);
        println!(
            "| {name} | {ours:.0} | {theirs:.0} | {unproved} of {goals} | {:.0} | {floor:.0} | {:.1} |",
            theirs / ours,
            ours / floor
        );
    }
    let mean =
        |column: usize| (ratios.iter().map(|row| row[column].ln()).sum::<f64>() / ratios.len() as f64).exp();
    println!("| geometric mean | | | | {:.0} | | {:.1} |", mean(0), mean(1));
    Ok(())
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
    let (mut least, mut printed) = (f64::INFINITY, String::new());
    for _ in 0..runs {
        let start = Instant::now();
        let output =
            command.output().map_err(|error| format!("cannot run {:?}: {error}", command.get_program()))?;
        least = least.min(start.elapsed().as_secs_f64() * 1000.0);
        printed = String::from_utf8(output.stdout)?;
    }
    Ok((least, printed))
}
