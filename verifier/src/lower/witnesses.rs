//! Naming what a counterexample would be about, and using the assumptions at just those values.
//!
//! To show that a clause still holds of some key, it is mostly enough that it held of the same key
//! before. A solver finds that instance by itself, unless the key is inside a sum or a `pick`.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::keys::split_on_keys;
use super::{Lowering, Purpose};
use crate::smt::{Op, Sort, Term, Terms};

/// The most witnesses at which one quantifier is used, if they only have its variable's sort.
const BY_SORT_LIMIT: usize = 8;

/// The variables of one "there is", each with the constant that stands for it.
pub(super) type Witnesses = Vec<(Term, Term)>;

/// Changes each outermost quantifier that is not under a choice of terms, given whether it is asserted or denied.
fn rewrite_outermost(
    terms: &mut Terms,
    formula: Term,
    positive: bool,
    change: &mut dyn FnMut(&mut Terms, Term, bool) -> Term,
    done: &mut FxHashMap<(Term, bool), Term>,
) -> Term {
    if !terms[formula].has_binder {
        return formula;
    }
    if let Some(known) = done.get(&(formula, positive)) {
        return *known;
    }
    let result = match terms[formula].op {
        Op::Not | Op::And | Op::Or => {
            let (positive, args) = (positive != (terms[formula].op == Op::Not), terms[formula].args.clone());
            let args =
                args.iter().map(|arg| rewrite_outermost(terms, *arg, positive, change, done)).collect_vec();
            terms.rebuild(formula, &args)
        }
        Op::Forall => change(terms, formula, positive),
        _ => formula,
    };
    done.insert((formula, positive), result);
    result
}

/// Whether a term holds a sum or a chosen element, whose instances a solver does not find well.
fn is_hard(terms: &Terms, term: Term) -> bool {
    let inside = terms.subterms_where(&[term], |part| terms[part].has_binder);
    inside.iter().any(|part| matches!(terms[*part].op, Op::Sum | Op::Element(..)))
}

impl Lowering<'_> {
    /// Gives a constant to each outermost "there is", so that sums and sets have ground points.
    pub(super) fn name_witnesses(&mut self, formula: Term) -> Term {
        let is_search = matches!(self.purpose, Purpose::Search(_));
        // A search finds a packed collection among the explicit ones instead.
        self.name_witnesses_of(formula, &|terms, quantifier| {
            let is_packed = |variable: &Term| matches!(terms[*variable].sort, Sort::Opaque(_));
            !(is_search && terms.binding(quantifier).0.iter().any(is_packed))
        })
    }

    fn name_witnesses_of(&mut self, mut formula: Term, is_wanted: &dyn Fn(&Terms, Term) -> bool) -> Term {
        let mut name = |terms: &mut Terms, quantifier: Term, positive: bool| {
            if positive || !is_wanted(terms, quantifier) {
                return quantifier;
            }
            let variables = terms.binding(quantifier).0;
            let constants = terms
                .sorts(&variables)
                .into_iter()
                .map(|sort| terms.unknown("some", &[], sort))
                .collect_vec();
            self.witnesses.push(variables.into_iter().zip(constants.iter().copied()).collect());
            terms.instantiate(quantifier, &constants)
        };
        // Each pass uncovers the quantifiers that were inside those that it named.
        loop {
            let named = rewrite_outermost(self.terms, formula, true, &mut name, &mut FxHashMap::default());
            if std::mem::replace(&mut formula, named) == named {
                return formula;
            }
        }
    }

    /// A weaker formula, in which each hard quantifier that is assumed gives way to its instances at the
    /// witnesses of the hard ones that are required. None if there is no hard quantifier.
    pub(super) fn focus_on_witnesses(&mut self, formula: Term, by_sort: bool) -> Option<Term> {
        let (named, mut has_dropped) = (self.name_witnesses_of(formula, &is_hard), false);
        let mut focus = |terms: &mut Terms, quantifier: Term, positive: bool| {
            if !positive || !is_hard(terms, quantifier) {
                return quantifier;
            }
            has_dropped = true;
            let instances = instances(terms, quantifier, &self.witnesses, by_sort);
            terms.and(&instances)
        };
        let focused = rewrite_outermost(self.terms, named, true, &mut focus, &mut FxHashMap::default());
        self.is_exact &= !has_dropped;
        let constants = self.witness_constants();
        (has_dropped || named != formula).then(|| split_on_keys(self.terms, focused, &constants))
    }

    pub(super) fn witness_constants(&self) -> Vec<Term> {
        self.witnesses.iter().flatten().map(|(_, constant)| *constant).collect()
    }
}

/// At the witnesses for the same variables of the spec; or if there are none, perhaps at those of the same sort.
fn instances(terms: &mut Terms, quantifier: Term, all: &[Witnesses], by_sort: bool) -> Vec<Term> {
    let (variables, body) = terms.open(quantifier);
    let same_variables = |witnesses: &Witnesses| {
        let witness = |variable: &Term| {
            let found = witnesses.iter().find(|(each, _)| terms.stand_for_the_same(*each, *variable));
            found.map(|(_, constant)| (*variable, *constant))
        };
        Some(variables.iter().filter_map(witness).collect_vec()).filter(|values| !values.is_empty())
    };
    let mut cases = all.iter().filter_map(same_variables).collect_vec();
    if let ([], &[only], true) = (&cases[..], &variables[..], by_sort) {
        let constants =
            all.iter().flatten().filter(|(_, constant)| terms[*constant].sort == terms[only].sort);
        cases.extend(constants.take(BY_SORT_LIMIT).map(|(_, constant)| vec![(only, *constant)]));
    }
    let instance = |values: Vec<(Term, Term)>| {
        let body = terms.substitute(body, &values);
        terms.forall(&variables, body)
    };
    cases.into_iter().map(instance).collect()
}
