//! Builds expressions in their simplest form. Every rule holds for all values, with maps read at valid keys.

use super::Executor;
use super::arithmetic::Sum;
use crate::Span;
use crate::core::{Arm, Builtin, Expr, ExprKind, Type};
use crate::source::Fallible;

fn known(formula: &Expr) -> Option<bool> {
    if let ExprKind::Bool(value) = formula.kind { Some(value) } else { None }
}

pub(crate) fn negation(mut formula: Expr) -> Expr {
    match &mut formula.kind {
        ExprKind::Bool(value) => Expr::truth(!*value, formula.span),
        ExprKind::Builtin(Builtin::Not, inner) => inner[0].take(),
        _ => formula.negated(),
    }
}

/// `And` or `Or`, by the value that settles it.
fn connective(settles: bool, left: Expr, right: Expr) -> Expr {
    match (known(&left), known(&right)) {
        (Some(value), _) if value == settles => left,
        (Some(_), _) => right,
        (_, Some(value)) if value == settles => right,
        (_, Some(_)) => left,
        _ if left.is_same(&right) => left,
        _ => {
            let (span, join) = (left.span, if settles { ExprKind::Or } else { ExprKind::And });
            Expr { kind: join(Box::new(left), Box::new(right)), ty: Type::Bool, span }
        }
    }
}

pub(crate) fn both(left: Expr, right: Expr) -> Expr {
    connective(false, left, right)
}

pub(crate) fn either(left: Expr, right: Expr) -> Expr {
    connective(true, left, right)
}

pub(crate) fn conditional(mut condition: Expr, yes: Expr, no: Expr) -> Expr {
    let taken = |mut branch: Expr, holds: bool| match &mut branch.kind {
        ExprKind::If(again, yes, no) if again.is_same(&condition) => Expr::take(if holds { yes } else { no }),
        _ => branch,
    };
    let (yes, no) = (taken(yes, true), taken(no, false));
    match (known(&condition), known(&yes), known(&no)) {
        (Some(true), ..) => yes,
        (Some(false), ..) => no,
        _ if yes.is_same(&no) || yes.ty == Type::unit() => yes,
        (_, Some(true), _) => either(condition, no),
        (_, Some(false), _) => both(negation(condition), no),
        (_, _, Some(true)) => either(negation(condition), yes),
        (_, _, Some(false)) => both(condition, yes),
        _ => {
            let (ty, span) = (yes.ty.clone(), condition.span);
            let [condition, yes, no] = match &mut condition.kind {
                ExprKind::Builtin(Builtin::Not, inner) => [inner[0].take(), no, yes],
                _ => [condition, yes, no],
            };
            Expr { kind: ExprKind::If(Box::new(condition), Box::new(yes), Box::new(no)), ty, span }
        }
    }
}

pub(super) fn matching(subject: Expr, mut arms: Vec<Arm>) -> Expr {
    let bound: Vec<_> = arms[0].pattern.variables().into_iter().map(|(local, _)| local).collect();
    if arms.iter().all(|arm| arm.body.is_same(&arms[0].body)) && !arms[0].body.mentions(&bound) {
        return arms.swap_remove(0).body;
    }
    Expr { ty: arms[0].body.ty.clone(), span: subject.span, kind: ExprKind::Match(Box::new(subject), arms) }
}

/// A part of a tuple or a record.
pub(crate) fn project(mut whole: Expr, index: u32, ty: &Type) -> Expr {
    let is_built = |expr: &Expr| matches!(expr.kind, ExprKind::Struct(_));
    match &mut whole.kind {
        ExprKind::Struct(parts) => parts.swap_remove(index as usize),
        ExprKind::If(condition, yes, no) if is_built(yes) || is_built(no) => {
            conditional(condition.take(), project(yes.take(), index, ty), project(no.take(), index, ty))
        }
        _ => whole.field(index, ty.clone()),
    }
}

/// A tuple or a record; if its parts are all of another, that one.
pub(super) fn record(parts: Vec<Expr>, ty: Type, span: Span) -> Expr {
    if let Some(ExprKind::Field(whole, 0)) = parts.first().map(|part| &part.kind)
        && whole.ty == ty
        && parts.iter().zip(0..).all(|(part, index)| part.is_field_of(whole, index))
    {
        return (**whole).clone();
    }
    Expr { kind: ExprKind::Struct(parts), ty, span }
}

impl Expr {
    pub(crate) fn is_field_of(&self, whole: &Expr, index: u32) -> bool {
        matches!(&self.kind, ExprKind::Field(inner, found) if *found == index && inner.is_same(whole))
    }
}

/// Where an update of one entry has its collection and its key among its operands.
pub(crate) fn update_layout(builtin: Builtin) -> Option<(usize, usize)> {
    match builtin {
        Builtin::SetAdd | Builtin::SetRemove | Builtin::FmapRemove => Some((1, 0)),
        Builtin::FmapAdd => Some((2, 0)),
        Builtin::MapSet | Builtin::SeqSet => Some((0, 1)),
        _ => None,
    }
}

/// The primitive and operands of a collection whose last update is of this key.
fn last_update<'e>(collection: &'e Expr, key: &Expr) -> Option<(Builtin, &'e [Expr])> {
    let ExprKind::Builtin(builtin, operands) = &collection.kind else { return None };
    operands[update_layout(*builtin)?.1].is_same(key).then_some((*builtin, operands))
}

fn equality(left: &Expr, right: &Expr, span: Span) -> Option<Expr> {
    let differ = match (&left.kind, &right.kind) {
        _ if left.is_same(right) => return Some(Expr::truth(true, span)),
        (ExprKind::Bool(holds), _) => {
            return Some(if *holds { right.clone() } else { negation(right.clone()) });
        }
        (_, ExprKind::Bool(_)) => return equality(right, left, span),
        (ExprKind::Struct(these), ExprKind::Struct(those)) => {
            let part = |(this, that): (&Expr, &Expr)| {
                equality(this, that, span).unwrap_or_else(|| this.clone().equals(that.clone()))
            };
            return these.iter().zip(those).map(part).reduce(both);
        }
        (ExprKind::Construct(this, _), ExprKind::Construct(that, _)) => this != that,
        (ExprKind::Int(_), ExprKind::Int(_)) | (ExprKind::Str(_), ExprKind::Str(_)) => true,
        _ => false,
    };
    differ.then(|| Expr::truth(false, span))
}

impl Executor<'_> {
    pub(crate) fn builtin(
        &mut self,
        builtin: Builtin,
        mut args: Vec<Expr>,
        ty: Type,
        span: Span,
    ) -> Fallible<Expr> {
        use Builtin::*;
        // An update of an entry makes the one before it, of the same entry, pointless.
        if let Some((collection, key)) = update_layout(builtin)
            && let Some((earlier, operands)) = last_update(&args[collection], &args[key])
            && let Some((before, _)) = update_layout(earlier)
        {
            args[collection] = operands[before].clone();
        }
        let simpler = match (builtin, &args[..]) {
            (Not, _) => return Ok(negation(args.remove(0))),
            (Plus | Minus | Times | Negate, _) => {
                return Ok(Sum::of(&Expr::builtin(builtin, args, ty, span)).into_expr(span));
            }
            (Equal, [left, right]) => equality(left, right, span),
            (
                Less | LessEqual,
                [Expr { kind: ExprKind::Int(left), .. }, Expr { kind: ExprKind::Int(right), .. }],
            ) => Some(Expr::truth(left < right || (builtin == LessEqual && left == right), span)),
            (SetMem, [element, set]) => self.membership(element, set, span)?,
            (Apply | MapGet, [map, key]) => self.lookup(map, key)?,
            (FmapFind, [key, map]) => {
                last_update(map, key).filter(|(last, _)| *last == FmapAdd).map(|(_, added)| added[1].clone())
            }
            (SeqLength, [seq]) => match seq.operands_of(SeqSet) {
                Some(operands) => {
                    Some(self.builtin(SeqLength, vec![operands[0].clone()], Type::Int, span)?)
                }
                None => None,
            },
            _ => None,
        };
        Ok(simpler.unwrap_or(Expr::builtin(builtin, args, ty, span)))
    }

    pub(crate) fn contains(&mut self, set: &Expr, element: &Expr) -> Fallible<Expr> {
        self.spend(element.size(), element.span)?;
        self.builtin(Builtin::SetMem, vec![element.clone(), set.clone()], Type::Bool, element.span)
    }

    /// A call of a function, whose result has a known type.
    pub(crate) fn apply(&mut self, function: &Expr, argument: &Expr, ty: Type) -> Fallible<Expr> {
        let call = if self.may_be_invalid(&argument.ty) { Builtin::Apply } else { Builtin::MapGet };
        self.builtin(call, vec![function.clone(), argument.clone()], ty, argument.span)
    }

    fn membership(&mut self, element: &Expr, set: &Expr, span: Span) -> Fallible<Option<Expr>> {
        use Builtin::*;
        let ExprKind::Builtin(builtin, operands) = &set.kind else { return Ok(None) };
        Ok(match (builtin, &operands[..]) {
            (SetEmpty, _) => Some(Expr::truth(false, span)),
            (SetUnion, [left, right]) => {
                Some(either(self.contains(left, element)?, self.contains(right, element)?))
            }
            (SetInter, [left, right]) => {
                Some(both(self.contains(left, element)?, self.contains(right, element)?))
            }
            (SetDiff, [left, right]) => {
                Some(both(self.contains(left, element)?, negation(self.contains(right, element)?)))
            }
            (SetFilter, [all, test]) => {
                Some(both(self.contains(all, element)?, self.apply(test, element, Type::Bool)?))
            }
            (FmapDomain, [map]) => {
                last_update(map, element).map(|(last, _)| Expr::truth(last == FmapAdd, span))
            }
            _ => last_update(set, element).map(|(last, _)| Expr::truth(last == SetAdd, span)),
        })
    }

    fn lookup(&mut self, map: &Expr, key: &Expr) -> Fallible<Option<Expr>> {
        Ok(match &map.kind {
            ExprKind::Lambda(param, body) => {
                let key = self.share(key.clone(), "key");
                Some(self.substitute(body, [(*param, key)])?)
            }
            ExprKind::Builtin(Builtin::MapConst, value) => Some(value[0].clone()),
            _ => last_update(map, key).map(|(_, operands)| operands[2].clone()),
        })
    }
}
