//! Naming a sum of which nothing is known, so that like sums get like names.

use rustc_hash::FxHashMap;

use super::Lowering;
use crate::smt::{Op, Range, Sort, Term};

/// One token of a weight with the parts that do not vary cut out.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum OutlinePart {
    Node(Op, usize),
    Variable(Sort),
    Earlier(usize),
    Hole(Sort),
}

#[derive(Default)]
struct Outline {
    parts: Vec<OutlinePart>,
    holes: Vec<Term>,
    seen: FxHashMap<Term, usize>,
}

impl Lowering<'_> {
    /// Sums that differ only in what does not vary are one function of those parts.
    pub(super) fn named_by_outline(&mut self, variables: &[Term], weight: Term) -> Term {
        self.is_exact = false;
        let outer: Vec<_> =
            self.terms[weight].free.iter().copied().filter(|each| !variables.contains(each)).collect();
        let mut outline = Outline::default();
        for term in variables.iter().chain([&weight]) {
            self.describe(*term, &outer, &mut outline);
        }
        let params = self.terms.sorts(&outline.holes);
        let symbol = *(self.outlines.entry(outline.parts))
            .or_insert_with(|| self.terms.new_symbol("sum", params, Sort::Int, Range::Any));
        self.terms.apply(symbol, &outline.holes)
    }

    fn describe(&self, term: Term, outer: &[Term], outline: &mut Outline) {
        let node = &self.terms[term];
        if node.free.iter().all(|free| outer.contains(free)) {
            outline.holes.push(term);
            return outline.parts.push(OutlinePart::Hole(node.sort));
        }
        if let Some(position) = outline.seen.get(&term) {
            return outline.parts.push(OutlinePart::Earlier(*position));
        }
        outline.seen.insert(term, outline.parts.len());
        outline.parts.push(match node.op {
            Op::Var(_) => OutlinePart::Variable(node.sort),
            ref op => OutlinePart::Node(op.clone(), node.args.len()),
        });
        node.args.iter().for_each(|arg| self.describe(*arg, outer, outline));
    }
}
