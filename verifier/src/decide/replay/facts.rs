//! Whether a fact holds of the values that a replay has computed.

use abelian_spec::core::{Shape, Type};
use abelian_spec::{EvalError, Value, Violation};

use super::Replay;
use crate::goal::{Call, Fact, InvariantPart, Val};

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
                unless(interpreter.failed_guard(operation, &self.all(args), value(state), *guards)?)
            }
            Fact::Equal(left, right) => {
                truth(interpreter.equal(value(left), value(right), goal.type_of(*left))?)
            }
            Fact::Unseen(call, each) => truth(self.is_unseen(*call, value(each), goal.type_of(*each))),
            Fact::Concurrent(first, second) => {
                let ships_none = |drawer: &Call, other: &Call| {
                    self.origin_values[other]
                        .iter()
                        .all(|shipped| self.is_unseen(*drawer, &shipped.value, &shipped.ty))
                };
                truth(
                    self.drawn[first].issuer != self.drawn[second].issuer
                        && ships_none(first, second)
                        && ships_none(second, first),
                )
            }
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
                InvariantPart::Field(index) => self
                    .interpreter
                    .failed_invariant(field(value, index)?, &program.shape(ty).parts()[index])?,
            }))
        }))
    }

    fn is_unseen(&self, call: Call, value: &Value, ty: &Type) -> bool {
        self.drawn[&call].tags.iter().all(|tag| self.lacks_tag(value, ty, tag))
    }

    pub(super) fn lacks_tag(&self, value: &Value, ty: &Type, tag: &Value) -> bool {
        let program = self.setup.program;
        let lacks = |value: &Value, ty: &Type| self.lacks_tag(value, ty, tag);
        match (value, program.shape(ty)) {
            _ if !program.type_contains(ty, &|part| *part == Type::Tag) => true,
            (Value::Struct(parts), Shape::Struct(types)) => {
                parts.iter().zip(&types).all(|(part, ty)| lacks(part, ty))
            }
            (Value::Variant(index, parts), Shape::Variant(constructors)) => {
                parts.iter().zip(&constructors[*index as usize]).all(|(part, ty)| lacks(part, ty))
            }
            (Value::Set(elements), Shape::Set(ty)) => elements.iter().all(|each| lacks(each, &ty)),
            (Value::Seq(items), Shape::Seq(ty)) => items.iter().all(|each| lacks(each, &ty)),
            (Value::Fmap(entries), Shape::Fmap(key, result)) => {
                entries.iter().all(|(k, v)| lacks(k, &key) && lacks(v, &result))
            }
            (Value::Map(map), Shape::Map(key, result)) => map.default_value().is_some_and(|default| {
                let is_fine = |(k, v)| !lacks(k, &key) || lacks(v, &result);
                lacks(default, &result) && map.exceptions().iter().all(is_fine)
            }),
            _ => value != tag,
        }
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
