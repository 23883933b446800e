//! How far one state is from another, to steer a search. Tags never count: they are arbitrary.

use std::collections::{BTreeMap, BTreeSet};

use abelian_spec::Value;
use abelian_spec::core::{Program, Shape, Type};
use num_traits::ToPrimitive;

/// How much a field counts if the counterexample has it empty. Shrinking empties the fields that play no
/// part, and a call that is needed may well fill one of them in passing.
const IDLE_WEIGHT: f64 = 0.01;

/// How far a state is from a counterexample's.
pub(super) fn distance_to(program: &Program, state: &Value, target: &Value, ty: &Type) -> f64 {
    let (Some(ours), Some(theirs)) = (state.fields(), target.fields()) else {
        return distance(program, state, target, ty);
    };
    let field = |((ours, theirs), ty): ((&Value, &Value), Type)| {
        let is_idle =
            *theirs == Value::empty(program, &ty) && !matches!(theirs, Value::Int(_) | Value::Bool(_));
        distance(program, ours, theirs, &ty) * if is_idle { IDLE_WEIGHT } else { 1.0 }
    };
    ours.iter().zip(theirs).zip(program.shape(ty).parts()).map(field).sum()
}

/// Zero for the same values. Sizes weigh more than contents, so a wrong element beats a missing one.
fn distance(program: &Program, left: &Value, right: &Value, ty: &Type) -> f64 {
    if left == right || *ty == Type::Tag {
        return 0.0;
    }
    let total = |left: &[Value], right: &[Value], types: &[Type]| -> f64 {
        let parts = left.iter().zip(right).zip(types.iter().cycle());
        parts.map(|((left, right), ty)| distance(program, left, right, ty)).sum()
    };
    let tables =
        |[left, right]: [&BTreeMap<Value, Value>; 2], defaults: [Option<&Value>; 2], ty: &Type| -> f64 {
            let empty = Value::empty(program, ty);
            let [left_default, right_default] = defaults.map(|default| default.unwrap_or(&empty));
            let at = |key| {
                distance(
                    program,
                    left.get(key).unwrap_or(left_default),
                    right.get(key).unwrap_or(right_default),
                    ty,
                )
            };
            left.keys().chain(right.keys().filter(|key| !left.contains_key(key))).map(at).sum()
        };
    let gap = |left: usize, right: usize| 2.0 * left.abs_diff(right) as f64;
    match (left, right, program.shape(ty)) {
        (Value::Int(left), Value::Int(right), _) => (left - right).to_f64().map_or(f64::MAX, f64::abs),
        (Value::Struct(left), Value::Struct(right), Shape::Struct(types)) => total(left, right, &types),
        (Value::Seq(left), Value::Seq(right), Shape::Seq(ty)) => {
            gap(left.len(), right.len()) + total(left, right, &[ty])
        }
        (Value::Set(left), Value::Set(right), Shape::Set(ty)) => {
            let [ours, theirs] =
                [left, right].map(|set| BTreeSet::from_iter(set.iter().map(|each| untagged(each, &ty))));
            gap(left.len(), right.len()) + ours.symmetric_difference(&theirs).count() as f64
        }
        (Value::Fmap(left), Value::Fmap(right), Shape::Fmap(_, ty)) => {
            gap(left.len(), right.len()) + tables([left, right], [None, None], &ty)
        }
        (Value::Map(left), Value::Map(right), Shape::Map(_, ty)) => tables(
            [left.exceptions(), right.exceptions()],
            [left.default_value(), right.default_value()],
            &ty,
        ),
        _ => 1.0,
    }
}

fn untagged(value: &Value, ty: &Type) -> Value {
    match (value, ty) {
        (_, Type::Tag) => Value::unit(),
        (Value::Struct(parts), Type::Tuple(types)) => {
            Value::tuple(parts.iter().zip(types.iter()).map(|(part, ty)| untagged(part, ty)))
        }
        _ => value.clone(),
    }
}
