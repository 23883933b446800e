//! Goals about what can happen, rather than what must hold: executions from the initial state, and
//! calls that make others possible.

use abelian_spec::core::Type;
use abelian_spec::{Checks, Guards, Tokens, Value};
use itertools::Itertools;

use super::{Obligation, Pair, PairCheck, Rule, by_clause};
use crate::goal::{Call, Fact, Goal, Val};

/// The outline of an execution: some calls, then replicas 0 and 1 each take one of a pair of
/// concurrent calls first and the other second.
#[derive(Clone, Debug)]
pub(crate) struct Plan {
    /// The operation and the issuing replica of each earlier call. Each sees all those before it.
    pub(crate) earlier: Vec<(usize, usize)>,
    /// Which of the pair, if either, is issued by replica 2, before the last earlier call reaches it.
    pub(crate) straggler: Option<usize>,
}

impl Plan {
    /// The replica that issues each call: the earlier ones, then the pair.
    pub(crate) fn issuers(&self) -> Vec<usize> {
        let pair = [0, 1].map(|side| if self.straggler == Some(side) { 2 } else { side });
        self.earlier.iter().map(|(_, replica)| *replica).chain(pair).collect()
    }

    /// What `self ()` gives on a replica. Reports count replicas from one.
    pub(crate) fn identity(replica: usize) -> Value {
        Value::int(replica + 1)
    }
}

impl Rule<'_> {
    /// An obligation whose counterexample is an execution that follows the plan, obeys the tokens,
    /// and ends in the failure of a check. The story's orders are the replicas' histories.
    pub(crate) fn execution(
        &self,
        pair: &Pair,
        check: PairCheck,
        plan: &Plan,
        tokens: &Tokens,
    ) -> Obligation {
        let mut obligation = self.obligation("no execution reaches the conflict");
        let (goal, issuers) = (&mut obligation.goal, plan.issuers());
        let mut states = vec![self.initial(goal)];
        let mut history = Vec::new();
        for (operation, replica) in &plan.earlier {
            let (call, after) = self.issue_after(goal, *operation, *replica, &states);
            history.push((call, after));
            states.push(after);
        }
        let (count, mut third_replica) = (history.len(), None);
        let calls = [0, 1].map(|side| {
            let (operation, replica) = (pair.operations[side], issuers[count + side]);
            if plan.straggler != Some(side) {
                return self.issue_after(goal, operation, replica, &states);
            }
            let (call, at_origin) = self.issue_after(goal, operation, replica, &states[..count]);
            third_replica = Some([&history[..count - 1], &[(call, at_origin)]].concat());
            Pair::under([operation, plan.earlier[count - 1].0], tokens)
                .assume_concurrent(goal, [call, history[count - 1].0]);
            let met = states[count];
            goal.assume(Fact::All(vec![Fact::Unseen(call, met), Fact::Allows(met, call, Guards::Plain)]));
            let after = goal.apply(call, met, Checks::Off);
            goal.assume(Fact::Valid(after));
            (call, after)
        });
        pair.assume_concurrent(goal, calls.map(|(call, _)| call));
        self.require_of_pair(&mut obligation, pair, check, calls);

        let story = &mut obligation.story;
        story.state = Some(states[0]);
        story.calls = history.iter().chain(&calls).map(|(call, _)| *call).collect();
        story.orders =
            story.orders.iter().map(|end| [&history[..], end].concat()).chain(third_replica).collect();
        obligation
    }

    /// The `by` clause, or else the empty state, assumed valid.
    fn initial(&self, goal: &mut Goal) -> Val {
        let ty = self.application.state_type();
        let state = match by_clause(self.program, ty) {
            Some((function, type_args)) => goal.eval(self.program, function, type_args, &[]),
            None => goal.constant(Value::empty(self.program, ty), ty),
        };
        goal.assume(Fact::Valid(state));
        state
    }

    /// Any call by a replica that has been through these states, and the valid state after it.
    fn issue_after(&self, goal: &mut Goal, index: usize, replica: usize, states: &[Val]) -> (Call, Val) {
        let (operation, (now, past)) =
            (self.operation(index), states.split_last().expect("there is a state"));
        let args = goal.arguments(operation);
        let (call, after) = goal.issue(operation, &args, *now, Checks::Off);
        if operation.has_origin_values {
            let (issuer, identity) =
                (goal.issuer(call), goal.constant(Plan::identity(replica), &Type::Replica));
            goal.assume(Fact::Equal(issuer, identity));
            goal.assume(Fact::All(past.iter().map(|state| Fact::Unseen(call, *state)).collect()));
        }
        goal.assume(Fact::Valid(after));
        (call, after)
    }

    /// Up to `most` operations that can set the scene for a pair, those that bear on it directly first.
    pub(crate) fn preparing(&self, pair: &Pair, most: usize) -> Vec<usize> {
        let all = 0..self.application.operations().len();
        let (mut found, mut targets) = (Vec::new(), pair.operations.to_vec());
        while !targets.is_empty() && found.len() < most {
            let bears = |writer| {
                targets.iter().any(|other| !self.footprints.leaves_alone(writer, *other, PairCheck::Stable))
            };
            let enables = |writer| targets.iter().any(|other| self.may_enable(writer, *other));
            let writers = all.clone().filter(|writer| !found.contains(writer) && bears(*writer));
            targets = writers.sorted_by_key(|writer| !enables(*writer)).collect();
            found.extend(&targets);
        }
        found.truncate(most);
        found
    }

    /// Whether one operation writes something that the `requires` of another read.
    pub(crate) fn may_enable(&self, earlier: usize, later: usize) -> bool {
        self.footprints.writes_guards_of(earlier, later)
    }

    /// A goal whose examples are a call that could not have been issued before an earlier one.
    pub(crate) fn enabling(&self, earlier: usize, later: usize) -> Goal {
        let [first, second] = [earlier, later].map(|index| self.operation(index));
        let (Obligation { mut goal, .. }, before) =
            self.about(format!("{} does not depend on {}", second.name, first.name), &[earlier, later]);
        let args = [first, second].map(|operation| goal.arguments(operation));
        let (_, between) = goal.issue(first, &args[0], before, Checks::Off);
        let (call, _) = goal.issue(second, &args[1], between, Checks::Off);
        goal.assume(!Fact::Allows(before, call, Guards::All));
        goal.ask_for_example();
        goal
    }
}
