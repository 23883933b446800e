//! Patterns, and the expressions that bind names.

use std::sync::Arc;

use super::arguments;
use super::body::{Binding, Body, REFERENCE};
use super::scope::Symbol;
use crate::Span;
use crate::core::{Arm, Expr, ExprKind, Local, Pattern, Type};
use crate::source::{Fallible, Fault};
use crate::syntax::ast::{self, PatternKind};

/// The variables of the pattern that is being read.
struct Variables<'a> {
    bound: Vec<Binding>,
    /// Those of the other side of an enclosing `|`, which this side must bind again.
    shared: &'a [Binding],
}

fn without_casts(pattern: &ast::Pattern) -> &ast::Pattern {
    if let PatternKind::Cast(inner, _) = &pattern.kind { without_casts(inner) } else { pattern }
}

impl Body<'_> {
    pub(super) fn binding(&self, name: &str) -> Option<&Binding> {
        self.bindings.iter().rev().find(|binding| binding.name == name)
    }

    pub(super) fn read_binding(&self, binding: &Binding, span: Span) -> Expr {
        let whole = self.read(binding.local, span);
        binding.field.into_iter().fold(whole, |record, index| record.field(index, binding.ty.clone()))
    }

    /// Reads a pattern, and brings its variables into scope.
    pub(super) fn bind_pattern(&mut self, pattern: &ast::Pattern, ty: &Type) -> Fallible<Pattern> {
        let mut variables = Variables { bound: Vec::new(), shared: &[] };
        let pattern = self.pattern(pattern, ty, &mut variables)?;
        self.bindings.extend(variables.bound);
        Ok(pattern)
    }

    /// Gives a local to each of some parameters, which must take nothing apart.
    pub(super) fn bind_variables(&mut self, patterns: &[ast::Pattern]) -> Fallible<Vec<Local>> {
        let mut variables = Variables { bound: Vec::new(), shared: &[] };
        let mut locals = Vec::new();
        for written in patterns {
            let ty = self.table.fresh();
            locals.push(match self.pattern(written, &ty, &mut variables)? {
                Pattern::Bind(local, inner) if matches!(*inner, Pattern::Wildcard) => local,
                pattern if pattern.is_trivial() => self.add_local("_", ty),
                _ => {
                    return Err(Fault::unsupported(written.span, "a pattern as a parameter")
                        .help("name it as in `(pair : (int, int))`, and take it apart with `let`"));
                }
            });
        }
        self.bindings.extend(variables.bound);
        Ok(locals)
    }

    fn pattern(&mut self, pattern: &ast::Pattern, ty: &Type, variables: &mut Variables) -> Fallible<Pattern> {
        let span = pattern.span;
        Ok(match &pattern.kind {
            PatternKind::Wildcard => Pattern::Wildcard,
            PatternKind::Variable(name) => Pattern::variable(self.variable(name, ty, variables)?),
            PatternKind::Reference(name) => self.reference_pattern(name, ty, span, variables)?,
            PatternKind::As(inner, name) => {
                let inner = self.pattern(inner, ty, variables)?;
                Pattern::Bind(self.variable(name, ty, variables)?, Box::new(inner))
            }
            PatternKind::Cast(inner, written) => {
                let mut cast = self.ty(written)?;
                if matches!(inner.kind, PatternKind::Reference(_)) {
                    cast = Type::Named(REFERENCE, Arc::new([cast]));
                }
                self.expect("this pattern", &cast, ty, span)?;
                self.pattern(inner, &cast, variables)?
            }
            PatternKind::Bool(value) => {
                self.expect("this pattern", &Type::Bool, ty, span)?;
                Pattern::Bool(*value)
            }
            PatternKind::Tuple(parts) => {
                let types = self.table.fresh_list(parts.len());
                self.expect("this pattern", &Type::Tuple(types.as_slice().into()), ty, span)?;
                Pattern::Struct(self.patterns(parts, &types, variables)?)
            }
            PatternKind::Record(fields) => {
                let record = self.record_type(fields, ty)?;
                self.expect("this pattern", &record.ty, ty, span)?;
                let mut parts = vec![Pattern::Wildcard; record.field_types.len()];
                for ((_, part), index) in fields.iter().zip(record.positions) {
                    parts[index] = self.pattern(part, &record.field_types[index], variables)?;
                }
                Pattern::Struct(parts)
            }
            PatternKind::Construct(path, parts) => {
                self.constructor_pattern(path, parts, ty, span, variables)?
            }
            PatternKind::Or(left, right) => self.alternatives(left, right, ty, variables)?,
        })
    }

    fn patterns(
        &mut self,
        parts: &[ast::Pattern],
        types: &[Type],
        variables: &mut Variables,
    ) -> Fallible<Vec<Pattern>> {
        parts.iter().zip(types).map(|(part, ty)| self.pattern(part, ty, variables)).collect()
    }

    fn variable(&mut self, name: &ast::Name, ty: &Type, variables: &mut Variables) -> Fallible<Local> {
        self.checker.checks.work.spend(variables.bound.len() / 8, name.span)?;
        if variables.bound.iter().any(|binding| binding.name == name.text) {
            return Err(super::declared_twice(name.span, "variable", &name.text));
        }
        let local = match variables.shared.iter().find(|binding| binding.name == name.text) {
            Some(shared) => {
                self.expect("this variable", ty, &self.read(shared.local, name.span).ty, name.span)?;
                shared.local
            }
            None => self.add_local(&name.text, ty.clone()),
        };
        variables.bound.push(Binding { name: name.text.clone(), local, field: None, ty: ty.clone() });
        Ok(local)
    }

    /// `ref x`: the local holds the reference, and the name reads its contents.
    fn reference_pattern(
        &mut self,
        name: &ast::Name,
        ty: &Type,
        span: Span,
        variables: &mut Variables,
    ) -> Fallible<Pattern> {
        let contents = self.table.fresh();
        let cell = Type::Named(REFERENCE, Arc::new([contents.clone()]));
        self.expect("this pattern", &cell, ty, span)?;
        let local = self.variable(name, &cell, variables)?;
        variables.bound.pop();
        variables.bound.push(Binding { name: name.text.clone(), local, field: Some(0), ty: contents });
        Ok(Pattern::variable(local))
    }

    fn constructor_pattern(
        &mut self,
        path: &ast::Path,
        parts: &[ast::Pattern],
        ty: &Type,
        span: Span,
        variables: &mut Variables,
    ) -> Fallible<Pattern> {
        let symbols = self.symbols(path)?;
        let wanted = self.table.head(ty);
        let of_this_type =
            |symbol: &&Symbol| matches!(symbol, Symbol::Constructor(id, _) if wanted.is_instance_of(*id));
        let Some(symbol @ &Symbol::Constructor(_, index)) =
            symbols.iter().find(of_this_type).or(symbols.first())
        else {
            return Err(self.unknown_value(path, "constructor"));
        };
        let signature = self.instantiate(*symbol);
        if parts.len() != signature.params.len() {
            let message =
                format!("`{path}` takes {}, but has {}", arguments(signature.params.len()), parts.len());
            return Err(Fault::new(span, message));
        }
        self.expect("this pattern", &signature.result, ty, span)?;
        Ok(Pattern::Construct(index, self.patterns(parts, &signature.params, variables)?))
    }

    fn alternatives(
        &mut self,
        left: &ast::Pattern,
        right: &ast::Pattern,
        ty: &Type,
        variables: &mut Variables,
    ) -> Fallible<Pattern> {
        let before = variables.bound.len();
        let first = self.pattern(left, ty, variables)?;
        let mut again = Variables { bound: Vec::new(), shared: &variables.bound[before..] };
        let second = self.pattern(right, ty, &mut again)?;
        let lacks = |side: &[Binding], binding: &Binding| side.iter().all(|each| each.local != binding.local);
        let lone = (again.bound.iter().find(|binding| lacks(again.shared, binding)))
            .or(again.shared.iter().find(|binding| lacks(&again.bound, binding)));
        if let Some(lone) = lone {
            return Err(Fault::new(
                left.span.to(right.span),
                format!("`{}` must be bound on both sides of `|`", lone.name),
            ));
        }
        Ok(Pattern::Or(Box::new(first), Box::new(second)))
    }

    pub(super) fn let_in(
        &mut self,
        pattern: &ast::Pattern,
        value: &ast::Expr,
        rest: &ast::Expr,
        expected: &Type,
    ) -> Fallible<Expr> {
        let arity =
            if let ast::ExprKind::Fun { params, .. } = &value.kind { Some(params.len()) } else { None };
        let mut value = match &pattern.kind {
            PatternKind::Cast(_, ty) => self.ty(ty).and_then(|ty| self.check(value, &ty))?,
            _ => self.infer(value)?,
        };
        if matches!(without_casts(pattern).kind, PatternKind::Reference(_)) {
            let ty = Type::Named(REFERENCE, Arc::new([value.ty.clone()]));
            value = Expr { span: value.span, kind: ExprKind::Struct(vec![value]), ty };
        }
        self.scoped(|body| {
            let pattern = body.bind_pattern(pattern, &value.ty)?;
            body.local_functions.extend(
                pattern.as_variable().zip(arity).filter(|_| matches!(value.kind, ExprKind::Lambda(..))),
            );
            Ok(Expr::destructure(pattern, value, body.check(rest, expected)?))
        })
    }

    pub(super) fn matching(
        &mut self,
        subject: &ast::Expr,
        arms: &[(ast::Pattern, ast::Expr)],
        expected: &Type,
    ) -> Fallible<ExprKind> {
        let subject = self.infer(subject)?;
        let arm = |(pattern, value): &(ast::Pattern, ast::Expr)| {
            self.scoped(|body| {
                Ok(Arm {
                    pattern: body.bind_pattern(pattern, &subject.ty)?,
                    body: body.check(value, expected)?,
                })
            })
        };
        let arms = arms.iter().map(arm).collect::<Fallible<_>>()?;
        Ok(ExprKind::Match(Box::new(subject), arms))
    }

    /// Binds a pattern to a value that has no name, and checks what is in its scope.
    pub(super) fn abstraction(
        &mut self,
        pattern: &ast::Pattern,
        ty: &Type,
        inner: impl FnOnce(&mut Self) -> Fallible<Expr>,
    ) -> Fallible<(Local, Expr)> {
        self.scoped(|body| match body.bind_pattern(pattern, ty)? {
            Pattern::Bind(local, rest) if matches!(*rest, Pattern::Wildcard) => Ok((local, inner(body)?)),
            parts => {
                let local = body.add_local("x", ty.clone());
                let inner = inner(body)?;
                let subject = body.read(local, pattern.span);
                Ok((local, if parts.is_trivial() { inner } else { Expr::destructure(parts, subject, inner) }))
            }
        })
    }

    pub(super) fn lambda(
        &mut self,
        params: &[ast::Pattern],
        value: &ast::Expr,
        expected: &Type,
        span: Span,
    ) -> Fallible<Expr> {
        let [param, later @ ..] = params else { return self.check(value, expected) };
        let (key, result) = (self.table.fresh(), self.table.fresh());
        let ty = Type::Map(Arc::new(key.clone()), Arc::new(result.clone()));
        self.expect("this function", &ty, expected, span)?;
        let (local, inner) =
            self.abstraction(param, &key, |body| body.lambda(later, value, &result, span))?;
        Ok(Expr { kind: ExprKind::Lambda(local, Arc::new(inner)), ty, span })
    }
}
