//! Origin values within a loop.
//!
//! Each round ships its own. The summary instead ships, once, what they are all computed from.

use super::Summariser;
use crate::core::{Builtin, Expr, ExprKind, Local};

impl Summariser<'_> {
    /// Takes `[@origin]` out of what a round computes, which then reads shipped values instead.
    pub(super) fn lift(&mut self, expr: &mut Expr, at_origin: bool) {
        let is_outer = expr.as_place().is_some_and(|place| {
            (place.root.0 as usize) < self.outer_locals && place.root != self.the_loop.variable
        });
        match &mut expr.kind {
            ExprKind::Origin(inner) => {
                self.lift(inner, true);
                *expr = inner.take();
            }
            ExprKind::Builtin(Builtin::SelfReplica, _) => self.ship(expr),
            ExprKind::Old(_) if at_origin => self.ship(expr),
            _ if at_origin && is_outer => self.ship(expr),
            _ => expr.children_mut().into_iter().for_each(|child| self.lift(child, at_origin)),
        }
    }

    fn ship(&mut self, expr: &mut Expr) {
        let known = self.shipped.iter().find(|(_, value)| value.is_same(expr)).map(|(local, _)| *local);
        let local = known.unwrap_or_else(|| {
            let name = expr.as_place().map(|place| self.name(&place).replace('.', "_") + "_at_origin");
            let local =
                self.executor.fresh(name.as_deref().unwrap_or("issuer"), expr.ty.clone(), expr.span).0;
            self.shipped.push((local, expr.clone()));
            local
        });
        expr.kind = ExprKind::Local(local);
    }

    /// The summary, with each shipped value bound around it.
    pub(super) fn after_shipping(&mut self, summary: Expr) -> Expr {
        let at_origin = |(local, value): (Local, Expr)| {
            (local, Expr { ty: value.ty.clone(), span: value.span, kind: ExprKind::Origin(Box::new(value)) })
        };
        Expr::bind_all(self.shipped.drain(..).map(at_origin).collect(), summary)
    }
}
