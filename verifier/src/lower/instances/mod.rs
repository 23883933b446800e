//! Replacing quantifiers by a few of their instances.
//!
//! Left to itself, a solver can make instances without end, as of `forall f. mem f s -> mem parent[f] s`, or
//! find none where one quantifier stands inside another. Without quantifiers it answers quickly either way.
//!
//! Each quantifier becomes a truth value `q`. For `forall x. p x` we add `q -> p t` for some terms `t`, and
//! `q \/ not p c` for a new constant `c`. Both hold if `q` is the quantifier's own value and `c` a
//! counterexample to it, so the result has a model if the original has, whichever terms are chosen.

mod clause;
mod tuples;

use rustc_hash::{FxHashMap, FxHashSet};

use super::outline::{OutlinePart, quantifier_outline};
use crate::smt::{Op, Sort, Term, Terms, TooLarge};
use clause::{Clause, Instance};
use tuples::Tuples;

/// The most instances for one goal.
const INSTANCE_LIMIT: usize = 1_500;

/// A formula that has a model if these lowered assertions have. An instance can bring new terms, at which the next
/// generation of instances is made. A law that says when to use it keeps its quantifier.
pub(super) fn by_instances(
    terms: &mut Terms,
    assertions: &[Term],
    generations: usize,
) -> Result<Term, TooLarge> {
    let has_triggers =
        |each: &Term| terms[*each].op == Op::Forall && terms[terms.binding(*each).1].op == Op::Triggered;
    let (mut laws, others): (Vec<_>, Vec<_>) = assertions.iter().copied().partition(has_triggers);
    let mut tuples = Tuples::new(terms, &others);
    terms.subterms(&laws).into_iter().for_each(|term| tuples.note(terms, term));
    let assertions = &others;
    let mut maker = Maker {
        tuples,
        terms,
        names: FxHashMap::default(),
        alike: FxHashMap::default(),
        scanned: FxHashSet::default(),
        clauses: Vec::new(),
        made: assertions.to_vec(),
    };
    for assertion in assertions.iter().filter(|each| maker.terms[**each].op == Op::Forall) {
        maker.alike.entry(quantifier_outline(maker.terms, *assertion)).or_insert((*assertion, Term::TRUE));
    }
    assertions.iter().for_each(|assertion| maker.scan(*assertion, true, &[]));
    let mut room = INSTANCE_LIMIT;
    for _ in 0..generations {
        let mut instances = Vec::new();
        for (name, clause) in &mut maker.clauses {
            let new = clause.new_instances(maker.terms, &maker.tuples, room - instances.len());
            instances.extend(new.into_iter().map(|instance| (*name, instance)));
            maker.terms.within_limit()?;
        }
        room -= instances.len();
        for (name, Instance { formula, matched }) in instances {
            maker.made.push(maker.terms.implies(name, formula));
            maker.scan(formula, true, &matched);
        }
    }
    laws.push(maker.finish());
    Ok(terms.and(&laws))
}

struct Maker<'a> {
    terms: &'a mut Terms,
    tuples: Tuples,
    /// For each closed quantifier, the first that said the same, and the truth value that stands for both.
    names: FxHashMap<Term, (Term, Term)>,
    alike: FxHashMap<(Vec<OutlinePart>, Vec<Term>), (Term, Term)>,
    /// Each with whether it was asserted or denied.
    scanned: FxHashSet<(Term, bool)>,
    /// Each holds if the truth value beside it does.
    clauses: Vec<(Term, Clause)>,
    made: Vec<Term>,
}

impl Maker<'_> {
    /// Notes the quantifiers in a term, and where it applies a symbol, but for the arguments that are `known`.
    fn scan(&mut self, term: Term, is_asserted: bool, known: &[Vec<Term>]) {
        if !self.scanned.insert((term, is_asserted)) {
            return;
        }
        let args = self.terms[term].args.clone();
        let (ways, parts): (&[bool], _) = match self.terms[term].op {
            Op::Forall if self.terms[term].free.is_empty() => return self.quantifier(term, is_asserted),
            Op::Forall => (&[is_asserted], &args[args.len() - 1..]),
            Op::And | Op::Or => (&[is_asserted], &args[..]),
            Op::Not => (&[!is_asserted], &args[..]),
            _ => (&[true, false], &args[..]),
        };
        if !known.iter().any(|each| each[..] == args[..]) {
            self.tuples.note(self.terms, term);
        }
        for part in parts {
            ways.iter().for_each(|way| self.scan(*part, *way, known));
        }
    }

    fn quantifier(&mut self, term: Term, is_asserted: bool) {
        let (first, name) = self.name(term);
        if first != term {
            self.scan(first, is_asserted, &[]);
        } else if is_asserted {
            self.scan(self.terms.binding(term).1, true, &[]);
            self.clauses.extend(Clause::all_of(self.terms, term).into_iter().map(|clause| (name, clause)));
        } else if name != Term::TRUE {
            let sorts = self.terms.sorts(&self.terms.binding(term).0);
            let values: Vec<_> =
                sorts.into_iter().map(|sort| self.terms.unknown("some", &[], sort)).collect();
            let holds = self.terms.instantiate(term, &values);
            let fails = self.terms.not(holds);
            self.made.push(self.terms.or(&[name, fails]));
            self.scan(fails, true, &[]);
        }
    }

    fn name(&mut self, quantifier: Term) -> (Term, Term) {
        let Maker { terms, names, alike, .. } = self;
        *names.entry(quantifier).or_insert_with(|| {
            let outline = quantifier_outline(terms, quantifier);
            *alike.entry(outline).or_insert_with(|| (quantifier, terms.unknown("all", &[], Sort::Bool)))
        })
    }

    fn finish(mut self) -> Term {
        let all = self.terms.and(&self.made);
        let outermost = self.terms.subterms_where(&[all], |term| self.terms[term].has_binder);
        for term in outermost {
            if self.terms[term].op == Op::Forall && self.terms[term].free.is_empty() {
                self.name(term);
            }
        }
        self.terms.rewrite(all, &mut |terms, term| {
            self.names.get(&term).map(|(_, name)| *name).or((!terms[term].has_binder).then_some(term))
        })
    }
}
