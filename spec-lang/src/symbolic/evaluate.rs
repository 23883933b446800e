//! Each form of expression, evaluated on unknowns.

use std::sync::Arc;

use super::simplify::{both, conditional, either, project, record};
use super::{Executor, Fact, FactKind, Frame, Purpose, Shipped};
use crate::Span;
use crate::core::{Builtin, Clause, Expr, ExprKind, Local, LocalDecl, Place, Shape, Type};
use crate::source::Fallible;

/// What a value that the body does not name is called.
pub(super) const UNNAMED: &str = "value";

impl<'a> Executor<'a> {
    pub(crate) fn evaluate(&mut self, expr: &Expr, frame: &mut Frame<'a>) -> Fallible<Expr> {
        let (ty, span) = (expr.ty.substitute(&frame.type_args), expr.span);
        self.spend(1, span)?;
        let typed = |kind| Expr { kind, ty: ty.clone(), span };
        Ok(match &expr.kind {
            ExprKind::Int(_) | ExprKind::Bool(_) | ExprKind::Str(_) => expr.clone(),
            ExprKind::Local(_) | ExprKind::Field(..) => self.read(expr, frame)?,
            ExprKind::Struct(parts) => record(self.evaluate_all(parts, frame)?, ty, span),
            ExprKind::Construct(index, parts) => {
                typed(ExprKind::Construct(*index, self.evaluate_all(parts, frame)?))
            }
            ExprKind::Builtin(primitive @ (Builtin::FreshTag | Builtin::SelfReplica | Builtin::Clock), _) => {
                self.draw(*primitive, typed(expr.kind.clone()))
            }
            ExprKind::Builtin(builtin, operands) => {
                let operands = self.evaluate_all(operands, frame)?;
                self.primitive(*builtin, operands, ty, span, frame)?
            }
            ExprKind::Call { function, type_args, args, checked } => {
                let type_args = type_args.iter().map(|ty| ty.substitute(&frame.type_args)).collect();
                self.call(*function, type_args, args, *checked, span, frame)?
            }
            ExprKind::Lambda(param, body) => {
                let param = self.rebind(*param, frame, expr);
                typed(ExprKind::Lambda(param, Arc::new(self.formula(body, frame)?)))
            }
            ExprKind::Quantified(quantifier, variables, body) => {
                self.quantified(*quantifier, variables, body, frame)?
            }
            ExprKind::And(left, right) => {
                let left = self.evaluate(left, frame)?;
                let [right, _] = self.either_way(&left, [right, &Expr::truth(false, span)], frame)?;
                both(left, right)
            }
            ExprKind::Or(left, right) => {
                let left = self.evaluate(left, frame)?;
                let [_, right] = self.either_way(&left, [&Expr::truth(true, span), right], frame)?;
                either(left, right)
            }
            ExprKind::If(condition, yes, no) => {
                let condition = self.evaluate(condition, frame)?;
                let condition = self.share(condition, "condition");
                let [yes, no] = self.either_way(&condition, [yes, no], frame)?;
                conditional(condition, yes, no)
            }
            ExprKind::Match(subject, arms) => self.matching(subject, arms, frame)?,
            ExprKind::Let(local, value, body) => {
                let (known, name) = (self.locals.len(), self.declaration(*local, frame).name.clone());
                let value = self.evaluate(value, frame)?;
                if let Some(unknown) = value.as_local().filter(|unknown| unknown.0 as usize >= known) {
                    self.locals[unknown.0 as usize].name.clone_from(&name);
                }
                frame.bind(*local, self.share(value, &name));
                self.evaluate(body, frame)?
            }
            ExprKind::Old(inner) => self.old(inner, frame)?,
            ExprKind::Sequence(steps) => match expr.as_pure() {
                Some(inner) => self.formula(inner, frame)?,
                None => steps.iter().try_fold(Expr::unit(span), |_, step| self.evaluate(step, frame))?,
            },
            ExprKind::Assign(place, value) => {
                let value = self.evaluate(value, frame)?;
                self.store(place, value, frame)?;
                Expr::unit(span)
            }
            ExprKind::Assert(clause) => self.check(clause, false, frame).map(|()| Expr::unit(span))?,
            ExprKind::Absurd => self.absurd(&ty, span, frame)?,
            ExprKind::Any(local, clauses) => self.any(*local, clauses, &ty, span, frame)?,
            ExprKind::Origin(inner) => self.origin(inner, frame)?,
            ExprKind::For { summary, .. } => self.evaluate(summary, frame)?,
        })
    }

    pub(super) fn evaluate_all(&mut self, exprs: &[Expr], frame: &mut Frame<'a>) -> Fallible<Vec<Expr>> {
        exprs.iter().map(|expr| self.evaluate(expr, frame)).collect()
    }

    fn absurd(&mut self, ty: &Type, span: Span, frame: &mut Frame<'a>) -> Fallible<Expr> {
        let never = Clause { name: None, at_origin: false, formula: Expr::truth(false, span), span };
        self.check(&never, false, frame)?;
        Ok(if *ty == Type::unit() {
            Expr::unit(span)
        } else if frame.program_code {
            Expr::unspecified(ty, span)
        } else {
            let args = frame.entry.iter().map(|arg| (**arg).clone()).collect();
            Expr::unspecified_at(&format!("absurd at {}:{}", span.file, span.start), args, ty, span)
        })
    }

    /// Evaluates logic, in which nothing is checked.
    pub(super) fn formula(&mut self, formula: &Expr, frame: &mut Frame<'a>) -> Fallible<Expr> {
        let outer = (std::mem::take(&mut frame.program_code), std::mem::take(&mut frame.checked));
        let value = self.enclosed(|executor| executor.evaluate(formula, frame));
        (frame.program_code, frame.checked) = outer;
        value
    }

    pub(super) fn declaration(&self, local: Local, frame: &Frame<'a>) -> &LocalDecl {
        frame.function.map_or_else(|| &self.locals[local.0 as usize], |function| &function[local])
    }

    /// Gives a binder a new local, so that no copy of an expression captures another's variable.
    pub(super) fn rebind(&mut self, local: Local, frame: &mut Frame<'a>, binder: &Expr) -> Local {
        let LocalDecl { name, ty, .. } = self.declaration(local, frame).clone();
        let (fresh, read) = self.fresh(&name, ty.substitute(&frame.type_args), binder.span);
        frame.bind(local, read);
        fresh
    }

    /// A local or a field, copying no more of a record than is asked for.
    fn read(&mut self, expr: &Expr, frame: &mut Frame<'a>) -> Fallible<Expr> {
        let known = expr.as_place().and_then(|place| {
            place.fields.iter().try_fold(frame.value(place.root)?, |value, index| match &value.kind {
                ExprKind::Struct(parts) => parts.get(*index as usize),
                _ => None,
            })
        });
        match (known, &expr.kind) {
            (Some(value), _) => self.spend(value.size(), expr.span).map(|()| value.clone()),
            (None, ExprKind::Field(whole, index)) => {
                Ok(project(self.evaluate(whole, frame)?, *index, &expr.ty.substitute(&frame.type_args)))
            }
            (None, _) => Ok(expr.clone()),
        }
    }

    pub(super) fn store(&mut self, place: &Place, value: Expr, frame: &mut Frame<'a>) -> Fallible<()> {
        let LocalDecl { name, ty, .. } = self.declaration(place.root, frame).clone();
        let whole = self.read(&Expr::local(place.root, ty, value.span), frame)?;
        let changed = self.replace(whole, &place.fields, value);
        frame.bind(place.root, self.share(changed, &name));
        Ok(())
    }

    fn replace(&self, whole: Expr, path: &[u32], value: Expr) -> Expr {
        let [index, rest @ ..] = path else { return value };
        let (ty, span) = (whole.ty.clone(), whole.span);
        let mut parts = self.parts(whole);
        let part = &mut parts[*index as usize];
        *part = self.replace(part.take(), rest, value);
        record(parts, ty, span)
    }

    /// The fields of a tuple or a record.
    pub(crate) fn parts(&self, whole: Expr) -> Vec<Expr> {
        if let ExprKind::Struct(parts) = whole.kind {
            return parts;
        }
        let Shape::Struct(types) = self.program.shape(&whole.ty) else { return Vec::new() };
        types.iter().zip(0..).map(|(ty, index)| project(whole.clone(), index, ty)).collect()
    }

    fn old(&mut self, inner: &Expr, frame: &mut Frame<'a>) -> Fallible<Expr> {
        // Among the executor's own expressions, `old x` is an unknown like any other.
        if frame.entry.is_empty() {
            return Ok(if frame.function.is_none() {
                inner.clone().on_entry()
            } else {
                self.evaluate(inner, frame)?
            });
        }
        let mut before = frame.clone();
        before.values.extend((0..).map(Local).zip(frame.entry.iter().cloned()));
        self.evaluate(inner, &mut before)
    }

    pub(super) fn check(&mut self, clause: &Clause, at_origin: bool, frame: &mut Frame<'a>) -> Fallible<()> {
        if frame.checked {
            let at_origin = at_origin || clause.at_origin || self.in_origin;
            let formula = self.formula(&clause.formula, frame)?;
            self.note(FactKind::Check { name: clause.name.clone(), at_origin }, formula, clause.span);
        }
        Ok(())
    }

    pub(super) fn note(&mut self, kind: FactKind, formula: Expr, span: Span) {
        if !matches!(formula.kind, ExprKind::Bool(true)) {
            self.facts.push(Fact { kind, formula, span });
        }
    }

    fn draw(&mut self, primitive: Builtin, drawn: Expr) -> Expr {
        if matches!(self.purpose, Purpose::Analysis) && primitive == Builtin::SelfReplica {
            return drawn;
        }
        let name = match drawn.ty {
            Type::Tag => "tag",
            Type::Replica => "issuer",
            _ => "time",
        };
        let earlier = self.shipped.iter().find(|each| each.primitive == Some(primitive));
        if let Some(earlier) = earlier.filter(|_| primitive == Builtin::SelfReplica) {
            return Expr::local(earlier.local, drawn.ty, drawn.span);
        }
        let (local, read) = self.fresh(name, drawn.ty, drawn.span);
        self.shipped.push(Shipped { local, primitive: Some(primitive) });
        read
    }

    fn origin(&mut self, inner: &Expr, frame: &mut Frame<'a>) -> Fallible<Expr> {
        let outer = std::mem::replace(&mut self.in_origin, true);
        let value = self.evaluate(inner, frame)?;
        self.in_origin = outer;
        let is_shipped = |local| self.shipped.iter().any(|shipped| shipped.local == local);
        if outer || value.as_local().is_some_and(is_shipped) {
            return Ok(value);
        }
        self.origin_values += 1;
        let (ty, span) = (value.ty.clone(), inner.span);
        if matches!(self.purpose, Purpose::Analysis) {
            return Ok(Expr { kind: ExprKind::Origin(Box::new(value)), ty, span });
        }
        let mut unknowns = Vec::new();
        // `sp` makes it an argument, which would be assumed to meet its invariant. Its fields are not.
        let read = if matches!(self.purpose, Purpose::Reading(_)) && self.program.has_invariant(&ty) {
            self.unknown(UNNAMED, &ty, span, &mut unknowns)
        } else {
            let (local, read) = self.fresh(UNNAMED, ty, span);
            unknowns.push(local);
            read
        };
        self.shipped.extend(unknowns.into_iter().map(|local| Shipped { local, primitive: None }));
        self.note(FactKind::Shipped, read.clone().equals(value), span);
        Ok(read)
    }
}
