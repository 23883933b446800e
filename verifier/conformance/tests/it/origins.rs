//! Clocks, identities, tags and choices pass between the implementation and the spec.

use abelian_conformance::{Adapter, Delivery, Error, FailureKind, Origin, Spec};

use crate::{failure, patient, quick, spec};

/// A last-writer-wins register: its count of writes, then the time, tie-break and value that won.
type Register = (u128, Option<Write>);
type Write = (u64, u128, u8);

/// `stamp` gives the clock reading and the tie-break of a replica's n-th write.
fn register(stamp: impl Fn(&mut Origin, u128) -> (u64, u128) + 'static) -> Adapter<Register, Write> {
    Adapter::new(|_| (0, None))
        .starts_as("make", 9)
        .operation("set", move |(count, held): &mut Register, value, origin| {
            *count += 1;
            let (now, tie_break) = stamp(origin, *count);
            *held.insert((held.map_or(now, |(time, ..)| now.max(time + 1)), tie_break, value))
        })
        .read("get", |(_, held), ()| held.map_or(9, |(.., value)| value))
        .receives(Delivery::Causal, |(_, held), write| *held = Some(write).max(*held))
}

fn lww() -> Spec {
    Spec::library("LwwRegister").unwrap()
}

#[test]
fn by_default_tags_are_ordered_by_replica() {
    register(|origin, _| (origin.clock(), origin.replica().into())).check_with(&lww(), quick()).unwrap();
}

#[test]
fn clocks_tie_so_another_tie_break_fails_until_its_tags_are_reported() {
    let lowest_wins = |origin: &Origin, count| u128::from(9 - origin.replica()) * 1000 + count;
    let found = failure(
        register(move |origin, count| (origin.clock(), lowest_wins(origin, count)))
            .check_with(&lww(), patient()),
    );
    assert_eq!(
        found.steps()[..2].iter().filter(|step| step.ends_with("with its clock at 1")).count(),
        2,
        "{found}"
    );
    let reporting = register(move |origin, count| {
        origin.report_tag(lowest_wins(origin, count));
        (origin.clock(), lowest_wins(origin, count))
    });
    reporting.check_with(&lww(), quick()).unwrap();
}

#[test]
fn a_clock_of_the_implementations_own_must_be_reported() {
    failure(register(|origin, _| (5, origin.replica().into())).check_with(&lww(), patient()));
    let reporting = register(|origin, _| {
        origin.report_clock(5);
        (5, origin.replica().into())
    });
    reporting.check_with(&lww(), quick()).unwrap();
}

#[test]
fn a_tag_that_is_not_fresh_is_a_failure() {
    let reusing = register(|origin, count| {
        origin.report_tag(count);
        (origin.clock(), count)
    });
    let found = failure(reusing.check_with(&lww(), patient()));
    assert_eq!((found.kind(), found.steps().len()), (FailureKind::OriginValue, 2), "{found}");
}

#[test]
fn a_spec_with_no_plain_initial_state_asks_for_one() {
    let adapter =
        Adapter::new(|_| ()).operation("set", |(), _: u8, _| ()).read("get", |(), ()| 0).syncs(|(), ()| ());
    let error = adapter.check_with(&lww(), quick()).unwrap_err().to_string();
    assert!(error.contains("`starts_as`") && error.contains("`make`"), "{error}");
}

/// Adds what `roll` gives, and tells the harness so if `reports`.
fn dice(roll: u64, reports: bool) -> Result<u64, Error> {
    let spec = spec(
        "use int.Int
         type t [@state] = { mutable total : int }
         let ghost roll (s : t) : unit =
           let pips = [@origin] (any int ensures { 1 <= result <= 6 }) in
           s.total <- s.total + pips",
    );
    let adapter = Adapter::new(|_| 0)
        .operation("roll", move |total, (), origin| {
            let pips = roll + u64::from(origin.replica());
            if reports {
                origin.report_choice(pips);
            }
            *total += pips;
            pips
        })
        .read("total", |total, ()| *total)
        .receives(Delivery::Causal, |total, pips| *total += pips)
        .exactly_once();
    adapter.check_with(&spec, quick()).map(|coverage| coverage.calls("roll"))
}

#[test]
fn the_implementation_makes_the_choices_that_the_spec_leaves_open() {
    assert!(dice(1, true).unwrap() > 0);
    assert_eq!(dice(7, true).unwrap_err().failure().unwrap().kind(), FailureKind::OriginValue);
    assert!(matches!(dice(1, false), Err(Error::Misfit(message)) if message.contains("`roll`")));
}
