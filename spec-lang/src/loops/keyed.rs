//! A collection of which each round touches an entry of its own.

use super::chain::{Change, Update, fold};
use super::{Summariser, combined, filtered, refusal};
use crate::core::{Builtin, Expr, ExprKind, Type};
use crate::source::Fallible;
use crate::symbolic::{Sum, both, conditional, negation, project};

impl Summariser<'_> {
    /// Whether an expression of the body reads a variable that an enclosing `match` binds.
    pub(super) fn names_a_pattern(&self, expr: &Expr) -> bool {
        let mut bound: Vec<_> = self.shipped.iter().map(|(local, _)| *local).collect();
        expr.any(&mut |part| {
            bound.extend(part.binders());
            part.as_local()
                .is_some_and(|local| local.0 as usize >= self.outer_locals && !bound.contains(&local))
        })
    }

    /// The element whose round has the key `found`, if any round has; none if keys do not tell.
    pub(super) fn element_of(&self, key: &Expr, found: &Expr) -> Option<Expr> {
        let variable = self.the_loop.variable;
        let element = Expr::local(variable, self.executor.locals[variable.0 as usize].ty.clone(), key.span);
        self.recover(&element, key, found).filter(|_| !self.names_a_pattern(key))
    }

    /// A part of the element, from the value of a key that it went into.
    fn recover(&self, wanted: &Expr, key: &Expr, found: &Expr) -> Option<Expr> {
        position(wanted, key, found).or_else(|| {
            let parts = self.executor.parts(wanted.clone());
            let parts: Option<Vec<_>> = parts.iter().map(|part| self.recover(part, key, found)).collect();
            Some(Expr { kind: ExprKind::Struct(parts.filter(|parts| !parts.is_empty())?), ..wanted.clone() })
        })
    }

    /// `fun k -> if some round has key k then what it leaves there else untouched k`.
    fn per_key(&mut self, key: &Expr, left: &Expr, untouched: impl FnOnce(&Expr) -> Expr) -> Fallible<Expr> {
        let variable = self.the_loop.variable;
        let name = if key.as_local() == Some(variable) {
            self.executor.locals[variable.0 as usize].name.clone()
        } else {
            "key".to_owned()
        };
        let (local, found) = self.executor.fresh(&name, key.ty.clone(), key.span);
        let element = self
            .element_of(key, &found)
            .ok_or_else(|| refusal(key.span, "this key does not tell its element"))?;
        let element = self.executor.substitute(&element, [])?;
        let its_key = self.at(key, element.clone())?;
        let is_its_key = self.has_key(its_key, found.clone())?;
        let is_touched = both(self.executor.contains(self.the_loop.set, &element)?, is_its_key);
        let value = conditional(is_touched, self.at(left, element)?, untouched(&found));
        Ok(Expr::lambda(local, key.ty.clone(), value))
    }

    fn has_key(&mut self, key: Expr, found: Expr) -> Fallible<Expr> {
        let span = key.span;
        let found = match key.kind {
            ExprKind::Struct(_) => {
                Expr { kind: ExprKind::Struct(self.executor.parts(found.clone())), ..found }
            }
            _ => found,
        };
        self.executor.builtin(Builtin::Equal, vec![found, key], Type::Bool, span)
    }

    pub(super) fn entry_by_entry(&mut self, change: &Change) -> Fallible<Expr> {
        let (before, span) = (&change.before, change.span);
        let Some(key) = &change.key else { return Ok(before.clone()) };
        let (entry, value_type) = match &before.ty {
            Type::Map(_, value) => (Builtin::MapGet, value),
            Type::Fmap(_, value) => (Builtin::FmapFind, value),
            Type::Array(value) | Type::Seq(value) => (Builtin::SeqGet, value),
            _ => return self.keys_after(change, key, before),
        };
        let read = |key: &Expr| {
            let mut operands = vec![before.clone(), key.clone()];
            operands.rotate_left(usize::from(entry == Builtin::FmapFind));
            Expr::builtin(entry, operands, (**value_type).clone(), span)
        };
        let stored =
            |update: &Update, earlier| Ok(update.rest.get(1).map_or(earlier, |value| (*value).clone()));
        let values = self.per_key(key, &fold(&change.after, &read(key), &mut { stored })?, read)?;
        let measured = |builtin, ty| Expr::builtin(builtin, vec![before.clone()], ty, span);
        let (builtin, extent) = match entry {
            Builtin::MapGet => return Ok(values),
            Builtin::SeqGet => (Builtin::SeqCreate, measured(Builtin::SeqLength, Type::Int)),
            _ => (
                Builtin::FmapMake,
                self.keys_after(
                    change,
                    key,
                    &measured(Builtin::FmapDomain, Type::Set(key.ty.clone().into())),
                )?,
            ),
        };
        Ok(Expr::builtin(builtin, vec![extent, values], before.ty.clone(), span))
    }

    /// The elements of a set, or the keys of a finite map, after the loop.
    fn keys_after(&mut self, change: &Change, key: &Expr, keys: &Expr) -> Fallible<Expr> {
        let span = change.span;
        let present = |start| {
            fold(&change.after, &Expr::truth(start, span), &mut |update, _| {
                Ok(Expr::truth(!update.removes(), span))
            })
        };
        let (stays, arrives) = (present(true)?, present(false)?);
        let is_element = key.as_local() == Some(self.the_loop.variable);
        let updates = change.links().updates;
        let mut after = keys.clone();
        if updates.iter().any(Update::removes) {
            after = match is_element {
                true => combined(Builtin::SetDiff, after, self.elements_where(&negation(stays))?),
                false => filtered(after, self.per_key(key, &stays, |_| Expr::truth(true, span))?),
            };
        }
        if !updates.iter().all(Update::removes) {
            // An entry that was present and stays is already there; one that was absent arrives or not.
            after = combined(Builtin::SetUnion, after, self.image(key, &arrives)?);
        }
        Ok(after)
    }

    /// The values of an expression of the body, over the elements for which a formula holds.
    pub(super) fn image(&mut self, expr: &Expr, formula: &Expr) -> Fallible<Expr> {
        let elements = self.elements_where(formula)?;
        if expr.as_local() == Some(self.the_loop.variable) {
            return Ok(elements);
        }
        Ok(Expr::builtin(
            Builtin::SetImage,
            vec![self.abstraction(expr)?, elements],
            Type::Set(expr.ty.clone().into()),
            expr.span,
        ))
    }
}

/// Where a wanted expression stands within a key, as a part of the key's value.
fn position(wanted: &Expr, key: &Expr, found: &Expr) -> Option<Expr> {
    match &key.kind {
        _ if key.is_same(wanted) => Some(found.clone()),
        ExprKind::Struct(parts) => parts
            .iter()
            .zip(0..)
            .find_map(|(part, index)| position(wanted, part, &project(found.clone(), index, &part.ty))),
        ExprKind::Builtin(Builtin::Plus | Builtin::Minus | Builtin::Negate, _) => {
            Sum::solve(key, found, wanted.as_local()?)
        }
        _ => None,
    }
}
