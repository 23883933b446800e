//! Facts between replicas, as parts of a goal.

use abelian_spec::core::{Program, Type};
use abelian_spec::{Application, Between, Scene};

use super::{Call, Fact, Goal, Val};

/// The replicas that hold a fact's two states, where it names them.
pub(crate) type Owners = [Option<Val>; 2];

impl Goal {
    /// Assumes the facts between some calls' origins, the states given with each call, and those that `more`
    /// adds. All must be states of one execution that have applied none of the calls, and one that is given
    /// with a call must have applied that call's past.
    pub(crate) fn assume_facts(
        &mut self,
        application: &Application,
        calls: &[(Call, &[Val])],
        more: impl FnOnce(&mut Scene<Val>),
    ) {
        if application.facts().is_empty() {
            return;
        }
        let mut scene = Scene::default();
        for (call, receivers) in calls {
            scene.call(&self.issuer(*call), &self.origin(*call), receivers);
        }
        more(&mut scene);
        self.assume(Fact::Between(scene));
    }

    /// Any replica for each that a fact names. Two of them differ.
    pub(crate) fn any_owners(&mut self, fact: &Between) -> Owners {
        let owners = fact.names_owner.map(|is_named| is_named.then(|| self.input(&Type::Replica)));
        if let [Some(me), Some(you)] = owners {
            self.assume(!Fact::Equal(me, you));
        }
        owners
    }

    /// That a fact holds of two states and their owners.
    pub(crate) fn fact_holds(
        &mut self,
        program: &Program,
        fact: &Between,
        owners: Owners,
        states: [Val; 2],
    ) -> Fact {
        let sides =
            owners.into_iter().zip(states).flat_map(|(owner, state)| owner.into_iter().chain([state]));
        Fact::Holds(self.eval(program, fact.claim(), &[], &Vec::from_iter(sides)))
    }
}
