//! Users' modules. The comment that opens each file in `cases` lists the laws that are not simply proved.

use std::collections::BTreeSet;
use std::path::Path;

use abelian_spec::Crdt;
use abelian_verifier::{LawReport, Status, TextStyle, Verdict, loader};

use super::{is_reached, prove_text};

fn remark(law: &LawReport) -> Option<String> {
    let kind = match law.status {
        Status::Proved if law.only_reachable => "only reachable",
        Status::Proved => return None,
        Status::Refuted if is_reached(law) => "reached",
        Status::Refuted => "refuted",
        Status::Unknown | Status::Excluded => "unknown",
    };
    Some(format!("{kind}: {}", law.name))
}

#[test]
fn each_case_has_the_faults_that_it_lists() {
    let cases = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/it/laws/cases");
    let mut surprises = Vec::new();
    for entry in std::fs::read_dir(cases).unwrap() {
        let text = std::fs::read_to_string(entry.unwrap().path()).unwrap();
        let comment = text.split_once(" *)").unwrap().0;
        let expected: BTreeSet<_> = comment.lines().skip(1).map(|line| line.trim().to_owned()).collect();
        let report = prove_text(&text);
        let found: BTreeSet<_> =
            report.modules.iter().flat_map(|module| &module.laws).filter_map(remark).collect();
        if found != expected {
            surprises.push(format!("{comment}\nfound {found:#?}\n{}", report.to_text(TextStyle::default())));
        }
    }
    assert!(surprises.is_empty(), "{}", surprises.join("\n"));
}

#[test]
fn the_checks_within_every_other_function_count() {
    let module =
        "use int.Int use int.MinMax type t = { mutable n : int } let up (v : int) (s : t) = s.n <- max s.n v";
    for (rest, law) in [
        ("let start (k : int) : t = assert { k > 0 }; { n = k }", "the invariant holds initially"),
        (
            "let function merge (a b : t) : t = assert { a.n = b.n }; { n = max a.n b.n }",
            "merge meets its contract",
        ),
        (
            "val half (n : int) : int ensures { 2 * result = n }
             let read (s : t) : int ensures { 2 * result = s.n } = half s.n",
            "read meets its contract",
        ),
        ("let read (s : t) : int = assert { s.n > 0 }; s.n", "read meets its contract"),
        (
            "let start (k : int) : t requires { k < k } = { n = k }",
            "the precondition of start is satisfiable",
        ),
        ("let more [@helper] (k : int) : int ensures { result > k } = k", "more meets its contract"),
        ("type r = { v : int } invariant { v > 0 } by { v = 0 }", "the `by` clause of r is valid"),
    ] {
        assert_eq!(
            prove_text(&format!("{module} {rest}")).modules[0].law(law).unwrap().status,
            Status::Refuted
        );
    }
}

#[test]
fn contradictory_axioms_prove_nothing() {
    let report = prove_text(
        "type t = { mutable n : int }
         axiom absurdity : 0 = 1
         let set (v : int) (s : t) = s.n <- v
         function merge (a b : t) : t = a",
    );
    assert_eq!(report.verdict, Verdict::Refuted);
    assert_eq!(report.modules[0].axioms.len(), 1);
    for name in ["set and set commute", "merge is commutative", "merging agrees with operations"] {
        assert_eq!(report.modules[0].law(name).unwrap().status, Status::Unknown, "{name}");
    }
}

#[test]
fn a_module_without_a_merge_has_no_law_of_merging() {
    let report = prove_text("type t = { mutable n : int } let bump (s : t) = s.n <- s.n + 1");
    assert_eq!(report.verdict, Verdict::Proved);
    assert!(report.modules[0].laws.iter().all(|law| !law.name.contains("merg")));
    assert!(report.to_text(TextStyle::default()).contains("It has no merge"));
}

#[test]
fn what_would_go_unchecked_is_an_error() {
    let state = "type t = { mutable n : int }";
    let bump = "let bump (s : t) = s.n <- s.n + 1";
    let cases = [
        ("function twice (n : int) : int = 2 * n".to_owned(), "no module here is a CRDT"),
        ("function merge (a b : t) : t = a".to_owned(), "has no mutator"),
        (format!("{bump} let drop (s : t) : t = {{ n = s.n - 1 }}"), "returns a state"),
        (format!("{bump} let function drop (s : t) : t = {{ n = s.n - 1 }}"), "is never called"),
        (format!("{bump} type r = {{ mutable v : int }} let put (r : r) = r.v <- 1"), "other than the state"),
        (format!("{bump} function merge (a : t) : t = a"), "is not a merge"),
        (
            format!("{bump} function join (a b : t) : t = a function meet (a b : t) : t = b"),
            "is a second merge",
        ),
        (format!("{bump} val merge (a b : t) : t"), "must depend on its two states alone"),
        (
            format!("{bump} let merge (a b : t) requires {{ a.n < b.n }} = a.n <- b.n"),
            "cannot have a `requires`",
        ),
        (format!("{bump} predicate p [@promise:bmp] (s : t) = true"), "which is not a mutator"),
        (
            format!("{bump} predicate p [@promise:bump] (n : int) (s : t) = true"),
            "cannot be a promise of `bump`",
        ),
        (format!("{bump} predicate p [@promise] (n : int) = true"), "cannot be a promise"),
        (format!("{bump} predicate p [@state_eq] (s : t) = true"), "cannot be the `[@state_eq]`"),
        (format!("{bump} predicate p [@view] (a b : t) = true"), "cannot be a `[@view]`"),
        (
            format!("{bump} use crdts.GCounter as G predicate p [@view] (s : t) (g : G.t) = true"),
            "`increment` is missing",
        ),
    ];
    for (rest, message) in cases {
        let program = loader().load_text("crdt.mlw", &format!("use int.Int {state} {rest}")).unwrap();
        let error = Crdt::all(&program).expect_err(&rest);
        assert!(error.message().contains(message), "{rest}: {error}");
    }
}
