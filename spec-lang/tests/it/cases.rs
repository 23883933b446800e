//! Files of cases. A case is `== name`, a text, and then `-- gives outcome` or ``-- at `source` words``.

use abelian_spec::{Checks, Error, Interpreter, Loader, NoChoices, Value};

const REMOVE_WINS_SET: &str = "
    use set.Fset
    type remove_wins_set 'a = { mutable remove_wins_add : fset 'a; mutable remove_wins_removes : fset 'a }
    let empty_set () = { remove_wins_add = empty; remove_wins_removes = empty }
    predicate in_set (x : 'a) (s : remove_wins_set 'a) = mem x (diff s.remove_wins_add s.remove_wins_removes)
    let add_element x s = s.remove_wins_add <- add x s.remove_wins_add
    let remove_element x s = s.remove_wins_removes <- add x s.remove_wins_removes";

pub fn loader() -> Loader {
    Loader::new().with_library(&[("RemoveWinsSet", REMOVE_WINS_SET)])
}

/// What the last function of a spec gives for `()`, with every check passed.
pub fn run(text: &str) -> Result<String, Error> {
    let program = loader().load_text("case.mlw", text)?;
    let main = abelian_spec::core::FunctionId(program.functions.len() as u32 - 1);
    let run = Interpreter::new(&program).run(main, &[], &[Value::unit()], Checks::On, &mut NoChoices);
    Ok(match run {
        Ok(run) if run.violations.is_empty() => run.value.text(&program, program[main].result_type()),
        other => format!("{other:?}"),
    })
}

pub struct Case<'a> {
    pub name: &'a str,
    pub text: &'a str,
    pub expected: &'a str,
}

pub fn parse(file: &str) -> Vec<Case<'_>> {
    let cases: Vec<_> = (file.split("\n== ").skip(1))
        .map(|case| {
            let (name, rest) = case.split_once('\n').unwrap();
            let (text, expected) = rest.split_once("\n-- ").unwrap();
            Case { name, text, expected: expected.trim_end() }
        })
        .collect();
    assert!(!cases.is_empty());
    cases
}

fn points_at(error: &Error, text: &str, source: &str) -> bool {
    error.location().is_some_and(|at| {
        let line = text.lines().nth(at.line - 1).unwrap_or("");
        line.chars().skip(at.column - 1).collect::<String>().starts_with(source)
    })
}

fn agrees(case: &Case, header_lines: usize, outcome: &Result<String, Error>) -> bool {
    match outcome {
        Ok(outcome) => case.expected.strip_prefix("gives").map(str::trim) == Some(outcome.trim()),
        Err(error) => case.expected.strip_prefix("at `").and_then(|rest| rest.split_once("` ")).is_some_and(
            |(source, words)| {
                let said = format!("{} {}", error.message(), error.help().unwrap_or(""));
                points_at(error, &("\n".repeat(header_lines) + case.text), source) && said.contains(words)
            },
        ),
    }
}

/// Fails with every case whose outcome is not the expected one.
pub fn check(file: &str, outcome: impl Fn(&str) -> Result<String, Error>) {
    check_after(0, file, outcome);
}

/// Like [`check`], where some lines are put before each text.
pub fn check_after(header_lines: usize, file: &str, outcome: impl Fn(&str) -> Result<String, Error>) {
    let mut failures = String::new();
    for case in parse(file) {
        let outcome = outcome(case.text);
        if !agrees(&case, header_lines, &outcome) {
            let found = outcome.unwrap_or_else(|error| error.render(false));
            failures += &format!("\n== {}\nexpected: {}\nfound: {found}\n", case.name, case.expected);
        }
    }
    assert!(failures.is_empty(), "{failures}");
}
