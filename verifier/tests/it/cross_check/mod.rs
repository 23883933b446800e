//! Random specs over finite types: every verdict must be what exhaustive search finds, and what is
//! proved must hold in executions of three replicas.

mod executions;
mod exhaustive;
mod expressions;
mod generate;
mod inference;

use std::collections::BTreeMap;

use abelian_spec::{TokenFile, Tokens};
use abelian_verifier::{Status, verify};

use exhaustive::Search;

use crate::support::{application, patient};

#[test]
fn verdicts_agree_with_exhaustive_search() {
    check_seeds(0..120);
}

#[test]
#[ignore = "takes many minutes"]
fn long_verdicts_agree_with_exhaustive_search() {
    let first = std::env::var("ABELIAN_SEED").map_or(1000, |seed| seed.parse().unwrap());
    check_seeds(first..first + 3000);
}

fn check_seeds(seeds: std::ops::Range<u64>) {
    let mut seen = BTreeMap::new();
    seeds.for_each(|seed| check(seed, &mut |what| *seen.entry(what).or_insert(0) += 1));
    println!("{seen:#?}");
    let checks = ["safe", "commutes", "stable"]
        .iter()
        .flat_map(|check| ["Proved", "Refuted"].map(|status| format!("{check} {status}")));
    let features =
        ["stable Excluded", "origin values", "argument tokens", "val", "concurrent calls"].map(String::from);
    for wanted in checks.chain(features) {
        assert!(seen.get(&wanted).is_some_and(|count| *count >= 10), "too few of `{wanted}` in {seen:#?}");
    }
}

fn check(seed: u64, note: &mut impl FnMut(String)) {
    let spec = generate::spec(seed);
    let context = format!("seed {seed}\n{}\n{}", spec.text, spec.tokens);
    let application = application(&spec.text);
    let tokens =
        Tokens::new(&TokenFile::parse("random.tokens", &spec.tokens).unwrap(), &application).unwrap();
    let report = verify(&application, &tokens, &patient());
    let search = Search::new(&application, &spec);
    let status_of = |name: &str| report.checks.iter().find(|check| check.name == name).unwrap().status;
    let mut agree = |check: &str, subject: &str, found: Status, holds: bool| {
        let expected = if holds { Status::Proved } else { Status::Refuted };
        assert_eq!(
            found,
            expected,
            "{check} of {subject}\n{context}\n{}",
            report.to_text(Default::default())
        );
        note(format!("{check} {found:?}"));
    };

    agree(
        "satisfiable",
        "the invariant",
        status_of("the invariant is satisfiable"),
        !search.valid_states.is_empty(),
    );
    if search.valid_states.is_empty() {
        return;
    }
    for (index, operation) in report.operations.iter().enumerate() {
        agree("safe", &operation.name, operation.safe, search.is_safe(index));
    }
    let count = report.operations.len();
    let pairs = (0..count).flat_map(|first| (first..count).map(move |second| [first, second]));
    let mut features = Vec::new();
    for (indices, pair) in pairs.zip(&report.pairs) {
        // What admits a call with no result, or with many, is a matter of definition.
        if indices.iter().any(|index| !search.has_one_result(*index)) {
            continue;
        }
        let (commutes, stable) = search.pair(indices, &tokens);
        if pair.stable == Status::Excluded {
            assert!(commutes && stable && pair.commutes == Status::Excluded, "{context}");
            features.push("stable Excluded");
            continue;
        }
        agree("commutes", &pair.ops.join(", "), pair.commutes, commutes);
        agree("stable", &pair.ops.join(", "), pair.stable, stable);
        features.extend(pair.assumes_tokens.then_some("argument tokens"));
    }
    features.extend(
        application
            .operations()
            .iter()
            .filter(|operation| operation.has_origin_values)
            .map(|_| "origin values"),
    );
    features.extend(spec.operations.iter().filter(|operation| operation.results.is_some()).map(|_| "val"));
    let concurrent = executions::check(&search, &report, &tokens, seed)
        .unwrap_or_else(|fault| panic!("{fault}\n{context}"));
    features.extend(concurrent.then_some("concurrent calls"));
    features.into_iter().for_each(|feature| note(feature.to_owned()));
}
