//! Updates through a key: `increment 1 s.stock[item].sold` reads the value, updates that, and stores it back.

use std::collections::HashSet;

use super::Checks;
use crate::core::{Body, Expr, ExprKind, Function, Local, LocalDecl, Program, Type, add_local};
use crate::source::{Fallible, Fault};

struct Rewriter<'a> {
    checks: &'a Checks,
    program: &'a Program,
    locals: &'a mut Vec<LocalDecl>,
}

impl Checks {
    /// Whether the body looks up any value, and so may have changed.
    pub(super) fn write_through_keys(&self, program: &Program, function: &mut Function) -> Fallible<bool> {
        let Body::Defined(body) = &mut function.body else { return Ok(false) };
        if !body.any(&mut |part| program.lookup(part).is_some()) {
            return Ok(false);
        }
        Rewriter { checks: self, program, locals: &mut function.locals }.visit(body)?;
        Ok(true)
    }
}

/// The record of a field, or the map of a lookup.
fn container(step: &mut Expr) -> Option<&mut Expr> {
    step.children_mut().pop()
}

impl Rewriter<'_> {
    fn visit(&mut self, expr: &mut Expr) -> Fallible<()> {
        self.follow_name(expr)?;
        expr.children_mut().into_iter().try_for_each(|child| self.visit(child))?;
        if self.keyed_argument(expr).is_some() {
            let lets = self.bind_arguments(expr);
            *expr = Expr::bind_all(lets, self.open_entries(expr.take())?);
        }
        Ok(())
    }

    /// The local from which fields and keys lead to an expression.
    fn root(&self, expr: &Expr) -> Option<Local> {
        match &expr.kind {
            ExprKind::Local(local) => Some(*local),
            ExprKind::Field(record, _) => self.root(record),
            _ => self.root(&self.program.lookup(expr)?.1[1]),
        }
    }

    /// Whether it is a path with a key in it.
    fn is_keyed(&self, expr: &Expr) -> bool {
        self.root(expr).is_some() && expr.as_place().is_none()
    }

    /// The arguments that a call writes to, with their positions.
    fn written<'e>(&self, expr: &'e Expr) -> Vec<(usize, &'e Expr)> {
        let ExprKind::Call { function, args, .. } = &expr.kind else { return Vec::new() };
        args.iter()
            .enumerate()
            .filter(|(position, _)| self.program[*function].locals[*position].mutated)
            .collect()
    }

    fn keyed_argument(&self, expr: &Expr) -> Option<usize> {
        self.written(expr).into_iter().find(|(_, arg)| self.is_keyed(arg)).map(|(position, _)| position)
    }

    /// `let b = m[k] in update b` becomes `let key = k in update m[key]`. A name that is only read stays a copy.
    fn follow_name(&mut self, expr: &mut Expr) -> Fallible<()> {
        while let ExprKind::Let(local, path, body) = &mut expr.kind
            && self.is_keyed(path)
            && self.is_updated(*local, body)?
        {
            let mut lets = Vec::new();
            self.bind_keys(path, &mut lets);
            let mut uses = 0;
            body.walk(&mut |part| uses += usize::from(part.as_local() == Some(*local)));
            self.checks.work.allocate(uses, path.span)?;
            body.rewrite(&mut |part| {
                if part.as_local() == Some(*local) {
                    part.kind = path.kind.clone();
                }
            });
            *expr = Expr::bind_all(lets, body.take());
        }
        Ok(())
    }

    /// Whether calls write within a local, under any name, and no assignment does: those stay refused.
    fn is_updated(&self, local: Local, body: &Expr) -> Fallible<bool> {
        let (mut names, mut is_written, mut is_assigned, mut steps) =
            (HashSet::from([local]), false, false, 0);
        body.walk(&mut |part| {
            let is_within = |path: &Expr| self.root(path).is_some_and(|root| names.contains(&root));
            is_written |= self.written(part).into_iter().any(|(_, arg)| is_within(arg));
            match &part.kind {
                ExprKind::Let(name, path, _) if is_within(path) => _ = names.insert(*name),
                ExprKind::Assign(place, _) => is_assigned |= names.contains(&place.root),
                _ => {}
            }
            steps += 1;
        });
        self.checks.work.spend(steps, body.span)?;
        Ok(is_written && !is_assigned)
    }

    fn bind(&mut self, value: &mut Expr, name: &str, lets: &mut Vec<(Local, Expr)>) {
        let local = add_local(self.locals, name, value.ty.clone());
        let read = Expr::local(local, value.ty.clone(), value.span);
        lets.push((local, std::mem::replace(value, read)));
    }

    /// Gives each key of a path a local, so that the path can be repeated.
    fn bind_keys(&mut self, path: &mut Expr, lets: &mut Vec<(Local, Expr)>) {
        if let ExprKind::Call { args, .. } = &mut path.kind {
            // A key may be a mutable record, which the update must not change under the map.
            if self.checks.is_mutable(&args[0].ty) {
                args[0] = args[0].take().snapshot();
            }
            if args[0].as_local().is_none() {
                self.bind(&mut args[0], "key", lets);
            }
        }
        container(path).into_iter().for_each(|outer| self.bind_keys(outer, lets));
    }

    /// Evaluates the keys and the other arguments of a call before any value is read, from right to left.
    fn bind_arguments(&mut self, call: &mut Expr) -> Vec<(Local, Expr)> {
        let written: Vec<_> = self.written(call).into_iter().map(|(position, _)| position).collect();
        let mut lets = Vec::new();
        for (position, arg) in call.children_mut().into_iter().enumerate().rev() {
            let is_data_in_place = arg.as_place().is_some() && self.checks.is_mutable(&arg.ty);
            if written.contains(&position) && self.is_keyed(arg) {
                self.bind_keys(arg, &mut lets);
            } else if !is_data_in_place && !arg.children().is_empty() {
                self.bind(arg, "value", &mut lets);
            }
        }
        lets
    }

    /// Puts an [`EntryUpdate`](crate::core::EntryUpdate) around a call for each key, the outermost map's first.
    fn open_entries(&mut self, mut call: Expr) -> Fallible<Expr> {
        let Some(position) = self.keyed_argument(&call) else { return Ok(call) };
        let span = call.span;
        let mut step = call.children_mut().swap_remove(position);
        while step.children().last().is_some_and(|outer| outer.as_place().is_none()) {
            step = container(step).expect("it has just been seen");
        }
        let mut lets = Vec::new();
        self.bind(step, "entry", &mut lets);
        let (entry, read) = (step.clone(), &lets[0].1);
        let (get, [key, map]) = self.program.lookup(read).expect("a keyed path has a lookup in a place");
        let args = vec![key.clone(), entry, map.clone()];
        let types: Vec<_> = args.iter().map(|arg| arg.ty.clone()).collect();
        let fitting = |function| Some((function, self.program.instantiate(function, &types)?));
        let Some((function, type_args)) = self.program.write_back_of(get).and_then(fitting) else {
            return Err(Fault::new(
                self.program[get].span,
                "`[@place]` names no function that stores this value",
            )
            .help("name one of this module that takes the key, the value and the map"));
        };
        let kind = ExprKind::Call { function, type_args, args, checked: true };
        let write_back = Expr { kind, ty: Type::unit(), span: read.span };
        let mut result = self.open_entries(call)?;
        self.bind(&mut result, "result", &mut lets);
        let ty = result.ty.clone();
        Ok(Expr::bind_all(lets, Expr { kind: ExprKind::Sequence(vec![write_back, result]), ty, span }))
    }
}
