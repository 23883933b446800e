//! Goals about what can happen, rather than what must hold: executions from the initial state, and
//! calls that make others possible.

use abelian_spec::core::Type;
use abelian_spec::{Checks, Guards, Tokens, Value};
use itertools::Itertools;

use super::{Fault, Obligation, Pair, PairCheck, Rule, by_clause};
use crate::goal::{Call, Fact, Goal, Val};

/// The outline of an execution: some calls reach replicas 0 and 1 in order, and then each of the two takes
/// one of a pair of concurrent calls first and the other second.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Plan {
    /// The earlier calls, then the pair.
    pub(crate) calls: Vec<Planned>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Planned {
    pub(crate) operation: usize,
    /// Which of replicas 0 and 1 issues it, if it has missed nothing.
    pub(crate) replica: usize,
    /// The earlier calls, by position, that its issuer had not seen. If there are any, that is a further
    /// replica, which issues nothing else.
    pub(crate) missed: Vec<usize>,
}

/// Each call that a replica applies, with the state after it.
type History = Vec<(Call, Val)>;

impl Plan {
    /// The replica that issues each call.
    pub(crate) fn issuers(&self) -> Vec<usize> {
        let mut further = 2..;
        let issuer =
            |call: &Planned| if call.missed.is_empty() { Some(call.replica) } else { further.next() };
        self.calls.iter().filter_map(issuer).collect()
    }

    /// What `self ()` gives on a replica. Reports count replicas from one.
    pub(crate) fn identity(replica: usize) -> Value {
        Value::int(replica + 1)
    }
}

impl Rule<'_> {
    /// An obligation whose counterexample is an execution that follows the plan, obeys the tokens,
    /// and ends in the fault. The story's orders are the replicas' histories.
    pub(crate) fn execution(&self, pair: &Pair, fault: Fault, plan: &Plan, tokens: &Tokens) -> Obligation {
        let mut obligation = self.obligation("no execution reaches the conflict");
        let (goal, count) = (&mut obligation.goal, plan.calls.len() - 2);
        let initial = self.initial(goal);
        let (mut taken, mut further): (History, Vec<History>) = Default::default();
        for (planned, issuer) in plan.calls.iter().zip(plan.issuers()) {
            let shared = &taken[..taken.len().min(count)];
            let mut own = seen_by(goal, planned, initial, shared);
            let states = std::iter::once(initial).chain(own.iter().map(|(_, state)| *state)).collect_vec();
            let (call, mut after) = self.issue_after(goal, planned.operation, issuer, &states);
            if let Some((_, met)) = shared.last().filter(|_| !planned.missed.is_empty()) {
                own.push((call, after));
                further.push(own);
                for missed in &planned.missed {
                    let race = Pair::under([planned.operation, plan.calls[*missed].operation], tokens);
                    race.assume_concurrent(goal, [call, shared[*missed].0]);
                }
                goal.assume(Fact::All(vec![
                    Fact::Unseen(call, *met),
                    Fact::Allows(*met, call, Guards::Plain),
                ]));
                after = goal.apply(call, *met, Checks::Off);
                goal.assume(Fact::Valid(after));
            }
            taken.push((call, after));
        }
        let (shared, calls) = (&taken[..count], [taken[count], taken[count + 1]]);
        pair.assume_concurrent(goal, calls.map(|(call, _)| call));
        self.require_of_pair(&mut obligation, pair, fault, calls);

        let story = &mut obligation.story;
        story.state = Some(initial);
        story.calls = taken.iter().map(|(call, _)| *call).collect();
        story.orders = story.orders.iter().map(|end| [shared, end].concat()).chain(further).collect();
        obligation
    }

    /// Whether a call of the operation can tell where it was issued.
    pub(crate) fn minds_origin(&self, index: usize) -> bool {
        self.minds_its_origin(self.operation(index))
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
        if operation.has_origin_values || self.program[operation.function].guards_its_issuer() {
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

/// The history of a call's issuer, given that of a replica which has missed nothing.
fn seen_by(goal: &mut Goal, call: &Planned, initial: Val, shared: &[(Call, Val)]) -> History {
    let mut history = History::new();
    for (position, (earlier, after)) in shared.iter().enumerate().filter(|(at, _)| !call.missed.contains(at))
    {
        let mut after = *after;
        if position > history.len() {
            after = goal.apply(*earlier, history.last().map_or(initial, |(_, state)| *state), Checks::Off);
            goal.assume(Fact::Valid(after));
        }
        history.push((*earlier, after));
    }
    history
}
