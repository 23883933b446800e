//! The `abelian` command.

mod arguments;
mod generate;
mod terminal;
mod upgrade;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use abelian_spec::{Application, Crdt, Program, TokenFile, Tokens};
use abelian_verifier::{
    Options, Solver, SolverError, Verdict, WarningKind, WarningReport, export_smt2, export_why3, infer,
    loader, prove, prove_library, verify_in_stages,
};
use clap::{CommandFactory, Parser};

use arguments::{Arguments, Command, Input, Solving, Verify};
use terminal::Progress;

#[derive(Debug, thiserror::Error)]
enum Error {
    #[error(transparent)]
    Spec(#[from] abelian_spec::Error),
    #[error(transparent)]
    Solver(#[from] SolverError),
    #[error("cannot write the output: {0}")]
    Output(#[from] std::io::Error),
    #[error("cannot write {}: {}", .0.display(), .1)]
    Page(PathBuf, std::io::Error),
    #[error("there are warnings, and `--deny-warnings` was given")]
    Warnings,
    #[error(transparent)]
    Package(#[from] abelian_generator::PackageError),
    #[error("{} is left as it is: {}", .0.display(), .1)]
    Kept(PathBuf, String),
}

fn main() -> ExitCode {
    ExitCode::from(match run(Arguments::parse().command) {
        Ok(Verdict::Proved) => 0,
        Ok(Verdict::Refuted) => 1,
        Ok(Verdict::Unknown) => 3,
        Err(error) => {
            terminal::complain(&match error {
                Error::Spec(error) => error.render(terminal::errors_have_colour()),
                other => format!("error: {other}"),
            });
            2
        }
    })
}

fn run(command: Command) -> Result<Verdict, Error> {
    let (output, verdict) = match command {
        Command::Verify(arguments) => return run_verify(arguments),
        Command::Infer { spec, solving } => return run_infer(&spec, &solving),
        Command::Prove { specs, json, solving } => return run_prove(&specs, json, &solving),
        Command::Generate(arguments) => return generate::run_generate(arguments),
        Command::Upgrade(arguments) => return upgrade::run_upgrade(arguments),
        Command::New(arguments) => return generate::run_new(arguments),
        Command::Sp { spec, operation } => {
            (load(&spec)?.strongest_postconditions(operation.as_deref())?, Verdict::Proved)
        }
        Command::Export { input, format } => {
            let (application, tokens) = load_with_tokens(&input)?;
            let file = if format.why3 {
                export_why3(&application, &tokens)?
            } else {
                export_smt2(&application, &tokens)
            };
            (file, Verdict::Proved)
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "abelian", &mut script);
            (String::from_utf8_lossy(&script).into_owned(), Verdict::Proved)
        }
    };
    terminal::print(&output)?;
    Ok(verdict)
}

fn run_verify(Verify { input, json, html, brief, solving }: Verify) -> Result<Verdict, Error> {
    let start =
        if solving.solver.is_none() { Options::default().with_solvers_started() } else { Options::default() };
    let (application, tokens) = load_with_tokens(&input)?;
    let (style, mut overview_is_out) = (terminal::text_style(), Ok(false));
    let report = solve_from(start, &solving, |options, progress| {
        verify_in_stages(&application, &tokens, &options.with_explanations(!brief), |verdicts| {
            // A page that cannot be written is an error, which leaves the output empty.
            if !json && html.is_none() {
                overview_is_out =
                    progress.suspend(|| terminal::print(&verdicts.overview(style))).map(|()| true);
            }
        })
    })?;
    if let Some(path) = html {
        std::fs::write(&path, report.to_html()).map_err(|error| Error::Page(path, error))?;
    }
    terminal::print(&match overview_is_out? {
        _ if json => to_json(&report)?,
        true => report.details(style),
        false => report.to_text(style),
    })?;
    show_warnings(&report.warnings, &solving)?;
    if solving.deny_warnings && !report.unneeded_conflicts.is_empty() {
        return Err(Error::Warnings);
    }
    Ok(report.verdict)
}

fn run_infer(spec: &Path, solving: &Solving) -> Result<Verdict, Error> {
    let application = load(spec)?;
    let inference = solve(solving, |options, _| infer(&application, &options))?;
    if inference.verdict != Verdict::Proved {
        let style = terminal::text_style().with_colour(terminal::errors_have_colour());
        terminal::complain(inference.obstacles(style).trim_start());
    }
    terminal::print(&inference.text)?;
    show_warnings(&inference.warnings, solving)?;
    Ok(inference.verdict)
}

fn run_prove(specs: &[PathBuf], json: bool, solving: &Solving) -> Result<Verdict, Error> {
    let mut crdts = Vec::new();
    for spec in specs {
        let program = loader().load_file(spec)?;
        warn(&program);
        crdts.extend(Crdt::all(&program)?);
    }
    let report =
        solve(
            solving,
            |options, _| {
                if specs.is_empty() { prove_library(&options) } else { prove(&crdts, &options) }
            },
        )?;
    terminal::print(&if json { to_json(&report)? } else { report.to_text(terminal::text_style()) })?;
    show_warnings(&report.warnings, solving)?;
    Ok(report.verdict)
}

/// Prints the warnings that loading has not, and fails if there is any and they are denied.
fn show_warnings(warnings: &[WarningReport], solving: &Solving) -> Result<(), Error> {
    for warning in warnings.iter().filter(|warning| warning.kind != WarningKind::Declaration) {
        terminal::complain(&warning.render(terminal::errors_have_colour()));
    }
    if solving.deny_warnings && !warnings.is_empty() { Err(Error::Warnings) } else { Ok(()) }
}

fn warn(program: &Program) {
    for warning in program.warnings() {
        terminal::complain(&warning.render(terminal::errors_have_colour()));
    }
}

fn load(spec: &Path) -> Result<Application, abelian_spec::Error> {
    let program = loader().load_file(spec)?;
    let application = Application::new(program.clone());
    // An application has warnings of its own. Without one, a misspelt mark may say why.
    warn(application.as_ref().map_or(&program, Application::program));
    application
}

fn load_with_tokens(input: &Input) -> Result<(Application, Tokens), abelian_spec::Error> {
    let application = load(&input.spec)?;
    let tokens = input.tokens.as_ref().map(|path| Tokens::new(&TokenFile::read(path)?, &application));
    let tokens = tokens.transpose()?.unwrap_or_default();
    Ok((application, tokens))
}

/// Does some solving, with progress shown while it lasts.
fn solve<T>(solving: &Solving, work: impl FnOnce(Options, &Progress) -> T) -> Result<T, SolverError> {
    solve_from(Options::default(), solving, work)
}

fn solve_from<T>(
    start: Options,
    solving: &Solving,
    work: impl FnOnce(Options, &Progress) -> T,
) -> Result<T, SolverError> {
    let solver = solving.solver.as_deref().map(Solver::program).transpose()?.unwrap_or_default();
    let progress = Progress::new();
    let options = start.with_solver(solver).with_progress(progress.reporter());
    Ok(work(solving.timeout.into_iter().fold(options, Options::with_timeout), &progress))
}

fn to_json(report: &impl serde::Serialize) -> std::io::Result<String> {
    Ok(serde_json::to_string_pretty(report)? + "\n")
}
