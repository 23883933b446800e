//! Sums and cardinalities.
//!
//! Adding, removing and updating single entries is accounted for exactly. What is left is a sum
//! over collections of which nothing is known: a [`Residue`].

use num_traits::ToPrimitive;

use super::estimate::estimate;
use super::outline::Named;
use super::points::{sum_at, take_point};
use super::{Lowering, Purpose, is_finite};
use crate::smt::{Op, Sort, Term, Terms, TooLarge};

/// On how many conditions, one within another, a proof splits a sum.
const SPLIT_DEPTH: usize = 5;
/// The longest range with known ends that is added up term by term.
const SHORT_RANGE: i64 = 32;

/// A sum that the solver knows only by the laws of sums. Its variables are the standard ones.
#[derive(Clone, Debug)]
pub(super) struct Residue {
    pub(super) variables: Vec<Term>,
    pub(super) weight: Term,
    pub(super) value: Term,
    /// The entries that were taken out on the way to it.
    pub(super) points: Vec<Vec<Term>>,
}

impl Lowering<'_> {
    pub(super) fn lower_sum(&mut self, term: Term) -> Result<Term, TooLarge> {
        let (variables, mut weight) = self.terms.open(term);
        let (mut parts, mut points) = (Vec::new(), Vec::new());
        // Lowering the weight can bring more points to light.
        for _ in 0..2 {
            let (whole, mut taken) = (weight, Vec::new());
            while let Some((point, elsewhere)) = take_point(self.terms, &variables, weight, variables.len()) {
                self.terms.within_limit()?;
                taken.push(point.values);
                weight = elsewhere;
            }
            let change = self.terms.sub(whole, weight);
            let change = sum_at(self.terms, &variables, change, &taken);
            parts.push(self.lower(change)?);
            for point in taken {
                points.push(self.lower_all(&point)?);
            }
            weight = self.lower(weight)?;
        }
        parts.push(self.residue(&variables, weight, &points, SPLIT_DEPTH));
        Ok(self.terms.add(&parts))
    }

    fn residue(&mut self, variables: &[Term], weight: Term, points: &[Vec<Term>], splits: usize) -> Term {
        if weight == Term::ZERO {
            return weight;
        }
        let exact =
            self.sum_over_range(variables, weight).or_else(|| self.sum_over_short_range(variables, weight));
        let value = match (exact, self.purpose) {
            (Some(value), _) => value,
            (None, Purpose::Search(segments, _)) => {
                self.is_exact = false;
                estimate(self.terms, variables, weight, segments)
            }
            (None, Purpose::Proof(_)) => match self.cases(variables, weight).filter(|_| splits > 0) {
                Some((condition, cases)) => {
                    let [yes, no] = cases.map(|case| self.residue(variables, case, points, splits - 1));
                    return self.terms.ite(condition, yes, no);
                }
                None => {
                    self.is_exact = false;
                    self.named_by_outline(Named::Sum, variables, weight, Sort::Int)
                }
            },
        };
        self.record(Residue { variables: variables.to_vec(), weight, value, points: points.to_vec() });
        value
    }

    /// A condition that does not vary over the sum, and the weight with it true and with it false.
    /// The laws are stated of both, so each must be finite even where it does not apply.
    fn cases(&mut self, variables: &[Term], weight: Term) -> Option<(Term, [Term; 2])> {
        let terms = &mut *self.terms;
        let is_fixed = |term: &Term| {
            terms[*term].free.iter().all(|free| terms[weight].free.contains(free))
                && !terms.mentions(*term, variables)
        };
        let varying = terms.subterms_where(&[weight], |term| terms.mentions(term, variables));
        let mut parts = varying
            .iter()
            .filter(|term| terms.symbol_of(**term).is_none())
            .flat_map(|term| terms[*term].args.iter().copied());
        let condition = parts.find(|part| terms[*part].sort == Sort::Bool && is_fixed(part))?;
        let cases = [Term::TRUE, Term::FALSE].map(|truth| {
            terms.rewrite(weight, &mut |terms, term| {
                if term == condition {
                    Some(truth)
                } else {
                    (!terms.mentions(term, variables)).then_some(term)
                }
            })
        });
        let is_finite = |case: &Term| match (&terms[*case].op, &terms[*case].args[..]) {
            (Op::Ite, &[member, _, Term::ZERO]) => is_finite(terms, member, variables),
            _ => *case == Term::ZERO,
        };
        cases.iter().all(is_finite).then_some((condition, cases))
    }

    /// The sum of a constant over `low <= x < high`.
    fn sum_over_range(&mut self, variables: &[Term], weight: Term) -> Option<Term> {
        let terms = &mut *self.terms;
        let (Op::Ite, &[guard, each, Term::ZERO], &[variable]) =
            (&terms[weight].op, &terms[weight].args[..], variables)
        else {
            return None;
        };
        let bounds: Vec<_> = terms
            .subterms(&[guard])
            .into_iter()
            .filter_map(|term| lower_bound(terms, term, variable))
            .collect();
        let [low, high] = bounds[..] else { return None };
        if terms.mentions(each, variables) || terms.between(low, variable, high) != guard {
            return None;
        }
        let width = terms.sub(high, low);
        let count = terms.at_least_zero(width);
        Some(terms.mul(each, count))
    }

    /// A sum between two numbers that are close together, term by term.
    fn sum_over_short_range(&mut self, variables: &[Term], weight: Term) -> Option<Term> {
        let terms = &mut *self.terms;
        let (Op::Ite, &[guard, _, Term::ZERO], &[variable]) =
            (&terms[weight].op, &terms[weight].args[..], variables)
        else {
            return None;
        };
        let conjuncts = terms.conjuncts(guard);
        let denied: Vec<_> = conjuncts.iter().map(|conjunct| terms.not(*conjunct)).collect();
        let number = |atom: &Term| terms.as_int(lower_bound(terms, *atom, variable)?)?.to_i64();
        let (low, high) = (conjuncts.iter().find_map(number)?, denied.iter().find_map(number)?);
        (high.saturating_sub(low) <= SHORT_RANGE).then(|| {
            let points: Vec<_> = (low..high).map(|point| vec![terms.int(point)]).collect();
            sum_at(terms, variables, weight, &points)
        })
    }

    /// Renames a residue's variables, so that the laws can relate it to others.
    fn record(&mut self, residue: Residue) {
        let is_summed = |variable: &Term| residue.variables.contains(variable);
        let mentioned = [&[residue.weight], &residue.points.concat()[..]].concat();
        let outer: Vec<_> =
            self.terms.free_in(&mentioned).iter().copied().filter(|each| !is_summed(each)).collect();
        let variables = self.standard_vars(true, &residue.variables);
        let (old, new) = (
            [&residue.variables[..], &outer].concat(),
            [variables.clone(), self.standard_vars(false, &outer)].concat(),
        );
        let mut rename = |term: &Term| self.terms.at(*term, &old, &new);
        let (weight, value) = (rename(&residue.weight), rename(&residue.value));
        let points = residue.points.iter().map(|point| point.iter().map(&mut rename).collect());
        match self.residues.iter_mut().find(|known| known.value == value && known.weight == weight) {
            Some(known) => known.points.extend(points),
            None => self.residues.push(Residue { variables, weight, value, points: points.collect() }),
        }
    }

    pub(super) fn standard_vars(&mut self, summed: bool, like: &[Term]) -> Vec<Term> {
        let sorts = self.terms.sorts(like);
        let standard = |(position, sort): (usize, &Sort)| {
            let rank = sorts[..position].iter().filter(|earlier| *earlier == sort).count();
            *self.standard_vars.entry((summed, *sort, rank)).or_insert_with(|| self.terms.var(*sort))
        };
        sorts.iter().enumerate().map(standard).collect()
    }
}

/// The `t` of `t <= variable`.
pub(super) fn lower_bound(terms: &Terms, term: Term, variable: Term) -> Option<Term> {
    match (&terms[term].op, &terms[term].args[..]) {
        (Op::Le, &[bound, right]) if right == variable && !terms.mentions(bound, &[variable]) => Some(bound),
        _ => None,
    }
}
