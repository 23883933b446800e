//! Each clause of the proof rule.

use crate::support::{application, check, check_with_tokens, report};

const STOCK: &str = "type state [@state] = { mutable stock : int } invariant { stock >= 0 }\n";

#[test]
fn an_operation_must_commute_with_itself() {
    check(
        "type t [@state] = { mutable v : int } let write (n : int) (s : t) = s.v <- n",
        &["diverges write write"],
    );
}

#[test]
fn an_operation_must_keep_the_invariant_and_meet_its_ensures() {
    check(
        &format!("{STOCK} let take (s : state) = s.stock <- s.stock - 1"),
        &["unsafe take", "unstable take take"],
    );
    check(
        &format!("{STOCK} let put (s : state) ensures {{ s.stock = old s.stock }} = s.stock <- s.stock + 1"),
        &["unsafe put"],
    );
}

#[test]
fn an_origin_guard_need_not_be_stable_but_the_invariant_must() {
    check(
        &format!("{STOCK} let put (s : state) requires {{ s.stock < 5 }} = s.stock <- s.stock + 1"),
        &["unstable put put"],
    );
    check(
        &format!("{STOCK} let put (s : state) requires {{ [@origin] s.stock < 5 }} = s.stock <- s.stock + 1"),
        &[],
    );
    check(
        &format!(
            "{STOCK} let take (s : state) requires {{ [@origin] s.stock > 0 }} = s.stock <- s.stock - 1"
        ),
        &["unstable take take"],
    );
}

#[test]
fn an_origin_guard_does_not_protect_an_index_on_other_replicas() {
    let spec = |mark: &str| {
        format!(
            "use int.Int use array.Array type t [@state] = {{ a : array int }}
             let bump (i : int) (s : t) requires {{ {mark} 0 <= i < length s.a }} = s.a[i] <- s.a[i] + 1"
        )
    };
    check(&spec(""), &[]);
    check(&spec("[@origin]"), &["unsafe bump"]);
}

#[test]
fn ensures_is_checked_only_at_the_origin() {
    check(
        &format!(
            "{STOCK} let double (s : state) ensures {{ s.stock = 2 * old s.stock }} = s.stock <- s.stock + [@origin] (s.stock)"
        ),
        &[],
    );
}

#[test]
fn concurrent_calls_may_come_from_different_states() {
    let spec = "type t [@state] = { mutable from : int; mutable copy : int }
                let mirror (s : t) = s.copy <- [@origin] (s.from)";
    check(spec, &["diverges mirror mirror"]);
}

#[test]
fn a_callee_is_checked_and_run() {
    let helper = "let less [@helper] (n : int) (s : state) requires { n > 0 } = s.stock <- s.stock + n";
    check(
        &format!("{STOCK} {helper} let put (n : int) (s : state) requires {{ n >= 0 }} = less n s"),
        &["unsafe put"],
    );
    check(
        &format!(
            "{STOCK} {helper} let put (n : int) (s : state) requires {{ n >= 0 }} = if n > 0 then less n s"
        ),
        &[],
    );
    check(&format!("{STOCK} let look (s : state) = assert {{ s.stock > 0 }}"), &["unsafe look"]);
    check(&format!("{STOCK} let look (s : state) = if s.stock < 0 then absurd"), &[]);
}

#[test]
fn the_invariant_includes_those_of_inner_types() {
    let spec = "use int.Int use fmap.Fmap
                type account = { funds : int } invariant { funds >= 0 }
                type t [@state] = { mutable accounts : fmap int account }
                let spend (k : int) (s : t) requires { mem k s.accounts /\\ (find k s.accounts).funds > 0 } =
                  s.accounts <- add k { funds = (find k s.accounts).funds - 1 } s.accounts";
    check(spec, &["unstable spend spend"]);
    check(&spec.replace("funds > 0", "funds >= 0"), &["unsafe spend", "unstable spend spend"]);
}

#[test]
fn an_argument_token_holds_in_both_directions() {
    let spec = "use int.Int use map.Map type t [@state] = { mutable m : map int int } invariant { forall k. m[k] >= 0 }
                let move (a b : int) (s : t) requires { s.m[a] > 0 /\\ s.m[b] = 0 } =
                  s.m <- s.m[a <- s.m[a] - 1]; s.m <- s.m[b <- s.m[b] + 1]";
    let tokens = "argtoken move a from argtoken move b into from conflicts from into conflicts into";
    check_with_tokens(spec, tokens, &[]);
    check_with_tokens(
        spec,
        "argtoken move a from argtoken move b into from conflicts into",
        &["unstable move move"],
    );
    check_with_tokens(spec, "argtoken move (a, b) both both conflicts both", &["unstable move move"]);
    let swap = "type t [@state] = { mutable e : fset (int, int) } invariant { forall a b. mem (a, b) e -> not (mem (b, a) e) }
                let link (a b : int) (s : t) requires { a <> b /\\ not (mem (b, a) s.e) } = s.e <- add (a, b) s.e";
    check_with_tokens(swap, "argtoken link a p argtoken link b q p conflicts q", &[]);
}

#[test]
fn fields_that_share_only_an_invariant_clause_still_conflict() {
    let spec =
        "type t [@state] = { mutable a : bool; mutable b : bool; mutable c : int } invariant { a \\/ b }
                let drop_a (s : t) requires { [@origin] s.b } = s.a <- false
                let drop_b (s : t) requires { [@origin] s.a } = s.b <- false
                let count (s : t) = s.c <- s.c + 1";
    check(spec, &["unstable drop_a drop_b"]);
}

#[test]
fn a_proof_may_need_a_clause_about_other_fields() {
    let spec = "type t [@state] = { mutable a : int; mutable b : int; mutable c : int; mutable d : int }
                  invariant { a >= b } invariant { b >= c } invariant { c >= d } invariant { d >= 1 }
                let look (s : t) = assert { s.a > 0 }";
    check(spec, &[]);
    check(&spec.replace("s.a > 0", "s.a > 1"), &["unsafe look"]);
}

#[test]
fn fresh_tags_differ_and_are_in_no_order() {
    let spec = |clause: &str| {
        format!(
            "use int.Int use set.Fset use abelian.Origin type t [@state] = {{ mutable tags : fset tag }}
             let mark (s : t) = let t = fresh_tag () in assert {{ {clause} }}; s.tags <- add t s.tags"
        )
    };
    check(&spec("not (mem t s.tags)"), &[]);
    check(&spec("forall u. mem u s.tags -> tag_lt u t"), &["unsafe mark"]);
}

#[test]
fn concurrent_calls_have_different_issuers_and_any_clock() {
    let spec = |key: &str, ty: &str| {
        format!(
            "use int.Int use map.Map use abelian.Origin type t [@state] = {{ mutable slots : map {ty} int }}
             let write (v : int) (s : t) = let k = {key} () in s.slots <- s.slots[k <- v]"
        )
    };
    check(&spec("self", "replica"), &[]);
    check(&spec("fresh_tag", "tag"), &[]);
    check(&spec("clock", "int"), &["diverges write write"]);
}

#[test]
fn the_report_names_the_operations_that_must_ship_calls() {
    let spec = "use int.Int use crdts.PnCounter as C
                type t [@state] = { c : C.t; mutable plain : int }
                let by_argument (n : int) (s : t) = C.increment n s.c
                let by_origin (s : t) = if [@origin] (C.value s.c > 0) then C.decrement ([@origin] (C.value s.c)) s.c
                let bump [@helper] (n : int) (s : t) = C.increment n s.c
                let by_helper (s : t) = bump 1 s
                let by_receiver (s : t) = bump (C.value s.c) s
                let by_condition (s : t) = if C.value s.c > 0 then C.increment 1 s.c
                let by_assignment (s : t) = s.plain <- 1
                let by_inner_field (s : t) = s.c.C.total <- 1";
    let report = report(spec);
    let calls = report
        .operations
        .iter()
        .filter(|operation| !operation.ships_effects)
        .map(|operation| &*operation.name);
    assert_eq!(calls.collect::<Vec<_>>(), ["by_receiver", "by_condition", "by_assignment", "by_inner_field"]);
    assert!(!report.ships_effects);
}

#[test]
fn a_polymorphic_state_is_verified_for_any_type() {
    let spec = "type t [@state] 'a = { mutable items : fset 'a }
                let put (x : 'a) (s : t 'a) = s.items <- add x s.items
                let drop (x : 'a) (s : t 'a) = s.items <- remove x s.items";
    assert_eq!(application(spec).operations().len(), 2);
    check(spec, &["diverges put drop"]);
}

#[test]
fn a_function_that_can_give_any_tag_does_not_make_a_proof_empty() {
    let spec = "use int.Int use abelian.Origin type t [@state] = { mutable v : int; mutable name : tag -> tag }
                let write (x : int) (s : t) =
                  let _ = fresh_tag () in let same = [@origin] (fun (t : tag) -> t) in s.name <- same; s.v <- x";
    assert!(!report(spec).pairs[0].commutes.holds());
}

#[test]
fn an_update_written_as_a_pure_function_is_not_passed_over() {
    let spec = format!(
        "{STOCK} let put (s : state) = () let function take (s : state) : state = {{ stock = s.stock - 1 }}"
    );
    let program = abelian_verifier::loader().load_text("spec.mlw", &spec).unwrap();
    assert!(
        abelian_spec::Application::new(program).unwrap_err().message().contains("`take` returns a state")
    );
}

#[test]
fn tokens_of_another_application_exclude_nothing_by_position() {
    let spec = |first: &str, second: &str| {
        application(&format!(
            "type t [@state] = {{ mutable v : int }} let {first} (n : int) (s : t) = s.v <- n let {second} (s : t) = ()"
        ))
    };
    let file = abelian_spec::TokenFile::parse("spec.tokens", "token a t  t conflicts t").unwrap();
    let tokens = abelian_spec::Tokens::new(&file, &spec("a", "b")).unwrap();
    let holds = |first, second| {
        abelian_verifier::verify(&spec(first, second), &tokens, &crate::support::patient()).pairs[0]
            .commutes
            .holds()
    };
    assert_eq!([holds("a", "c"), holds("b", "a"), holds("c", "d")], [true, false, false]);
}

#[test]
fn a_fresh_tag_is_absent_from_the_origin_of_a_concurrent_call() {
    let spec = |guard: &str| {
        format!(
            "use set.Fset use abelian.Origin type t [@state] = {{ mutable nodes : fset tag }}
             let create (s : t) = let id = fresh_tag () in s.nodes <- add id s.nodes
             let delete (id : tag) (s : t) requires {{ [@origin] {guard} }} = s.nodes <- remove id s.nodes"
        )
    };
    check(&spec("mem id s.nodes"), &[]);
    check(&spec("true"), &["diverges create delete"]);
}

#[test]
fn a_guard_at_the_origin_may_speak_of_the_issuer() {
    let spec = |guard: &str| {
        format!(
            "use int.Int, map.Map, abelian.Origin
            type state [@state] = {{ mutable cursor : map replica int; leader : replica }}
            let point (who : replica) (at_line : int) (s : state) requires {{ [@origin] {guard} }}
            = s.cursor <- s.cursor[who <- at_line]"
        )
    };
    check(&spec("self () = who"), &[]);
    check(&spec("self () <> who"), &["diverges point point"]);
    check(&spec("self () = who \\/ self () = s.leader"), &["diverges point point"]);
}
