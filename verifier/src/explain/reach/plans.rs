//! The outlines of executions that are put to the solver, and how far trying them has got.

use std::collections::HashSet;

use itertools::Itertools;

use super::{MOST_OPERATIONS, Target};
use crate::obligations::{Plan, Planned, Rule};

/// The most calls that a plan puts before the pair.
const MOST_EARLIER: usize = 3;

pub(super) struct Plans<'a> {
    rule: &'a Rule<'a>,
    target: &'a Target<'a>,
    /// Whether it can matter which replica issues a call.
    names_replicas: bool,
}

impl<'a> Plans<'a> {
    pub(super) fn new(rule: &'a Rule<'a>, target: &'a Target<'a>, names_replicas: bool) -> Plans<'a> {
        Plans { rule, target, names_replicas }
    }

    /// Short ones first; and of long ones, those in which few calls have missed any other.
    pub(super) fn likeliest(&self, most: usize) -> Vec<Plan> {
        let short = self.with(0, 0..=0).chain(self.with(1, 0..=2)).chain(self.with(2, 0..=0));
        let longer = self.with(3, 0..=0).interleave(self.with(2, 1..=3));
        short.chain(longer).chain(self.with(3, 1..=4)).take(most).collect()
    }

    /// The greatest number of calls up to which every execution follows one of these plans; or 0.
    pub(super) fn covered_by(&self, plans: &HashSet<Plan>) -> usize {
        // The plans fix who issues each call, and leave out operations past the limit.
        if self.names_replicas || self.target.preparing.len() >= MOST_OPERATIONS {
            return 0;
        }
        let is_covered =
            |earlier: &usize| self.with(*earlier, 0..=usize::MAX).all(|plan| plans.contains(&plan));
        (0..=MOST_EARLIER).take_while(is_covered).last().map_or(0, |earlier| earlier + 2)
    }

    /// The plans with this many earlier calls, in which so many calls are `late`: issued before all the
    /// earlier ones had arrived.
    fn with(&self, earlier: usize, late: std::ops::RangeInclusive<usize>) -> impl Iterator<Item = Plan> {
        let count_late = |shape: &Vec<Vec<usize>>| shape.iter().filter(|missed| !missed.is_empty()).count();
        let shapes = shapes(earlier).into_iter().filter(move |shape| late.contains(&count_late(shape)));
        shapes.sorted_by_key(count_late).flat_map(move |shape| {
            let turns =
                self.target.preparing.iter().copied().cartesian_product(0..=usize::from(self.names_replicas));
            let sequences = std::iter::repeat_n(turns, earlier).multi_cartesian_product();
            sequences.filter_map(move |turns| {
                let turns = turns.into_iter().chain(self.target.pair.operations.into_iter().zip(0..));
                let calls = turns.zip(shape.clone()).map(|((operation, replica), missed)| Planned {
                    operation,
                    replica,
                    missed,
                });
                Some(Plan { calls: calls.collect() }).filter(|plan| self.is_needed(plan))
            })
        })
    }

    /// That a call is late matters only if it, or a call that may have seen it, can tell where it was issued.
    fn is_needed(&self, plan: &Plan) -> bool {
        let (minds, earlier) =
            (|call: &Planned| self.rule.minds_origin(call.operation), plan.calls.len() - 2);
        let late = plan.calls.iter().enumerate().filter(|(_, call)| !call.missed.is_empty());
        late.into_iter().all(|(at, call)| minds(call) || (at < earlier && plan.calls[at..].iter().any(minds)))
    }
}

/// Every way in which some earlier calls and a pair may have missed the earlier calls before them. Delivery
/// is causal, so whoever has seen a call has seen all that it had.
fn shapes(earlier: usize) -> Vec<Vec<Vec<usize>>> {
    let choices = (0..earlier + 2).map(|position| (0..position.min(earlier)).powerset());
    let is_causal = |shape: &Vec<Vec<usize>>| {
        shape.iter().enumerate().all(|(position, missed)| {
            let mut seen = (0..position.min(earlier)).filter(|call| !missed.contains(call));
            seen.all(|seen| missed.iter().all(|call| *call > seen || shape[seen].contains(call)))
        })
    };
    choices.multi_cartesian_product().filter(is_causal).collect()
}

#[cfg(test)]
mod tests {
    use super::shapes;

    #[test]
    fn two_earlier_calls_have_three_pasts_in_a_row_and_four_side_by_side() {
        assert_eq!([0, 1, 2].map(|earlier| shapes(earlier).len()), [1, 2 * 2, 3 * 3 + 4 * 4]);
    }
}
