//! Gives each loop its summary, inner ones first.

use super::Checks;
use crate::core::{Body, Expr, ExprKind, Function, Program, add_local};
use crate::loops::{self, Loop};
use crate::source::Fallible;

impl Checks {
    /// Whether there is any loop.
    pub(super) fn summarise_loops(&self, program: &Program, function: &mut Function) -> Fallible<bool> {
        let Body::Defined(body) = &mut function.body else { return Ok(false) };
        if !body.any(&mut |part| matches!(part.kind, ExprKind::For { .. })) {
            return Ok(false);
        }
        let mut body = body.take();
        self.summarise(program, function, &mut body)?;
        function.body = Body::Defined(body);
        Ok(true)
    }

    fn summarise(&self, program: &Program, function: &mut Function, expr: &mut Expr) -> Fallible<()> {
        expr.children_mut().into_iter().try_for_each(|child| self.summarise(program, function, child))?;
        let ExprKind::For { variable, set, body, summary } = &mut expr.kind else { return Ok(()) };
        // A set that chooses or checks must be evaluated by neither the body nor the summary.
        let is_plain = |part: &Expr| {
            matches!(
                part.kind,
                ExprKind::Builtin(..) | ExprKind::Field(..) | ExprKind::Local(_) | ExprKind::Int(_)
            ) && !part.map_key().is_some_and(|key| program.may_be_invalid(&key.ty))
        };
        let named = set.any(&mut |part| !is_plain(part)).then(|| {
            let local = add_local(&mut function.locals, "elements", set.ty.clone());
            let read = Expr::local(local, set.ty.clone(), set.span);
            (local, std::mem::replace(&mut **set, read))
        });
        let writes = self.writes(body)?.into_iter().map(|written| (written.place, written.span)).collect();
        let (found, steps) = loops::summarise(
            program,
            function,
            &Loop { variable: *variable, set, body, writes, span: expr.span },
        )?;
        self.work.spend(steps, expr.span)?;
        **summary = found;
        *expr = Expr::bind_all(named.into_iter().collect(), expr.take());
        Ok(())
    }
}
