//! Building expressions.

use std::sync::Arc;

use super::{Arm, Builtin, Expr, ExprKind, FunctionId, Local, Pattern, Type};
use crate::Span;

impl Expr {
    pub(crate) fn unit(span: Span) -> Expr {
        Expr { kind: ExprKind::Struct(Vec::new()), ty: Type::unit(), span }
    }

    pub(crate) fn is_unit(&self) -> bool {
        matches!(&self.kind, ExprKind::Struct(parts) if parts.is_empty())
    }

    pub(crate) fn truth(value: bool, span: Span) -> Expr {
        Expr { kind: ExprKind::Bool(value), ty: Type::Bool, span }
    }

    pub(crate) fn number(value: i32, span: Span) -> Expr {
        Expr { kind: ExprKind::Int(value.into()), ty: Type::Int, span }
    }

    pub(crate) fn local(local: Local, ty: Type, span: Span) -> Expr {
        Expr { kind: ExprKind::Local(local), ty, span }
    }

    pub(crate) fn builtin(builtin: Builtin, args: Vec<Expr>, ty: Type, span: Span) -> Expr {
        Expr { kind: ExprKind::Builtin(builtin, args), ty, span }
    }

    /// A call in logic, of which nothing is checked.
    pub(crate) fn call(
        function: FunctionId,
        type_args: Vec<Type>,
        args: Vec<Expr>,
        ty: Type,
        span: Span,
    ) -> Expr {
        Expr { kind: ExprKind::Call { function, type_args, args, checked: false }, ty, span }
    }

    pub(crate) fn lambda(param: Local, key: Type, body: Expr) -> Expr {
        let ty = Type::Map(Arc::new(key), Arc::new(body.ty.clone()));
        Expr { span: body.span, kind: ExprKind::Lambda(param, Arc::new(body)), ty }
    }

    pub(crate) fn field(self, index: u32, ty: Type) -> Expr {
        Expr { span: self.span, kind: ExprKind::Field(Box::new(self), index), ty }
    }

    /// The value as it is now, which is no place: later writes do not reach it.
    pub(crate) fn snapshot(self) -> Expr {
        Expr { ty: self.ty.clone(), span: self.span, kind: ExprKind::Sequence(vec![self]) }
    }

    pub(crate) fn is_snapshot(&self) -> bool {
        matches!(&self.kind, ExprKind::Sequence(steps) if steps.len() == 1)
    }

    /// The `e` of `pure { e }`, which is logic even in a body.
    pub fn as_pure(&self) -> Option<&Expr> {
        match &self.kind {
            // The summary of a loop may be a sequence of one step too, but gives `()`.
            ExprKind::Sequence(steps) if steps.len() == 1 && self.ty != Type::unit() => steps.first(),
            _ => None,
        }
    }

    pub(crate) fn negated(self) -> Expr {
        let span = self.span;
        Expr::builtin(Builtin::Not, vec![self], Type::Bool, span)
    }

    pub(crate) fn validity(self) -> Expr {
        let span = self.span;
        Expr::builtin(Builtin::Valid, vec![self], Type::Bool, span)
    }

    pub(crate) fn bind(local: Local, value: Expr, body: Expr) -> Expr {
        Expr {
            ty: body.ty.clone(),
            span: body.span,
            kind: ExprKind::Let(local, Box::new(value), Box::new(body)),
        }
    }

    pub(crate) fn bind_all(lets: Vec<(Local, Expr)>, body: Expr) -> Expr {
        lets.into_iter().rfold(body, |body, (local, value)| Expr::bind(local, value, body))
    }

    /// `let pattern = value in body`.
    pub(crate) fn destructure(pattern: Pattern, value: Expr, body: Expr) -> Expr {
        if let Some(local) = pattern.as_variable() {
            return Expr::bind(local, value, body);
        }
        Expr {
            ty: body.ty.clone(),
            span: body.span,
            kind: ExprKind::Match(Box::new(value), vec![Arm { pattern, body }]),
        }
    }

    /// A balanced tree, so that a long chain is not deep.
    pub(crate) fn conjunction(parts: Vec<Expr>, span: Span) -> Expr {
        balanced(parts, ExprKind::And).unwrap_or(Expr::truth(true, span))
    }

    pub(crate) fn disjunction(parts: Vec<Expr>, span: Span) -> Expr {
        balanced(parts, ExprKind::Or).unwrap_or(Expr::truth(false, span))
    }

    /// Moves the expression out, and leaves nothing of meaning.
    pub(crate) fn take(&mut self) -> Expr {
        std::mem::replace(self, Expr::truth(false, self.span))
    }
}

fn balanced(mut parts: Vec<Expr>, join: fn(Box<Expr>, Box<Expr>) -> ExprKind) -> Option<Expr> {
    if parts.len() < 2 {
        return parts.pop();
    }
    let right = balanced(parts.split_off(parts.len() / 2), join)?;
    let left = balanced(parts, join)?;
    Some(Expr { span: left.span.to(right.span), kind: join(Box::new(left), Box::new(right)), ty: Type::Bool })
}
