//! Runs a body on unknowns, and gives what it computes as pure expressions of the core.
//!
//! Loop summaries, strongest postconditions and the export to Why3 all start here.

mod arithmetic;
mod branches;
mod calls;
mod evaluate;
mod existentials;
mod simplify;
mod terms;
mod traversal;
mod validity;

use std::collections::HashMap;
use std::rc::Rc;

pub(crate) use arithmetic::Sum;
pub(crate) use simplify::{both, conditional, either, negation, project, update_layout};
pub(crate) use traversal::Traversal;

use crate::core::{
    Builtin, Expr, ExprKind, Function, FunctionId, FunctionKind, Local, LocalDecl, Place, Program, Type,
    add_local,
};
use crate::source::{Fallible, Fault};
use crate::{Span, limits};

/// A value with more parts than this is given a name rather than repeated.
const NAMED_SIZE: usize = 60;

/// Something that a body checks or takes for granted on its way.
pub(crate) struct Fact {
    pub(crate) kind: FactKind,
    /// It holds wherever the body does not reach it.
    pub(crate) formula: Expr,
    pub(crate) span: Span,
}

#[derive(Clone, PartialEq)]
pub(crate) enum FactKind {
    Check {
        name: Option<String>,
        at_origin: bool,
    },
    /// What is known of [chosen](Executor::chosen) values.
    Chosen,
    /// What is known of [shipped](Executor::shipped) values, at the origin.
    Shipped,
}

/// An unknown that stands for an origin value.
pub(crate) struct Shipped {
    pub(crate) local: Local,
    /// The tag, identity or clock reading that it is, if it is not computed.
    pub(crate) primitive: Option<Builtin>,
}

/// One activation of a function.
#[derive(Clone, Default)]
pub(crate) struct Frame<'a> {
    /// None for expressions over the executor's own locals. Those without a value stand for themselves.
    function: Option<&'a Function>,
    type_args: Rc<[Type]>,
    values: HashMap<Local, Rc<Expr>>,
    /// What `old` sees.
    entry: Rc<[Rc<Expr>]>,
    /// Whether this is program code, as opposed to logic.
    program_code: bool,
    /// Whether its checks become facts.
    checked: bool,
}

impl Frame<'_> {
    /// A frame for a part of the function that the executor's locals come from.
    pub(crate) fn within(locals: &[LocalDecl], arity: usize, changing: &[Place], span: Span) -> Self {
        let read = |local: Local| Expr::local(local, locals[local.0 as usize].ty.clone(), span);
        Frame {
            values: changing.iter().map(|place| (place.root, Rc::new(read(place.root)))).collect(),
            entry: (0..arity as u32).map(|index| Rc::new(read(Local(index)).on_entry())).collect(),
            program_code: true,
            checked: true,
            ..Frame::default()
        }
    }

    pub(crate) fn value(&self, local: Local) -> Option<&Expr> {
        self.values.get(&local).map(|value| &**value)
    }

    fn bind(&mut self, local: Local, value: Expr) {
        self.values.insert(local, Rc::new(value));
    }
}

/// What the results are for.
#[derive(Clone, Copy)]
pub(crate) enum Purpose<'a> {
    /// For people: large values are named, and calls of the logic functions that pass the test remain.
    Reading(&'a dyn Fn(FunctionId) -> bool),
    /// For another prover: as for people, with every call of a logic function that the prover can
    /// define. What types' invariants add to the meaning is [spelt out](validity).
    Export,
    /// For analysis: every call is expanded, nothing is named, and `Origin` stays around its value.
    Analysis,
}

pub(crate) struct Executor<'a> {
    pub(crate) program: &'a Program,
    purpose: Purpose<'a>,
    /// The locals of the results.
    pub(crate) locals: Vec<LocalDecl>,
    pub(crate) facts: Vec<Fact>,
    /// Unknowns that stand for the outcomes of `any` and `val`.
    pub(crate) chosen: Vec<Local>,
    pub(crate) shipped: Vec<Shipped>,
    /// The named values that are in scope. [`close`](Executor::close) binds them.
    definitions: Vec<(Local, Expr)>,
    in_origin: bool,
    origin_values: usize,
    /// The conditions, and subjects of `match`, that an origin value stands under. Every replica
    /// computes them alike, or the operation is refused.
    pub(crate) agreed: Vec<Expr>,
    pub(crate) steps: usize,
}

/// A whole function, run on its parameters.
pub(crate) struct Run {
    /// For an export, the formula of each `requires`.
    pub(crate) requires: Vec<Expr>,
    /// The final value of each parameter. On entry, one that may change is `old` of itself.
    pub(crate) finals: Vec<Expr>,
    pub(crate) result: Expr,
}

impl<'a> Executor<'a> {
    pub(crate) fn new(program: &'a Program, purpose: Purpose<'a>, locals: Vec<LocalDecl>) -> Self {
        Executor {
            program,
            purpose,
            locals,
            facts: Vec::new(),
            chosen: Vec::new(),
            shipped: Vec::new(),
            definitions: Vec::new(),
            in_origin: false,
            origin_values: 0,
            agreed: Vec::new(),
            steps: 0,
        }
    }

    /// Runs a function, whose parameters become the first locals. With `checked`, its checks are facts.
    pub(crate) fn run(&mut self, id: FunctionId, type_args: &[Type], checked: bool) -> Fallible<Run> {
        let function = &self.program[id];
        let mut args = Vec::new();
        for param in function.params() {
            let value = self.fresh(&param.name, param.ty.substitute(type_args), function.span).1;
            args.push(if param.mutated { value.on_entry() } else { value });
        }
        let frame = self.activation(function, type_args.into(), args);
        let mut frame = Frame { program_code: function.kind == FunctionKind::Program, checked, ..frame };
        let wanted = if matches!(self.purpose, Purpose::Export) { &function.requires[..] } else { &[] };
        let requires = wanted.iter().map(|clause| self.formula(&clause.formula, &mut frame));
        let requires = requires.collect::<Fallible<_>>()?;
        let result = self.enter(function, &mut frame)?;
        let finals =
            (0..function.arity as u32).filter_map(|index| frame.value(Local(index)).cloned()).collect();
        Ok(Run { requires, finals, result })
    }

    /// A new local, and an expression that reads it.
    pub(crate) fn fresh(&mut self, name: &str, ty: Type, span: Span) -> (Local, Expr) {
        let local = add_local(&mut self.locals, name, ty.clone());
        (local, Expr::local(local, ty, span))
    }

    pub(crate) fn local(&self, local: Local, span: Span) -> Expr {
        Expr::local(local, self.locals[local.0 as usize].ty.clone(), span)
    }

    fn spend(&mut self, steps: usize, span: Span) -> Fallible<()> {
        self.steps += steps;
        if self.steps > limits::SYMBOLIC_STEPS {
            return Err(Fault::past_limit(
                span,
                "this takes too many steps to summarise",
                limits::SYMBOLIC_STEPS,
            ));
        }
        Ok(())
    }

    /// A value that is cheap to repeat.
    fn share(&mut self, mut value: Expr, name: &str) -> Expr {
        if matches!(self.purpose, Purpose::Analysis) || value.size() <= NAMED_SIZE {
            return value;
        }
        if let ExprKind::Struct(parts) = &mut value.kind {
            let names = self.program.field_names(&value.ty).unwrap_or_default();
            for (index, part) in parts.iter_mut().enumerate() {
                *part = self.share(part.take(), names.get(index).unwrap_or(&name));
            }
            return value;
        }
        let (local, read) = self.fresh(name, value.ty.clone(), value.span);
        self.definitions.push((local, value));
        read
    }

    /// An expression with the named values that it needs bound around it.
    pub(crate) fn close(&self, expr: Expr) -> Expr {
        expr.under(&self.definitions)
    }

    /// Evaluates under a binder, outside of which what is named there cannot stand.
    fn enclosed(&mut self, inner: impl FnOnce(&mut Self) -> Fallible<Expr>) -> Fallible<Expr> {
        let outer = self.definitions.len();
        let value = inner(self)?;
        Ok(value.under(&self.definitions.split_off(outer)))
    }

    /// One of the executor's own expressions, with values for some locals, simplified again.
    pub(crate) fn substitute(
        &mut self,
        expr: &Expr,
        values: impl IntoIterator<Item = (Local, Expr)>,
    ) -> Fallible<Expr> {
        let values = values.into_iter().map(|(local, value)| (local, Rc::new(value))).collect();
        self.enclosed(|executor| executor.evaluate(expr, &mut Frame { values, ..Frame::default() }))
    }
}
