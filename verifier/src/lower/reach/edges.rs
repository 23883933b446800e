//! `path`: following a set of edges.

use rustc_hash::FxHashMap;

use super::{Node, relating};
use crate::lower::points::{point_of, take_point};
use crate::lower::{Lowering, Purpose};
use crate::smt::{Op, Sort, Symbol, Term, Terms, TooLarge};

/// A set of edges, over the variables of an edge's start and then those of its end.
#[derive(Clone, PartialEq)]
pub(super) struct Edges {
    pub(super) variables: Vec<Term>,
    pub(super) member: Term,
}

/// An edge that is there if a condition holds.
#[derive(Clone, PartialEq)]
struct Added {
    condition: Term,
    start: Node,
    end: Node,
}

/// The paths of some edges.
#[derive(Clone, PartialEq)]
pub(super) struct Closure {
    /// The edges other than the added ones.
    pub(super) base: Edges,
    /// The base's other variables.
    pub(super) outer: Vec<Term>,
    /// The paths of the base. Without it, a path there is one edge.
    pub(super) symbol: Option<Symbol>,
    added: Vec<Added>,
}

impl Edges {
    pub(super) fn has(&self, terms: &mut Terms, start: &[Term], end: &[Term]) -> Term {
        terms.at(self.member, &self.variables, &[start, end].concat())
    }

    fn added_at(&self, terms: &mut Terms, formula: Term, edge: &[Term]) -> Added {
        let (start, end) = edge.split_at(edge.len() / 2);
        Added {
            condition: terms.at(formula, &self.variables, edge),
            start: start.to_vec(),
            end: end.to_vec(),
        }
    }

    /// The edges that it adds to a base, exactly.
    fn additions(mut self, terms: &mut Terms) -> (Vec<Added>, Edges) {
        let (mut added, mut rest) = (Vec::new(), Vec::new());
        let is_outer = |variable| !self.variables.contains(&variable);
        for case in self.alternatives(terms, self.member) {
            let points = terms
                .conjuncts(case)
                .into_iter()
                .map(|part| point_of(terms, part, &self.variables, &is_outer));
            match points.into_iter().find(|point| point.values.len() == self.variables.len()) {
                Some(point) => added.push(self.added_at(terms, case, &point.values)),
                None => rest.push(case),
            }
        }
        self.member = terms.or(&rest);
        (added, self)
    }

    /// Formulas whose disjunction is this one. A branch that only adds edges gives each its condition.
    fn alternatives(&self, terms: &mut Terms, formula: Term) -> Vec<Term> {
        let args = terms[formula].args.clone();
        match terms[formula].op {
            Op::Or => args.iter().flat_map(|case| self.alternatives(terms, *case)).collect(),
            Op::Ite => {
                let [yes, no] = [args[1], args[2]].map(|branch| self.alternatives(terms, branch));
                let otherwise = terms.not(args[0]);
                let sides = [(args[0], &yes, &no), (otherwise, &no, &yes)].into_iter();
                let cases = sides.flat_map(|(condition, own, others)| {
                    own.iter().map(move |case| (condition, *case, others))
                });
                cases
                    .map(
                        |(condition, case, others)| {
                            if others.contains(&case) { case } else { terms.and(&[condition, case]) }
                        },
                    )
                    .collect()
            }
            _ => vec![formula],
        }
    }

    /// Each edge that it names, and the others. That is exact if no others are left.
    fn named(self, terms: &mut Terms) -> Result<(Vec<Added>, Edges), TooLarge> {
        let (mut added, mut rest) = (Vec::new(), self.member);
        while let Some((point, elsewhere)) = take_point(terms, &self.variables, rest, self.variables.len()) {
            terms.within_limit()?;
            added.push(self.added_at(terms, self.member, &point.values));
            rest = elsewhere;
        }
        Ok((added, Edges { member: rest, ..self }))
    }
}

impl Closure {
    pub(super) fn has_additions(&self) -> bool {
        !self.added.is_empty()
    }

    pub(super) fn has_edge(&self, terms: &mut Terms, start: &[Term], end: &[Term]) -> Term {
        let mut cases = vec![self.base.has(terms, start, end)];
        for added in &self.added {
            let is_it = terms.all_eq(&[start, end].concat(), &[&added.start[..], &added.end].concat());
            cases.push(terms.and(&[added.condition, is_it]));
        }
        terms.or(&cases)
    }

    pub(super) fn path(&self, terms: &mut Terms, from: &[Term], to: &[Term]) -> Term {
        self.path_by(terms, &self.added, [from, to], &mut FxHashMap::default())
    }

    /// A shortest path takes an added edge once at most.
    fn path_by(
        &self,
        terms: &mut Terms,
        added: &[Added],
        [from, to]: [&[Term]; 2],
        known: &mut FxHashMap<(usize, Vec<Term>), Term>,
    ) -> Term {
        let [edge, others @ ..] = added else {
            return match self.symbol {
                Some(symbol) => terms.apply(symbol, &[&self.outer, from, to].concat()),
                None => self.base.has(terms, from, to),
            };
        };
        let key = (added.len(), [from, to].concat());
        if let Some(path) = known.get(&key) {
            return *path;
        }
        let [before, after] = [[from, &edge.start], [&edge.end, to]].map(|leg| {
            let cases = [terms.all_eq(leg[0], leg[1]), self.path_by(terms, others, leg, known)];
            terms.or(&cases)
        });
        let cases =
            [self.path_by(terms, others, [from, to], known), terms.and(&[edge.condition, before, after])];
        *known.entry(key).or_insert(terms.or(&cases))
    }
}

/// Paths over more added edges than this are too large to state.
const ADDED_LIMIT: usize = 48;

impl Lowering<'_> {
    pub(in crate::lower) fn lower_path(&mut self, term: Term) -> Result<Term, TooLarge> {
        let args = self.terms[term].args.clone();
        let (ends, (variables, member)) = (self.lower_all(&args[1..])?, self.terms.open(args[0]));
        let edges = Edges { variables, member: self.lower(member)? };
        self.is_exact = false;
        let is_search = matches!(self.purpose, Purpose::Search(..));
        let (added, base) = if is_search { edges.named(self.terms)? } else { edges.additions(self.terms) };
        if added.len() > ADDED_LIMIT {
            return Err(TooLarge);
        }
        let closure = if is_search || base.member == Term::FALSE {
            Closure { base, outer: Vec::new(), symbol: None, added }
        } else {
            let closure = Closure { added, ..self.base_closure(base) };
            if !self.reachability.relations.contains(&closure) {
                self.reachability.relations.push(closure.clone());
            }
            closure
        };
        let (from, to) = ends.split_at(ends.len() / 2);
        Ok(closure.path(self.terms, from, to))
    }

    fn base_closure(&mut self, edges: Edges) -> Closure {
        let variables = self.standard_vars(true, &edges.variables);
        let base = Edges { member: self.terms.at(edges.member, &edges.variables, &variables), variables };
        let mut known = self.reachability.relations.iter();
        if let Some(known) = known.find(|known| known.base == base && !known.has_additions()) {
            return known.clone();
        }
        let mut outer = self.terms[base.member].free.to_vec();
        outer.retain(|variable| !base.variables.contains(variable));
        let symbol =
            relating(self.terms, "path", &outer, &base.variables[..base.variables.len() / 2], Sort::Bool);
        let closure = Closure { base, outer, symbol: Some(symbol), added: Vec::new() };
        self.reachability.relations.push(closure.clone());
        closure
    }
}
