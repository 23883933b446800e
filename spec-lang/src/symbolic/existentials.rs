//! Gets rid of unknowns that some formulas determine.

use super::arithmetic::Sum;
use super::simplify::{conditional, either};
use super::{Executor, FactKind};
use crate::Span;
use crate::core::{Builtin, Expr, ExprKind, Local, Quantifier, Type};
use crate::source::Fallible;

/// How many times a formula is split into two cases.
const SPLITS: usize = 4;

/// What a formula says that an unknown is, if that is all it says.
fn solution(formula: &Expr, unknown: Local) -> Option<Expr> {
    let is_it = |expr: &Expr| expr.as_local() == Some(unknown);
    match &formula.kind {
        ExprKind::Local(_) if is_it(formula) => Some(Expr::truth(true, formula.span)),
        ExprKind::Builtin(Builtin::Not, inner) if is_it(&inner[0]) => Some(Expr::truth(false, formula.span)),
        ExprKind::Builtin(Builtin::Equal, sides) => {
            let directly = |this: &Expr, other: &Expr| {
                (is_it(this) && !other.mentions(&[unknown])).then(|| other.clone())
            };
            directly(&sides[0], &sides[1]).or_else(|| directly(&sides[1], &sides[0])).or_else(|| {
                (sides[0].ty == Type::Int).then(|| Sum::solve(&sides[0], &sides[1], unknown)).flatten()
            })
        }
        _ => None,
    }
}

/// The condition of an `if` that decides whether an unknown is the value of an equation.
fn deciding_condition<'e>(formulas: &'e [Expr], unknowns: &[Local]) -> Option<&'e Expr> {
    let sides = formulas.iter().filter_map(|formula| formula.operands_of(Builtin::Equal)).flatten();
    sides.filter(|side| side.mentions(unknowns)).find_map(|side| match &side.kind {
        ExprKind::If(condition, ..) if !condition.mentions(unknowns) => Some(&**condition),
        _ => None,
    })
}

impl Executor<'_> {
    /// The formulas of the facts of one kind.
    pub(crate) fn known(&self, kind: &FactKind) -> Vec<Expr> {
        self.facts
            .iter()
            .filter(|fact| fact.kind == *kind)
            .map(|fact| self.close(fact.formula.clone()))
            .collect()
    }

    /// What the origin values are, in terms of the state in which the call is issued.
    pub(crate) fn origin_equations(&mut self, span: Span) -> Fallible<Vec<Expr>> {
        let mut equations = self.known(&FactKind::Shipped);
        if equations.iter().any(|equation| equation.mentions(&self.chosen)) {
            equations =
                self.exists(&self.chosen.clone(), [self.known(&FactKind::Chosen), equations].concat(), span)?;
        }
        Ok(equations.into_iter().map(Expr::without_old).collect())
    }

    /// That a place has a value: field by field, where that lays an unknown bare.
    pub(crate) fn equations(&self, place: Expr, value: Expr) -> Vec<Expr> {
        if !matches!(value.kind, ExprKind::Struct(_)) || !value.mentions(&self.chosen) {
            return vec![place.equals(value)];
        }
        let parts = self.parts(place).into_iter().zip(self.parts(value));
        parts.flat_map(|(place, value)| self.equations(place, value)).collect()
    }

    /// Drops each unknown that one of the formulas defines, with that formula, and puts its
    /// definition in the other formulas and in the outcomes.
    pub(super) fn solve(
        &mut self,
        unknowns: &mut Vec<Local>,
        formulas: &mut Vec<Expr>,
        outcomes: &mut [Expr],
    ) -> Fallible<()> {
        loop {
            let mut pairs = (0..unknowns.len())
                .flat_map(|unknown| (0..formulas.len()).map(move |formula| (unknown, formula)));
            let found = pairs.find_map(|(unknown, formula)| {
                Some((unknown, formula, solution(&formulas[formula], unknowns[unknown])?))
            });
            let Some((unknown, formula, value)) = found else { return Ok(()) };
            self.spend((unknown + 1) * formulas.len(), value.span)?;
            let unknown = unknowns.remove(unknown);
            formulas.remove(formula);
            for expr in formulas.iter_mut().chain(&mut *outcomes).filter(|expr| expr.mentions(&[unknown])) {
                *expr = self.substitute(expr, [(unknown, value.clone())])?;
            }
            *formulas = formulas.drain(..).flat_map(Expr::conjuncts).collect();
        }
    }

    /// Formulas that together say that the given ones hold for some values of the unknowns.
    pub(crate) fn exists(
        &mut self,
        unknowns: &[Local],
        formulas: Vec<Expr>,
        span: Span,
    ) -> Fallible<Vec<Expr>> {
        self.eliminate(unknowns.to_vec(), formulas, SPLITS, span)
    }

    fn eliminate(
        &mut self,
        mut unknowns: Vec<Local>,
        formulas: Vec<Expr>,
        splits: usize,
        span: Span,
    ) -> Fallible<Vec<Expr>> {
        self.spend(unknowns.len() * formulas.iter().map(Expr::size).sum::<usize>() / 4, span)?;
        let mut formulas = formulas.into_iter().flat_map(Expr::conjuncts).collect();
        self.solve(&mut unknowns, &mut formulas, &mut [])?;
        let (open, mut settled): (Vec<_>, Vec<_>) =
            formulas.into_iter().partition(|formula| formula.mentions(&unknowns));
        if open.is_empty() || self.is_one_sided(&unknowns, &open) {
            return Ok(settled);
        }
        let whole = Expr::conjunction(open.clone(), span);
        let flag = unknowns
            .iter()
            .find(|local| self.locals[local.0 as usize].ty == Type::Bool && whole.mentions(&[**local]));
        let flag = flag.map(|local| Expr::local(*local, Type::Bool, span));
        let Some(condition) = deciding_condition(&open, &unknowns).or(flag.as_ref()).filter(|_| splits > 0)
        else {
            settled.push(whole.quantified(Quantifier::Exists, &unknowns));
            return Ok(settled);
        };
        let mut case = |holds: bool| {
            let mut assumed = whole.clone();
            assumed.rewrite(&mut |part| {
                if part.is_same(condition) {
                    *part = Expr::truth(holds, span);
                }
            });
            let simpler = self.substitute(&assumed, [])?;
            Ok(Expr::conjunction(self.eliminate(unknowns.clone(), vec![simpler], splits - 1, span)?, span))
        };
        let (yes, no) = (case(true)?, case(false)?);
        let joined = if condition.mentions(&unknowns) {
            either(yes, no)
        } else {
            conditional(condition.clone(), yes, no)
        };
        settled.extend(joined.conjuncts());
        Ok(settled)
    }

    /// Whether the formulas only bound one integer from one side, so that some value meets them all.
    fn is_one_sided(&self, unknowns: &[Local], formulas: &[Expr]) -> bool {
        let bounds = |formula: &Expr, side: usize, unknown: &Local| {
            let sides = formula.operands_of(Builtin::Less).or(formula.operands_of(Builtin::LessEqual));
            sides.is_some_and(|sides| {
                sides[side].as_local() == Some(*unknown)
                    && sides[side].ty == Type::Int
                    && !sides[1 - side].mentions(&[*unknown])
            })
        };
        unknowns
            .iter()
            .any(|unknown| (0..2).any(|side| formulas.iter().all(|formula| bounds(formula, side, unknown))))
    }
}
