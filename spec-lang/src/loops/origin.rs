//! Origin values within a loop.
//!
//! Each round ships its own. The summary instead ships, once, what they are all computed from.

use super::{Summariser, refusal};
use crate::core::{Builtin, Expr, ExprKind, Local};
use crate::source::Fallible;

impl Summariser<'_> {
    pub(super) fn ship_origin_values(&mut self, mut summary: Expr) -> Fallible<Expr> {
        let mut shipped = Vec::new();
        self.replace(&mut summary, false, &mut shipped)?;
        let ship = |(local, value): (Local, Expr)| {
            (local, Expr { ty: value.ty.clone(), span: value.span, kind: ExprKind::Origin(Box::new(value)) })
        };
        Ok(Expr::bind_all(shipped.into_iter().map(ship).collect(), summary))
    }

    fn replace(
        &mut self,
        expr: &mut Expr,
        at_origin: bool,
        shipped: &mut Vec<(Local, Expr)>,
    ) -> Fallible<()> {
        let is_outer = expr.as_place().is_some_and(|place| (place.root.0 as usize) < self.outer_locals);
        match &mut expr.kind {
            ExprKind::Origin(inner) => {
                self.replace(inner, true, shipped)?;
                *expr = inner.take();
            }
            ExprKind::Builtin(Builtin::FreshTag | Builtin::Clock, _) => {
                return Err(refusal(self.the_loop.span, "each round draws a fresh tag or reads the clock")
                    .help("draw it once before the loop, or let each element be a call of its own"));
            }
            ExprKind::Builtin(Builtin::SelfReplica, _) => self.ship(expr, shipped),
            ExprKind::Old(_) if at_origin => self.ship(expr, shipped),
            _ if at_origin && is_outer => self.ship(expr, shipped),
            _ => expr
                .children_mut()
                .into_iter()
                .try_for_each(|child| self.replace(child, at_origin, shipped))?,
        }
        Ok(())
    }

    fn ship(&mut self, expr: &mut Expr, shipped: &mut Vec<(Local, Expr)>) {
        let known = shipped.iter().find(|(_, value)| value.is_same(expr)).map(|(local, _)| *local);
        let local = known.unwrap_or_else(|| {
            let name = expr.as_place().map(|place| self.name(&place).replace('.', "_") + "_at_origin");
            let local =
                self.executor.fresh(name.as_deref().unwrap_or("issuer"), expr.ty.clone(), expr.span).0;
            shipped.push((local, expr.clone()));
            local
        });
        expr.kind = ExprKind::Local(local);
    }
}
