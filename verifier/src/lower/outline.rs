//! Telling when two terms are alike but for the names of their bound variables.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Lowering;
use crate::smt::{Op, Range, Sort, Term, Terms, Which};

/// One token of a term with the parts that do not vary cut out.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum OutlinePart {
    Node(Op, usize),
    Variable(Sort),
    Earlier(usize),
    Hole(Sort),
}

/// What a name stands for, given a term over some variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Named {
    Sum,
    /// The n-th part of an element of the set that it describes.
    Element(Which, usize),
}

#[derive(Default)]
struct Outline {
    parts: Vec<OutlinePart>,
    holes: Vec<Term>,
    seen: FxHashMap<Term, usize>,
}

impl Outline {
    fn of(terms: &Terms, variables: &[Term], body: Term) -> Outline {
        let outer: Vec<_> =
            terms[body].free.iter().copied().filter(|each| !variables.contains(each)).collect();
        let mut outline = Outline::default();
        variables.iter().chain([&body]).for_each(|term| outline.describe(terms, *term, &outer));
        outline
    }

    fn describe(&mut self, terms: &Terms, term: Term, outer: &[Term]) {
        let node = &terms[term];
        if node.free.iter().all(|free| outer.contains(free)) && node.op != Op::Lambda {
            self.holes.push(term);
            return self.parts.push(OutlinePart::Hole(node.sort));
        }
        if let Some(position) = self.seen.get(&term) {
            return self.parts.push(OutlinePart::Earlier(*position));
        }
        self.seen.insert(term, self.parts.len());
        self.parts.push(match node.op {
            Op::Var(_) => OutlinePart::Variable(node.sort),
            ref op => OutlinePart::Node(op.clone(), node.args.len()),
        });
        node.args.iter().for_each(|arg| self.describe(terms, *arg, outer));
    }
}

impl Lowering<'_> {
    /// Sums, or sets, that differ only in what does not vary get one function of those parts.
    pub(super) fn named_by_outline(
        &mut self,
        named: Named,
        variables: &[Term],
        body: Term,
        sort: Sort,
    ) -> Term {
        let Outline { parts, holes, .. } = Outline::of(self.terms, variables, body);
        let (name, params) = (if named == Named::Sum { "sum" } else { "element" }, self.terms.sorts(&holes));
        let symbol = *(self.outlines.entry((named, parts)))
            .or_insert_with(|| self.terms.new_symbol(name, params, sort, Range::Any));
        self.terms.apply(symbol, &holes)
    }

    /// The first quantifier that said the same, so that the solver sees one formula and not two.
    pub(super) fn first_alike(&mut self, formula: Term) -> Term {
        if self.terms[formula].op != Op::Forall {
            return formula;
        }
        *self.quantifiers.entry(quantifier_outline(self.terms, formula)).or_insert(formula)
    }
}

pub(super) fn quantifier_outline(terms: &Terms, quantifier: Term) -> (Vec<OutlinePart>, Vec<Term>) {
    let (variables, body) = terms.binding(quantifier);
    let Outline { parts, holes, .. } = Outline::of(terms, &variables, body);
    (parts, holes)
}

/// The same formula, in which a quantifier that repeats an assumed one is true. A clause that a call
/// leaves as it was then needs no proof, however hard it is.
pub(super) fn without_repeats(terms: &mut Terms, formula: Term) -> Term {
    let (mut assumed, mut kept) = (FxHashSet::default(), Vec::new());
    for conjunct in terms.conjuncts(formula) {
        kept.push(terms.rewrite(conjunct, &mut |terms, term| match terms[term].op {
            Op::Forall if assumed.contains(&quantifier_outline(terms, term)) => Some(Term::TRUE),
            Op::Not | Op::And | Op::Or if terms[term].has_binder => None,
            _ => Some(term),
        }));
        if terms[conjunct].op == Op::Forall {
            assumed.insert(quantifier_outline(terms, conjunct));
        }
    }
    terms.and(&kept)
}
