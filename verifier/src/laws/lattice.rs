//! The laws of merge that are stated of any valid states.

use abelian_spec::{Crdt, Merge, Operation};

use super::script::Script;
use crate::goal::{Fact, Goal};

pub(super) fn idempotent(crdt: &Crdt, merge: &Merge) -> Goal {
    let mut script = Script::new(crdt, "merge is idempotent");
    let state = script.any_state();
    let merged = script.merge(merge, state, state);
    let same = script.same(state, merged);
    script.concluding(same)
}

pub(super) fn commutative(crdt: &Crdt, merge: &Merge) -> Goal {
    let mut script = Script::new(crdt, "merge is commutative");
    let (a, b) = (script.any_state(), script.any_state());
    let (ab, ba) = (script.merge(merge, a, b), script.merge(merge, b, a));
    let same = script.same(ab, ba);
    script.concluding(same)
}

pub(super) fn associative(crdt: &Crdt, merge: &Merge) -> Goal {
    let mut script = Script::new(crdt, "merge is associative");
    let (a, b, c) = (script.any_state(), script.any_state(), script.any_state());
    let ab = script.merge(merge, a, b);
    let left = script.merge(merge, ab, c);
    let bc = script.merge(merge, b, c);
    let right = script.merge(merge, a, bc);
    let same = script.same(left, right);
    script.concluding(same)
}

pub(super) fn keeps_invariant(crdt: &Crdt, merge: &Merge) -> Goal {
    let mut script = Script::new(crdt, "merge keeps the invariant");
    let (a, b) = (script.any_state(), script.any_state());
    let merged = script.merge(merge, a, b);
    script.concluding(Fact::Valid(merged))
}

pub(super) fn moves_up(crdt: &Crdt, merge: &Merge, mutator: &Operation) -> Goal {
    let mut script = Script::new(crdt, format!("{} only moves a state up", mutator.name));
    let event = script.any_event(mutator);
    let state = script.any_state();
    let after = script.deliver(event.call, state);
    let merged = script.merge(merge, state, after);
    let same = script.same(after, merged);
    script.concluding(same)
}

pub(super) fn respects_equality(crdt: &Crdt, merge: &Merge) -> Goal {
    let mut script = Script::new(crdt, "merge respects [@state_eq]");
    let ([a, a_twin], [b, b_twin]) = (script.any_twins(), script.any_twins());
    let merged = script.merge(merge, a, b);
    let merged_twins = script.merge(merge, a_twin, b_twin);
    let same = script.same(merged, merged_twins);
    script.concluding(same)
}
