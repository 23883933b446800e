//! What the judgement of an upgrade asks besides the proof rule.

use abelian_spec::core::{Statement, Type};

use super::{Obligation, Rule};
use crate::goal::{Fact, InvariantPart};

impl Rule<'_> {
    /// That a state whose fields are valid, and which meets these clauses, meets the invariant.
    pub(crate) fn valid_if(&self, clauses: &[Statement]) -> Obligation {
        let ty = self.application.state_type();
        let mut obligation = self.obligation("every old state meets the new invariant");
        let state = obligation.goal.input(ty);
        let fields = (0..self.program.shape(ty).parts().len()).map(InvariantPart::Field);
        obligation.goal.assume(Fact::Meets(state, fields.collect()));
        let type_args: Vec<Type> = ty.arguments().into_iter().cloned().collect();
        for clause in clauses {
            let holds = obligation.goal.eval(self.program, clause.predicate, &type_args, &[state]);
            obligation.goal.assume(Fact::Holds(holds));
        }
        obligation.story.state = Some(state);
        obligation
            .require(Fact::Valid(state), "the old invariant allows this state, and the new one does not");
        obligation
    }

    pub(crate) fn writes_field(&self, operation: usize, field: usize) -> bool {
        self.footprints.writes_within(operation, &[field])
    }
}
