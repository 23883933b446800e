//! What one round does to a collection: a chain of updates, which may branch.

use super::{Summariser, refusal};
use crate::Span;
use crate::core::{Arm, Builtin, Expr, ExprKind, Place, Type};
use crate::source::Fallible;
use crate::symbolic::{conditional, negation, update_layout};

/// A collection that the loop changes.
pub(super) struct Change {
    pub(super) place: Place,
    /// It reads the place.
    pub(super) before: Expr,
    /// A chain from `before`.
    pub(super) after: Expr,
    /// The key of the one entry that a round touches, if it tells the element.
    pub(super) key: Option<Expr>,
    /// Where the body writes it.
    pub(super) span: Span,
}

/// One link of a chain.
pub(super) struct Update<'e> {
    pub(super) builtin: Builtin,
    pub(super) collection: &'e Expr,
    /// Its other operands, of which a key is the first.
    pub(super) rest: Vec<&'e Expr>,
}

impl<'e> Update<'e> {
    pub(super) fn of(expr: &'e Expr) -> Option<Update<'e>> {
        let ExprKind::Builtin(builtin, operands) = &expr.kind else { return None };
        let at = match builtin {
            Builtin::SetDiff | Builtin::SetFilter | Builtin::SetInter => 0,
            _ => update_layout(*builtin)?.0,
        };
        let rest = operands.iter().enumerate().filter(|(index, _)| *index != at).map(|(_, operand)| operand);
        Some(Update { builtin: *builtin, collection: &operands[at], rest: rest.collect() })
    }

    fn key(&self) -> Option<&'e Expr> {
        update_layout(self.builtin).map(|_| self.rest[0])
    }

    pub(super) fn removes(&self) -> bool {
        !matches!(self.builtin, Builtin::SetAdd | Builtin::FmapAdd | Builtin::MapSet | Builtin::SeqSet)
    }
}

/// The updates and the conditions of a chain.
#[derive(Default)]
pub(super) struct Links<'e> {
    pub(super) updates: Vec<Update<'e>>,
    conditions: Vec<&'e Expr>,
}

impl<'e> Links<'e> {
    /// None unless every branch of the expression starts from `before`.
    pub(super) fn of(chain: &'e Expr, before: &Expr) -> Option<Links<'e>> {
        let mut links = Links::default();
        links.follow(chain, before).map(|()| links)
    }

    fn follow(&mut self, chain: &'e Expr, before: &Expr) -> Option<()> {
        if chain.is_same(before) {
            return Some(());
        }
        if let ExprKind::If(..) | ExprKind::Match(..) = chain.kind {
            let parts = chain.children();
            self.conditions.push(parts[0]);
            return parts[1..].iter().try_for_each(|branch| self.follow(branch, before));
        }
        let update = Update::of(chain)?;
        self.follow(update.collection, before)?;
        self.updates.push(update);
        Some(())
    }

    /// What the chain computes with, other than the collection.
    pub(super) fn inputs(self) -> Vec<&'e Expr> {
        self.updates.into_iter().flat_map(|update| update.rest).chain(self.conditions).collect()
    }
}

impl Change {
    pub(super) fn links(&self) -> Links<'_> {
        Links::of(&self.after, &self.before).unwrap_or_default()
    }

    /// What a round reads to make the change.
    ///
    /// To remove those of the collection that pass a test is to remove whatever passes it, so that is
    /// no look at the collection. The same goes for those that the origin holds, provided that each
    /// replica removes all that the origin removed in the earlier rounds.
    pub(super) fn inputs(&self, agreed: &[Expr]) -> Vec<&Expr> {
        let mut links = self.links();
        let is_agreed = |condition: &&Expr| {
            agreed.iter().any(|each| each.is_same(condition) || negation(each.clone()).is_same(condition))
        };
        let follows_origin = links.conditions.iter().all(is_agreed)
            && links.updates.iter().all(|update| matches!(update.rest[0].kind, ExprKind::Origin(_)));
        for update in links.updates.iter_mut().filter(|update| update.builtin == Builtin::SetDiff) {
            let removed = match &update.rest[0].kind {
                ExprKind::Origin(inner) if follows_origin => inner,
                _ => update.rest[0],
            };
            match removed.operands_of(Builtin::SetFilter) {
                Some([all, test]) if all.is_same(&self.before) => update.rest[0] = test,
                _ => {}
            }
        }
        links.inputs()
    }
}

/// Computes something of a chain from the same thing of each shorter chain.
pub(super) fn fold(
    chain: &Expr,
    start: &Expr,
    step: &mut impl FnMut(&Update, Expr) -> Fallible<Expr>,
) -> Fallible<Expr> {
    match (&chain.kind, Update::of(chain)) {
        (ExprKind::If(condition, yes, no), _) => {
            Ok(conditional((**condition).clone(), fold(yes, start, step)?, fold(no, start, step)?))
        }
        (ExprKind::Match(subject, arms), _) => {
            let arm =
                |arm: &Arm| Ok(Arm { pattern: arm.pattern.clone(), body: fold(&arm.body, start, step)? });
            let kind = ExprKind::Match(subject.clone(), arms.iter().map(arm).collect::<Fallible<_>>()?);
            Ok(Expr { kind, ty: start.ty.clone(), span: chain.span })
        }
        (_, Some(update)) => fold(update.collection, start, step).and_then(|earlier| step(&update, earlier)),
        _ => Ok(start.clone()),
    }
}

impl Summariser<'_> {
    /// Finds which of the two ways the rounds treat a collection in.
    pub(super) fn classify(&mut self, place: &Place, before: &Expr, after: &Expr) -> Fallible<Change> {
        let written = self.the_loop.writes.iter().find(|(written, _)| written.overlaps(place));
        let (span, name) = (written.map_or(self.the_loop.span, |(_, span)| *span), self.name(place));
        let Some(Links { updates, .. }) = Links::of(after, before) else {
            let cure = match before.ty {
                Type::Int => "compute it without a loop, with `sum`, `cardinal`, `min_elt` or `max_elt`",
                _ => {
                    "a round may add, remove or set entries of a set, a map or an array; assign anything else outside the loop"
                }
            };
            return Err(refusal(
                span,
                &format!("every round writes `{name}`, so the rounds do not touch different entries"),
            )
            .help(cure));
        };
        let key = updates.first().and_then(Update::key);
        let key = key
            .filter(|key| updates.iter().all(|update| update.key().is_some_and(|other| other.is_same(key))));
        let key =
            key.filter(|key| self.element_of(key, &Expr::unspecified(&key.ty, span)).is_some()).cloned();
        let is_one_way = updates.iter().all(Update::removes)
            || updates.iter().all(|update| update.builtin == Builtin::SetAdd);
        if key.is_none() && !is_one_way {
            let variable = &self.executor.locals[self.the_loop.variable.0 as usize].name;
            return Err(refusal(span, &format!("two rounds may touch the same entry of `{name}`")).help(format!(
                "let each round use one key that tells its element, such as `{variable}`, `({variable}, c)` or `{variable} + c`. Only the outermost \
                 key counts: to work within one value of a map, make each element a call of its own"
            )));
        }
        Ok(Change { place: place.clone(), before: before.clone(), after: after.clone(), key, span })
    }
}
