//! Expressions, each checked against the type that its context expects.

use super::body::{Body, Context, REFERENCE};
use super::calls::Operand;
use super::names;
use crate::Span;
use crate::core::{Builtin, Expr, ExprKind, Type};
use crate::source::{Fallible, Fault};
use crate::syntax::ast::{self, Connective, ExprKind as Syntax};

impl Body<'_> {
    pub(super) fn check(&mut self, expr: &ast::Expr, expected: &Type) -> Fallible<Expr> {
        let span = expr.span;
        let typed = |kind, ty| Expr { kind, ty, span };
        let found = match &expr.kind {
            Syntax::Int(number) => typed(ExprKind::Int(number.clone()), Type::Int),
            Syntax::Bool(value) => typed(ExprKind::Bool(*value), Type::Bool),
            Syntax::Str(text) => typed(ExprKind::Str(text.as_str().into()), Type::Str),
            Syntax::Name(path) => return self.apply_name(path, Vec::new(), expected, span),
            Syntax::Apply(head, args) => return self.application(head, args, expected, span),
            Syntax::Dot(subject, field) => return self.dot(subject, field, expected, span),
            Syntax::Record { base, fields } => return self.record(base.as_deref(), fields, expected, span),
            Syntax::Result => self.result.map_or(Expr::unit(span), |result| self.read(result, span)),
            Syntax::Reference(name) => self.reference(name, span)?,
            Syntax::Tuple(parts) => self.tuple(parts, expected, span)?,
            Syntax::Not(inner) => Expr { span, ..self.check(inner, &Type::Bool)?.negated() },
            Syntax::Connected(connective, parts) => self.connected(*connective, parts, span)?,
            Syntax::Comparisons(first, links) => self.comparisons(first, links, expected, span)?,
            Syntax::If(condition, yes, no) => {
                self.conditional(condition, yes, no.as_deref(), expected, span)?
            }
            Syntax::Match(subject, arms) => typed(self.matching(subject, arms, expected)?, expected.clone()),
            Syntax::Let(pattern, value, rest) => {
                Expr { span, ..self.let_in(pattern, value, rest, expected)? }
            }
            Syntax::Fun { params, body, named: true } => self.lambda(params, body, expected, span)?,
            Syntax::Fun { params, body, .. } => {
                let inner = if self.context == Context::Logic { Context::Logic } else { Context::Fun };
                self.within(inner, |this| this.lambda(params, body, expected, span))?
            }
            Syntax::Quantified(quantifier, variables, formula) => self.in_logic(|body| {
                let locals = body.bind_variables(variables)?;
                let formula = Box::new(body.check(formula, &Type::Bool)?);
                Ok(typed(ExprKind::Quantified(*quantifier, locals, formula), Type::Bool))
            })?,
            Syntax::Old(inner) => typed(self.old(inner, expected, span)?, expected.clone()),
            Syntax::Pure(inner) => self.in_logic(|body| body.check(inner, expected))?.snapshot(),
            Syntax::Cast(inner, ty) => self.ty(ty).and_then(|ty| self.check(inner, &ty))?,
            Syntax::Attributed(attribute, inner) if attribute == "origin" => {
                typed(ExprKind::Origin(Box::new(self.check(inner, expected)?)), expected.clone())
            }
            Syntax::Attributed(_, inner) => self.check(inner, expected)?,
            Syntax::Scoped(path, inner) => self.opening(path, inner, expected)?,
            Syntax::Sequence(steps) => typed(self.sequence(steps, expected)?, expected.clone()),
            Syntax::Assign(target, value) => {
                self.need_program("an assignment", span)?;
                self.assignment(target, value, span)?
            }
            Syntax::Assert(clause) => typed(self.assertion(clause, span)?, Type::unit()),
            Syntax::Absurd => {
                self.need_program("`absurd`", span)?;
                typed(ExprKind::Absurd, expected.clone())
            }
            Syntax::Any(contract) => self.any(contract, span)?,
            Syntax::For(pattern, rounds, body) => {
                typed(self.for_loop(pattern, rounds, body, span)?, Type::unit())
            }
        };
        self.coerce(found, expected)
    }

    fn need_program(&self, what: &str, span: Span) -> Fallible<()> {
        if self.context == Context::Program {
            return Ok(());
        }
        Err(Fault::new(span, format!("{what} cannot stand in a formula, a `fun` or a logic function"))
            .help("it belongs in the body of a `let`"))
    }

    fn application(
        &mut self,
        head: &ast::Expr,
        args: &[ast::Expr],
        expected: &Type,
        span: Span,
    ) -> Fallible<Expr> {
        let operands = args.iter().map(Operand::Written).collect();
        match &head.kind {
            Syntax::Name(path) => self.apply_name(path, operands, expected, span),
            _ => self.infer(head).and_then(|head| self.apply_value(head, operands, expected, span)),
        }
    }

    fn reference(&self, name: &ast::Name, span: Span) -> Fallible<Expr> {
        let cell = self.binding(&name.text).map(|binding| self.read(binding.local, span));
        cell.filter(|cell| matches!(self.table.head(&cell.ty), Type::Named(REFERENCE, _))).ok_or_else(|| {
            Fault::new(span, format!("`{}` is not declared with `ref`", name.text))
                .help("a conjunction is written `&&` or `/\\`")
        })
    }

    fn tuple(&mut self, parts: &[ast::Expr], expected: &Type, span: Span) -> Fallible<Expr> {
        let types = self.table.fresh_list(parts.len());
        let ty = Type::Tuple(types.as_slice().into());
        // A mismatch is reported once the parts are known.
        self.table.unify(&ty, expected, span)?;
        let parts =
            parts.iter().zip(&types).map(|(part, ty)| self.check(part, ty)).collect::<Fallible<_>>()?;
        Ok(Expr { kind: ExprKind::Struct(parts), ty, span })
    }

    fn connected(&mut self, connective: Connective, parts: &[ast::Expr], span: Span) -> Fallible<Expr> {
        let parts = parts.iter().map(|part| self.check(part, &Type::Bool)).collect::<Fallible<Vec<_>>>()?;
        let last = parts.len() - 1;
        Ok(match connective {
            Connective::And => Expr::conjunction(parts, span),
            Connective::Or => Expr::disjunction(parts, span),
            Connective::Implies => {
                let negate = |(at, part): (usize, Expr)| if at < last { part.negated() } else { part };
                Expr::disjunction(parts.into_iter().enumerate().map(negate).collect(), span)
            }
            Connective::Iff => {
                limit_chain(last, span)?;
                let mut lets = Vec::new();
                let share = |(at, part)| if 0 < at && at < last { self.share(part, &mut lets) } else { part };
                let sides: Vec<_> = parts.into_iter().enumerate().map(share).collect();
                let equal = |pair: &[Expr]| {
                    Expr::builtin(Builtin::Equal, pair.to_vec(), Type::Bool, pair[0].span.to(pair[1].span))
                };
                Expr::bind_all(lets, Expr::conjunction(sides.windows(2).map(equal).collect(), span))
            }
        })
    }

    /// `a < b <= c` is `a < b /\ b <= c`, with `b` evaluated once.
    fn comparisons(
        &mut self,
        first: &ast::Expr,
        links: &[(ast::Name, ast::Expr)],
        expected: &Type,
        span: Span,
    ) -> Fallible<Expr> {
        if let [(operator, second)] = links {
            let operands = vec![Operand::Written(first), Operand::Written(second)];
            // `=` where `<-` was meant reads better as a mismatch of the whole.
            let result = if operator.text == "(=)" { &Type::Bool } else { expected };
            let hint = (operator.text == "(==)")
                .then(|| "`==` is for collections; `=` compares any values".to_owned());
            let compared = self.apply_name(&operator.clone().into(), operands, result, span);
            return compared.map_err(|fault| fault.or_help(hint));
        }
        limit_chain(links.len(), span)?;
        let mut compared = Vec::new();
        let (mut left, mut start) = (Operand::Written(first), first.span);
        for (at, (operator, written)) in links.iter().enumerate() {
            let mut lets = Vec::new();
            let (right, next) = if at + 1 < links.len() {
                let middle = self.infer(written)?;
                let is_cheap = self.context != Context::Program && middle.as_place().is_some();
                let middle = if is_cheap { middle } else { self.share(middle, &mut lets) };
                (Operand::Done(middle.clone()), Operand::Done(middle))
            } else {
                (Operand::Written(written), Operand::Written(written))
            };
            let (operands, span) = (vec![std::mem::replace(&mut left, next), right], start.to(written.span));
            compared.push((lets, self.apply_name(&operator.clone().into(), operands, &Type::Bool, span)?));
            start = written.span;
        }
        if self.context != Context::Program {
            let (lets, parts): (Vec<_>, _) = compared.into_iter().unzip();
            return Ok(Expr::bind_all(lets.concat(), Expr::conjunction(parts, span)));
        }
        // In a program an operand only runs if the comparisons before it hold.
        let rest = compared.into_iter().rfold(None, |rest, (lets, part)| {
            Some(Expr::bind_all(lets, Expr::conjunction([part].into_iter().chain(rest).collect(), span)))
        });
        Ok(rest.unwrap_or(Expr::truth(true, span)))
    }

    fn conditional(
        &mut self,
        condition: &ast::Expr,
        yes: &ast::Expr,
        no: Option<&ast::Expr>,
        expected: &Type,
        span: Span,
    ) -> Fallible<Expr> {
        let condition = self.check(condition, &Type::Bool)?;
        if no.is_none() && !self.table.unify(&Type::unit(), expected, span)? {
            return Err(Fault::new(
                span,
                format!("this `if` needs an `else`, to give a value of type `{}`", self.show(expected)),
            ));
        }
        let yes = self.check(yes, expected)?;
        let no = no.map_or(Ok(Expr::unit(span)), |no| self.check(no, expected))?;
        Ok(Expr {
            kind: ExprKind::If(Box::new(condition), Box::new(yes), Box::new(no)),
            ty: expected.clone(),
            span,
        })
    }

    fn old(&mut self, inner: &ast::Expr, expected: &Type, span: Span) -> Fallible<ExprKind> {
        if !self.allows_old {
            return Err(Fault::new(span, "`old` can only stand in `ensures` and `assert`")
                .help("in a body, keep the earlier value with `let`; a `requires` speaks of the values on entry already"));
        }
        Ok(ExprKind::Old(Box::new(self.check(inner, expected)?)))
    }

    fn with_old<T>(&mut self, inner: impl FnOnce(&mut Self) -> Fallible<T>) -> Fallible<T> {
        let outer = std::mem::replace(&mut self.allows_old, true);
        let outcome = inner(self);
        self.allows_old = outer;
        outcome
    }

    fn opening(&mut self, path: &ast::Path, inner: &ast::Expr, expected: &Type) -> Fallible<Expr> {
        let outer = self.opened.len();
        let modules = names::modules(&self.open_namespaces(), &path.names())?;
        self.opened.extend(modules.into_iter().rev());
        let checked = self.check(inner, expected);
        self.opened.truncate(outer);
        checked
    }

    fn sequence(&mut self, steps: &[ast::Expr], expected: &Type) -> Fallible<ExprKind> {
        let unit = Type::unit();
        let step = |(at, step)| self.check(step, if at + 1 < steps.len() { &unit } else { expected });
        Ok(ExprKind::Sequence(steps.iter().enumerate().map(step).collect::<Fallible<_>>()?))
    }

    fn assertion(&mut self, clause: &ast::Clause, span: Span) -> Fallible<ExprKind> {
        self.need_program("`assert`", span)?;
        Ok(ExprKind::Assert(Box::new(self.with_old(|body| body.clause(clause))?)))
    }

    fn any(&mut self, contract: &ast::Contract, span: Span) -> Fallible<Expr> {
        self.need_program("`any`", span)?;
        let ty = contract.result.as_ref().map_or(Ok(Type::unit()), |ty| self.ty(ty))?;
        let local = self.add_local("result", ty.clone());
        let clauses = self.postconditions(contract, local)?;
        if let Some(clause) = clauses.iter().find(|clause| clause.at_origin) {
            return Err(Fault::new(clause.span, "`[@origin]` cannot mark a clause of `any`")
                .help("to choose at the origin, write `[@origin] any …`"));
        }
        Ok(Expr { kind: ExprKind::Any(local, clauses), ty, span })
    }

    /// The summary is filled in once the loop's effects are known.
    fn for_loop(
        &mut self,
        pattern: &ast::Pattern,
        rounds: &ast::Rounds,
        body: &ast::Expr,
        span: Span,
    ) -> Fallible<ExprKind> {
        self.need_program("a loop", span)?;
        let element = self.table.fresh();
        let ty = Type::Set(element.clone().into());
        let set = Box::new(match rounds {
            ast::Rounds::Set(set) => self.check(set, &ty)?,
            ast::Rounds::Between(low, high) => {
                self.expect("this counter", &element, &Type::Int, pattern.span)?;
                let (low, high) = (self.check(low, &Type::Int)?, self.check(high, &Type::Int)?);
                let (span, last) = (low.span.min(high.span).to(low.span.max(high.span)), high.span);
                let end = Expr::builtin(Builtin::Plus, vec![high, Expr::number(1, last)], Type::Int, last);
                Expr::builtin(Builtin::SetInterval, vec![low, end], ty, span)
            }
        });
        let (variable, body) = self.abstraction(pattern, &element, |this| this.check(body, &Type::unit()))?;
        Ok(ExprKind::For { variable, set, body: Box::new(body), summary: Box::new(Expr::unit(span)) })
    }
}

fn limit_chain(links: usize, span: Span) -> Fallible<()> {
    if links > crate::limits::ARITY {
        return Err(Fault::past_limit(span, "this chain of comparisons is too long", crate::limits::ARITY));
    }
    Ok(())
}
