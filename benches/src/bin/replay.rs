//! Replays recordings of editing on `Text`, and fails unless every replica ends as its recording does.
//! It prints one run of each of `compare_text`'s measures, and needs no peer.

use std::path::Path;
use std::process::ExitCode;

use abelian_benches::table::readable;
use abelian_benches::text::{Measure, Trace, Trial, trial};
use abelian_crdts::{Replica, Text};

fn main() -> ExitCode {
    let paths: Vec<_> = std::env::args().skip(1).collect();
    if paths.is_empty() {
        eprintln!("usage: replay TRACE…");
        return ExitCode::from(2);
    }
    for path in paths {
        let Ok(trace) = Trace::read(Path::new(&path)).inspect_err(|error| eprintln!("{path}: {error}"))
        else {
            return ExitCode::from(2);
        };
        println!("{path}");
        let ours = trial::<Replica<Text>>(&trace);
        for measure in Measure::all_of(&trace) {
            println!("  {:12} {:>16}", measure.name(), readable(ours.run(measure), measure.unit()));
        }
    }
    ExitCode::SUCCESS
}
