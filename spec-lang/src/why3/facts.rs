//! The induction that proves each fact between replicas.

use super::Export;
use super::operations::Defined;
use super::script::{Script, State};
use crate::print::{Item, Names};
use crate::{Between, Scene};

/// The replicas that hold a fact's two states, where it names them.
type Owners = [Option<String>; 2];

impl Export<'_> {
    /// The goals of every fact.
    pub(super) fn facts(&mut self, state: &State, operations: &[Defined]) -> String {
        let (all, assumed, mut text) = (self.application.facts(), self.facts, String::new());
        for fact in all {
            // One that the other goals do not assume may lean on any.
            self.facts = if assumed.contains(fact) { assumed } else { all };
            let name = self.program[fact.predicate].name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
            text += &self.ghost(state, &format!("fact_{name}_at_first"), |script| script.at_first(fact));
            for of in operations {
                let goal = |place: &str| format!("fact_{name}_after_{}_on_{place}", of.name);
                for (side, place) in ["first", "second"].into_iter().enumerate() {
                    text += &self.ghost(state, &goal(place), |script| script.one_applies(fact, of, side));
                }
                text += &self.ghost(state, &goal("both"), |script| script.both_apply(fact, of));
            }
            if self.application.state_eq().is_some() {
                let goal = format!("fact_{name}_respects_equality");
                text += &self.ghost(state, &goal, |script| script.respects_equality(fact));
            }
        }
        self.facts = assumed;
        text
    }
}

impl Script<'_, '_> {
    fn any_owners(&mut self, fact: &Between) -> Owners {
        let sides = [("me", fact.names_owner[0]), ("you", fact.names_owner[1])];
        sides.map(|(name, is_named)| is_named.then(|| self.any_replica(name)))
    }

    fn claim(&mut self, fact: &Between, owners: &Owners, states: [&String; 2]) -> Option<String> {
        let args = owners.iter().zip(states).flat_map(|(owner, state)| owner.iter().chain([state]));
        Some(args.fold(self.names.name(Item::Function(fact.claim())), |text, arg| format!("{text} {arg}")))
    }

    fn conclude(&mut self, fact: &Between, owners: &Owners, states: [&String; 2]) {
        let claim = self.claim(fact, owners, states);
        self.assert("the fact holds", claim);
    }

    fn at_first(&mut self, fact: &Between) {
        let (owners, state) = (self.any_owners(fact), self.valid_state("state"));
        self.assume(self.state.is_initial.as_ref().map(|is_initial| format!("{is_initial} {state}")));
        self.conclude(fact, &owners, [&state; 2]);
    }

    /// The state on one side applies a call that the other has not applied.
    fn one_applies(&mut self, fact: &Between, of: &Defined, side: usize) {
        let owners = self.any_owners(fact);
        let mut states = ["mine", "theirs"].map(|name| self.valid_state(name));
        let (call, mut scene) = (self.arriving(of, "", &states[side]), Scene::default());
        self.assume_unseen(&call, &states[1 - side]);
        let issuer = self.enter(&mut scene, &call, &states[side]);
        // A replica has applied all its own calls.
        self.assume(owners[1 - side].iter().map(|other| format!("{issuer} <> {other}")));
        for (owner, state) in owners.iter().zip(&states) {
            scene.state(state);
            owner.iter().for_each(|owner| scene.owned(owner, state));
        }
        self.assume_facts(&scene);
        states[side] = self.apply(&call, &states[side], "after");
        self.assume(self.holds(&states[side]));
        self.conclude(fact, &owners, states.each_ref());
    }

    /// Both states have applied the same calls, and apply one more.
    fn both_apply(&mut self, fact: &Between, of: &Defined) {
        let (owners, state) = (self.any_owners(fact), self.valid_state("state"));
        let call = self.arriving(of, "", &state);
        self.assume_facts_around(&state, &[&call]);
        let after = self.apply(&call, &state, "after");
        self.assume(self.holds(&after));
        self.conclude(fact, &owners, [&after; 2]);
    }

    fn respects_equality(&mut self, fact: &Between) {
        let owners = self.any_owners(fact);
        let [states, twins] = [["mine", "theirs"], ["like_mine", "like_theirs"]]
            .map(|names| names.map(|name| self.valid_state(name)));
        self.assume([0, 1].map(|side| self.same(&states[side], &twins[side])));
        let known = self.claim(fact, &owners, states.each_ref());
        self.assume(known);
        self.conclude(fact, &owners, twins.each_ref());
    }
}
