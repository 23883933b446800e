//! What the tests share.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use abelian_spec::{Application, TokenFile, Tokens};
use abelian_verifier::{Options, Report, Status, loader, verify};

/// Verdicts alone, with so long that a busy machine changes none.
pub fn patient() -> Options {
    Options::default().with_timeout(Duration::from_secs(60)).with_explanations(false)
}

pub fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

/// The name and the text of each example, and of the specs that cover more of the language.
pub fn sample_specs() -> Vec<(String, String)> {
    let entries =
        |folder: PathBuf| folder.read_dir().into_iter().flatten().map(|entry| entry.unwrap().path());
    let examples = entries(repository().join("examples")).filter_map(|folder| {
        Some(folder.join(folder.file_name()?).with_extension("mlw")).filter(|spec| spec.is_file())
    });
    let specs = examples.chain(entries(repository().join("verifier/tests/specs")));
    let mut specs: Vec<_> =
        specs.map(|path| (path.display().to_string(), std::fs::read_to_string(path).unwrap())).collect();
    specs.sort();
    specs
}

#[track_caller]
pub fn application(spec: &str) -> Application {
    match loader().load_text("spec.mlw", spec).and_then(Application::new) {
        Ok(application) => application,
        Err(error) => panic!("{}", error.render(false)),
    }
}

#[track_caller]
pub fn report_with(spec: &str, tokens: &str, options: &Options) -> Report {
    let application = application(spec);
    let tokens = Tokens::new(&TokenFile::parse("spec.tokens", tokens).unwrap(), &application).unwrap();
    verify(&application, &tokens, options)
}

#[track_caller]
pub fn report(spec: &str) -> Report {
    report_with(spec, "", &patient())
}

/// A line for each check that is neither proved nor excluded, such as `unstable enroll drop`.
pub fn table(report: &Report) -> Vec<String> {
    let spec = report.checks.iter().map(|check| (check.status, format!("not {}", check.name)));
    let safe =
        report.operations.iter().map(|operation| (operation.safe, format!("unsafe {}", operation.name)));
    let pairs = report.pairs.iter().flat_map(|pair| {
        [(pair.commutes, "diverges"), (pair.stable, "unstable")]
            .map(|(status, fault)| (status, format!("{fault} {}", pair.ops.join(" "))))
    });
    let open = spec.chain(safe).chain(pairs).filter(|(status, _)| !status.holds());
    open.map(|(status, line)| if status == Status::Unknown { format!("maybe {line}") } else { line })
        .collect()
}

#[track_caller]
pub fn check_with_tokens(spec: &str, tokens: &str, expected: &[&str]) {
    let report = report_with(spec, tokens, &patient());
    assert_eq!(table(&report), expected, "\n{}", report.to_text(Default::default()));
}

#[track_caller]
pub fn check(spec: &str, expected: &[&str]) {
    check_with_tokens(spec, "", expected);
}

/// Each closed formula is proved if it is true, and refuted if it is false.
#[track_caller]
pub fn check_goals(header: &str, goals: impl IntoIterator<Item = (impl std::fmt::Display, bool)>) {
    for (goal, truth) in goals {
        let spec = format!(
            "{header} goal g : {goal}
            type state [@state] = {{ mutable is_on : bool }} let start (s : state) = s.is_on <- true"
        );
        assert_eq!(table(&report(&spec)), if truth { &[][..] } else { &["not lemma g"] }, "{goal}");
    }
}

/// A temporary folder in which to run the command.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn with(files: &[(&str, &str)]) -> Folder {
        let folder = tempfile::tempdir().unwrap();
        files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
        Folder(folder)
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_abelian"));
        command
            .current_dir(self.path())
            .args(arguments.split(' '))
            .env_remove("NO_COLOR")
            .env_remove("CLICOLOR_FORCE");
        command
    }

    /// What the command prints, given that it exits with `code` and reports no error.
    #[track_caller]
    pub fn output(&self, arguments: &str, code: i32) -> String {
        let output = self.command(arguments).output().unwrap();
        let [printed, errors] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!((output.status.code(), errors.as_str()), (Some(code), ""), "{printed}");
        printed
    }
}

/// A report with its explanations.
#[track_caller]
pub fn explained(spec: &str, tokens: &str) -> Report {
    report_with(spec, tokens, &patient().with_explanations(true))
}

/// The text of a file of the repository.
#[track_caller]
pub fn read(path: &str) -> String {
    std::fs::read_to_string(repository().join(path)).unwrap_or_else(|error| panic!("{path}: {error}"))
}

/// The code blocks of one kind in a page of the manual.
pub fn blocks(page: &str, kind: &str) -> Vec<String> {
    let text = read(page);
    let fenced = text.split("```").skip(1).step_by(2);
    fenced.filter_map(|block| Some(block.strip_prefix(kind)?.strip_prefix('\n')?.to_owned())).collect()
}
