//! From the typed core to a [`Model`].

mod builtins;
mod calls;
mod contracts;
mod entries;
mod expressions;
mod initial;
mod library;
mod marks;
mod ordered;
mod types;
mod validity;

use std::collections::HashMap;

use abelian_spec::core::{Body, FunctionId, FunctionKind, ModuleOrigin, Program, Type};
use abelian_spec::{Application, Error, Span};

use crate::ir::{Effects, Guard, Ir, Model, Operation, Primitive, Shipping, Term, Ty, Var, Variable};
use entries::OpenEntry;
use marks::Marks;
pub(crate) use marks::names_users_code;

/// Lowers an application so that it ships this. Effects are refused wherever the library's Rust types
/// would not do just what the spec says.
pub(crate) fn lower(application: &Application, shipping: Shipping) -> Result<Model, Error> {
    let program = application.program();
    let mut lowerer = Lowerer {
        program,
        marks: Marks::new(application)?,
        shipping,
        ir: Ir::default(),
        state_in_spec: application.state_type().clone(),
        state: Ty::unit(),
        types: HashMap::new(),
        instances: HashMap::new(),
        editors: Vec::new(),
        open_entries: Vec::new(),
        branches: 0,
        span: Span::default(),
    };
    lowerer.state = lowerer.state_type()?;
    lowerer.check_room_for_own_types()?;
    lowerer.name_places()?;
    let initial = lowerer.initial_state()?;
    let operations: Vec<_> =
        application.operations().iter().map(|each| lowerer.operation(each)).collect::<Result<_, _>>()?;
    let inspected = lowerer.ir.temporary("state", lowerer.state.clone(), lowerer.span);
    let state = lowerer.ir.var(inspected);
    // The spec's own clauses come first, as they too may tell which CRDT a field is.
    lowerer.own_clauses(&state)?;
    let mut notes = Vec::new();
    let mut reads = lowerer.reads(&mut notes);
    reads.extend(lowerer.lookups(&operations)?);
    lowerer.settle_library_types()?;
    let invariant = lowerer.clauses(&state)?;
    let views = lowerer.views("", state);
    let state_eq = match application.state_eq().filter(|_| shipping == Shipping::Calls) {
        Some((id, type_args)) => {
            Some(lowerer.instance(id, type_args.to_vec(), vec![lowerer.state.clone(); 2])?)
        }
        None => None,
    };
    let Lowerer { ir, state, .. } = lowerer;
    Ok(Model {
        ir,
        shipping,
        state,
        initial,
        operations,
        reads,
        inspected,
        invariant,
        views,
        state_eq,
        notes,
    })
}

/// Whether the state is made of library CRDTs alone, and every operation keeps to their mutators.
pub(crate) fn may_ship_effects(application: &Application) -> bool {
    application.operations().iter().all(|operation| operation.ships_effects)
        && types::is_made_of_crdts(application.program(), application.state_type())
}

struct Lowerer<'a> {
    program: &'a Program,
    marks: Marks,
    shipping: Shipping,
    ir: Ir,
    state_in_spec: Type,
    state: Ty,
    types: HashMap<Type, Ty>,
    /// By the spec's function, its type arguments, and the types of its parameters in Rust.
    instances: HashMap<(FunctionId, Vec<Type>, Vec<Ty>), usize>,
    /// The variables through which library CRDTs can be written.
    editors: Vec<Var>,
    open_entries: Vec<OpenEntry>,
    /// How many conditions and loops the present expression stands under.
    branches: usize,
    /// The text of the user's that is being lowered, or that called what is.
    span: Span,
}

/// One function of the spec while it is lowered.
#[derive(Clone)]
struct Frame {
    function: FunctionId,
    type_args: Vec<Type>,
    /// What stands for each local.
    locals: Vec<Option<Term>>,
    /// The same under `old`, where that differs.
    on_entry: Option<Vec<Option<Term>>>,
}

impl Frame {
    fn new(program: &Program, function: FunctionId, type_args: Vec<Type>, args: Vec<Term>) -> Frame {
        let mut locals: Vec<_> = args.into_iter().map(Some).collect();
        locals.resize(program[function].locals.len(), None);
        Frame { function, type_args, locals, on_entry: None }
    }
}

impl Lowerer<'_> {
    fn error(&self, message: impl Into<String>) -> Error {
        self.program.sources.error(self.span, message)
    }

    fn is_users(&self, span: Span) -> bool {
        matches!(self.program.origin_of(span), Some(ModuleOrigin::Root | ModuleOrigin::Imported))
    }

    /// Does some work with errors pointing at a text, if that is the user's.
    fn at<T>(&mut self, span: Span, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.span;
        if self.is_users(span) {
            self.span = span;
        }
        let outcome = work(self);
        self.span = outer;
        outcome
    }

    /// The variable for the n-th local of a function.
    fn declare(&mut self, function: FunctionId, local: usize, ty: Ty) -> Var {
        let declared = &self.program[function].locals[local];
        let is_named = self.is_users(self.program[function].span);
        let (name, is_mutated) = (declared.name.clone(), declared.mutated);
        self.ir.declare(Variable { name, ty, span: self.span, is_mutated, is_named })
    }

    /// A parameter's variable, through which library CRDTs can be written if it is the state.
    fn parameter(&mut self, function: FunctionId, position: usize, ty: Ty) -> Var {
        let var = self.declare(function, position, ty);
        if self.ir[var].is_mutated && self.ir[var].ty == self.state {
            self.editors.push(var);
        }
        var
    }

    fn operation(&mut self, operation: &abelian_spec::Operation) -> Result<Operation, Error> {
        let (id, function) = (operation.function, &self.program[operation.function]);
        self.span = function.span;
        let state = self.parameter(id, operation.state_param, self.state.clone());
        let (mut params, mut args, mut guards, mut copies) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (position, param) in function.params().iter().enumerate() {
            if position == operation.state_param || param.ty == Type::unit() {
                args.push(if param.ty == Type::unit() { Term::unit() } else { self.ir.var(state) });
                continue;
            }
            let ty = self.ty(&param.ty.substitute(&operation.type_args))?;
            // A caller could write one such map in two ways, which guards and tokens would tell apart.
            let may_be_finite = |key: &Ty| self.ir.is_finite(key) || self.ir.has_own_type(key);
            if self.ir.contains(&ty, &|inner| matches!(inner, Ty::Map(key, _) if may_be_finite(key))) {
                let error = self
                    .error(format!("`{}` holds a total map that may have finitely many keys", param.name));
                return Err(error.with_help("pass an `fmap`, or a record with a field for each key"));
            }
            let usual = if ty == Ty::Int { Ty::Narrow(Primitive::I64) } else { ty };
            let kept = self.marks.narrowed(self.program, function.span, &param.name, usual)?;
            let var = self.ir.temporary(&param.name, kept, function.span);
            let mut argument = self.ir.widen(self.ir.var(var));
            // The proof takes every argument to be valid.
            if self.ir.has_invariant(&argument.ty) {
                let (name, span) = (format!("invalid {}", param.name), function.span);
                let text = format!("`{}` meets the invariant of its type", param.name);
                guards.push(Guard { name, text, span, condition: self.is_valid(&argument)? });
            }
            params.push(var);
            if param.mutated {
                let copy = self.declare(id, position, argument.ty.clone());
                copies.push((copy, std::mem::replace(&mut argument, self.ir.var(copy))));
            }
            args.push(argument);
        }
        let mut frame = Frame::new(self.program, id, operation.type_args.clone(), args);
        for (number, clause) in (1..).zip(&function.requires) {
            let condition = self.lower(&clause.formula, &mut frame)?;
            guards.push(Guard {
                name: clause
                    .name
                    .as_ref()
                    .map_or(format!("requires {number}"), |name| format!("needs {name}")),
                text: clause.name.clone().unwrap_or_else(|| format!("`{}`", self.text(clause.span))),
                span: clause.span,
                condition: self.ir.let_all(copies.clone(), condition),
            });
        }
        let body = self.body(&mut frame)?;
        let body = self.ir.let_all(copies, body);
        Ok(Operation { name: operation.name.clone(), span: function.span, state, params, guards, body })
    }

    /// A clause on one line, without its attributes.
    fn text(&self, span: Span) -> String {
        let mut text = self.program.sources.text(span).trim();
        while let Some((_, rest)) = text.strip_prefix("[@").and_then(|rest| rest.split_once(']')) {
            text = rest.trim_start();
        }
        text.split_whitespace().collect::<Vec<_>>().join(" ")
    }

    /// The user's functions that take the state once, and only read it. One that cannot be lowered is left out.
    fn reads(&mut self, notes: &mut Vec<String>) -> Vec<usize> {
        let mut reads = Vec::new();
        for (id, function) in (0..).map(FunctionId).zip(&self.program.functions) {
            let is_read = self.is_users(function.span)
                && (function.kind == FunctionKind::Logic || function.has_attribute("helper"))
                && matches!(function.body, Body::Defined(_))
                && function.params().iter().all(|param| !param.mutated);
            let read = abelian_spec::Operation::new(self.program, id, &self.state_in_spec).ok().flatten();
            let Some(read) = read.filter(|_| is_read) else { continue };
            self.span = function.span;
            let types = function.params().iter().map(|param| self.ty(&param.ty.substitute(&read.type_args)));
            let types: Result<Vec<_>, _> = types.collect();
            match types.and_then(|types| self.instance(id, read.type_args.clone(), types)) {
                Ok(instance) if self.ir.functions[instance].effects != Effects::default() => {}
                Ok(instance) => reads.push(instance),
                Err(error) => notes.push(crate::left_out(&function.name, &error)),
            }
        }
        reads
    }
}
