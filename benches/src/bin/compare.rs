//! Prints the library's figures beside those of its peers, from one run.

use std::process::ExitCode;

use abelian_benches::measure::best_of;
use abelian_benches::table::{Row, print};
use abelian_benches::{Case, cases};

const USAGE: &str = "usage: compare [--json] [PART OF A CASE'S NAME]";
const ROUNDS: usize = 7;

fn measure(case: &Case) -> Row {
    let rounds = if case.unit == "bytes" { 1 } else { ROUNDS };
    let floor = || case.floor.map_or(0.0, |floor| floor());
    let [ours, peer, floor] = best_of(rounds, [&case.ours, &case.peer, &floor]);
    Row {
        trace: None,
        case: case.name.into(),
        unit: case.unit,
        ours,
        peer,
        floor: case.floor.and(Some(floor)),
    }
}

fn main() -> ExitCode {
    let (flags, filters): (Vec<_>, Vec<_>) = std::env::args().skip(1).partition(|arg| arg.starts_with('-'));
    let mut cases = cases();
    cases.retain(|case| filters.iter().all(|filter| case.name.contains(filter)));
    if cases.is_empty() || flags.iter().any(|flag| flag != "--json") {
        eprintln!("{USAGE}");
        return ExitCode::from(2);
    }
    print(cases.iter().map(measure), !flags.is_empty())
}
