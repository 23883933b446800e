//! Rewritings that keep a formula's meaning.

use fastrand::Rng;

use crate::Items;
use crate::formula::Connective::{And, Iff, Implies, Or};
use crate::formula::Formula::{self, Atom, Binary, If, Let, Named, Not, Quantified};
use crate::formula::Quantifier::{Exists, Forall};

/// A formula that means the same. One that is named stays so, since a program may call it.
pub(crate) fn equivalent(formula: Formula, items: Items, rng: &mut Rng) -> Formula {
    match formula {
        Named(body) => rewrite(*body, items, rng).named(),
        other => rewrite(other, items, rng),
    }
}

/// Rewrites some parts, from the inside out.
fn rewrite(formula: Formula, items: Items, rng: &mut Rng) -> Formula {
    let mut inner = |part: Box<Formula>| Box::new(rewrite(*part, items, rng));
    let formula = match formula {
        Atom(_) => formula,
        Not(part) => Not(inner(part)),
        Binary(connective, left, right) => Binary(connective, inner(left), inner(right)),
        If(test, yes, no) => If(inner(test), inner(yes), inner(no)),
        Quantified(quantifier, variable, body) => Quantified(quantifier, variable, inner(body)),
        Let(variable, item, body) => Let(variable, item, inner(body)),
        Named(body) => Named(inner(body)),
    };
    match rng.u8(..12) {
        0..3 => formula.named(),
        3 => !!formula,
        4 => If(formula.into(), Atom("true".into()).into(), Atom("false".into()).into()),
        5..10 => by_a_law(formula, items, rng.u8(..4)),
        _ => formula,
    }
}

/// Applies one of the laws that fit the formula's outermost form.
fn by_a_law(formula: Formula, items: Items, which: u8) -> Formula {
    match (formula, which) {
        (Named(body), _) => *body,
        (Binary(And, left, right), 0 | 1) => !(!*left).or(!*right),
        (Binary(Or, left, right), 0) => !(!*left).and(!*right),
        (Binary(Or, left, right), 1) => (!*left).implies(*right),
        (Binary(Iff, left, right), 0 | 1) => left.clone().implies(*right.clone()).and(right.implies(*left)),
        (Binary(Implies, premise, conclusion), 0) => (!*conclusion).implies(!*premise),
        (Binary(Implies, premise, conclusion), 1) => conclusion.or(!*premise),
        (Binary(Implies, premise, conclusion), _) => with_premise_moved(*premise, *conclusion),
        (Binary(connective, left, right), _) => Binary(connective, right, left),
        (If(test, yes, no), _) => test.clone().implies(*yes).and(test.or(*no)),
        (Let(variable, item, body), _) if !items.has_invariant() => {
            Exists.bind(&variable, Atom(format!("({variable} = {item})")).and(*body))
        }
        (Quantified(quantifier, variable, body), 0) if items.has_invariant() => {
            quantifier.bind(&variable, quantifier.restrict(Atom(format!("(is_item {variable})")), *body))
        }
        (Quantified(quantifier, variable, body), 1)
            if items.has_invariant() || items == Items::Constructors =>
        {
            quantifier.expand(&variable, &body, [0, 1].map(|rank| items.constant(rank)))
        }
        (Quantified(quantifier, variable, body), _) => match (quantifier, *body) {
            (Forall, Binary(And, left, right)) => {
                Forall.bind(&variable, *left).and(Forall.bind(&variable, *right))
            }
            (Exists, Binary(Or, left, right)) => {
                Exists.bind(&variable, *left).or(Exists.bind(&variable, *right))
            }
            (_, body) => !quantifier.dual().bind(&variable, !body),
        },
        (other, _) => other,
    }
}

/// No two quantifiers bind the same name, so a premise that moves under one captures nothing.
fn with_premise_moved(premise: Formula, conclusion: Formula) -> Formula {
    match (premise, conclusion) {
        (premise, Quantified(quantifier, variable, body)) => {
            quantifier.bind(&variable, premise.implies(*body))
        }
        (Quantified(quantifier, variable, body), conclusion) => {
            quantifier.dual().bind(&variable, body.implies(conclusion))
        }
        (Binary(And, first, second), conclusion) => second.implies(first.implies(conclusion)),
        (first, Binary(Implies, second, conclusion)) => first.and(*second).implies(*conclusion),
        (premise, conclusion) => !premise.and(!conclusion),
    }
}
