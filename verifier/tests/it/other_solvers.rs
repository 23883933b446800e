//! Second opinions on the examples, from cvc5 and from a current Z3.

use std::collections::HashMap;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;

use crate::support::{Folder, repository};

/// The arguments for each example, without its tokens and with them.
fn inputs() -> Vec<Vec<PathBuf>> {
    let folders = std::fs::read_dir(repository().join("examples")).unwrap().map(|entry| entry.unwrap());
    let specs = folders.map(|folder| folder.path().join(folder.file_name()).with_extension("mlw"));
    let both = |spec: PathBuf| {
        [vec![spec.clone()], vec![spec.clone(), "--tokens".into(), spec.with_extension("tokens")]]
    };
    specs.filter(|spec| spec.exists()).flat_map(both).collect()
}

/// The status of each check on operations, by the words that start its goals' names.
fn statuses(mut command: Command, input: &[PathBuf]) -> HashMap<String, String> {
    let report: Value = serde_json::from_slice(&command.args(input).output().unwrap().stdout).unwrap();
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let mut all = HashMap::from([("verdict".to_owned(), text(&report["verdict"]))]);
    for operation in report["operations"].as_array().unwrap() {
        all.insert(format!("{} is safe", text(&operation["name"])), text(&operation["safe"]));
    }
    for pair in report["pairs"].as_array().unwrap() {
        let both = format!("{} and {}", text(&pair["ops"][0]), text(&pair["ops"][1]));
        all.insert(format!("{both} commute"), text(&pair["commutes"]));
        all.insert(format!("{both} are stable"), text(&pair["stable"]));
    }
    all
}

const VERIFY: &str = "verify --json --brief --timeout 60";

#[test]
#[ignore = "needs cvc5"]
fn needs_cvc5_which_contradicts_no_verdict_on_the_examples() {
    let folder = Folder::with(&[]);
    let (mut confirmed, mut proved) = (0, 0);
    for input in inputs() {
        let ours = statuses(folder.command(VERIFY), &input);
        let script = folder.path().join("goals.smt2");
        std::fs::write(&script, folder.command("export --smt2").args(&input).output().unwrap().stdout)
            .unwrap();
        let cvc5 = Command::new("cvc5").args(["--incremental", "--rlimit-per=20000"]).arg(script).output();
        let output = cvc5.expect("cvc5 is not installed");
        let printed = String::from_utf8(output.stdout).unwrap();
        assert!(output.status.success(), "{input:?}: {printed}");
        for goal in printed.lines().collect::<Vec<_>>().chunks(2) {
            let (name, answer) = (goal[0].trim_matches('"'), goal[1]);
            // The examples' other goals are about the spec itself, and are all proved.
            let status = ours
                .iter()
                .find(|(check, _)| name.starts_with(*check))
                .map_or("proved", |(_, status)| status);
            assert!(
                !matches!((status, answer), ("proved", "sat") | ("refuted", "unsat")),
                "{input:?}: {name} is {answer}"
            );
            proved += usize::from(status == "proved");
            confirmed += usize::from(answer == "unsat");
        }
    }
    println!("cvc5 confirms {confirmed} of {proved} proved goals");
    assert!(confirmed * 10 >= proved * 8 && proved > 100);
}

#[test]
#[ignore = "needs ABELIAN_CURRENT_Z3, the path of a recent libz3.so"]
fn needs_a_current_z3_which_gives_the_same_verdicts() {
    let library =
        PathBuf::from(std::env::var_os("ABELIAN_CURRENT_Z3").expect("ABELIAN_CURRENT_Z3 is not set"));
    let folder = Folder::with(&[]);
    let preloaded = |arguments| {
        let mut command = folder.command(arguments);
        command.env("LD_PRELOAD", &library);
        command
    };
    assert_ne!(preloaded("--version").output().unwrap().stdout, folder.output("--version", 0).into_bytes());
    for input in inputs() {
        assert_eq!(
            statuses(preloaded(VERIFY), &input),
            statuses(folder.command(VERIFY), &input),
            "{input:?}"
        );
    }
}
