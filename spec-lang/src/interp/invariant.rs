//! The invariant of a value: its type's clauses, and those of every type inside it.

use super::machine::{Eval, Frame, Machine};
use super::{EvalError, Violation, ViolationKind};
use crate::Value;
use crate::core::{Body, FunctionId, Shape, Statement, Type};

impl Machine<'_> {
    pub(super) fn failed_invariant(&mut self, value: &Value, ty: &Type) -> Eval<Option<Violation>> {
        self.failed_among(&|_| true, value, ty)
    }

    /// Like [`failed_invariant`](Machine::failed_invariant), of the clauses whose predicates are `wanted`.
    pub(super) fn failed_among(
        &mut self,
        wanted: &dyn Fn(FunctionId) -> bool,
        value: &Value,
        ty: &Type,
    ) -> Eval<Option<Violation>> {
        let is_assumed = |(known_type, known): &(Type, Value)| known == value && known_type == ty;
        if !self.program.has_invariant(ty) || self.assumed_valid.iter().any(is_assumed) {
            return Ok(None);
        }
        let inner: Vec<(&Value, Type)> = match (value, self.program.shape(ty)) {
            (Value::Struct(parts), Shape::Struct(types)) => parts.iter().zip(types).collect(),
            (Value::Variant(index, parts), Shape::Variant(constructors)) => {
                parts.iter().zip(constructors.into_iter().nth(*index as usize).unwrap_or_default()).collect()
            }
            (Value::Set(elements), Shape::Set(ty)) => {
                elements.iter().map(|each| (each, ty.clone())).collect()
            }
            (Value::Seq(elements), Shape::Seq(ty)) => {
                elements.iter().map(|each| (each, ty.clone())).collect()
            }
            (Value::Fmap(entries), Shape::Fmap(key, result)) => {
                entries.iter().flat_map(|(k, v)| [(k, key.clone()), (v, result.clone())]).collect()
            }
            (_, Shape::Map(_, result)) if !self.program.has_invariant(&result) => return Ok(None),
            (Value::Map(_), Shape::Map(key, result)) => {
                return self.explore_valid(&key, &mut |machine, key| {
                    let value = machine.get(value, key)?;
                    machine.failed_among(wanted, &value, &result)
                });
            }
            _ => return Err(self.unfit(value)),
        };
        let (clauses, type_args) = self.program.own_invariants(ty);
        let checks = clauses
            .iter()
            .filter(|clause| wanted(clause.predicate))
            .map(Ok)
            .chain(inner.into_iter().map(Err));
        self.first_violation(checks, |machine, check| match check {
            Ok(clause) => machine.failed_clause(clause, type_args, value),
            Err((part, ty)) => machine.failed_among(wanted, part, &ty),
        })
    }

    pub(super) fn failed_clause(
        &mut self,
        clause: &Statement,
        type_args: &[Type],
        value: &Value,
    ) -> Eval<Option<Violation>> {
        let Body::Defined(formula) = &self.program[clause.predicate].body else {
            return Err(EvalError::IllTyped.into());
        };
        let mut frame = Frame::new(self.program, clause.predicate, type_args.into(), vec![value.clone()]);
        self.falsified(formula, ViolationKind::Invariant, clause.name.as_deref(), clause.span, &mut frame)
    }
}
