//! Quantifiers range over valid values, maps have entries at valid keys, and `absurd` has no value.

use abelian_verifier::Status;

use crate::support::{application, check, report, table};

pub const ROOM: &str = "use int.Int use map.Map use map.Const use set.Fset
    type room = { id : int; capacity : int } invariant { capacity >= 0 } by { id = 0; capacity = 0 }";

#[test]
fn an_invariant_speaks_of_the_valid_records() {
    for invariant in [
        "forall r. 0 <= used[r] <= r.capacity",
        "forall r. r.id <> 1 -> used[r] <= r.capacity",
        "forall r. fits r used",
        "all_fit used",
        "not exists r. used[r] > r.capacity",
        "forall r. if r.id = 1 then true else used[r] <= r.capacity",
        "forall r. let { capacity = most } = r in used[r] <= most",
        "forall key : (room, int). let (r, _) = key in used[r] <= r.capacity",
    ] {
        let spec = format!(
            "{ROOM}
            predicate fits (r : room) (used : map room int) = used[r] <= r.capacity
            predicate all_fit (used : map room int) = forall r. fits r used
            type t [@state] = {{ mutable used : map room int }} invariant {{ {invariant} }} by {{ used = const 0 }}
            let book (r : room) (s : t) requires {{ s.used[r] < r.capacity }} = s.used <- s.used[r <- s.used[r] + 1]"
        );
        check(&spec, &["unstable book book"]);
    }
}

#[test]
fn a_guard_and_a_contract_speak_of_the_valid_records() {
    let spec = format!(
        "{ROOM}
        type t [@state] = {{ unused : int; mutable n : int }} invariant {{ n >= 0 /\\ forall r. r.capacity <> unused }}
        let up (k : int) (s : t) requires {{ exists r. r.capacity = k }} = s.n <- s.n + k"
    );
    check(&spec, &[]);
    let spec = format!(
        "{ROOM}
        type t [@state] = {{ mutable free : map room int }}
        val reset (s : t) : unit writes {{ s.free }} ensures {{ forall r. s.free[r] = r.capacity }}"
    );
    check(&spec, &[]);
}

#[test]
fn no_invalid_record_hides_a_branch_or_meets_a_guard() {
    let spec = format!(
        "{ROOM}
        type t [@state] = {{ mutable n : int }} invariant {{ n >= 0 }}
        let up (k : int) (s : t) requires {{ exists r. r.capacity <= k }} = s.n <- s.n + k
        let spoil (s : t) = if pure {{ forall r. r.capacity + s.n >= 0 }} then s.n <- -1"
    );
    check(&spec, &["unsafe spoil"]);
}

#[test]
fn a_write_at_an_invalid_key_is_unsafe_whatever_the_invariant_says() {
    for (field, invariant, value) in [
        ("room -> bool", "forall r. x r -> r.capacity >= 0", "true"),
        ("room -> bool", "forall r. r.capacity < 0 -> not x r", "true"),
        ("room -> bool", "forall r. (if x r then r.capacity else 0) >= 0", "true"),
        ("map room int", "forall r. x[r] > 0 -> r.capacity >= 0", "1"),
        ("map room int", "forall r. x[r] <= 0", "1"),
        ("map room int", "forall r. if x[r] > 0 then r.capacity >= 0 else true", "1"),
        ("map room int", "forall r. x[r] <> 0 -> r.capacity = 0", "1"),
        ("map room int", "forall key : (room, int). let (r, _) = key in x[r] > 0 -> r.capacity >= 0", "1"),
    ] {
        let spec = format!(
            "{ROOM}
            type t [@state] = {{ mutable x : {field} }} invariant {{ {invariant} }}
            let spoil (s : t) = s.x <- s.x[{{ id = 0; capacity = -1 }} <- {value}]"
        );
        check(&spec, &["unsafe spoil"]);
    }
}

#[test]
fn an_open_function_from_collections_to_valid_records_hides_no_conflict() {
    for argument in ["(fset int)", "(map int int)"] {
        let spec = format!(
            "{ROOM}
            function best {argument} : room
            type t [@state] = {{ mutable n : int }} invariant {{ n >= 0 }}
            let down (s : t) requires {{ s.n > 0 }} = s.n <- s.n - 1"
        );
        check(&spec, &["unstable down down"]);
    }
}

/// What the closed goals speak of.
const NAMES: &str = "use set.FsetSum use option.Option use fmap.Fmap as M
    constant bad : room = { id = 0; capacity = -1 }
    type span = { low : int; high : int } invariant { low < high } by { low = 0; high = 1 }
    type never = { n : int } invariant { n < n }
    predicate is_capacity (n : int) = exists r : room. r.capacity = n
    predicate everywhere (p : 'a -> bool) = forall x. p x
    predicate alike (a b : 'a) = a = b
    constant odd : map room int = fun r -> if r.capacity < 0 then 1 else 0
    let function fee (paid : bool) (n : int) : int requires { paid } = if paid then n else absurd
    let function other_fee (paid : bool) (n : int) : int requires { paid } = if paid then n else absurd";

/// Closed goals, with whether each is true.
const GOALS: [(&str, bool); 24] = [
    ("not (is_capacity (-1))", true),
    ("is_capacity (-1)", false),
    ("everywhere (fun (r : room) -> r.capacity >= 0)", true),
    ("everywhere (fun (r : room) -> r.capacity >= 1)", false),
    ("forall o : option room. match o with Some r -> r.capacity >= 0 | None -> true end", true),
    ("forall rooms : fset room. not (mem bad rooms)", true),
    ("forall r. mem r (singleton bad) -> false", true),
    ("everywhere (fun (s : span) -> s.low <> 0)", false),
    ("not (exists x : never. true)", true),
    ("odd = const 0", true),
    ("alike (Some (odd, 1)) (Some (const 0, 1))", true),
    ("(const 0)[bad <- 1] = const 0", true),
    ("odd[bad] = 1", false),
    ("odd bad = (const 5)[bad]", true),
    ("(const 0)[bad <- 1][bad] = 1", false),
    ("sum (singleton bad) odd = 1", false),
    ("singleton bad = empty", false),
    ("M.find bad (M.add bad 1 M.empty) = 1", true),
    ("is_empty (filter (singleton bad) (fun r -> r.capacity >= 0))", true),
    ("let size = fun (r : room) -> r.capacity in size bad = -1", true),
    ("fee false 1 = 0", false),
    ("fee false 1 = fee false 2", false),
    ("fee false 1 = other_fee false 1", false),
    ("forall n. fee true n = n /\\ fee false n = fee false (n + 0)", true),
];

/// A spec with a goal `g0`, `g1` and so on for each of [`GOALS`] that has this truth.
pub fn with_goals(truth: bool) -> (String, Vec<String>) {
    let goals = GOALS.iter().enumerate().filter(|(_, goal)| goal.1 == truth);
    let (names, goals): (Vec<_>, String) =
        goals.map(|(index, (goal, _))| (format!("g{index}"), format!("goal g{index} : {goal}\n"))).unzip();
    (
        format!(
            "{ROOM} {NAMES} {goals} type t [@state] = {{ mutable count : int }} let up (s : t) = s.count <- s.count + 1"
        ),
        names,
    )
}

#[test]
fn closed_goals_get_their_verdicts() {
    for truth in [true, false] {
        let (spec, names) = with_goals(truth);
        let mut lines = table(&report(&spec));
        lines.retain(|line| line.contains("lemma"));
        let refuted = names.iter().filter(|_| !truth).map(|name| format!("not lemma {name}"));
        assert_eq!(lines, refuted.collect::<Vec<_>>());
    }
}

const USED: &str = "type t [@state] = { mutable used : map room int; mutable n : int }";

#[test]
fn a_body_must_keep_to_valid_keys() {
    for body in [
        "s.n <- s.n + 0 * s.used[raw]",
        "let _ = s.used raw in ()",
        "let _ = s.used[raw <- 1] in ()",
        "let _ = look s.used raw in ()",
        "for r in singleton raw do s.used <- s.used[r <- 0] done",
        "for r in singleton raw do assert { r.capacity >= 0 } done",
        "for i in (const (singleton 1))[raw] do () done",
    ] {
        let spec = |guard: &str| {
            format!(
                "{ROOM} {USED} let look (m : map 'k int) (k : 'k) = m[k]
                 let op (size : int) (s : t) {guard} = let raw = {{ id = 0; capacity = size }} in {body}"
            )
        };
        check(&spec(""), &["unsafe op"]);
        check(&spec("requires { size >= 0 }"), &[]);
    }
}

#[test]
fn a_body_may_work_on_invalid_records() {
    for body in [
        "s.rooms <- union s.rooms (filter (singleton raw) (fun r -> r.capacity >= 0))",
        "s.rooms <- union s.rooms (filter (singleton raw) is_real)",
        "let mend (r : room) = if r.capacity < 0 then { r with capacity = 0 } else r in s.rooms <- add (mend raw) s.rooms",
        "s.rooms <- add (some_room raw) s.rooms",
        "for r in singleton raw do if r.capacity >= 0 then s.rooms <- add r s.rooms done",
    ] {
        let spec = format!(
            "{ROOM} type t [@state] = {{ mutable rooms : fset room }}
             predicate is_real (r : room) = r.capacity >= 0
             function some_room (r : room) : room
             let op (size : int) (s : t) = let raw = {{ id = 0; capacity = size }} in {body}"
        );
        check(&spec, &[]);
    }
}

#[test]
fn a_loop_does_not_pass_over_an_invalid_element() {
    let spec = format!(
        "{ROOM} type t [@state] = {{ mutable ids : fset int }} invariant {{ mem 0 ids }}
         let op (s : t) = for r in singleton {{ id = 0; capacity = -1 }} do s.ids <- remove (r.id * r.id) s.ids done"
    );
    check(&spec, &["unsafe op"]);
    let contract = application(&spec).strongest_postconditions(None).unwrap();
    check(&spec.replace("let op", &format!("{contract} let body [@helper]")), &["unsafe op"]);
}

#[test]
fn what_is_under_an_invalid_key_is_no_part_of_the_state() {
    let poke = "let poke (v : int) (s : t) = let was = s.used in s.used <- fun r -> if r.capacity < 0 then v else was[r]";
    check(&format!("{ROOM} {USED} {poke}"), &[]);
    // However it is read, it is the same on every replica.
    for read in [
        "pure { s.used[bad] }",
        "sum (singleton bad) s.used",
        "entry s.used bad",
        "cardinal (map s.used (singleton bad))",
    ] {
        let spec = format!(
            "{ROOM} use set.FsetSum {USED} {poke} constant bad : room = {{ id = 0; capacity = -1 }}
             function entry (m : 'k -> int) (k : 'k) : int = m k
             let peek (s : t) = s.n <- s.n + {read}"
        );
        check(&spec, &[]);
    }
}

#[test]
fn a_grow_only_counter_is_never_negative_in_a_map_of_maps() {
    let spec = "use int.Int use crdts.Map as Map use crdts.in_map.GCounter as C
        type t [@state] = { m : Map.t int (Map.entry int C.entry) }
          invariant { forall i j. C.value (Map.get j (Map.get i m)) >= 0 }
        let drop (i : int) (s : t) = Map.remove i s.m";
    check(spec, &[]);
}

#[test]
fn a_contract_may_describe_a_collection_of_records_by_a_quantifier() {
    let spec = |field: &str, clauses: &str| {
        format!(
            "{ROOM} use fmap.Fmap type t [@state] = {{ mutable x : {field} }}
             val op (r : room) (s : t) : unit writes {{ s.x }} ensures {{ {clauses} }}"
        )
    };
    check(&spec("fset room", "forall y. mem y s.x <-> y = r \\/ mem y (old s.x)"), &[]);
    let without =
        "forall y. (mem y s.x <-> y <> r /\\ mem y (old s.x)) /\\ (mem y s.x -> s.x[y] = (old s.x)[y])";
    check(&spec("fmap room int", without), &[]);
    for forcing in ["s.x = Fset.add { r with capacity = -1 } (old s.x)", "mem { r with capacity = -1 } s.x"] {
        assert_eq!(report(&spec("fset room", forcing)).operations[0].safe, Status::Refuted);
    }
}
