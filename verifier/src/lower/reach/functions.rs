//! `reaches`: following a function.

use rustc_hash::FxHashMap;

use super::{Node, relating};
use crate::lower::points::take_point;
use crate::lower::{Lowering, Purpose};
use crate::smt::{Sort, Symbol, Term, Terms, TooLarge};

/// A function from nodes to nodes.
#[derive(Clone, PartialEq)]
pub(super) struct Next {
    pub(super) variables: Node,
    pub(super) body: Node,
}

/// A function whose walks the solver knows by their laws.
#[derive(Clone)]
pub(super) struct Orbits {
    pub(super) next: Next,
    /// The function's other variables.
    pub(super) outer: Vec<Term>,
    reaches: Symbol,
    distance: Symbol,
}

/// Whether a walk from one node gets to another, and if so in how many steps it first does.
#[derive(Clone, Copy)]
pub(super) struct Walk {
    pub(super) arrives: Term,
    pub(super) steps: Term,
}

impl Next {
    pub(super) fn at(&self, terms: &mut Terms, node: &[Term]) -> Node {
        self.body.iter().map(|part| terms.at(*part, &self.variables, node)).collect()
    }

    /// Each node that the function singles out with its value there, and the function elsewhere.
    fn changes(mut self, terms: &mut Terms) -> Result<(Vec<[Node; 2]>, Next), TooLarge> {
        let mut changes = Vec::new();
        // One term that holds all the parts, so that they are rewritten together.
        let mut whole = terms.unknown("parts", &self.body, Sort::Bool);
        while let Some((point, elsewhere)) = take_point(terms, &self.variables, whole, self.variables.len()) {
            terms.within_limit()?;
            changes.push([point.values.clone(), self.at(terms, &point.values)]);
            (whole, self.body) = (elsewhere, terms[elsewhere].args.to_vec());
        }
        Ok((changes, self))
    }
}

impl Orbits {
    pub(super) fn walk(&self, terms: &mut Terms, from: &[Term], to: &[Term]) -> Walk {
        let args = [&self.outer, from, to].concat();
        Walk { arrives: terms.apply(self.reaches, &args), steps: terms.apply(self.distance, &args) }
    }
}

impl Lowering<'_> {
    pub(in crate::lower) fn lower_reaches(&mut self, term: Term) -> Result<Term, TooLarge> {
        let args = self.terms[term].args.clone();
        let (lambdas, ends) = args.split_at(args.len() / 3);
        let (from, to) = (self.lower_all(&ends[..lambdas.len()])?, self.lower_all(&ends[lambdas.len()..])?);
        let variables = self.terms.vars_like(&from);
        let body: Node = lambdas.iter().map(|lambda| self.terms.instantiate(*lambda, &variables)).collect();
        let next = Next { body: self.lower_all(&body)?, variables };
        let (changes, rest) = next.clone().changes(self.terms)?;
        self.is_exact = false;
        if matches!(self.purpose, Purpose::Search(..)) {
            return Ok(within_steps(self.terms, &next, from, &to, changes.len() + 1));
        }
        let base = self.base_function(rest);
        let mut walks = Walks { terms: self.terms, base, changes: &changes, known: FxHashMap::default() };
        Ok(walks.after(0, &from, &to)?.arrives)
    }

    fn base_function(&mut self, next: Next) -> Base {
        if next.body == next.variables {
            return Base::Identity;
        }
        if !next.body.iter().any(|part| self.terms.mentions(*part, &next.variables)) {
            return Base::Constant(next.body);
        }
        let variables = self.standard_vars(true, &next.variables);
        let next = Next { body: next.at(self.terms, &variables), variables };
        if let Some(known) = self.reachability.functions.iter().find(|known| known.next == next) {
            return Base::Unknown(known.clone());
        }
        let mut outer = self.terms.free_in(&next.body).to_vec();
        outer.retain(|variable| !next.variables.contains(variable));
        let [reaches, distance] = [("reaches", Sort::Bool), ("distance", Sort::Int)]
            .map(|(name, sort)| relating(self.terms, name, &outer, &next.variables, sort));
        let orbits = Orbits { next, outer, reaches, distance };
        self.reachability.functions.push(orbits.clone());
        Base::Unknown(orbits)
    }
}

/// Exact for a function that is constant, or stays put, at all but fewer nodes than that.
fn within_steps(terms: &mut Terms, next: &Next, mut node: Node, to: &[Term], steps: usize) -> Term {
    let mut cases = vec![terms.all_eq(&node, to)];
    for _ in 0..steps {
        node = next.at(terms, &node);
        cases.push(terms.all_eq(&node, to));
    }
    terms.or(&cases)
}

/// A function without the nodes that it singles out.
enum Base {
    Identity,
    Constant(Node),
    Unknown(Orbits),
}

/// The walks of a function, from those of its base.
struct Walks<'a> {
    terms: &'a mut Terms,
    base: Base,
    /// The first is made last.
    changes: &'a [[Node; 2]],
    known: FxHashMap<(usize, Node, Node), Walk>,
}

impl Walks<'_> {
    /// A walk along the function that lacks the first few changes.
    fn after(&mut self, skipped: usize, from: &[Term], to: &[Term]) -> Result<Walk, TooLarge> {
        if from == to {
            return Ok(Walk { arrives: Term::TRUE, steps: Term::ZERO });
        }
        let Some([changed, target]) = self.changes.get(skipped) else { return Ok(self.in_base(from, to)) };
        let key = (skipped, from.to_vec(), to.to_vec());
        if let Some(known) = self.known.get(&key) {
            return Ok(*known);
        }
        self.terms.within_limit()?;
        // A walk goes as before until it leaves the changed node. If it gets there again, it is in a cycle.
        let direct = self.no_later_than(skipped + 1, from, to, changed)?;
        let first_leg = self.after(skipped + 1, from, changed)?;
        let second_leg = self.no_later_than(skipped + 1, target, to, changed)?;
        let terms = &mut *self.terms;
        let (diverted, detour) = (
            terms.and(&[first_leg.arrives, second_leg.arrives]),
            terms.add(&[first_leg.steps, Term::ONE, second_leg.steps]),
        );
        let walk = Walk {
            arrives: terms.or(&[direct.arrives, diverted]),
            steps: terms.ite(direct.arrives, direct.steps, detour),
        };
        self.known.insert(key, walk);
        Ok(walk)
    }

    /// A walk that only counts if it has not left the node `limit` on its way.
    fn no_later_than(
        &mut self,
        skipped: usize,
        from: &[Term],
        to: &[Term],
        limit: &[Term],
    ) -> Result<Walk, TooLarge> {
        let (walk, to_limit) = (self.after(skipped, from, to)?, self.after(skipped, from, limit)?);
        let is_earlier = self.terms.le(walk.steps, to_limit.steps);
        let in_time = if from == to { Term::TRUE } else { self.terms.implies(to_limit.arrives, is_earlier) };
        Ok(Walk { arrives: self.terms.and(&[walk.arrives, in_time]), ..walk })
    }

    fn in_base(&mut self, from: &[Term], to: &[Term]) -> Walk {
        let is_there = self.terms.all_eq(from, to);
        match &self.base {
            Base::Identity => Walk { arrives: is_there, steps: Term::ZERO },
            Base::Constant(only) => {
                let is_next = self.terms.all_eq(only, to);
                Walk {
                    arrives: self.terms.or(&[is_there, is_next]),
                    steps: self.terms.ite(is_there, Term::ZERO, Term::ONE),
                }
            }
            Base::Unknown(orbits) => orbits.walk(self.terms, from, to),
        }
    }
}
