//! Reachability, which no first-order formula defines.
//!
//! For a proof, single changes to a function or a set of edges are accounted for exactly, cycles or
//! none. What is left is reachability in something of which nothing is known. That gets a symbol, and
//! laws that hold of every function or set; `docs/proof-rule.md` lists them. A search just follows the
//! few entries that its collections have.

mod edge_laws;
mod edges;
mod function_laws;
mod functions;
mod sets;

use edges::Closure;
use functions::Orbits;

use super::Effort;
use crate::smt::{Sort, Symbol, Term, Terms, TooLarge};

/// A value as the terms of its key.
type Node = Vec<Term>;

/// The most functions, or sets of edges, that the laws compare with each other.
const COMPARED_LIMIT: usize = 6;

/// What a proof knows by laws alone.
#[derive(Default)]
pub(super) struct Reachability {
    functions: Vec<Orbits>,
    relations: Vec<Closure>,
}

impl Reachability {
    pub(super) fn laws(
        &self,
        terms: &mut Terms,
        assertions: &[Term],
        effort: Effort,
    ) -> Result<Vec<Term>, TooLarge> {
        let mut laws = function_laws::instances(terms, &self.functions, assertions, effort);
        laws.extend(edge_laws::instances(terms, &self.relations, assertions, effort));
        terms.within_limit().map(|()| laws)
    }
}

/// A symbol about two nodes, which also takes the variables of the quantifiers around it.
fn relating(terms: &mut Terms, name: &str, outer: &[Term], node: &[Term], result: Sort) -> Symbol {
    let params = terms.sorts(&[outer, node, node].concat());
    terms.new_symbol(name, params, result, crate::smt::Range::Any)
}

/// A node of which nothing is known, but that it depends on some terms alone.
fn some_node(terms: &mut Terms, name: &str, like: &[Term], given: &[Term]) -> Node {
    terms.sorts(like).into_iter().map(|sort| terms.unknown(name, given, sort)).collect()
}

fn differ(terms: &mut Terms, left: &[Term], right: &[Term]) -> Term {
    let same = terms.all_eq(left, right);
    terms.not(same)
}

/// That the premises imply the conclusions, for all values of their variables. The solver is to use it
/// where it meets all the triggers.
fn law(terms: &mut Terms, triggers: &[Term], premises: &[Term], conclusions: &[Term]) -> Term {
    let (premise, conclusion) = (terms.and(premises), terms.and(conclusions));
    let formula = terms.implies(premise, conclusion);
    terms.close_on(triggers, formula)
}
