//! Runs each branch on its own, and joins what they leave.

use std::rc::Rc;

use super::simplify::{conditional, matching, project, record};
use super::{Executor, Fact, Frame};
use crate::core::{Arm, Expr, ExprKind, Local, Pattern, Shape};
use crate::source::Fallible;

/// What one branch leaves.
struct Branch<'a> {
    frame: Frame<'a>,
    facts: Vec<Fact>,
}

/// The value that is one of several, by which branch is taken.
type Join<'j> = &'j dyn Fn(Vec<Expr>) -> Expr;

/// Whether a value fits a pattern, where its outer constructors tell.
fn fits(
    pattern: &Pattern,
    value: &Expr,
    bound: &mut Vec<(Local, Expr)>,
    parts_of: &dyn Fn(&Expr) -> Vec<Expr>,
) -> Option<bool> {
    let (patterns, parts) = match (pattern, &value.kind) {
        (Pattern::Wildcard, _) => return Some(true),
        (Pattern::Bind(local, inner), _) => {
            bound.push((*local, value.clone()));
            return fits(inner, value, bound, parts_of);
        }
        (Pattern::Or(left, right), _) => {
            return Some(fits(left, value, bound, parts_of)? || fits(right, value, bound, parts_of)?);
        }
        (Pattern::Bool(wanted), ExprKind::Bool(found)) => return Some(wanted == found),
        (Pattern::Construct(wanted, _), ExprKind::Construct(found, _)) if wanted != found => {
            return Some(false);
        }
        (Pattern::Construct(_, patterns), ExprKind::Construct(_, parts)) => (patterns, parts.clone()),
        (Pattern::Struct(patterns), _) => (patterns, parts_of(value)),
        _ => return None,
    };
    patterns
        .iter()
        .zip(&parts)
        .try_fold(true, |all, (pattern, part)| Some(all && fits(pattern, part, bound, parts_of)?))
}

fn renamed(pattern: &Pattern, frame: &Frame) -> Pattern {
    let all = |parts: &[Pattern]| parts.iter().map(|part| renamed(part, frame)).collect();
    match pattern {
        Pattern::Wildcard | Pattern::Bool(_) => pattern.clone(),
        Pattern::Bind(local, inner) => Pattern::Bind(
            frame.value(*local).and_then(Expr::as_local).unwrap_or(*local),
            Box::new(renamed(inner, frame)),
        ),
        Pattern::Struct(parts) => Pattern::Struct(all(parts)),
        Pattern::Construct(index, parts) => Pattern::Construct(*index, all(parts)),
        Pattern::Or(left, right) => {
            Pattern::Or(Box::new(renamed(left, frame)), Box::new(renamed(right, frame)))
        }
    }
}

impl<'a> Executor<'a> {
    /// The values of the branches that are taken when a condition holds, and when it fails.
    pub(super) fn either_way(
        &mut self,
        condition: &Expr,
        branches: [&Expr; 2],
        frame: &mut Frame<'a>,
    ) -> Fallible<[Expr; 2]> {
        if let ExprKind::Bool(known) = condition.kind {
            let taken = self.evaluate(branches[usize::from(!known)], frame)?;
            return Ok([taken.clone(), taken]);
        }
        let (yes, first) = self.branch(condition, branches[0], frame.clone())?;
        let (no, second) = self.branch(condition, branches[1], frame.clone())?;
        let join = |mut values: Vec<Expr>| conditional(condition.clone(), values[0].take(), values[1].take());
        self.join(vec![first, second], &join, frame)?;
        Ok([yes, no])
    }

    fn branch(
        &mut self,
        condition: &Expr,
        body: &Expr,
        mut frame: Frame<'a>,
    ) -> Fallible<(Expr, Branch<'a>)> {
        self.spend(frame.values.len() / 8, body.span)?;
        let (outer, origin_values) = (self.facts.len(), self.origin_values);
        let value = self.evaluate(body, &mut frame)?;
        if self.origin_values > origin_values {
            self.agreed.push(condition.clone());
        }
        Ok((value, Branch { frame, facts: self.facts.split_off(outer) }))
    }

    pub(super) fn matching(&mut self, subject: &Expr, arms: &[Arm], frame: &mut Frame<'a>) -> Fallible<Expr> {
        let subject = self.evaluate(subject, frame)?;
        let subject = self.share(subject, "subject");
        for arm in arms {
            let mut bound = Vec::new();
            match fits(&arm.pattern, &subject, &mut bound, &|whole| self.parts(whole.clone())) {
                Some(true) => bound.into_iter().for_each(|(local, value)| frame.bind(local, value)),
                Some(false) => continue,
                None if arms.len() == 1 => self.bind_only_arm(&arm.pattern, &subject, frame),
                None => break,
            }
            return self.evaluate(&arm.body, frame);
        }
        let (mut scopes, mut values, mut branches) = (Vec::new(), Vec::new(), Vec::new());
        for arm in arms {
            let (mut inner, outer) = (frame.clone(), self.definitions.len());
            let pattern = self.rebind_pattern(&arm.pattern, &subject, &mut inner);
            let (value, branch) = self.branch(&subject, &arm.body, inner)?;
            scopes.push((pattern, self.definitions.split_off(outer)));
            values.push(value);
            branches.push(branch);
        }
        let join = |values: Vec<Expr>| {
            let arm = |((pattern, named), value): (&(Pattern, Vec<_>), Expr)| Arm {
                pattern: pattern.clone(),
                body: value.under(named),
            };
            matching(subject.clone(), scopes.iter().zip(values).map(arm).collect())
        };
        self.join(branches, &join, frame)?;
        Ok(join(values))
    }

    fn rebind_pattern(&mut self, pattern: &Pattern, subject: &Expr, frame: &mut Frame<'a>) -> Pattern {
        for (local, _) in pattern.variables() {
            self.rebind(local, frame, subject);
        }
        renamed(pattern, frame)
    }

    /// The one arm of a `match` is no branch, so each variable is bound to a `match` that selects it.
    fn bind_only_arm(&mut self, pattern: &Pattern, subject: &Expr, frame: &mut Frame<'a>) {
        let mut inner = frame.clone();
        let fresh = self.rebind_pattern(pattern, subject, &mut inner);
        for (local, _) in pattern.variables() {
            let arms = inner.value(local).map(|body| Arm { pattern: fresh.clone(), body: body.clone() });
            frame.bind(local, matching(subject.clone(), arms.into_iter().collect()));
        }
    }

    fn join(&mut self, branches: Vec<Branch<'a>>, join: Join, frame: &mut Frame<'a>) -> Fallible<()> {
        let is_changed = |(local, before): &(&Local, &Rc<Expr>)| {
            branches.iter().any(|branch| !Rc::ptr_eq(&branch.frame.values[local], before))
        };
        let changed = frame.values.iter().filter(is_changed).map(|(local, _)| *local);
        // A local that cannot be written only differs if a branch has bound it again.
        let mut changed: Vec<_> = changed.filter(|local| self.declaration(*local, frame).mutated).collect();
        changed.sort();
        for local in changed {
            let values = branches.iter().filter_map(|branch| branch.frame.value(local).cloned()).collect();
            let (joined, name) =
                (self.join_values(values, join), self.declaration(local, frame).name.clone());
            self.spend(joined.size(), joined.span)?;
            frame.bind(local, self.share(joined, &name));
        }
        let count = branches.len();
        for (taken, branch) in branches.into_iter().enumerate() {
            for fact in branch.facts {
                let mut formulas = vec![Expr::truth(true, fact.span); count];
                formulas[taken] = fact.formula;
                let formula = join(formulas);
                self.spend(formula.size(), fact.span)?;
                self.note(fact.kind, formula, fact.span);
            }
        }
        Ok(())
    }

    /// Joins a record field by field, so that a field which no branch changes stays as it is.
    fn join_values(&self, mut values: Vec<Expr>, join: Join) -> Expr {
        if values.iter().all(|value| value.is_same(&values[0])) {
            return values.swap_remove(0);
        }
        let (ty, span) = (values[0].ty.clone(), values[0].span);
        let is_built = values.iter().any(|value| matches!(value.kind, ExprKind::Struct(_)));
        let Shape::Struct(types) = self.program.shape(&ty) else { return join(values) };
        if !is_built || self.program.field_names(&ty).is_none() {
            return join(values);
        }
        let field = |value: &mut Expr, index: u32, ty| match &mut value.kind {
            ExprKind::Struct(parts) => parts[index as usize].take(),
            _ => project(value.clone(), index, ty),
        };
        let parts = types.iter().zip(0..).map(|(ty, index)| {
            self.join_values(values.iter_mut().map(|value| field(value, index, ty)).collect(), join)
        });
        record(parts.collect(), ty, span)
    }
}
