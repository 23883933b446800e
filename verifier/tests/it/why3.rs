//! Why3 reads every export, proves true goals in it, and proves none that we refute.

use std::process::Command;

use abelian_spec::{TokenFile, Tokens};

use crate::support::{Folder, application, read, sample_specs};

fn why3(folder: &Folder, arguments: &str) -> String {
    let mut command = Command::new("why3");
    let output = command
        .args(arguments.split(' '))
        .current_dir(folder.path())
        .output()
        .expect("why3 is not installed");
    String::from_utf8_lossy(&output.stdout).into_owned() + &String::from_utf8_lossy(&output.stderr)
}

fn export(spec: &str, tokens: &str) -> Folder {
    let application = application(spec);
    let tokens = Tokens::new(&TokenFile::parse("tokens", tokens).unwrap(), &application).unwrap();
    Folder::with(&[("goals.mlw", &application.export_why3(&tokens).unwrap())])
}

/// The goals that Why3 does not prove with Z3, in a number of steps so that a busy machine does not matter.
fn unproved(spec: &str, tokens: &str) -> Vec<String> {
    let folder = export(spec, tokens);
    why3(&folder, "-C why3.conf config detect");
    let report = why3(&folder, "-C why3.conf prove -P z3 -t 60 --stepslimit 3000000 goals.mlw");
    assert!(report.contains("Prover result is: Valid"), "{report}");
    let failed = report.split("\nGoal ").skip(1).filter(|goal| !goal.contains("Prover result is: Valid"));
    failed.map(|goal| goal.split(['\'', '.']).next().unwrap().to_owned()).collect()
}

#[test]
#[ignore = "needs why3"]
fn needs_why3_to_type_check_every_export() {
    for (name, spec) in sample_specs() {
        assert_eq!(why3(&export(&spec, ""), "prove --type-only goals.mlw"), "", "{name}");
    }
}

#[test]
#[ignore = "needs why3 and z3"]
fn needs_why3_to_prove_the_banks_true_goals() {
    let read = |name| read(&format!("examples/bank/{name}"));
    assert_eq!(unproved(&read("bank.mlw"), ""), ["withdraw_withdraw_stability"]);
    assert_eq!(unproved(&read("bank.mlw"), &read("bank.tokens")), [""; 0]);
}

#[test]
#[ignore = "needs why3 and z3"]
fn needs_why3_not_to_assume_the_invariant_after_a_val() {
    let spec = "
        type state [@state] = { mutable n : int } invariant { n >= 0 }
        val spend (s : state) : unit writes { s.n } ensures { old s.n - 2 < s.n < old s.n }";
    assert_eq!(unproved(spec, ""), ["spend_safety", "spend_spend_stability"]);
}

#[test]
#[ignore = "needs why3 and z3"]
fn needs_why3_to_tell_origin_values_from_the_receivers() {
    let spec = "
        type state [@state] = { mutable n : int }
        let here (s : state) = s.n <- s.n + s.n
        let there (s : state) = s.n <- s.n + [@origin] s.n";
    assert_eq!(unproved(spec, ""), ["here_there_commutativity"]);
}

#[test]
#[ignore = "needs why3 and z3"]
fn needs_why3_to_know_the_invariants_of_elements_and_of_quantified_values() {
    let spec = "
        type coin = { worth : int } invariant { worth > 0 } by { worth = 1 }
        type state [@state] = { mutable purse : fset coin }
        lemma coins_are_positive : forall c : coin. c.worth > 0
        let keep (c : coin) (s : state) = s.purse <- add c s.purse
        let mint (n : int) (s : state) = s.purse <- add { worth = n } s.purse";
    assert_eq!(unproved(spec, ""), ["mint_safety"]);
}

#[test]
fn tokens_leave_out_a_pair_or_keep_its_arguments_apart() {
    let spec = "type t [@state] = { mutable n : int } let set (v : int) (s : t) = s.n <- v";
    let files =
        [("t.mlw", spec), ("all", "token set a a conflicts a"), ("each", "argtoken set v a a conflicts a")];
    let export = |arguments: &str| Folder::with(&files).output(&format!("export t.mlw --why3{arguments}"), 0);
    assert!(export("").contains("let ghost set_set_commutativity") && !export("").contains("<>"));
    assert!(!export(" --tokens all").contains("let ghost set_set_commutativity"));
    assert!(export(" --tokens each").contains("assume { v1 <> v2 }"));
}
