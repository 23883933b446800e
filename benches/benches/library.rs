//! The timed cases of `compare`, under criterion, for its statistics and its baselines.

use std::time::Duration;

use criterion::{Criterion, SamplingMode};

fn main() {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    for case in abelian_benches::cases().into_iter().filter(|case| case.unit == "ns") {
        let mut group = criterion.benchmark_group(case.name);
        group.sampling_mode(SamplingMode::Flat);
        for (side, run) in [("ours", Some(case.ours)), ("peer", Some(case.peer)), ("std", case.floor)] {
            let Some(run) = run else { continue };
            // A run sets itself up and times only its work, as nanoseconds for one operation.
            let timed = |runs| Duration::from_secs_f64((0..runs).map(|_| run()).sum::<f64>() / 1e9);
            group.bench_function(side, |bencher| bencher.iter_custom(timed));
        }
        group.finish();
    }
}
