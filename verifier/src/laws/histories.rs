//! Short executions, in which to look for a counterexample when an induction fails.

use abelian_spec::{Application, Between, Checks, Crdt, Merge, Operation, Promise, Tokens};
use itertools::Itertools;

use super::script::{Event, Script, Start};
use super::{promises, story};
use crate::analysis::{Analysis, Finding};
use crate::goal::{Fact, Goal, Val};
use crate::obligations::Pair;

/// How many calls two replicas share, and how many each then makes alone. Shorter ones come first.
const SHAPES: [[usize; 3]; 9] =
    [[0, 0, 0], [0, 1, 0], [0, 1, 1], [1, 1, 0], [0, 2, 0], [1, 1, 1], [0, 1, 2], [2, 1, 1], [1, 1, 2]];

/// The most executions to try from the initial states, and again from any valid state.
const LIMIT: usize = 120;

/// How many histories are put to the solver at once.
const BATCH: usize = 8;

/// Two replicas that shared a history and then parted.
struct Fork<'a> {
    script: Script<'a>,
    initial: Val,
    left_events: Vec<Event>,
    right_events: Vec<Event>,
    left: Val,
    right: Val,
}

impl Fork<'_> {
    /// The right replica once it has received the calls of the left.
    fn both(&mut self) -> Val {
        let receive = |state, event: &Event| self.script.goal.apply(event.call, state, Checks::Off);
        if self.right_events.is_empty() {
            self.left
        } else {
            self.left_events.iter().fold(self.right, receive)
        }
    }
}

/// The first refutation among some histories, given how to decide a batch of them.
pub(super) fn first_refuted(
    histories: impl Iterator<Item = Goal>,
    decide: impl FnMut(Vec<Goal>) -> Finding,
) -> Option<Finding> {
    let batches = histories.chunks(BATCH);
    // After one that is unknown, longer histories would only be harder.
    let first_open = batches.into_iter().map(Vec::from_iter).map(decide).find(|finding| !finding.holds());
    first_open.filter(|finding| finding.refutation().is_some())
}

/// Executions that end by merging the two replicas.
pub(super) fn against_agreement<'a>(crdt: &'a Crdt, merge: &'a Merge) -> impl Iterator<Item = Goal> {
    forks(crdt.application(), |_, _| true).map(|mut fork| {
        let both = fork.both();
        fork.script.require_joins(merge, fork.left, fork.right, both);
        fork.script.goal
    })
}

/// Executions that end by delivering the call of which something is promised.
pub(super) fn against_promise<'a>(
    crdt: &'a Crdt,
    promise: &'a Promise,
    mutator: &'a Operation,
) -> impl Iterator<Item = Goal> {
    forks(crdt.application(), move |left, _| left == [mutator]).map(|mut fork| {
        let both = fork.both();
        let kept = promises::is_kept(&mut fork.script, promise, fork.left_events[0], both);
        fork.script.concluding(kept)
    })
}

/// An execution from the initial state that ends with two replicas between which a fact is false. It obeys
/// the tokens; with none given, it has no concurrent calls.
pub(crate) fn against_fact(
    analysis: &mut Analysis<'_>,
    fact: &Between,
    tokens: Option<&Tokens>,
) -> Option<Finding> {
    let application = analysis.application;
    let suits =
        |left: &[&Operation], right: &[&Operation]| tokens.is_some() || left.is_empty() || right.is_empty();
    let forks = forks_from(application, Start::initial(application), true, suits);
    let goals = forks.map(|fork| ending_in_fact(application, fork, fact, tokens));
    let mut refuted = first_refuted(goals, |goals| {
        let obligations = goals.into_iter().map(|goal| analysis.rule.untold(goal)).collect();
        analysis.decide(vec![obligations]).remove(0)
    })?;
    if let Finding::Refuted(found) = &mut refuted {
        found.obligation.story = story::of(&[application], found);
    }
    Some(refuted)
}

fn ending_in_fact(
    application: &Application,
    fork: Fork<'_>,
    fact: &Between,
    tokens: Option<&Tokens>,
) -> Goal {
    let Fork { script: Script { mut goal, .. }, initial, left_events, right_events, left, right } = fork;
    goal.assume(Fact::Valid(initial));
    let index = |goal: &Goal, event: &Event| {
        application.operations().iter().position(|each| each == goal.called(event.call).0).unwrap_or_default()
    };
    for ((one, other), tokens) in
        left_events.iter().cartesian_product(&right_events).cartesian_product(tokens)
    {
        let pair = Pair::under([index(&goal, one), index(&goal, other)], tokens);
        pair.assume_concurrent(&mut goal, [one.call, other.call]);
    }
    // Each state, with the calls that it has not applied.
    let mut sides = vec![(left, &right_events[..]), (right, &left_events[..])];
    if !left_events.is_empty() && !right_events.is_empty() {
        let mut receive = |(state, missed): (Val, &[Event])| {
            missed.iter().fold(state, |state, event| goal.apply(event.call, state, Checks::Off))
        };
        let ends = [sides[0], sides[1]].map(|side| (receive(side), &[][..]));
        sides.extend(ends);
    }
    let owners = goal.any_owners(fact);
    for (mine, theirs) in sides.iter().copied().cartesian_product(sides.clone()) {
        // A replica's state lacks none of its own calls.
        let mut cases = Vec::new();
        for (owner, (_, missed)) in owners.into_iter().zip([mine, theirs]) {
            for (owner, event) in owner.into_iter().cartesian_product(missed) {
                cases.push(Fact::Equal(owner, goal.issuer(event.call)));
            }
        }
        cases.push(goal.fact_holds(application.program(), fact, owners, [mine.0, theirs.0]));
        goal.require(Fact::Any(cases));
    }
    goal
}

/// From the initial states, and then from any valid state. `suits` is given the calls that each replica
/// makes alone.
fn forks<'a>(
    application: &'a Application,
    suits: impl Fn(&[&Operation], &[&Operation]) -> bool + Copy,
) -> impl Iterator<Item = Fork<'a>> {
    let from_initial = forks_from(application, Start::initial(application), true, suits);
    from_initial.chain(forks_from(application, vec![Start::AnyValid], false, suits))
}

fn forks_from<'a>(
    application: &'a Application,
    starts: Vec<Start<'a>>,
    shares: bool,
    suits: impl Fn(&[&Operation], &[&Operation]) -> bool + Copy,
) -> impl Iterator<Item = Fork<'a>> {
    let shapes = SHAPES.into_iter().filter(move |[shared, ..]| shares || *shared == 0);
    let calls = shapes.flat_map(move |shape @ [shared, alone, _]| {
        let sequences =
            std::iter::repeat_n(application.operations(), shape.iter().sum()).multi_cartesian_product();
        sequences
            .filter(move |calls| suits(&calls[shared..][..alone], &calls[shared + alone..]))
            .map(move |calls| (shape, calls))
    });
    let plans = calls.cartesian_product(starts).take(LIMIT);
    plans.map(move |((shape, calls), start)| fork(application, start, shape, &calls))
}

fn fork<'a>(
    application: &'a Application,
    start: Start<'_>,
    [shared, alone, _]: [usize; 3],
    calls: &[&Operation],
) -> Fork<'a> {
    let mut script = Script::of(application, "a short history");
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
    Fork { script, initial, left_events, right_events, left, right }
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
