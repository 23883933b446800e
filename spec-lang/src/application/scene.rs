//! What a goal knows of how its states came about, and so between which of them a fact holds.

use super::between::{Between, Owner};
use crate::core::FunctionId;

/// Some states of one execution, and some of its calls, which none of those states has applied. `V` is
/// how the goal names a value.
///
/// A state can be a replica's own, beside another state, if the other has applied no call of that replica
/// which it has not. A fact holds of two states with any replicas of which that is so.
#[derive(Clone, Debug)]
pub struct Scene<V> {
    states: Vec<Standing<V>>,
}

#[derive(Clone, Debug)]
struct Standing<V> {
    state: V,
    /// The replicas whose own it can be, beside any state of the scene.
    owners: Vec<V>,
    /// The states of which it has applied every call. Beside those it can be any replica's.
    includes: Vec<V>,
}

impl<V> Default for Scene<V> {
    fn default() -> Scene<V> {
        Scene { states: Vec::new() }
    }
}

impl<V: Clone + PartialEq> Scene<V> {
    /// Adds a state of which nothing more is known.
    pub fn state(&mut self, state: &V) {
        self.standing(state);
    }

    /// Adds a call, with the states that have applied all that its origin had. If the origin is among
    /// those, it only stands in for the true one, which a call without origin values cannot tell from it.
    pub fn call(&mut self, issuer: &V, origin: &V, receivers: &[V]) {
        // The issuer's earlier calls have reached its origin, and its later ones come after this one.
        for state in receivers.iter().chain([origin]) {
            self.owned(issuer, state);
        }
        if !receivers.contains(origin) {
            receivers.iter().for_each(|receiver| self.includes(receiver, origin));
        }
    }

    /// Says that no state of the scene has a call of the replica that this one lacks.
    pub fn owned(&mut self, owner: &V, state: &V) {
        let owners = &mut self.standing(state).owners;
        if !owners.contains(owner) {
            owners.push(owner.clone());
        }
    }

    /// Says that one state has applied every call that another has.
    pub fn includes(&mut self, later: &V, earlier: &V) {
        self.state(earlier);
        self.standing(later).includes.push(earlier.clone());
    }

    fn standing(&mut self, state: &V) -> &mut Standing<V> {
        let position = self.states.iter().position(|each| each.state == *state).unwrap_or_else(|| {
            let includes = vec![state.clone()];
            self.states.push(Standing { state: state.clone(), owners: Vec::new(), includes });
            self.states.len() - 1
        });
        &mut self.states[position]
    }

    /// All that some facts say of the scene, as predicates with their arguments.
    pub fn instances(&self, facts: &[Between]) -> Vec<(FunctionId, Vec<V>)> {
        let mut instances = Vec::new();
        let pairs = self.states.iter().flat_map(|mine| self.states.iter().map(move |theirs| (mine, theirs)));
        for (fact, (mine, theirs)) in
            facts.iter().flat_map(|fact| pairs.clone().map(move |pair| (fact, pair)))
        {
            let [names_mine, names_theirs] = fact.names_owner;
            for (first, first_args) in mine.sides(theirs, names_mine, names_theirs) {
                for (second, second_args) in theirs.sides(mine, names_theirs, names_mine) {
                    let args = [&first_args[..], &second_args].concat();
                    instances.extend(fact.form([first, second]).map(|form| (form, args)));
                }
            }
        }
        instances
    }
}

impl<V: Clone + PartialEq> Standing<V> {
    /// Each way to say whose state this is beside another, with the arguments for it.
    fn sides(&self, other: &Standing<V>, is_named: bool, is_other_named: bool) -> Vec<(Owner, Vec<V>)> {
        let alone = |owner| (owner, vec![self.state.clone()]);
        if !is_named {
            return vec![alone(Owner::Unnamed)];
        }
        if self.includes.contains(&other.state) {
            return vec![alone(Owner::Every)];
        }
        let given = self.owners.iter().map(|owner| (Owner::Given, vec![owner.clone(), self.state.clone()]));
        // A fact about two replicas says nothing of the other side unless this one has a different owner.
        let lacks_one = is_other_named && (self.owners.is_empty() || other.includes.contains(&self.state));
        given.chain(lacks_one.then(|| alone(Owner::Bystander))).collect()
    }
}
