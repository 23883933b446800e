//! A function means the same on a state with more fields, or another invariant, only if it goes field by field.

use std::collections::HashSet;

use crate::Error;
use crate::core::{Body, Expr, ExprKind, FunctionId, Program, Type, TypeId};

/// Fails if a function, or one that it calls, builds, compares, stores or quantifies over whole states.
pub(super) fn refuse(program: &Program, state: TypeId, function: FunctionId) -> Result<(), Error> {
    let holds = |ty: &Type| program.type_contains(ty, &|part| part.is_instance_of(state));
    let (mut todo, mut seen) = (vec![function], HashSet::from([function]));
    while let Some(id) = todo.pop() {
        let function = &program[id];
        let is_opaque = match &function.body {
            Body::Defined(_) => false,
            Body::Abstract => function.locals.iter().any(|local| holds(&local.ty)),
            Body::Contract(writes) => {
                holds(function.result_type()) || writes.iter().any(|write| holds(&write.ty))
            }
        };
        let mut found = is_opaque.then_some(function.span);
        let mut parts: Vec<&Expr> = function.expressions().collect();
        while let Some(expr) = parts.pop() {
            let takes_state = || expr.children().iter().any(|child| holds(&child.ty));
            let is_whole = match &expr.kind {
                ExprKind::Local(_) => holds(&expr.ty) && !expr.ty.is_instance_of(state),
                ExprKind::Old(_) | ExprKind::Field(..) | ExprKind::Let(..) | ExprKind::Match(..) => false,
                ExprKind::Call { function, type_args, .. } => {
                    todo.extend(seen.insert(*function).then_some(*function));
                    type_args.iter().any(holds)
                }
                _ => {
                    holds(&expr.ty)
                        || takes_state()
                        || expr.binders().iter().any(|local| holds(&function[*local].ty))
                }
            };
            found = found.or(is_whole.then_some(expr.span));
            parts.extend(expr.children());
        }
        if let Some(span) = found {
            let error =
                program.sources.error(span, "an upgrade cannot be judged where the state is used as a whole");
            return Err(error.with_help("read and write the state field by field"));
        }
    }
    Ok(())
}
