//! Printing the rows of a comparison, for people or as JSON.

use std::io::{self, Write};
use std::process::ExitCode;

use serde::Serialize;

/// One case, measured. Lower is better.
#[derive(Serialize)]
pub struct Row {
    /// The recording that it was measured on, if any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trace: Option<String>,
    /// Its name.
    pub case: String,
    /// `"ns"` or `"bytes"`.
    pub unit: &'static str,
    /// This library's figure.
    pub ours: f64,
    /// The peer's.
    pub peer: f64,
    /// That of std's collection, which replicates nothing.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub floor: Option<f64>,
}

/// A figure in a unit that suits its size.
pub fn readable(value: f64, unit: &str) -> String {
    match unit {
        "ns" if value >= 1e6 => format!("{:.2} ms", value / 1e6),
        "ns" if value >= 1e4 => format!("{:.0} µs", value / 1e3),
        "bytes" if value >= 1e4 => format!("{:.0} KB", value / 1e3),
        _ => format!("{value:.1} {unit}"),
    }
}

fn print_table(rows: impl Iterator<Item = Row>, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "{:30} {:>12} {:>12} {:>12} {:>12}", "case", "ours", "peer", "peer / ours", "std")?;
    let mut heading = None;
    for Row { trace, case, unit, ours, peer, floor } in rows {
        if trace != heading {
            heading = trace;
            writeln!(out, "\n{}", heading.as_deref().unwrap_or_default())?;
        }
        let floor = floor.map(|floor| readable(floor, unit)).unwrap_or_default();
        let ratio = peer / ours;
        let (ours, peer) = (readable(ours, unit), readable(peer, unit));
        writeln!(out, "{case:30} {ours:>12} {peer:>12} {ratio:>12.2} {floor:>12}")?;
    }
    Ok(())
}

/// Prints the rows: in a table as each is measured, or as JSON once all are.
pub fn print(rows: impl Iterator<Item = Row>, as_json: bool) -> ExitCode {
    if cfg!(debug_assertions) {
        eprintln!("warning: without --release these figures mean nothing");
    }
    let mut out = io::stdout();
    let printed = if as_json {
        let json = serde_json::to_string_pretty(&rows.collect::<Vec<_>>()).expect("rows are plain data");
        writeln!(out, "{json}")
    } else {
        print_table(rows, &mut out)
    };
    if printed.is_ok() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
