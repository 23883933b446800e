//! The normal form of a formula, in which every use of some variables is in plain sight: no call, `let` or
//! `match` hides one.

use super::Planner;
use crate::ir::{Op, Pattern, Term, Var};

/// The most parts that putting a value in the place of a variable may give a formula.
const LARGEST: usize = 20_000;

impl Planner<'_> {
    pub(super) fn normal(&mut self, term: &Term, vars: &[Var]) -> Term {
        if !term.mentions(vars) {
            return term.clone();
        }
        if let Some(unfolded) = self.unfolded(term, vars).filter(|unfolded| size(unfolded) <= LARGEST) {
            return self.normal(&unfolded, vars);
        }
        let vars = [vars, &term.op.binders()].concat();
        let args: Vec<_> = term.args.iter().map(|arg| self.normal(arg, &vars)).collect();
        self.ir.make(term.op.clone(), args, term.ty.clone())
    }

    fn unfolded(&mut self, term: &Term, vars: &[Var]) -> Option<Term> {
        if !matches!(term.op, Op::Call(_) | Op::Let(_) | Op::Match(_)) || !self.ir.is_pure(term) {
            return None;
        }
        match &term.op {
            Op::Call(id) => {
                let (params, body) =
                    (self.ir.functions[*id].params.clone(), self.ir.functions[*id].body.clone());
                self.ir
                    .is_pure(&body)
                    .then(|| self.ir.substitute(&body, params.into_iter().zip(term.args.clone())))
            }
            Op::Let(var) => {
                let value = self.normal(&term.args[0], vars);
                Some(self.ir.substitute(&term.args[1], [(*var, value)]))
            }
            Op::Match(patterns) => {
                let mut rest = None;
                for (pattern, arm) in patterns.iter().zip(&term.args[1..]).rev() {
                    let mut bound = Vec::new();
                    let fits = self.fits(pattern, &term.args[0], &mut bound);
                    let arm = self.ir.substitute(arm, bound);
                    rest = Some(match rest {
                        Some(rest) => self.ir.branch(fits, arm, rest),
                        None => arm,
                    });
                }
                rest
            }
            _ => None,
        }
    }

    /// Whether a value fits a pattern. The pattern's variables go into `bound`, with their values.
    fn fits(&mut self, pattern: &Pattern, value: &Term, bound: &mut Vec<(Var, Term)>) -> Term {
        match pattern {
            Pattern::Wildcard => Term::bool(true),
            Pattern::Bind(var, inner) => {
                bound.push((*var, value.clone()));
                self.fits(inner, value, bound)
            }
            Pattern::Bool(wanted) => self.ir.test(Op::Equal, [value.clone(), Term::bool(*wanted)]),
            Pattern::Struct(parts) | Pattern::Construct(_, parts) => {
                let constructor =
                    if let Pattern::Construct(index, _) = pattern { Some(*index) } else { None };
                let mut tests: Vec<_> =
                    constructor.iter().map(|it| self.ir.test(Op::Is(*it), [value.clone()])).collect();
                for (index, part) in parts.iter().enumerate() {
                    let inner = match constructor {
                        Some(constructor) => self.ir.payload(value.clone(), constructor, index),
                        None => self.ir.member(value.clone(), index),
                    };
                    tests.push(self.fits(part, &inner, bound));
                }
                self.ir.all(tests)
            }
            Pattern::Or(left, right) => {
                let (mut by_left, mut by_right) = (Vec::new(), Vec::new());
                let sides = [self.fits(left, value, &mut by_left), self.fits(right, value, &mut by_right)];
                for (var, value) in by_left {
                    let other = by_right
                        .iter()
                        .find(|(same, _)| *same == var)
                        .map_or(&value, |(_, other)| other)
                        .clone();
                    bound.push((var, self.ir.branch(sides[0].clone(), value, other)));
                }
                self.ir.test(Op::Or, sides)
            }
        }
    }
}

fn size(term: &Term) -> usize {
    1 + term.args.iter().map(size).sum::<usize>()
}
