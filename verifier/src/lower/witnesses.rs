//! Naming what a counterexample would be about, and using the assumptions at just those values.
//!
//! To show that a clause still holds of some key, it is mostly enough that it held of the same key
//! before. A solver finds that instance by itself, unless the key is inside a sum or a `pick`.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::keys::split_on_keys;
use super::{Effort, Focus, Lowering, Purpose};
use crate::smt::{Op, Sort, Term, Terms};

/// The most values at which one quantifier is used, if none is a witness of its own.
const GUESS_LIMIT: usize = 8;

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

/// Whether a sum or a chosen element varies with a quantifier's variables. A solver does not find its instances well.
fn is_hard(terms: &Terms, quantifier: Term) -> bool {
    let (variables, body) = terms.binding(quantifier);
    let inside =
        terms.subterms_where(&[body], |part| terms[part].has_binder && terms.mentions(part, &variables));
    inside.iter().any(|part| matches!(terms[*part].op, Op::Sum | Op::Element(..)))
}

/// Whether a quantifier relates several entries, and is not about a witness. It has many instances, of which few help.
fn is_general(terms: &Terms, quantifier: Term, witnesses: &[Term]) -> bool {
    let inside = terms.subterms(&[quantifier]);
    let entries =
        inside.iter().filter(|part| terms.symbol_of(**part).is_some() && !terms[**part].free.is_empty());
    entries.count() > 1 && !inside.iter().any(|part| witnesses.contains(part))
}

impl Lowering<'_> {
    /// Gives a constant to each outermost "there is", so that sums and sets have ground points.
    pub(super) fn name_witnesses(&mut self, formula: Term) -> Term {
        let is_search = matches!(self.purpose, Purpose::Search(..));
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
    pub(super) fn focus_on_witnesses(&mut self, formula: Term, focus: Focus) -> Option<Term> {
        if focus == Focus::Off {
            return None;
        }
        let is_strict = focus == Focus::Strict;
        let named = self.name_witnesses_of(formula, &|terms, each| is_strict || is_hard(terms, each));
        let (constants, mut has_dropped) = (self.witness_constants(), false);
        let elsewhere = (focus == Focus::Wide).then(|| closed_arguments(self.terms, named));
        let mut focus = |terms: &mut Terms, quantifier: Term, positive: bool| {
            if !positive
                || !(is_hard(terms, quantifier) || is_strict && is_general(terms, quantifier, &constants))
            {
                return quantifier;
            }
            has_dropped = true;
            let instances = instances(terms, quantifier, &self.witnesses, elsewhere.as_ref());
            terms.and(&instances)
        };
        let focused = rewrite_outermost(self.terms, named, true, &mut focus, &mut FxHashMap::default());
        self.is_exact &= !has_dropped;
        (has_dropped || named != formula).then(|| match self.purpose {
            Purpose::Proof(Effort { generations: Some(_), .. }) => focused,
            Purpose::Proof(_) => split_on_keys(self.terms, focused, &constants),
            Purpose::Search(..) => self.name_witnesses(focused),
        })
    }

    pub(super) fn witness_constants(&self) -> Vec<Term> {
        self.witnesses.iter().flatten().map(|(_, constant)| *constant).collect()
    }
}

/// The closed terms that stand as arguments, by their places. A place is the same in every state.
type Arguments = FxHashMap<Place, Vec<Term>>;

/// A symbol's name, its number of arguments, and the position of one.
type Place = (String, usize, usize);

fn places(terms: &Terms, formula: Term) -> impl Iterator<Item = (Place, Term)> {
    let applications = terms.subterms(&[formula]).into_iter();
    let applications = applications.filter_map(|term| Some((terms.symbol_of(term)?, &terms[term].args)));
    applications.flat_map(move |(symbol, args)| {
        args.iter().enumerate().map(move |(at, arg)| ((terms[symbol].name.clone(), args.len(), at), *arg))
    })
}

fn closed_arguments(terms: &Terms, formula: Term) -> Arguments {
    let mut all = Arguments::default();
    let is_plain = |arg: &Term| terms[*arg].free.is_empty() && !terms[*arg].has_binder;
    for (place, arg) in places(terms, formula).filter(|(_, arg)| is_plain(arg)).unique() {
        all.entry(place).or_default().push(arg);
    }
    all
}

/// At the witnesses for the same variables of the spec. If there are none, perhaps at the terms that stand
/// `elsewhere` in the variable's places, or failing that at the witnesses of its sort.
fn instances(
    terms: &mut Terms,
    quantifier: Term,
    all: &[Witnesses],
    elsewhere: Option<&Arguments>,
) -> Vec<Term> {
    let (variables, body) = terms.open(quantifier);
    let same_variables = |witnesses: &Witnesses| {
        let witness = |variable: &Term| {
            let found = witnesses.iter().find(|(each, _)| terms.stand_for_the_same(*each, *variable));
            found.map(|(_, constant)| (*variable, *constant))
        };
        Some(variables.iter().filter_map(witness).collect_vec()).filter(|values| !values.is_empty())
    };
    let mut cases = all.iter().filter_map(same_variables).collect_vec();
    if let ([], &[only], Some(elsewhere)) = (&cases[..], &variables[..], elsewhere) {
        let own = places(terms, body).filter(|(_, arg)| *arg == only);
        let mut values = own.filter_map(|(place, _)| elsewhere.get(&place)).flatten().copied().collect_vec();
        if values.is_empty() {
            values.extend(all.iter().flatten().map(|(_, constant)| constant));
        }
        let values = values.into_iter().filter(|value| terms[*value].sort == terms[only].sort).unique();
        cases.extend(values.take(GUESS_LIMIT).map(|value| vec![(only, value)]));
    }
    let instance = |values: Vec<(Term, Term)>| {
        let body = terms.substitute(body, &values);
        terms.forall(&variables, body)
    };
    cases.into_iter().map(instance).collect()
}
