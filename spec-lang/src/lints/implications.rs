//! Finding implications, which the core writes as disjunctions.

use super::probe::{self, Layer};
use super::{Given, MOST_PROBES, Slip, Suspects};
use crate::Span;
use crate::core::{Builtin, Expr, ExprKind, FunctionId, Local, Program, Quantifier, Shape, Type};

pub(super) const ARROW_UNDER_EXISTS: &str = "`exists x. P -> Q` holds as soon as one `x` makes `P` false; did you mean `exists x. P /\\ Q`, or `forall`?";

/// `exists x. P -> Q`, wherever it stands.
pub(super) fn implication_under_exists(
    program: &Program,
    suspects: &mut Suspects,
    id: FunctionId,
    part: &Expr,
) {
    let ExprKind::Quantified(Quantifier::Exists, variables, body) = &part.kind else { return };
    let Some((premise, _)) = as_implication(body).filter(|_| is_arrow(program, body)) else { return };
    // An abstract type may have no value that escapes the premise, so no proof could show this slip.
    let is_abstract = |ty: &Type| program.shape(ty) == Shape::Abstract;
    let is_open = |local: &Local| premise.mentions(&[*local]) && is_abstract(&program[id][*local].ty);
    if variables.iter().any(is_open) {
        let message = "this formula holds of any value that fails its premise".to_owned();
        suspects.add(Slip::AlwaysTrue, part.span, message, ARROW_UNDER_EXISTS.into());
    } else if !part.any(&mut |each| matches!(each.kind, ExprKind::Old(_)))
        && suspects.all.iter().all(|each| each.span != part.span)
        && suspects.all.len() < MOST_PROBES
    {
        let mut bound = Vec::new();
        part.walk(&mut |each| bound.extend(each.binders()));
        let outer = (program[id].arity..program[id].locals.len()).map(|index| Local(index as u32));
        let layers = [Layer::Bound(outer.filter(|local| !bound.contains(local)).collect())];
        let probe = probe::add(&mut suspects.program, id, layers.iter(), part.clone(), Given::Nothing);
        let message = "this formula can never fail".to_owned();
        suspects.add(Slip::AlwaysTrue, part.span, message, ARROW_UNDER_EXISTS.into()).probes.push(probe);
    }
}

fn disjuncts(formula: &Expr) -> Vec<&Expr> {
    match &formula.kind {
        ExprKind::Or(left, right) => [disjuncts(left), disjuncts(right)].concat(),
        _ => vec![formula],
    }
}

/// The premises together, and the conclusion. The core writes `a -> b -> c` as `not a \/ not b \/ c`.
pub(super) fn as_implication(formula: &Expr) -> Option<(Expr, &Expr)> {
    let parts = disjuncts(formula);
    let (conclusion, denied) = parts.split_last()?;
    let premises = denied.iter().map_while(|part| Some(part.operands_of(Builtin::Not)?[0].clone()));
    let premises: Vec<_> = premises.collect();
    if premises.is_empty() {
        return None;
    }
    if premises.len() == denied.len() {
        return Some((Expr::conjunction(premises, formula.span), conclusion));
    }
    // The conclusion is itself a disjunction, which is the right end of the tree.
    let mut rest = formula;
    while let ExprKind::Or(_, right) = &rest.kind
        && disjuncts(rest).len() > parts.len() - premises.len()
    {
        rest = right;
    }
    (disjuncts(rest).len() == parts.len() - premises.len())
        .then(|| (Expr::conjunction(premises, formula.span), rest))
}

/// Whether it was written with `->`. Only then has its first `not` no text of its own.
pub(super) fn is_arrow(program: &Program, formula: &Expr) -> bool {
    let [first, second, ..] = disjuncts(formula)[..] else { return false };
    let between = Span { start: first.span.end, end: second.span.start, ..first.span };
    let between = program.sources.text(between);
    between.contains("->") || between.contains('→')
}
