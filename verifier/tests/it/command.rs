//! The `abelian` command: exit codes, streams, JSON and other solvers.

use std::os::unix::fs::PermissionsExt;
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::support::{Folder, blocks, read};

const BANK: &str = "\
type state [@state] = { mutable funds : int } invariant { [@expl:never overdrawn] funds >= 0 }

let ghost deposit (amount : int) (s : state) requires { amount > 0 } = s.funds <- s.funds + amount

let ghost withdraw (amount : int) (s : state)
  requires { [@origin] 0 < amount <= s.funds }
= s.funds <- s.funds - amount
";

/// One goal is Fermat's theorem for cubes.
const HARD: &str = "\
type t [@state] = { mutable n : int }
let hard (x y z : int) (s : t) requires { x > 0 /\\ y > 0 /\\ z > 0 } = assert { x * x * x + y * y * y <> z * z * z }
let write (v : int) (s : t) = s.n <- v
";

fn bank() -> Folder {
    Folder::with(&[("bank.mlw", BANK), ("bank.tokens", "token withdraw debit\ndebit conflicts debit\n")])
}

fn json(folder: &Folder, arguments: &str, code: i32) -> Value {
    serde_json::from_str(&folder.output(&format!("{arguments} --json"), code)).unwrap()
}

#[test]
fn a_conflict_is_shown_with_its_state_calls_orders_and_clause() {
    let text = bank().output("verify bank.mlw", 1);
    let expected = "\
bank.mlw: 2 operations, 3 pairs

              1 2
  1 deposit   .
  2 withdraw  . U

  . proved   U unstable

What can go wrong:
  - the invariant \"never overdrawn\" (line 1) can break:
      withdraw with withdraw

refuted: withdraw and withdraw are unstable
  after one `withdraw`, the other breaks the invariant

  state    funds = 1
  call A   withdraw 1
  call B   withdraw 1

  apply A  funds = 0
   then B  funds = -1

  apply B  funds = 0
   then A  funds = -1

  this invariant \"never overdrawn\" fails: bank.mlw:1:";
    assert!(text.starts_with(expected), "{text}");
    assert!(text.contains("^^^^^^^^^^\n") && !text.contains('\x1b'), "{text}");
}

#[test]
fn json_lists_every_operation_and_pair() {
    let report = json(&bank(), "verify bank.mlw", 1);
    assert_eq!((&report["format"], &report["verdict"]), (&json!(1), &json!("refuted")));
    assert_eq!(
        (&report["operations"][1]["name"], &report["operations"][1]["safe"]),
        (&json!("withdraw"), &json!("proved"))
    );
    let pair = &report["pairs"][2];
    assert_eq!(
        [&pair["ops"], &pair["commutes"], &pair["stable"]],
        [&json!(["withdraw", "withdraw"]), &json!("proved"), &json!("refuted")]
    );
    let found = &pair["counterexamples"][0];
    assert_eq!(
        [&found["state"]["text"], &found["calls"][1]["text"], &found["clause"]["name"]],
        ["{ funds = 1 }", "withdraw 1", "never overdrawn"]
    );

    let report = json(&bank(), "verify bank.mlw --tokens bank.tokens", 0);
    assert_eq!([&report["verdict"], &report["pairs"][2]["stable"]], ["proved", "excluded"]);
}

#[test]
fn the_same_input_gives_the_same_report() {
    let folder = Folder::with(&[("school.mlw", &read("examples/school/school.mlw"))]);
    assert_eq!(folder.output("verify school.mlw", 1), folder.output("verify school.mlw", 1));
}

#[test]
fn bad_input_exits_2_and_says_so_on_standard_error() {
    let folder = Folder::with(&[
        ("bank.mlw", BANK),
        ("typo.mlw", &BANK.replace("s.funds -", "s.fund -")),
        ("typo.tokens", "token withdrew t"),
        ("empty.mlw", ""),
    ]);
    for (arguments, message) in [
        ("verify typo.mlw", "typo.mlw:7:16"),
        ("verify bank.mlw --tokens typo.tokens", "withdraw"),
        ("verify missing.mlw", "missing.mlw"),
        ("verify empty.mlw", "empty.mlw"),
        ("verify .", "folder"),
        ("verify bank.mlw --timeout 0", "positive number"),
        ("verify bank.mlw --solver ./no-such-solver", "cannot run the solver"),
        ("export bank.mlw", "--smt2"),
    ] {
        let output = folder.command(arguments).output().unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(2) && output.stdout.is_empty() && errors.contains(message),
            "{arguments}: {errors}"
        );
    }
}

#[test]
fn a_hard_goal_is_unknown_by_name_and_the_others_are_answered() {
    let report = json(&Folder::with(&[("hard.mlw", HARD)]), "verify hard.mlw --timeout 3", 1);
    assert_eq!([&report["operations"][0]["safe"], &report["pairs"][2]["commutes"]], ["unknown", "refuted"]);
    assert!(
        report["operations"][0]["reasons"][0].as_str().unwrap().starts_with("hard is safe at its origin: ")
    );
}

#[test]
fn another_solver_gives_the_same_verdicts() {
    let verdicts = |arguments| {
        json(&bank(), arguments, 1)["pairs"]
            .as_array()
            .unwrap()
            .iter()
            .map(|pair| pair["stable"].clone())
            .collect::<Vec<_>>()
    };
    assert_eq!(verdicts("verify bank.mlw --solver z3"), verdicts("verify bank.mlw"));
}

#[test]
fn a_faulty_solver_proves_and_refutes_nothing() {
    let spec = "type t [@state] = { mutable n : int } invariant { n > 0 } by { n = 1 } let up (k : int) (s : t) requires { k > 0 } = s.n <- s.n + k";
    for script in [
        "echo unknown",
        "echo sat",
        "echo sat; echo '((slot.0 5'",
        "echo '(error \"no\")'; echo unsat",
        "exit 1",
        "exec sleep 600",
    ] {
        let folder = Folder::with(&[("up.mlw", spec), ("solver", &format!("#!/bin/sh\n{script}\n"))]);
        std::fs::set_permissions(folder.path().join("solver"), PermissionsExt::from_mode(0o755)).unwrap();
        let report = json(&folder, "verify up.mlw --solver ./solver --timeout 0.3", 3);
        assert_eq!(
            [&report["operations"][0]["safe"], &report["pairs"][0]["stable"]],
            ["unknown"; 2],
            "{script}"
        );
    }
}

#[test]
fn colour_can_be_forced_and_forbidden() {
    let coloured = |variables: &[&str]| {
        let folder = bank();
        let output = folder
            .command("verify bank.mlw")
            .envs(variables.iter().map(|name| (name, "1")))
            .output()
            .unwrap();
        output.stdout.contains(&0x1b)
    };
    assert_eq!([coloured(&["CLICOLOR_FORCE"]), coloured(&["CLICOLOR_FORCE", "NO_COLOR"])], [true, false]);
}

#[test]
fn a_closed_pipe_is_a_quiet_exit() {
    let (folder, (reader, writer)) = (bank(), std::io::pipe().unwrap());
    drop(reader);
    let output = folder.command("verify bank.mlw").stdout(writer).stderr(Stdio::piped()).output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(1), Vec::new()));
}

#[test]
fn completions_name_the_flags() {
    assert!(bank().output("completions bash", 0).contains("--tokens"));
}

#[test]
fn z3_answers_each_exported_goal_by_name() {
    let folder = bank();
    std::fs::write(folder.path().join("bank.smt2"), folder.output("export bank.mlw --smt2", 0)).unwrap();
    let output =
        Command::new("z3").arg(folder.path().join("bank.smt2")).output().expect("z3 is not installed");
    let output = String::from_utf8(output.stdout).unwrap();
    let lines: Vec<_> = output.lines().collect();
    let open: Vec<_> = lines.chunks(2).filter(|goal| goal[1] != "unsat").collect();
    assert_eq!((lines.len(), open), (18, vec![&["withdraw and withdraw are stable", "sat"][..]]));
}

#[test]
fn the_readme_goes_from_a_conflict_to_a_proof() {
    let folder = Folder::with(&[("till.mlw", &blocks("README.md", "whyml")[0])]);
    assert!(folder.output("verify till.mlw", 1).contains("take and take are unstable"));
    std::fs::write(folder.path().join("till.tokens"), folder.output("infer till.mlw", 0)).unwrap();
    assert!(folder.output("verify till.mlw --tokens till.tokens", 0).contains("Proved"));
}
