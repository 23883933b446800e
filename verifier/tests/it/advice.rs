//! Doing what a help line says mends the fault, and leads to no other. `advice.txt` has the cases.

use abelian_spec::{Application, Crdt, Error, TokenFile, Tokens};
use abelian_verifier::{loader, verify};

use crate::support::{application, patient, read};

const USES: &str = "use int.Int use set.Fset use abelian.Origin\n";

const STATE: &str = "type s [@state] = { mutable n : int; mutable a : fset int; mutable b : fset int }\n";

const SHOP: &str = "
    type s [@state] = { mutable n : int }
    let count [@helper] (s : s) = s.n <- s.n + 1
    let buy (item : int) (name : string) (s : s) = count s
    let sell (item : int) (name : string) (s : s) = count s";

/// A message with its help.
struct Complaint(String, Option<String>);

impl From<Error> for Complaint {
    fn from(error: Error) -> Complaint {
        Complaint(error.message().to_owned(), error.help().map(str::to_owned))
    }
}

/// The text with one side of each `«old¦new»`.
fn side(text: &str, is_new: bool) -> String {
    let mut pieces = text.split(['«', '»']).enumerate();
    pieces.by_ref().fold(String::new(), |all, (position, piece)| match piece.split_once('¦') {
        Some((old, new)) if position % 2 == 1 => all + if is_new { new } else { old },
        _ => all + piece,
    })
}

/// The spec with the imports and the state that it takes for granted.
fn completed(command: &str, text: &str) -> String {
    let uses = if text.contains("use ") || text.contains("module ") { "" } else { USES };
    let lacks_state = ["verify", "generate"].contains(&command) && !text.contains("[@state]");
    let state = if lacks_state { format!("use set.Fset {STATE}") } else { String::new() };
    format!("{uses}{state}{text}")
}

/// The first error or warning.
fn run(command: &str, text: &str) -> Result<(), Complaint> {
    if command == "tokens" {
        Tokens::new(&TokenFile::parse("shop.tokens", text)?, &application(SHOP))?;
        return Ok(());
    }
    let program = loader().load_text("spec.mlw", &completed(command, text))?;
    match command {
        "load" => {
            let warning = program.warnings().next();
            warning.map_or(Ok(()), |it| Err(Complaint(it.message().to_owned(), it.help().map(str::to_owned))))
        }
        "verify" => {
            let report = verify(&Application::new(program)?, &Tokens::default(), &patient());
            report.warnings.into_iter().next().map_or(Ok(()), |it| Err(Complaint(it.message, it.help)))
        }
        "prove" => Ok(Crdt::all(&program).map(drop)?),
        "generate" => {
            Ok(abelian_generator::generate(&Application::new(program)?, &Tokens::default(), "").map(drop)?)
        }
        _ => panic!("no command `{command}`"),
    }
}

#[test]
fn every_help_line_mends_its_fault() {
    let (cases, mut failures) = (read("verifier/tests/it/advice.txt"), String::new());
    for case in cases.split("\n== ").skip(1) {
        let (head, text) = case.split_once('\n').unwrap();
        let (command, words) = head.split_once(": ").unwrap();
        match run(command, &side(text, false)) {
            Err(Complaint(_, Some(help))) if help.contains(words) => {}
            Err(Complaint(message, help)) => failures += &format!("== {head}\nbefore: {message} {help:?}\n"),
            Ok(()) => failures += &format!("== {head}\nbefore: nothing is wrong\n"),
        }
        if let Err(Complaint(message, help)) = run(command, &side(text, true)) {
            failures += &format!("== {head}\nafter: {message} {help:?}\n");
        }
    }
    assert!(failures.is_empty(), "{failures}");
}
