//! Short executions, in which to look for a counterexample when an induction fails.

use abelian_spec::{Checks, Crdt, Merge, Operation, Promise};
use itertools::Itertools;

use super::promises;
use super::script::{Event, Script, Start};
use crate::goal::{Fact, Goal, Val};

/// How many calls two replicas share, and how many each then makes alone. Shorter ones come first.
const SHAPES: [[usize; 3]; 9] =
    [[0, 0, 0], [0, 1, 0], [0, 1, 1], [1, 1, 0], [0, 2, 0], [1, 1, 1], [0, 1, 2], [2, 1, 1], [1, 1, 2]];

/// The most executions to try from the initial states, and again from any valid state.
const LIMIT: usize = 120;

/// Two replicas that shared a history and then parted.
struct Fork<'a> {
    script: Script<'a>,
    left_events: Vec<Event>,
    left: Val,
    right: Val,
    /// The right replica once it has received the calls of the left.
    both: Val,
}

/// Executions that end by merging the two replicas.
pub(super) fn against_agreement<'a>(crdt: &'a Crdt, merge: &'a Merge) -> impl Iterator<Item = Goal> {
    forks(crdt, |_| true).map(|Fork { mut script, left, right, both, .. }| {
        script.require_joins(merge, left, right, both);
        script.goal
    })
}

/// Executions that end by delivering the call of which something is promised.
pub(super) fn against_promise<'a>(
    crdt: &'a Crdt,
    promise: &'a Promise,
    mutator: &'a Operation,
) -> impl Iterator<Item = Goal> {
    forks(crdt, move |left| left == [mutator]).map(|Fork { mut script, left_events, both, .. }| {
        let kept = promises::is_kept(&mut script, promise, left_events[0], both);
        script.concluding(kept)
    })
}

fn forks<'a>(
    crdt: &'a Crdt,
    suits_left: impl Fn(&[&Operation]) -> bool + Copy,
) -> impl Iterator<Item = Fork<'a>> {
    let mutators = crdt.application().operations();
    let from = move |starts: Vec<Start<'a>>, shares: bool| {
        let shapes = SHAPES.into_iter().filter(move |[shared, ..]| shares || *shared == 0);
        let calls = shapes.flat_map(move |shape| {
            let sequences = std::iter::repeat_n(mutators, shape.iter().sum()).multi_cartesian_product();
            sequences
                .filter(move |calls| suits_left(&calls[shape[0]..][..shape[1]]))
                .map(move |calls| (shape, calls))
        });
        let plans = calls.cartesian_product(starts).take(LIMIT);
        plans.map(move |((shape, calls), start)| fork(crdt, start, shape, &calls))
    };
    from(Start::initial(crdt), true).chain(from(vec![Start::AnyValid], false))
}

fn fork<'a>(
    crdt: &'a Crdt,
    start: Start<'_>,
    [shared, alone, _]: [usize; 3],
    calls: &[&Operation],
) -> Fork<'a> {
    let mut script = Script::new(crdt, "a short history");
    let initial = script.start(start);
    let (shared_events, base) = run(&mut script, initial, &calls[..shared]);
    let (left_events, left) = run(&mut script, base, &calls[shared..][..alone]);
    let (right_events, right) = run(&mut script, base, &calls[shared + alone..]);
    for (one, other) in left_events.iter().cartesian_product(&right_events) {
        script.assume_concurrent(*one, *other);
        script.goal.assume(Fact::Unseen(one.call, other.after));
    }
    // A tag is fresh even if the one state that held it has let it go.
    let all = shared_events.iter().chain(&left_events).chain(&right_events);
    for (earlier, later) in all.tuple_combinations() {
        script.goal.assume(Fact::All(vec![
            Fact::Unseen(later.call, earlier.before),
            Fact::Unseen(later.call, earlier.after),
        ]));
    }
    let mut receive = |state, event: &Event| script.goal.apply(event.call, state, Checks::Off);
    let both = if right_events.is_empty() { left } else { left_events.iter().fold(right, &mut receive) };
    Fork { script, left_events, left, right, both }
}

/// Issues each call after the one before.
fn run(script: &mut Script<'_>, mut state: Val, mutators: &[&Operation]) -> (Vec<Event>, Val) {
    let mut events = Vec::new();
    for mutator in mutators {
        let event = script.issue(mutator, state);
        state = event.after;
        events.push(event);
    }
    (events, state)
}
