//! What a goal assumes and requires, in order, and the ways in which it can fail.

use itertools::Itertools;

use super::Decoder;
use crate::goal::Val;
use crate::smt::{Term, Terms};

/// One way for a goal to fail: a check within a step, or one clause of what a step requires. It means
/// the same in every encoding of the goal, so a case that is proved can be left out of later attempts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Case {
    pub(super) step: Val,
    pub(super) part: usize,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Event {
    Assume(Term),
    Require(Case, Term),
}

pub(crate) struct Encoded {
    pub(crate) terms: Terms,
    pub(crate) decoder: Decoder,
    /// Formulas that hold whatever the goal assumes.
    pub(super) facts: Vec<Term>,
    pub(super) events: Vec<Event>,
}

impl Encoded {
    /// The cases that do not hold outright.
    pub(crate) fn cases(&self) -> Vec<Case> {
        let case = |event: &Event| match *event {
            Event::Require(case, formula) if formula != Term::TRUE => Some(case),
            _ => None,
        };
        self.events.iter().filter_map(case).unique().collect()
    }

    /// A formula that is true of exactly the counterexamples to these cases, within the scope.
    pub(crate) fn failure_of(&mut self, cases: &[Case]) -> Term {
        let (terms, mut later) = (&mut self.terms, Term::FALSE);
        let is_assumption = |event: &Event| matches!(event, Event::Assume(_));
        for group in self.events.chunk_by(|left, right| is_assumption(left) == is_assumption(right)).rev() {
            let literal = |event: &Event| match event {
                Event::Assume(formula) => *formula,
                Event::Require(case, formula) if cases.contains(case) => terms.not(*formula),
                Event::Require(..) => Term::FALSE,
            };
            let parts: Vec<_> = group.iter().map(literal).chain([later]).collect();
            later = if is_assumption(&group[0]) { terms.and(&parts) } else { terms.or(&parts) };
        }
        terms.and(&[&self.facts[..], &[later]].concat())
    }
}
