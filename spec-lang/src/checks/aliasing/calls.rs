//! What a call does to the data that its arguments share.

use super::sharing::{COPY, Share};
use super::{Analysis, aliasing, changed_copy};
use crate::Span;
use crate::checks::measure::Mutability;
use crate::core::{Expr, FunctionId, Place, Type};
use crate::source::Fallible;

impl Analysis<'_> {
    pub(super) fn call(
        &mut self,
        id: FunctionId,
        type_args: &[Type],
        args: &[Expr],
        span: Span,
    ) -> Fallible<Vec<Share>> {
        let facts = self.checks.facts(id);
        let mut given = Vec::new();
        for (arg, param) in args.iter().zip(self.program[id].params()) {
            let mut shares = self.visit(arg)?;
            if param.mutated {
                self.check_distinct(&shares, arg.span)?;
            }
            if arg.as_place().is_none() {
                shares.extend(self.name_temporary(&arg.ty));
            }
            given.push(shares);
        }
        // The places of this function that a place of the callee may be.
        let ours = |place: &Place, ty: &Type| -> Vec<Share> {
            let Some(shares) = given.get(place.root.0 as usize) else {
                return vec![Share::copy(ty)];
            };
            shares.iter().filter_map(|share| share.project(&place.fields, ty)).collect()
        };
        for written in &facts.effects.writes {
            let position = written.place.root.0 as usize;
            let targets = ours(&written.place, &Type::Int);
            self.change_argument(position, &written.place.fields, args, &given, targets, span)?;
        }
        for link in &facts.sharing.links {
            let ty = link.ty.substitute(type_args);
            if self.checks.mutability(&ty) != Mutability::Immutable {
                let [first, second] = link.ends.each_ref().map(|end| ours(end, &ty));
                for near in first.iter().filter(|near| near.place.root != COPY) {
                    let far = second.iter().filter(|far| far.place.root != COPY);
                    self.now.link(&near.place, far.filter_map(|far| far.project(&near.at, &near.ty)), span);
                }
            }
        }
        let result = facts.sharing.result.iter().flat_map(|share| {
            ours(&share.place, &share.ty.substitute(type_args)).into_iter().map(|each| each.inside(&share.at))
        });
        Ok(result.collect())
    }

    /// Follows a callee's write at a path within an argument, which may be any of the `targets`.
    fn change_argument(
        &mut self,
        position: usize,
        path: &[u32],
        args: &[Expr],
        given: &[Vec<Share>],
        targets: Vec<Share>,
        span: Span,
    ) -> Fallible<()> {
        let others =
            given.iter().enumerate().filter(|(at, _)| *at != position).flat_map(|(_, shares)| shares);
        let mut others = others.filter(|other| other.place.root != COPY && self.checks.is_mutable(&other.ty));
        if let Some(other) =
            others.find(|other| targets.iter().any(|target| target.place.overlaps(&other.place)))
        {
            return Err(aliasing(
                span,
                &format!("this call changes `{}`, which two of its arguments reach", self.name(&other.place)),
            ));
        }
        if let Some(place) = args[position].as_place() {
            return self.write(&place.then(path), false, span);
        }
        // Nothing is stored back, so the change is lost to every name for the data.
        if targets.iter().any(|target| target.place.root == COPY) {
            let is_entry =
                self.program.functions.iter().any(|function| function.writes_back_with().is_some());
            let cure = "to update a map's value, look it up in the call, as in `update s.map[key].field`, or in a `let`";
            return Err(changed_copy(span).maybe_help(is_entry.then(|| cure.to_owned())));
        }
        match targets.iter().find(|target| (target.place.root.0 as usize) < self.function.locals.len()) {
            Some(target) => Err(aliasing(
                args[position].span,
                &format!("this computed value is changed, and may be `{}`", self.name(&target.place)),
            )
            .help("pass a variable or a field itself")),
            None => Ok(()),
        }
    }
}
