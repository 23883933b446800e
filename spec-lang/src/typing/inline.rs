//! Standard functions that only put their arguments into primitives leave no call behind.

use crate::Span;
use crate::core::{Body, Expr, ExprKind, FunctionId, ModuleOrigin, Program, Type};

/// The body to put in the place of a call, if it uses each argument once and has nothing to check.
pub(super) fn template<'a>(
    program: &'a Program,
    id: FunctionId,
    args: &[Expr],
    checked: bool,
) -> Option<&'a Expr> {
    let function = &program[id];
    let Body::Defined(body) = &function.body else { return None };
    if program[function.module].origin != ModuleOrigin::Standard || (checked && !function.requires.is_empty())
    {
        return None;
    }
    let mut uses = vec![0; args.len()];
    let is_complex = body.any(&mut |part| match part.kind {
        ExprKind::Local(local) => uses.get_mut(local.0 as usize).map(|count| *count += 1).is_none(),
        ExprKind::Builtin(..) | ExprKind::Field(..) | ExprKind::Struct(_) | ExprKind::Origin(_) => false,
        ExprKind::Int(_) | ExprKind::Bool(_) => false,
        _ => true,
    });
    let each_once = uses.iter().zip(args).all(|(count, arg)| *count == 1 || arg.is_unit());
    (!is_complex && each_once).then_some(body)
}

pub(super) fn expand(template: &Expr, mut args: Vec<Expr>, type_args: &[Type], span: Span) -> Expr {
    let mut expr = template.clone();
    fill(&mut expr, &mut args, type_args, span);
    expr
}

fn fill(expr: &mut Expr, args: &mut [Expr], type_args: &[Type], span: Span) {
    if let ExprKind::Local(local) = expr.kind {
        *expr = args[local.0 as usize].take();
        return;
    }
    (expr.ty, expr.span) = (expr.ty.substitute(type_args), span);
    for operand in expr.children_mut() {
        // Operands run in the order of their text, so one that wraps an argument stands where that does.
        let wrapped = if let [only] = operand.children()[..] { only.as_local() } else { None };
        let span = wrapped.map_or(span, |local| args[local.0 as usize].span);
        fill(operand, args, type_args, span);
    }
}
