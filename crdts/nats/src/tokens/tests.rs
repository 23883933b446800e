use std::collections::BTreeSet;

use super::*;

const SCHOOL: &str = "
    argtoken enroll (student, course) seat
    argtoken enroll course joining
    argtoken remCourse course closing
    token audit auditing
    token report idle
    seat conflicts seat
    joining conflicts closing
    auditing conflicts closing";

fn school(text: &str) -> Result<Rules, Error> {
    let tokens = (Tokens::parse(text)?.operation("enroll", &["student", "course"]))
        .operation("remCourse", &["course"])
        .operation("addCourse", &["course"])
        .operation("audit", &[])
        .operation("report", &[]);
    Rules::new(&tokens)
}

fn enroll(student: impl Argument, course: impl Argument) -> Call {
    Call::new("enroll").with("course", course).with("student", student)
}

fn remove(course: impl Argument) -> Call {
    Call::new("remCourse").with("course", course)
}

#[test]
fn calls_conflict_exactly_as_the_file_says() {
    let rules = school(SCHOOL).unwrap();
    let cases = [
        (enroll(1, 7), remove(7), true),
        (enroll(1, 7), remove(8), false),
        (enroll(7, 1), remove(7), false),
        (enroll(1, 7), enroll(1, 7), true),
        (enroll(1, 7), enroll(2, 7), false),
        (enroll(1, 23), enroll(12, 3), false),
        (remove(7), remove(7), false),
        (Call::new("audit"), remove(7), true),
        (Call::new("audit"), Call::new("audit"), false),
        (Call::new("audit"), enroll(1, 7), false),
        (enroll(1, 7_u8), remove(7_i128), true),
        (enroll(1, "7"), remove(7), true),
        (enroll(1, BTreeSet::from([2, 1])), remove([1, 2]), true),
        (enroll(1, ("a", "bc")), remove(("ab", "c")), false),
        (enroll(1, Some(None::<u8>)), remove(None::<u8>), false),
    ];
    for (first, second, expected) in cases {
        let (a, b) = (rules.holds(&first).unwrap(), rules.holds(&second).unwrap());
        assert_eq!(
            (a.conflicts_with(&b), b.conflicts_with(&a)),
            (expected, expected),
            "{first:?}, {second:?}"
        );
    }
}

#[test]
fn an_operation_that_is_in_no_conflict_holds_nothing() {
    let rules = school(SCHOOL).unwrap();
    assert!(rules.holds(&Call::new("addCourse").with("course", 1)).unwrap().is_empty());
    assert!(rules.holds(&Call::new("report")).unwrap().is_empty());
}

#[test]
fn a_call_that_differs_from_its_declaration_is_refused() {
    let rules = school(SCHOOL).unwrap();
    let wrong = [
        Call::new("remcourse").with("course", 7),
        Call::new("remCourse"),
        Call::new("remCourse").with("cuorse", 7),
        remove(7).with("course", 8),
        remove(7).with("student", 1),
        Call::new("enroll").with("course", 7).with("course", 7),
    ];
    for call in wrong {
        assert!(matches!(rules.holds(&call), Err(Error::InvalidCall { .. })), "{call:?}");
    }
    assert!(matches!(rules.check_unnamed(), Err(Error::InvalidCall { .. })));
    assert!(school("").unwrap().check_unnamed().is_ok());
}

#[test]
fn a_file_that_does_not_fit_the_declarations_is_refused() {
    for (text, says) in [
        ("token enrol t\nt conflicts t", "`enrol`"),
        ("argtoken enroll class t\nt conflicts t", "`class`"),
        ("token enroll t\nt conflicts nothing", "nothing"),
        ("token", "tokens:1:"),
    ] {
        let error = school(text).unwrap_err();
        assert!(matches!(error, Error::Tokens { .. }) && error.to_string().contains(says), "{error}");
    }
    assert!(Rules::new(&Tokens::none().operation("a", &[]).operation("a", &[])).is_err());
}

#[test]
fn files_that_differ_only_in_layout_have_one_fingerprint_and_the_same_keys() {
    let tidy = school("argtoken enroll course a\nargtoken remCourse course b\na conflicts b").unwrap();
    let untidy = "(* why *)\r\nargtoken  remCourse course b\r\nargtoken enroll course a\r\nb conflicts a\r\n";
    let untidy = school(untidy).unwrap();
    assert_eq!(tidy.fingerprint(), untidy.fingerprint());
    assert_eq!(tidy.holds(&remove(7)).unwrap(), untidy.holds(&remove(7)).unwrap());
    assert_ne!(tidy.fingerprint(), school(SCHOOL).unwrap().fingerprint());
    assert_eq!(Rules::new(&Tokens::none()).unwrap().fingerprint(), school("").unwrap().fingerprint());
}

/// Replicas of different releases share documents, so these are part of the format.
#[test]
fn fingerprints_and_keys_are_frozen() {
    let rules = school(SCHOOL).unwrap();
    let holds = rules.holds(&enroll(("é", true), [Some(-1), None])).unwrap();
    crate::protocol::tests::check_golden(
        "tokens.txt",
        format!("{}\n{holds:?}\n", rules.fingerprint()).as_bytes(),
    );
}
