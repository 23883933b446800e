//! The library's specs: all are proved, and none of the proofs is empty.

use std::collections::BTreeSet;
use std::process::Command;

use abelian_crdts::specs;
use abelian_spec::Crdt;
use abelian_spec::core::{Body, Expr, ExprKind, ModuleOrigin, Type};
use abelian_verifier::{Status, TextStyle, Verdict, loader, prove_library};

use super::prove_text;
use crate::support::patient;

/// In a module, a text and what a fault would make of it, with a law that must then be refuted.
const FAULTS: &[(&str, &str, &str, &str)] = &[
    ("AddWinsSet", "Store.drop_value x s;\n  Store.write x s", "Store.drop_value x s", "add wins"),
    (
        "BoundedCounter",
        "[@origin] (rights me c >= n)",
        "[@origin] (value c >= n)",
        "decrement keeps the invariant and meets its contract",
    ),
    ("CausalRemoveWinsSet", " /\\ not (Store.holds (x, false) s)", "", "remove wins"),
    ("DisableWinsFlag", " /\\ not (Store.holds false flag)", "", "disable wins"),
    (
        "EnableWinsFlag",
        "Store.reset flag;\n  Store.write () flag",
        "Store.write () flag;\n  Store.reset flag",
        "enable wins",
    ),
    ("GCounter", "requires { n >= 0 }", "", "increment keeps the invariant and meets its contract"),
    ("GrowOnlySet", "Fset.union", "Fset.inter", "merging agrees with operations"),
    ("List", "s.values <- Fset.add (item, v) s.values;", "", "an insertion survives concurrent removals"),
    ("LwwRegister", " \\/ (a_time = b_time /\\ tag_lt b_tag a_tag)", "", "set and set commute"),
    ("LwwRegister", "max now (time + 1)", "now", "the later write wins"),
    (
        "Map",
        "(Fset.diff value.Store.entries before.Store.entries)",
        "value.Store.entries",
        "write_in and remove commute",
    ),
    (
        "Map",
        "= Store.drop (fun entry -> has_key k entry) m",
        "= Store.reset m",
        "remove keeps the invariant and meets its contract",
    ),
    ("MaxRegister", "max v (get_or v r)", "v", "set and set commute"),
    ("MinRegister", "min v (get_or v r)", "max v (get_or v r)", "the least write wins"),
    ("MvRegister", "= Store.reset r;\n ", "=", "a write replaces those it saw"),
    ("PnCounter", "c.total - n", "n", "increment and decrement commute"),
    (
        "RemoveWinsSet",
        "= s.remove_wins_removes <- add x s.remove_wins_removes",
        "= s.remove_wins_add <- remove x s.remove_wins_add",
        "add_element and remove_element commute",
    ),
    ("Sequence", "(u = p \\/ Path.under u x) -> (v", "(v", "a run stays in its subtree"),
    ("Text", "[@origin] (shown s)", "shown s", "insert and clear commute"),
    ("Tree", "Fset.mem m.node gained || ", "", "no move makes a cycle"),
    ("Store", " /\\ not (has_dropped entry b)", "", "merge is commutative"),
    ("Store", "[@origin] s.entries", "s.entries", "write and reset commute"),
    (
        "in_map.GCounter",
        "Store.write n c",
        "Store.write (n + 1) c",
        "increment does what it does in GCounter",
    ),
    ("in_map.LwwRegister", "max_elt times + 1", "max_elt times", "set does what it does in LwwRegister"),
    ("in_map.MaxRegister", "held <= v", "true", "set does what it does in MaxRegister"),
    ("in_map.MinRegister", "min_elt", "max_elt", "set does what it does in MinRegister"),
    ("in_map.PnCounter", "Store.write (-n) c", "Store.write n c", "decrement does what it does in PnCounter"),
    ("merged.BoundedCounter", "Tally.join a.given b.given", "a.given", "merging agrees with operations"),
    ("merged.GCounter", "[@origin] c.made", "c.made", "increment and reset commute"),
    ("merged.Map", "[@origin] (made_under k m)", "made_under k m", "increment and remove commute"),
    (
        "merged.MapOfCounters",
        "Slots.remove k m.totals",
        "()",
        "remove keeps the invariant and meets its contract",
    ),
    ("merged.MapOfRecords", "; Map.remove k m.inners", "", "remove does what it does in ByKey"),
    ("merged.MapOfRegisters", "; Map.remove k m.min", "", "remove does what it does in ByKey"),
    ("merged.MapOfStores", "= Map.remove k m\n", "= Map.clear m\n", "remove does what it does in ByKey"),
    (
        "resettable.GCounter",
        "increment n c.inc",
        "increment 1 c.inc",
        "increment does what it does in GCounter",
    ),
    ("resettable.LwwRegister", "(time + 1)", "time", "set does what it does in LwwRegister"),
    ("resettable.MaxRegister", "held <= v", "true", "set does what it does in MaxRegister"),
    ("resettable.MinRegister", "Max.set (-v)", "Max.set v", "set does what it does in MinRegister"),
    ("resettable.PnCounter", "increment (-n) c", "increment n c", "decrement does what it does in PnCounter"),
    ("merged.PnCounter", "Count.merge a.down b.down", "Count.merge a.down b.up", "merge is idempotent"),
];

/// Every module but the parts that others are built of.
fn crdt_modules() -> BTreeSet<&'static str> {
    specs::ALL.iter().map(|(name, _)| *name).filter(|name| !name.starts_with("parts.")).collect()
}

/// The names that the library exports from its `types`.
fn public_types() -> Vec<&'static str> {
    let exports = include_str!("../../../../crdts/src/lib.rs").split("pub use types::").skip(1);
    let paths = exports.map(|export| export.split_once(';').unwrap().0);
    let words = paths.flat_map(|path| path.split(|each: char| !each.is_alphanumeric() && each != '_'));
    words.filter(|word| word.starts_with(char::is_uppercase)).collect()
}

#[test]
fn every_public_type_has_a_proved_spec() {
    let report = prove_library(&patient());
    assert_eq!(report.verdict, Verdict::Proved, "{}", report.to_text(TextStyle::default()));
    assert!(public_types().contains(&"AddWinsSet"), "the library's exports have moved");
    for name in public_types() {
        let module = report.modules.iter().find(|module| module.name == name);
        let module = module.unwrap_or_else(|| panic!("`{name}` has no spec"));
        for wanted in ["commute", "merge is associative", "merging agrees with operations"] {
            assert!(module.laws.iter().any(|law| law.name.contains(wanted)), "{name} lacks `{wanted}`");
        }
        assert!(module.axioms.is_empty(), "{name} rests on an axiom");
        assert!(
            module.laws.iter().all(|law| !law.only_reachable),
            "{name} has a law only of reachable states"
        );
    }
    let forms = report
        .modules
        .iter()
        .flat_map(|module| &module.laws)
        .filter(|law| law.name.starts_with("the invariant holds"));
    assert_eq!(forms.count(), crdt_modules().len(), "some module was left out");
}

#[test]
fn a_fault_in_any_spec_is_refuted() {
    assert_eq!(FAULTS.iter().map(|(name, ..)| *name).collect::<BTreeSet<_>>(), crdt_modules());
    for (name, right, wrong, law) in FAULTS {
        let text = specs::get(name).unwrap();
        assert!(text.contains(right), "{name} no longer has `{right}`");
        let report = prove_text(&text.replacen(right, wrong, 1));
        let found =
            report.modules.last().unwrap().law(law).unwrap_or_else(|| panic!("{name} has no law `{law}`"));
        assert_eq!(found.status, Status::Refuted, "{name}: {law}\n{}", report.to_text(TextStyle::default()));
        assert!(!found.evidence.counterexamples.is_empty());
    }
}

fn assigns(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::Assign(..)) || expr.children().into_iter().any(assigns)
}

/// `Map` is proved for values that change only through the store's own mutators.
#[test]
fn a_maps_values_only_use_the_stores_mutators() {
    let mut values = 0;
    for name in
        crdt_modules().into_iter().filter(|name| !["Store", "Map", "merged.MapOfStores"].contains(name))
    {
        let program = loader().load_library(name).unwrap();
        let crdt = Crdt::all(&program).unwrap().remove(0);
        let Type::Named(state, _) = crdt.application().state_type() else { panic!("{name} has no record") };
        if program[program[*state].module].name == "Store" {
            values += 1;
            for function in
                program.functions.iter().filter(|each| program[each.module].origin == ModuleOrigin::Root)
            {
                assert!(
                    matches!(&function.body, Body::Defined(body) if !assigns(body)),
                    "{name}.{}",
                    function.name
                );
            }
        }
    }
    assert_eq!(values, 10);
}

/// The library as one Why3 file: each module after those that it uses, without dots in their names.
fn add_for_why3(name: &str, file: &mut String) {
    let flat = |name: &str| format!("Crdts_{}", name.replace('.', "_"));
    let header = format!("module {}\n", flat(name));
    if file.contains(&header) {
        return;
    }
    let mut text = specs::get(name).unwrap().replace("use abelian.", "use ");
    for (used, _) in specs::ALL {
        let import = format!("use crdts.{used} as");
        if text.contains(&import) {
            add_for_why3(used, file);
            text = text.replace(&import, &format!("use {} as", flat(used)));
        }
    }
    file.push_str(&format!("{header}{text}end\n"));
}

#[test]
#[ignore = "needs why3"]
fn needs_why3_which_reads_every_spec() {
    let mut text = "module Origin
        type tag type replica predicate tag_lt tag tag
        val ghost fresh_tag () : tag val ghost self () : replica val ghost clock () : int
        end
        module Stamp use set.Fset use Origin function latest (fset (int, tag)) : (int, tag)
        function latest_write (fset ((int, tag), 'a)) : ((int, tag), 'a) end\n"
        .to_owned();
    // The proofs about maps of CRDTs update values through their keys, which Why3 reads only once it is exported.
    let plain = specs::ALL.iter().filter(|(name, _)| !name.starts_with("merged.MapOf"));
    plain.for_each(|(name, _)| add_for_why3(name, &mut text));
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("library.mlw");
    std::fs::write(&path, text).unwrap();
    let output = Command::new("why3").args(["prove", "--type-only"]).arg(path).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}
