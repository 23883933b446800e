//! Walks over a spec's expressions and values.

use std::collections::BTreeSet;

use abelian_spec::Value;
use abelian_spec::core::{Body, Expr, ExprKind, FunctionId, Program, Shape, Type};

/// Every expression in the preconditions and bodies of some functions, and of all that they call.
pub(super) fn reachable(program: &Program, roots: impl IntoIterator<Item = FunctionId>) -> Vec<&Expr> {
    let mut functions: Vec<FunctionId> = roots.into_iter().collect();
    let mut entered = BTreeSet::new();
    let mut found: Vec<&Expr> = Vec::new();
    while let Some(id) = functions.pop() {
        if !entered.insert(id) {
            continue;
        }
        let mut pending: Vec<&Expr> = program[id].requires.iter().map(|clause| &clause.formula).collect();
        if let Body::Defined(body) = &program[id].body {
            pending.push(body);
        }
        while let Some(expr) = pending.pop() {
            if let ExprKind::Call { function, .. } = expr.kind {
                functions.push(function);
            }
            pending.extend(expr.children());
            found.push(expr);
        }
    }
    found
}

/// The values of type `wanted` anywhere inside a value.
pub(crate) fn values_within(program: &Program, value: &Value, ty: &Type, wanted: &Type) -> BTreeSet<Value> {
    let mut found = BTreeSet::new();
    map_leaves(program, value, ty, wanted, &mut |leaf| {
        found.insert(leaf.clone());
        Some(leaf.clone())
    });
    found
}

/// Replaces each value of type `leaf` inside a value; none if `replace` gives none for one.
pub(crate) fn map_leaves(
    program: &Program,
    value: &Value,
    ty: &Type,
    leaf: &Type,
    replace: &mut dyn FnMut(&Value) -> Option<Value>,
) -> Option<Value> {
    if ty == leaf {
        return replace(value);
    }
    let mut inner = |value: &Value, ty: &Type| map_leaves(program, value, ty, leaf, replace);
    Some(match (value, program.shape(ty)) {
        (Value::Struct(parts), Shape::Struct(types)) => {
            Value::Struct(parts.iter().zip(&types).map(|(part, ty)| inner(part, ty)).collect::<Option<_>>()?)
        }
        (Value::Variant(index, parts), Shape::Variant(constructors)) => {
            let parts = parts.iter().zip(constructors.get(*index as usize)?);
            Value::Variant(*index, parts.map(|(part, ty)| inner(part, ty)).collect::<Option<_>>()?)
        }
        (Value::Set(set), Shape::Set(ty)) => {
            Value::set(set.iter().map(|each| inner(each, &ty)).collect::<Option<Vec<_>>>()?)
        }
        (Value::Seq(seq), Shape::Seq(ty)) => {
            Value::Seq(seq.iter().map(|each| inner(each, &ty)).collect::<Option<_>>()?)
        }
        (Value::Fmap(entries), Shape::Fmap(key, result)) => {
            let entries = entries.iter().map(|(k, v)| inner(k, &key).zip(inner(v, &result)));
            Value::fmap(entries.collect::<Option<Vec<_>>>()?)
        }
        (Value::Map(map), Shape::Map(key, result)) => {
            let entries = map.exceptions().iter().map(|(k, v)| inner(k, &key).zip(inner(v, &result)));
            let entries = entries.collect::<Option<Vec<_>>>()?;
            Value::map(inner(map.default_value()?, &result)?, entries)
        }
        _ => value.clone(),
    })
}
