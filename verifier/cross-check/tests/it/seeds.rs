//! No oracle finds a fault in the verdicts on the first seeds.

use std::time::Duration;

use abelian_cross_check::{CrossCheck, Verifier};
use abelian_random_specs::Spec;
use itertools::Itertools;

use crate::options;

#[test]
fn verdicts_agree_with_every_oracle() {
    let mut run = CrossCheck::new(Verifier::Linked(options()), 3);
    let faults = (0..120).flat_map(|seed| run.check(seed)).join("\n");
    assert!(faults.is_empty(), "{faults}");

    let verdicts = ["safe", "commutes", "stable", "spec"].iter().cartesian_product(["proved", "refuted"]);
    let verdicts = verdicts.map(|(check, status)| format!("verdicts {status}: {check}"));
    let others = [
        "verdicts excluded",
        "specs with library CRDTs",
        "specs of tags",
        "specs of number",
        "rewritings",
        "calls concurrent with an earlier one",
    ];
    let count = |what: &str| run.counts.get(what).copied().unwrap_or(0);
    for what in verdicts.chain(others.map(String::from)) {
        assert!(count(&what) >= 10, "too few {what} in {:#?}", run.counts);
    }
    assert!(count("calls with a tag carried ahead of its call") > 0, "{:#?}", run.counts);
    assert!(
        count("verdicts unknown") * 100 <= count("verdicts proved"),
        "too many unknown in {:#?}",
        run.counts
    );
}

#[test]
fn verdicts_on_graphs_agree_with_every_oracle() {
    let mut run =
        CrossCheck::new(Verifier::Linked(abelian_cross_check::options(Duration::from_millis(150))), 6);
    let faults = (Spec::FIRST_GRAPH..).take(6).flat_map(|seed| run.check(seed)).join("\n");
    assert!(faults.is_empty(), "{faults}");
    assert!(run.counts["verdicts confirmed by search"] >= 25, "{:#?}", run.counts);
}
