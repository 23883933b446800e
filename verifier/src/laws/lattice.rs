//! The laws of merge that are stated of any valid states.

use abelian_spec::{Crdt, Merge, Operation};

use super::script::Script;
use crate::goal::{Fact, Goal};

/// The laws that the proof of agreement rests on.
pub(super) fn premises(crdt: &Crdt, merge: &Merge) -> Vec<Goal> {
    let respects = crdt.application().state_eq().map(|_| respects_equality(crdt, merge));
    std::iter::once(idempotent(crdt, merge)).chain(respects).collect()
}

/// The laws that, on reachable states, also follow from agreement.
pub(super) fn corollaries(crdt: &Crdt, merge: &Merge) -> Vec<Goal> {
    let updates = crdt.application().operations().iter().map(|mutator| moves_up(crdt, merge, mutator, false));
    [commutative, associative, keeps_invariant]
        .map(|law| law(crdt, merge))
        .into_iter()
        .chain(updates)
        .collect()
}

fn idempotent(crdt: &Crdt, merge: &Merge) -> Goal {
    let mut script = Script::new(crdt, "merge is idempotent");
    let state = script.any_state();
    let merged = script.merge(merge, state, state);
    let same = script.same(state, merged);
    script.concluding(same)
}

fn commutative(crdt: &Crdt, merge: &Merge) -> Goal {
    let mut script = Script::new(crdt, "merge is commutative");
    let (a, b) = (script.any_state(), script.any_state());
    let (ab, ba) = (script.merge(merge, a, b), script.merge(merge, b, a));
    let same = script.same(ab, ba);
    script.concluding(same)
}

fn associative(crdt: &Crdt, merge: &Merge) -> Goal {
    let mut script = Script::new(crdt, "merge is associative");
    let (a, b, c) = (script.any_state(), script.any_state(), script.any_state());
    let ab = script.merge(merge, a, b);
    let left = script.merge(merge, ab, c);
    let bc = script.merge(merge, b, c);
    let right = script.merge(merge, a, bc);
    let same = script.same(left, right);
    script.concluding(same)
}

fn keeps_invariant(crdt: &Crdt, merge: &Merge) -> Goal {
    let mut script = Script::new(crdt, "merge keeps the invariant");
    let (a, b) = (script.any_state(), script.any_state());
    let merged = script.merge(merge, a, b);
    script.concluding(Fact::Valid(merged))
}

/// With `in_execution`, only of a state that the call can arrive at, as the facts between replicas tell.
pub(super) fn moves_up(crdt: &Crdt, merge: &Merge, mutator: &Operation, in_execution: bool) -> Goal {
    let mut script = Script::new(crdt, format!("{} only moves a state up", mutator.name));
    let event = script.any_event(mutator);
    let state = script.any_state();
    if in_execution {
        script.assume_facts(&[(event, &[state])]);
    }
    let after = script.deliver(event.call, state);
    let merged = script.merge(merge, state, after);
    let same = script.same(after, merged);
    script.concluding(same)
}

fn respects_equality(crdt: &Crdt, merge: &Merge) -> Goal {
    let mut script = Script::new(crdt, "merge respects [@state_eq]");
    let ([a, a_twin], [b, b_twin]) = (script.any_twins(), script.any_twins());
    let merged = script.merge(merge, a, b);
    let merged_twins = script.merge(merge, a_twin, b_twin);
    let same = script.same(merged, merged_twins);
    script.concluding(same)
}
