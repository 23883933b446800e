//! Tells calls of functions from reads of maps, which differ at a record that breaks its invariant.
//!
//! A map has entries at valid keys only. A function that is written out, as in
//! `filter rooms (fun r -> r.capacity >= 0)`, is code, and runs on any record.

use std::collections::HashSet;

use super::Checks;
use crate::core::{
    Builtin, Expr, ExprKind, Function, Local, LocalDecl, ModuleOrigin, Program, Type, add_local,
};

impl Checks {
    /// Gives each primitive that calls a function one that is written out. Says whether that added any.
    pub(super) fn separate_calls_from_reads(&self, program: &Program, function: &mut Function) -> bool {
        // The standard `filter`, `map`, `sum`, `mk` and `reaches` are put in the place of their calls.
        if program[function.module].origin == ModuleOrigin::Standard {
            return false;
        }
        let mut local_functions = HashSet::new();
        for expr in function.expressions() {
            expr.walk(&mut |part| match &part.kind {
                ExprKind::Let(local, value, _) if matches!(value.kind, ExprKind::Lambda(..)) => {
                    local_functions.insert(*local);
                }
                _ => {}
            });
        }
        let mut locals = std::mem::take(&mut function.locals);
        let known = locals.len();
        for expr in function.expressions_mut() {
            expr.rewrite(&mut |part| separate(program, part, &local_functions, &mut locals));
        }
        function.locals = locals;
        function.locals.len() > known
    }
}

fn separate(
    program: &Program,
    expr: &mut Expr,
    local_functions: &HashSet<Local>,
    locals: &mut Vec<LocalDecl>,
) {
    let ExprKind::Builtin(builtin, operands) = &mut expr.kind else { return };
    let called = match builtin {
        Builtin::Apply | Builtin::SetImage | Builtin::Reaches => &mut operands[0],
        Builtin::SetFilter | Builtin::SetSum | Builtin::FmapMake => &mut operands[1],
        _ => return,
    };
    let Type::Map(key, value) = called.ty.clone() else { return };
    match (*builtin == Builtin::Apply, program.may_be_invalid(&key)) {
        (true, false) => *builtin = Builtin::MapGet,
        (false, true) if !is_written_out(called, local_functions) => {
            // `let map = … in fun key -> map[key]`
            let (span, ty) = (called.span, called.ty.clone());
            let (map, each) =
                (add_local(locals, "map", ty.clone()), add_local(locals, "key", (*key).clone()));
            let operands = vec![Expr::local(map, ty, span), Expr::local(each, (*key).clone(), span)];
            let read = Expr::builtin(Builtin::MapGet, operands, (*value).clone(), span);
            *called = Expr::bind(map, called.take(), Expr::lambda(each, (*key).clone(), read));
        }
        _ => {}
    }
}

fn is_written_out(function: &Expr, local_functions: &HashSet<Local>) -> bool {
    match &function.kind {
        ExprKind::Lambda(..) => true,
        ExprKind::Local(local) => local_functions.contains(local),
        ExprKind::Let(_, _, rest) => is_written_out(rest, local_functions),
        _ => false,
    }
}
