//! Why3 proves no closed formula that the verifier finds false, as it is written or as it is exported.
//!
//! Why3 reads the written text by its own rules, so this compares two meanings of the language.

use std::path::Path;
use std::process::Command;

use abelian_random_specs::ClosedGoal;
use abelian_spec::{Application, Tokens};
use abelian_verifier::{Status, verify};
use itertools::Itertools;

use crate::{application, options};

#[test]
#[ignore = "needs why3 and z3"]
fn needs_why3_to_agree_on_closed_goals() {
    compare(0..40);
}

#[test]
#[ignore = "takes minutes, and needs why3 and z3"]
fn long_why3_agrees_on_closed_goals() {
    compare(1000..1500);
}

fn compare(seeds: std::ops::Range<u64>) {
    let (mut truths, mut falsehoods, count) = (Vec::new(), Vec::new(), seeds.clone().count());
    for ClosedGoal { declarations, formula } in seeds.map(ClosedGoal::new) {
        let [claim, denial] =
            ["", "not "].map(|sign| format!("{declarations}goal claim : {sign}({formula})\n"));
        let report = verify(&with_a_state(&claim), &Tokens::default(), &options());
        let (truth, falsehood) =
            match report.checks.iter().find(|check| check.name == "lemma claim").unwrap().status {
                Status::Proved => (claim, denial),
                Status::Refuted => (denial, claim),
                _ => continue,
            };
        let export = with_a_state(&falsehood).export_why3(&Tokens::default()).unwrap();
        let (goal_alone, _) = export.split_once("\nmodule Analysis").unwrap();
        falsehoods.extend([as_module(&falsehood), goal_alone.to_owned()]);
        truths.push(as_module(&truth));
    }
    let (wrong, confirmed) = (proved_by_why3(&falsehoods), proved_by_why3(&truths).len());
    println!("of {count} goals the verifier decides {}, and Why3 confirms {confirmed}", truths.len());
    assert!(wrong.is_empty(), "Why3 proves what the verifier finds false:\n{}", wrong.iter().join("\n"));
    // Why3 knows of no record with an invariant that it exists, so it cannot confirm them all.
    assert!(truths.len() * 10 >= count * 9 && confirmed * 4 >= count, "too few goals were compared");
}

/// The export gives its module the same name.
fn as_module(goal: &str) -> String {
    format!("module Random\n{goal}end\n")
}

fn with_a_state(goal: &str) -> Application {
    application(&format!(
        "{goal}type state [@state] = {{ mutable done_ : bool }}\nlet finish (s : state) = s.done_ <- true"
    ))
}

/// Each file has one goal. One run of Why3 takes them all, and gives each a number of steps, so that a
/// busy machine does not matter.
fn proved_by_why3(files: &[String]) -> Vec<&String> {
    let folder = tempfile::tempdir().unwrap();
    let names = (0..files.len()).map(|index| format!("goal{index}.mlw")).collect_vec();
    names.iter().zip(files).for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    why3(folder.path(), "config detect");
    let goals = names.iter().map(|name| format!("{name} -T Random -G claim")).join(" ");
    let report = why3(folder.path(), &format!("prove -P z3 -t 20 --stepslimit 100000 {goals}"));
    let results = report
        .split("\nGoal claim")
        .skip(1)
        .map(|goal| goal.contains("Prover result is: Valid"))
        .collect_vec();
    assert_eq!(results.len(), files.len(), "{report}");
    files.iter().zip(results).filter_map(|(file, is_valid)| is_valid.then_some(file)).collect()
}

fn why3(folder: &Path, arguments: &str) -> String {
    let mut command = Command::new("why3");
    let output = command.args(["-C", "why3.conf"]).args(arguments.split(' ')).current_dir(folder).output();
    let output = output.expect("why3 is not installed");
    String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned()
}
