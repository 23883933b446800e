//! An operation and the `val` that `abelian sp` prints for it give the same table.

use abelian_spec::Application;

use crate::support::{Folder, application, report, sample_specs, table};

/// The spec with each operation turned into a helper of another name, and its `val` at the end.
fn with_contracts(spec: &str, original: &Application) -> String {
    let mut text = spec.to_owned();
    for operation in original.operations().iter().rev() {
        let end = original.program()[operation.function].span.range().end;
        text.insert_str(end, "_body [@helper]");
    }
    // The summary of a counted loop names this module.
    let contracts =
        "use set.FsetInt as FsetInt\n".to_owned() + &original.strongest_postconditions(None).unwrap();
    match text.trim_end().strip_suffix("\nend").filter(|_| spec.contains("\nmodule ")) {
        Some(open) => format!("{open}\n{contracts}end"),
        None => format!("{text}\n{contracts}"),
    }
}

#[test]
fn every_spec_without_origin_values_keeps_its_table() {
    let mut compared = 0;
    for (name, spec) in sample_specs() {
        let original = application(&spec);
        let replaced = with_contracts(&spec, &original);
        assert_eq!(application(&replaced).operations().len(), original.operations().len());
        if original.operations().iter().all(|operation| !operation.has_origin_values) {
            assert_eq!(table(&report(&replaced)), table(&report(&spec)), "{name}:\n{replaced}");
            compared += 1;
        }
    }
    assert!(compared >= 6);
}

#[test]
fn the_command_prints_one_operation_or_all() {
    let spec = "type t [@state] = { mutable n : int } let up (s : t) = s.n <- s.n + 1 let rest (s : t) = ()";
    let folder = Folder::with(&[("t.mlw", spec)]);
    let up = "val up (s : t) : unit\n  writes   { s.n }\n  ensures  { s.n = (old s).n + 1 }\n";
    assert_eq!(folder.output("sp t.mlw up", 0), up);
    assert_eq!(folder.output("sp t.mlw", 0), format!("{up}\nval rest (s : t) : unit\n  writes   {{ }}\n"));
    assert_eq!(folder.command("sp t.mlw down").output().unwrap().status.code(), Some(2));
}
