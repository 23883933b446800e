//! All replicas start from one state, so nothing that gives an initial state may depend on the replica.

use std::collections::HashSet;

use super::may_be_operation;
use crate::core::{Body, Builtin, Expr, ExprKind, FunctionId, FunctionKind, Program, Type};
use crate::{Error, Span};

/// Fails if a `by` clause or a constructor reads an origin value or makes a choice. A contract may
/// leave no choice without saying so in an equation; the verifier proves that of the rest.
pub(super) fn refuse_differing_start(program: &Program, start: FunctionId) -> Result<(), Error> {
    let Some((span, what)) = first_difference(program, start, &mut HashSet::new()) else { return Ok(()) };
    let mut help = "all replicas start from one state: use a constant or `None` here, and let an operation \
                    store what differs between them"
        .to_owned();
    if program[start].kind != FunctionKind::Hidden {
        help += &format!("; if `{}` gives no initial state, mark it `[@helper]`", program[start].name);
    }
    let message = format!("the initial state {what}, so replicas could start from different ones");
    Err(program.sources.error(span, message).with_help(help))
}

/// With no `by` clause, a function that makes a state from none is how its author means replicas to start.
pub(super) fn refuse_differing_constructors(program: &Program, state: &Type) -> Result<(), Error> {
    let is_constructor = |id: &FunctionId| {
        let function = &program[*id];
        let holds_state = |ty: &Type| program.type_contains(ty, &|part| part.is_declared_as(state));
        program.is_in_root(*id)
            && may_be_operation(program, *id)
            && !program.is_called(*id)
            && function.result_type().is_declared_as(state)
            && !function.params().iter().any(|param| holds_state(&param.ty))
    };
    program.function_ids().filter(is_constructor).try_for_each(|id| refuse_differing_start(program, id))
}

/// Where a function first does something that can differ between replicas, and what that is.
fn first_difference(
    program: &Program,
    id: FunctionId,
    seen: &mut HashSet<FunctionId>,
) -> Option<(Span, &'static str)> {
    let function = &program[id];
    if !function.chooses || !seen.insert(id) {
        return None;
    }
    let Body::Defined(body) = &function.body else {
        let is_left_open = function.ensures.is_empty() && function.equations().is_none();
        return is_left_open.then_some((function.span, "comes from a `val` that has no `ensures`"));
    };
    let mut found = None;
    body.any(&mut |part| {
        found = difference_at(program, part, seen).map(|what| (part.span, what));
        found.is_some()
    });
    found
}

fn difference_at(program: &Program, expr: &Expr, seen: &mut HashSet<FunctionId>) -> Option<&'static str> {
    match &expr.kind {
        ExprKind::Builtin(Builtin::FreshTag, _) => Some("draws a fresh tag"),
        ExprKind::Builtin(Builtin::SelfReplica, _) => Some("reads `self ()`"),
        ExprKind::Builtin(Builtin::Clock, _) => Some("reads the clock"),
        ExprKind::Any(result, clauses) if !result.is_equated_in(clauses) => Some("makes a choice with `any`"),
        ExprKind::Call { function, .. } => first_difference(program, *function, seen).map(|(_, what)| what),
        _ => None,
    }
}
