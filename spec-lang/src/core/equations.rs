//! A `val` whose contract says outright what it does.

use super::{Body, Builtin, Clause, Expr, ExprKind, Function, Local, Place, Type};

impl Function {
    /// What the `ensures` of a `val` equate each written place with, and then its result, if that
    /// depends only on the state before the call. A result of type `unit` needs no expression.
    pub fn equations(&self) -> Option<Vec<Option<&Expr>>> {
        let Body::Contract(writes) = &self.body else { return None };
        let result = Place { root: self.result, fields: Vec::new() };
        let changed: Vec<_> = writes.iter().map(|write| &write.place).chain([&result]).collect();
        let value = |place: &&Place| {
            if **place == result && *self.result_type() == Type::unit() {
                return Some(None);
            }
            self.ensures.iter().find_map(|clause| equated(&clause.formula, place, &changed)).map(Some)
        };
        changed.iter().map(value).collect()
    }
}

impl Local {
    /// Whether the clauses of an `any` equate its result, which is this local, with something else.
    pub fn is_equated_in(self, clauses: &[Clause]) -> bool {
        let result = Place::whole(self);
        clauses.iter().any(|clause| equated(&clause.formula, &result, &[&result]).is_some())
    }
}

fn equated<'a>(formula: &'a Expr, place: &Place, changed: &[&Place]) -> Option<&'a Expr> {
    match &formula.kind {
        ExprKind::And(left, right) => {
            equated(left, place, changed).or_else(|| equated(right, place, changed))
        }
        ExprKind::Builtin(Builtin::Equal, sides) => [(&sides[0], &sides[1]), (&sides[1], &sides[0])]
            .into_iter()
            .find(|(target, value)| target.as_place().as_ref() == Some(place) && !reads(value, changed))
            .map(|(_, value)| value),
        _ => None,
    }
}

/// Whether an expression reads one of the places after the call. The last is the result, which `old`
/// does not hide.
fn reads(expr: &Expr, changed: &[&Place]) -> bool {
    match (&expr.kind, expr.as_place()) {
        (ExprKind::Old(inner), _) => reads(inner, &changed[changed.len() - 1..]),
        (_, Some(place)) => changed.iter().any(|each| each.overlaps(&place)),
        _ => expr.children().into_iter().any(|child| reads(child, changed)),
    }
}
