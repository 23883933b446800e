//! On random specs, exhaustive search agrees that inferred tokens are enough and that each line is needed.

use abelian_spec::{TokenFile, Tokens};
use abelian_verifier::{Verdict, infer, verify};

use super::exhaustive::Search;
use super::{generate, pairs};
use crate::reach::assert_well_formed;
use crate::support::{application, patient, table};

#[test]
fn inferred_tokens_are_enough_and_each_is_needed() {
    let lines: usize = (0..30).map(check_inference).sum();
    assert!(lines >= 5, "only {lines} conflicts were inferred");
}

/// Gives the number of conflicts that were inferred.
fn check_inference(seed: u64) -> usize {
    let spec = generate::spec(seed);
    let application = application(&spec.text);
    let inference = infer(&application, &patient());
    if inference.verdict != Verdict::Proved {
        return 0;
    }
    let file = TokenFile::parse("inferred", &inference.text).unwrap();
    let (tokens, search) = (Tokens::new(&file, &application).unwrap(), Search::new(&application, &spec));
    for pair @ [first, second] in pairs(application.operations().len()) {
        let context = format!("seed {seed}, pair {pair:?}\n{}\n{}", spec.text, inference.text);
        assert_eq!(search.pair(pair, &tokens), (true, true), "{context}");
        for line in tokens.between(first, second) {
            assert_ne!(search.pair(pair, &tokens.without_conflict(line.conflict)), (true, true), "{context}");
        }
    }
    file.conflicts().len()
}

#[test]
fn explanations_change_no_verdict() {
    let mut executions = 0;
    for seed in 0..30 {
        let application = application(&generate::spec(seed).text);
        let [brief, full] = [false, true]
            .map(|explains| verify(&application, &Tokens::default(), &patient().with_explanations(explains)));
        assert_eq!(table(&brief), table(&full), "seed {seed}");
        let found = full.pairs.iter().flat_map(|pair| &pair.reachability).flat_map(|reach| &reach.execution);
        executions += found.map(assert_well_formed).count();
    }
    assert!(executions >= 5, "only {executions} executions were found");
}
