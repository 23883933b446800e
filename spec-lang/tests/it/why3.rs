//! Agreement with Why3, which is the reference for the language.

use std::path::{Path, PathBuf};
use std::process::Command;

use abelian_spec::{Application, Tokens};

use crate::cases::loader;
use crate::files::folder;
use crate::language::FACTS;

fn why3(arguments: &[&str], folder: &Path) -> String {
    let output =
        Command::new("why3").args(arguments).current_dir(folder).output().expect("why3 is not installed");
    String::from_utf8_lossy(&output.stdout).into_owned() + &String::from_utf8_lossy(&output.stderr)
}

/// What Why3 says of each goal of a text, with Z3.
fn prove(folder_name: &str, text: &str) -> String {
    let folder = folder(folder_name, &[("goals.mlw", text.as_bytes())]);
    why3(&["-C", "why3.conf", "config", "detect"], &folder);
    why3(&["-C", "why3.conf", "prove", "-P", "z3", "-t", "10", "goals.mlw"], &folder)
}

fn spec_files(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { spec_files(&path) } else { vec![path] }).collect()
}

#[test]
#[ignore = "needs why3 and z3"]
fn needs_why3_to_prove_the_facts() {
    let report = prove("why3-facts", FACTS);
    assert_eq!(
        report.matches("Prover result is: Valid").count(),
        FACTS.matches("\n  goal ").count(),
        "{report}"
    );
}

#[test]
#[ignore = "needs why3 and z3"]
fn needs_why3_to_hold_a_guard_at_the_origin_to_the_equality() {
    for (field, is_respected) in [("n", true), ("cache", false)] {
        let text = format!(
            "type state [@state] = {{ mutable n : int; mutable cache : int }}
             predicate alike [@state_eq] (a b : state) = a.n = b.n
             let bump (s : state) requires {{ [@origin] s.{field} > 0 }} = s.n <- s.n + 1"
        );
        let application = Application::new(loader().load_text("cache.mlw", &text).unwrap()).unwrap();
        let report = prove("why3-guard", &application.export_why3(&Tokens::default()).unwrap());
        let goals = report.matches("Prover result is:").count();
        assert!(goals > 0, "{report}");
        assert_eq!(report.matches("Prover result is: Valid").count() == goals, is_respected, "{report}");
    }
}

#[test]
#[ignore = "needs why3"]
fn needs_why3_whose_library_is_read_or_refused_by_construct() {
    let library = PathBuf::from(why3(&["--print-datadir"], Path::new(".")).trim()).join("stdlib");
    let files = spec_files(&library);
    assert!(files.len() > 40);
    let errors = files.iter().filter_map(|file| loader().load_file(file).err());
    let unnamed: Vec<_> = errors.filter(|error| !error.message().contains("is not supported")).collect();
    assert!(unnamed.is_empty(), "{unnamed:?}");
}
