use std::collections::BTreeSet;

use super::*;
use crate::protocol::Stage;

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
    Rules::new(&school_tokens(text)?, Naming::ByName)
}

fn school_tokens(text: &str) -> Result<Tokens, Error> {
    let tokens = (Tokens::parse(text)?.operation("enroll", &["student", "course"]))
        .operation("remCourse", &["course"])
        .operation("addCourse", &["course"])
        .operation("audit", &[])
        .operation("report", &[]);
    Ok(tokens)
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
        assert_eq!(school_tokens(SCHOOL).unwrap().conflict(&first, &second).unwrap(), expected, "by role");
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
    assert!(Rules::new(&Tokens::none().operation("a", &[]).operation("a", &[]), Naming::ByName).is_err());
}

#[test]
fn files_that_differ_only_in_layout_have_one_fingerprint_and_the_same_keys() {
    let tidy = school("argtoken enroll course a\nargtoken remCourse course b\na conflicts b").unwrap();
    let untidy = "(* why *)\r\nargtoken  remCourse course b\r\nargtoken enroll course a\r\nb conflicts a\r\n";
    let untidy = school(untidy).unwrap();
    assert_eq!(tidy.fingerprint, untidy.fingerprint);
    assert_eq!(tidy.holds(&remove(7)).unwrap(), untidy.holds(&remove(7)).unwrap());
    assert_ne!(tidy.fingerprint, school(SCHOOL).unwrap().fingerprint);
    assert_eq!(
        Rules::new(&Tokens::none(), Naming::ByName).unwrap().fingerprint,
        school("").unwrap().fingerprint
    );
}

/// Replicas of different releases share documents, so these are part of the format.
#[test]
fn fingerprints_and_keys_are_frozen() {
    let rules = school(SCHOOL).unwrap();
    let holds = rules.holds(&enroll(("é", true), [Some(-1), None])).unwrap();
    crate::protocol::tests::check_golden(
        "tokens.txt",
        format!("{}\n{holds:?}\n", rules.fingerprint).as_bytes(),
    );
}

#[test]
fn by_role_the_names_of_tokens_count_for_nothing_and_the_rest_is_frozen() {
    let summary = |text: &str| {
        let rules = Rules::new(&school_tokens(text).unwrap(), Naming::ByRole).unwrap();
        format!("{}\n{:?}\n", rules.fingerprint, rules.holds(&enroll(1, 7)).unwrap())
    };
    assert_eq!(summary(SCHOOL), summary(&SCHOOL.replace("closing", "zz").replace("seat", "a")));
    assert_ne!(summary(SCHOOL), summary(&SCHOOL.replace("(student, course)", "student")));
    crate::protocol::tests::check_golden("tokens-2.txt", summary(SCHOOL).as_bytes());
}

fn second_version(previous: Tokens, drained: &[&str]) -> Result<(Editions, Stage), Error> {
    let stage =
        Stage { version: 1, tokens: Rules::new(&previous, Naming::ByName)?.fingerprint, is_retired: false };
    let drained = drained.iter().map(|&name| name.to_owned()).collect();
    let declared = Declared { version: 2, tokens: school_tokens(SCHOOL)?, previous: Some(previous), drained };
    Ok((Editions::new(&declared, Naming::ByName, None)?, stage))
}

fn first_version() -> Tokens {
    let tokens = Tokens::parse("argtoken addCourse course a\na conflicts a").unwrap();
    (tokens.operation("addCourse", &["course"]).operation("remCourse", &[]))
        .operation("report", &[])
        .operation("gone", &[])
}

#[test]
fn an_upgrade_drains_what_gains_its_first_token_or_is_gone() {
    let drained = |previous, listed| {
        let (editions, stage) = second_version(previous, listed)?;
        Ok::<_, Error>(editions.upgrade_from(stage)?.unwrap().drained)
    };
    assert_eq!(drained(first_version(), &[]).unwrap(), ["gone", "remCourse"]);
    assert_eq!(drained(first_version(), &["report"]).unwrap(), ["gone", "remCourse", "report"]);
    assert_eq!(drained(Tokens::none(), &[]).unwrap(), ["audit", "enroll", "remCourse"]);
    assert!(matches!(drained(first_version(), &["audit"]), Err(Error::Tokens { .. })));
    let needs_more =
        Tokens::parse("argtoken report year r\nr conflicts r").unwrap().operation("report", &["year"]);
    assert!(matches!(drained(needs_more, &[]), Err(Error::Tokens { .. })));
}

#[test]
fn before_the_upgrade_a_call_holds_the_old_tokens_and_the_new() {
    let (editions, before) = second_version(first_version(), &[]).unwrap();
    let after = Stage { version: 2, tokens: editions.fingerprint(), ..before };
    let add = Call::new("addCourse").with("course", 7);
    let old_program = Rules::new(&first_version(), Naming::ByName).unwrap().holds(&add).unwrap();
    assert!(editions.holds(before, &add).unwrap().conflicts_with(&old_program));
    assert!(editions.holds(after, &add).unwrap().is_empty());
    assert!(!editions.holds(before, &remove(7)).unwrap().is_empty());
    assert!(matches!(editions.holds(before, &enroll(1, 7)), Err(Error::NotUpgraded { version: 1 })));
    assert!(matches!(editions.holds(Stage { tokens: 0, ..before }, &add), Err(Error::TokensDiffer)));
}
