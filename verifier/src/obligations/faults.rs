//! The ways in which a pair can fail, told apart so that each can have a counterexample of its own.

use abelian_spec::core::{Program, Statement, Type};
use itertools::Itertools;

use super::{Obligation, Pair, PairCheck, Rule};
use crate::goal::InvariantPart;

/// What a goal about a pair rules out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    /// Any failure of a check.
    Check(PairCheck),
    /// After one call, a precondition of the other fails.
    Guard,
    /// The two calls together break one clause of the invariant, whatever becomes of their preconditions.
    Breach(InvariantPart),
}

impl Fault {
    /// The check that it refutes.
    pub(crate) fn check(self) -> PairCheck {
        if let Fault::Check(check) = self { check } else { PairCheck::Stable }
    }
}

impl<'a> Rule<'a> {
    /// The clauses of the invariant that read something that either operation writes: the state's own,
    /// and those of the types inside it.
    pub(crate) fn clauses_at_risk(&self, pair: &Pair) -> Vec<(InvariantPart, &'a Statement)> {
        let (program, state) = (self.program, self.application.state_type());
        let fields = program.shape(state).parts();
        let everything = || (0..fields.len()).map(InvariantPart::Field).collect();
        let parts = pair
            .operations
            .iter()
            .flat_map(|index| self.footprints.at_risk(*index).unwrap_or_else(everything));
        let clauses = parts.sorted().flat_map(|part| match part {
            InvariantPart::Clause(index) => vec![(part, &program.own_invariants(state).0[index])],
            InvariantPart::Field(index) => (clauses_within(program, &fields[index]).into_iter())
                .map(|clause| (InvariantPart::Inner(clause.predicate), clause))
                .collect(),
            InvariantPart::Inner(_) => Vec::new(),
        });
        clauses.unique_by(|(_, clause)| clause.predicate).collect()
    }

    /// It starts with the same steps as the pair's other obligations, so it can replay their counterexamples.
    pub(crate) fn breach(&self, pair: &Pair, clause: InvariantPart) -> Obligation {
        let (mut obligation, state) = self.about("the pair keeps a clause".into(), &pair.operations);
        let calls = self.admitted_calls(&mut obligation, pair, state);
        self.require_of_pair(&mut obligation, pair, Fault::Breach(clause), calls);
        obligation
    }
}

fn clauses_within<'p>(program: &'p Program, ty: &Type) -> Vec<&'p Statement> {
    let own = if let Type::Named(id, _) = ty { &program[*id].invariants[..] } else { &[] };
    let inner = program.shape(ty).parts().into_iter().flat_map(|part| clauses_within(program, &part));
    own.iter().chain(inner).collect()
}
