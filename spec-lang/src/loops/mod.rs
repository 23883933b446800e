//! The exact summary of `for x in set do body done`.
//!
//! The body is run once, on an unknown element. The order of the rounds cannot matter if each
//! collection that it changes is treated in one of two ways:
//!
//! - **Entry by entry.** Each round reads and writes one entry, whose key tells the element.
//! - **One way.** The rounds only remove, or only add, and do not look at the collection.
//!
//! No round then sees what another wrote, so each can be computed from the state before the loop.

mod chain;
mod keyed;
mod one_way;
mod origin;
mod reads;

use std::collections::HashSet;

use chain::Change;

use crate::Span;
use crate::core::{Builtin, Clause, Expr, ExprKind, Function, Local, Place, Program, Quantifier, Type};
use crate::source::{Fallible, Fault};
use crate::symbolic::{Executor, Fact, FactKind, Frame, Purpose, either, negation};

/// A loop whose set is pure, so that the summary may repeat it.
pub(crate) struct Loop<'a> {
    pub(crate) variable: Local,
    pub(crate) set: &'a Expr,
    pub(crate) body: &'a Expr,
    /// What the body writes outside itself, and where.
    pub(crate) writes: Vec<(Place, Span)>,
    pub(crate) span: Span,
}

struct Summariser<'a> {
    executor: Executor<'a>,
    the_loop: &'a Loop<'a>,
    /// How many locals the function had, so that later ones are bound within the results.
    outer_locals: usize,
    /// What the summary reads from the origin, each under its local.
    shipped: Vec<(Local, Expr)>,
}

/// The summary, whose locals are added to the function, and how many steps it took.
pub(crate) fn summarise(
    program: &Program,
    function: &mut Function,
    the_loop: &Loop,
) -> Fallible<(Expr, usize)> {
    let outer_locals = function.locals.len();
    let executor = Executor::new(program, Purpose::Analysis, std::mem::take(&mut function.locals));
    let mut summariser = Summariser { executor, the_loop, outer_locals, shipped: Vec::new() };
    let summary = summariser.summary(function.arity)?;
    function.locals = summariser.executor.locals;
    Ok((summary, summariser.executor.steps))
}

fn refusal(span: Span, reason: &str) -> Fault {
    Fault::new(span, format!("this loop cannot be summarised: {reason}"))
}

impl Summariser<'_> {
    fn summary(&mut self, arity: usize) -> Fallible<Expr> {
        let Loop { body, writes, span, .. } = self.the_loop;
        let places: Vec<_> = writes.iter().map(|(place, _)| place.clone()).collect();
        let mut frame = Frame::within(&self.executor.locals, arity, &places, *span);
        self.executor.evaluate(body, &mut frame)?;
        let mut facts = std::mem::take(&mut self.executor.facts);
        self.refuse_choices(&facts)?;
        let mut changes = self.changes(&frame)?;
        for expr in changes.iter().flat_map(|change| change.inputs(&self.executor.agreed)) {
            self.check_reads(expr, &changes)?;
        }
        for fact in &facts {
            self.check_reads(&fact.formula, &changes).map_err(|fault| {
                fault.at(fact.span).help("a check in a loop may only speak of the round's own entries")
            })?;
        }
        // Before anything is put in the element's place, since that may read the receiving state.
        let computed = changes.iter_mut().flat_map(|change| change.key.iter_mut().chain([&mut change.after]));
        computed
            .chain(facts.iter_mut().map(|fact| &mut fact.formula))
            .for_each(|expr| self.lift(expr, false));
        let mut steps =
            facts.into_iter().map(|fact| self.check_for_all(fact)).collect::<Fallible<Vec<_>>>()?;
        let (mut lets, mut stores) = (Vec::new(), Vec::new());
        for change in &changes {
            let value =
                if change.key.is_some() { self.entry_by_entry(change)? } else { self.one_way(change)? };
            let (local, read) = self.executor.fresh("value", value.ty.clone(), *span);
            lets.push((local, value));
            stores.push(self.statement(ExprKind::Assign(change.place.clone(), Box::new(read))));
        }
        steps.push(Expr::bind_all(lets, self.statement(ExprKind::Sequence(stores))));
        Ok(self.after_shipping(self.statement(ExprKind::Sequence(steps))))
    }

    /// A summary has no way to give each round a value of its own that nothing determines.
    fn refuse_choices(&self, facts: &[Fact]) -> Fallible<()> {
        let (Executor { chosen, shipped, .. }, span) = (&self.executor, self.the_loop.span);
        if shipped.iter().any(|each| each.primitive.is_some()) {
            return Err(refusal(span, "each round draws a fresh tag or reads the clock")
                .help("draw it once before the loop; where a library CRDT's update draws its own, let each element be a \
                 call of its own"));
        }
        let is_check = |fact: &Fact| matches!(fact.kind, FactKind::Check { .. });
        if !facts.iter().all(is_check) || !chosen.is_empty() || !shipped.is_empty() {
            return Err(refusal(span, "each round makes a choice, with `any` or a `val`")
                .help("give the helper a body, or choose before the loop"));
        }
        Ok(())
    }

    fn statement(&self, kind: ExprKind) -> Expr {
        Expr { kind, ty: Type::unit(), span: self.the_loop.span }
    }

    fn name(&self, place: &Place) -> String {
        self.executor.program.place_text(&self.executor.locals, place)
    }

    /// Each collection that the body changes.
    fn changes(&mut self, after: &Frame) -> Fallible<Vec<Change>> {
        let (mut changes, mut seen) = (Vec::new(), HashSet::new());
        for (place, _) in self.the_loop.writes.iter().filter(|(place, _)| seen.insert(place.root)) {
            let whole = Place::whole(place.root);
            let before = self.executor.program.place_expr(&self.executor.locals, &whole, self.the_loop.span);
            after
                .value(place.root)
                .into_iter()
                .try_for_each(|value| self.compare(&whole, &before, value, &mut changes))?;
        }
        Ok(changes)
    }

    fn compare(
        &mut self,
        place: &Place,
        before: &Expr,
        after: &Expr,
        changes: &mut Vec<Change>,
    ) -> Fallible<()> {
        if after.is_same(before) {
            return Ok(());
        }
        if !matches!(after.kind, ExprKind::Struct(_)) {
            changes.push(self.classify(place, before, after)?);
            return Ok(());
        }
        let parts = self.executor.parts(before.clone()).into_iter().zip(after.children()).zip(0..);
        parts.into_iter().try_for_each(|((before, after), index)| {
            self.compare(&place.then(&[index]), &before, after, changes)
        })
    }

    /// An expression of the body, for another element.
    fn at(&mut self, expr: &Expr, element: Expr) -> Fallible<Expr> {
        self.executor.substitute(expr, [(self.the_loop.variable, element)])
    }

    /// `fun x -> expr`, over the elements.
    fn abstraction(&mut self, expr: &Expr) -> Fallible<Expr> {
        let variable = self.executor.locals[self.the_loop.variable.0 as usize].clone();
        let (local, element) = self.executor.fresh(&variable.name, variable.ty.clone(), self.the_loop.span);
        Ok(Expr::lambda(local, variable.ty, self.at(expr, element)?))
    }

    /// The elements for which a formula of the body holds.
    fn elements_where(&mut self, formula: &Expr) -> Fallible<Expr> {
        let set = self.the_loop.set.clone();
        if matches!(formula.kind, ExprKind::Bool(true)) {
            return Ok(set);
        }
        Ok(filtered(set, self.abstraction(formula)?))
    }

    /// That a formula of the body holds for every element.
    fn for_all(&mut self, formula: &Expr) -> Fallible<Expr> {
        let (set, span) = (self.the_loop.set, self.the_loop.span);
        let variable = self.executor.locals[self.the_loop.variable.0 as usize].clone();
        if self.executor.may_be_invalid(&variable.ty) {
            // A quantifier would pass over an invalid element, which the loop does not.
            let nothing = Expr::builtin(Builtin::SetEmpty, Vec::new(), set.ty.clone(), span);
            return Ok(self.elements_where(&negation(formula.clone()))?.equals(nothing));
        }
        let (local, element) = self.executor.fresh(&variable.name, variable.ty, span);
        let is_outside = negation(self.executor.contains(set, &element)?);
        Ok(either(is_outside, self.at(formula, element)?).quantified(Quantifier::Forall, &[local]))
    }

    fn check_for_all(&mut self, fact: Fact) -> Fallible<Expr> {
        let (name, at_origin) = match fact.kind {
            FactKind::Check { name, at_origin } => (name, at_origin),
            _ => (None, false),
        };
        let clause = Clause { name, at_origin, formula: self.for_all(&fact.formula)?, span: fact.span };
        Ok(self.statement(ExprKind::Assert(Box::new(clause))))
    }
}

fn filtered(set: Expr, test: Expr) -> Expr {
    let (ty, span) = (set.ty.clone(), set.span);
    Expr::builtin(Builtin::SetFilter, vec![set, test], ty, span)
}

/// The union or the difference of two sets, of which the second is often a part of the first.
fn combined(builtin: Builtin, left: Expr, mut right: Expr) -> Expr {
    let is_part = right.is_same(&left)
        || right.operands_of(Builtin::SetFilter).is_some_and(|parts| parts[0].is_same(&left));
    if is_part && builtin == Builtin::SetUnion {
        return left;
    }
    if let ExprKind::Builtin(Builtin::SetFilter, parts) = &mut right.kind
        && let ExprKind::Lambda(_, test) = &mut parts[1].kind
        && is_part
    {
        *test = negation((**test).clone()).into();
        return right;
    }
    let (ty, span) = (left.ty.clone(), left.span);
    Expr::builtin(builtin, vec![left, right], ty, span)
}
