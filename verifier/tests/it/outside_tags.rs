//! A tag that `fresh_tag ()` did not make may be any tag, a concurrent call's fresh one included.

use abelian_verifier::Status;

use crate::support::{check, patient, report, report_with};

/// `create` stores a fresh tag in `items`.
const ITEMS: &str = "use int.Int use set.Fset use fmap.Fmap as M use option.Option use abelian.Origin
    type t [@state] = { mutable items : fset tag; mutable other : fset tag }
    let create (s : t) : tag = let id = fresh_tag () in s.items <- add id s.items; id";

/// Removes what the issuing replica has in `other`.
const SWEEP: &str = "let sweep (s : t) = let dead = [@origin] s.other in s.items <- diff s.items dead";

/// Declarations, a parameter, and an expression that gives a tag from outside.
const OUTSIDE: [(&str, &str, &str); 8] = [
    ("", "(id : tag)", "id"),
    ("", "(pair : (int, tag))", "let (_, id) = pair in id"),
    ("", "(ids : fset tag)", "pick ids"),
    ("function parse (text : string) : tag", "(text : string)", "parse text"),
    ("constant special : tag", "", "special"),
    ("", "", "any tag"),
    ("val guess () : tag", "", "guess ()"),
    ("", "(n : int)", "M.find n M.empty"),
];

#[test]
fn shipping_a_tag_does_not_make_it_old() {
    for (declarations, parameter, tag) in OUTSIDE {
        let delete =
            format!("let delete {parameter} (s : t) = s.items <- remove ([@origin] ({tag})) s.items");
        check(&format!("{ITEMS} {declarations} {delete}"), &["diverges create delete"]);
    }
}

#[test]
fn storing_a_tag_does_not_make_it_old() {
    for (declarations, parameter, tag) in OUTSIDE {
        let mark = format!("let mark {parameter} (s : t) = s.other <- add ([@origin] ({tag})) s.other");
        check(&format!("{ITEMS} {declarations} {mark} {SWEEP}"), &["diverges create sweep"]);
    }
}

#[test]
fn a_tag_that_the_origin_finds_in_a_clean_place_is_old() {
    for mark in [
        "requires { [@origin] mem id s.items } = s.other <- add id s.other",
        "= if [@origin] (mem id s.items) then s.other <- add id s.other",
        "= s.other <- union s.other ([@origin] (inter s.items (singleton id)))",
        "requires { [@origin] exists known. mem known s.items /\\ id = known } = s.other <- add id s.other",
        "requires { [@origin] mem id s.items } = let same = [@origin] (any tag ensures { mem result s.items }) in
           s.other <- add same s.other",
    ] {
        check(&format!("{ITEMS} let mark (id : tag) (s : t) {mark} {SWEEP}"), &[]);
    }
}

#[test]
fn a_tag_from_outside_spreads_from_place_to_place() {
    let spec = "use set.Fset use abelian.Origin
        type t [@state] = { mutable items : fset tag; mutable inbox : fset tag; mutable other : fset tag }
        let create (s : t) = let id = fresh_tag () in s.items <- add id s.items
        let approve (id : tag) (s : t) requires { [@origin] mem id s.inbox } = s.other <- add id s.other";
    let post = |guard: &str| format!("let post (id : tag) (s : t) {guard} = s.inbox <- add id s.inbox");
    check(&format!("{spec} {} {SWEEP}", post("")), &["diverges create sweep"]);
    check(&format!("{spec} {} {SWEEP}", post("requires { [@origin] mem id s.items }")), &[]);
}

#[test]
fn a_fresh_tag_may_be_in_its_own_origin_where_others_can_put_it() {
    let spec = |place: &str| {
        format!(
            "{ITEMS} let mark (id : tag) (s : t) = s.other <- add id s.other
             let look (s : t) = let id = fresh_tag () in assert {{ [@origin] not (mem id s.{place}) }}"
        )
    };
    check(&spec("items"), &[]);
    check(&spec("other"), &["unsafe look"]);
}

#[test]
fn each_path_inside_a_field_is_a_place_of_its_own() {
    let spec = "use abelian.Origin use crdts.AddWinsSet as Set
        type t [@state] = { ids : Set.t tag } by { ids = Set.empty () }
        let add (id : tag) (s : t) = Set.add id s.ids
        let remove (id : tag) (s : t) = Set.remove id s.ids";
    check(spec, &[]);
    let spec = |removed: &str| {
        format!(
            "use set.Fset use abelian.Origin type link = Own tag | Given tag
             type t [@state] = {{ mutable items : fset tag; mutable links : fset link }}
             let create (s : t) = let id = fresh_tag () in s.items <- add id s.items; s.links <- add (Own id) s.links
             let give (id : tag) (s : t) = s.links <- add (Given id) s.links
             let delete (id : tag) (s : t) requires {{ [@origin] mem ({removed} id) s.links }} =
               s.items <- remove id s.items"
        )
    };
    check(&spec("Own"), &[]);
    check(&spec("Given"), &["diverges create delete"]);
}

#[test]
fn a_constant_in_the_initial_state_is_the_only_tag_from_outside_there() {
    let spec = |guard: &str| {
        format!(
            "use set.Fset use abelian.Origin constant root : tag
             type t [@state] = {{ mutable nodes : fset tag }} by {{ nodes = singleton root }}
             let create (s : t) = let id = fresh_tag () in s.nodes <- add id s.nodes
             let delete (id : tag) (s : t) requires {{ [@origin] mem id s.nodes {guard} }} = s.nodes <- remove id s.nodes"
        )
    };
    check(&spec("/\\ id <> root"), &[]);
    check(&spec(""), &["diverges create delete"]);
}

#[test]
fn two_calls_never_draw_the_same_tag() {
    let spec = "use fmap.Fmap use set.Fset as S use abelian.Origin
        type t [@state] = { mutable notes : fmap tag int; mutable flagged : S.fset tag }
        let write (n : int) (s : t) = let id = fresh_tag () in s.notes <- add id n s.notes; s.flagged <- S.add id s.flagged
        let flag (id : tag) (s : t) = s.flagged <- S.add id s.flagged";
    check(spec, &[]);
}

#[test]
fn an_argument_of_a_function_that_nothing_calls_may_hold_its_fresh_tag() {
    let other = |parameter: &str, known: &str| {
        format!(
            "{ITEMS} let other [@helper] {parameter} : tag ensures {{ not (mem result {known}) }} = fresh_tag ()"
        )
    };
    check(&other("(s : t)", "s.items"), &[]);
    check(&other("(known : fset tag)", "known"), &["not other meets its contract"]);
}

#[test]
fn a_set_that_may_be_infinite_is_a_place() {
    let spec = |start: &str, delete: &str| {
        format!(
            "use set.Set use abelian.Origin type t [@state] = {{ mutable live : set tag }} {start}
             let create (s : t) = let id = fresh_tag () in s.live <- add id s.live
             let delete {delete} s.live <- remove id s.live"
        )
    };
    let by_guard = "(id : tag) (s : t) requires { [@origin] mem id s.live } =";
    let by_choice = "(s : t) requires { [@origin] exists id. mem id s.live } =
        let id = [@origin] (any tag ensures { mem result s.live }) in";
    check(&spec("by { live = empty }", by_guard), &[]);
    check(&spec("", by_choice), &[]);
    check(&spec("by { live = all }", by_guard), &["diverges create delete"]);
    // No state could meet both this invariant and freshness, which must not prove everything.
    check(&spec("invariant { live = all }", by_guard), &["unsafe delete"]);
}

#[test]
fn a_counterexample_names_the_place_that_a_tag_from_outside_reaches() {
    let report = report(&format!("{ITEMS} let mark (id : tag) (s : t) = s.other <- add id s.other {SWEEP}"));
    let summary = &report.pair("create", "sweep").unwrap().evidence.counterexamples[0].summary;
    assert!(summary.contains("can reach `other`"), "{summary}");
}

#[test]
fn a_place_that_is_undecided_refutes_nothing() {
    let guard = "mem id s.items \\/ (a > 0 /\\ b > 0 /\\ a * a * a + b * b * b = c * c * c)";
    let mark = format!(
        "let mark (id : tag) (a b c : int) (s : t) requires {{ [@origin] {guard} }} = s.other <- add id s.other"
    );
    let brief = patient().with_timeout(std::time::Duration::from_millis(400));
    let report = report_with(&format!("{ITEMS} {mark} {SWEEP}"), "", &brief);
    assert_eq!(report.pair("create", "sweep").unwrap().commutes, Status::Unknown);
}
