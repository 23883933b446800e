//! The induction that proves a fact between replicas. `docs/facts.md` has the argument.
//!
//! The claim is about the states of two histories. Each step adds one call, and assumes the facts only of
//! states that have not applied it.

use std::sync::Arc;

use abelian_spec::{Between, Scene};

use super::{Obligation, Rule, run_start};
use crate::goal::{Fact, Owners, Val};

impl Rule<'_> {
    /// The obligations that prove a fact, together with the `others`, among which it is.
    pub(crate) fn fact_is_kept(&self, fact: &Between, others: &Arc<[Between]>) -> Vec<Obligation> {
        let mut all = self.fact_at_first(fact);
        for index in 0..self.application.operations().len() {
            all.extend([0, 1].map(|side| self.one_applies(fact, index, side)));
            all.push(self.both_apply(fact, index));
        }
        all.extend(self.application.state_eq().map(|_| self.fact_respects_equality(fact)));
        all.iter_mut().for_each(|obligation| obligation.goal.facts = others.clone());
        all
    }

    /// Where the spec does not say how replicas start, any valid state may be the first.
    fn fact_at_first(&self, fact: &Between) -> Vec<Obligation> {
        let starts = self.application.starts().iter().map(Some);
        let obligation = |start| {
            let (mut obligation, owners) = self.about_fact(fact, "holds at first");
            let [state] = match start {
                Some(start) => run_start(&mut obligation.goal, self.program, start),
                None => [obligation.goal.valid_input(self.application.state_type())],
            };
            obligation.story.values.push(("both states".into(), state));
            let complaint = match start {
                Some(_) => "it fails at first",
                None => "with no `by` clause it must hold of any valid state beside itself, and does not",
            };
            self.requiring_fact(obligation, fact, owners, [state; 2], complaint.into())
        };
        starts.chain(self.application.starts().is_empty().then_some(None)).map(obligation).collect()
    }

    /// The state on one side applies a call that the other has not applied.
    fn one_applies(&self, fact: &Between, index: usize, side: usize) -> Obligation {
        let (name, which) = (&self.operation(index).name, ["first", "second"][side]);
        let (mut obligation, owners) =
            self.about_fact(fact, &format!("is kept by {name} on the {which} state"));
        let mut states = [(); 2].map(|()| obligation.goal.valid_input(self.application.state_type()));
        let (call, after) = self.call_arriving(&mut obligation, index, states[side]);
        let goal = &mut obligation.goal;
        goal.assume(Fact::All(vec![Fact::Valid(after), Fact::Unseen(call, states[1 - side])]));
        let (issuer, mut scene) = (goal.issuer(call), Scene::default());
        // A replica has applied all its own calls.
        if let Some(other) = owners[1 - side] {
            goal.assume(!Fact::Equal(issuer, other));
        }
        scene.call(&issuer, &goal.origin(call), &[states[side]]);
        for (owner, state) in owners.iter().zip(&states) {
            scene.state(state);
            owner.iter().for_each(|owner| scene.owned(owner, state));
        }
        goal.assume(Fact::Between(scene));
        let names = self.parameter_names(fact).map(|(_, state)| state);
        let values = &mut obligation.story.values;
        values.extend(names.map(String::from).into_iter().zip(states));
        values.push((format!("{} afterwards", names[side]), after));
        values.extend(fact.names_owner[0].then(|| ("the issuer".into(), issuer)));
        states[side] = after;
        let complaint =
            format!("it fails once `{}` has applied `{name}` and `{}` has not", names[side], names[1 - side]);
        self.requiring_fact(obligation, fact, owners, states, complaint)
    }

    /// Both states have applied the same calls, and apply one more.
    fn both_apply(&self, fact: &Between, index: usize) -> Obligation {
        let name = &self.operation(index).name;
        let (mut obligation, owners) = self.about_fact(fact, &format!("is kept by {name} on both states"));
        let state = obligation.goal.valid_input(self.application.state_type());
        let (call, after) = self.call_arriving(&mut obligation, index, state);
        obligation.goal.assume(Fact::Valid(after));
        obligation.goal.assume_facts(self.application, &[(call, &[state])], |_| {});
        obligation.story.values.extend([("both states".into(), state), ("both afterwards".into(), after)]);
        let complaint = format!("it fails once both states have applied `{name}`");
        self.requiring_fact(obligation, fact, owners, [after; 2], complaint)
    }

    /// The state of a history is only known up to `[@state_eq]`.
    fn fact_respects_equality(&self, fact: &Between) -> Obligation {
        let (mut obligation, owners) = self.about_fact(fact, "respects [@state_eq]");
        let goal = &mut obligation.goal;
        let [states, twins] =
            [(); 2].map(|()| [(); 2].map(|()| goal.valid_input(self.application.state_type())));
        let mut known = Vec::from([0, 1].map(|side| goal.same(self.application, states[side], twins[side])));
        known.push(goal.fact_holds(self.program, fact, owners, states));
        goal.assume(Fact::All(known));
        let names = ["the first state", "the second", "the same as the first", "the same as the second"];
        obligation.story.values.extend(names.map(String::from).into_iter().zip([states, twins].concat()));
        let complaint = "it tells apart states that `[@state_eq]` counts as the same".into();
        self.requiring_fact(obligation, fact, owners, twins, complaint)
    }

    /// What the fact calls each replica, if it names that, and each state.
    fn parameter_names(&self, fact: &Between) -> [(&str, &str); 2] {
        let params = self.program[fact.predicate].params();
        let states = [usize::from(fact.names_owner[0]), params.len() - 1];
        states.map(|state| (params[state.saturating_sub(1)].name.as_str(), params[state].name.as_str()))
    }

    fn about_fact(&self, fact: &Between, claim: &str) -> (Obligation, Owners) {
        let mut obligation = self.obligation(format!("the fact {} {claim}", fact.name));
        let owners = obligation.goal.any_owners(fact);
        for ((name, _), owner) in self.parameter_names(fact).into_iter().zip(owners) {
            obligation.story.values.extend(owner.map(|owner| (name.to_owned(), owner)));
        }
        (obligation, owners)
    }

    fn requiring_fact(
        &self,
        mut obligation: Obligation,
        fact: &Between,
        owners: Owners,
        states: [Val; 2],
        complaint: String,
    ) -> Obligation {
        let holds = obligation.goal.fact_holds(self.program, fact, owners, states);
        obligation.require(holds, complaint);
        obligation
    }
}
