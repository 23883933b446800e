//! What the generator refuses, and what it tells its user.

use abelian_generator::{Module, generate};
use abelian_spec::{Application, Error, Loader, Tokens};

const START: &str = "use int.Int, set.Fset, map.Map, map.Const, crdts.PnCounter as C, crdts.Map as M, crdts.in_map.PnCounter as N\n";

fn module(spec: &str) -> Result<Module, Error> {
    let program =
        Loader::new().with_library(abelian_crdts::specs::ALL).load_text("t.mlw", &format!("{START}{spec}"));
    generate(&Application::new(program.unwrap()).unwrap(), &Tokens::default(), "abelian generate t.mlw")
}

#[test]
fn what_cannot_run_as_the_spec_says_is_an_error_with_its_line() {
    let plain = "type t [@state] = { mutable n : int; mutable m : map int int }\n";
    let narrow = "type t [@state] = { mutable n [@rust:u8] : int }\n";
    let cases = [
        (plain, "function f (x : int) : int\nlet op (s : t) = s.n <- f 1", 3, "`f` has no body to run"),
        (
            plain,
            "let op (s : t)\nrequires { exists k. k * k = s.n } = s.n <- 0",
            4,
            "cannot try every value of `k`",
        ),
        (
            plain,
            "let op (s : t)\nrequires { forall x : fset int. cardinal x <> s.n } = s.n <- 0",
            4,
            "every value of `x`",
        ),
        (plain, "let op (s : t) =\ns.m <- fun k -> k + s.n", 4, "cannot be stored"),
        (plain, "let op (s : t) =\ns.m <- fun k -> if k < s.n then 1 else 0", 4, "cannot be stored"),
        (
            plain,
            "type k\naxiom one : forall a b : k. a = b\nlet op (x : k) (s : t) = s.n <- 1",
            4,
            "may not hold",
        ),
        (plain, "let op (x : map bool int) (s : t) = s.n <- x[true]", 3, "finitely many keys"),
        (plain, "type k [@rust:bool]\nlet op (x : map k int) (s : t) = s.n <- 1", 4, "finitely many keys"),
        (plain, "let op (x [@rust:f32] : int) (s : t) = s.n <- x", 3, "`f32` is not one of"),
        (plain, "let op (x [@rust:u8] : bool) (s : t) = s.n <- 1", 3, "`x` is not an `int`"),
        (plain, "let op (s : t) =\nlet x [@rust:u8] = 1 in s.n <- x", 4, "has no meaning here"),
        (narrow, "let op (s : t) =\ns.n <- s.n + 1", 4, "that `u8` cannot hold"),
        (narrow, "let op (x [@rust:i8] : int) (s : t) =\ns.n <- x", 4, "that `u8` cannot hold"),
        (narrow, "let op (s : t) =\ns.n <- 256", 4, "that `u8` cannot hold"),
        (
            "type t [@state] = { mutable n : int } invariant { n > 0 }\n",
            "let op (s : t) = s.n <- 1",
            2,
            "no `by` clause",
        ),
    ];
    for (state, rest, line, message) in cases {
        let error = module(&format!("{state}{rest}")).expect_err(rest);
        assert!(
            error.message().contains(message) && error.location().unwrap().line == line,
            "{}",
            error.render(false)
        );
    }
}

#[test]
fn effects_are_shipped_only_where_the_librarys_types_do_what_the_spec_says() {
    let state = "type t [@state] = { c : C.t; m : M.t int N.entry }\nlet op (k : int) (s : t) = ";
    let cases = [
        ("let v = M.edit k s.m in N.increment 1 v; C.increment 1 s.c; M.put k v s.m", None),
        ("let v = M.edit k s.m in N.increment 1 v; M.put (k + 1) v s.m", Some("does not always put back")),
        (
            "let v = M.edit k s.m in N.increment 1 v; if k > 0 then M.put k v s.m",
            Some("does not always put back"),
        ),
        ("let v = M.edit k s.m in N.increment 1 v; C.increment 1 s.c", Some("not put back")),
        ("let v = M.edit k s.m in N.increment 1 v; M.remove k s.m; M.put k v s.m", Some("used between")),
        ("let v = M.edit k s.m in N.increment 1 v; M.put k v s.m; N.increment 1 v", Some("used after")),
    ];
    for (body, obstacle) in cases {
        let module = module(&format!("{state}{body}")).unwrap();
        assert_eq!(module.code().contains("impl Operations"), obstacle.is_some(), "{body}");
        assert!(obstacle.is_none_or(|obstacle| module.notes()[0].contains(obstacle)), "{:?}", module.notes());
    }
    let reads_the_receiver = module(&format!("{state}C.decrement (C.value s.c) s.c")).unwrap();
    assert!(reads_the_receiver.code().contains("impl Operations"));
}

#[test]
fn only_the_guards_that_scan_are_listed() {
    let spec = "type t [@state] = { mutable pairs : fset (int, int) }
        predicate has_first (a : int) (s : t) = exists b. mem (a, b) s.pairs
        predicate is_square (s : t) = exists k. k * k = cardinal s.pairs
        let op (a b : int) (s : t)
          requires { mem (a, b) s.pairs /\\ has_first b s }
          requires { forall x y. mem (x, y) s.pairs -> not (a <= x <= b) }
          requires { [@expl:b is unused] forall x. not mem (x, b) s.pairs }
          requires { cardinal (filter s.pairs (fun p -> let (x, _) = p in x = a)) < 3 }
        = s.pairs <- add (a, b) s.pairs";
    let notes = [
        "the state has no method for `is_square`: t.mlw:4: a program cannot try every value of `k` here",
        "t.mlw:8: `op` scans the state for its guard: b is unused",
    ];
    assert_eq!(module(spec).unwrap().notes(), notes);
}

#[test]
fn a_change_that_would_not_read_old_data_is_told_from_one_that_would() {
    let spec = "type e = A | B  type r = { x : int }  type t [@state] = { mutable n : int; mutable e : e; mutable r : r }
        let op (k : int) (s : t) = s.n <- k";
    let old = module(spec).unwrap();
    let cases = [
        ("mutable n : int;", "mutable first : bool; mutable n : int;", ""),
        ("let op", "let other (s : t) = s.n <- 0 let op", ""),
        ("A | B", "A | B | D", ""),
        ("A | B", "B | A", "constructor 1 of e"),
        ("x : int", "x : int; y : int", "field r"),
        ("mutable e : e;", "", "field e: would be gone"),
        ("let op", "let renamed", "operation op: would be gone"),
        ("(k : int)", "(k j : int)", "operation op"),
        ("s.n <- k", "s.n <- [@origin] k", "with origin values"),
    ];
    for (before, after, report) in cases {
        let lost = module(&spec.replace(before, after)).unwrap().unreadable_data(old.code()).unwrap();
        assert!(
            lost.is_empty() == report.is_empty() && lost.join("\n").contains(report),
            "{after}: {lost:?}"
        );
    }
    assert_eq!(old.unreadable_data("fn main() {}"), None);
}

#[test]
fn a_state_whose_operations_name_their_issuer_refuses_to_merge_a_fork() {
    let is_marked = |key: &str| {
        let spec = format!(
            "use abelian.Origin, crdts.GrowOnlySet as G
            type t [@state] = {{ seen : G.t replica }}
            let visit (other : replica) (s : t) = G.insert ({key}) s.seen"
        );
        module(&spec).unwrap().code().contains("#[crdt(stores_change_ids)]")
    };
    assert_eq!(["self ()", "other"].map(is_marked), [true, false]);
}

#[test]
fn a_list_is_the_librarys_unless_the_spec_reads_its_insides() {
    let generated = |field: &str, guard: &str| {
        let spec = format!(
            "use abelian.Origin, set.Fset, crdts.List as L, crdts.GrowOnlySet as G
            type t [@state] = {{ cards : L.t int; {field} }}
            let unpin (item : tag) (s : t) requires {{ [@origin] L.has item s.cards /\\ {guard} }} = L.remove item s.cards"
        );
        module(&spec).unwrap()
    };
    let plain = generated("", "true");
    assert!(plain.code().contains("cards: List<Int>") && plain.notes().is_empty());
    assert!(generated("", "L.contains 1 s.cards").notes()[0].contains("scans the state"));
    assert!(generated("", "is_empty s.cards.L.removed").notes()[0].contains("ships its calls"));
    // Recovering from a fork renames places, so a state that keeps their tags must refuse it.
    let marked =
        [plain, generated("seen : G.t tag", "true")].map(|it| it.code().contains("stores_change_ids"));
    assert_eq!(marked, [false, true]);
}

#[test]
fn a_map_of_records_is_the_librarys_map_of_a_derived_struct() {
    let loader = Loader::new().with_library(abelian_crdts::specs::ALL);
    let program = loader.load_text("maps.mlw", include_str!("../../specs/maps.mlw")).unwrap();
    let module =
        abelian_generator::generate(&Application::new(program).unwrap(), &Tokens::default(), "").unwrap();
    assert!(module.code().contains("shelves: Map<Int, Item>,"), "{}", module.code());
}
