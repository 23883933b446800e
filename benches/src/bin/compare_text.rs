//! Prints the figures of `Text` on recordings of editing, beside those of its peers, from one run.

use std::path::Path;
use std::process::ExitCode;
use std::time::Duration;

use abelian_benches::table::{Row, print};
use abelian_benches::text::peers::{Cola, Diamond, Loro, Yrs};
use abelian_benches::text::{Measure, Trace, Trial, trial};
use abelian_crdts::{Replica, Text};

const USAGE: &str = "usage: compare_text [--json] [--only=PART OF A CASE'S NAME]… TRACE…";
const ROUNDS: usize = 9;
/// A side starts no further round once it has taken this long, as one round takes some peers many seconds.
const PATIENCE: Duration = Duration::from_millis(1_500);

/// The best of each side. They take turns, so that a slow spell touches both.
fn best(measure: Measure, sides: [&dyn Trial; 2]) -> [f64; 2] {
    let mut results = [(f64::INFINITY, Duration::ZERO); 2];
    for _ in 0..ROUNDS {
        for (side, (best, spent)) in
            sides.iter().zip(&mut results).filter(|(_, (_, spent))| *spent < PATIENCE)
        {
            let figure = side.run(measure);
            *best = best.min(figure);
            *spent += if measure.unit() == "ns" { Duration::from_nanos(figure as u64) } else { PATIENCE };
        }
    }
    results.map(|(best, _)| best)
}

/// A trace's name, and the trace with offsets in characters and in bytes.
type Named = (String, [Trace; 2]);

fn read(path: &str) -> Result<Named, Box<dyn std::error::Error>> {
    let (trace, name) = (Trace::read(Path::new(path))?, path.rsplit('/').next().unwrap_or(path));
    let in_bytes = trace.in_bytes()?;
    Ok((name.into(), [trace, in_bytes]))
}

fn rows<'a>((name, [trace, in_bytes]): &'a Named, only: &'a [&str]) -> impl Iterator<Item = Row> + 'a {
    let ours = trial::<Replica<Text>>(trace);
    let peers: [(_, Box<dyn Trial>); 4] = [
        ("diamond", Box::new(trial::<Diamond>(trace))),
        ("cola", Box::new(trial::<Cola>(trace))),
        ("loro", Box::new(trial::<Loro>(trace))),
        ("yrs", Box::new(trial::<Yrs>(in_bytes))),
    ];
    let cases = Measure::all_of(trace).flat_map(|measure| (0..4).map(move |peer| (measure, peer)));
    cases.filter_map(move |(measure, peer)| {
        let (peer, theirs) = &peers[peer];
        let case = format!("{}_{peer}", measure.name());
        (only.is_empty() || only.iter().any(|part| case.contains(part))).then(|| {
            let [ours, peer] = best(measure, [&ours, &**theirs]);
            Row { trace: Some(name.clone()), case, unit: measure.unit(), ours, peer, floor: None }
        })
    })
}

fn main() -> ExitCode {
    let (flags, paths): (Vec<_>, Vec<_>) = std::env::args().skip(1).partition(|arg| arg.starts_with('-'));
    if paths.is_empty() || flags.iter().any(|flag| flag != "--json" && !flag.starts_with("--only=")) {
        eprintln!("{USAGE}");
        return ExitCode::from(2);
    }
    let traces = paths.iter().map(|path| read(path).inspect_err(|error| eprintln!("{path}: {error}")));
    let Ok(traces) = traces.collect::<Result<Vec<_>, _>>() else { return ExitCode::from(2) };
    let only: Vec<_> = flags.iter().filter_map(|flag| flag.strip_prefix("--only=")).collect();
    print(traces.iter().flat_map(|trace| rows(trace, &only)), flags.iter().any(|flag| flag == "--json"))
}
