//! Maps whose values are CRDTs, or records of them.

use abelian_spec::Application;
use abelian_verifier::{TextStyle, loader};

use crate::support::{application, blocks, check, check_with_tokens, report};

const USES: &str =
    "use int.Int use set.Fset use option.Option use crdts.Map as Map use crdts.PnCounter as Counter
    use crdts.GCounter as G use crdts.LwwRegister as Reg use crdts.AddWinsSet as Set\n";

const ITEMS: &str = "type item = { count : Counter.t; owner : Reg.t int }
    type state [@state] = { items : Map.t int item; total : Counter.t }\n";

fn with_items(operations: &str) -> String {
    format!("{USES}{ITEMS}{operations}")
}

#[test]
fn an_update_through_a_key_changes_that_field_of_that_value() {
    let spec = with_items(
        "let bump [@helper] (n : int) (c : Counter.t) = Counter.increment n c
        let claim [@helper] (owner : int) (item : item) = Reg.set owner item.owner
        let move (a b : int) (s : state)
          requires { a <> b }
          ensures { Counter.value s.items[a].count = old (Counter.value s.items[a].count) - 1 }
          ensures { Counter.value s.total = old (Counter.value s.total) + 1 }
          ensures { Reg.get s.items[b].owner = a /\\ Map.contains_key b s.items }
          ensures { forall k. k <> a /\\ k <> b -> s.items[k] = old s.items[k] }
        = let from = s.items[a] in
          bump (-1) from.count; claim a (Map.get b s.items); bump 1 s.total",
    );
    check(&spec, &[]);
    assert!(application(&spec).operations()[0].ships_effects);
}

#[test]
fn two_names_for_one_key_see_each_others_writes() {
    let body =
        "let x = s.items[a] in let y = s.items[b] in Reg.set 1 x.owner; Reg.set 2 y.owner; Reg.get x.owner";
    let spec =
        |claim| with_items(&format!("let both (a b : int) (s : state) : int ensures {{ {claim} }} = {body}"));
    check(&spec("result = if a = b then 2 else 1"), &[]);
    check(&spec("result = 1"), &["unsafe both"]);
}

#[test]
fn a_key_that_depends_on_the_receiver_ships_calls() {
    let ships_effects = |key: &str| {
        let spec = with_items(&format!("let add (s : state) = Counter.increment 1 s.items[{key}].count"));
        application(&spec).operations()[0].ships_effects
    };
    assert!(ships_effects("[@origin] Counter.value s.total") && !ships_effects("Counter.value s.total"));
}

#[test]
fn an_unwritten_register_reads_as_its_records_by_clause_or_else_as_zero() {
    let spec = format!(
        "{USES} type colour = Red | Green
        type plain = {{ all : Reg.t (int, string, option int, colour, fset int) }}
        type task = {{ title : Reg.t string; plain : plain }}
        type named = {{ name : Reg.t string }} by {{ name = Reg.make \"new\" }}
        type state [@state] = {{ tasks : Map.t int task; names : Map.t int named }}
        let drop (k : int) (s : state)
          ensures {{ Reg.get s.tasks[k].plain.all = (0, \"\", None, Red, empty) /\\ not Map.contains_key k s.tasks }}
          ensures {{ Reg.get s.names[k].name = \"new\" /\\ not Reg.is_written s.names[k].name }}
        = Map.remove k s.tasks; Map.remove k s.names"
    );
    check(&spec, &[]);
}

#[test]
fn a_removal_leaves_what_was_written_concurrently_and_only_that() {
    let spec = format!(
        "{USES} type item = {{ count : Counter.t; owner : Reg.t int }}
        type state [@state] = {{ items : Map.t int item }}
          invariant {{ forall k. Map.contains_key k items -> Reg.is_written items[k].owner }}
        let create (k owner : int) (s : state) = Reg.set owner s.items[k].owner
        let add (k : int) (s : state) requires {{ [@origin] Map.contains_key k s.items }} = Counter.increment 1 s.items[k].count
        let delete (k : int) (s : state) = Map.remove k s.items"
    );
    let tokens = "argtoken add k adding argtoken delete k deleting adding conflicts deleting deleting conflicts deleting";
    check(&spec, &["unstable add delete", "unstable delete delete"]);
    check_with_tokens(&spec, tokens, &[]);
    let text = report(&spec).to_text(TextStyle::default());
    assert!(text.contains("=> { count = 1; owner = 0 }"), "{text}");
}

#[test]
fn a_removal_can_bring_a_write_that_lost_to_light() {
    let spec = |invariant| {
        format!(
            "{USES} type state [@state] = {{ m : Map.t int (Reg.t int) }} invariant {{ forall k v. {invariant} -> v > 0 }}
            let put (k v : int) (s : state) requires {{ v > 0 }} = Reg.set v s.m[k]
            let drop (k : int) (s : state) = Map.remove k s.m"
        )
    };
    check(&spec("Reg.holds v m[k]"), &[]);
    check(&spec("Reg.is_written m[k] /\\ Reg.get m[k] = v"), &["unstable drop drop"]);
}

#[test]
fn a_counter_under_a_key_is_reset_by_what_its_remover_saw() {
    let spec = |counter: &str, operation: &str| {
        format!(
            "{USES} type state [@state] = {{ m : Map.t int {counter}.t }} invariant {{ forall k. {counter}.value m[k] >= 0 }}
            let change (k : int) (s : state) {operation}
            let drop (k : int) (s : state) ensures {{ {counter}.value s.m[k] = 0 }} = Map.remove k s.m"
        )
    };
    check(&spec("G", "= G.increment 2 s.m[k]"), &[]);
    let take =
        spec("Counter", "requires { [@origin] Counter.value s.m[k] > 0 } = Counter.decrement 1 s.m[k]");
    assert!(crate::support::table(&report(&take)).contains(&"unstable change drop".to_owned()));
}

#[test]
fn a_values_own_invariant_speaks_of_what_its_unwritten_registers_read() {
    let spec = |start| {
        format!(
            "{USES} type quota = {{ limit : Reg.t int; labels : Set.t int }}
              invariant {{ forall n. Set.mem n labels /\\ not Reg.is_written limit -> n <= Reg.get limit }}
              by {{ limit = Reg.make {start}; labels = Set.empty () }}
            type state [@state] = {{ m : Map.t int quota }}
            let label (k : int) (s : state) = Set.add 10 s.m[k].labels"
        )
    };
    check(&spec(10), &[]);
    check(&spec(9), &["unsafe label"]);
}

#[test]
fn a_name_that_the_library_has_gained_hides_none_of_a_specs_own() {
    let spec = "
        module Mine predicate holds (v : int) (r : 'a) = v = 1 end
        module Spec
          use Mine use crdts.LwwRegister
          type state [@state] = { r : t int }
          let put (s : state) ensures { holds 2 s.r } = set 2 s.r
        end";
    check(spec, &["unsafe put"]);
}

#[test]
fn a_loop_removes_keys() {
    let spec = with_items(
        "let purge (keys : fset int) (s : state) ensures { forall k. mem k keys -> not Map.contains_key k s.items }
        = for k in keys do Map.remove k s.items done",
    );
    check(&spec, &[]);
}

#[test]
fn a_write_that_would_be_lost_is_refused() {
    let cases = [
        (
            "function under (k : int) (s : state) : item = s.items[k] let f (s : state) = Reg.set 1 (under 0 s).owner",
            "taken out",
        ),
        ("let f (s : state) = let c = [@origin] s.items[0] in Reg.set 1 c.owner", "taken out"),
        (
            "let f (b : bool) (s : state) = Reg.set 1 (if b then s.items[0] else s.items[1]).owner",
            "taken out",
        ),
        ("let f (s : state) = let { owner = o } = s.items[0] in Reg.set 1 o", "taken out"),
        ("let f (s : state) = let c = s.items[0].count in c.calls <- empty", "taken out"),
        ("let f (s : state) = [@origin] Reg.set 1 s.items[0].owner", "cannot stand under"),
        (
            "let two (a b : item) = Reg.set 1 a.owner; Reg.set 2 b.owner let f (s : state) = two s.items[0] s.items[1]",
            "two of its arguments",
        ),
        (
            "let two [@helper] (a : item) (s : state) = Reg.set 1 a.owner; Map.remove 0 s.items
            let f (s : state) = let m = s.items in two m[0] s",
            "two of its arguments",
        ),
    ];
    for (operations, wanted) in cases {
        let error = loader().load_text("spec.mlw", &with_items(operations)).and_then(Application::new).err();
        assert!(
            error.as_ref().is_some_and(|error| error.message().contains(wanted)),
            "{operations}: {error:?}"
        );
    }
}

#[test]
fn a_value_that_cannot_be_reset_is_refused() {
    let cases = [
        ("Other.t int", "crdts.GrowOnlySet", "a `GrowOnlySet` cannot be within"),
        ("Other.t", "crdts.BoundedCounter", "a `BoundedCounter` cannot be within"),
        ("string", "crdts.GCounter", "this `string` is plain data"),
    ];
    for (field, module, wanted) in cases {
        let spec = format!(
            "{USES} use {module} as Other type item = {{ count : Counter.t; other : {field} }}
            type state [@state] = {{ m : Map.t int item }} let add (s : state) = Counter.increment 1 s.m[0].count"
        );
        let error = loader().load_text("spec.mlw", &spec).unwrap_err();
        assert!(error.message().contains(wanted), "{error}");
    }
}

#[test]
fn crdts_that_a_spec_keeps_as_entries_stay_so_with_a_warning() {
    let spec = format!(
        "{USES} type state [@state] = {{ m : Map.t int Counter.t }}
        let add (k : int) (s : state) = Map.write_in k {{ Counter.total = 1 }} s.m"
    );
    check(&spec, &[]);
    let warnings: Vec<_> = application(&spec).program().warnings().collect();
    assert!(warnings.len() == 1 && warnings[0].message().contains("entries of a store"));
}

#[test]
fn a_record_of_another_module_and_one_with_parameters_are_values_too() {
    let spec = "
        module Items
          use crdts.LwwRegister as Reg
          type cell 'a = { held : Reg.t 'a }
          let fill (v : 'a) (cell : cell 'a) = Reg.set v cell.held
        end
        module Shop
          use Items use crdts.Map as Map use crdts.LwwRegister as Reg
          type state [@state] = { cells : Map.t int (cell string); spare : cell int }
          let fill_at [@helper] (k : 'k) (v : 'a) (m : Map.t 'k (cell 'a)) = fill v m[k]
          let put (k : int) (s : state) ensures { Reg.get s.cells[k].held = \"a\" /\\ Reg.get s.spare.held = k }
          = fill_at k \"a\" s.cells; fill k s.spare
        end";
    check(spec, &[]);
}

#[test]
fn the_manuals_examples_need_no_token_and_ship_effects() {
    for spec in blocks("docs/maps.md", "whyml verify") {
        check(&spec, &[]);
        assert!(application(&spec).operations().iter().all(|operation| operation.ships_effects));
    }
}
