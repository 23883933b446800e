//! Random specs over finite types: every verdict must be what exhaustive search finds, and what is
//! proved must hold in executions of three replicas.

mod executions;
mod exhaustive;
mod expressions;
mod generate;
mod inference;

use std::collections::BTreeMap;

use abelian_spec::{TokenFile, Tokens};
use abelian_verifier::{PairReport, Status, verify};

use exhaustive::Search;

use crate::support::{application, patient};

#[test]
fn verdicts_agree_with_exhaustive_search() {
    check_seeds(0..120, 0);
}

#[test]
#[ignore = "takes many minutes"]
fn long_verdicts_agree_with_exhaustive_search() {
    let first = std::env::var("ABELIAN_SEED").map_or(1000, |seed| seed.parse().unwrap());
    // A rare spec needs a counting argument that proofs lack, such as
    // that an image is no larger than its set.
    check_seeds(first..first + 3000, 3);
}

/// How often each verdict and each feature has come up.
type Seen = BTreeMap<String, usize>;

fn check_seeds(seeds: std::ops::Range<u64>, unknowns_allowed: usize) {
    let mut seen = Seen::new();
    seeds.for_each(|seed| check(seed, &mut seen));
    println!("{seen:#?}");
    assert!(seen.get("unknown").map_or(0, |count| *count) <= unknowns_allowed, "too many unknowns");
    let checks = ["safe", "commutes", "stable"]
        .iter()
        .flat_map(|check| ["proved", "refuted"].map(|status| format!("{check} {status}")));
    let features =
        ["excluded", "origin values", "argument tokens", "val", "concurrent calls"].map(String::from);
    for wanted in checks.chain(features) {
        assert!(seen.get(&wanted).is_some_and(|count| *count >= 10), "too few of `{wanted}` in {seen:#?}");
    }
}

fn check(seed: u64, seen: &mut Seen) {
    let spec = generate::spec(seed);
    let application = application(&spec.text);
    let tokens =
        Tokens::new(&TokenFile::parse("random.tokens", &spec.tokens).unwrap(), &application).unwrap();
    let (report, search) = (verify(&application, &tokens, &patient()), Search::new(&application, &spec));
    let context =
        format!("seed {seed}\n{}\n{}\n{}", spec.text, spec.tokens, report.to_text(Default::default()));
    let mut comparison = Comparison { context, seen };

    let satisfiable =
        report.checks.iter().find(|check| check.name == "the invariant is satisfiable").unwrap();
    comparison.agree("satisfiable", "the invariant", satisfiable.status, !search.valid_states.is_empty());
    if search.valid_states.is_empty() {
        return;
    }
    for (index, operation) in report.operations.iter().enumerate() {
        comparison.agree("safe", &operation.name, operation.safe, search.is_safe(index));
        comparison.count("origin values", application.operations()[index].has_origin_values);
        comparison.count("val", spec.operations[index].results.is_some());
    }
    for (indices, pair) in pairs(report.operations.len()).zip(&report.pairs) {
        // What admits a call with no result, or with many, is a matter of definition.
        if indices.iter().all(|index| search.has_one_result(*index)) {
            comparison.pair(pair, search.pair(indices, &tokens));
        }
    }
    let concurrent = executions::check(&search, &report, &tokens, seed);
    comparison.count(
        "concurrent calls",
        concurrent.unwrap_or_else(|fault| panic!("{fault}\n{}", comparison.context)),
    );
}

/// Each pair of operations, in the order of a report.
fn pairs(count: usize) -> impl Iterator<Item = [usize; 2]> {
    (0..count).flat_map(move |first| (first..count).map(move |second| [first, second]))
}

/// One report, beside what exhaustive search finds.
struct Comparison<'a> {
    context: String,
    seen: &'a mut Seen,
}

impl Comparison<'_> {
    fn count(&mut self, what: &str, happened: bool) {
        *self.seen.entry(what.to_owned()).or_default() += usize::from(happened);
    }

    fn agree(&mut self, check: &str, subject: &str, found: Status, holds: bool) {
        if found == Status::Unknown {
            println!("{check} of {subject} is unknown in {}", self.context);
            return self.count("unknown", true);
        }
        let expected = if holds { Status::Proved } else { Status::Refuted };
        assert_eq!(found, expected, "{check} of {subject}\n{}", self.context);
        self.count(&format!("{check} {found}"), true);
    }

    fn pair(&mut self, pair: &PairReport, (commutes, stable): (bool, bool)) {
        if pair.stable == Status::Excluded {
            assert!(commutes && stable && pair.commutes == Status::Excluded, "{}", self.context);
            return self.count("excluded", true);
        }
        self.agree("commutes", &pair.ops.join(", "), pair.commutes, commutes);
        self.agree("stable", &pair.ops.join(", "), pair.stable, stable);
        self.count("argument tokens", pair.assumes_tokens);
    }
}
