//! Finding the places of the state from which fresh tags are absent.
//!
//! The claim is that a state which has not applied a call holds none of that call's fresh tags in those
//! places. It is proved by induction over executions. All places are tried together; one that fails is
//! given up, and the rest are tried again.

use std::collections::BTreeSet;
use std::sync::Arc;

use abelian_spec::core::Type;
use abelian_spec::{Checks, Freshness, Instance, Merge};

use super::{Obligation, Rule, run_start};
use crate::goal::{Fact, Goal, Val};

/// A way in which a replica comes by a state.
#[derive(Clone, Copy)]
enum Source<'a> {
    Start(&'a Instance),
    Operation(usize),
    Merge(&'a Merge),
}

/// That a source puts no fresh tag in some places, which are indices into [`Freshness::places`].
type Claim<'a> = (Source<'a>, Vec<usize>);

impl<'a> Rule<'a> {
    /// Settles what all later goals assume of fresh tags. `prove` says which of some goals it proves.
    pub(crate) fn find_freshness(&mut self, mut prove: impl FnMut(&[Goal]) -> Vec<bool>) {
        let mut freshness = Freshness::everywhere(self.application);
        loop {
            self.freshness = Arc::new(freshness.clone());
            let mut unproved = |claims: Vec<Claim<'a>>| {
                let goals: Vec<_> = claims.iter().map(|claim| self.stores_no_fresh_tag(claim)).collect();
                claims
                    .into_iter()
                    .zip(prove(&goals))
                    .filter(|(_, holds)| !holds)
                    .map(|(claim, _)| claim)
                    .collect()
            };
            let failed: Vec<_> = unproved(self.claims());
            let (mut lost, mixed): (Vec<_>, Vec<_>) =
                failed.into_iter().partition(|(_, places)| places.len() == 1);
            let one_by_one =
                mixed.iter().flat_map(|(source, places)| places.iter().map(|place| (*source, vec![*place])));
            lost.extend(unproved(one_by_one.collect()));
            let lost: BTreeSet<_> = lost.into_iter().flat_map(|(_, places)| places).collect();
            if lost.is_empty() {
                return;
            }
            for index in lost.into_iter().rev() {
                let place = &mut freshness.places[index];
                if place.holds_constants || freshness.constants.is_empty() {
                    freshness.places.remove(index);
                } else {
                    place.holds_constants = true;
                }
            }
        }
    }

    /// The goals that prove what [`find_freshness`](Rule::find_freshness) has found.
    pub(crate) fn freshness_goals(&self) -> Vec<Goal> {
        self.claims().iter().map(|claim| self.stores_no_fresh_tag(claim)).collect()
    }

    fn claims(&self) -> Vec<Claim<'a>> {
        let application = self.application;
        let sources = (application.starts().iter().map(Source::Start))
            .chain((0..application.operations().len()).map(Source::Operation))
            .chain(application.merge().map(Source::Merge));
        let claim = |source| {
            let may_change = |place: &usize| match source {
                Source::Operation(index) => {
                    self.footprints.writes_within(index, &self.freshness.places[*place].path)
                }
                _ => true,
            };
            (source, (0..self.freshness.places.len()).filter(may_change).collect())
        };
        sources.map(claim).filter(|(_, places): &Claim<'_>| !places.is_empty()).collect()
    }

    fn stores_no_fresh_tag(&self, (source, places): &Claim<'_>) -> Goal {
        let name = |subject: &str| format!("{subject} stores no tag from outside");
        let everywhere = Vec::from_iter(0..self.freshness.places.len());
        let lacks = |state: Val, tag: Val| Fact::Lacks { state, tag, places: everywhere.clone() };
        let (mut goal, tag, state) = match *source {
            Source::Start(start) => {
                let Obligation { mut goal, .. } = self.obligation(name("the initial state"));
                let (tag, [state]) = (goal.input(&Type::Tag), run_start(&mut goal, self.program, start));
                (goal, tag, state)
            }
            Source::Operation(index) => {
                let (mut obligation, before) = self.about(name(&self.operation(index).name), &[index]);
                let (call, after) = self.call_arriving(&mut obligation, index, before, Checks::Off);
                let mut goal = obligation.goal;
                // By causal delivery, the origin has not seen a call that this replica has not.
                let (tag, origin) = (goal.input(&Type::Tag), goal.origin(call));
                goal.assume(Fact::All(vec![!Fact::Draws(call, tag), lacks(before, tag)]));
                if origin != before {
                    goal.assume(lacks(origin, tag));
                }
                (goal, tag, after)
            }
            Source::Merge(Merge { instance, in_place, .. }) => {
                let Obligation { mut goal, .. } = self.obligation(name("merge"));
                let tag = goal.input(&Type::Tag);
                let states = [(); 2].map(|()| goal.valid_input(self.application.state_type()));
                goal.assume(Fact::All(states.map(|state| lacks(state, tag)).into()));
                let Instance { function, type_args, .. } = instance;
                let merged = goal.run(self.program, *function, type_args, &states, *in_place, Checks::Off);
                (goal, tag, merged)
            }
        };
        goal.require(Fact::Lacks { state, tag, places: places.clone() });
        goal
    }
}
