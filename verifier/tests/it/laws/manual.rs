//! The examples in `docs/laws.md`, and the command.

use std::process::Command;

use abelian_verifier::{TextStyle, Verdict};

use super::applications::check_needs_nothing;
use super::prove_text;

/// The manual's code blocks of one kind.
fn blocks(kind: &str) -> Vec<&'static str> {
    let fenced = include_str!("../../../../docs/laws.md").split("```").skip(1).step_by(2);
    fenced.filter_map(|block| block.strip_prefix(kind)?.strip_prefix('\n')).collect()
}

#[test]
fn the_examples_do_what_the_manual_says() {
    check_needs_nothing(blocks("whyml verify")[0]);
    let register = prove_text(blocks("whyml prove")[0]);
    assert_eq!(register.verdict, Verdict::Proved);
    assert!(register.modules[0].law("merge is commutative").unwrap().only_reachable);
    let counter = prove_text(blocks("whyml refute")[0]);
    assert_eq!(counter.to_text(TextStyle::default()), blocks("text output")[0]);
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
