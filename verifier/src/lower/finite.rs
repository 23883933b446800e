//! Telling from its form that a predicate describes a finite set.

use rustc_hash::FxHashMap;

use super::points::point_of;
use crate::smt::{Op, Range, Sort, Term, Terms};

/// Whether, with all else fixed, the formula plainly holds for finitely many values of `element`.
pub(crate) fn is_finite(terms: &Terms, formula: Term, element: &[Term]) -> bool {
    element.iter().all(|variable| confines(terms, formula, element, *variable))
}

fn confines(terms: &Terms, formula: Term, element: &[Term], variable: Term) -> bool {
    terms[variable].sort == Sort::Bool
        || Search { terms, element, variable, known: FxHashMap::default() }.confines(formula)
}

struct Search<'a> {
    terms: &'a Terms,
    element: &'a [Term],
    variable: Term,
    known: FxHashMap<Term, bool>,
}

impl Search<'_> {
    /// Whether the formula leaves the variable finitely many values.
    fn confines(&mut self, formula: Term) -> bool {
        if let Some(known) = self.known.get(&formula) {
            return *known;
        }
        let (terms, args) = (self.terms, &self.terms[formula].args);
        let confines = match terms[formula].op {
            Op::Bool(value) => !value,
            Op::Or => args.iter().all(|arg| self.confines(*arg)),
            Op::Ite => args[1..].iter().all(|arg| self.confines(*arg)),
            Op::And => {
                args.iter().any(|arg| self.confines(*arg))
                    || [false, true].iter().all(|above| args.iter().any(|arg| self.bounds(*arg, *above)))
            }
            Op::Not if terms[args[0]].op == Op::Forall => self.is_image(args[0]),
            Op::Eq => !point_of(terms, formula, &[self.variable], &|free| !self.element.contains(&free))
                .values
                .is_empty(),
            Op::Apply(symbol) => match terms[symbol].range {
                Range::FiniteIn(count) => {
                    let (keys, member) = args.split_at(args.len() - count);
                    member.contains(&self.variable) && keys.iter().all(|key| self.is_fixed(*key))
                }
                _ => false,
            },
            _ => false,
        };
        self.known.insert(formula, confines);
        confines
    }

    /// Whether the denial of a `forall` has finitely many witnesses, which settle the variable.
    fn is_image(&self, forall: Term) -> bool {
        let (terms, (witnesses, body)) = (self.terms, self.terms.binding(forall));
        let cases = if terms[body].op == Op::Or { &terms[body].args[..] } else { &[body] };
        let denied = cases.iter().filter(|case| terms[**case].op == Op::Not).map(|case| terms[*case].args[0]);
        let parts =
            |holds: Term| if terms[holds].op == Op::And { terms[holds].args.to_vec() } else { vec![holds] };
        let conjuncts: Vec<_> = denied.flat_map(parts).collect();
        let element = &[self.element, &witnesses].concat();
        let is_confined =
            |variable: &Term| conjuncts.iter().any(|each| confines(terms, *each, element, *variable));
        let mut sides = conjuncts.iter().flat_map(|conjunct| terms.sides(*conjunct));
        is_confined(&self.variable)
            || (sides.any(|(side, value)| side == self.variable && self.is_fixed(value))
                && witnesses.iter().all(is_confined))
    }

    fn is_fixed(&self, term: Term) -> bool {
        !self.terms.mentions(term, self.element)
    }

    /// Whether a literal bounds the variable from above, or from below.
    fn bounds(&self, literal: Term, above: bool) -> bool {
        match (&self.terms[literal].op, &self.terms[literal].args[..]) {
            (Op::Not, &[denied]) => self.bounds(denied, !above),
            (Op::Le, &[low, high]) if above => low == self.variable && self.is_fixed(high),
            (Op::Le, &[low, high]) => high == self.variable && self.is_fixed(low),
            _ => false,
        }
    }
}
