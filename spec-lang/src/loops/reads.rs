//! No round may read what another writes.

use super::chain::{Change, Links};
use super::{Summariser, refusal};
use crate::core::{Builtin, Expr, ExprKind};
use crate::source::Fallible;

/// The collection of which an expression reads one entry, with its key; or with none, its length.
fn entry_read(expr: &Expr) -> Option<(&Expr, Option<&Expr>)> {
    let ExprKind::Builtin(builtin, operands) = &expr.kind else { return None };
    match (builtin, &operands[..]) {
        (Builtin::SetMem, [key, set]) => {
            Some((set.operands_of(Builtin::FmapDomain).map_or(set, |map| &map[0]), Some(key)))
        }
        (Builtin::FmapFind, [key, collection]) | (Builtin::MapGet | Builtin::SeqGet, [collection, key]) => {
            Some((collection, Some(key)))
        }
        (Builtin::SeqLength, [collection]) => Some((collection, None)),
        _ => None,
    }
}

impl Summariser<'_> {
    pub(super) fn check_reads(&self, expr: &Expr, changes: &[Change]) -> Fallible<()> {
        if let Some((collection, key)) = entry_read(expr) {
            let is_own = |change: &&Change| {
                change.key.as_ref().is_some_and(|own| key.is_none_or(|key| key.is_same(own)))
            };
            if let Some(links) =
                changes.iter().filter(is_own).find_map(|change| Links::of(collection, &change.before))
            {
                return links
                    .inputs()
                    .into_iter()
                    .chain(key)
                    .try_for_each(|input| self.check_reads(input, changes));
            }
        }
        match (expr.as_place(), &expr.kind) {
            (Some(place), _) => {
                changes.iter().find(|change| change.place.overlaps(&place)).map_or(Ok(()), |change| {
                    let reason = format!(
                        "a round reads entries of `{}` that another may write",
                        self.name(&change.place)
                    );
                    Err(refusal(change.span, &reason)
                        .help("to read it as it was before the loop, first keep a copy with `let before = pure { … } in`"))
                })
            }
            (_, ExprKind::Old(_)) => Ok(()),
            _ => expr.children().into_iter().try_for_each(|child| self.check_reads(child, changes)),
        }
    }
}
