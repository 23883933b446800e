//! The library's goals, put to a second solver.

use std::io::Write;
use std::process::Command;

use abelian_spec::{Crdt, Tokens};

use super::{agreement, basics, lattice, library_module, promises, view};
use crate::export::{Exported, export_smt2, rule_of, script_of};
use crate::goal::Goal;

/// The goals by which a lawful lattice is proved, besides those about its mutators alone.
fn goals(crdt: &Crdt) -> Vec<Goal> {
    let mutators = crdt.application().operations();
    let mut goals = [basics::initially_valid(crdt), basics::contracts(crdt).concat()].concat();
    if let Some(merge) = crdt.merge() {
        goals.extend(lattice::premises(crdt, merge));
        goals.extend(lattice::corollaries(crdt, merge));
        goals.extend(agreement::squares(crdt, merge));
    }
    for promise in crdt.promises() {
        match promise.mutator {
            Some(index) => goals.extend(promises::induction(crdt, promise, &mutators[index])),
            None => goals.push(promises::standing(crdt, promise)),
        }
    }
    let mut freshness = rule_of(crdt.application()).freshness;
    if let Some(view) = crdt.view() {
        freshness = view::freshness(crdt, &freshness, view, &rule_of(view.crdt.application()).freshness);
        goals.extend(view::groups(crdt, view).into_iter().flat_map(|(_, goals)| goals));
    }
    goals.into_iter().map(|goal| goal.assuming(&freshness)).collect()
}

fn answers_of_cvc5(script: &str) -> String {
    let mut file = tempfile::Builder::new().suffix(".smt2").tempfile().unwrap();
    file.write_all(script.as_bytes()).unwrap();
    let options = ["--incremental", "--full-saturate-quant", "--rlimit-per=200000"];
    let output = Command::new("cvc5").args(options).arg(file.path()).output().expect("cvc5 is installed");
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
#[ignore = "needs cvc5"]
fn needs_cvc5_which_contradicts_no_law_of_the_library() {
    let (mut confirmed, mut open) = (0, 0);
    for (name, _) in abelian_crdts::specs::ALL.iter().filter(|(name, _)| !name.starts_with("parts.")) {
        let crdt = library_module(name);
        let goals = goals(&crdt).into_iter().map(|goal| Exported::whole(goal, &[])).collect();
        let application = crdt.application();
        for script in [export_smt2(application, &Tokens::default()), script_of(application.program(), goals)]
        {
            let answers = answers_of_cvc5(&script);
            let count = |wanted| answers.lines().filter(|line| *line == wanted).count();
            assert_eq!(count("sat"), 0, "{name}:\n{answers}");
            confirmed += count("unsat");
            open += count("unknown");
        }
    }
    println!("cvc5 confirms {confirmed} goals and leaves {open} open");
    assert!(confirmed > 9 * open);
}
