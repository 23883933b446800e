//! The cross-check over a range of seeds.

use std::ops::Range;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use abelian_cross_check::{CrossCheck, Verifier, options};
use abelian_random_specs::Spec;
use clap::Parser;

/// How many specs there are between two printings of the counts.
const STRETCH: u64 = 1000;

/// Looks for wrong verdicts on random specs. It prints each that it finds, goes on, and at the end exits with 1.
#[derive(Parser)]
struct Arguments {
    /// The seeds of the specs, as in 0..1000
    #[arg(value_parser = seeds)]
    seeds: Range<u64>,
    /// Take the verdicts from this `abelian` command, instead of the verifier of this checkout
    #[arg(long, value_name = "PROGRAM")]
    command: Option<PathBuf>,
    /// Verify an equivalent rewriting of one spec in this many
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..))]
    rewrite_every: u64,
    /// The processor time after which a goal is unknown
    #[arg(long, value_name = "MILLISECONDS", default_value_t = 1000, conflicts_with = "command")]
    timeout: u64,
    /// Only print each spec, its reference, its rewriting and its tokens
    #[arg(long)]
    print: bool,
}

fn seeds(text: &str) -> Result<Range<u64>, &'static str> {
    let range = text.split_once("..").and_then(|(start, end)| Some(start.parse().ok()?..end.parse().ok()?));
    range.ok_or("expected two numbers, as in 0..1000")
}

fn main() -> ExitCode {
    let Arguments { seeds, command, rewrite_every, timeout, print } = Arguments::parse();
    if print {
        seeds.for_each(print_spec);
        return ExitCode::SUCCESS;
    }
    let options = options(Duration::from_millis(timeout));
    let mut run =
        CrossCheck::new(command.map_or(Verifier::Linked(options), Verifier::Command), rewrite_every);
    let mut exit = ExitCode::SUCCESS;
    for seed in seeds.clone() {
        for fault in run.check(seed) {
            println!("{fault}");
            exit = ExitCode::FAILURE;
        }
        let next = seed + 1;
        if next.is_multiple_of(STRETCH) || next == seeds.end {
            println!("COUNTS for {}..{next}", seeds.start);
            run.counts.iter().for_each(|(what, count)| println!("{count:>10}  {what}"));
        }
    }
    exit
}

fn print_spec(seed: u64) {
    let spec = Spec::new(seed);
    println!("-- seed {seed}\n{}-- its reference\n{}", spec.text(), spec.reference());
    println!("-- its rewriting\n{}-- its tokens\n{}", spec.rewritten(), spec.tokens);
}
