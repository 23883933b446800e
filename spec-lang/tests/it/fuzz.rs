//! Short seeded twins of the targets in `fuzz/`: no text makes either parser, or what follows it, panic.

use abelian_spec::{Application, Error, TokenFile, Tokens};
use fastrand::Rng;

use crate::{cases, language, loops, random, sp, tokens};

fn words(text: &str) -> Vec<&str> {
    text.split_inclusive([' ', '\n', '(', ')', '.', ',']).collect()
}

/// Whether a word is one letter or digit, and what ends it.
fn form(word: &str) -> (bool, Option<char>) {
    (word.len() == 2 && word.starts_with(char::is_alphanumeric), word.chars().last())
}

/// A sample with a few of its words dropped, moved, or replaced by those of any sample.
fn mutant(rng: &mut Rng, samples: &[&str]) -> String {
    let mut text = words(samples[rng.usize(..samples.len())]);
    for _ in 0..[1, 1, 2, 3][rng.usize(..4)] {
        let donor = words(samples[rng.usize(..samples.len())]);
        let (at, other) = (rng.usize(..text.len()), rng.usize(..text.len()));
        match rng.u8(..8) {
            0 => text[at] = "",
            1 => text.swap(at, other),
            2 => text[at] = text[other],
            3 => text.insert(at, donor[rng.usize(..donor.len())]),
            4 => text[at] = ["é", "\r", "(*", "\"", "\\", "[@", "∀", "'", "\0"][rng.usize(..9)],
            // A word of the same form often leaves a text that reaches the later passes.
            _ => {
                let alike = |word: &&&str| **word != text[at] && form(word) == form(text[at]);
                text[at] = rng.choice(text.iter().filter(alike).collect::<Vec<_>>()).map_or("", |word| word);
            }
        }
    }
    text.concat()
}

fn samples(files: &[&'static str]) -> Vec<&'static str> {
    files.iter().flat_map(|file| cases::parse(file)).map(|case| case.text).collect()
}

/// Loads a text and, if it is an application, prints its postconditions and its export.
fn loads(text: &str) -> Result<(), Error> {
    let Ok(application) = Application::new(cases::loader().load_text("fuzz.mlw", text)?) else {
        return Ok(());
    };
    application.strongest_postconditions(None)?;
    application.export_why3(&Tokens::default()).map(drop)
}

fn fuzz_specs(header: &str, files: &[&'static str], rounds: u64) {
    let (samples, mut accepted) = (samples(files), 0);
    for seed in 0..rounds {
        let text = header.to_owned() + &mutant(&mut Rng::with_seed(seed), &samples);
        match std::panic::catch_unwind(|| loads(&text)).unwrap_or_else(|_| panic!("seed {seed}:\n{text}")) {
            Ok(()) => accepted += 1,
            Err(error) => assert!(error.render(false).starts_with("error: "), "seed {seed}:\n{text}"),
        }
    }
    assert!(accepted > rounds / 100, "too few mutants reach the later passes");
}

fn fuzz_all(scale: u64) {
    fuzz_specs("", &[language::PROGRAMS, language::ERRORS], 1500 * scale);
    fuzz_specs(random::HEADER, &[loops::CASES], 200 * scale);
    fuzz_specs(sp::HEADER, &[sp::CASES], 200 * scale);
}

#[test]
fn mutated_specs_load_or_are_refused() {
    fuzz_all(1);
}

#[test]
#[ignore = "takes minutes"]
fn long_mutated_specs_load_or_are_refused() {
    fuzz_all(30);
}

#[test]
fn mutated_token_files_are_refused_or_print_as_they_read() {
    let (samples, school) = (samples(&[tokens::CASES]), tokens::school());
    for seed in 0..5000 {
        let text = mutant(&mut Rng::with_seed(seed), &samples);
        let resolved = TokenFile::parse("fuzz", &text).and_then(|file| {
            assert_eq!(TokenFile::parse("printed", &file.to_string()).unwrap().canonical(), file.canonical());
            Tokens::new(&file, &school)
        });
        assert!(
            resolved.err().is_none_or(|error| error.render(false).contains("fuzz:")),
            "seed {seed}:\n{text}"
        );
    }
}
