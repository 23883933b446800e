//! Exhaustive search: every history up to a bound, depth first.

use super::{Effort, Found, Search};
use crate::execution::{Execution, Stop};
use crate::history::{Action, Call, PLAIN_CLOCK, Step};
use crate::subject::{Subject, combinations};
use crate::{Coverage, Error};

pub(super) fn search(subject: &Subject, search: Search) -> Result<Coverage, Error> {
    let mut coverage = subject.empty_coverage();
    let mut pending = vec![Vec::new()];
    while let Some(steps) = pending.pop() {
        let mut execution = Execution::new(subject, search.against, search.replicas);
        let outcome = run(&mut execution, &steps);
        if let Some(found) = Found::from_outcome(&execution, outcome)? {
            return Err(search.report(subject, found, Effort::Thorough, None));
        }
        coverage.add(&execution.coverage);
        if steps.len() < search.steps {
            for next in next_steps(subject, search, &execution)?.into_iter().rev() {
                pending.push(steps.iter().cloned().chain([next]).collect());
            }
        }
    }
    Ok(coverage)
}

/// Replicas cannot be copied, so each history runs from the start. Its prefixes were checked already.
fn run(execution: &mut Execution, steps: &[Step]) -> Result<(), Stop> {
    execution.start()?;
    steps.iter().try_for_each(|step| execution.perform(step))?;
    execution.check()
}

fn next_steps(subject: &Subject, search: Search, execution: &Execution) -> Result<Vec<Step>, Error> {
    let previous = execution.history.steps.last();
    if previous.is_some_and(|step| matches!(step.action, Action::Laws { .. })) {
        // It changes no replica, so whatever could follow is tried without it.
        return Ok(Vec::new());
    }
    let actions = all_actions(subject, search, execution.next_label());
    let mut steps = Vec::new();
    for at in 0..search.replicas {
        let laws = Action::Laws { with: [1, 2].map(|next| (at + next) % search.replicas) };
        for action in actions.iter().cloned().chain([laws]) {
            let step = Step { at, action };
            let is_a_reordering =
                previous.is_some_and(|earlier| at < earlier.at && are_unrelated(earlier, &step));
            if !is_a_reordering && execution.is_possible(&step)? {
                steps.push(step);
            }
        }
    }
    Ok(steps)
}

fn all_actions(subject: &Subject, search: Search, label: usize) -> Vec<Action> {
    let mut actions = Vec::new();
    for (operation, adapted) in subject.operations.iter().enumerate() {
        let pools = adapted.signature.pools.iter();
        let pools = pools.map(|pool| pool.values.iter().take(search.distinct_values).cloned().collect());
        let readings = if adapted.reads_clock { search.distinct_values.min(search.steps) } else { 1 };
        for args in combinations(pools.collect(), usize::MAX) {
            let call = Call { operation, args };
            actions.extend((PLAIN_CLOCK..).take(readings).map(|clock| Action::Issue {
                label,
                call: call.clone(),
                clock,
            }));
        }
    }
    actions.extend((0..label).map(|label| Action::Receive { label }));
    for from in 0..search.replicas {
        actions.extend([Action::Merge { from }, Action::MergeSnapshot { from }, Action::Sync { from }]);
    }
    actions.push(Action::Snapshot);
    actions.extend((0..subject.hooks.upkeep.len()).map(|task| Action::Upkeep { task }));
    actions
}

/// Whether two steps in a row could be swapped with no replica the wiser.
fn are_unrelated(earlier: &Step, later: &Step) -> bool {
    let delivers_it = match (&earlier.action, &later.action) {
        (Action::Issue { label: issued, .. }, Action::Receive { label }) => issued == label,
        _ => false,
    };
    !delivers_it && !later.replicas().contains(&earlier.at) && !earlier.replicas().contains(&later.at)
}
