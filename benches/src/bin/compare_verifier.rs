//! The verifier beside the paper's method, and beside bare Z3, as whole commands. It needs Debian's `why3`, `z3`
//! and `cvc4`, and an idle machine. Arguments pick examples by name.
//!
//! Why3 cannot refute a goal, and only runs out of time on a false one. So the two are compared under
//! each example's tokens, where every goal is true.

use std::fs;
use std::path::Path;
use std::process::Command;

use abelian_benches::commands::{Outcome, abelian, examples, time};

/// A quick command is run this often, and its best time counts.
const RUNS: usize = 5;

fn main() -> Outcome<()> {
    let scratch = tempfile::tempdir()?;
    let [config, script, functions] =
        ["why3.conf", "goals.smt2", "goals.mlw"].map(|name| scratch.path().join(name));
    time(1, Command::new("why3").args(["config", "detect", "-C"]).arg(&config))?;

    println!(
        "| example | our verdicts, ms | Why3, ms | gain | goals that it proves | those alone, ms | gain | whole report, ms | bare Z3, ms | ours / Z3 |"
    );
    println!("|---|---|---|---|---|---|---|---|---|---|");
    let (picked, mut ratios) = (std::env::args().skip(1).collect::<Vec<_>>(), Vec::new());
    for spec in examples()? {
        let name = spec.file_stem().unwrap_or_default().display().to_string();
        if !picked.is_empty() && !picked.contains(&name) {
            continue;
        }
        let run = |runs, arguments: &[&str], tokens: bool| {
            let mut command = abelian()?;
            command.args(arguments).arg(&spec);
            if tokens {
                command.arg("--tokens").arg(spec.with_extension("tokens"));
            }
            time(runs, &mut command)
        };
        let (proof, report) =
            (run(RUNS, &["verify", "--brief"], true)?, run(RUNS, &["verify", "--json"], false)?);
        if !proof.printed.contains("\nProved:") || report.printed.contains("\": \"unknown\"") {
            return Err(format!("{name} is not fully decided").into());
        }
        fs::write(&script, run(1, &["export", "--smt2"], false)?.printed)?;
        fs::write(&functions, run(1, &["export", "--why3"], true)?.printed)?;
        let floor = time(1, Command::new("z3").arg("-t:1000").arg(&script))?.whole;
        let [z3, cvc4] = [why3("z3", &config, &functions)?, why3("cvc4", &config, &functions)?];
        let better = if (z3.proved.len(), cvc4.all) > (cvc4.proved.len(), z3.all) { z3 } else { cvc4 };
        let (ours, alone, whole) =
            (proof.first_output, better.proved_alone(&config, &functions)?, report.whole);
        let Why3 { all, proved, goals, .. } = better;
        let ([gain, least_gain, overhead], proved) =
            ([all / ours, alone / ours, whole / floor], proved.len());
        ratios.push([gain, least_gain, overhead]);
        println!(
            "| {name} | {ours:.0} | {all:.0} | {gain:.0} | {proved} of {goals} | {alone:.0} | {least_gain:.0} | {whole:.0} | {floor:.0} | {overhead:.2} |"
        );
    }
    let mean =
        |column: usize| (ratios.iter().map(|row| row[column].ln()).sum::<f64>() / ratios.len() as f64).exp();
    println!("| geometric mean | | | {:.0} | | | {:.0} | | | {:.2} |", mean(0), mean(1), mean(2));
    Ok(())
}

/// What Why3 does with one prover, given a second for each goal.
struct Why3 {
    prover: &'static str,
    /// The time for all the goals, in milliseconds.
    all: f64,
    proved: Vec<String>,
    goals: usize,
}

fn why3_command(prover: &str, config: &Path, file: &Path) -> Command {
    let mut command = Command::new("why3");
    command.args(["prove", "-t", "1", "-P", prover, "-C"]).arg(config).arg(file).args(["-T", "Analysis"]);
    command
}

fn why3(prover: &'static str, config: &Path, file: &Path) -> Outcome<Why3> {
    let timed = time(1, &mut why3_command(prover, config, file))?;
    let results: Vec<_> =
        timed.printed.split("\nGoal ").skip(1).filter_map(|goal| goal.split_once(".\n")).collect();
    if results.is_empty() {
        return Err(format!("Why3 ran no goal with {prover}").into());
    }
    let proved = results.iter().filter(|(_, result)| result.starts_with("Prover result is: Valid"));
    Ok(Why3 {
        prover,
        all: timed.whole,
        proved: proved.map(|(goal, _)| (*goal).to_owned()).collect(),
        goals: results.len(),
    })
}

impl Why3 {
    /// The time for the goals that it proves, with the others left out.
    fn proved_alone(&self, config: &Path, file: &Path) -> Outcome<f64> {
        let mut command = why3_command(self.prover, config, file);
        command.args(self.proved.iter().flat_map(|goal| ["-G", goal]));
        // With no goal to prove, Why3 still has to read the file.
        command.args(self.proved.is_empty().then_some("--type-only"));
        Ok(time(1, &mut command)?.whole)
    }
}
