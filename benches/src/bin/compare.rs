//! Prints the library's figures beside those of its peers, from one run.

use std::io::{self, Write};
use std::process::ExitCode;

use abelian_benches::measure::best_of;
use abelian_benches::{Case, cases};
use serde::Serialize;

const USAGE: &str = "usage: compare [--json] [PART OF A CASE'S NAME]";
const ROUNDS: usize = 7;

#[derive(Serialize)]
struct Row {
    case: &'static str,
    unit: &'static str,
    ours: f64,
    peer: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    floor: Option<f64>,
}

fn measure(case: &Case) -> Row {
    let rounds = if case.unit == "bytes" { 1 } else { ROUNDS };
    let floor = || case.floor.map_or(0.0, |floor| floor());
    let [ours, peer, floor] = best_of(rounds, [&case.ours, &case.peer, &floor]);
    Row { case: case.name, unit: case.unit, ours, peer, floor: case.floor.and(Some(floor)) }
}

fn readable(value: f64, unit: &str) -> String {
    match unit {
        "ns" if value >= 1e6 => format!("{:.2} ms", value / 1e6),
        "ns" if value >= 1e4 => format!("{:.0} µs", value / 1e3),
        _ => format!("{value:.1} {unit}"),
    }
}

fn print_table(rows: impl Iterator<Item = Row>, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "{:30} {:>12} {:>12} {:>12} {:>12}", "case", "ours", "peer", "peer / ours", "std")?;
    for Row { case, unit, ours, peer, floor } in rows {
        let floor = floor.map(|floor| readable(floor, unit)).unwrap_or_default();
        let ratio = peer / ours;
        let (ours, peer) = (readable(ours, unit), readable(peer, unit));
        writeln!(out, "{case:30} {ours:>12} {peer:>12} {ratio:>12.2} {floor:>12}")?;
    }
    Ok(())
}

fn main() -> ExitCode {
    let (flags, filters): (Vec<_>, Vec<_>) = std::env::args().skip(1).partition(|arg| arg.starts_with('-'));
    let mut cases = cases();
    cases.retain(|case| filters.iter().all(|filter| case.name.contains(filter)));
    if cases.is_empty() || flags.iter().any(|flag| flag != "--json") {
        eprintln!("{USAGE}");
        return ExitCode::from(2);
    }
    if cfg!(debug_assertions) {
        eprintln!("warning: without --release these figures mean nothing");
    }
    let (rows, mut out) = (cases.iter().map(measure), io::stdout());
    let printed = if flags.is_empty() {
        print_table(rows, &mut out)
    } else {
        let json = serde_json::to_string_pretty(&rows.collect::<Vec<_>>()).expect("rows are plain data");
        writeln!(out, "{json}")
    };
    if printed.is_ok() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
