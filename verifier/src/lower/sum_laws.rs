//! The one law of finite sums that proofs trust, and its instances.
//!
//! Let `w` be zero almost everywhere, `P` a few points, and `rest` the sum of `w` off `P`. If `w` is
//! nowhere negative off `P`, then `rest` is at least zero, and at least each `w x` off `P`.
//! It is applied to each sum, to its negation, and to differences between sums.

use itertools::Itertools;

use super::counting::Residue;
use super::points::{is_among, point_of, sum_at};
use super::{Effort, Focus, Laws, shifts};
use crate::smt::{Op, Sort, Term, Terms, TooLarge};

/// The most points that one instance sets apart.
const POINT_LIMIT: usize = 8;

/// Some sums less some others, by their positions. They all have the same variables.
pub(super) struct Combination {
    pub(super) added: Vec<usize>,
    pub(super) subtracted: Vec<usize>,
}

pub(super) fn instances(
    terms: &mut Terms,
    residues: &[Residue],
    assertions: &[Term],
    effort: Effort,
    witnesses: &[Term],
) -> Result<Vec<Term>, TooLarge> {
    if residues.is_empty() {
        return Ok(Vec::new());
    }
    let present = terms.subterms(assertions);
    let ranges = if effort.laws == Laws::All { ranges(terms, residues, &present) } else { Vec::new() };
    let with_points = |residue: &Residue| {
        let mut points = points_of(terms, residue, &present);
        if effort.laws == Laws::All {
            points.extend(defining_points(terms, residue, &present));
        }
        Residue { points, ..residue.clone() }
    };
    let mut sums: Vec<_> = residues.iter().chain(&ranges).map(with_points).collect();
    let mut all = Vec::new();
    // A focused proof compares only the sums that are about the same witnesses.
    let about = |sum: &Residue| {
        let inside = if effort.focus != Focus::Off { terms.subterms(&[sum.weight]) } else { Vec::new() };
        (sum.variables.clone(), witnesses.iter().filter(|witness| inside.contains(witness)).collect_vec())
    };
    let subjects = sums.iter().map(about).collect_vec();
    for subject in subjects.iter().unique() {
        all.extend(combinations(&subjects.iter().positions(|each| each == subject).collect_vec(), effort));
    }
    all.extend(shifts::combinations(terms, &mut sums));
    let mut laws = Vec::new();
    for combination in all {
        let difference = difference(terms, &sums, &combination);
        laws.extend(law(terms, &difference, effort));
        terms.within_limit()?;
    }
    Ok(laws)
}

/// A combination as one sum.
fn difference(
    terms: &mut Terms,
    sums: &[Residue],
    Combination { added, subtracted }: &Combination,
) -> Residue {
    let mut total = |part: fn(&Residue) -> Term| {
        let [plus, minus] = [added, subtracted]
            .map(|side| terms.add(&side.iter().map(|index| part(&sums[*index])).collect_vec()));
        terms.sub(plus, minus)
    };
    let points = added.iter().chain(subtracted).flat_map(|index| &sums[*index].points);
    Residue {
        variables: sums[added[0]].variables.clone(),
        weight: total(|sum| sum.weight),
        value: total(|sum| sum.value),
        points: points.unique().take(POINT_LIMIT).cloned().collect(),
    }
}

/// The sizes of the ranges that quantifiers or filters keep a set's elements within, which bound its own.
fn ranges(terms: &mut Terms, residues: &[Residue], present: &[Term]) -> Vec<Residue> {
    let over_integers = |residue: &&Residue| terms.sorts(&residue.variables) == [Sort::Int];
    let Some(variable) = residues.iter().find(over_integers).map(|residue| residue.variables[0]) else {
        return Vec::new();
    };
    // Where each comparison of a bound variable with a fixed term changes its truth.
    let mut cuts = Vec::new();
    let weights = residues.iter().map(|residue| residue.weight).collect_vec();
    for comparison in present.iter().chain(&terms.subterms(&weights)) {
        let (Op::Le, &[low, high]) = (&terms[*comparison].op, &terms[*comparison].args[..]) else { continue };
        match (&terms[low].op, &terms[high].op) {
            (_, Op::Var(_)) if terms[low].free.is_empty() => cuts.push((high, low)),
            (Op::Var(_), _) if terms[high].free.is_empty() => cuts.push((low, terms.add(&[high, Term::ONE]))),
            _ => {}
        }
    }
    let bounds = cuts
        .into_iter()
        .tuple_windows()
        .filter(|(low, high)| low.0 == high.0)
        .map(|(low, high)| (low.1, high.1));
    let range = |(low, high)| {
        let (within, width) = (terms.between(low, variable, high), terms.sub(high, low));
        let (weight, value) = (terms.ite(within, Term::ONE, Term::ZERO), terms.at_least_zero(width));
        Residue { variables: vec![variable], weight, value, points: Vec::new() }
    };
    bounds.unique().take(2).map(range).collect()
}

/// One sum alone; two, for subsets; three and four, for unions and intersections.
fn combinations(sums: &[usize], effort: Effort) -> Vec<Combination> {
    let (most_for_pairs, most_for_more) = match (effort.laws, effort.focus) {
        (Laws::All, _) => (14, 5),
        (_, Focus::Off) => (5, 0),
        _ => (8, 0),
    };
    let mut all: Vec<_> = sums.iter().map(|sum| (vec![*sum], Vec::new())).collect();
    let pairs: Vec<Vec<usize>> = sums.iter().copied().take(most_for_pairs).combinations(2).collect();
    all.extend(pairs.iter().map(|pair| (vec![pair[0]], vec![pair[1]])));
    if sums.len() <= most_for_more {
        let others = sums.iter().map(|sum| vec![*sum]).chain(pairs.iter().cloned());
        all.extend(pairs.iter().cloned().cartesian_product(others.collect::<Vec<_>>()).filter(
            |(left, right)| (right.len() == 1 || left < right) && !right.iter().any(|sum| left.contains(sum)),
        ));
    }
    all.into_iter().map(|(added, subtracted)| Combination { added, subtracted }).collect()
}

/// The entries taken out of a sum, the end of its range, and where the goal reads what it reads.
fn points_of(terms: &mut Terms, residue: &Residue, present: &[Term]) -> Vec<Vec<Term>> {
    let mut points = residue.points.clone();
    for read in terms.subterms(&[residue.weight]) {
        if let (Op::Le, &[end, variable]) = (&terms[read].op, &terms[read].args[..])
            && residue.variables == [variable]
            && terms[end].free.is_empty()
            && end != Term::ZERO
        {
            points.push(vec![terms.sub(end, Term::ONE)]);
        }
        let position = |variable: &Term| terms[read].args.iter().position(|arg| arg == variable);
        let positions: Option<Vec<usize>> = residue.variables.iter().map(position).collect();
        let (Some(symbol), Some(positions)) = (terms.symbol_of(read), positions) else { continue };
        let others = present.iter().filter(|other| terms.symbol_of(**other) == Some(symbol));
        let found =
            others.map(|other| positions.iter().map(|at| terms[*other].args[*at]).collect::<Vec<_>>());
        points.extend(found.filter(|point| terms.free_in(point).is_empty()));
    }
    points
}

/// The elements that a contract names where it says, member by member, what a summed set is.
fn defining_points(terms: &Terms, residue: &Residue, present: &[Term]) -> Vec<Vec<Term>> {
    let count = residue.variables.len();
    let element = |read: Term| {
        let args = &terms[read].args;
        Some((terms.symbol_of(read)?, args[args.len().checked_sub(count)?..].to_vec()))
    };
    let sets = terms.subterms(&[residue.weight]).into_iter().filter_map(element);
    let sets = sets.filter(|(_, member)| *member == residue.variables).map(|(set, _)| set).collect_vec();
    let mut points = Vec::new();
    for (side, definition) in present.iter().flat_map(|term| terms.sides(*term)) {
        let Some((_, member)) = element(side).filter(|(set, _)| sets.contains(set)) else { continue };
        let named = terms.subterms(&[definition]).into_iter();
        let named = named.map(|part| point_of(terms, part, &member, &|_| false).values);
        points.extend(named.filter(|point| point.len() == count));
    }
    points
}

fn law(terms: &mut Terms, sum: &Residue, effort: Effort) -> [Term; 2] {
    let set_apart = sum_at(terms, &sum.variables, sum.weight, &sum.points);
    let rest = terms.sub(sum.value, set_apart);
    let at_a_point = is_among(terms, &sum.variables, &sum.points);
    let weight = terms.ite(at_a_point, Term::ZERO, sum.weight);
    let mut outer = terms.free_in(&[weight, rest]).to_vec();
    outer.retain(|variable| !sum.variables.contains(variable));
    [(weight, rest), (terms.negate(weight), terms.negate(rest))].map(|(weight, rest)| {
        let sorts = terms.sorts(&sum.variables);
        let witness: Vec<_> = sorts.into_iter().map(|sort| terms.unknown("negative", &outer, sort)).collect();
        let there = terms.at(weight, &sum.variables, &witness);
        let mut bounds = vec![terms.le(Term::ZERO, rest)];
        if effort.laws == Laws::All {
            let within = terms.le(weight, rest);
            bounds.push(terms.forall(&sum.variables, within));
        }
        let cases = [terms.lt(there, Term::ZERO), terms.and(&bounds)];
        let law = terms.or(&cases);
        terms.close(law)
    })
}
