//! Unification.
//!
//! While a declaration is checked, `Type::Param(n)` is the n-th variable of its [`Unifier`].
//! [`Unifier::resolve`] then turns those that are still open into real type parameters.

use std::cell::Cell;
use std::sync::Arc;

use crate::checks::{Work, type_too_deep, type_too_large};
use crate::core::Type;
use crate::source::Fallible;
use crate::{Span, limits};

enum Variable {
    Open,
    /// Written `'a` in the source, and so equal only to itself.
    Named(String),
    Bound(Type),
}

pub(super) struct Unifier<'a> {
    variables: Vec<Variable>,
    named: Vec<u32>,
    /// The variables in the order that they were bound, to undo an attempt.
    trail: Vec<u32>,
    work: &'a Work,
    /// The parts of types that the present request has visited. Sharing lets a type be exponentially
    /// larger than its text.
    visited: Cell<usize>,
    span: Cell<Span>,
}

impl<'a> Unifier<'a> {
    pub(super) fn new(work: &'a Work) -> Self {
        let (variables, named, trail) = Default::default();
        Unifier { variables, named, trail, work, visited: Cell::new(0), span: Cell::default() }
    }

    pub(super) fn fresh(&mut self) -> Type {
        self.variables.push(Variable::Open);
        Type::Param(self.variables.len() as u32 - 1)
    }

    pub(super) fn fresh_list(&mut self, count: usize) -> Vec<Type> {
        (0..count).map(|_| self.fresh()).collect()
    }

    pub(super) fn named_count(&self) -> usize {
        self.named.len()
    }

    pub(super) fn find_named(&self, name: &str) -> Option<Type> {
        self.named.iter().find(|index| self.name(**index) == Some(name)).map(|index| Type::Param(*index))
    }

    pub(super) fn add_named(&mut self, name: &str) -> Type {
        self.named.push(self.variables.len() as u32);
        self.variables.push(Variable::Named(name.to_owned()));
        Type::Param(self.variables.len() as u32 - 1)
    }

    pub(super) fn name(&self, variable: u32) -> Option<&str> {
        match &self.variables[variable as usize] {
            Variable::Named(name) => Some(name),
            _ => None,
        }
    }

    /// A type with the variables at its top replaced by what they are bound to.
    pub(super) fn head<'t>(&'t self, mut ty: &'t Type) -> &'t Type {
        while let Type::Param(index) = ty
            && let Variable::Bound(bound) = &self.variables[*index as usize]
        {
            self.visited.set(self.visited.get() + 1);
            ty = bound;
        }
        ty
    }

    pub(super) fn mark(&self) -> usize {
        self.trail.len()
    }

    pub(super) fn undo(&mut self, mark: usize) {
        for index in self.trail.drain(mark..) {
            self.variables[index as usize] = Variable::Open;
        }
    }

    /// Makes two types equal, or changes nothing if they cannot be.
    pub(super) fn unify(&mut self, left: &Type, right: &Type, span: Span) -> Fallible<bool> {
        self.begin(span)?;
        let mark = self.mark();
        let agree = self.merge(left, right, 0)?;
        if !agree {
            self.undo(mark);
        }
        Ok(agree)
    }

    fn begin(&self, span: Span) -> Fallible<()> {
        self.span.set(span);
        self.work.spend(self.visited.take(), span)
    }

    fn visit(&self, depth: usize) -> Fallible<()> {
        self.visited.set(self.visited.get() + 1);
        if depth > limits::TYPE_NESTING {
            return Err(type_too_deep(self.span.get()));
        }
        if self.visited.get() > 4 * limits::TYPE_SIZE {
            return Err(type_too_large(self.span.get()));
        }
        Ok(())
    }

    fn open_variable(&self, ty: &Type) -> Option<u32> {
        let Type::Param(index) = ty else { return None };
        matches!(self.variables[*index as usize], Variable::Open).then_some(*index)
    }

    fn merge(&mut self, left: &Type, right: &Type, depth: usize) -> Fallible<bool> {
        self.visit(depth)?;
        let (left, right) = (self.head(left).clone(), self.head(right).clone());
        match (self.open_variable(&left), self.open_variable(&right)) {
            (Some(first), Some(second)) if first == second => return Ok(true),
            // Binding the newer to the older keeps chains of variables short.
            (Some(first), second) if second < Some(first) => return self.bind(first, right),
            (_, Some(second)) => return self.bind(second, left),
            _ => {}
        }
        let (lefts, rights) = (left.arguments(), right.arguments());
        let same_head = match (&left, &right) {
            _ if lefts.is_empty() && rights.is_empty() => left == right,
            (Type::Named(first, _), Type::Named(second, _)) => first == second,
            _ => {
                std::mem::discriminant(&left) == std::mem::discriminant(&right) && lefts.len() == rights.len()
            }
        };
        if !same_head {
            return Ok(false);
        }
        for (left, right) in lefts.into_iter().zip(rights) {
            if !self.merge(left, right, depth + 1)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn bind(&mut self, variable: u32, ty: Type) -> Fallible<bool> {
        if self.occurs(variable, &ty, 0)? {
            return Ok(false);
        }
        self.variables[variable as usize] = Variable::Bound(ty);
        self.trail.push(variable);
        Ok(true)
    }

    fn occurs(&self, variable: u32, ty: &Type, depth: usize) -> Fallible<bool> {
        self.visit(depth)?;
        let ty = self.head(ty);
        let inside = |found: bool, part| Ok(found || self.occurs(variable, part, depth + 1)?);
        ty.arguments().into_iter().try_fold(*ty == Type::Param(variable), inside)
    }

    /// A type without bound variables, and with each other variable replaced.
    pub(super) fn resolve(
        &self,
        ty: &Type,
        span: Span,
        replace: &mut impl FnMut(u32) -> Type,
    ) -> Fallible<Type> {
        self.begin(span)?;
        self.rebuild(ty, 0, replace)
    }

    fn rebuild(&self, ty: &Type, depth: usize, replace: &mut impl FnMut(u32) -> Type) -> Fallible<Type> {
        self.visit(depth)?;
        let mut part = |ty: &Type| self.rebuild(ty, depth + 1, replace);
        Ok(match self.head(ty) {
            Type::Param(index) => replace(*index),
            Type::Tuple(parts) if !parts.is_empty() => {
                Type::Tuple(parts.iter().map(part).collect::<Fallible<_>>()?)
            }
            Type::Named(id, parts) if !parts.is_empty() => {
                Type::Named(*id, parts.iter().map(part).collect::<Fallible<_>>()?)
            }
            Type::Set(element) => Type::Set(Arc::new(part(element)?)),
            Type::Array(element) => Type::Array(Arc::new(part(element)?)),
            Type::Seq(element) => Type::Seq(Arc::new(part(element)?)),
            Type::Map(key, value) => Type::Map(Arc::new(part(key)?), Arc::new(part(value)?)),
            Type::Fmap(key, value) => Type::Fmap(Arc::new(part(key)?), Arc::new(part(value)?)),
            simple => simple.clone(),
        })
    }
}
