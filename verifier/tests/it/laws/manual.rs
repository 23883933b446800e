//! The examples in `docs/laws.md`, and the command.

use std::process::Command;

use abelian_verifier::{TextStyle, Verdict};

use super::applications::check_needs_nothing;
use super::prove_text;
use crate::support::blocks;

#[test]
fn the_examples_do_what_the_manual_says() {
    let example = |kind| blocks("docs/laws.md", kind).remove(0);
    check_needs_nothing(&example("whyml verify"));
    let register = prove_text(&example("whyml prove"));
    assert_eq!(register.verdict, Verdict::Proved);
    assert!(register.modules[0].law("merge is commutative").unwrap().only_reachable);
    let counter = prove_text(&example("whyml refute"));
    assert_eq!(counter.to_text(TextStyle::default()), example("text output"));
}

fn prove_cases(names: &[&str]) -> (Option<i32>, Vec<u8>) {
    let paths =
        names.iter().map(|name| format!("{}/tests/it/laws/cases/{name}.mlw", env!("CARGO_MANIFEST_DIR")));
    let output =
        Command::new(env!("CARGO_BIN_EXE_abelian")).args(["prove", "--json"]).args(paths).output().unwrap();
    (output.status.code(), output.stdout)
}

#[test]
fn the_command_lists_every_module_and_exits_with_the_verdict() {
    let (code, output) = prove_cases(&["two_modules", "plain_set"]);
    let report: serde_json::Value = serde_json::from_slice(&output).unwrap();
    assert_eq!((code, &report["format"], &report["verdict"]), (Some(1), &1.into(), &"refuted".into()));
    let modules = report["modules"].as_array().unwrap();
    assert_eq!(
        modules.iter().map(|module| &module["verdict"]).collect::<Vec<_>>(),
        ["proved", "proved", "refuted"]
    );
    let laws = modules[2]["laws"].as_array().unwrap();
    let law = laws.iter().find(|law| law["name"] == "add and remove commute").unwrap();
    assert_eq!(law["status"], "refuted");
    assert_eq!(law["counterexamples"][0]["calls"].as_array().unwrap().len(), 2);

    assert_eq!(prove_cases(&["by_contract"]).0, Some(0));
    assert_eq!(prove_cases(&["promise_that_needs_more_calls"]).0, Some(3));
    assert_eq!(prove_cases(&["by_contract", "missing"]), (Some(2), Vec::new()));
}
