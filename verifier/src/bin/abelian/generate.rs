//! `abelian generate` and `abelian new`. Both verify first, and write nothing unless all is proved.

use std::io::{ErrorKind, Write};
use std::path::Path;

use abelian_generator::{Dependency, Module, Package, STARTER_SPEC, STARTER_TOKENS, THIS_FILE, generate};
use abelian_spec::{Application, TokenFile, Tokens};
use abelian_verifier::{Verdict, loader, verify};

use crate::arguments::{Generate, New, Solving};
use crate::{Error, load, load_with_tokens, show_warnings, solve, terminal};

pub fn run_generate(Generate { input, output, force, solving }: Generate) -> Result<Verdict, Error> {
    let (application, tokens) = load_with_tokens(&input)?;
    let verdict = prove_first(&application, &tokens, &solving)?;
    if verdict != Verdict::Proved {
        return Ok(verdict);
    }
    // The command that a module names always has `--output`, since only that checks the stored data.
    let tokens_option = input.tokens.as_ref().map(|path| format!(" --tokens {}", quoted(path)));
    let command = format!(
        "abelian generate {}{} --output {}",
        quoted(&input.spec),
        tokens_option.unwrap_or_default(),
        output.as_deref().map_or(THIS_FILE.to_owned(), quoted)
    );
    let folder =
        output.as_deref().and_then(Path::parent).filter(|folder| folder.is_dir()).unwrap_or(Path::new("."));
    let module = generate(&application, &tokens, &command)?.formatted(folder);
    if let Some(path) = &output {
        if !force {
            check_replaceable(path, &module)?;
        }
        replace(path, folder, module.code()).map_err(|error| Error::Page(path.clone(), error))?;
    }
    show_notes(module.notes());
    if output.is_none() {
        terminal::print(module.code())?;
    }
    Ok(verdict)
}

pub fn run_new(New { folder, spec, tokens, path, git, solving }: New) -> Result<Verdict, Error> {
    let dependency = path.map(Dependency::Path).or(git.map(Dependency::Git)).unwrap_or(Dependency::Registry);
    let package = Package::new(&folder, dependency)?;
    let application = match &spec {
        Some(spec) => load(spec)?,
        None => Application::new(loader().load_text("shop.mlw", STARTER_SPEC)?)?,
    };
    let file = match (tokens, spec) {
        (Some(path), _) => TokenFile::read(path)?,
        (None, Some(_)) => TokenFile::new(),
        (None, None) => TokenFile::parse("shop.tokens", STARTER_TOKENS)?,
    };
    let tokens = Tokens::new(&file, &application)?;
    let verdict = prove_first(&application, &tokens, &solving)?;
    if verdict != Verdict::Proved {
        return Ok(verdict);
    }
    let module = generate(&application, &tokens, &package.command(&application))?;
    show_notes(&package.write(&application, &tokens, module)?);
    terminal::print(&format!(
        "Made the package in {}. Try `cargo run` and `cargo test` there.\n",
        folder.display()
    ))?;
    Ok(verdict)
}

/// Shows the report only if something is not proved, and never on the output that a module would go to.
fn prove_first(application: &Application, tokens: &Tokens, solving: &Solving) -> Result<Verdict, Error> {
    // Explanations take time, and only `--deny-warnings` needs them: it denies a conflict that is not needed.
    let explains = solving.deny_warnings;
    let report =
        solve(solving, |options, _| verify(application, tokens, &options.with_explanations(explains)))?;
    if report.verdict != Verdict::Proved {
        terminal::complain(
            &report.to_text(terminal::text_style().with_colour(terminal::errors_have_colour())),
        );
        terminal::complain(
            "Nothing is generated until all is proved. `abelian verify` suggests fixes, and `abelian infer` finds tokens.",
        );
    }
    show_warnings(&report.warnings, solving)?;
    if solving.deny_warnings && !report.unneeded_conflicts.is_empty() {
        return Err(Error::Warnings);
    }
    Ok(report.verdict)
}

fn check_replaceable(path: &Path, module: &Module) -> Result<(), Error> {
    let earlier = match std::fs::read(path) {
        Ok(bytes) => String::from_utf8_lossy(&bytes).into_owned(),
        Err(error) if error.kind() == ErrorKind::NotFound => String::new(),
        Err(error) => return Err(Error::Page(path.to_owned(), error)),
    };
    let reason = match module.unreadable_data(&earlier) {
        None if !earlier.trim().is_empty() => {
            "it is not a generated module; `--force` writes over it".to_owned()
        }
        Some(lost) if !lost.is_empty() => format!(
            "the new module would not read the data that it stored\n  {}\n\
             Add fields and operations in the place of changing them, or give up that data with `--force`.",
            lost.join("\n  ")
        ),
        _ => return Ok(()),
    };
    Err(Error::Kept(path.to_owned(), reason))
}

/// Writes all of a file or none, since the earlier one says how data was stored.
fn replace(path: &Path, folder: &Path, text: &str) -> std::io::Result<()> {
    let Ok(earlier) = std::fs::metadata(path) else { return std::fs::write(path, text) };
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    file.write_all(text.as_bytes())?;
    file.as_file().set_permissions(earlier.permissions())?;
    file.persist(path).map(drop).map_err(|error| error.error)
}

fn show_notes(notes: &[String]) {
    notes.iter().for_each(|note| terminal::complain(&format!("note: {note}")));
}

/// A path as a shell reads it.
fn quoted(path: &Path) -> String {
    let text = path.display().to_string();
    let is_plain = text.chars().all(|letter| letter.is_alphanumeric() || "/._-".contains(letter));
    if is_plain { text } else { format!("'{}'", text.replace('\'', "'\\''")) }
}
