//! Each kind of fault is caught, and shrunk to the shortest history that shows it.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::rc::Rc;

use abelian_conformance::{Adapter, Delivery, Event, Failure, FailureKind, Search, Spec};
use serde::de::DeserializeOwned;

use crate::toy_set::{self, Bug, ToyAdapter, ToySet};
use crate::{failure, patient, quick};

fn by_messages(bug: Bug, delivery: Delivery) -> ToyAdapter {
    toy_set::adapter(bug).receives(delivery, ToySet::apply)
}

fn by_merge(bug: Bug) -> ToyAdapter {
    toy_set::adapter(bug).merges(ToySet::clone, ToySet::merge)
}

/// The failure of the first seed; another seed must shrink as far.
#[track_caller]
fn caught(adapter: &ToyAdapter, kind: FailureKind, steps: usize) -> Failure {
    let spec = toy_set::spec();
    let mut failures: Vec<_> =
        (1..=2).map(|seed| failure(adapter.check_with(&spec, patient().seed(seed)))).collect();
    for found in &failures {
        assert_eq!((found.kind(), found.steps().len()), (kind, steps), "{found}");
    }
    failures.swap_remove(0)
}

#[test]
fn a_sound_set_passes_and_the_run_covers_everything() {
    let adapter = by_messages(Bug::None, Delivery::Any)
        .merges(ToySet::clone, ToySet::merge)
        .syncs(|set, other| set.merge(other.clone()))
        .reloads(ToySet::reloaded);
    let coverage = adapter.check_with(&toy_set::spec(), quick().histories(80)).unwrap();
    assert_eq!(coverage.count(Event::History), 80);
    for event in [
        Event::Read,
        Event::Reordering,
        Event::EarlyDelivery,
        Event::Duplicate,
        Event::Partition,
        Event::Merge,
        Event::DelayedMerge,
        Event::MergeLaws,
        Event::Sync,
        Event::Upkeep,
    ] {
        assert!(coverage.count(event) > 0, "no {event:?} in\n{coverage}");
    }
    let pairs = coverage.concurrent("remove", "add");
    assert!(pairs > 0 && coverage.to_string().contains(&format!("{pairs}  add and remove")), "{coverage}");
}

#[test]
fn a_remove_that_beats_a_concurrent_add_prints_as_steps_values_and_a_seed() {
    let found = caught(&by_messages(Bug::RemovesConcurrentAdds, Delivery::Causal), FailureKind::WrongRead, 3);
    let expected = format!(
        "a history fails against test.mlw

  1. A calls `remove 1`
  2. B calls `add 1`
  3. B receives `remove 1` from step 1

At step 3, `mem 1` is wrong at B
  expected: true
  actual:   false

Replay with ABELIAN_SEED={}",
        found.seed().unwrap()
    );
    assert_eq!(found.to_string(), expected);
}

#[test]
fn a_wrong_initial_state_needs_no_step() {
    let found = caught(&by_merge(Bug::StartsWithAnElement), FailureKind::WrongRead, 0);
    assert!(found.to_string().contains("Before any step, `mem 2` is wrong at A"), "{found}");
}

#[test]
fn a_duplicate_that_is_applied_again_fails_unless_delivery_is_exactly_once() {
    let adapter = by_messages(Bug::AppliesDuplicates, Delivery::Causal);
    let found = caught(&adapter, FailureKind::WrongRead, 3);
    assert_eq!(found.steps()[2], "A receives `add 1` from step 1, which it already has");
    let coverage = adapter.exactly_once().check_with(&toy_set::spec(), quick()).unwrap();
    assert_eq!(coverage.count(Event::Duplicate), 0);
}

#[test]
fn a_merge_that_revives_is_caught() {
    caught(&by_merge(Bug::MergeRevives), FailureKind::WrongRead, 4);
    caught(&by_merge(Bug::MergeTrustsThePeer), FailureKind::WrongRead, 4);
}

#[test]
fn a_sync_that_loses_updates_is_caught() {
    let found = caught(&toy_set::adapter(Bug::None).syncs(|_, _| ()), FailureKind::WrongRead, 2);
    assert_eq!(found.steps(), ["A calls `add 1`", "B syncs from A"]);
}

#[test]
fn a_reload_that_forgets_its_count_is_caught() {
    let found =
        caught(&by_merge(Bug::ReloadForgetsTheCount).reloads(ToySet::reloaded), FailureKind::WrongRead, 3);
    assert_eq!(found.steps()[1], "A saves and loads");
}

#[test]
fn a_type_is_given_the_delivery_order_that_it_asks_for() {
    let coverage = by_messages(Bug::ForgetsEarlyRemoves, Delivery::Causal)
        .check_with(&toy_set::spec(), quick())
        .unwrap();
    assert_eq!(coverage.count(Event::EarlyDelivery), 0);
    assert!(coverage.count(Event::Reordering) > 0);
    // One sender's remove overtakes its own add only in the second; the first needs a third replica.
    caught(&by_messages(Bug::ForgetsEarlyRemoves, Delivery::PerSender), FailureKind::WrongRead, 5);
    caught(&by_messages(Bug::ForgetsEarlyRemoves, Delivery::Any), FailureKind::WrongRead, 4);
}

#[test]
fn a_type_that_claims_to_buffer_must_show_nothing_early() {
    let found = caught(&by_messages(Bug::None, Delivery::Buffered), FailureKind::WrongRead, 3);
    assert!(found.steps()[2].ends_with("before one of its predecessors"), "{found}");
}

#[test]
fn a_fault_that_needs_three_concurrent_updates_is_caught() {
    let found = caught(&by_merge(Bug::DropsOnlyTwoAdds), FailureKind::WrongRead, 6);
    assert_eq!(found.coverage().concurrent("add", "add"), 3, "{found}");
}

#[test]
fn a_panic_is_a_failure_with_its_message_and_place() {
    let found = caught(&by_messages(Bug::PanicsOnConcurrentAdds, Delivery::Causal), FailureKind::Panic, 3)
        .to_string();
    assert!(found.contains("message: 1 is there already") && found.contains("toy_set.rs:"), "{found}");
}

#[test]
fn a_panic_in_a_read_names_the_read() {
    let adapter = by_merge(Bug::None).read("mem", |set, x: u8| set.contains(x) && panic!("no"));
    assert!(caught(&adapter, FailureKind::Panic, 1).to_string().contains("reading: mem 1"));
}

#[test]
fn states_that_differ_where_no_read_looks_are_caught_by_comparing_them() {
    let adapter = by_merge(Bug::None).compares(|_, _| true);
    adapter.check_with(&toy_set::spec(), quick()).unwrap();
    let adapter = adapter.compares(|one, other| !one.contains(1) && !other.contains(1));
    let found = failure(adapter.check_with(&toy_set::spec(), patient()));
    assert!(found.to_string().contains("though no read shows it"), "{found}");
}

#[test]
fn convergence_only_passes_other_semantics_and_catches_divergence() {
    let search = patient().convergence_only();
    let inverted = toy_set::operations(Bug::None)
        .read("mem", |set, x| !set.contains(x))
        .merges(ToySet::clone, ToySet::merge);
    inverted.check_with(&toy_set::spec(), search.histories(20)).unwrap();
    let found = failure(
        by_messages(Bug::RemovesConcurrentAdds, Delivery::Causal).check_with(&toy_set::spec(), search),
    );
    assert_eq!((found.kind(), found.steps().len()), (FailureKind::Divergence, 4), "{found}");
}

#[test]
fn replicas_that_share_memory_are_caught() {
    let shared = Rc::new(Cell::new(0));
    let adapter = Adapter::new(move |_| {
        shared.set(0);
        shared.clone()
    })
    .operation("increment", |total, amount: u64, _| total.set(total.get() + amount))
    .read("value", |total, ()| total.get())
    .receives(Delivery::Causal, |_, ()| ());
    let found = failure(adapter.check_with(&Spec::library("GCounter").unwrap(), patient()));
    assert!(found.to_string().contains("At step 1, `value` is wrong at B"), "{found}");
}

/// The implementation does nothing, which shows only to a read of the very values that were written.
#[test]
fn reads_are_asked_about_what_operations_write_however_it_is_packed() {
    fn check<A: DeserializeOwned>(params: &str, element: &str) {
        let spec = crate::spec(&format!(
            "use int.Int use option.Option use set.Fset
             type t [@state] = {{ ghost mutable held : fset (int, int) }}
             predicate has {params} (s : t) = mem {element} s.held
             let ghost put (row : int) (cell : option int) (s : t) : unit =
               match cell with Some column -> s.held <- add (row, column) s.held | None -> () end"
        ));
        let adapter = Adapter::new(|_| ())
            .operation("put", |(), _: (u32, Option<u32>), _| ())
            .read("has", |(), _: A| false)
            .receives(Delivery::Causal, |(), ()| ())
            .values("row", [100])
            .values("cell", [Some(200)]);
        assert_eq!(failure(adapter.check_with(&spec, quick())).steps().len(), 1, "{params}");
    }
    check::<(u32, u32)>("(x y : int)", "(x, y)");
    check::<(u32, u32)>("(pair : (int, int))", "pair");
    check::<(u32, u32, u32, u32)>("(x y z w : int)", "(x, y)");
}

/// The implementation forgets row 2, which the values given for another parameter must not crowd out.
#[test]
fn a_long_list_of_values_leaves_reads_room_for_the_others() {
    let spec = crate::spec(
        "use int.Int use set.Fset
         type t [@state] = { ghost mutable held : fset (int, int) }
         predicate has (x y : int) (s : t) = mem (x, y) s.held
         let ghost put (row column price : int) (s : t) : unit = s.held <- add (row, column) s.held",
    );
    let put = |held: &mut BTreeSet<(u8, u8)>, cell: (u8, u8)| held.extend((cell.0 != 2).then_some(cell));
    let adapter = Adapter::new(|_| BTreeSet::new())
        .operation("put", move |held, (row, column, _): (u8, u8, u8), _| {
            put(held, (row, column));
            (row, column)
        })
        .read("has", |held, cell: (u8, u8)| held.contains(&cell))
        .receives(Delivery::Causal, put)
        .values("price", 100..120);
    assert_eq!(failure(adapter.check_with(&spec, quick())).steps().len(), 1);
}

/// A greatest value whose merge is `join` on scratch replicas alone, so that only the laws can tell.
fn broken_law(join: fn(i64, i64) -> i64) -> String {
    let spec = crate::spec(
        "use int.Int use int.MinMax
         type t [@state] = { mutable top : int }
         let ghost raise_to (n : int) (s : t) : unit = s.top <- max s.top n",
    );
    let adapter = Adapter::new(|replica| (replica >= 5, None::<i64>))
        .operation("raise_to", |(_, top), n: u8, _| *top = Some(i64::from(n)).max(*top))
        .read("top", |(_, top), ()| top.unwrap_or(0))
        .merges(
            |(_, top)| top.unwrap_or(0),
            move |(is_scratch, top), other| {
                *top = Some(
                    top.map_or(other, |own| if *is_scratch { join(own, other) } else { own.max(other) }),
                );
            },
        );
    let found = failure(adapter.check_with(&spec, Search::exhaustive().replicas(3)));
    assert_eq!(found.kind(), FailureKind::MergeLaw);
    found.to_string()
}

#[test]
fn each_law_of_merge_is_checked() {
    assert!(broken_law(|a, b| a + b).contains("merge must be idempotent"));
    assert!(broken_law(|_, b| b).contains("merge must be commutative"));
    assert!(broken_law(|a, b| (a + b + 1) / 2).contains("merge must be associative"));
}
