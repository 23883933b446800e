//! What each pair of concurrent operations must meet.

use abelian_spec::{Checks, Guards, Tokens};

use super::{Fault, Obligation, Rule};
use crate::goal::{Call, Fact, Goal, Val};

/// Two operations, or one with itself, and what tokens say of them.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Pair {
    pub(crate) operations: [usize; 2],
    /// In each list, some argument of the first call differs from the matching one of the second.
    /// So an empty list says that the two are never concurrent.
    pub(crate) differing: Vec<Vec<(usize, usize)>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum PairCheck {
    Commutes,
    Stable,
}

impl PairCheck {
    /// What it says of two operations.
    pub(crate) fn claim(self) -> &'static str {
        if self == PairCheck::Commutes { "commute" } else { "are stable" }
    }
}

impl Pair {
    /// Every pair, in the order of the report.
    pub(crate) fn all(operations: usize, tokens: &Tokens) -> Vec<Pair> {
        let pairs = (0..operations).flat_map(|first| (first..operations).map(move |second| [first, second]));
        pairs.map(|operations| Pair::under(operations, tokens)).collect()
    }

    pub(crate) fn under(operations: [usize; 2], tokens: &Tokens) -> Pair {
        let exclusions = tokens.between(operations[0], operations[1]);
        Pair { operations, differing: exclusions.into_iter().map(|exclusion| exclusion.arguments).collect() }
    }

    pub(crate) fn is_excluded(&self) -> bool {
        self.differing.iter().any(Vec::is_empty)
    }

    /// Assumes that a call of each operation is concurrent with the other, as the tokens allow.
    pub(crate) fn assume_concurrent(&self, goal: &mut Goal, calls: [Call; 2]) {
        goal.assume_concurrent(calls);
        for arguments in &self.differing {
            let [first, second] = calls.map(|call| goal.called(call).1);
            let equal =
                arguments.iter().map(|(left, right)| Fact::Equal(first[*left], second[*right])).collect();
            goal.assume(!Fact::All(equal));
        }
    }
}

impl Rule<'_> {
    /// Whether a check holds because neither operation writes what matters to the other. For one
    /// that is known by contract, that takes a proof that it has exactly one result.
    pub(crate) fn holds_by_footprints(&self, pair: &Pair, check: PairCheck) -> bool {
        let has_one_result = |index| {
            !self.footprints.chooses(index) || (self.is_safe[index] && self.application.state_eq().is_none())
        };
        let [first, second] = pair.operations;
        pair.operations.into_iter().all(has_one_result)
            && self.footprints.leaves_alone(first, second, check)
            && self.footprints.leaves_alone(second, first, check)
    }

    pub(crate) fn pair(&self, pair: &Pair, check: PairCheck) -> Obligation {
        let [first, second] = pair.operations.map(|index| &self.operation(index).name);
        let claim = check.claim();
        let (mut obligation, state) = self.about(format!("{first} and {second} {claim}"), &pair.operations);
        let calls = self.admitted_calls(&mut obligation, pair, state);
        self.require_of_pair(&mut obligation, pair, Fault::Check(check), calls);
        obligation
    }

    /// Rules out a fault of two calls that one state admits, each given with the state after it alone.
    pub(super) fn require_of_pair(
        &self,
        obligation: &mut Obligation,
        pair: &Pair,
        fault: Fault,
        calls: [(Call, Val); 2],
    ) {
        // With itself an operation is symmetric, and so are its tokens.
        let directions = &[(0, 1), (1, 0)][..if pair.operations[0] == pair.operations[1] { 1 } else { 2 }];
        let after = |(earlier, later): (usize, usize)| {
            let [earlier, later] = [earlier, later].map(|side| &self.operation(pair.operations[side]).name);
            if directions.len() == 1 {
                (format!("one `{earlier}`"), "the other".to_owned())
            } else {
                (format!("`{earlier}`"), format!("`{later}`"))
            }
        };
        // Guards come first: a `val` need have no result where they fail.
        let has_guards = matches!(fault, Fault::Check(PairCheck::Stable) | Fault::Guard);
        for (earlier, later) in directions.iter().copied().filter(|_| has_guards) {
            let (first, second) = after((earlier, later));
            let fact = Fact::Allows(calls[earlier].1, calls[later].0, Guards::Plain);
            obligation.require(fact, format!("after {first}, a precondition of {second} no longer holds"));
        }
        let ends = [(0, 1), (1, 0)].map(|(earlier, later)| {
            let end = obligation.goal.apply(calls[later].0, calls[earlier].1, Checks::Off);
            obligation.story.orders.push(vec![calls[earlier], (calls[later].0, end)]);
            let operation = pair.operations[later];
            let kept = match fault {
                Fault::Check(PairCheck::Stable) if !self.keeps_invariant_anywhere(operation) => {
                    Some(self.kept_by(operation, end))
                }
                Fault::Breach(clause) => Some(Fact::Meets(end, vec![clause])),
                _ => None,
            };
            if let Some(fact) = kept.filter(|_| directions.contains(&(earlier, later))) {
                let (first, second) = after((earlier, later));
                obligation.require(fact, format!("after {first}, {second} breaks the invariant"));
            }
            end
        });
        if fault == Fault::Check(PairCheck::Commutes) {
            let same = obligation.goal.same(self.application, ends[0], ends[1]);
            obligation.require(same, "the two orders end in different states");
        }
    }

    /// Any valid state that allows such a call could have issued it, so being safe is enough.
    fn keeps_invariant_anywhere(&self, index: usize) -> bool {
        self.is_safe[index] && !self.minds_its_origin(self.operation(index))
    }

    /// Two concurrent calls that `state` admits, each with the state after it alone.
    pub(super) fn admitted_calls(
        &self,
        obligation: &mut Obligation,
        pair: &Pair,
        state: Val,
    ) -> [(Call, Val); 2] {
        let calls = pair.operations.map(|index| {
            let (call, after) = self.call_arriving(obligation, index, state);
            obligation.goal.assume(self.kept_by(index, after));
            (call, after)
        });
        pair.assume_concurrent(&mut obligation.goal, calls.map(|(call, _)| call));
        let receivers = &[state][..];
        obligation.goal.assume_facts(self.application, &calls.map(|(call, _)| (call, receivers)), |_| {});
        calls
    }
}
