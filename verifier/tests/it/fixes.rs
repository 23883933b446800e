//! Fixes that need no coordination. Each that a report calls verified is made here, and verified anew.

use abelian_verifier::{CheckKind, Edit, Fix, Status};

use crate::support::{explained, report, table};

pub fn edited(spec: &str, edits: &[Edit]) -> String {
    let mut lines: Vec<_> = spec.lines().map(str::to_owned).collect();
    for edit in edits.iter().rev() {
        let range = edit.line - 1..edit.line - 1 + edit.removed.len();
        assert_eq!(lines.splice(range, edit.added.clone()).collect::<Vec<_>>(), edit.removed);
    }
    lines.join("\n")
}

/// Each fix for a pair is written as its summary, after a `?` if it is not verified.
#[track_caller]
fn check(spec: &str, [first, second]: [&str; 2], expected: &[&str]) -> Vec<Fix> {
    let before = explained(spec, "");
    let fixes = before.pair(first, second).unwrap().fixes.clone();
    let found = fixes.iter().map(|fix| format!("{}{}", if fix.verified { "" } else { "? " }, fix.summary));
    assert_eq!(found.collect::<Vec<_>>(), expected, "{}", before.to_text(Default::default()));
    for fix in fixes.iter().filter(|fix| !fix.edits.is_empty()) {
        let changed = edited(spec, &fix.edits);
        let after = report(&changed);
        let pair = after.pair(first, second).unwrap();
        assert_eq!(
            if fix.check == CheckKind::Stable { pair.stable } else { pair.commutes },
            Status::Proved,
            "{changed}"
        );
        assert!(!fix.verified || table(&after).iter().all(|line| table(&before).contains(line)), "{changed}");
    }
    fixes
}

#[test]
fn a_harmless_precondition_moves_to_the_origin() {
    let spec = "
        type state [@state] = { mutable seen : fset int }
        let note (x : int) (s : state) requires { x > 0 } requires { [@expl:it is new] x < 9 /\\ not (mem x s.seen) }
        = s.seen <- add x s.seen";
    let fixes = check(spec, ["note", "note"], &["mark this precondition of `note` `[@origin]`"]);
    assert!(fixes[0].gives_up.contains("not (mem x s.seen)"), "{}", fixes[0].gives_up);
}

#[test]
fn as_many_preconditions_move_as_it_takes() {
    let spec = "
        type state [@state] = { mutable a : fset int; mutable b : fset int }
        let left (x : int) (s : state) requires { not (mem x s.b) } = s.a <- add x s.a
        let right (x : int) (s : state) requires { not (mem x s.a) } = s.b <- add x s.b";
    check(spec, ["left", "right"], &["mark these preconditions of `right` and `left` `[@origin]`"]);
}

#[test]
fn a_precondition_that_guards_the_invariant_stays() {
    let spec = "
        type state [@state] = { mutable seated : fset int } invariant { cardinal seated <= 2 }
        let sit (x : int) (s : state) requires { cardinal s.seated < 2 } = s.seated <- add x s.seated";
    check(spec, ["sit", "sit"], &[]);
}

#[test]
fn a_fix_that_breaks_something_else_is_not_called_verified() {
    let spec = "
        type state [@state] = { mutable done_ : bool }
        let finish (s : state) requires { not s.done_ } = assert { not s.done_ }; s.done_ <- true";
    let fixes = check(spec, ["finish", "finish"], &["? mark this precondition of `finish` `[@origin]`"]);
    assert_eq!(fixes[0].outcome, "in the changed spec it is false that `finish` is safe");
}

#[test]
fn a_plain_set_becomes_any_of_the_sets_that_converge() {
    let spec = "
        module Club
          use int.Int (* ; : } *)
          use set.Fset
          type roll = { mutable (* ; *) members : fset (int, int) }
          type state [@state] = { roll : roll } by { roll = { members = empty } }
          let enter [@helper] (pair : (int, int)) (r : roll) = r.members <- add pair r.members
          let join (a b : int) (s : state) = enter (a, b) s.roll
          let quit (a b : int) (s : state) requires { [@origin] (mem (a, b) s.roll.members) }
          = s.roll.members <- remove (a, b) s.roll.members
        end";
    let made = [
        "make `members` a `crdts.RemoveWinsSet`",
        "? make `members` a `crdts.AddWinsSet`",
        "? make `members` a `crdts.CausalRemoveWinsSet`",
    ];
    check(spec, ["join", "quit"], &made);
}

#[test]
fn a_variable_becomes_what_its_writes_fit() {
    let spec = "
        type state [@state] = { mutable lit : bool; mutable n : int; mutable name : string }
          by { lit = false; n = 5; name = \"\" }
        let on (s : state) = s.lit <- true
        let off (s : state) = s.lit <- false
        let bump (s : state) = s.n <- 1 + s.n
        let double (s : state) = s.n <- s.n + s.n
        let rename (name : string) (s : state) = s.name <- name";
    check(
        spec,
        ["on", "off"],
        &["make `lit` a `crdts.EnableWinsFlag`", "? make `lit` a `crdts.DisableWinsFlag`"],
    );
    check(spec, ["bump", "double"], &["make `n` a `crdts.PnCounter`"]);
    check(spec, ["rename", "rename"], &["make `name` a `crdts.LwwRegister`"]);
}

#[test]
fn all_the_fields_that_diverge_change_together() {
    let spec = "
        type state [@state] = { mutable x : int; mutable y : int }
        let move (x y : int) (s : state) = s.x <- x; s.y <- y";
    let fixes = explained(spec, "").pairs[0].fixes.clone();
    assert!(fixes[0].verified && fixes[0].summary.matches("LwwRegister").count() == 2, "{fixes:?}");
    assert_eq!(table(&report(&edited(spec, &fixes[0].edits))), [""; 0]);
}

#[test]
fn a_plain_map_becomes_a_map_of_registers_or_of_counters() {
    let registers = "
        use int.Int use fmap.Fmap
        type state [@state] = { mutable names : fmap int (int, string) } by { names = empty }
        let name (id : int) (name : string) (s : state) = s.names <- add id (id, name) s.names
        let forget (id : int) (s : state) requires { [@origin] mem id s.names /\\ find id s.names <> (0, \"\") }
        = s.names <- remove id s.names";
    let counters = "
        use int.Int use map.Map use map.Const
        type state [@state] = { mutable votes : map string int } by { votes = const 0 }
        let double (name : string) (s : state) = s.votes <- s.votes[name <- s.votes[name] + s.votes[\"bonus\"]]";
    let cases = [
        (registers, "LwwRegister", "LwwRegister.set (id, name) s.names[id]"),
        (counters, "PnCounter", "votes : Map.t string PnCounter.t"),
    ];
    for (spec, values, wanted) in cases {
        let fix = explained(spec, "").pairs[0].fixes.remove(0);
        assert!(
            fix.verified && fix.summary.ends_with(&format!("`crdts.Map` of `crdts.{values}`")),
            "{fix:?}"
        );
        let changed = edited(spec, &fix.edits);
        assert!(changed.contains(wanted), "{changed}");
        assert_eq!(table(&report(&changed)), [""; 0]);
    }
}

#[test]
fn what_cannot_be_rewritten_is_named_and_not_vouched_for() {
    let spec = "
        use map.Map use set.Fset
        type state [@state] = { mutable prices : map int int; mutable tags : fset int }
        let price (prices : map int int) (s : state) = s.prices <- prices
        let retag (tags : fset int) (s : state) = s.tags <- tags";
    check(spec, ["price", "price"], &["? make `prices` a `crdts.Map` of `crdts.LwwRegister`"]);
    let sets = "? make `tags` a `crdts.RemoveWinsSet` or `crdts.AddWinsSet` or `crdts.CausalRemoveWinsSet`";
    check(spec, ["retag", "retag"], &[sets]);
}

#[test]
fn a_register_is_not_offered_where_it_would_throw_updates_away() {
    let spec = "
        use int.Int use seq.Seq
        type profile = { name : string; age : int }
        type state [@state] = { mutable log : seq int; mutable n : int; mutable me : profile; mutable seen : seq int }
        function longer (x : int) (s : state) : seq int = snoc s.seen x
        let store [@helper] (seen : seq int) (s : state) = s.seen <- seen
        let post (x : int) (s : state) = s.log <- snoc s.log x
        let see (x : int) (s : state) = let more = longer x s in store more s
        let bump (s : state) = s.n <- s.n + 1
        let reset (s : state) = s.n <- 0
        let rename (name : string) (s : state) = s.me <- { s.me with name = name }";
    check(spec, ["post", "post"], &["? make `log` a `crdts.List`"]);
    check(spec, ["see", "see"], &["? make `seen` a `crdts.List`"]);
    check(spec, ["bump", "reset"], &["? make `n` a `crdts.PnCounter`"]);
    check(spec, ["rename", "rename"], &[]);
}

#[test]
fn the_report_says_when_the_budget_is_spent() {
    let fields: Vec<_> = (0..12).map(|n| format!("mutable f{n} : bool")).collect();
    let operations =
        (0..12).map(|n| format!("let set{n} (s : t) requires {{ not s.f{n} }} = s.f{n} <- true\n"));
    let report = explained(
        &format!("type t [@state] = {{ {} }}\n{}", fields.join("; "), operations.collect::<String>()),
        "",
    );
    let fixed = report.pairs.iter().filter(|pair| !pair.fixes.is_empty()).count();
    assert_eq!(
        report.notes,
        [format!("The budget for verifying fixes was spent before {} conflicts.", 12 - fixed)]
    );
}
