//! The induction that proves that merging agrees with operations. `docs/laws.md` has the argument.
//!
//! The claim is that the states of two causally closed sets of calls merge to the state of their
//! union. Idempotence settles equal sets; each step here takes the last call off one set or both.

use abelian_spec::{Crdt, Merge, Operation};
use itertools::Itertools;

use super::script::{Event, Script};
use crate::goal::{Fact, Goal, Val};

#[derive(Clone, Copy)]
pub(super) enum Step<'a> {
    /// One set is a call's past, and the other also has the call.
    AtOrigin(&'a Operation),
    /// One set holds the other, and gains a call.
    Ahead(&'a Operation),
    /// Each set gains a call that the other lacks.
    Apart(&'a Operation, &'a Operation),
}

/// How much of the induction hypothesis a step assumes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Hypothesis {
    /// Only the claim for the sets without the new calls, which is quicker and mostly enough.
    Neighbours,
    /// Also the claim for each call's own past, for mutators that rely on causal delivery.
    Causal,
}

fn pairs(crdt: &Crdt) -> impl Iterator<Item = (&Operation, &Operation)> {
    crdt.application().operations().iter().combinations_with_replacement(2).map(|pair| (pair[0], pair[1]))
}

pub(super) fn steps(crdt: &Crdt) -> Vec<Step<'_>> {
    let mutators = crdt.application().operations().iter();
    let alone = mutators.flat_map(|mutator| [Step::AtOrigin(mutator), Step::Ahead(mutator)]);
    alone.chain(pairs(crdt).map(|(left, right)| Step::Apart(left, right))).collect()
}

/// Where merge is a join on all valid states, and every update moves them up, the steps follow from
/// these smaller goals: two concurrent calls on one state merge to both.
pub(super) fn squares(crdt: &Crdt, merge: &Merge) -> Vec<Goal> {
    let square = |(left, right): (&Operation, &Operation)| {
        let mut script = Script::new(crdt, format!("the square of `{}` and `{}`", left.name, right.name));
        let (c, d) = (script.any_event(left), script.any_event(right));
        script.assume_concurrent(c, d);
        let state = script.any_state();
        script.assume_facts(&[(c, &[state]), (d, &[state])]);
        let (state_c, state_d) = (script.deliver(c.call, state), script.deliver(d.call, state));
        let both = script.deliver(d.call, state_c);
        let merged = script.merge(merge, state_c, state_d);
        let same = script.same(both, merged);
        script.concluding(same)
    };
    pairs(crdt).map(square).collect()
}

impl Step<'_> {
    pub(super) fn goal(self, crdt: &Crdt, merge: &Merge, hypothesis: Hypothesis) -> Goal {
        let name = match self {
            Step::AtOrigin(mutator) | Step::Ahead(mutator) => format!("the step for `{}`", mutator.name),
            Step::Apart(left, right) => format!("the step for `{}` beside `{}`", left.name, right.name),
        };
        let mut induction = Induction { script: Script::new(crdt, name), merge, hypothesis };
        match self {
            Step::AtOrigin(mutator) => induction.at_origin(mutator),
            Step::Ahead(mutator) => induction.ahead(mutator),
            Step::Apart(left, right) => induction.apart(left, right),
        }
        induction.script.goal
    }
}

struct Induction<'a> {
    script: Script<'a>,
    merge: &'a Merge,
    hypothesis: Hypothesis,
}

impl Induction<'_> {
    fn at_origin(&mut self, mutator: &Operation) {
        let event = self.script.any_event(mutator);
        self.script.assume_facts(&[(event, &[])]);
        self.script.require_joins(self.merge, event.after, event.before, event.after);
    }

    fn ahead(&mut self, mutator: &Operation) {
        let event = self.script.any_event(mutator);
        let (ahead, behind) = (self.script.any_state(), self.script.any_state());
        self.script.goal.assume(Fact::Unseen(event.call, behind));
        self.script.assume_facts_and(&[(event, &[ahead])], |scene| scene.includes(&ahead, &behind));
        self.script.assume_joins(self.merge, ahead, behind, ahead);
        let further = self.deliver(event, ahead);
        self.script.require_joins(self.merge, further, behind, further);
    }

    fn apart(&mut self, left: &Operation, right: &Operation) {
        let (c, d) = (self.script.any_event(left), self.script.any_event(right));
        let (a, b) = (self.script.any_state(), self.script.any_state());
        let union = self.script.merge(self.merge, a, b);
        self.script.assume_concurrent(c, d);
        self.script.goal.assume(Fact::All(vec![
            Fact::Unseen(c.call, b),
            Fact::Unseen(d.call, a),
            Fact::Valid(union),
        ]));
        self.script.assume_facts_and(&[(c, &[a, union]), (d, &[b, union])], |scene| {
            [a, b].iter().for_each(|part| scene.includes(&union, part));
        });
        let (a_c, b_d) = (self.deliver(c, a), self.deliver(d, b));
        let (union_c, union_d) = (self.deliver(c, union), self.deliver(d, union));
        self.script.assume_joins(self.merge, a, b, union);
        self.script.assume_joins(self.merge, a_c, b, union_c);
        self.script.assume_joins(self.merge, a, b_d, union_d);
        let both = self.script.deliver(d.call, union_c);
        self.script.require_joins(self.merge, a_c, b_d, both);
    }

    fn deliver(&mut self, event: Event, state: Val) -> Val {
        let after = self.script.deliver(event.call, state);
        if self.hypothesis == Hypothesis::Causal {
            self.script.assume_joins(self.merge, state, event.before, state);
            self.script.assume_joins(self.merge, state, event.after, after);
        }
        after
    }
}
