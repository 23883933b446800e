//! Counterexamples stay short, and in the words of the spec.

use abelian_verifier::{Counterexample, Report, TextStyle};
use itertools::Itertools;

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

#[test]
fn a_library_crdt_is_shown_by_what_it_reads() {
    let report = report(
        "use int.Int, fmap.Fmap
        use crdts.AddWinsSet as A use crdts.DisableWinsFlag as F use crdts.LwwRegister as R use crdts.Map as M
        use crdts.in_map.PnCounter as C use crdts.GrowOnlySet as G
        type roll = A.t bool
        type desk = { name : R.t string }
        type t [@state] = {
          roll : roll; lit : F.t; desk : desk; cart : M.t int C.entry; nest : M.t int (M.entry int (A.entry int));
          mutable shelves : fmap int (G.t int);
        } invariant { F.is_enabled lit }
          by { roll = A.empty (); lit = F.disabled (); desk = { name = R.make \"ann\" };
               cart = M.empty (); nest = M.empty (); shelves = add 1 (G.empty ()) empty }
        let fill (s : t) requires { M.keys s.cart = M.keys (M.empty () : M.t int int) } =
          A.add true s.roll; F.disable s.lit;
          let c = M.edit 7 s.cart in C.increment 3 c; M.put 7 c s.cart;
          let inner = M.edit 1 s.nest in let a = M.edit 2 inner in A.add 3 a; M.put 2 a inner; M.put 1 inner s.nest",
    );
    let start = report.checks.iter().flat_map(|check| &check.evidence.counterexamples).next().unwrap();
    assert_eq!(
        start.state.as_ref().unwrap().fields.iter().join("; "),
        "roll = empty; lit = false; desk = { name = \"ann\" }; cart = empty; nest = empty; shelves = [| 1 => empty |]"
    );
    assert_eq!(
        report.operations[0].evidence.counterexamples[0].orders[0][0].changes.iter().join("; "),
        "roll = {true}; lit = false; cart = [| 7 => 3 |]; nest = [| 1 => [| 2 => {3} |] |]"
    );
    let text = report.to_text(TextStyle::default());
    assert!(!text.contains("tag#") && !text.contains("shipping"), "{text}");
}

#[test]
fn its_insides_are_shown_where_they_are_the_point() {
    let text = |operations: &str| {
        let state = "use crdts.RemoveWinsSet use crdts.AddWinsSet as A
            type t [@state] = { ids : remove_wins_set int; mutable tags : A.t int }";
        report(&format!("{state}\n{operations}")).to_text(TextStyle::default())
    };
    let speaks_of_them =
        text("let ban (x : int) (s : t) requires { not (is_removed x s.ids) } = remove_element x s.ids");
    assert!(speaks_of_them.contains("remove_wins_removes = {0}"), "{speaks_of_them}");
    let differ_only_there = text(
        "let wipe (s : t) = s.tags <- A.empty ()
        let renew (s : t) = A.add 1 s.tags; A.remove 1 s.tags",
    );
    assert!(
        differ_only_there.contains("one ends with       tags = { entries = empty; seen ="),
        "{differ_only_there}"
    );
}
