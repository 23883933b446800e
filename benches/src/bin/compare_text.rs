//! Prints the figures of `Text` on recordings of editing, beside those of its peers, from one run.

use std::path::Path;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use abelian_benches::table::{Row, print};
use abelian_benches::text::peers::{Cola, Diamond, Loro, Yrs};
use abelian_benches::text::{Measure, Trace, measures};
use abelian_crdts::{Replica, Text};

const USAGE: &str = "usage: compare_text [--json] [--only=PART OF A CASE'S NAME] TRACE…";
const ROUNDS: usize = 5;
/// No further round starts after this long, as one can take a peer a minute.
const PATIENCE: Duration = Duration::from_secs(3);

/// The best of each side. They take turns, so that a slow spell touches both.
fn measure(trace: &Trace, sides: [&Measure; 2]) -> [f64; 2] {
    let (started, mut best) = (Instant::now(), [f64::INFINITY; 2]);
    let rounds = if sides[0].unit == "bytes" { 1 } else { ROUNDS };
    for _ in (0..rounds).take_while(|&round| round == 0 || started.elapsed() < PATIENCE) {
        best = [0, 1].map(|side| best[side].min((sides[side].run)(trace)));
    }
    best
}

fn rows<'a>(name: &'a str, trace: &'a Trace, only: &'a str) -> impl Iterator<Item = Row> + 'a {
    let peers = [
        ("diamond", measures::<Diamond>(trace)),
        ("cola", measures::<Cola>(trace)),
        ("loro", measures::<Loro>(trace)),
        ("yrs", measures::<Yrs>(trace)),
    ];
    let pairs = peers.into_iter().flat_map(|(peer, theirs)| {
        measures::<Replica<Text>>(trace).into_iter().zip(theirs).map(move |sides| (peer, sides))
    });
    pairs.filter_map(move |(peer, (our, their))| {
        let case = Some(format!("{}_{peer}", our.name)).filter(|case| case.contains(only))?;
        let [ours, peer] = measure(trace, [&our, &their]);
        Some(Row { trace: Some(name.into()), case, unit: our.unit, ours, peer, floor: None })
    })
}

fn main() -> ExitCode {
    let (flags, paths): (Vec<_>, Vec<_>) = std::env::args().skip(1).partition(|arg| arg.starts_with('-'));
    if paths.is_empty() || flags.iter().any(|flag| flag != "--json" && !flag.starts_with("--only=")) {
        eprintln!("{USAGE}");
        return ExitCode::from(2);
    }
    let read = |path: &String| Trace::read(Path::new(path)).inspect_err(|error| eprintln!("{path}: {error}"));
    let Ok(traces) = paths.iter().map(read).collect::<Result<Vec<_>, _>>() else { return ExitCode::from(2) };
    let only = flags.iter().find_map(|flag| flag.strip_prefix("--only=")).unwrap_or_default();
    let names = paths.iter().map(|path| path.rsplit('/').next().unwrap_or(path));
    print(
        names.zip(&traces).flat_map(|(name, trace)| rows(name, trace, only)),
        flags.iter().any(|flag| flag == "--json"),
    )
}
