//! Seeds, bounds and the exhaustive search.

use std::process::Command;

use abelian_conformance::{Adapter, Delivery, Error, Event, Search, Spec};

use crate::toy_set::{self, Bug, ToyAdapter, ToySet};
use crate::{failure, patient, quick};

fn toy(bug: Bug) -> ToyAdapter {
    toy_set::adapter(bug).receives(Delivery::Causal, ToySet::apply).merges(ToySet::clone, ToySet::merge)
}

#[test]
fn a_seed_repeats_a_run_and_another_seed_does_not() {
    let run = |seed| toy(Bug::None).check_with(&toy_set::spec(), quick().histories(5).seed(seed)).unwrap();
    assert_eq!(run(7), run(7));
    assert_ne!(run(7), run(8));
}

#[test]
fn the_printed_seed_fails_in_its_first_history() {
    let found = failure(toy(Bug::MergeTrustsThePeer).check_with(&toy_set::spec(), patient()));
    let replay = Search::random().histories(1).seed(found.seed().unwrap());
    assert_eq!(
        failure(toy(Bug::MergeTrustsThePeer).check_with(&toy_set::spec(), replay)).to_string(),
        found.to_string()
    );
}

/// The environment belongs to the whole process, so this test runs itself in another.
#[test]
fn the_environment_variable_replays_a_failure() {
    const IN_CHILD: &str = "REPLAY_TEST_CHILD";
    let check = |search| toy(Bug::MergeTrustsThePeer).check_with(&toy_set::spec(), search);
    if std::env::var_os(IN_CHILD).is_some() {
        return println!("{:?}", check(quick().histories(1)));
    }
    let printed_with = |seed: &str| {
        let mut child = Command::new(std::env::current_exe().unwrap());
        child.args(["the_environment_variable_replays_a_failure", "--nocapture"]);
        String::from_utf8(child.env(IN_CHILD, "1").env("ABELIAN_SEED", seed).output().unwrap().stdout)
            .unwrap()
    };
    let found = failure(check(patient().seed(99)));
    assert!(printed_with(&found.seed().unwrap().to_string()).contains(&found.to_string()));
    assert!(printed_with("soon").contains("ABELIAN_SEED is `soon`"));
}

#[test]
fn settings_out_of_range_are_errors() {
    for (search, setting) in [
        (quick().replicas(1), "replicas"),
        (quick().replicas(6), "replicas"),
        (quick().steps(0), "steps"),
        (quick().steps(201), "steps"),
        (quick().histories(0), "histories"),
        (quick().distinct_values(0), "distinct_values"),
    ] {
        let error = toy(Bug::None).check_with(&toy_set::spec(), search).unwrap_err();
        assert!(matches!(&error, Error::Setting(message) if message.contains(setting)), "{error}");
    }
}

#[test]
fn the_longest_histories_run() {
    let coverage =
        toy(Bug::None).check_with(&toy_set::spec(), quick().steps(200).histories(1).replicas(2)).unwrap();
    assert!(coverage.count(Event::Step) > 30);
}

#[test]
fn the_exhaustive_search_finds_a_fault_exactly_when_the_bound_reaches_it() {
    let adapter = toy_set::adapter(Bug::MergeRevives).merges(ToySet::clone, ToySet::merge);
    let search = Search::exhaustive().distinct_values(1);
    adapter.check_with(&toy_set::spec(), search.steps(3)).unwrap();
    let found = failure(adapter.check_with(&toy_set::spec(), search.steps(4)));
    assert_eq!((found.steps().len(), found.seed()), (4, None));
}

#[test]
fn the_exhaustive_search_runs_each_history_once() {
    let adapter = Adapter::new(|_| 0)
        .operation("increment", |total, amount: u64, _| {
            *total += amount;
            amount
        })
        .read("value", |total, ()| *total)
        .receives(Delivery::Causal, |total, amount| *total += amount)
        .exactly_once();
    let spec = Spec::library("GCounter").unwrap();
    let histories = |steps| {
        let search = Search::exhaustive().distinct_values(1).steps(steps);
        adapter.check_with(&spec, search).unwrap().count(Event::History)
    };
    // With A and B for calls, and a and b for what they receive: the empty history, A and B.
    assert_eq!(histories(1), 3);
    // AA, AB, BB, Ab, Ba.
    assert_eq!(histories(2), 3 + 5);
    // AAA, AAB, ABB, BBB; AAb, AbB, ABb, ABa; BBa, BaA, BaB (the same as BBa).
    assert_eq!(histories(3), 3 + 5 + 10);
}
