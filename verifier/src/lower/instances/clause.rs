//! Choosing the values at which one quantified formula is used. Any choice is sound.

use std::cmp::Reverse;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::tuples::Tuples;
use crate::lower::points::point_of;
use crate::smt::{Op, Substitution, Term, Terms};

/// The most instances of one clause in one generation.
const GENERATION_LIMIT: usize = 150;

/// A formula that holds for all values of some variables.
pub(super) struct Clause {
    body: Term,
    /// Between them they have each variable once.
    groups: Vec<Group>,
    made: FxHashSet<Vec<Term>>,
}

/// Variables that get their values together, from any one of the applications and equations that have them all.
struct Group {
    variables: Vec<Term>,
    applications: Vec<Term>,
    points: Vec<Vec<Term>>,
}

pub(super) struct Instance {
    pub(super) formula: Term,
    /// The arguments of the applications that gave it its values. If the instance matters, they equal the
    /// arguments that they were matched with, so they would suggest nothing new.
    pub(super) matched: Vec<Vec<Term>>,
}

impl Clause {
    /// Clauses that together say what a quantifier does.
    pub(super) fn all_of(terms: &mut Terms, quantifier: Term) -> Vec<Clause> {
        let body = terms.open(quantifier).1;
        let conjuncts = terms.conjuncts(body);
        let clause = |conjunct| {
            let body = with_inner_variables_freed(terms, conjunct);
            Clause::new(terms, body)
        };
        conjuncts.into_iter().map(clause).collect()
    }

    /// For all values of the body's free variables.
    fn new(terms: &mut Terms, body: Term) -> Clause {
        let (mut left, mut groups) = (terms[body].free.to_vec(), Vec::new());
        let mut parts = terms.subterms_where(&[body], |term| terms.mentions(term, &left));
        parts.retain(|part| matches!(terms[*part].op, Op::Apply(_) | Op::Eq));
        // Of two that fix as many variables, an application is the better source.
        parts.sort_by_key(|part| terms[*part].op == Op::Eq);
        while let Some(&next) = left.first() {
            let widest = parts.iter().map(|part| fixed_by(terms, *part, &left));
            let variables = widest.min_by_key(|fixed| Reverse(fixed.len())).filter(|fixed| !fixed.is_empty());
            let group = match variables {
                Some(variables) => Group::among(terms, &parts, variables),
                None => Group::at_bounds(terms, body, next),
            };
            left.retain(|variable| !group.variables.contains(variable));
            groups.push(group);
        }
        Clause { body, groups, made: FxHashSet::default() }
    }

    pub(super) fn new_instances(&mut self, terms: &mut Terms, tuples: &Tuples, most: usize) -> Vec<Instance> {
        let variables = self.groups.iter().flat_map(|group| &group.variables).copied().collect_vec();
        let choices = self.groups.iter().map(|group| group.choices(terms, tuples)).collect_vec();
        let mut instances = Vec::new();
        for choice in choices.iter().multi_cartesian_product() {
            if instances.len() >= most.min(GENERATION_LIMIT) {
                break;
            }
            let values = choice.iter().flat_map(|(values, _)| values).copied().collect_vec();
            if !self.made.insert(values.clone()) {
                continue;
            }
            let mut substitution = Substitution::new(&variables, &values);
            let formula = substitution.apply(terms, self.body);
            let matched = choice.iter().filter_map(|(_, application)| *application).map(|application| {
                terms[application].args.clone().iter().map(|arg| substitution.apply(terms, *arg)).collect()
            });
            instances.push(Instance { formula, matched: matched.collect() });
        }
        instances
    }
}

impl Group {
    fn among(terms: &Terms, parts: &[Term], variables: Vec<Term>) -> Group {
        let sources = parts.iter().filter(|part| fixed_by(terms, **part, &variables) == variables);
        let (equations, applications): (Vec<_>, _) = sources.partition(|part| terms[**part].op == Op::Eq);
        let point = |equation| point_of(terms, equation, &variables, &|_| false).values;
        Group { points: equations.into_iter().map(point).collect(), applications, variables }
    }

    /// For a variable that is no argument: the terms that it is compared with, and any one value.
    fn at_bounds(terms: &mut Terms, body: Term, variable: Term) -> Group {
        let comparisons = terms.subterms(&[body]).into_iter().map(|part| &terms[part]);
        let sides = comparisons.filter(|node| node.op == Op::Le && node.args.contains(&variable));
        let bounds = sides.flat_map(|node| node.args.iter()).filter(|side| terms[**side].free.is_empty());
        let mut points = bounds.map(|bound| vec![*bound]).collect_vec();
        points.push(vec![terms.unknown("some", &[], terms[variable].sort)]);
        Group { variables: vec![variable], applications: Vec::new(), points }
    }

    /// Values for the variables, each with the application that suggests them. Its other arguments need not
    /// match: whether they are equal is for the solver to find out.
    fn choices(&self, terms: &Terms, tuples: &Tuples) -> Vec<(Vec<Term>, Option<Term>)> {
        let mut choices = Vec::new();
        for application in &self.applications {
            let position = |variable| terms[*application].args.iter().position(|arg| arg == variable);
            let positions = self.variables.iter().filter_map(position).collect_vec();
            for tuple in tuples.matching(terms, *application) {
                choices.push((positions.iter().map(|at| tuple[*at]).collect(), Some(*application)));
            }
        }
        choices.extend(self.points.iter().map(|point| (point.clone(), None)));
        choices.into_iter().unique_by(|(values, _)| values.clone()).collect()
    }
}

/// Those of the variables that are arguments of an application, or that an equation ties to closed terms.
fn fixed_by(terms: &Terms, part: Term, variables: &[Term]) -> Vec<Term> {
    if terms[part].op == Op::Eq {
        return point_of(terms, part, variables, &|_| false).variables;
    }
    variables.iter().copied().filter(|variable| terms[part].args.contains(variable)).collect()
}

/// `p x \/ forall y. q x y` as `p x \/ q x y`, so that `x` and `y` get their values together.
fn with_inner_variables_freed(terms: &mut Terms, formula: Term) -> Term {
    let fails = terms.not(formula);
    let mut cases = Vec::new();
    for condition in terms.conjuncts(fails) {
        let case = terms.not(condition);
        cases.push(if terms[case].op == Op::Forall && !terms[case].free.is_empty() {
            let inner = terms.open(case).1;
            with_inner_variables_freed(terms, inner)
        } else {
            case
        });
    }
    terms.or(&cases)
}
