//! Whether a fact holds of the values that a replay has computed.

use abelian_spec::{EvalError, Value, Violation};

use super::Replay;
use crate::goal::{Fact, InvariantPart, Val};

/// Either true, or false with the clause to blame if there is one.
type Truth = Result<(), Option<Violation>>;

fn truth(holds: bool) -> Truth {
    if holds { Ok(()) } else { Err(None) }
}

fn unless(violation: Option<Violation>) -> Truth {
    violation.map_or(Ok(()), |violation| Err(Some(violation)))
}

impl Replay<'_> {
    pub(super) fn truth(&self, fact: &Fact) -> Result<Truth, EvalError> {
        let (interpreter, goal) = (self.interpreter, self.setup.goal);
        let value = |value: &Val| &self.values[value.0];
        Ok(match fact {
            Fact::Holds(each) => truth(*value(each) == true.into()),
            Fact::Valid(each) => unless(interpreter.failed_invariant(value(each), goal.type_of(*each))?),
            Fact::Meets(record, parts) => self.meets(*record, parts)?,
            Fact::Allows(state, call, guards) => {
                let (operation, args) = goal.called(*call);
                let interpreter = interpreter.issued_by(&self.drawn[call].issuer);
                unless(interpreter.failed_guard(operation, &self.all(args), value(state), *guards)?)
            }
            Fact::Equal(left, right) => {
                truth(interpreter.equal(value(left), value(right), goal.type_of(*left))?)
            }
            Fact::Unseen(call, state) => {
                truth(self.are_unseen(&self.drawn[call].tags, value(state), goal.type_of(*state))?)
            }
            Fact::Lacks { state, tag, places } => {
                let places = places.iter().map(|place| &goal.freshness.places[*place]);
                truth(self.is_absent(value(state), places, value(tag))?)
            }
            Fact::Draws(call, tag) => truth(self.drawn[call].tags.contains(value(tag))),
            Fact::Concurrent(first, second) => truth(self.drawn[first].issuer != self.drawn[second].issuer),
            Fact::Between(scene) => first_false(scene.instances(&goal.facts).iter().map(|(form, args)| {
                Ok(truth(interpreter.call(*form, &[], &self.all(args))? == true.into()))
            }))?,
            Fact::Not(inner) => truth(self.truth(inner)?.is_err()),
            Fact::All(facts) => first_false(facts.iter().map(|fact| self.truth(fact)))?,
            Fact::Any(facts) => {
                let denials = facts.iter().map(|fact| self.truth(fact).map(|each| truth(each.is_err())));
                truth(first_false(denials)?.is_err())
            }
        })
    }

    pub(super) fn meets(&self, record: Val, parts: &[InvariantPart]) -> Result<Truth, EvalError> {
        let (program, value, ty) =
            (self.setup.program, &self.values[record.0], self.setup.goal.type_of(record));
        first_false(parts.iter().map(|part| {
            Ok(unless(match *part {
                InvariantPart::Clause(index) => {
                    self.interpreter.failed_clause(&program.own_invariants(ty).0[index], value, ty)?
                }
                InvariantPart::Inner(clause) => self.interpreter.failed_inner_clause(clause, value, ty)?,
                InvariantPart::Field(index) => self
                    .interpreter
                    .failed_invariant(field(value, index)?, &program.shape(ty).parts()[index])?,
            }))
        }))
    }
}

fn field(record: &Value, index: usize) -> Result<&Value, EvalError> {
    record.fields().and_then(|fields| fields.get(index)).ok_or(EvalError::IllTyped)
}

/// A conjunction. A part that is undecided does not hide a later one that is false.
fn first_false(parts: impl Iterator<Item = Result<Truth, EvalError>>) -> Result<Truth, EvalError> {
    let mut outcome = Ok(Ok(()));
    for part in parts {
        match part {
            Ok(Ok(())) => {}
            Ok(Err(_)) => return part,
            Err(_) => outcome = part,
        }
    }
    outcome
}
