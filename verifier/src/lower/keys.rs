//! Taking a goal key by key.
//!
//! A call writes under one key, and a clause fails under the key that a witness names. With the two cases
//! told apart, what the clause reads under another key is the very term that it read before the call.

use crate::smt::{Op, Term, Terms};

/// On how many equations, one within another, a term is split.
const SPLIT_DEPTH: usize = 3;
/// The same for a whole formula.
const CASE_DEPTH: usize = 5;

/// Formulas of which one holds if this one does. Each says of the keys that its chosen elements compare
/// whether they are equal, so that most of those elements are plainly the same.
pub(super) fn cases_by_keys(terms: &mut Terms, formula: Term) -> Vec<Term> {
    let (mut cases, mut pending) = (Vec::new(), vec![(formula, CASE_DEPTH)]);
    while let Some((formula, depth)) = pending.pop() {
        let Some((key, other)) = compared_keys(terms, formula).filter(|_| depth > 0) else {
            cases.push(formula);
            continue;
        };
        let (is_same, [same, apart]) = (terms.eq(key, other), both_ways(terms, formula, key, other));
        let is_apart = terms.not(is_same);
        pending.extend([[is_same, same], [is_apart, apart]].map(|case| (terms.and(&case), depth - 1)));
    }
    cases
}

/// Two constants in an equation that decides what set an element is chosen from; the later one first.
fn compared_keys(terms: &Terms, formula: Term) -> Option<(Term, Term)> {
    let mut elements = terms.subterms_where(&[formula], |term| terms[term].has_binder);
    elements.retain(|term| matches!(terms[*term].op, Op::Element(..)));
    // The last ones belong to what is required.
    elements.reverse();
    let is_constant = |term: Term| terms.symbol_of(term).is_some() && terms[term].args.is_empty();
    let mut sides = terms.subterms(&elements).into_iter().flat_map(|term| terms.sides(term));
    sides.find(|(key, other)| key > other && is_constant(*key) && is_constant(*other))
}

/// A term where a constant equals a key, and where it does not.
fn both_ways(terms: &mut Terms, term: Term, constant: Term, key: Term) -> [Term; 2] {
    let same = terms.rewrite(term, &mut |_, part| (part == constant).then_some(key));
    let apart = terms.rewrite(term, &mut |terms, part| {
        terms.sides(part).any(|sides| sides == (constant, key)).then_some(Term::FALSE)
    });
    [same, apart]
}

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
    let [same, other] =
        both_ways(terms, binder, witness, key).map(|case| split(terms, case, witnesses, depth - 1));
    let is_same = terms.eq(witness, key);
    terms.ite(is_same, same, other)
}
