//! Sums of integers, with like terms gathered.

use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};

use crate::Span;
use crate::core::{Builtin, Expr, ExprKind, Local, Type};

/// Multiples of terms, in the order that they were first met, and a constant.
#[derive(Default)]
pub(crate) struct Sum {
    terms: Vec<(BigInt, Expr)>,
    constant: BigInt,
}

/// Larger factors are left unmultiplied, since repeated squaring would exhaust the memory.
const FACTOR_BITS: u64 = 256;

impl Sum {
    pub(super) fn of(expr: &Expr) -> Sum {
        let mut sum = Sum::default();
        sum.add(expr, &BigInt::one());
        sum
    }

    fn add(&mut self, expr: &Expr, factor: &BigInt) {
        use Builtin::{Minus, Negate, Plus, Times};
        let small = |expr: &Expr| match &expr.kind {
            ExprKind::Int(number) if number.bits() + factor.bits() <= FACTOR_BITS => Some(number * factor),
            _ => None,
        };
        match &expr.kind {
            ExprKind::Int(number) => return self.constant += number * factor,
            ExprKind::Builtin(Plus, both) => return both.iter().for_each(|side| self.add(side, factor)),
            ExprKind::Builtin(Negate, inner) => return self.add(&inner[0], &-factor),
            ExprKind::Builtin(Minus, both) => {
                self.add(&both[0], factor);
                return self.add(&both[1], &-factor);
            }
            ExprKind::Builtin(Times, both) => {
                if let Some((side, factor)) = (0..2).find_map(|side| Some((side, small(&both[side])?))) {
                    return self.add(&both[1 - side], &factor);
                }
            }
            _ => {}
        }
        match self.terms.iter_mut().find(|(_, term)| term.is_same(expr)) {
            Some((total, _)) => *total += factor,
            None => self.terms.push((factor.clone(), expr.clone())),
        }
    }

    pub(super) fn into_expr(mut self, span: Span) -> Expr {
        let number = |number: BigInt| Expr { kind: ExprKind::Int(number), ty: Type::Int, span };
        let apply = |builtin, operands| Expr::builtin(builtin, operands, Type::Int, span);
        self.terms.retain(|(factor, _)| !factor.is_zero());
        let multiple = |(factor, term): (BigInt, Expr)| {
            let size = factor.abs();
            (
                factor.is_negative(),
                if size.is_one() { term } else { apply(Builtin::Times, vec![number(size), term]) },
            )
        };
        let mut parts: Vec<_> = self.terms.into_iter().map(multiple).collect();
        if parts.is_empty() {
            return number(self.constant);
        }
        if !self.constant.is_zero() {
            parts.push((self.constant.is_negative(), number(self.constant.abs())));
        }
        let (negative, first) = parts.remove(parts.iter().position(|(negative, _)| !negative).unwrap_or(0));
        let first = if negative { apply(Builtin::Negate, vec![first]) } else { first };
        parts.into_iter().fold(first, |sum, (negative, part)| {
            apply(if negative { Builtin::Minus } else { Builtin::Plus }, vec![sum, part])
        })
    }

    /// What an unknown must be for two integers to be equal, if it is added or subtracted once.
    pub(crate) fn solve(left: &Expr, right: &Expr, unknown: Local) -> Option<Expr> {
        let mut difference = Sum::of(left);
        difference.add(right, &-BigInt::one());
        let at = difference.terms.iter().position(|(_, term)| term.as_local() == Some(unknown))?;
        let (factor, _) = difference.terms.remove(at);
        if !factor.abs().is_one() || difference.terms.iter().any(|(_, term)| term.mentions(&[unknown])) {
            return None;
        }
        let mut rest = Sum::default();
        rest.add(&difference.into_expr(left.span), &-factor);
        Some(rest.into_expr(left.span))
    }
}
