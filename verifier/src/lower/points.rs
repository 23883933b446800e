//! Taking the points at which a variable is compared out of a binder.
//!
//! If a body holds the equation `x = t`, then at every `x` but `t` the equation is false. So the
//! binder is its body at `t`, together with a simpler binder for the other values.

use crate::smt::{Op, Sort, Term, Terms, TooLarge};

/// Values for some of a binder's variables.
#[derive(Clone, Debug)]
pub(super) struct Point {
    pub(super) variables: Vec<Term>,
    pub(super) values: Vec<Term>,
}

/// The values that an equation forces on `variables`, in their order. Values may mention only the
/// variables in `outer`.
pub(super) fn point_of(
    terms: &Terms,
    equation: Term,
    variables: &[Term],
    outer: &dyn Fn(Term) -> bool,
) -> Point {
    let value_of = |variable: &Term| {
        let is_value = |value: Term| terms[value].free.iter().all(|free| outer(*free));
        terms.sides(equation).find(|(side, value)| side == variable && is_value(*value))
    };
    let (variables, values) = variables.iter().filter_map(value_of).unzip();
    Point { variables, values }
}

/// The first point that fixes at least `wanted` variables, and the body for all other values.
/// The variables must be [opened](Terms::open) ones.
pub(super) fn take_point(
    terms: &mut Terms,
    variables: &[Term],
    body: Term,
    wanted: usize,
) -> Option<(Point, Term)> {
    let free = terms[body].free.clone();
    let outer = |variable: Term| free.contains(&variable) && !variables.contains(&variable);
    let (equation, point) =
        (terms.subterms_where(&[body], |term| terms.mentions(term, variables)).into_iter())
            .filter(|term| terms[*term].op == Op::Eq)
            .map(|equation| (equation, point_of(terms, equation, variables, &outer)))
            .find(|(_, point)| point.variables.len() >= wanted)?;
    let elsewhere = terms.rewrite(body, &mut |terms, term| {
        if term == equation { Some(Term::FALSE) } else { (!terms.mentions(term, variables)).then_some(term) }
    });
    Some((point, elsewhere))
}

/// What is left of a `forall` once some points are taken out.
pub(super) struct Remainder {
    variables: Vec<Term>,
    taken: Vec<Point>,
    body: Term,
}

/// A `forall` as its instances at each point, and a remainder.
pub(super) fn split_forall(
    terms: &mut Terms,
    variables: &[Term],
    body: Term,
) -> Result<(Vec<Term>, Remainder), TooLarge> {
    Remainder { variables: variables.to_vec(), taken: Vec::new(), body }.split_further(terms)
}

/// A `forall` over new variables, with as little left to the solver as its equations allow.
pub(crate) fn forall_by_points(terms: &mut Terms, variables: &[Term], body: Term) -> Result<Term, TooLarge> {
    let (mut parts, rest) = split_forall(terms, variables, body)?;
    parts.push(rest.into_formula(terms));
    Ok(terms.and(&parts))
}

impl Remainder {
    pub(super) fn map_body(
        self,
        change: impl FnOnce(Term) -> Result<Term, TooLarge>,
    ) -> Result<Remainder, TooLarge> {
        Ok(Remainder { body: change(self.body)?, ..self })
    }

    pub(super) fn split_further(mut self, terms: &mut Terms) -> Result<(Vec<Term>, Remainder), TooLarge> {
        // Each instance is of the body as it stands now, which holds only off the earlier points.
        let whole = self.off_the_points(terms);
        let mut instances = Vec::new();
        while let Some((point, elsewhere)) = take_point(terms, &self.variables, self.body, 1) {
            terms.within_limit()?;
            let instance = terms.at(whole, &point.variables, &point.values);
            instances.push(terms.forall(&self.variables, instance));
            self.taken.push(point);
            self.body = elsewhere;
        }
        Ok((instances, self))
    }

    fn off_the_points(&self, terms: &mut Terms) -> Term {
        let mut cases: Vec<_> =
            self.taken.iter().map(|point| terms.all_eq(&point.variables, &point.values)).collect();
        cases.push(self.body);
        terms.or(&cases)
    }

    pub(super) fn into_formula(mut self, terms: &mut Terms) -> Term {
        // An integer that the body no longer reads can be chosen off every point.
        let is_spare =
            |variable: &Term| terms[*variable].sort == Sort::Int && !terms.mentions(self.body, &[*variable]);
        self.taken.retain(|point| !point.variables.iter().any(is_spare));
        let body = self.off_the_points(terms);
        terms.forall(&self.variables, body)
    }
}

pub(super) fn is_among(terms: &mut Terms, point: &[Term], others: &[Vec<Term>]) -> Term {
    let cases: Vec<_> = others.iter().map(|other| terms.all_eq(point, other)).collect();
    terms.or(&cases)
}

/// The sum of a weight over some points, which need not be distinct.
pub(super) fn sum_at(terms: &mut Terms, variables: &[Term], weight: Term, points: &[Vec<Term>]) -> Term {
    let counted = points.iter().enumerate().map(|(position, point)| {
        let (is_repeat, here) =
            (is_among(terms, point, &points[..position]), terms.at(weight, variables, point));
        terms.ite(is_repeat, Term::ZERO, here)
    });
    let parts: Vec<_> = counted.collect();
    terms.add(&parts)
}
