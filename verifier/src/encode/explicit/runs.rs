//! Long runs of like entries, with which a small search can find a large counterexample.

use std::rc::Rc;

use abelian_spec::core::Type;

use super::{LENGTH_LIMIT, Template};
use crate::encode::{Bounds, Encoder, Runs, Sym};
use crate::lower::Segment;
use crate::smt::{Range, Sort, Symbol, Term};

/// Keys that differ only in one integer, which counts up. The runs of a type do not overlap, and
/// all its sets share them.
#[derive(Debug)]
pub(super) struct Run {
    pub(super) first: Template,
    pub(super) counter: Symbol,
    pub(super) count: Symbol,
    pub(super) segment: Segment,
}

impl Encoder<'_> {
    /// The parts of a key that may count up without bound.
    fn counters(&self, key: &[Term]) -> Vec<Symbol> {
        let symbols = key.iter().filter_map(|part| self.terms.symbol_of(*part));
        symbols
            .filter(|symbol| {
                self.terms[*symbol].result == Sort::Int && self.terms[*symbol].range == Range::Any
            })
            .collect()
    }

    /// Lets a sequence's default grow with the index, so that a long one can be sorted or distinct.
    pub(super) fn ramp(&mut self, default: &mut Sym, ty: &Type, index: Term) -> Option<(Symbol, Symbol)> {
        let key = self.key(default, ty);
        let counter = *self.counters(&key).first()?;
        let (symbol, counts) = self.slot(Sort::Bool, Range::Any);
        let (start, step) = (self.terms.apply(counter, &[]), self.terms.ite(counts, index, Term::ZERO));
        let grown = self.terms.add(&[start, step]);
        *default = default.map(&mut |term| if term == start { grown } else { term });
        Some((symbol, counter))
    }

    /// The runs of a type: one for each of its integers, and at least two.
    pub(super) fn runs(&mut self, ty: &Type, bounds: Bounds) -> Vec<Rc<Run>> {
        if let Some(known) = self.decoder.runs.get(ty) {
            return known.clone();
        }
        let mut runs: Vec<Rc<Run>> = Vec::new();
        loop {
            let (first, value) = self.template(ty, bounds);
            let key = self.key(&value, ty);
            let counters = self.counters(&key);
            if counters.is_empty() || runs.len() >= counters.len().clamp(2, 3) {
                break;
            }
            let (count, count_term) = self.slot(Sort::Int, Range::Below(LENGTH_LIMIT));
            let counter = counters[runs.len() % counters.len()];
            let position =
                key.iter().position(|part| self.terms.symbol_of(*part) == Some(counter)).unwrap_or(0);
            let run = Run {
                first,
                counter,
                count,
                segment: Segment { first: key, counter: position, count: count_term },
            };
            for other in &runs {
                let apart = self.apart(&run, other);
                self.terms.symbol_mut(count).facts.push(apart);
            }
            let like = self.decoder.runs.values().find_map(|others| others.get(runs.len())).cloned();
            if let (Runs::Aligned, Some(other)) = (bounds.runs, like) {
                let [own, theirs] =
                    [&run, &*other].map(|run| [self.terms.apply(run.counter, &[]), run.segment.count]);
                let aligned = self.terms.all_eq(&own, &theirs);
                self.terms.symbol_mut(count).facts.push(aligned);
            }
            runs.push(Rc::new(run));
        }
        self.decoder.runs.insert(ty.clone(), runs.clone());
        runs
    }

    /// Where the n-th part of a run's keys ends, if it is the one that counts up.
    fn end_of(&mut self, run: &Run, part: Term) -> Option<Term> {
        (self.terms.symbol_of(part) == Some(run.counter)).then(|| self.terms.add(&[part, run.segment.count]))
    }

    pub(super) fn within_run(&mut self, run: &Run, key: &[Term]) -> Term {
        let parts = key.iter().zip(&run.segment.first).map(|(part, first)| match self.end_of(run, *first) {
            Some(end) => self.terms.between(*first, *part, end),
            None => self.terms.eq(*part, *first),
        });
        let parts: Vec<_> = parts.collect();
        self.terms.and(&parts)
    }

    fn apart(&mut self, left: &Run, right: &Run) -> Term {
        let mut ways = Vec::new();
        for (a, b) in left.segment.first.iter().zip(&right.segment.first) {
            for (run, start, other) in [(left, *a, *b), (right, *b, *a)] {
                if self.terms[start].sort == Sort::Int {
                    let end = self.end_of(run, start).unwrap_or_else(|| self.terms.add(&[start, Term::ONE]));
                    ways.push(self.terms.le(end, other));
                }
            }
        }
        self.terms.or(&ways)
    }
}
