//! Guessing a sum in a search, where the interpreter has the last word.

use itertools::Itertools;

use super::counting::lower_bound;
use crate::smt::{Term, Terms};

/// How many values of a range are added up one by one.
const UNROLLED_RANGE: usize = 8;

/// Many like elements that a search treats as one: a set holds all of them or none.
#[derive(Clone, Debug)]
pub(crate) struct Segment {
    pub(crate) first: Vec<Term>,
    pub(crate) count: Term,
}

/// It is right if the weight is even across each segment, or lies in a short range.
pub(super) fn estimate(terms: &mut Terms, variables: &[Term], weight: Term, segments: &[Segment]) -> Term {
    let (inside, sorts) = (terms.subterms(&[weight]), terms.sorts(variables));
    let bounds = match *variables {
        [variable] => inside.iter().filter_map(|term| lower_bound(terms, *term, variable)).collect(),
        _ => Vec::new(),
    };
    let segments = segments.iter().filter(|segment| inside.contains(&segment.count));
    let mut counted =
        segments.clone().filter(|segment| terms.sorts(&segment.first) == sorts).cloned().collect_vec();
    if counted.is_empty() {
        // A sum over an image of a set runs over just the part of its elements that counts up.
        counted.extend(segments.filter_map(|segment| {
            let start = *segment.first.iter().find(|part| bounds.contains(part))?;
            Some(Segment { first: vec![start], count: segment.count })
        }));
    }
    let is_outer = |low: &&Term| terms[**low].free.iter().all(|free| terms[weight].free.contains(free));
    if let (true, Some(&low)) = (counted.is_empty(), bounds.first().filter(is_outer)) {
        counted.extend((0..UNROLLED_RANGE).map(|step| {
            let step = terms.int(step);
            Segment { first: vec![terms.add(&[low, step])], count: Term::ONE }
        }));
    }
    let total = |Segment { first, count }| {
        let each = terms.at(weight, variables, &first);
        terms.mul(each, count)
    };
    let parts = counted.into_iter().map(total).collect_vec();
    terms.add(&parts)
}
