//! Operations that are known only by their contracts.

use abelian_verifier::Status;

use crate::support::{check, report, table};

const COUNT: &str = "type t [@state] = { mutable n : int } invariant { n >= 0 }\n";
const SET: &str = "type t [@state] = { mutable items : fset int }\n";

#[track_caller]
fn is_unsafe(spec: &str) {
    let lines = table(&report(spec));
    assert!(lines.contains(&"unsafe op".to_owned()), "{lines:?}");
}

#[test]
fn a_contract_with_one_result_is_safe() {
    check(
        &format!("{SET} val op (s : t) : unit writes {{ s.items }} ensures {{ cardinal s.items = 0 }}"),
        &[],
    );
    check(&format!("{COUNT} val op (s : t) : unit writes {{ s.n }} ensures {{ s.n = old s.n + 1 }}"), &[]);
    check(
        &format!("{COUNT} val op (s : t) : unit writes {{ s.n }} ensures {{ old s.n < s.n < old s.n + 2 }}"),
        &[],
    );
    check(
        &format!(
            "{SET} val op (x : int) (s : t) : unit writes {{ s.items }} ensures {{ s.items = add x (old s.items) }}"
        ),
        &[],
    );
    check(
        &format!(
            "{SET} val op (x : int) (s : t) : unit writes {{ s.items }} ensures {{ mem x s.items }}
             ensures {{ forall y. y <> x -> (mem y s.items <-> mem y (old s.items)) }}"
        ),
        &[],
    );
}

#[test]
fn an_array_may_be_described_entry_by_entry() {
    let spec = "use int.Int use array.Array
                type t [@state] = { a : array int } invariant { forall i. 0 <= i < length a -> a[i] >= 0 }
                val put (k n : int) (s : t) : unit requires { 0 <= k < length s.a /\\ n > 0 } writes { s.a }
                  ensures { s.a[k] = (old s.a)[k] + n } ensures { forall i. i <> k -> s.a[i] = (old s.a)[i] }
                val take (k n : int) (s : t) : unit requires { 0 <= k < length s.a /\\ 0 < n <= s.a[k] } writes { s.a }
                  ensures { s.a[k] = (old s.a)[k] - n }
                  ensures { forall i. 0 <= i < length s.a /\\ i <> k -> s.a[i] = (old s.a)[i] }";
    check(spec, &["unstable take take"]);
}

#[test]
fn many_results_are_unsafe() {
    is_unsafe(&format!("{COUNT} val op (s : t) : unit writes {{ s.n }} ensures {{ s.n > old s.n }}"));
    is_unsafe(&format!(
        "{SET} val op (x : int) (s : t) : unit writes {{ s.items }} ensures {{ mem x s.items }}"
    ));
    is_unsafe(&format!("{COUNT} let op (s : t) = s.n <- s.n + (any int ensures {{ result > 0 }})"));
}

#[test]
fn a_choice_at_the_origin_may_have_many_results() {
    check(
        &format!("{COUNT} let op (s : t) = s.n <- s.n + [@origin] (any int ensures {{ result > 0 }})"),
        &[],
    );
}

#[test]
fn no_result_is_unsafe() {
    is_unsafe(&format!(
        "{COUNT} let op (s : t) = s.n <- s.n + [@origin] (any int ensures {{ 0 < result < s.n }})"
    ));
    is_unsafe(&format!("{COUNT} val op (s : t) : unit writes {{ s.n }} ensures {{ 2 * s.n = old s.n }}"));
    is_unsafe(&format!("{COUNT} val op (s : t) : unit ensures {{ s.n = old s.n + 1 }}"));
    is_unsafe(&format!(
        "{COUNT} val op (s : t) : unit writes {{ s.n }} ensures {{ s.n = 1 /\\ old s.n > 3 }}"
    ));
    is_unsafe(&format!(
        "{SET} val op (x y : int) (s : t) : unit writes {{ s.items }}
         ensures {{ s.items = add x (old s.items) /\\ not (mem y s.items) }}"
    ));
}

#[test]
fn an_infinite_set_is_no_result() {
    for ensures in [
        "forall x. mem x s.items",
        "forall x. mem x s.items <-> x > 0",
        "forall x. mem x s.items <-> not (mem x (old s.items))",
    ] {
        let report =
            report(&format!("{SET} val op (s : t) : unit writes {{ s.items }} ensures {{ {ensures} }}"));
        assert!(!report.operations[0].safe.holds(), "{ensures}");
    }
}

#[test]
fn the_invariant_of_a_result_is_not_assumed() {
    is_unsafe(&format!("{COUNT} val op (s : t) : unit writes {{ s.n }} ensures {{ s.n = old s.n - 1 }}"));
}

#[test]
fn a_guard_is_unstable_even_where_the_contract_then_has_no_result() {
    let spec = format!(
        "{SET} val op (x : int) (s : t) : unit requires {{ not (mem x s.items) }} writes {{ s.items }}
         ensures {{ s.items = add x (old s.items) /\\ cardinal s.items = cardinal (old s.items) + 1 }}"
    );
    check(&spec, &["unstable op op"]);
}

#[test]
fn a_precondition_is_not_proved_from_its_own_contract() {
    is_unsafe(&format!(
        "{COUNT} val positive (k : int) : unit requires {{ k > 0 }} ensures {{ k > 0 }} let op (s : t) = positive s.n"
    ));
}

#[test]
fn a_contract_that_defines_its_result_by_itself_hides_no_fault() {
    for extreme in ["max_elt", "min_elt"] {
        is_unsafe(&format!(
            "use int.Int use set.FsetInt {COUNT}
             val beyond () : int ensures {{ result = {extreme} (singleton result) + 1 }}
             let op (k : int) (s : t) = if k > 5 then (let _ = beyond () in ()) else s.n <- -1"
        ));
    }
}

#[test]
fn a_result_that_is_a_key_of_another_is_not_chosen_apart_from_it() {
    is_unsafe(
        "type t [@state] = { mutable a : fset int; mutable all : fset (fset int) }
         val op (s : t) : unit writes { s }
           ensures { forall x. mem x s.a -> x = 0 } ensures { mem 0 s.a <-> not (mem s.a s.all) }
           ensures { forall b. mem b s.all -> b = singleton 0 } ensures { mem (singleton 0) s.all }",
    );
}

#[test]
fn a_sequence_may_be_described_with_shifted_indices() {
    let queue = "use int.Int use seq.Seq type t [@state] = { mutable q : seq int }";
    let safe = |contract: &str| {
        report(&format!("{queue} val op (s : t) : int writes {{ s.q }} {contract}")).operations[0].safe
    };
    let pop = "ensures { old s.q = cons result s.q }";
    assert_eq!(safe(&format!("requires {{ length s.q > 0 }} {pop}")), Status::Proved);
    assert_eq!(safe(pop), Status::Refuted);
    let push = |from: u8| {
        format!(
            "ensures {{ length s.q = length (old s.q) + 1 /\\ s.q[0] = 7 }}
             ensures {{ forall i. {from} <= i < length (old s.q) -> s.q[i + 1] = (old s.q)[i] }}"
        )
    };
    assert_eq!([safe(&push(0)), safe(&push(1))], [Status::Proved, Status::Refuted]);
}

#[test]
fn the_image_of_a_finite_set_is_a_result() {
    let safe = |ensures: &str| {
        let state = "type t [@state] = { mutable pairs : fset (int, int); mutable ids : fset int }";
        report(&format!("{state} val op (s : t) : unit writes {{ s.ids }} ensures {{ {ensures} }}"))
            .operations[0]
            .safe
            .holds()
    };
    assert!(safe("s.ids = map (fun p -> let (a, b) = p in a + b) s.pairs"));
    assert!(safe("forall a. mem a s.ids <-> exists b. mem (a, b) s.pairs"));
    assert!(!safe("forall a. mem a s.ids <-> exists b c. mem (b, c) s.pairs /\\ a > b"));
    assert!(!safe("forall a. mem a s.ids <-> exists b c. mem (0, b) s.pairs /\\ a = b + 2 * c"));
}

#[test]
fn a_contract_of_equations_is_refuted_as_readily_as_a_body() {
    let spec = "use int.Int use set.Fset use map.Map
                type t [@state] = { mutable rota : map int (fset int) } invariant { forall d. cardinal rota[d] >= 2 }
                val leave (x d : int) (s : t) : unit requires { [@origin] cardinal s.rota[d] > 2 } writes { s.rota }
                  ensures { s.rota = (old s).rota[d <- remove x (old s).rota[d]] }";
    check(spec, &["unstable leave leave"]);
}

#[test]
fn a_safe_operation_keeps_a_total_after_any_other() {
    let spec = "use int.Int use array.Array use array.ArraySum
                type t [@state] = { a : array int } invariant { sum a 0 (length a) = 100 }
                val move (i j n : int) (s : t) : unit writes { s.a }
                  requires { 0 <= i < length s.a /\\ 0 <= j < length s.a /\\ i <> j }
                  ensures { s.a[i] = old s.a[i] - n /\\ s.a[j] = old s.a[j] + n }
                  ensures { forall k. 0 <= k < length s.a /\\ k <> i /\\ k <> j -> s.a[k] = (old s.a)[k] }";
    check(spec, &[]);
}

#[test]
fn a_set_that_a_contract_changes_within_a_map_is_counted() {
    let safe = |guard: &str| {
        let spec = format!(
            "use int.Int use set.Fset use map.Map
             type t [@state] = {{ mutable roll : map int (fset int) }} invariant {{ forall c. cardinal roll[c] <= 3 }}
             val enrol (p c : int) (s : t) : unit requires {{ cardinal s.roll[c] {guard} }} writes {{ s.roll }}
               ensures {{ s.roll[c] = add p (old s.roll[c]) }}
               ensures {{ forall d. d <> c -> s.roll[d] = old s.roll[d] }}"
        );
        report(&spec).operations[0].safe
    };
    assert_eq!([safe("< 3"), safe("<= 3")], [Status::Proved, Status::Refuted]);
}

#[test]
fn an_equation_gives_the_result_only_where_it_says_what_that_is() {
    let spec = "use int.Int use set.Fset use fmap.Fmap
                type t [@state] = { mutable roll : fmap int (fset int) }
                  invariant { forall c. Fmap.mem c roll -> cardinal roll[c] <= 3 }
                val enrol (p c : int) (s : t) : unit requires { Fmap.mem c s.roll /\\ cardinal s.roll[c] < 3 }
                  writes { s.roll } ensures { s.roll = (old s.roll)[c <- Fset.add p (old s.roll[c])] }";
    check(spec, &["unstable enrol enrol"]);
    for loose in ["old s.n = (old s).n", "(old s).n = old s.n", "s.n = s.n", "s.n = (let u = s in u.n)"] {
        is_unsafe(&format!("{COUNT} val op (s : t) : unit writes {{ s.n }} ensures {{ {loose} }}"));
    }
}
