//! How long `abelian verify` takes, explanations included, on each example and on the specs in some folders.
//!
//! Each `NAME.mlw` runs without tokens, and with each `NAME.tokens` or `NAME.VARIANT.tokens` beside it.

use std::path::Path;

use abelian_benches::commands::{Outcome, abelian, entries, examples, time};

const RUNS: usize = 3;

fn main() -> Outcome<()> {
    let mut specs = examples()?;
    for folder in std::env::args().skip(1) {
        let files = entries(Path::new(&folder))?.into_iter();
        specs.extend(files.filter(|file| file.extension().is_some_and(|kind| kind == "mlw")));
    }
    println!("| spec or tokens | verdicts, ms | whole report, ms | result |\n|---|---|---|---|");
    for spec in specs {
        let is_its_tokens = |file: &&Path| {
            name_of(file) == name_of(&spec) && file.extension().is_some_and(|kind| kind == "tokens")
        };
        let beside = entries(spec.parent().ok_or("a spec is in no folder")?)?;
        let token_files = beside.iter().map(|file| file.as_path()).filter(is_its_tokens);
        for tokens in [None].into_iter().chain(token_files.map(Some)) {
            let mut command = abelian()?;
            command
                .arg("verify")
                .arg(&spec)
                .args(tokens.iter().flat_map(|file| [Path::new("--tokens"), file]));
            let timed = time(RUNS, &mut command)?;
            let name = tokens.unwrap_or(&spec).file_name().unwrap_or_default().display();
            let result = timed.printed.lines().last().ok_or_else(|| format!("{name} gets no report"))?;
            println!("| {name} | {:.0} | {:.0} | {result} |", timed.first_output, timed.whole);
        }
    }
    Ok(())
}

/// A file's name up to its first dot.
fn name_of(file: &Path) -> Option<&str> {
    file.file_name()?.to_str()?.split('.').next()
}
