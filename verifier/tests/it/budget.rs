//! A run on hopeless goals ends, and the verdicts come out before the explanations.

use abelian_spec::Tokens;
use abelian_verifier::{Options, Status, TextStyle, verify_in_stages};

use crate::support::{application, patient, report_with};

const CLUB: &str = "type t [@state] = { mutable n : int; mutable ids : fset int }
    let join (u : int) (t : t) = t.ids <- add u t.ids
    let quit (u : int) (t : t) = t.ids <- remove u t.ids";

#[test]
fn the_matrix_is_ready_before_any_explanation() {
    let (options, mut early) = (patient().with_explanations(true), None);
    let report = verify_in_stages(&application(CLUB), &Tokens::default(), &options, |first| {
        early = Some(first.clone())
    });
    let (early, style) = (early.unwrap(), TextStyle::default());
    assert_eq!(
        [&early, &report].map(|each| each.pair("join", "quit").unwrap().fixes.is_empty()),
        [true, false]
    );
    assert_eq!(early.overview(style) + &report.details(style), report.to_text(style));
}

#[test]
fn a_goal_that_is_large_once_inlined_is_proved_within_the_default_limits() {
    let doubled = (1..=12).map(|n| {
        let (half, step) = (n - 1, 1 << (n - 1));
        format!("predicate p{n} (x : int) (m w : int -> row) = p{half} x m w /\\ p{half} (x + {step}) m w\n")
    });
    let spec = format!(
        "type row = (int, int, int, int, int, int, int, int)
         predicate p0 (x : int) (m w : int -> row) = m x = w x
         {} lemma large : forall m w. p12 0 m w -> p12 0 m w {CLUB}",
        doubled.collect::<String>()
    );
    let report = report_with(&spec, "", &Options::default().with_explanations(false).with_warnings(false));
    assert_eq!(report.checks[0].status, Status::Proved);
}

#[test]
#[ignore = "spends the whole budget of a run"]
fn long_hopeless_goals_are_cut_short_and_the_easy_ones_after_them_are_answered() {
    // Any two of these commute, by Fermat's theorem for cubes.
    let hard = (1..=12).map(|n| {
        format!(
            "let hard{n} (x y z : int) (t : t) requires {{ x > 0 /\\ y > 0 /\\ z > 0 }} =
               t.n <- if x * x * x + y * y * y = z * z * z then {n} else 0\n"
        )
    });
    let spec = CLUB.replacen("let join", &(hard.collect::<String>() + "let join"), 1);
    let report = report_with(&spec, "", &Options::default());
    assert_eq!(report.pair("join", "quit").unwrap().commutes, Status::Refuted);
    let text = report.to_text(TextStyle::default());
    assert!(text.contains("tried only briefly") && report.notes[0].contains("got less time"), "{text}");
}
