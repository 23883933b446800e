//! The goals that tie a representation to its view: they start alike, and each call keeps them so.

use std::sync::Arc;

use abelian_spec::{Checks, Crdt, Freshness, Instance, Operation, View};

use super::script::{Script, Start};
use crate::goal::{Goal, Val};

/// The goals of each law, under its name.
pub(super) fn groups(crdt: &Crdt, view: &View) -> Vec<(String, Vec<Goal>)> {
    let name = view.crdt.name();
    let mut groups = vec![(format!("it starts as {name} does"), initially(crdt, view))];
    for viewed in view.crdt.application().operations() {
        let own = crdt.application().operations().iter().filter(|own| own.name == viewed.name);
        let goals = own.map(|own| kept_by(crdt, view, own, viewed)).collect();
        groups.push((format!("{} does what it does in {name}", viewed.name), goals));
    }
    if crdt.application().state_eq().is_some() {
        groups.push(("the view respects [@state_eq]".to_owned(), vec![respects_equality(crdt, view)]));
    }
    groups
}

/// What the goals may assume of fresh tags, in the states of both.
pub(super) fn freshness(crdt: &Crdt, own: &Freshness, view: &View, viewed: &Freshness) -> Arc<Freshness> {
    let mut both = own.clone();
    if view.crdt.application().state_type() == crdt.application().state_type() {
        // A goal cannot tell the states of the two apart.
        both.places.retain(|place| viewed.places.contains(place));
    } else {
        both.places.extend(viewed.places.iter().cloned());
    }
    Arc::new(both)
}

/// Each initial state of the view is shown by the constructor of the same name, or else by all.
fn initially(crdt: &Crdt, view: &View) -> Vec<Goal> {
    let mut goals = Vec::new();
    for viewed in Start::initial(view.crdt.application()) {
        let namesake = match viewed {
            Start::Constructed(viewed) => {
                crdt.constructors().iter().find(|own| are_namesakes(crdt, own, viewed))
            }
            _ => None,
        };
        let starts =
            namesake.map_or_else(|| Start::initial(crdt.application()), |own| vec![Start::Constructed(own)]);
        goals.extend(starts.into_iter().map(|start| start_alike(crdt, view, start, viewed)));
    }
    goals
}

fn are_namesakes(crdt: &Crdt, own: &Instance, viewed: &Instance) -> bool {
    let script = Script::new(crdt, "");
    let name = |constructor: &Instance| &script.program()[constructor.function].name;
    name(own) == name(viewed) && script.parameter_types(own) == script.parameter_types(viewed)
}

fn start_alike(crdt: &Crdt, view: &View, own: Start<'_>, viewed: Start<'_>) -> Goal {
    let mut script = Script::new(crdt, "the initial state");
    let states = match (own, viewed) {
        (Start::Constructed(own), Start::Constructed(viewed)) if are_namesakes(crdt, own, viewed) => {
            let args = script.any_arguments(own);
            [script.construct(own, &args), script.construct(viewed, &args)]
        }
        (_, Start::Constructed(_)) => [script.start(own), script.start(viewed)],
        _ => [script.start(own), script.empty(view.crdt.application().state_type())],
    };
    let shows = script.holds(&view.relation, &states);
    script.concluding(shows)
}

/// The two mutators, given the same arguments, tags, identity and clock, keep the relation.
fn kept_by(crdt: &Crdt, view: &View, own: &Operation, viewed: &Operation) -> Goal {
    let mut script = Script::new(crdt, format!("the step for `{}`", own.name));
    let [origin, viewed_origin] = any_related(&mut script, view);
    let args = script.goal.arguments(own);
    let (call, _) = script.goal.issue(own, &args, origin, Checks::Off);
    let (viewed_call, _) = script.goal.issue_like(Some(call), viewed, &args, viewed_origin, Checks::Off);
    let [state, viewed_state] = any_related(&mut script, view);
    script.goal.assume_facts(crdt.application(), &[(call, &[state])], |_| {});
    let after = [script.deliver(call, state), script.deliver(viewed_call, viewed_state)];
    let shows = script.holds(&view.relation, &after);
    script.concluding(shows)
}

/// A merged state is only known up to `[@state_eq]`, so the relation must not tell such states apart.
fn respects_equality(crdt: &Crdt, view: &View) -> Goal {
    let mut script = Script::new(crdt, "the step to a state that `[@state_eq]` counts as the same");
    let [state, viewed] = any_related(&mut script, view);
    let twin = script.any_state();
    let same = script.same(state, twin);
    script.goal.assume(same);
    let shows = script.holds(&view.relation, &[twin, viewed]);
    script.concluding(shows)
}

fn any_related(script: &mut Script<'_>, view: &View) -> [Val; 2] {
    let states = [script.any_state(), script.goal.valid_input(view.crdt.application().state_type())];
    let shows = script.holds(&view.relation, &states);
    script.goal.assume(shows);
    states
}
