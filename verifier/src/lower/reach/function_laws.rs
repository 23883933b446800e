//! What holds of the walks along any function.

use itertools::Itertools;

use super::functions::Orbits;
use super::sets::{claimed_of_ends, likely_closed};
use super::{COMPARED_LIMIT, Node, differ, law, some_node};
use crate::lower::{Effort, Laws};
use crate::smt::{Term, Terms};

/// The most nodes at which the function is followed one step further than the goal does.
const STEPPED_LIMIT: usize = 12;

pub(super) fn instances(terms: &mut Terms, all: &[Orbits], assertions: &[Term], effort: Effort) -> Vec<Term> {
    let mut laws = Vec::new();
    for orbits in all {
        let [a, b, c] = [(); 3].map(|()| terms.vars_like(&orbits.next.variables));
        let mut writer = Writer { terms, orbits, a, b, c, laws: &mut laws };
        writer.order();
        writer.steps(assertions, effort);
        let reads = writer.terms.subterms(&orbits.next.body);
        for set in likely_closed(writer.terms, assertions, &orbits.next.variables, &reads) {
            if effort.laws == Laws::Few { writer.closed(set) } else { writer.exit(set) }
        }
        if effort.laws > Laws::Few {
            let any_walk = orbits.walk(writer.terms, &writer.a, &writer.b).arrives;
            for set in claimed_of_ends(writer.terms, assertions, &orbits.next.variables, any_walk) {
                writer.closed(set);
            }
        }
        let others = all.iter().take(COMPARED_LIMIT).filter(|other| other.next != orbits.next);
        for other in
            others.filter(|other| other.next.variables == orbits.next.variables && other.outer.is_empty())
        {
            writer.parting(other);
        }
    }
    laws
}

struct Writer<'a> {
    terms: &'a mut Terms,
    orbits: &'a Orbits,
    /// Variables for three nodes.
    a: Node,
    b: Node,
    c: Node,
    laws: &'a mut Vec<Term>,
}

impl Writer<'_> {
    /// The nodes of a walk are in a line, and distances add up along it.
    fn order(&mut self) {
        let Writer { terms, orbits, a, b, c, laws } = self;
        let [ab, bc, ac] = [(&*a, &*b), (b, c), (a, c)].map(|(from, to)| orbits.walk(terms, from, to));
        let (same, none) = (terms.all_eq(a, b), terms.eq(ab.steps, Term::ZERO));
        let natural = [terms.le(Term::ZERO, ab.steps), terms.eq(same, none)];
        let natural = terms.and(&natural);
        let start = [terms.implies(same, ab.arrives), terms.implies(ab.arrives, natural)];
        laws.push(law(terms, &[ab.arrives], &[], &start));
        let through_b = terms.add(&[ab.steps, bc.steps]);
        let no_longer = terms.le(ac.steps, through_b);
        laws.push(law(terms, &[ab.arrives, bc.arrives], &[ab.arrives, bc.arrives], &[ac.arrives, no_longer]));
        let (b_first, adds_up) = (terms.le(ab.steps, ac.steps), terms.eq(ac.steps, through_b));
        laws.push(law(
            terms,
            &[ab.arrives, ac.arrives],
            &[ab.arrives, ac.arrives, b_first],
            &[bc.arrives, adds_up],
        ));
    }

    /// Each step names one more node, so the solver is not left to take as many as it likes.
    fn steps(&mut self, assertions: &[Term], effort: Effort) {
        let (terms, orbits) = (&mut *self.terms, self.orbits);
        let present = terms.subterms(assertions);
        let any_walk = orbits.walk(terms, &self.a, &self.b).arrives;
        let walks = present.iter().filter(|term| terms.symbol_of(**term) == terms.symbol_of(any_walk));
        let ends = walks.flat_map(|walk| terms[*walk].args[orbits.outer.len()..].chunks(self.a.len()));
        let mut nodes = ends.map(<[Term]>::to_vec).collect_vec();
        // The goal may also read the function at a node from which no walk starts.
        let reads = terms
            .subterms(&orbits.next.body)
            .into_iter()
            .filter(|read| terms[*read].args[..] == orbits.next.variables);
        let symbols = reads.filter_map(|read| terms.symbol_of(read)).collect_vec();
        let is_read = |term: &&Term| terms.symbol_of(**term).is_some_and(|symbol| symbols.contains(&symbol));
        let read = present.iter().filter(is_read).map(|read| terms[*read].args.to_vec()).collect_vec();
        nodes.retain(|_| effort.laws > Laws::Few);
        let nodes = read.into_iter().chain(nodes).filter(|node| terms.free_in(node).is_empty());
        for node in nodes.unique().take(STEPPED_LIMIT).collect_vec() {
            self.step_from(&node, None);
        }
        if effort.laws == Laws::All {
            for symbol in symbols {
                let read = self.terms.apply(symbol, &self.a);
                self.step_from(&self.a.clone(), Some(read));
            }
        }
    }

    /// A walk that goes anywhere goes to the next node first.
    fn step_from(&mut self, node: &[Term], trigger: Option<Term>) {
        let Writer { terms, orbits, b, laws, .. } = self;
        let next = orbits.next.at(terms, node);
        let [first, whole, rest] =
            [(node, &next[..]), (node, b), (&next, b)].map(|(from, to)| orbits.walk(terms, from, to));
        laws.push(law(terms, trigger.as_slice(), &[], &[first.arrives]));
        let (moves, one_more) = (differ(terms, node, b), terms.add(&[rest.steps, Term::ONE]));
        let adds_up = terms.eq(whole.steps, one_more);
        let triggers = [whole.arrives].into_iter().chain(trigger).collect_vec();
        laws.push(law(terms, &triggers, &[whole.arrives, moves], &[rest.arrives, adds_up]));
    }

    /// A set that no step leaves is left by no walk.
    fn closed(&mut self, set: Term) {
        let Writer { terms, orbits, a, b, laws, .. } = self;
        let last = some_node(terms, "last", a, &orbits.outer);
        let beyond = orbits.next.at(terms, &last);
        let [has_a, has_b, has_last, has_beyond] =
            [&*a, &*b, &last, &beyond].map(|node| terms.at(set, &orbits.next.variables, node));
        let (stays, walk) = (terms.implies(has_last, has_beyond), orbits.walk(terms, a, b).arrives);
        laws.push(law(terms, &[walk], &[stays, has_a, walk], &[has_b]));
    }

    /// A walk that leaves a set has a first step that does.
    fn exit(&mut self, set: Term) {
        let Writer { terms, orbits, a, b, laws, .. } = self;
        let last = some_node(terms, "last", a, &[&orbits.outer, &a[..]].concat());
        let beyond = orbits.next.at(terms, &last);
        let [has_a, has_b, has_last, has_beyond] =
            [&*a, &*b, &last, &beyond].map(|node| terms.at(set, &orbits.next.variables, node));
        let [whole, inside, rest] =
            [(&*a, &*b), (a, &last), (&beyond, b)].map(|(from, to)| orbits.walk(terms, from, to));
        let total = terms.add(&[inside.steps, Term::ONE, rest.steps]);
        let premises = [whole.arrives, has_a, terms.not(has_b)];
        let conclusions = [
            has_last,
            terms.not(has_beyond),
            inside.arrives,
            rest.arrives,
            terms.eq(whole.steps, total),
            is_settled(terms, a, &last),
        ];
        laws.push(law(terms, &[whole.arrives], &premises, &conclusions));
    }

    /// A walk along another function is the same up to the first node at which the two differ.
    fn parting(&mut self, other: &Orbits) {
        let Writer { terms, orbits, a, b, laws, .. } = self;
        let fork = some_node(terms, "fork", a, &[&orbits.outer, &a[..]].concat());
        let [[whole, shared], [their_whole, their_shared]] =
            [*orbits, other].map(|each| [&*b, &fork].map(|to| each.walk(terms, a, to)));
        let [mine, theirs] = [*orbits, other].map(|each| each.next.at(terms, &fork));
        let as_long = terms.eq(whole.steps, their_whole.steps);
        let alike = terms.and(&[their_whole.arrives, as_long]);
        let premises = [whole.arrives, terms.not(alike)];
        let conclusions = [
            shared.arrives,
            their_shared.arrives,
            terms.eq(shared.steps, their_shared.steps),
            terms.lt(shared.steps, whole.steps),
            differ(terms, &mine, &theirs),
            is_settled(terms, a, &fork),
        ];
        laws.push(law(terms, &[whole.arrives], &premises, &conclusions));
    }
}

/// The first node of some kind on a walk from `start` is also the first on the walk from itself. This
/// keeps the solver from naming ever more of them.
fn is_settled(terms: &mut Terms, start: &[Term], first: &[Term]) -> Term {
    let again: Node = first.iter().map(|part| terms.at(*part, start, first)).collect();
    terms.all_eq(&again, first)
}
