//! What the spec itself must meet for the other proofs to mean anything.

use abelian_spec::core::Type;
use abelian_spec::{Checks, Guards, Instance};

use super::{Group, Obligation, Rule, by_clause, run_start};
use crate::goal::{Fact, Val};

const ONE_START: &str = "all replicas start from one state";

impl Rule<'_> {
    /// A goal whose counterexample is a valid state.
    pub(crate) fn some_state(&self) -> Obligation {
        let (mut obligation, _) = self.in_valid_state("the invariant is satisfiable");
        obligation.goal.ask_for_example();
        obligation
    }

    pub(crate) fn spec_checks(&self) -> Vec<Group> {
        let mut groups =
            Vec::from_iter(self.valid_by_clause("the initial state", self.application.state_type()));
        let by_contract =
            self.application.starts().iter().filter(|start| self.program[start.function].chooses);
        let one_start: Vec<_> = by_contract.map(|start| self.one_initial_state(start)).collect();
        groups.extend((!one_start.is_empty()).then(|| (ONE_START.to_owned(), one_start)));
        if self.application.state_eq().is_some() {
            groups.push(("[@state_eq] is an equivalence".into(), self.equivalence()));
            groups.push(("the invariant respects [@state_eq]".into(), vec![self.invariant_respects()]));
            groups
                .extend((0..self.application.operations().len()).map(|index| self.operation_respects(index)));
        }
        groups
    }

    /// None if the type has no `by` clause.
    pub(super) fn valid_by_clause(&self, subject: &str, ty: &Type) -> Option<Group> {
        let (function, type_args) = by_clause(self.program, ty)?;
        let mut obligation = self.obligation(format!("{subject} is valid"));
        let value = obligation.goal.run(self.program, function, type_args, &[], None, Checks::On);
        obligation.story.state = Some(value);
        obligation.story.complaints.push((value, "a check fails while the `by` clause is computed".into()));
        obligation.require(Fact::Valid(value), "the `by` clause breaks the invariant");
        Some(obligation.with_results())
    }

    fn one_initial_state(&self, start: &Instance) -> Obligation {
        let mut obligation = self.obligation(ONE_START);
        let [first, second] = run_start(&mut obligation.goal, self.program, start);
        obligation.story.values = vec![("one replica".into(), first), ("another".into(), second)];
        self.requiring_same(obligation, first, second, "the contract allows several initial states")
    }

    /// Valid states, each of which counts as the same as the next.
    fn chain<const N: usize>(&self, name: &str) -> (Obligation, [Val; N]) {
        let mut obligation = self.obligation(name);
        let states = [(); N].map(|()| obligation.goal.valid_input(self.application.state_type()));
        for pair in states.windows(2) {
            let same = obligation.goal.same(self.application, pair[0], pair[1]);
            obligation.goal.assume(same);
        }
        obligation.story.values =
            ["first", "second", "third"].map(String::from).into_iter().zip(states).collect();
        (obligation, states)
    }

    fn requiring_same(
        &self,
        mut obligation: Obligation,
        left: Val,
        right: Val,
        complaint: &str,
    ) -> Obligation {
        let same = obligation.goal.same(self.application, left, right);
        obligation.require(same, complaint);
        obligation
    }

    fn equivalence(&self) -> Vec<Obligation> {
        let (reflexive, [only]) = self.chain("[@state_eq] is reflexive");
        let (symmetric, [left, right]) = self.chain("[@state_eq] is symmetric");
        let (transitive, [first, _, third]) = self.chain("[@state_eq] is transitive");
        vec![
            self.requiring_same(reflexive, only, only, "a state is not the same as itself"),
            self.requiring_same(
                symmetric,
                right,
                left,
                "the first is the same as the second, but not the second as the first",
            ),
            self.requiring_same(
                transitive,
                first,
                third,
                "each is the same as the next, but the first is not the same as the third",
            ),
        ]
    }

    fn invariant_respects(&self) -> Obligation {
        let (mut obligation, [valid]) = self.chain("the invariant respects [@state_eq]");
        let other = obligation.goal.input(self.application.state_type());
        obligation.story.values.push(("second".into(), other));
        let same = obligation.goal.same(self.application, valid, other);
        obligation.goal.assume(same);
        obligation.require(Fact::Valid(other), "the two count as the same, but only the first is valid");
        obligation
    }

    fn operation_respects(&self, index: usize) -> Group {
        let operation = self.operation(index);
        let name = format!("{} respects [@state_eq]", operation.name);
        let refusal = format!("the two count as the same, but only the first allows `{}`", operation.name);

        let (mut issued, [first, second]) = self.chain(&format!("{name} at its origin"));
        let args = issued.goal.arguments(operation);
        let (call, _) = issued.goal.issue(operation, &args, first, Checks::Off);
        issued.story.calls.push(call);
        issued.require(Fact::Allows(second, call, Guards::All), &refusal);

        let (mut applied, [first, second]) = self.chain(&format!("{name} when applied"));
        let (call, after_first) = self.call_arriving(&mut applied, index, first);
        applied.goal.assume(Fact::Unseen(call, second));
        applied.require(Fact::Allows(second, call, Guards::Plain), refusal);
        let after_second = applied.goal.apply(call, second, Checks::Off);
        applied
            .story
            .values
            .extend([("first, after".into(), after_first), ("second, after".into(), after_second)]);
        let complaint = format!("the two count as the same, but not after `{}`", operation.name);
        (name, vec![issued, self.requiring_same(applied, after_first, after_second, &complaint)])
    }
}
