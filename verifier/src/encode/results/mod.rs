//! Whether a contract has a result, and what it is.
//!
//! A result may be a collection, so "there is one" quantifies over functions. Two exact steps make
//! it first-order: filling in what the contract defines, and choosing a function key by key.

mod pointwise;

use super::Sym;
use crate::lower::is_finite;
use crate::smt::{Op, Range, Symbol, Term, Terms, TooLarge};

/// A value made of unknown symbols, and the condition under which it is a result.
pub(super) struct Candidate {
    pub(super) value: Sym,
    pub(super) unknowns: Vec<Symbol>,
    pub(super) condition: Term,
}

/// `symbol variables = body`, for all values of the variables.
struct Definition {
    symbol: Symbol,
    variables: Vec<Term>,
    body: Term,
}

impl Candidate {
    /// Replaces each unknown that the condition defines.
    pub(super) fn fill_in_definitions(&mut self, terms: &mut Terms) -> Result<(), TooLarge> {
        loop {
            let finder = Finder { unknowns: &self.unknowns };
            let Some(definition) = finder.definition_in(terms, self.condition) else { return Ok(()) };
            terms.within_limit()?;
            let fits = terms.in_range(definition.body, terms[definition.symbol].range);
            let both = [definition.expand(terms, self.condition), terms.close(fits)];
            self.condition = terms.and(&both);
            self.value = self.value.map(&mut |term| definition.expand(terms, term));
            self.unknowns.retain(|unknown| *unknown != definition.symbol);
        }
    }

    /// A formula that implies that there is a result; none if the condition is beyond these steps.
    pub(super) fn exists(&self, terms: &mut Terms) -> Result<Option<Term>, TooLarge> {
        if let Some(formula) = pointwise::exists(terms, &self.unknowns, self.condition)? {
            return Ok(Some(formula));
        }
        // A set that is known only by its size may still be the empty one.
        let with_empty_sets = terms.rewrite(self.condition, &mut |terms, each| {
            let symbol = terms.symbol_of(each).filter(|symbol| self.unknowns.contains(symbol))?;
            matches!(terms[symbol].range, Range::FiniteIn(_)).then_some(Term::FALSE)
        });
        pointwise::exists(terms, &self.unknowns, with_empty_sets)
    }
}

/// Finds the definitions within a condition.
struct Finder<'a> {
    unknowns: &'a [Symbol],
}

impl Finder<'_> {
    fn definition_in(&self, terms: &mut Terms, formula: Term) -> Option<Definition> {
        terms.conjuncts(formula).into_iter().find_map(|conjunct| {
            let sides: Vec<_> = match terms[conjunct].op {
                Op::Forall => {
                    let body = terms.open(conjunct).1;
                    return self.definition_in(terms, body);
                }
                Op::Eq => terms.sides(conjunct).collect(),
                Op::Not => vec![(terms[conjunct].args[0], Term::FALSE)],
                _ => vec![(conjunct, Term::TRUE)],
            };
            sides.into_iter().find_map(|(head, body)| self.definition(terms, head, body))
        })
    }

    fn definition(&self, terms: &Terms, head: Term, body: Term) -> Option<Definition> {
        let symbol = terms.symbol_of(head).filter(|symbol| self.unknowns.contains(symbol))?;
        let variables = terms[head].args.to_vec();
        let is_general = variables.len() == terms[head].free.len()
            && terms[head].free.iter().all(|free| variables.contains(free))
            && terms[body].free.iter().all(|free| variables.contains(free));
        let is_finite = || match terms[symbol].range {
            Range::FiniteIn(count) => is_finite(terms, body, &variables[variables.len() - count..]),
            _ => true,
        };
        let is_definition = is_general && !applies(terms, body, &[symbol]) && is_finite();
        is_definition.then_some(Definition { symbol, variables, body })
    }
}

impl Definition {
    fn expand(&self, terms: &mut Terms, term: Term) -> Term {
        terms.rewrite(term, &mut |terms, each| {
            (terms.symbol_of(each) == Some(self.symbol)).then(|| {
                let args: Vec<_> =
                    terms[each].args.clone().iter().map(|arg| self.expand(terms, *arg)).collect();
                terms.at(self.body, &self.variables, &args)
            })
        })
    }
}

/// The applications of these symbols within a term.
fn applications(terms: &Terms, term: Term, symbols: &[Symbol]) -> Vec<Term> {
    let mut all = terms.subterms(&[term]);
    all.retain(|each| terms.symbol_of(*each).is_some_and(|symbol| symbols.contains(&symbol)));
    all
}

fn applies(terms: &Terms, term: Term, symbols: &[Symbol]) -> bool {
    !applications(terms, term, symbols).is_empty()
}
