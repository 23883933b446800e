//! Gives every write its place in a sequence, and follows a local name for mutable data to the data.

use std::collections::HashMap;

use super::Checks;
use super::effects::Written;
use crate::core::{Body, Expr, ExprKind, Function, Local, LocalDecl, Place, add_local};
use crate::limits;
use crate::source::{Fallible, Fault};

type Aliases = HashMap<Local, Place>;

fn resolved(place: &Place, aliases: &Aliases) -> Place {
    aliases.get(&place.root).map_or_else(|| place.clone(), |data| data.then(&place.fields))
}

/// The operands of an expression that gives them no order.
fn operands(expr: &mut Expr) -> Vec<&mut Expr> {
    let count = match expr.kind {
        ExprKind::Struct(_) | ExprKind::Construct(..) | ExprKind::Builtin(..) | ExprKind::Call { .. } => {
            usize::MAX
        }
        ExprKind::Field(..)
        | ExprKind::Assign(..)
        | ExprKind::If(..)
        | ExprKind::Match(..)
        | ExprKind::For { .. } => 1,
        _ => 0,
    };
    let mut operands = expr.children_mut();
    operands.truncate(count);
    operands
}

impl Checks {
    /// Whether the body has changed shape.
    pub(super) fn order_effects(&self, function: &mut Function) -> Fallible<bool> {
        let Body::Defined(body) = &mut function.body else { return Ok(false) };
        if !body.any(&mut |part| !self.own_writes(part).is_empty()) {
            return Ok(false);
        }
        let before = function.locals.len();
        let aliases = self.aliases(body);
        let followed = self.follow_names(body, &aliases)?;
        self.hoist(body, &mut function.locals)?;
        Ok(followed || function.locals.len() > before)
    }

    /// The place within a parameter or a variable that each local name for mutable data stands for.
    fn aliases(&self, body: &Expr) -> Aliases {
        let mut aliases = Aliases::new();
        body.walk(&mut |part| {
            if let ExprKind::Let(local, value, _) = &part.kind
                && let Some(place) = value.as_place().filter(|_| self.is_mutable(&value.ty))
            {
                aliases.insert(*local, resolved(&place, &aliases));
            }
        });
        aliases
    }

    /// `let a = s.account in a.balance <- 0` becomes `s.account.balance <- 0`, unless the body
    /// replaces `s.account`, under whatever name.
    fn follow_names(&self, expr: &mut Expr, aliases: &Aliases) -> Fallible<bool> {
        // In logic a name is a value, which `old` does not look through.
        if matches!(expr.kind, ExprKind::Assert(_) | ExprKind::Any(..) | ExprKind::Quantified(..)) {
            return Ok(false);
        }
        let mut followed = false;
        for child in expr.children_mut() {
            followed |= self.follow_names(child, aliases)?;
        }
        let ExprKind::Let(local, value, body) = &mut expr.kind else { return Ok(followed) };
        let Some(place) = value.as_place().filter(|_| self.is_mutable(&value.ty)) else {
            return Ok(followed);
        };
        let data = resolved(&place, aliases);
        let replaces = |written: Written| {
            Written { place: resolved(&written.place, aliases), ..written }.replaces(&data)
        };
        if self.writes(body)?.into_iter().any(replaces) {
            return Ok(followed);
        }
        let mut under_old = None;
        body.walk(&mut |part| {
            if matches!(part.kind, ExprKind::Old(_)) && part.mentions(&[*local]) {
                under_old = Some(part.span);
            }
        });
        if let Some(span) = under_old {
            return Err(Fault::new(span, "`old` has no effect on a name that the body binds")
                .help("write the parameter and its fields, as in `(old s).account`"));
        }
        body.rewrite(&mut |part| match &mut part.kind {
            ExprKind::Local(read) if read == local => part.kind = value.kind.clone(),
            ExprKind::Assign(target, _) if target.root == *local => *target = place.then(&target.fields),
            _ => {}
        });
        *expr = body.take();
        Ok(true)
    }

    /// If an operand writes, binds the operands first: from right to left, as Why3 evaluates them.
    fn hoist(&self, expr: &mut Expr, locals: &mut Vec<LocalDecl>) -> Fallible<bool> {
        let span = expr.span;
        let mut inner_writes = Vec::new();
        for child in expr.children_mut() {
            inner_writes.push(self.hoist(child, locals)?);
        }
        let may_write = inner_writes.contains(&true) || !self.own_writes(expr).is_empty();
        // A primitive may have its operands in another order than the operator that was written.
        let may_be_flipped = matches!(expr.kind, ExprKind::Builtin(..));
        let mut operands = operands(expr);
        if !inner_writes[..operands.len()].contains(&true) {
            return Ok(may_write);
        }
        if operands.len() > limits::ARITY {
            return Err(Fault::past_limit(
                span,
                "too many parts for one of them to change the state",
                limits::ARITY,
            ));
        }
        if may_be_flipped {
            operands.sort_by_key(|operand| operand.span.start);
        }
        let (mut lets, mut later_writes) = (Vec::new(), Vec::new());
        for operand in operands {
            let is_stable = operand.as_place().is_some_and(|place| {
                self.is_mutable(&operand.ty)
                    && !later_writes.iter().any(|written: &Written| written.replaces(&place))
            });
            later_writes.extend(self.writes(operand)?);
            if !is_stable {
                let local = add_local(locals, "value", operand.ty.clone());
                let read = Expr::local(local, operand.ty.clone(), operand.span);
                lets.insert(0, (local, std::mem::replace(operand, read)));
            }
        }
        *expr = Expr::bind_all(lets, expr.take());
        Ok(true)
    }
}
