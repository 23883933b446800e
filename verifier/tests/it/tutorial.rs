//! Follows docs/tutorial.md: saves its spec, makes its changes, and runs its commands.

use crate::support::{Folder, read};

const SPEC: &str = "school.mlw";

#[test]
fn the_tutorial_shows_what_happens() {
    let (folder, mut spec, mut commands) = (Folder::with(&[]), String::new(), 0);
    for block in read("docs/tutorial.md").split("```").skip(1).step_by(2) {
        match block.split_once('\n').unwrap() {
            ("whyml", text) => spec = text.to_owned(),
            ("diff", text) => spec = patched(&spec, text),
            ("console", text) => {
                std::fs::write(folder.path().join(SPEC), &spec).unwrap();
                commands += text.split("$ ").skip(1).map(|session| run(&folder, session)).count();
            }
            // The examples' doctests run the Rust, and `scripts/check-new` what is done with a package.
            (language, _) => assert!(["rust", "rust,no_run", "sh"].contains(&language), "{language}"),
        }
    }
    assert!(commands >= 5);
    // The tutorial says that it arrives at the example.
    assert!(read("examples/school/school.mlw").ends_with(&spec), "{spec}");
}

/// Each run of `-` lines becomes the `+` lines after it.
fn patched(spec: &str, diff: &str) -> String {
    let lines: Vec<_> = diff.lines().collect();
    lines.chunk_by(|first, second| !(first.starts_with('+') && second.starts_with('-'))).fold(
        spec.to_owned(),
        |spec, hunk| {
            let [old, new] = ['-', '+'].map(|sign| {
                hunk.iter()
                    .filter_map(|line| Some(format!("{}\n", line.strip_prefix(sign)?)))
                    .collect::<String>()
            });
            assert_eq!(spec.matches(&old).count(), 1, "{old}is not once in\n{spec}");
            spec.replace(&old, &new)
        },
    )
}

/// A command line and its output, in which a line `...` stands for any lines.
fn run(folder: &Folder, session: &str) {
    let (line, shown) = session.split_once('\n').unwrap();
    let (command, copy) =
        line.split_once(" | tee ").map_or((line, None), |(command, file)| (command, Some(file)));
    let arguments = format!("{} --timeout 60", command.strip_prefix("abelian ").unwrap());
    let printed = String::from_utf8(folder.command(&arguments).output().unwrap().stdout).unwrap();
    copy.into_iter().for_each(|file| std::fs::write(folder.path().join(file), &printed).unwrap());
    let mut rest = printed.as_str();
    for (position, piece) in shown.split("...\n").enumerate() {
        let at = rest.find(piece).filter(|at| position > 0 || *at == 0);
        rest = &rest
            [at.unwrap_or_else(|| panic!("`{line}` does not print\n{piece}but\n{printed}")) + piece.len()..];
    }
    assert!(rest.is_empty() || shown.ends_with("...\n"), "`{line}` goes on:\n{rest}");
}
