//! Generates a module for each example, each spec in `specs/`, and a batch of random specs. The tests
//! compile them all as one crate.
//!
//! `ABELIAN_TRIALS=100..200` takes the random specs of those seeds in the place of all that, and
//! `ABELIAN_TRIALS=FOLDER` the specs in a folder.

use std::fmt::Write;
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use abelian_spec::{Application, Error, Loader, TokenFile, Tokens};

const SEEDS: Range<u64> = 0..12;
/// What random specs are drawn with on purpose, and no program could run.
const UNRUNNABLE: [&str; 2] = ["has no body to run", "the empty state breaks its invariant"];

fn main() {
    let out = PathBuf::from(std::env::var_os("OUT_DIR").expect("Cargo sets it"));
    println!("cargo::rerun-if-env-changed=ABELIAN_TRIALS");
    println!("cargo::rustc-check-cfg=cfg(usual_trials)");
    let wanted = std::env::var("ABELIAN_TRIALS").unwrap_or_default();
    let seeds = wanted.split_once("..").and_then(|(first, end)| Some(first.parse().ok()?..end.parse().ok()?));
    let (mut specs, seeds) = match seeds {
        Some(seeds) => (Vec::new(), seeds),
        None if !wanted.is_empty() => (specs_in(Path::new(&wanted)), 0..0),
        None => {
            println!("cargo::rustc-cfg=usual_trials");
            let examples =
                entries(Path::new("../../../examples")).into_iter().filter(|folder| is_example(folder));
            (examples.chain([PathBuf::from("specs")]).flat_map(|folder| specs_in(&folder)).collect(), SEEDS)
        }
    };
    let written = specs.len();
    for seed in seeds {
        let (spec, path) = (abelian_random_specs::Spec::new(seed), out.join(format!("random_{seed}.mlw")));
        fs::write(&path, spec.text()).expect("the folder is Cargo's");
        fs::write(path.with_extension("tokens"), spec.tokens.to_string()).expect("the folder is Cargo's");
        specs.extend((!spec.starts_apart).then_some(path));
    }
    let mut list = String::new();
    for (position, spec) in specs.iter().enumerate() {
        let name = spec.file_stem().unwrap_or_default().to_string_lossy();
        let (module, tokens) = (out.join(format!("{name}.rs")), spec.with_extension("tokens"));
        match generate(spec, &tokens, &out) {
            Ok(code) => fs::write(&module, code).expect("the folder is Cargo's"),
            Err(error) if position >= written && UNRUNNABLE.iter().any(|it| error.message().contains(it)) => {
                continue;
            }
            Err(error) if !wanted.is_empty() => {
                println!("cargo::warning={name}: {}", error.to_string().replace('\n', " "));
                continue;
            }
            Err(error) => panic!("{}", error.render(false)),
        }
        // A spec that is written with tokens is verified with them; the others may break their own rules.
        let is_verified = position < written && tokens.exists();
        writeln!(list, "#[path = {module:?}]\npub mod {name};").expect("it is a string");
        if !fs::read_to_string(spec).is_ok_and(|text| text.contains("[@rust:crate")) {
            writeln!(
                list,
                "#[test]\nfn {name}() {{ crate::compare::<{name}::State>({spec:?}, {is_verified}); }}"
            )
            .expect("it is a string");
        }
    }
    fs::write(out.join("modules.rs"), list).expect("the folder is Cargo's");
    generate_twins(&out);
}

/// The modules that the benchmark times, whichever specs are tested.
fn generate_twins(out: &Path) {
    let mut list = String::new();
    for name in ["auction", "bank", "school"] {
        let (spec, module) = (
            PathBuf::from(format!("../../../examples/{name}/{name}.mlw")),
            out.join(format!("twin_{name}.rs")),
        );
        let code =
            generate(&spec, &spec.with_extension("tokens"), out).unwrap_or_else(|error| panic!("{error}"));
        fs::write(&module, code).expect("the folder is Cargo's");
        writeln!(list, "#[path = {module:?}]\npub mod {name};").expect("it is a string");
    }
    fs::write(out.join("twins.rs"), list).expect("the folder is Cargo's");
}

fn generate(spec: &Path, tokens: &Path, out: &Path) -> Result<String, Error> {
    let application =
        Application::new(Loader::new().with_library(abelian_crdts::specs::ALL).load_file(spec)?)?;
    let tokens = if tokens.exists() {
        Tokens::new(&TokenFile::read(tokens)?, &application)?
    } else {
        Tokens::default()
    };
    Ok(abelian_generator::generate(&application, &tokens, "cargo build")?.formatted(out).code().to_owned())
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).expect("the folder is in the checkout").flatten();
    let mut paths: Vec<_> = entries.filter_map(|entry| entry.path().canonicalize().ok()).collect();
    paths.sort();
    paths
}

/// An example's folder has a spec of the same name.
fn is_example(folder: &Path) -> bool {
    folder.join(folder.file_name().unwrap_or_default()).with_extension("mlw").exists()
}

fn specs_in(folder: &Path) -> Vec<PathBuf> {
    println!("cargo::rerun-if-changed={}", folder.display());
    entries(folder)
        .into_iter()
        .filter(|path| path.extension().is_some_and(|extension| extension == "mlw"))
        .collect()
}
