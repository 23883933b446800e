//! Refuses a body in which copying a value could differ from sharing it, as WhyML does.
//!
//! Two names may reach the same data. Once one of them is written through, the other is stale and
//! must not be used again; a function's parameters are used when it returns.

mod calls;
mod captures;
mod sharing;

use sharing::{COPY, Link, Share, Sharing, Stale, extend_distinct};

use super::Checks;
use super::measure::Mutability;
use crate::Span;
use crate::core::{Arm, Body, Builtin, Expr, ExprKind, Function, FunctionKind, Local, Place, Program, Type};
use crate::source::{Fallible, Fault};

const COPY_IT: &str = "build a separate value field by field, or make the fields immutable";

/// What a call leaves shared, in terms of the callee's parameters.
#[derive(Default)]
pub(super) struct Summary {
    result: Vec<Share>,
    links: Vec<Link>,
}

struct Analysis<'a> {
    checks: &'a Checks,
    program: &'a Program,
    function: &'a Function,
    now: Sharing,
    /// Each local function, with a place that it reads.
    captures: Vec<(Local, Place)>,
    /// The last root that was given to a value without a name.
    temporary: Local,
    /// The maps of which a value is being updated.
    open_maps: Vec<Place>,
}

impl Checks {
    pub(super) fn check_aliasing(&self, program: &Program, function: &Function) -> Fallible<Summary> {
        let result_type = function.result_type();
        let body = match &function.body {
            Body::Contract(_) => return Ok(Summary::default()),
            Body::Defined(body) if function.writes_back_with().is_none() => body,
            _ => return Ok(Summary { result: vec![Share::copy(result_type)], links: Vec::new() }),
        };
        let is_pure =
            function.kind != FunctionKind::Program && !function.locals.iter().any(|local| local.mutated);
        if is_pure && self.mutability(result_type) == Mutability::Immutable {
            return Ok(Summary::default());
        }
        let mut analysis = Analysis {
            checks: self,
            program,
            function,
            now: Sharing::default(),
            captures: Vec::new(),
            temporary: COPY,
            open_maps: Vec::new(),
        };
        let result = analysis.visit(body)?;
        analysis.summary(result, body.span)
    }
}

impl Analysis<'_> {
    fn name(&self, place: &Place) -> String {
        self.program.place_text(&self.function.locals, place)
    }

    fn summary(&self, mut result: Vec<Share>, span: Span) -> Fallible<Summary> {
        let is_param = |place: &Place| (place.root.0 as usize) < self.function.arity;
        if let Some(stale) = self.now.stale.iter().find(|stale| is_param(&stale.place)) {
            return Err(self.written_through_alias(stale, stale.span));
        }
        let links: Vec<_> =
            self.now.links.iter().filter(|link| link.ends.iter().all(is_param)).cloned().collect();
        if let Some(link) = links
            .iter()
            .find(|link| link.ends[0].root == link.ends[1].root && self.checks.is_mutable(&link.ty))
        {
            let [first, second] = link.ends.each_ref().map(|end| self.name(end));
            return Err(aliasing(
                link.span,
                &format!("`{first}` and `{second}` would be the same mutable data"),
            ));
        }
        if self.function.kind != FunctionKind::Logic {
            self.check_distinct(&result, span)?;
        }
        result.retain(|share| is_param(&share.place) || share.place.root == COPY);
        Ok(Summary { result, links })
    }

    fn written_through_alias(&self, stale: &Stale, span: Span) -> Fault {
        let (place, written) = (self.name(&stale.place), self.name(&stale.written));
        if self.captures.iter().any(|(local, _)| *local == stale.place.root) {
            return Fault::unsupported(span, "a local function over mutable state (aliasing)").help(format!(
                "`{written}` changes after `{place}` is defined; pass its value as an argument"
            ));
        }
        aliasing(span, &format!("a change to `{written}` would also change `{place}`"))
    }

    /// Fails if a value holds the same mutable data twice.
    fn check_distinct(&self, shares: &[Share], span: Span) -> Fallible<()> {
        self.checks.work.spend(shares.len() * shares.len() / 16, span)?;
        let twice = |outer: &Share, inner: &Share| {
            outer.place.path_to(&inner.place).is_some_and(|rest| [&outer.at, rest].concat() != inner.at)
                && outer.place.root != COPY
                && self.checks.is_mutable(&inner.ty)
        };
        match shares.iter().find(|inner| shares.iter().any(|outer| twice(outer, inner))) {
            Some(share) => {
                Err(aliasing(span, &format!("this would hold `{}` twice", self.name(&share.place))))
            }
            None => Ok(()),
        }
    }

    /// Follows an expression, and gives what its value shares.
    fn visit(&mut self, expr: &Expr) -> Fallible<Vec<Share>> {
        self.checks.work.spend(self.now.size(), expr.span)?;
        let mut shares = match expr.as_place() {
            Some(place) => self.read(place, expr)?,
            None => self.visit_compound(expr)?,
        };
        if !shares.is_empty() && self.checks.mutability(&expr.ty) == Mutability::Immutable {
            shares.clear();
        }
        shares.retain(|share| self.checks.mutability(&share.ty) != Mutability::Immutable);
        Ok(shares)
    }

    fn read(&self, place: Place, expr: &Expr) -> Fallible<Vec<Share>> {
        if let Some(stale) = self.now.stale.iter().find(|stale| stale.place.overlaps(&place)) {
            return Err(self.written_through_alias(stale, expr.span));
        }
        if let Some(map) = self.open_maps.iter().find(|map| map.overlaps(&place)) {
            let reason = format!("this call changes `{}`, which two of its arguments reach", self.name(map));
            return Err(
                aliasing(expr.span, &reason).help("pass the map and the keys, and look the values up there")
            );
        }
        let mut shares = self.now.partners(&place, &expr.ty);
        shares.push(Share::whole(place, &expr.ty));
        Ok(shares)
    }

    fn visit_compound(&mut self, expr: &Expr) -> Fallible<Vec<Share>> {
        let copy = || vec![Share::copy(&expr.ty)];
        if let Some(entry) = self.program.entry_update(expr) {
            self.visit(entry.map)?;
            self.open_maps.push(entry.place.clone());
            let is_shared = !self.visit(entry.update)?.is_empty();
            self.open_maps.pop();
            self.visit(entry.write_back)?;
            return Ok(if is_shared { copy() } else { Vec::new() });
        }
        match &expr.kind {
            ExprKind::Struct(parts) | ExprKind::Construct(_, parts) => {
                let mut shares = Vec::new();
                for (part, index) in parts.iter().zip(0..) {
                    shares.extend(self.visit(part)?.into_iter().map(|share| share.inside(&[index])));
                }
                Ok(shares)
            }
            ExprKind::Field(record, index) => Ok(self
                .visit(record)?
                .iter()
                .filter_map(|share| share.project(&[*index], &expr.ty))
                .collect()),
            ExprKind::Call { function, type_args, args, .. } => {
                self.call(*function, type_args, args, expr.span)
            }
            ExprKind::Let(local, value, body) => {
                let shares = self.visit(value)?;
                self.bind(*local, shares, value.span)?;
                self.capture(*local, value);
                self.visit(body)
            }
            ExprKind::Match(subject, arms) => self.matching(subject, arms),
            ExprKind::If(condition, yes, no) => {
                self.visit(condition)?;
                self.branches([yes, no], |this, branch| this.visit(branch))
            }
            ExprKind::And(first, rest) | ExprKind::Or(first, rest) => {
                self.visit(first)?;
                self.perhaps(rest)
            }
            ExprKind::For { variable, set, body, .. } => {
                self.visit(set)?;
                self.bind(*variable, vec![Share::copy(&self.function[*variable].ty)], expr.span)?;
                self.perhaps(body)
            }
            ExprKind::Sequence(steps) if expr.is_snapshot() => self.visit(&steps[0]).map(|_| copy()),
            ExprKind::Sequence(steps) => steps.iter().try_fold(Vec::new(), |_, step| self.visit(step)),
            ExprKind::Assign(place, value) => self.assign(place, value, expr.span).map(|()| Vec::new()),
            ExprKind::Origin(inner) => Ok(if self.visit(inner)?.is_empty() { Vec::new() } else { copy() }),
            kind => {
                use Builtin::{Apply, FmapFind, MapGet, SeqGet, SetPick};
                expr.children().into_iter().try_for_each(|child| self.visit(child).map(drop))?;
                let is_entry =
                    matches!(kind, ExprKind::Builtin(Apply | FmapFind | MapGet | SeqGet | SetPick, _));
                Ok(if is_entry { copy() } else { Vec::new() })
            }
        }
    }

    /// Follows an expression that may not run.
    fn perhaps(&mut self, expr: &Expr) -> Fallible<Vec<Share>> {
        self.branches([None, Some(expr)], |this, taken| taken.map_or(Ok(Vec::new()), |expr| this.visit(expr)))
    }

    fn branches<T>(
        &mut self,
        branches: impl IntoIterator<Item = T>,
        mut visit: impl FnMut(&mut Self, T) -> Fallible<Vec<Share>>,
    ) -> Fallible<Vec<Share>> {
        let (before, mut after, mut shares) = (self.now.clone(), Sharing::default(), Vec::new());
        for branch in branches {
            self.now = before.clone();
            extend_distinct(&mut shares, visit(self, branch)?);
            self.checks.work.spend(after.size() * self.now.size() / 16, self.function.span)?;
            after.merge(std::mem::take(&mut self.now));
        }
        self.now = after;
        Ok(shares)
    }

    fn matching(&mut self, subject: &Expr, arms: &[Arm]) -> Fallible<Vec<Share>> {
        let mut whole = self.visit(subject)?;
        // `Some x as whole` gives two names to data that had none.
        whole.extend(self.name_temporary(&subject.ty));
        self.branches(arms, |this, arm| {
            for (local, path) in arm.pattern.variables() {
                let ty = &this.function[local].ty;
                let mut shares: Vec<_> = whole.iter().filter_map(|share| share.project(&path, ty)).collect();
                let earlier = shares.iter().flat_map(|share| {
                    this.now
                        .partners(&share.place, &share.ty)
                        .into_iter()
                        .map(|partner| partner.inside(&share.at))
                });
                let earlier: Vec<_> = earlier.filter(|partner| partner.place.root != local).collect();
                extend_distinct(&mut shares, earlier);
                this.bind(local, shares, subject.span)?;
            }
            this.visit(&arm.body)
        })
    }

    fn name_temporary(&mut self, ty: &Type) -> Option<Share> {
        self.temporary.0 -= 1;
        self.checks.is_mutable(ty).then(|| Share::whole(Place::whole(self.temporary), ty))
    }

    fn bind(&mut self, local: Local, shares: Vec<Share>, span: Span) -> Fallible<()> {
        if self.checks.mutability(&self.function[local].ty) != Mutability::Immutable {
            if self.function[local].mutated {
                self.check_distinct(&shares, span)?;
            }
            self.now.link(&Place::whole(local), shares, span);
        }
        Ok(())
    }

    /// Makes stale whatever else would change. A place that is `detached` only gets other data.
    fn write(&mut self, written: &Place, detached: bool, span: Span) -> Fallible<()> {
        let mut affected = Vec::new();
        for (near, far, link) in self.now.directed() {
            match near.path_to(written) {
                Some(rest) if !rest.is_empty() => affected.push(far.then(rest)),
                _ if !detached && written.contains(near) && self.checks.is_mutable(&link.ty) => {
                    affected.push(far.clone())
                }
                _ => {}
            }
        }
        if affected.iter().any(|place| place.root == COPY) {
            return Err(changed_copy(span));
        }
        let readers = self.captures.iter().filter(|(_, read)| read.overlaps(written));
        affected.extend(readers.map(|(local, _)| Place::whole(*local)));
        self.checks.work.spend(self.captures.len() + affected.len() * self.now.stale.len(), span)?;
        extend_distinct(
            &mut self.now.stale,
            affected.into_iter().map(|place| Stale { place, written: written.clone(), span }),
        );
        Ok(())
    }

    fn assign(&mut self, place: &Place, value: &Expr, span: Span) -> Fallible<()> {
        let shares = self.visit(value)?;
        self.check_distinct(&shares, value.span)?;
        if let Some(stale) =
            self.now.stale.iter().find(|stale| stale.place.contains(place) && stale.place != *place)
        {
            return Err(self.written_through_alias(stale, span));
        }
        self.write(place, !place.fields.is_empty(), span)?;
        self.now.forget(place);
        // What was at the place itself is gone, and a copy stays a copy.
        let kept =
            shares.into_iter().filter(|share| !place.contains(&share.place) && share.place.root != COPY);
        self.now.link(place, kept, span);
        Ok(())
    }
}

fn aliasing(span: Span, reason: &str) -> Fault {
    Fault::new(span, format!("aliasing of mutable state is not supported: {reason}")).help(COPY_IT)
}

fn changed_copy(span: Span) -> Fault {
    aliasing(span, "this changes a value that was taken out of a collection, shipped or made by `pure`")
        .help("build the new value with `{ r with field = … }`, and store that")
}
