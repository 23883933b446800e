//! Why3 reads every export, proves true goals in it, and proves none that we refute.

use std::process::Command;

use abelian_spec::{TokenFile, Tokens};

use crate::facts;
use crate::support::{Folder, application, read, sample_specs};
use crate::valid_values::{ROOM, with_goals};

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
    Folder::with(&[("goals.mlw", &abelian_verifier::export_why3(&application, &tokens).unwrap())])
}

/// Z3 gets a number of steps and not a time, so that a busy machine does not matter.
const STEPS: u32 = 3_000_000;

/// The goals that Why3 does not prove with Z3.
fn unproved(spec: &str, tokens: &str) -> Vec<String> {
    unproved_in(&export(spec, tokens), STEPS)
}

fn unproved_in(folder: &Folder, steps: u32) -> Vec<String> {
    why3(folder, "-C why3.conf config detect");
    let report = why3(folder, &format!("-C why3.conf prove -P z3 -t 60 --stepslimit {steps} goals.mlw"));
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
#[ignore = "needs why3 and z3"]
fn needs_why3_to_agree_on_quantifiers_invalid_keys_and_absurd() {
    assert_eq!(unproved(&with_goals(true).0, ""), [""; 0]);
    // Why3 takes each lemma for granted in the next, unless it is a `goal`.
    let (spec, names) = with_goals(false);
    let folder = export(&spec, "");
    let text = std::fs::read_to_string(folder.path().join("goals.mlw")).unwrap();
    assert_eq!(
        unproved_in(&Folder::with(&[("goals.mlw", &text.replace("  lemma ", "  goal "))]), 200_000),
        names
    );
    let spec = format!(
        "{ROOM} type t [@state] = {{ mutable used : map room int }}
         let good (r : room) (s : t) = s.used <- s.used[r <- 0]
         let bad (n : int) (s : t) = s.used <- s.used[{{ id = 0; capacity = n }} <- 0]"
    );
    assert_eq!(unproved(&spec, ""), ["bad_safety"]);
}

#[test]
#[ignore = "needs why3 and z3"]
fn needs_why3_not_to_take_a_tag_from_outside_for_old() {
    // Z3 cannot take an `option` apart in Why3's encoding of polymorphism, so the spec has its own.
    let spec = |guard: &str| {
        format!(
            "use abelian.Origin
             type slot = Free | Held tag
             type t [@state] = {{ mutable last : slot; mutable marked : slot }}
             let create (s : t) = let id = fresh_tag () in assert {{ Held id <> s.marked }}; s.last <- Held id
             let mark (id : tag) (s : t) {guard} = s.marked <- Held id"
        )
    };
    let tokens = "token create a token mark b a conflicts a b conflicts b";
    assert_eq!(unproved(&spec("requires { [@origin] s.last = Held id }"), tokens), [""; 0]);
    assert_eq!(unproved(&spec(""), tokens), ["create_safety"]);
    let application = application(&spec(""));
    let tokens = Tokens::new(&TokenFile::parse("tokens", tokens).unwrap(), &application).unwrap();
    let without_a_solver = Folder::with(&[("goals.mlw", &application.export_why3(&tokens).unwrap())]);
    assert_eq!(unproved_in(&without_a_solver, STEPS), ["mark_freshness"]);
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

#[test]
#[ignore = "needs why3 and z3"]
fn needs_why3_to_prove_a_fact_between_replicas_before_it_is_of_use() {
    assert_eq!(unproved(&facts::design("HandedLock"), ""), [""; 0]);
    for name in facts::DESIGNS {
        assert_eq!(why3(&export(&facts::design(name), ""), "prove --type-only goals.mlw"), "", "{name}");
    }
    let anyone = facts::variant("HandedLock", "requires { [@origin] l.holder = self () }", "");
    let steps = ["first", "second"].map(|side| format!("fact_one_holder_after_transfer_on_{side}"));
    assert_eq!(unproved(&anyone, ""), [&steps[0], &steps[1], "transfer_transfer_commutativity"]);
}
