//! The state of inference within one declaration.

use std::collections::HashMap;
use std::sync::Arc;

use super::Checker;
use super::scope::Namespace;
use super::unify::Unifier;
use crate::core::{Builtin, Clause, Expr, ExprKind, Function, Local, LocalDecl, Type, TypeId};
use crate::source::{Fallible, Fault};
use crate::syntax::ast;
use crate::{Span, core};

/// `ref`, the first type of the prelude.
pub(super) const REFERENCE: TypeId = TypeId(0);

/// A name that is bound inside a declaration.
#[derive(Clone)]
pub(super) struct Binding {
    pub(super) name: String,
    pub(super) local: Local,
    /// The field that the name reads: of a record in its own invariant, or the contents of a `ref x`.
    pub(super) field: Option<u32>,
    pub(super) ty: Type,
}

/// Which calls are checked.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Context {
    /// None.
    Logic,
    /// All.
    Program,
    /// In a `fun` within a program: those of the spec's own functions, so that one with a
    /// precondition is refused. Indices and divisors are as in logic.
    Fun,
}

pub(super) struct Body<'a> {
    pub(super) checker: &'a Checker,
    pub(super) visible: &'a Namespace,
    /// The modules opened by each enclosing `M.( … )`.
    pub(super) opened: Vec<Arc<Namespace>>,
    pub(super) table: Unifier<'a>,
    pub(super) locals: Vec<LocalDecl>,
    pub(super) bindings: Vec<Binding>,
    /// How many parameters each local function has.
    pub(super) local_functions: HashMap<Local, usize>,
    pub(super) context: Context,
    pub(super) allows_old: bool,
    pub(super) result: Option<Local>,
    /// The function that is being declared.
    pub(super) function: Option<&'a ast::Function>,
    /// The types that are being declared, the present one first.
    pub(super) types: &'a [ast::TypeDeclaration],
    /// Whether a CRDT's name means the form that it has within a map's value.
    pub(super) is_within_map: bool,
}

impl<'a> Body<'a> {
    pub(super) fn new(checker: &'a Checker, visible: &'a Namespace) -> Self {
        Body {
            checker,
            visible,
            opened: Vec::new(),
            table: Unifier::new(&checker.checks.work),
            locals: Vec::new(),
            bindings: Vec::new(),
            local_functions: HashMap::new(),
            context: Context::Logic,
            allows_old: false,
            result: None,
            function: None,
            types: &[],
            is_within_map: false,
        }
    }

    pub(super) fn add_local(&mut self, name: &str, ty: Type) -> Local {
        core::add_local(&mut self.locals, name, ty)
    }

    pub(super) fn read(&self, local: Local, span: Span) -> Expr {
        Expr { kind: ExprKind::Local(local), ty: self.locals[local.0 as usize].ty.clone(), span }
    }

    /// Runs `inner`, and then forgets the names that it bound.
    pub(super) fn scoped<T>(&mut self, inner: impl FnOnce(&mut Self) -> Fallible<T>) -> Fallible<T> {
        let outer = self.bindings.len();
        let outcome = inner(self);
        self.bindings.truncate(outer);
        outcome
    }

    pub(super) fn in_logic<T>(&mut self, inner: impl FnOnce(&mut Self) -> Fallible<T>) -> Fallible<T> {
        self.within(Context::Logic, inner)
    }

    pub(super) fn within<T>(
        &mut self,
        context: Context,
        inner: impl FnOnce(&mut Self) -> Fallible<T>,
    ) -> Fallible<T> {
        let outer = std::mem::replace(&mut self.context, context);
        let outcome = self.scoped(inner);
        self.context = outer;
        outcome
    }

    pub(super) fn clause(&mut self, clause: &ast::Clause) -> Fallible<Clause> {
        let formula = self.in_logic(|body| body.check(&clause.formula, &Type::Bool))?;
        Ok(Clause { name: clause.name.clone(), at_origin: clause.at_origin, formula, span: clause.span })
    }

    pub(super) fn infer(&mut self, expr: &ast::Expr) -> Fallible<Expr> {
        let ty = self.table.fresh();
        self.check(expr, &ty)
    }

    /// An expression that reads a value and can be repeated. Unless the value is already that, it is
    /// added to `lets`.
    pub(super) fn share(&mut self, value: Expr, lets: &mut Vec<(Local, Expr)>) -> Expr {
        if matches!(value.kind, ExprKind::Local(_) | ExprKind::Int(_) | ExprKind::Bool(_) | ExprKind::Str(_))
        {
            return value;
        }
        let (local, span) = (self.add_local("value", value.ty.clone()), value.span);
        lets.push((local, value));
        self.read(local, span)
    }

    /// Gives an expression the expected type. A finite map may stand for its contents, and a `ref x`
    /// for the reference.
    pub(super) fn coerce(&mut self, expr: Expr, expected: &Type) -> Fallible<Expr> {
        let span = expr.span;
        if self.table.unify(&expr.ty, expected, span)? {
            return Ok(expr);
        }
        if let Type::Fmap(key, value) = self.table.head(&expr.ty).clone()
            && self.table.unify(&Type::Map(key.clone(), value.clone()), expected, span)?
        {
            let key = self.add_local("key", (*key).clone());
            let found =
                Expr::builtin(Builtin::FmapFind, vec![self.read(key, span), expr], (*value).clone(), span);
            return Ok(Expr { kind: ExprKind::Lambda(key, Arc::new(found)), ty: expected.clone(), span });
        }
        if let ExprKind::Field(cell, _) = &expr.kind
            && let ExprKind::Local(local) = cell.kind
            && matches!(cell.ty, Type::Named(REFERENCE, _))
            && self.bindings.iter().any(|binding| binding.local == local && binding.field.is_some())
            && self.table.unify(&cell.ty, expected, span)?
        {
            return Ok(self.read(local, span));
        }
        Err(self.mismatch("this", &expr.ty, expected, span))
    }

    pub(super) fn expect(
        &mut self,
        subject: &str,
        found: &Type,
        expected: &Type,
        span: Span,
    ) -> Fallible<()> {
        let agree = self.table.unify(found, expected, span)?;
        if agree { Ok(()) } else { Err(self.mismatch(subject, found, expected, span)) }
    }

    fn mismatch(&self, subject: &str, found: &Type, expected: &Type, span: Span) -> Fault {
        let program = &self.checker.program;
        let of_forms = self.cure_for_forms(found, expected);
        let help = match (self.table.head(found), self.table.head(expected)) {
            _ if of_forms.is_some() => of_forms.map(str::to_owned),
            (Type::Named(first, _), Type::Named(second, _))
                if first != second && program[*first].name == program[*second].name =>
            {
                let module = |id: &TypeId| &program[program[*id].module].name;
                Some(format!("one is declared in `{}`, the other in `{}`", module(first), module(second)))
            }
            (Type::Named(REFERENCE, _), _) => Some("read a reference with `!`".to_owned()),
            (_, Type::Named(REFERENCE, _)) => Some(
                "a mutable field is assigned with `<-`; a `ref` in a field is read as `!(s.field)`"
                    .to_owned(),
            ),
            (Type::Map(..), other) if !matches!(other, Type::Map(..)) => {
                Some("is an argument missing?".to_owned())
            }
            (Type::Bool, Type::Tuple(parts)) if parts.is_empty() => {
                Some("an assignment is written `<-`".to_owned())
            }
            _ => None,
        };
        let (found, expected) = (self.show(found), self.show(expected));
        Fault::new(span, format!("{subject} has type `{found}`, but `{expected}` is expected"))
            .maybe_help(help)
    }

    /// Two maps differ as their values do.
    fn cure_for_forms(&self, found: &Type, expected: &Type) -> Option<&'static str> {
        match (self.table.head(found), self.table.head(expected)) {
            (Type::Named(id, found), Type::Named(other, expected)) if id == other => {
                self.cure_for_forms(found.last()?, expected.last()?)
            }
            (Type::Named(found, _), Type::Named(expected, _)) => {
                self.checker.cure_for_forms(*found, *expected)
            }
            _ => None,
        }
    }

    /// A type for a message, with `_` for what is not known yet.
    pub(super) fn show(&self, ty: &Type) -> String {
        let mut name = |variable| Type::Rigid(self.table.name(variable).unwrap_or("_").into());
        let text =
            self.table.resolve(ty, Span::default(), &mut name).map(|ty| self.checker.program.type_text(&ty));
        text.map_or_else(|_| "…".to_owned(), |text| format!("{:.200}", text.replace("'_", "_")))
    }

    /// Gives a function this body's locals and its final types. What its parameters and result leave
    /// open becomes a type parameter.
    pub(super) fn finish(self, mut function: Function, others: &mut [Expr]) -> Fallible<Function> {
        let mut params: Vec<u32> = Vec::new();
        for local in self.locals[..function.arity].iter().chain([&self.locals[function.result.0 as usize]]) {
            self.table.resolve(&local.ty, function.span, &mut |variable| {
                if !params.contains(&variable) && params.len() <= crate::limits::ARITY {
                    params.push(variable);
                }
                Type::Int
            })?;
        }
        if params.len() > crate::limits::ARITY {
            return Err(Fault::past_limit(function.span, "too many type parameters", crate::limits::ARITY));
        }
        let name =
            |variable: u32| self.table.name(variable).map_or_else(|| format!("t{variable}"), str::to_owned);
        function.type_params = params.iter().map(|variable| name(*variable)).collect();
        let mut replace = |variable: u32| match params.iter().position(|param| *param == variable) {
            Some(index) => Type::Param(index as u32),
            None => Type::Rigid(name(variable).into()),
        };
        let mut resolve =
            |ty: &mut Type, span| self.table.resolve(ty, span, &mut replace).map(|done| *ty = done);
        for expr in function.expressions_mut().chain(others) {
            resolve_types(expr, 0, &mut resolve)?;
        }
        function.locals = self.locals;
        function.locals.iter_mut().try_for_each(|local| resolve(&mut local.ty, function.span))?;
        Ok(function)
    }

    /// A function without a contract, to be [finished](Body::finish).
    pub(super) fn plain_function(
        &self,
        name: &ast::Name,
        arity: usize,
        result: Local,
        body: core::Body,
    ) -> Function {
        Function {
            name: name.text.clone(),
            span: name.span,
            module: self.checker.module(),
            attributes: Vec::new(),
            kind: core::FunctionKind::Hidden,
            type_params: Vec::new(),
            arity,
            locals: Vec::new(),
            result,
            requires: Vec::new(),
            ensures: Vec::new(),
            body,
            is_program: self.context == Context::Program,
            chooses: false,
            declares_result: false,
            is_specialised: false,
        }
    }
}

fn resolve_types(
    expr: &mut Expr,
    depth: usize,
    resolve: &mut impl FnMut(&mut Type, Span) -> Fallible<()>,
) -> Fallible<()> {
    crate::checks::limit_nesting(depth, expr.span)?;
    resolve(&mut expr.ty, expr.span)?;
    if let ExprKind::Call { type_args, .. } = &mut expr.kind {
        type_args.iter_mut().try_for_each(|ty| resolve(ty, expr.span))?;
    }
    expr.children_mut().into_iter().try_for_each(|child| resolve_types(child, depth + 1, resolve))
}
