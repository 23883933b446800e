//! Visiting and changing the expressions inside another.

use std::sync::Arc;

use super::{Expr, ExprKind, Local};

/// The children of a borrowed [`ExprKind`], shared or `mut`, so that the two cannot differ.
macro_rules! children {
    ($kind:expr, $iter:ident, $unshare:path $(, $mut:tt)?) => {
        match $kind {
            ExprKind::Int(_) | ExprKind::Bool(_) | ExprKind::Str(_) | ExprKind::Local(_) | ExprKind::Absurd => {
                Vec::new()
            }
            ExprKind::Struct(parts)
            | ExprKind::Construct(_, parts)
            | ExprKind::Builtin(_, parts)
            | ExprKind::Call { args: parts, .. }
            | ExprKind::Sequence(parts) => parts.$iter().collect(),
            ExprKind::Field(inner, _)
            | ExprKind::Quantified(_, _, inner)
            | ExprKind::Old(inner)
            | ExprKind::Assign(_, inner)
            | ExprKind::Origin(inner) => vec![inner],
            ExprKind::Lambda(_, body) => vec![$unshare(body)],
            ExprKind::And(left, right)
            | ExprKind::Or(left, right)
            | ExprKind::Let(_, left, right)
            | ExprKind::For { set: left, body: right, .. } => vec![left, right],
            ExprKind::If(condition, yes, no) => vec![condition, yes, no],
            ExprKind::Match(subject, arms) => {
                [&$($mut)? **subject].into_iter().chain(arms.$iter().map(|arm| &$($mut)? arm.body)).collect()
            }
            ExprKind::Assert(clause) => vec![&$($mut)? clause.formula],
            ExprKind::Any(_, clauses) => clauses.$iter().map(|clause| &$($mut)? clause.formula).collect(),
        }
    };
}

impl Expr {
    /// The expressions directly inside this one, in source order, without a loop's summary.
    pub fn children(&self) -> Vec<&Expr> {
        children!(&self.kind, iter, Arc::as_ref)
    }

    pub(crate) fn children_mut(&mut self) -> Vec<&mut Expr> {
        children!(&mut self.kind, iter_mut, Arc::make_mut, mut)
    }

    /// Whether this expression, or one inside it, passes a test.
    pub(crate) fn any<'a>(&'a self, test: &mut impl FnMut(&'a Expr) -> bool) -> bool {
        test(self) || self.children().into_iter().any(|child| child.any(test))
    }

    /// Shows this expression and each one inside it, outer ones first.
    pub(crate) fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        visit(self);
        self.children().into_iter().for_each(|child| child.walk(visit));
    }

    /// Changes each expression inside this one, and then this one.
    pub(crate) fn rewrite(&mut self, change: &mut impl FnMut(&mut Expr)) {
        self.children_mut().into_iter().for_each(|child| child.rewrite(change));
        change(self);
    }

    /// The same formula about something that never changes.
    pub(crate) fn without_old(mut self) -> Expr {
        self.rewrite(&mut |part| {
            if let ExprKind::Old(inner) = &mut part.kind {
                *part = inner.take();
            }
        });
        self
    }

    /// The locals that this expression itself binds.
    pub fn binders(&self) -> Vec<Local> {
        match &self.kind {
            ExprKind::Lambda(local, _)
            | ExprKind::Let(local, ..)
            | ExprKind::Any(local, _)
            | ExprKind::For { variable: local, .. } => vec![*local],
            ExprKind::Quantified(_, locals, _) => locals.clone(),
            ExprKind::Match(_, arms) => {
                arms.iter().flat_map(|arm| arm.pattern.variables()).map(|(local, _)| local).collect()
            }
            _ => Vec::new(),
        }
    }
}
