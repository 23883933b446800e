//! Building integer terms.

use num_bigint::BigInt;
use num_traits::{Euclid, Zero};

use super::{Op, Sort, Term, Terms};

/// Larger products are left to the solver, so that repeated squaring cannot exhaust memory here.
const FOLDED_BITS: u64 = 1 << 14;

impl Terms {
    pub(crate) fn le(&mut self, left: Term, right: Term) -> Term {
        match (self.as_int(left), self.as_int(right)) {
            (Some(left), Some(right)) => Term::bool(left <= right),
            _ if left == right => Term::TRUE,
            _ => self.node(Op::Le, &[left, right], Sort::Bool),
        }
    }

    pub(crate) fn lt(&mut self, left: Term, right: Term) -> Term {
        let at_least = self.le(right, left);
        self.not(at_least)
    }

    /// `low <= value < high`.
    pub(crate) fn between(&mut self, low: Term, value: Term, high: Term) -> Term {
        let bounds = [self.le(low, value), self.lt(value, high)];
        self.and(&bounds)
    }

    pub(crate) fn at_least_zero(&mut self, value: Term) -> Term {
        let natural = self.le(Term::ZERO, value);
        self.ite(natural, value, Term::ZERO)
    }

    pub(crate) fn add(&mut self, parts: &[Term]) -> Term {
        let (mut constant, mut kept) = (BigInt::ZERO, Vec::new());
        for part in parts {
            match self.as_int(*part) {
                Some(number) => constant += number,
                None => kept.push(*part),
            }
        }
        if kept.is_empty() || !constant.is_zero() {
            kept.push(self.int(constant));
        }
        if let [only] = kept[..] { only } else { self.node(Op::Add, &kept, Sort::Int) }
    }

    /// The `c` of a term that is `variable + c`, where `c` does not mention the variable.
    pub(crate) fn offset_from(&mut self, term: Term, variable: Term) -> Option<Term> {
        if term == variable {
            return Some(Term::ZERO);
        }
        let (varying, mut fixed): (Vec<_>, Vec<_>) =
            self[term].args.iter().partition(|part| self.mentions(**part, &[variable]));
        let (Op::Add, &[inner]) = (&self[term].op, &varying[..]) else { return None };
        fixed.push(self.offset_from(inner, variable)?);
        Some(self.add(&fixed))
    }

    pub(crate) fn negate(&mut self, value: Term) -> Term {
        let minus_one = self.int(-1);
        self.mul(minus_one, value)
    }

    pub(crate) fn sub(&mut self, left: Term, right: Term) -> Term {
        if left == right {
            return Term::ZERO;
        }
        let negated = self.negate(right);
        self.add(&[left, negated])
    }

    pub(crate) fn mul(&mut self, left: Term, right: Term) -> Term {
        match (self.as_int(left), self.as_int(right)) {
            (Some(a), Some(b)) if a.bits() + b.bits() < FOLDED_BITS => self.int(a * b),
            _ if left == Term::ZERO || right == Term::ZERO => Term::ZERO,
            _ if left == Term::ONE => right,
            _ if right == Term::ONE => left,
            (None, None) => (self.scaled_cases(left, right).or_else(|| self.scaled_cases(right, left)))
                .unwrap_or_else(|| self.node(Op::Mul, &[left, right], Sort::Int)),
            _ => self.node(Op::Mul, &[left, right], Sort::Int),
        }
    }

    /// A product with a choice of numbers stays linear if it is taken case by case.
    fn scaled_cases(&mut self, cases: Term, factor: Term) -> Option<Term> {
        let [condition, yes, no] = self[cases].args[..] else { return None };
        if self[cases].op != Op::Ite || (self.as_int(yes).is_none() && self.as_int(no).is_none()) {
            return None;
        }
        let (yes, no) = (self.mul(yes, factor), self.mul(no, factor));
        Some(self.ite(condition, yes, no))
    }

    /// Euclidean [`Op::Div`] or [`Op::Mod`]. The caller says what a zero divisor gives.
    pub(crate) fn divide(&mut self, op: Op, left: Term, right: Term) -> Term {
        match (self.as_int(left), self.as_int(right)) {
            (_, Some(b)) if b.is_zero() => Term::ZERO,
            (Some(a), Some(b)) => self.int(if op == Op::Div { a.div_euclid(b) } else { a.rem_euclid(b) }),
            _ => self.node(op, &[left, right], Sort::Int),
        }
    }
}
