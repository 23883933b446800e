//! Comparing two functions of one program, whatever their positions and the names of their variables.

use std::collections::HashMap;

use crate::Span;
use crate::core::{Body, Clause, Expr, ExprKind, Function, Local, Pattern};

/// Changes an expression and then each one inside it, the summaries of loops included.
pub(super) fn change_all(expr: &mut Expr, change: &mut impl FnMut(&mut Expr)) {
    change(expr);
    if let ExprKind::For { summary, .. } = &mut expr.kind {
        change_all(summary, change);
    }
    expr.children_mut().into_iter().for_each(|child| change_all(child, change));
}

/// The clauses that an expression itself holds.
pub(super) fn clauses_of(expr: &mut Expr) -> &mut [Clause] {
    match &mut expr.kind {
        ExprKind::Assert(clause) => std::slice::from_mut(&mut **clause),
        ExprKind::Any(_, clauses) => clauses,
        _ => &mut [],
    }
}

/// Whether two functions have the same contract and do the same.
pub(super) fn is_same(one: &Function, other: &Function) -> bool {
    outline(one.clone()) == outline(other.clone())
}

/// Whether two functions do the same, though their guards may differ.
pub(super) fn does_the_same(one: &Function, other: &Function) -> bool {
    let unguarded = |function: &Function| {
        let ensures = if matches!(function.body, Body::Defined(_)) { &[][..] } else { &function.ensures };
        Function { requires: Vec::new(), ensures: ensures.to_vec(), ..function.clone() }
    };
    outline(unguarded(one)) == outline(unguarded(other))
}

/// A text without spans, in which the parameters and the result come first and other variables as they occur.
fn outline(mut function: Function) -> String {
    let mut order: Vec<_> = (0..function.arity as u32).map(Local).chain([function.result]).collect();
    let mut numbers: HashMap<_, _> = order.iter().copied().zip((0..).map(Local)).collect();
    let mut renumber = |local: &mut Local| {
        *local = *numbers.entry(*local).or_insert_with(|| {
            order.push(*local);
            Local(order.len() as u32 - 1)
        });
    };
    let anonymise = |clause: &mut Clause| (clause.name, clause.span) = (None, Span::default());
    function.requires.iter_mut().chain(&mut function.ensures).for_each(anonymise);
    for expr in function.expressions_mut() {
        change_all(expr, &mut |part| {
            part.span = Span::default();
            clauses_of(part).iter_mut().for_each(anonymise);
            match &mut part.kind {
                ExprKind::Local(local)
                | ExprKind::Lambda(local, _)
                | ExprKind::Let(local, ..)
                | ExprKind::Any(local, _)
                | ExprKind::For { variable: local, .. } => renumber(local),
                ExprKind::Assign(place, _) => renumber(&mut place.root),
                ExprKind::Quantified(_, locals, _) => locals.iter_mut().for_each(&mut renumber),
                ExprKind::Match(_, arms) => {
                    arms.iter_mut().for_each(|arm| change_variables(&mut arm.pattern, &mut renumber));
                }
                _ => {}
            }
        });
    }
    let types: Vec<_> = order.iter().map(|local| &function[*local].ty).collect();
    let Function { kind, arity, is_program, requires, ensures, body, .. } = &function;
    format!("{:?}", (kind, arity, is_program, function.type_params.len(), types, requires, ensures, body))
}

fn change_variables(pattern: &mut Pattern, change: &mut impl FnMut(&mut Local)) {
    match pattern {
        Pattern::Wildcard | Pattern::Bool(_) => {}
        Pattern::Bind(local, inner) => {
            change(local);
            change_variables(inner, change);
        }
        Pattern::Struct(parts) | Pattern::Construct(_, parts) => {
            parts.iter_mut().for_each(|part| change_variables(part, change));
        }
        Pattern::Or(left, right) => [left, right].into_iter().for_each(|side| change_variables(side, change)),
    }
}
