//! The checks of the spec itself.

use abelian_verifier::Verdict;

use crate::support::{check, report, table};

const COUNT: &str = "type t [@state] = { mutable n : int } let up (s : t) = s.n <- s.n + 1\n";

#[test]
fn nothing_is_proved_from_a_contradiction() {
    for (spec, fault) in [
        (COUNT.replace("int }", "int } invariant { n > 0 /\\ n < 0 }"), "not the invariant is satisfiable"),
        (
            format!("function f (x : int) : int axiom a : forall x. f x > f x {COUNT}"),
            "not the axioms are satisfiable",
        ),
    ] {
        let report = report(&spec);
        assert_eq!((report.verdict, table(&report)[0].as_str()), (Verdict::Refuted, fault));
        assert!(!report.operations[0].safe.holds() && !report.pairs[0].commutes.holds());
    }
}

#[test]
fn an_invariant_that_only_infinite_sets_meet_is_not_satisfiable() {
    let spec = "type t [@state] = { mutable s : fset int } invariant { mem 0 s /\\ forall x. mem x s -> mem (x + 1) s }
                let op (t : t) = ()";
    let options = abelian_verifier::Options::default().with_timeout(std::time::Duration::from_millis(500));
    assert_ne!(crate::support::report_with(spec, "", &options).verdict, Verdict::Proved);
}

#[test]
fn each_precondition_must_be_satisfiable() {
    check(
        &format!("{COUNT} let never (s : t) requires {{ s.n < s.n }} = ()"),
        &["not the precondition of never is satisfiable"],
    );
}

#[test]
fn there_must_be_an_operation() {
    check("type t [@state] = { mutable n : int }", &["not there is an operation"]);
}

#[test]
fn the_initial_state_must_be_valid() {
    let spec =
        |start: i32| COUNT.replace("int }", &format!("int }} invariant {{ n > 0 }} by {{ n = {start} }}"));
    check(&spec(1), &[]);
    check(&spec(0), &["not the initial state is valid"]);
}

#[test]
fn a_false_lemma_is_refuted_and_not_used() {
    let spec = "lemma wrong : forall x : int. x > 0
                type t [@state] = { mutable n : int } invariant { n > 0 } let write (v : int) (s : t) = s.n <- s.n + v";
    check(spec, &["not lemma wrong", "unsafe write", "unstable write write"]);
    assert_eq!(report(spec).checks[0].evidence.counterexamples[0].values[0].to_string(), "x = 0");
}

#[test]
fn a_polymorphic_lemma_is_about_every_type() {
    check(&format!("lemma kept : forall x : 'a, s. mem x (add x s) {COUNT}"), &[]);
    check(&format!("lemma two : exists x y : 'a. x <> y {COUNT}"), &["not lemma two"]);
}

#[test]
fn axioms_are_assumed_listed_and_met_by_counterexamples() {
    let spec = "type item function price (i : item) : int axiom priced : forall i. price i > 0
                type t [@state] = { mutable till : int } invariant { till >= 0 }
                let sell (i : item) (s : t) = s.till <- s.till + price i
                let refund (i : item) (s : t) requires { s.till >= price i } = s.till <- s.till - price i";
    check(spec, &["unstable refund refund"]);
    assert_eq!(report(spec).axioms[0].name.as_deref(), Some("priced"));
}

#[test]
fn an_abstract_type_may_be_small() {
    let spec = "type side constant left : side constant right : side
                axiom two : left <> right /\\ forall x. x = left \\/ x = right
                type t [@state] = { mutable place : side } let go (x : side) (s : t) = s.place <- x";
    check(spec, &["diverges go go"]);
    let one = "type thing type t [@state] = { mutable n : int } let op (s : t) = assert { exists a b : thing. a <> b }";
    check(one, &["unsafe op"]);
}

#[test]
fn a_true_axiom_does_not_stop_replay() {
    check(
        "axiom square : forall x y : int. x + y = y + x type t [@state] = { mutable n : int } let put (v : int) (s : t) = s.n <- v",
        &["diverges put put"],
    );
}

#[test]
fn state_eq_decides_convergence_and_is_checked() {
    let spec = |same: &str, more: &str| {
        format!(
            "type t [@state] = {{ mutable n : int; mutable note : int }} {more}
             predicate same [@state_eq] (a b : t) = {same}
             let up (v : int) (s : t) = s.n <- s.n + 1; s.note <- v"
        )
    };
    check(&spec("a.n = b.n", ""), &[]);
    check(&spec("a.n <= b.n", ""), &["not [@state_eq] is an equivalence"]);
    check(&spec("a.n - 1 <= b.n <= a.n + 1", ""), &["not [@state_eq] is an equivalence"]);
    check(
        &spec("a.n = b.n", "invariant { note = note /\\ (n >= 0 \\/ note = 0) }")
            .replace("s.note <- v", "()"),
        &["not the invariant respects [@state_eq]"],
    );
    check(
        &format!("{} let leak (s : t) = s.n <- s.n + s.note", spec("a.n = b.n", "")),
        &["not leak respects [@state_eq]", "diverges up leak"],
    );
    check(
        &format!("{} let peek (s : t) requires {{ [@origin] s.note > 0 }} = ()", spec("a.n = b.n", "")),
        &["not peek respects [@state_eq]"],
    );
}

#[test]
fn an_ensures_that_no_operation_reaches_is_checked_on_its_own() {
    let twice =
        |claim: &str| format!("let function twice (k : 'a) (n : int) : int ensures {{ {claim} }} = 2 * n");
    check(&format!("{} {COUNT}", twice("result = n + n")), &[]);
    for caller in ["", "let look (s : t) requires { twice () s.n < 9 \\/ true } = ()"] {
        check(&format!("{} {COUNT} {caller}", twice("result > n")), &["not twice meets its contract"]);
    }
    // One that an operation calls is checked at those calls.
    check(&format!("{} {COUNT} let more (s : t) = s.n <- s.n + twice () 1", twice("result > n")), &[]);
    let empty = "let none () : int ensures { false } = any int ensures { false }";
    check(&format!("{empty} {COUNT}"), &["not none meets its contract"]);
}

#[test]
fn the_by_clause_of_any_type_must_be_valid() {
    let spec = |low: i32| {
        format!(
            "type range 'a = {{ low : int; items : fset 'a }} invariant {{ low > 0 }} by {{ low = {low}; items = empty }} {COUNT}"
        )
    };
    check(&spec(1), &[]);
    check(&spec(0), &["not the `by` clause of range is valid"]);
}
