//! The goals that prove a promise.

use abelian_spec::{Crdt, Operation, Promise};

use super::script::{Event, Script};
use crate::goal::{Fact, Goal, Val};

pub(super) fn name(crdt: &Crdt, promise: &Promise) -> String {
    crdt.application().program()[promise.predicate.function].name.replace('_', " ")
}

/// A promise of every state follows from the invariant.
pub(super) fn standing(crdt: &Crdt, promise: &Promise) -> Goal {
    let mut script = Script::new(crdt, "the promise");
    let args = script.any_arguments(&promise.predicate);
    let kept = script.holds(&promise.predicate, &args);
    script.concluding(kept)
}

/// A promise of a mutator holds at the origin, and no concurrent call that goes first undoes it.
pub(super) fn induction(crdt: &Crdt, promise: &Promise, mutator: &Operation) -> Vec<Goal> {
    let others = crdt.application().operations().iter();
    let mut goals = vec![at_origin(crdt, promise, mutator)];
    goals.extend(others.map(|other| beside(crdt, promise, mutator, other)));
    goals.extend(crdt.application().state_eq().map(|_| respects_equality(crdt, promise, mutator)));
    goals
}

pub(super) fn is_kept(script: &mut Script<'_>, promise: &Promise, event: Event, state: Val) -> Fact {
    let mut args = script.goal.called(event.call).1.to_vec();
    args.extend([event.before, event.after].into_iter().take(promise.origin_states));
    args.push(state);
    script.holds(&promise.predicate, &args)
}

fn at_origin(crdt: &Crdt, promise: &Promise, mutator: &Operation) -> Goal {
    let mut script = Script::new(crdt, "the step at the origin");
    let event = script.any_event(mutator);
    script.assume_facts(&[(event, &[])]);
    let kept = is_kept(&mut script, promise, event, event.after);
    script.concluding(kept)
}

fn beside(crdt: &Crdt, promise: &Promise, mutator: &Operation, other: &Operation) -> Goal {
    let mut script = Script::new(crdt, format!("the step for a concurrent `{}`", other.name));
    let (event, concurrent) = (script.any_event(mutator), script.any_event(other));
    script.assume_concurrent(event, concurrent);
    let state = script.any_state();
    script.assume_facts(&[(event, &[state]), (concurrent, &[state])]);
    let alone = script.deliver(event.call, state);
    let kept = is_kept(&mut script, promise, event, alone);
    script.goal.assume(kept);
    let overtaken = script.deliver(concurrent.call, state);
    let both = script.deliver(event.call, overtaken);
    let still_kept = is_kept(&mut script, promise, event, both);
    script.concluding(still_kept)
}

fn respects_equality(crdt: &Crdt, promise: &Promise, mutator: &Operation) -> Goal {
    let mut script = Script::new(crdt, "the step to a state that `[@state_eq]` counts as the same");
    let event = script.any_event(mutator);
    let [state, twin] = script.any_twins();
    let kept = is_kept(&mut script, promise, event, state);
    script.goal.assume(kept);
    let also_kept = is_kept(&mut script, promise, event, twin);
    script.concluding(also_kept)
}
