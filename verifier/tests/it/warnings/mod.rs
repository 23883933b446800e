//! Warnings: each slip gets one on its line, and no honest spec gets any.

use std::process::Output;

use abelian_spec::Crdt;
use abelian_verifier::{Verdict, WarningKind, WarningReport, infer, loader, prove};
use itertools::Itertools;
use serde_json::{Value, json};

use crate::support::{Folder, application, patient, report, sample_specs};

const SLIP: &str = "type t [@state] = { mutable sold : int; mutable stock : int } invariant { stock >= 0 }
let sell (t : t) requires { [@origin] t.stock > 0 } = t.sold <- t.sold + 1;
  t.stock = t.stock - 1";

const TILL: &str = "use int.Int use crdts.PnCounter as C use crdts.GrowOnlySet as S
type t [@state] = { total : C.t; banned : S.t int }
let pay (payer : int) (t : t) =
  if not S.contains payer t.banned then C.increment 1 t.total";

fn lines_and_kinds(warnings: &[WarningReport]) -> Vec<(usize, String)> {
    warnings.iter().map(|each| (each.line, json!(each.kind).as_str().unwrap().to_owned())).sorted().collect()
}

/// Compares the warnings of each spec in a file with the comments that end its lines.
fn check(cases: &str) {
    let faults = cases.split("\n=== ").skip(1).filter_map(|case| {
        let (name, spec) = case.split_once('\n').unwrap();
        let marked = spec.lines().zip(1..).filter_map(|(text, line)| {
            Some((line, text.strip_suffix(" *)")?.rsplit_once("(* ")?.1.to_owned()))
        });
        let warnings = report(spec).warnings;
        let shown = warnings.iter().map(|warning| warning.render(false)).join("");
        (lines_and_kinds(&warnings) != marked.collect_vec()).then(|| format!("=== {name}\n{shown}"))
    });
    assert_eq!(faults.inspect(|fault| eprintln!("{fault}")).count(), 0);
}

#[test]
fn each_slip_gets_a_warning_on_its_line() {
    check(include_str!("slips.txt"));
}

#[test]
fn honest_specs_get_none() {
    check(include_str!("honest.txt"));
}

#[test]
fn the_examples_get_none() {
    for (name, spec) in sample_specs().iter().filter(|(name, _)| name.contains("examples")) {
        assert_eq!(report(spec).warnings, [], "{name}");
    }
}

#[test]
fn a_warning_says_what_was_likely_meant() {
    let help = |spec: &str| report(spec).warnings.remove(0).help.unwrap();
    assert!(help(SLIP).starts_with("did you mean `t.stock <- t.stock - 1`?"));
    assert!(help(TILL).contains("`[@origin]` on `S.contains payer t.banned`"));
    let swallowed =
        "type t [@state] = { mutable cash : int; frozen : fset int } invariant { is_empty frozen }
        invariant { forall a. mem a frozen -> a > 0 /\\ cash >= 0 }  let take (t : t) = t.cash <- t.cash - 1";
    assert!(help(swallowed).starts_with("so `cash >= 0` is never required: `->` reaches over `/\\`"));
}

#[test]
fn a_crdt_gets_warnings_too() {
    let spec = "use int.Int
        type t = { mutable n : int } invariant { n >= n }
        let up (c : t) = c.n <- c.n + 1
        let down (c : t) = c.n = c.n - 1";
    let warnings =
        prove(&Crdt::all(&loader().load_text("c.mlw", spec).unwrap()).unwrap(), &patient()).warnings;
    assert_eq!(lines_and_kinds(&warnings), [(2, "always_true".into()), (4, "missing_assignment".into())]);
}

fn run(spec: &str, arguments: &str) -> (Option<i32>, String, String) {
    let Output { status, stdout, stderr } =
        Folder::with(&[("s.mlw", spec)]).command(arguments).output().unwrap();
    (status.code(), String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap())
}

#[test]
fn a_warning_goes_to_standard_error_and_changes_the_exit_code_only_if_denied() {
    for command in ["verify s.mlw", "verify s.mlw --brief", "verify s.mlw --json", "infer s.mlw"] {
        let (code, printed, errors) = run(SLIP, command);
        assert_eq!(code, Some(0), "{command}");
        assert!(
            errors.starts_with("warning: ") && errors.contains("3 │   t.stock = t.stock - 1"),
            "{errors}"
        );
        let (code, printed_too, _) = run(SLIP, &format!("{command} --deny-warnings"));
        assert_eq!((code, printed_too), (Some(2), printed), "{command}");
    }
    let mended = SLIP.replace("t.stock = ", "t.stock <- ");
    assert_eq!(run(&mended, "verify s.mlw --deny-warnings").0, Some(1));
}

#[test]
fn a_warning_from_loading_is_printed_once_is_in_the_json_and_can_be_denied() {
    let spec = "type t [@state] = { mutable n : int }\nlet up [@helpr] (t : t) = t.n <- t.n + 1";
    let (code, printed, errors) = run(spec, "verify s.mlw --json --deny-warnings");
    let warning = &serde_json::from_str::<Value>(&printed).unwrap()["warnings"][0];
    assert_eq!((code, errors.matches("warning: ").count()), (Some(2), 1), "{errors}");
    assert_eq!([&warning["kind"], &warning["line"]], [&json!("declaration"), &json!(2)]);
}

#[test]
fn where_library_crdts_need_calls_the_verdict_and_the_token_file_say_so() {
    let text = report(TILL).to_text(Default::default());
    assert!(text.contains("\nProved, only if calls are shipped: ") && text.contains("spec.mlw:4"), "{text}");
    let inference = infer(&application(TILL), &patient());
    assert!(inference.text.starts_with("(* Proved, only if calls are shipped: "), "{}", inference.text);
    assert!(inference.text.contains("`pay` (spec.mlw:4)"), "{}", inference.text);

    let plain = report("type t [@state] = { mutable n : int } let up (t : t) = t.n <- t.n + 1");
    assert!(plain.to_text(Default::default()).contains("\n\nIt must ship its calls.\n\nProved: "));
    assert_eq!(plain.condition, None);
}

#[test]
fn infer_warns_of_a_token_that_only_an_unknown_goal_asks_for() {
    // The two commute, by Fermat's theorem for cubes.
    let spec = "type t [@state] = { mutable n : int }
        let hard (x y z : int) (t : t) requires { x > 0 /\\ y > 0 /\\ z > 0 } =
          t.n <- if x * x * x + y * y * y = z * z * z then 1 else 0";
    let inference = infer(&application(spec), &patient().with_timeout(std::time::Duration::from_millis(100)));
    assert_eq!(inference.verdict, Verdict::Proved);
    assert_eq!(
        inference.warnings.iter().map(|each| each.kind).collect_vec(),
        [WarningKind::UnprovedConflict]
    );
    assert!(
        inference.text.contains("(* Warning: the tokens between `hard` and `hard`"),
        "{}",
        inference.text
    );
}
