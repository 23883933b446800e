//! `pick`, `min_elt` and `max_elt`.

use itertools::Itertools;

use super::outline::Named;
use super::points::take_point;
use super::{Effort, Laws, Lowering, Purpose};
use crate::smt::{Sort, Term, Terms, TooLarge, Which};

/// A set of which a proof knows that `pick` gives one element, and the same for any equal set.
pub(super) struct Pick {
    which: Which,
    variables: Vec<Term>,
    member: Term,
    element: Vec<Term>,
}

impl Lowering<'_> {
    /// The terms of an element's key. They mean nothing if the set is empty.
    pub(super) fn lower_element(&mut self, which: Which, set: Term) -> Result<Vec<Term>, TooLarge> {
        if let Some(known) = self.elements.get(&(which, set)) {
            return Ok(known.clone());
        }
        let (variables, member) = self.terms.open(set);
        let member = self.lower(member)?;
        let element = match self.purpose {
            Purpose::Proof(_) => self.described(which, variables, member)?,
            // The interpreter picks the least, and of several writes with one stamp the greatest.
            Purpose::Search(..) => {
                let which = match which {
                    Which::Any | Which::Least => Which::Least,
                    Which::Greatest(_) => Which::Greatest(variables.len()),
                };
                // Without an order on all the terms, equal sets could get different elements.
                self.is_exact &=
                    !variables.iter().any(|each| matches!(self.terms[*each].sort, Sort::Opaque(_)));
                match among_points(self.terms, which, &variables, member)? {
                    Some(element) => self.lower_all(&element)?,
                    None => self.described(which, variables, member)?,
                }
            }
        };
        self.elements.insert((which, set), element.clone());
        Ok(element)
    }

    /// An unknown, with the fact that it is such an element if there is any.
    fn described(&mut self, which: Which, variables: Vec<Term>, member: Term) -> Result<Vec<Term>, TooLarge> {
        let sorts = self.terms.sorts(&variables).into_iter().enumerate();
        let element = sorts
            .map(|(part, sort)| self.named_by_outline(Named::Element(which, part), &variables, member, sort))
            .collect_vec();
        let terms = &mut *self.terms;
        let properties =
            [terms.at(member, &variables, &element), goes_before(terms, which, &element, &variables)];
        let properties = terms.and(&properties);
        let fact = terms.implies(member, properties);
        let fact = terms.close(fact);
        let fact = self.lower(fact)?;
        self.facts.push(fact);
        if which == Which::Any || matches!(which, Which::Greatest(terms) if terms < variables.len()) {
            // Two sets with one content could have different picks in a model.
            self.is_exact = false;
            self.picks.push(Pick { which, variables, member, element: element.clone() });
        }
        Ok(element)
    }
}

/// None unless the set consists of the points that its formula names.
fn among_points(
    terms: &mut Terms,
    which: Which,
    variables: &[Term],
    member: Term,
) -> Result<Option<Vec<Term>>, TooLarge> {
    let (mut points, mut rest) = (Vec::new(), member);
    while let Some((point, elsewhere)) = take_point(terms, variables, rest, variables.len()) {
        terms.within_limit()?;
        points.push(point.values);
        rest = elsewhere;
    }
    let mut points = points.into_iter().unique();
    let (Term::FALSE, Some(mut best)) = (rest, points.next()) else { return Ok(None) };
    let mut is_found = terms.at(member, variables, &best);
    for point in points {
        let (is_member, stays) =
            (terms.at(member, variables, &point), goes_before(terms, which, &best, &point));
        let stays = terms.and(&[is_found, stays]);
        let stays = terms.implies(is_member, stays);
        best = best.iter().zip(&point).map(|(old, new)| terms.ite(stays, *old, *new)).collect();
        is_found = terms.or(&[is_found, is_member]);
    }
    Ok(Some(best))
}

/// Whether one key is at least as good a choice as another, by their integers and truth values.
fn goes_before(terms: &mut Terms, which: Which, first: &[Term], second: &[Term]) -> Term {
    let (low, high) = match which {
        Which::Any => return Term::TRUE,
        Which::Least => (first, second),
        Which::Greatest(terms) => (&second[..terms], &first[..terms]),
    };
    low.iter().zip(high).rev().fold(Term::TRUE, |later, (low, high)| {
        let in_order = match terms[*low].sort {
            Sort::Int => terms.le(*low, *high),
            Sort::Bool => terms.implies(*low, *high),
            Sort::Opaque(_) => return later,
        };
        let tied = terms.eq(*low, *high);
        let both = [in_order, terms.implies(tied, later)];
        terms.and(&both)
    })
}

/// For pairs of sets: they differ somewhere, or have the same pick.
pub(super) fn equal_picks(terms: &mut Terms, picks: &[Pick], effort: Effort) -> Vec<Term> {
    let most = match effort.laws {
        Laws::None | Laws::Few => 0,
        Laws::Usual => 6,
        Laws::All => 20,
    };
    // The last ones belong to what is required.
    let distinct = picks.iter().rev().unique_by(|pick| &pick.element).take(most).collect_vec();
    let mut laws = Vec::new();
    for (left, right) in distinct.into_iter().tuple_combinations() {
        let sorts = terms.sorts(&left.variables);
        if left.which != right.which || sorts != terms.sorts(&right.variables) {
            continue;
        }
        let outer = terms.free_in(&[&left.element[..], &right.element].concat());
        let place = sorts.into_iter().map(|sort| terms.unknown("apart", &outer, sort)).collect_vec();
        let [in_left, in_right] = [left, right].map(|pick| terms.at(pick.member, &pick.variables, &place));
        let (alike, same) = (terms.eq(in_left, in_right), terms.all_eq(&left.element, &right.element));
        let law = terms.implies(alike, same);
        laws.push(terms.close(law));
    }
    laws
}
