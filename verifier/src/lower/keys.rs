//! Taking a goal key by key.
//!
//! A call writes under one key, and a clause fails under the key that a witness names. With the two cases
//! told apart, what the clause reads under another key is the very term that it read before the call.

use crate::smt::{Op, Term, Terms};

/// On how many equations, one within another, a term is split.
const SPLIT_DEPTH: usize = 3;

/// The same formula, with each outermost binder split on its equations between a witness and a fixed term.
pub(super) fn split_on_keys(terms: &mut Terms, formula: Term, witnesses: &[Term]) -> Term {
    terms.rewrite(formula, &mut |terms, term| match terms[term].op {
        _ if !terms[term].has_binder => Some(term),
        Op::Forall | Op::Element(..) => Some(split(terms, term, witnesses, SPLIT_DEPTH)),
        // Their own lowering takes the equations out.
        Op::Sum | Op::Pack | Op::Reaches | Op::Path => Some(term),
        _ => None,
    })
}

fn split(terms: &mut Terms, binder: Term, witnesses: &[Term], depth: usize) -> Term {
    let inside = terms.subterms(&[binder]);
    let is_key = |(witness, key): &(Term, Term)| {
        witnesses.contains(witness)
            && terms[*key].free.is_empty()
            && !terms[*key].has_binder
            && !terms.subterms(&[*key]).contains(witness)
    };
    let found = inside.into_iter().flat_map(|term| terms.sides(term)).find(is_key);
    let Some((witness, key)) = found.filter(|_| depth > 0) else { return binder };
    let same = terms.rewrite(binder, &mut |_, term| (term == witness).then_some(key));
    let other = terms.rewrite(binder, &mut |terms, term| {
        terms.sides(term).any(|sides| sides == (witness, key)).then_some(Term::FALSE)
    });
    let [same, other] = [same, other].map(|case| split(terms, case, witnesses, depth - 1));
    let is_same = terms.eq(witness, key);
    terms.ite(is_same, same, other)
}
