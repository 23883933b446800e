//! Token files.

use abelian_spec::{Application, Error, TokenFile, Tokens, Value};

use crate::cases::{check, loader};

pub const CASES: &str = include_str!("../cases/tokens.txt");

pub fn school() -> Application {
    let text = "
        type s [@state] = { mutable n : int }
        let enroll (student course : int) (s : s) = ()
        let remCourse (course : int) (s : s) = ()
        let rename (name : string) (s : s) = ()
        let reset [@helper] (s : s) = ()";
    Application::new(loader().load_text("school.mlw", text).unwrap()).unwrap()
}

fn exclusions(text: &str) -> Result<String, Error> {
    let school = school();
    let tokens = Tokens::new(&TokenFile::parse("school.tokens", text)?, &school)?;
    let mut lines = Vec::new();
    for (first, one) in school.operations().iter().enumerate() {
        for (second, other) in school.operations().iter().enumerate() {
            for exclusion in tokens.between(first, second) {
                let equal: Vec<_> =
                    exclusion.arguments.iter().map(|(left, right)| format!("{left}={right}")).collect();
                let when = if equal.is_empty() { "always".to_owned() } else { equal.join(" ") };
                lines.push(format!("{}/{} {when}", one.name, other.name));
            }
        }
    }
    Ok(if lines.is_empty() { "nothing".to_owned() } else { lines.join("; ") })
}

#[test]
fn files_are_read_or_refused() {
    check(CASES, exclusions);
}

#[test]
fn calls_conflict_when_every_argument_of_a_tuple_is_equal() {
    let file = TokenFile::parse("t", "argtoken enroll (student, course) a  a conflicts a").unwrap();
    let tokens = Tokens::new(&file, &school()).unwrap();
    let call = |student: i32, course: i32| [Value::int(student), Value::int(course)];
    assert!(tokens.conflict(0, &call(1, 2), 0, &call(1, 2)));
    assert!(!tokens.conflict(0, &call(1, 2), 0, &call(1, 3)));
    assert!(!tokens.without_conflict(0).conflict(0, &call(1, 2), 0, &call(1, 2)));
}

#[test]
fn the_canonical_form_ignores_only_comments_layout_and_order() {
    let canonical = |text| TokenFile::parse("t", text).unwrap().canonical();
    let plain = canonical("token f a b\nargtoken g (x, y) c\na conflicts c");
    assert_eq!(
        plain,
        canonical("argtoken g ( x,y ) c (* ! *) token f b token f a c conflicts a a conflicts c")
    );
    assert_ne!(plain, canonical("token f a b\nargtoken g (y, x) c\na conflicts c"));
    assert_ne!(plain, canonical("token f a b\nargtoken g (x, y) c\nb conflicts c"));
}

#[test]
fn a_file_built_in_memory_prints_and_is_checked() {
    let mut file = TokenFile::new();
    file.declare("enroll", &["student", "course"], "a");
    file.declare("remCourse", &[], "b");
    file.add_conflict("a", "b");
    assert_eq!(file.to_string(), "argtoken enroll (student, course) a\ntoken remCourse b\na conflicts b\n");
    assert_eq!(Tokens::new(&file, &school()).unwrap().between(0, 1).len(), 1);
    file.add_conflict("a", "missing");
    assert_eq!(Tokens::new(&file, &school()).unwrap_err().to_string(), "tokens:4:1: unknown token `missing`");
    file.declare("enroll", &[], "two words");
    assert_eq!(Tokens::new(&file, &school()).unwrap_err().message(), "`two words` cannot name a token");
}
