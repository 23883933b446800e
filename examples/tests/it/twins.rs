//! Each twin conforms under its tokens, and breaks without them on the pairs that the
//! verifier refutes.

use abelian_conformance::{Adapter, Coverage, Event, Failure, FailureKind, Search, Spec};
use abelian_crdts::{Change, Crdt, Replica};
use abelian_examples::auction::{self, Auction, Bid};
use abelian_examples::bank::{self, Bank};
use abelian_examples::school::School;

type Twin<T> = Adapter<Replica<T>, Change<T>>;

fn school() -> Twin<School> {
    Adapter::for_replica()
        .operation("addStudent", |replica: &mut Replica<School>, student, _| {
            replica.update(|school| school.add_student(student))
        })
        .operation("addCourse", |replica, course, _| replica.update(|school| school.add_course(course)))
        .try_operation("enroll", |replica, (student, course), _| {
            replica.try_update(|school| school.enroll(student, course))
        })
        .try_operation("remCourse", |replica, course, _| {
            replica.try_update(|school| school.remove_course(course))
        })
        .read("students.elements", |replica, ()| replica.state().students().collect::<Vec<_>>())
        .read("enrolled.elements", |replica, ()| replica.state().enrolments().collect::<Vec<_>>())
        .read("is_offered", |replica, course| replica.state().is_offered(course))
}

fn bank() -> Twin<Bank> {
    Adapter::for_replica()
        .try_operation("deposit", |replica, (account, amount), _| bank::deposit(replica, account, amount))
        .try_operation("withdraw", |replica, (account, amount), _| bank::withdraw(replica, account, amount))
        .read("balances", |replica, ()| replica.state().balances())
}

fn auction() -> Twin<Auction> {
    Adapter::for_replica()
        .try_operation("place", |replica, (bidder, amount), _| {
            auction::place(replica, Bid { bidder, amount })
        })
        .try_operation("close", |replica, (bidder, amount), _| {
            auction::close(replica, Bid { bidder, amount })
        })
        .read("bids", |replica, ()| replica.state().bids().collect::<Vec<_>>())
        .read("sale", |replica, ()| replica.state().sale())
}

fn path(example: &str, extension: &str) -> String {
    format!("{}/{example}/{example}.{extension}", env!("CARGO_MANIFEST_DIR"))
}

fn spec(example: &str) -> Spec {
    Spec::from_file(path(example, "mlw")).unwrap()
}

fn with_tokens<T: Crdt>(example: &str, twin: Twin<T>, histories: u64) -> Coverage {
    let spec = spec(example).with_token_file(path(example, "tokens")).unwrap();
    let coverage = twin.check_with(&spec, Search::random().histories(histories).seed(1)).unwrap();
    assert!(coverage.count(Event::Refusal) > 0, "{coverage}");
    coverage
}

fn violation<T: Crdt>(spec: &Spec, twin: Twin<T>) -> Failure {
    let error = twin.check_with(spec, Search::random().histories(2000).seed(1)).unwrap_err();
    error.failure().unwrap_or_else(|| panic!("{error}")).clone()
}

#[test]
fn the_school_ships_effects_and_conforms() {
    let coverage = with_tokens("school", school(), 100);
    assert!(coverage.count(Event::Merge) > 0 && coverage.concurrent("enroll", "remCourse") > 0, "{coverage}");
}

#[test]
fn the_bank_ships_calls_and_conforms() {
    let coverage = with_tokens("bank", bank(), 100);
    assert!(
        coverage.count(Event::Merge) == 0 && coverage.concurrent("withdraw", "withdraw") > 0,
        "{coverage}"
    );
}

#[test]
fn the_auction_ships_calls_and_conforms() {
    let coverage = with_tokens("auction", auction(), 100);
    assert!(
        coverage.concurrent("place", "place") > 0 && coverage.concurrent("place", "close") == 0,
        "{coverage}"
    );
}

#[test]
#[ignore = "takes about two minutes"]
fn long_runs_of_the_twins_conform() {
    with_tokens("school", school(), 6_000);
    with_tokens("bank", bank(), 6_000);
    with_tokens("auction", auction(), 6_000);
}

#[test]
fn without_tokens_a_student_ends_in_a_removed_course() {
    let failure = violation(&spec("school"), school());
    assert_eq!(failure.kind(), FailureKind::Invariant, "{failure}");
    assert_eq!(failure.coverage().concurrent("enroll", "remCourse"), 1, "{failure}");
}

#[test]
fn without_tokens_two_withdrawals_spend_one_deposit() {
    let failure = violation(&spec("bank"), bank());
    assert_eq!(failure.kind(), FailureKind::Precondition, "{failure}");
    assert_eq!(failure.coverage().concurrent("withdraw", "withdraw"), 1, "{failure}");
}

#[test]
fn without_either_conflict_a_call_meets_a_closed_auction() {
    for (kept, dropped) in [("closing", "place"), ("bidding", "close")] {
        let tokens = format!("token place bidding\ntoken close closing\n{kept} conflicts closing");
        let failure = violation(&spec("auction").with_token_text(&tokens).unwrap(), auction());
        assert_eq!(failure.coverage().concurrent(dropped, "close"), 1, "{failure}");
    }
}
