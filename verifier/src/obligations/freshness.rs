//! Finding the places of the state from which fresh tags are absent.
//!
//! The claim is that a state which has not applied a call holds none of that call's fresh tags in those
//! places. It is proved by induction over executions. All places are tried together; one that fails is
//! given up, and the rest are tried again.

use std::collections::BTreeSet;
use std::sync::Arc;

use abelian_spec::core::Type;
use abelian_spec::{Checks, Freshness, Instance, Merge, TagPlace};
use itertools::Itertools;

use super::{Obligation, Refutation, Rule, run_start};
use crate::goal::{Fact, Goal, Outcome, Scenario, Val};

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
    /// Settles what all later goals assume of fresh tags.
    pub(crate) fn find_freshness(&mut self, mut decide: impl FnMut(&[Goal]) -> Vec<Outcome>) {
        self.freshness = Arc::new(Freshness::everywhere(self.application));
        loop {
            let mut unproved = |claims: Vec<Claim<'a>>| -> Vec<(Claim<'a>, Outcome)> {
                let goals: Vec<_> = claims.iter().map(|claim| self.stores_no_fresh_tag(claim)).collect();
                claims
                    .into_iter()
                    .zip(decide(&goals))
                    .filter(|(_, outcome)| !matches!(outcome, Outcome::Proved))
                    .collect()
            };
            let (mut lost, mixed): (Vec<_>, Vec<_>) =
                unproved(self.claims()).into_iter().partition(|((_, places), _)| places.len() == 1);
            let one_by_one = mixed
                .iter()
                .flat_map(|((source, places), _)| places.iter().map(|place| (*source, vec![*place])));
            lost.extend(unproved(one_by_one.collect()));
            if lost.is_empty() {
                return;
            }
            let is_refuted = |(_, outcome): &&(Claim<'_>, Outcome)| matches!(outcome, Outcome::Refuted(_));
            let place = |((_, places), _): &(Claim<'_>, Outcome)| places[0];
            let (all, refuted) =
                (lost.iter().map(place).collect(), lost.iter().filter(is_refuted).map(place).collect());
            if all != refuted && self.possible_freshness.is_none() {
                self.possible_freshness = Some(giving_up(&self.freshness, &refuted));
            }
            self.freshness = giving_up(&self.freshness, &all);
        }
    }

    /// Why a counterexample may be none: it needs a fresh tag in a place that may be clean after all.
    /// Otherwise, if it needs one in a place that is not, its story is made to say so.
    pub(crate) fn doubt(
        &self,
        found: &mut Refutation,
        fails: impl Fn(&Goal, &Scenario) -> bool,
    ) -> Option<String> {
        let (Refutation { obligation, trace }, state) = (found, self.application.state_type());
        let goal = &obligation.goal;
        // The fields without which it would not replay, if fresh tags were absent from these places too.
        let needed = |more: &Freshness| {
            let is_needed = |place: &&TagPlace| {
                let mut stronger = (*goal.freshness).clone();
                stronger.places.push((*place).clone());
                !fails(&goal.clone().assuming(&Arc::new(stronger)), &trace.scenario)
            };
            let names = self.program.field_names(state).unwrap_or_default();
            let places =
                more.places.iter().filter(|place| !self.freshness.places.contains(place)).filter(is_needed);
            let name = |place: &TagPlace| place.path.first().and_then(|field| names.get(*field));
            let fields =
                places.map(|place| name(place).map_or("the state".to_owned(), |name| format!("`{name}`")));
            Some(fields.unique().join(" and ")).filter(|fields| !fields.is_empty())
        };
        if let Some(fields) = self.possible_freshness.as_deref().and_then(needed) {
            return Some(format!(
                "{}: it fails if a tag from outside can reach {fields}, and whether one can is unknown",
                goal.name
            ));
        }
        let fields = needed(&Freshness::everywhere(self.application))?;
        for (_, complaint) in &mut obligation.story.complaints {
            *complaint += &format!(
                ". A tag from outside, such as an argument, can reach {fields}, and may be a tag that has not \
                 arrived yet; store only tags that the origin finds among those that `fresh_tag ()` made"
            );
        }
        None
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
                let (call, after) = self.call_arriving(&mut obligation, index, before);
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

/// Each of some places keeps less of its claim, or none.
fn giving_up(freshness: &Freshness, places: &BTreeSet<usize>) -> Arc<Freshness> {
    let mut rest = freshness.clone();
    for index in places.iter().rev() {
        let place = &mut rest.places[*index];
        if place.holds_constants || rest.constants.is_empty() {
            rest.places.remove(*index);
        } else {
            place.holds_constants = true;
        }
    }
    Arc::new(rest)
}
