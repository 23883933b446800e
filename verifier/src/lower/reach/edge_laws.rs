//! What holds of the paths in any set of edges.

use super::edges::Closure;
use super::sets::{claimed_of_ends, likely_closed};
use super::{COMPARED_LIMIT, Node, law, some_node};
use crate::lower::{Effort, Laws};
use crate::smt::{Op, Term, Terms};

pub(super) fn instances(
    terms: &mut Terms,
    all: &[Closure],
    assertions: &[Term],
    effort: Effort,
) -> Vec<Term> {
    let mut laws = Vec::new();
    for closure in all.iter().filter(|closure| !closure.has_additions()) {
        let node = &closure.base.variables[..closure.base.variables.len() / 2];
        let [a, b] = [(); 2].map(|()| terms.vars_like(node));
        let path = closure.path(terms, &a, &b);
        let mut writer = Writer { terms, closure, a, b, path, laws: &mut laws };
        writer.chains();
        writer.ends(effort);
        let others = all.iter().take(COMPARED_LIMIT).filter(|other| other.base != closure.base);
        for other in others.filter(|other| other.base.variables == closure.base.variables) {
            writer.missing_edge(other, effort);
        }
        if effort.laws > Laws::Few {
            let mut sets = likely_closed(writer.terms, assertions, node, &[]);
            sets.extend(claimed_of_ends(writer.terms, assertions, node, path));
            sets.into_iter().for_each(|set| writer.closed(node, set));
        }
    }
    laws
}

struct Writer<'a> {
    terms: &'a mut Terms,
    closure: &'a Closure,
    a: Node,
    b: Node,
    /// That there is a path from `a` to `b`.
    path: Term,
    laws: &'a mut Vec<Term>,
}

impl Writer<'_> {
    /// An edge is a path, and so are two paths in a row.
    fn chains(&mut self) {
        let Writer { terms, closure, a, b, path, laws } = self;
        let edge = closure.base.has(terms, a, b);
        let is_read =
            |term: &Term| matches!(terms[*term].op, Op::Apply(_)) && terms[*term].free == terms[*path].free;
        let read = terms.subterms(&[edge]).into_iter().find(is_read);
        for trigger in read.into_iter().chain([*path]) {
            laws.push(law(terms, &[trigger], &[edge], &[*path]));
        }
        let c = terms.vars_like(a);
        let (onward, whole) = (closure.path(terms, b, &c), closure.path(terms, a, &c));
        laws.push(law(terms, &[*path, onward], &[*path, onward], &[whole]));
    }

    /// A path has a first edge and a last one.
    fn ends(&mut self, effort: Effort) {
        let Writer { terms, closure, a, b, path, laws } = self;
        if effort.laws == Laws::Few {
            return;
        }
        // An edge that depends on one end alone is all that most goals need, and leads to fewer new nodes.
        let is_thorough = effort.laws == Laws::All;
        let [second, penultimate] = [(&*a, &*b), (b, a)].map(|(near, far)| {
            some_node(
                terms,
                "beside",
                near,
                &[&closure.outer[..], near, if is_thorough { far } else { &[] }].concat(),
            )
        });
        let mut conclusions =
            vec![closure.base.has(terms, a, &second), closure.base.has(terms, &penultimate, b)];
        if is_thorough {
            conclusions.extend([leads(terms, closure, &second, b), leads(terms, closure, a, &penultimate)]);
        }
        laws.push(law(terms, &[*path], &[*path], &conclusions));
    }

    /// A path that another set of edges lacks has an edge that it lacks.
    fn missing_edge(&mut self, other: &Closure, effort: Effort) {
        let Writer { terms, closure, a, b, path, laws } = self;
        let theirs = other.path(terms, a, b);
        let edge = other.has_edge(terms, a, b);
        let mut given = terms.free_in(&[*path, theirs, edge]).to_vec();
        given.retain(|variable| effort.laws > Laws::Few || !(a.contains(variable) || b.contains(variable)));
        let [start, end] = [(); 2].map(|()| some_node(terms, "missing", a, &given));
        let there = other.has_edge(terms, &start, &end);
        let mut conclusions = vec![closure.base.has(terms, &start, &end), terms.not(there)];
        if effort.laws > Laws::Few {
            conclusions.extend([
                leads(terms, other, a, &start),
                leads(terms, closure, a, &start),
                leads(terms, closure, &end, b),
            ]);
        }
        let premises = [*path, terms.not(theirs)];
        laws.push(law(terms, &[*path], &premises, &conclusions));
    }

    /// A set that no edge leaves is left by no path, and the same goes for entering it.
    fn closed(&mut self, node: &[Term], set: Term) {
        let Writer { terms, closure, a, b, path, laws } = self;
        for set in [set, terms.not(set)] {
            let [start, end] = [(); 2].map(|()| some_node(terms, "crossing", a, &closure.outer));
            let [has_a, has_b, has_start, has_end] =
                [&*a, &*b, &start, &end].map(|each| terms.at(set, node, each));
            let premises = [*path, has_a, terms.not(has_b)];
            let conclusions = [closure.base.has(terms, &start, &end), has_start, terms.not(has_end)];
            laws.push(law(terms, &[*path], &premises, &conclusions));
        }
    }
}

/// Zero or more edges.
fn leads(terms: &mut Terms, closure: &Closure, from: &[Term], to: &[Term]) -> Term {
    let cases = [terms.all_eq(from, to), closure.path(terms, from, to)];
    terms.or(&cases)
}
