//! Agreement with Why3, which is the reference for the language.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::cases::loader;
use crate::files::folder;
use crate::language::FACTS;

fn why3(arguments: &[&str], folder: &Path) -> String {
    let output =
        Command::new("why3").args(arguments).current_dir(folder).output().expect("why3 is not installed");
    String::from_utf8_lossy(&output.stdout).into_owned() + &String::from_utf8_lossy(&output.stderr)
}

fn spec_files(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { spec_files(&path) } else { vec![path] }).collect()
}

#[test]
#[ignore = "needs why3 and z3"]
fn needs_why3_to_prove_the_facts() {
    let folder = folder("why3-facts", &[("facts.mlw", FACTS.as_bytes())]);
    why3(&["-C", "why3.conf", "config", "detect"], &folder);
    let report = why3(&["-C", "why3.conf", "prove", "-P", "z3", "-t", "10", "facts.mlw"], &folder);
    assert_eq!(
        report.matches("Prover result is: Valid").count(),
        FACTS.matches("\n  goal ").count(),
        "{report}"
    );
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
