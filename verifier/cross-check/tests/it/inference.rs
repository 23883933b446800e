//! Exhaustive search agrees that inferred tokens are enough, and that each line is needed.

use abelian_cross_check::Search;
use abelian_random_specs::Spec;
use abelian_spec::{TokenFile, Tokens};
use abelian_verifier::{Verdict, infer};

use crate::{application, options};

#[test]
fn inferred_tokens_are_enough_and_each_is_needed() {
    let specs = (0..).map(Spec::new).filter(|spec| spec.states.is_some() && !spec.starts_apart);
    let lines: usize = specs.take(40).map(|spec| check_inference(&spec)).sum();
    assert!(lines >= 3, "only {lines} conflicts were inferred");
}

/// Gives the number of conflicts that were inferred.
fn check_inference(spec: &Spec) -> usize {
    let (written, reference) = (application(&spec.text()), application(&spec.reference()));
    let inference = infer(&written, &options());
    if inference.verdict != Verdict::Proved {
        return 0;
    }
    let file = TokenFile::parse("inferred", &inference.text).unwrap();
    let (tokens, search) = (Tokens::new(&file, &reference).unwrap(), Search::new(&reference, spec).unwrap());
    let count = spec.operations.len();
    for (first, second) in (0..count).flat_map(|first| (first..count).map(move |second| (first, second))) {
        let context = format!("op{first} and op{second} of\n{}\n{}", spec.text(), inference.text);
        let is_enough = |tokens: &Tokens| {
            search.pair([first, second], |left, right| tokens.conflict(first, left, second, right))
                == (true, true)
        };
        assert!(is_enough(&tokens), "{context}");
        for line in tokens.between(first, second) {
            assert!(!is_enough(&tokens.without_conflict(line.conflict)), "{context}");
        }
    }
    file.conflicts().len()
}
