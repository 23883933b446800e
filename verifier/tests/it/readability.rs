//! Counterexamples stay short, and in the words of the spec.

use abelian_verifier::{Counterexample, Report, TextStyle};

use crate::support::report;

const ROLL: &str = "use int.Int use set.Fset as F use crdts.AddWinsSet as A
    type t [@state] = { roll : A.t int } invariant { F.cardinal (A.elements roll) <= 30 }
    let enrol (p : int) (s : t) requires { [@origin] F.cardinal (A.elements s.roll) < 30 } = A.add p s.roll";

fn conflict(report: &Report) -> &Counterexample {
    &report.pairs[0].evidence.counterexamples[0]
}

#[test]
fn what_the_library_ships_is_named_by_the_call_in_the_spec() {
    let report = report(ROLL);
    let names = Vec::from_iter(conflict(&report).calls[0].origin_values.iter().map(|value| &value.name));
    assert_eq!(names, ["what `A.add p s.roll` read", "fresh_tag ()"]);
}

#[test]
fn a_run_of_tuples_is_shown_by_its_ends() {
    let report = report(ROLL);
    let state = &conflict(&report).state.as_ref().unwrap().text;
    assert!(state.contains(") .. (") && state.len() < 200, "{state}");
}

#[test]
fn a_long_value_is_wrapped_outside_its_strings() {
    let text = report(
        r#"use int.Int use set.Fset
        type t [@state] = { mutable n : int; words : fset string }
          invariant { n >= 0 /\ mem "a, \"b; c\\" words /\ mem "the second, longer word" words }
          invariant { mem "a third (word" words /\ mem "and then, a fourth" words }
        let take (s : t) requires { s.n > 0 } = s.n <- s.n - 1"#,
    )
    .to_text(TextStyle::default().with_width(44));
    let state = text.lines().skip_while(|line| !line.starts_with("  state"));
    let lines = Vec::from_iter(state.take_while(|line| !line.starts_with("  call")).map(str::trim));
    let expected = [
        r#"state    n = 1; words = {"a third (word","#,
        r#""a, \"b; c\\","#,
        r#""and then, a fourth","#,
        r#""the second, longer word"}"#,
    ];
    assert_eq!(lines, expected);
}
