//! The arguments at which a goal applies each symbol.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::smt::{Op, Symbol, Term, Terms};

/// Symbols that some quantifier applies to the same variables form a family, as one set does in several
/// states. What is an argument of one is worth trying for all.
#[derive(Default)]
pub(super) struct Tuples {
    /// Leads from a symbol towards the first of its family.
    kin: FxHashMap<Symbol, Symbol>,
    by_family: FxHashMap<Symbol, Vec<Vec<Term>>>,
    noted: FxHashSet<(Symbol, Vec<Term>)>,
    /// Pairs that the goal says are unequal, both ways round.
    unequal: FxHashSet<(Term, Term)>,
}

impl Tuples {
    pub(super) fn new(terms: &Terms, assertions: &[Term]) -> Tuples {
        let denied =
            assertions.iter().filter(|each| terms[**each].op == Op::Not).map(|each| terms[*each].args[0]);
        let unequal = denied.filter(|each| terms[*each].args.len() == 2).flat_map(|each| terms.sides(each));
        let mut tuples = Tuples { unequal: unequal.collect(), ..Tuples::default() };
        let mut first_with = FxHashMap::default();
        for term in terms.subterms(assertions).into_iter().filter(|term| !terms[*term].free.is_empty()) {
            let Some(symbol) = terms.symbol_of(term) else { continue };
            let first = *first_with.entry(&terms[term].args).or_insert(symbol);
            let [one, other] = [first, symbol].map(|each| tuples.family(each));
            if one != other {
                tuples.kin.insert(one.max(other), one.min(other));
            }
        }
        tuples
    }

    fn family(&self, mut symbol: Symbol) -> Symbol {
        while let Some(earlier) = self.kin.get(&symbol) {
            symbol = *earlier;
        }
        symbol
    }

    /// Does nothing unless the term is a closed application.
    pub(super) fn note(&mut self, terms: &Terms, term: Term) {
        let (Some(symbol), args) = (terms.symbol_of(term), &terms[term].args) else { return };
        let family = self.family(symbol);
        if terms[term].free.is_empty() && !args.is_empty() && self.noted.insert((family, args.to_vec())) {
            self.by_family.entry(family).or_default().push(args.to_vec());
        }
    }

    /// Those that an application's arguments could come to equal.
    pub(super) fn matching(&self, terms: &Terms, application: Term) -> impl Iterator<Item = &Vec<Term>> {
        let all = terms.symbol_of(application).and_then(|symbol| self.by_family.get(&self.family(symbol)));
        let args = &terms[application].args;
        let may_match = move |tuple: &&Vec<Term>| {
            !args.iter().zip(*tuple).any(|(arg, value)| self.unequal.contains(&(*arg, *value)))
        };
        all.into_iter().flatten().filter(may_match)
    }
}
