//! A collection from which the rounds only remove, or to which they only add.

use super::chain::{Change, Update, fold};
use super::{Summariser, combined, filtered};
use crate::core::{Builtin, Expr, Type};
use crate::source::Fallible;
use crate::symbolic::{both, negation};

impl Summariser<'_> {
    pub(super) fn one_way(&mut self, change: &Change) -> Fallible<Expr> {
        let (before, span) = (&change.before, change.span);
        match &before.ty {
            Type::Fmap(key, value) => {
                let keys =
                    Expr::builtin(Builtin::FmapDomain, vec![before.clone()], Type::Set(key.clone()), span);
                let (local, found) = self.executor.fresh("key", (**key).clone(), span);
                let entry =
                    Expr::builtin(Builtin::FmapFind, vec![found, before.clone()], (**value).clone(), span);
                let operands =
                    vec![self.survivors(change, keys, key)?, Expr::lambda(local, (**key).clone(), entry)];
                Ok(Expr::builtin(Builtin::FmapMake, operands, before.ty.clone(), span))
            }
            Type::Set(element) if change.links().updates.iter().all(Update::removes) => {
                self.survivors(change, before.clone(), element)
            }
            _ => self.with_additions(change),
        }
    }

    /// Those of some keys that no round removes.
    fn survivors(&mut self, change: &Change, keys: Expr, ty: &Type) -> Fallible<Expr> {
        let (local, key) = self.executor.fresh("key", ty.clone(), change.span);
        let kept = fold(&change.after, &Expr::truth(true, change.span), &mut |update, earlier| {
            let operand = update.rest[0];
            let spared = match update.builtin {
                Builtin::SetDiff => negation(self.executor.contains(operand, &key)?),
                Builtin::SetInter => self.executor.contains(operand, &key)?,
                Builtin::SetFilter => self.executor.apply(operand, &key, Type::Bool)?,
                _ => negation(key.clone().equals(operand.clone())),
            };
            Ok(both(earlier, spared))
        })?;
        Ok(filtered(keys, Expr::lambda(local, ty.clone(), self.for_all(&kept)?)))
    }

    /// The set with what each `add` of the body adds, over the rounds that reach it.
    fn with_additions(&mut self, change: &Change) -> Fallible<Expr> {
        let (mut all, span) = (change.before.clone(), change.span);
        let mut added: Vec<&Expr> = Vec::new();
        for element in change.links().updates.iter().map(|update| update.rest[0]) {
            if added.iter().any(|earlier| earlier.is_same(element)) {
                continue;
            }
            added.push(element);
            let where_added = |otherwise: &Expr, value: &Expr| {
                fold(&change.after, otherwise, &mut |update, earlier| {
                    Ok(if update.rest[0].is_same(element) { value.clone() } else { earlier })
                })
            };
            let is_reached = where_added(&Expr::truth(false, span), &Expr::truth(true, span))?;
            // An element that names a variable of a pattern is only meaningful within its `match`.
            let value = match self.names_a_pattern(element) {
                true => where_added(&Expr::unspecified(&element.ty, span), element)?,
                false => element.clone(),
            };
            all = combined(Builtin::SetUnion, all, self.image(&value, &is_reached)?);
        }
        Ok(all)
    }
}
