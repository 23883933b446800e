//! What each operation must meet on its own.

use abelian_spec::Checks;

use super::{Obligation, Rule};
use crate::goal::Goal;

impl Rule<'_> {
    /// The obligations that together make an operation safe.
    pub(crate) fn safe(&self, index: usize) -> Vec<Obligation> {
        let mut all = vec![self.safe_at_origin(index)];
        if self.minds_its_origin(self.operation(index)) {
            all.push(self.safe_elsewhere(index));
        }
        if self.footprints.chooses(index) {
            let results: Vec<_> = all.iter().map(Obligation::asking_for_results).collect();
            all.extend(results);
            all.push(self.one_result(index));
        }
        all
    }

    fn safe_at_origin(&self, index: usize) -> Obligation {
        let operation = self.operation(index);
        let (mut obligation, state) =
            self.about(format!("{} is safe at its origin", operation.name), &[index]);
        obligation.goal.assume_facts(self.application, &[], |scene| scene.state(&state));
        let args = obligation.goal.arguments(operation);
        let (call, after) = obligation.goal.issue(operation, &args, state, Checks::On);
        obligation.story.calls.push(call);
        obligation.story.orders.push(vec![(call, after)]);
        obligation.story.complaints.push((after, format!("a check fails while `{}` runs", operation.name)));
        obligation.require(self.kept_by(index, after), format!("`{}` breaks the invariant", operation.name));
        obligation
    }

    fn safe_elsewhere(&self, index: usize) -> Obligation {
        let name = &self.operation(index).name;
        let (mut obligation, state) = self.about(format!("{name} is safe on other replicas"), &[index]);
        let call = self.call_from_elsewhere(&mut obligation, index, state);
        obligation.goal.assume_facts(self.application, &[(call, &[state])], |_| {});
        let after = obligation.goal.apply(call, state, Checks::On);
        obligation.story.orders.push(vec![(call, after)]);
        obligation
            .story
            .complaints
            .push((after, format!("a check fails while another replica applies `{name}`")));
        obligation
    }

    fn one_result(&self, index: usize) -> Obligation {
        let name = &self.operation(index).name;
        let (mut obligation, state) = self.about(format!("{name} has at most one result"), &[index]);
        let (call, once) = self.call_arriving(&mut obligation, index, state);
        obligation.goal.assume_facts(self.application, &[(call, &[state])], |_| {});
        let again = obligation.goal.apply(call, state, Checks::Off);
        obligation.story.orders = vec![vec![(call, once)], vec![(call, again)]];
        let same = obligation.goal.same(self.application, once, again);
        obligation.require(same, format!("`{name}` can have more than one result, so replicas may differ"));
        obligation
    }

    /// A goal whose counterexample is a call of the operation.
    pub(crate) fn some_call(&self, index: usize) -> Goal {
        let operation = self.operation(index);
        let (Obligation { mut goal, .. }, state) =
            self.about(format!("a call of {}", operation.name), &[index]);
        let args = goal.arguments(operation);
        goal.issue(operation, &args, state, Checks::Off);
        goal.ask_for_example();
        goal
    }
}
