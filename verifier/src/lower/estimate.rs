//! Guessing a sum in a search, where the interpreter has the last word.

use itertools::Itertools;

use super::counting::lower_bound;
use super::points::{is_among, take_point};
use crate::smt::{Op, Term, Terms};

/// How many values of a range are added up one by one.
const UNROLLED_RANGE: usize = 8;
/// The most places inside a segment at which a comparison changes the weight.
const CUT_LIMIT: usize = 4;

/// Many like elements that a search treats as one: a set holds all of them or none.
#[derive(Clone, Debug)]
pub(crate) struct Segment {
    pub(crate) first: Vec<Term>,
    /// Which of an element's terms counts up.
    pub(crate) counter: usize,
    pub(crate) count: Term,
}

/// It is right if only equations and comparisons make the weight vary across each segment, or if it lies
/// in a short range.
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
        // A sum over an image of a set runs over just some of the terms of its elements.
        counted.extend(segments.filter_map(|segment| projected(terms, variables, &inside, segment)));
    }
    let is_outer = |low: &&Term| terms[**low].free.iter().all(|free| terms[weight].free.contains(free));
    if let (true, Some(&low)) = (counted.is_empty(), bounds.first().filter(is_outer)) {
        let each = (0..UNROLLED_RANGE).map(|step| {
            let step = terms.int(step);
            let value = terms.add(&[low, step]);
            terms.at(weight, variables, &[value])
        });
        let parts = each.collect_vec();
        return terms.add(&parts);
    }
    let parts = counted.iter().map(|segment| over_segment(terms, variables, weight, segment)).collect_vec();
    terms.add(&parts)
}

/// The segment that the variables run over, if the weight ties each to a term of the segment's elements.
fn projected(terms: &Terms, variables: &[Term], inside: &[Term], segment: &Segment) -> Option<Segment> {
    let start = segment.first[segment.counter];
    let counts =
        |variable: &Term| inside.iter().any(|term| lower_bound(terms, *term, *variable) == Some(start));
    let counter = variables.iter().position(counts);
    let value = |(position, variable): (usize, &Term)| {
        let mut sides = inside.iter().flat_map(|term| terms.sides(*term));
        let fixed = sides.find(|(side, value)| side == variable && segment.first.contains(value));
        if counter == Some(position) { Some(start) } else { fixed.map(|(_, value)| value) }
    };
    let first = variables.iter().enumerate().map(value).collect::<Option<_>>()?;
    // If what counts up is left out, the image is one element.
    Some(Segment {
        first,
        counter: counter.unwrap_or(0),
        count: counter.map_or(Term::ONE, |_| segment.count),
    })
}

fn over_segment(terms: &mut Terms, variables: &[Term], weight: Term, segment: &Segment) -> Term {
    let Segment { first, counter, count } = segment;
    if *count == Term::ONE {
        return terms.at(weight, variables, first);
    }
    let (variable, start, mut along) = ([variables[*counter]], first[*counter], first.clone());
    along[*counter] = variable[0];
    let (whole, end) = (terms.at(weight, variables, &along), terms.add(&[start, *count]));
    let (mut even, mut points) = (whole, Vec::new());
    while let Some((point, elsewhere)) = take_point(terms, &variable, even, 1) {
        points.push(point.values);
        even = elsewhere;
    }
    let at_start = terms.at(even, &variable, &[start]);
    let mut parts = vec![terms.mul(at_start, *count)];
    // From each cut to the end, the weight is no longer what it was just before the cut.
    let cuts = cuts(terms, even, variable[0]).into_iter().filter(|cut| ![start, end].contains(cut));
    let cuts = cuts.take(CUT_LIMIT).map(|cut| vec![cut]).collect_vec();
    for (position, cut) in cuts.iter().enumerate() {
        let (before, width) = (terms.sub(cut[0], Term::ONE), terms.sub(end, cut[0]));
        let [new, old] = [cut[0], before].map(|value| {
            let there = terms.at(even, &variable, &[value]);
            terms.mul(there, width)
        });
        let inside = [terms.lt(start, cut[0]), terms.lt(cut[0], end)];
        let (inside, change) = (terms.and(&inside), terms.sub(new, old));
        parts.push(unless_repeated(terms, inside, change, cut, &cuts[..position]));
    }
    let points = points.into_iter().unique().collect_vec();
    for (position, point) in points.iter().enumerate() {
        let [new, old] = [whole, even].map(|weight| terms.at(weight, &variable, point));
        let (inside, change) = (terms.between(start, point[0], end), terms.sub(new, old));
        parts.push(unless_repeated(terms, inside, change, point, &points[..position]));
    }
    terms.add(&parts)
}

fn unless_repeated(
    terms: &mut Terms,
    applies: Term,
    change: Term,
    place: &[Term],
    earlier: &[Vec<Term>],
) -> Term {
    let (is_repeat, change) = (is_among(terms, place, earlier), terms.ite(applies, change, Term::ZERO));
    terms.ite(is_repeat, Term::ZERO, change)
}

/// The values of a variable at which a comparison in a term has just changed its truth.
fn cuts(terms: &mut Terms, term: Term, variable: Term) -> Vec<Term> {
    let (mut cuts, free) = (Vec::new(), terms[term].free.clone());
    for comparison in terms.subterms(&[term]) {
        let (Op::Le, &[low, high]) = (&terms[comparison].op, &terms[comparison].args[..]) else { continue };
        let is_fixed =
            |side: Term| terms[side].free.iter().all(|each| *each != variable && free.contains(each));
        if high == variable && is_fixed(low) {
            cuts.push(low);
        } else if low == variable && is_fixed(high) {
            cuts.push(terms.add(&[high, Term::ONE]));
        }
    }
    cuts.into_iter().unique().collect()
}
