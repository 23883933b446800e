//! Copying the old spec's functions into the new spec's program, where they work on the new state.
//!
//! A type or a function that the new spec has too, with the same name and meaning, is not copied. So one that has
//! not changed, nor has anything that it calls, gets the id of its twin.

use std::collections::HashMap;
use std::sync::Arc;

use super::outline::{change_all, clauses_of, is_same};
use crate::core::{
    Body, Expr, ExprKind, FunctionId, Module, ModuleId, ModuleOrigin, Pattern, Place, Program, Statement,
    Type, TypeDefinition, TypeId,
};
use crate::{Error, Span};

pub(super) struct Transplant<'a> {
    old: &'a Program,
    pub(super) program: Program,
    old_state: TypeId,
    /// For each field of the old state, its position in the new one.
    positions: Vec<u32>,
    width: usize,
    /// The new spec's last module, which takes in what has no module of its own there.
    root: ModuleId,
    files: HashMap<u32, u32>,
    types: HashMap<TypeId, TypeId>,
    functions: HashMap<FunctionId, FunctionId>,
}

/// The file of a standard or library module, which tells it from others of its name. All of a user's count as one.
fn home(program: &Program, module: ModuleId) -> Option<String> {
    let is_built_in = matches!(program[module].origin, ModuleOrigin::Standard | ModuleOrigin::Library);
    is_built_in
        .then(|| format!("{} {}", program.sources.locate(program[module].span).file, program[module].name))
}

impl<'a> Transplant<'a> {
    pub(super) fn new(old: &'a Program, new: &Program, states: [TypeId; 2], positions: Vec<u32>) -> Self {
        let (mut program, mut files) = (new.clone(), HashMap::new());
        for module in &old.modules {
            let file = *files.entry(module.span.file).or_insert_with(|| {
                let name = old.sources.locate(module.span).file;
                program.sources.add(&name, old.sources.file_text(module.span).into()).file
            });
            // It declares nothing, and only says where the copied spans come from.
            program.modules.push(Module { span: Span { file, ..module.span }, ..module.clone() });
        }
        let (width, root) = (new.fields(states[1]).len(), ModuleId(new.modules.len() as u32 - 1));
        let types = HashMap::from([(states[0], states[1])]);
        let functions = HashMap::new();
        Transplant { old, program, old_state: states[0], positions, width, root, files, types, functions }
    }

    fn span(&self, span: Span) -> Span {
        Span { file: self.files.get(&span.file).copied().unwrap_or(span.file), ..span }
    }

    fn module(&self, old: ModuleId) -> ModuleId {
        let Some(wanted) = home(self.old, old) else { return self.root };
        let mut modules = (0..self.program.modules.len() as u32).map(ModuleId);
        modules.find(|id| home(&self.program, *id).as_ref() == Some(&wanted)).unwrap_or(self.root)
    }

    pub(super) fn ty(&mut self, ty: &Type) -> Result<Type, Error> {
        let parts: Vec<_> = ty.arguments().into_iter().map(|part| self.ty(part)).collect::<Result<_, _>>()?;
        let part = |index: usize| Arc::new(parts[index].clone());
        Ok(match ty {
            Type::Tuple(_) => Type::Tuple(parts.into()),
            Type::Named(id, _) => Type::Named(self.declaration(*id)?, parts.into()),
            Type::Set(_) => Type::Set(part(0)),
            Type::Array(_) => Type::Array(part(0)),
            Type::Seq(_) => Type::Seq(part(0)),
            Type::Map(..) => Type::Map(part(0), part(1)),
            Type::Fmap(..) => Type::Fmap(part(0), part(1)),
            Type::Int
            | Type::Bool
            | Type::Str
            | Type::Tag
            | Type::Replica
            | Type::Param(_)
            | Type::Rigid(_) => ty.clone(),
        })
    }

    fn declaration(&mut self, id: TypeId) -> Result<TypeId, Error> {
        if let Some(known) = self.types.get(&id) {
            return Ok(*known);
        }
        let mut copy = self.old[id].clone();
        match &mut copy.definition {
            TypeDefinition::Abstract => {}
            TypeDefinition::Record(fields) => {
                for field in fields {
                    (field.ty, field.modules) = (self.ty(&field.ty)?, Vec::new());
                }
            }
            TypeDefinition::Variant(constructors) => {
                for ty in constructors.iter_mut().flat_map(|constructor| &mut constructor.arguments) {
                    *ty = self.ty(ty)?;
                }
            }
        }
        let twin = self.program.type_ids().find(|other| {
            let declared = &self.program[*other];
            (&declared.name, declared.type_params.len()) == (&copy.name, copy.type_params.len())
                && home(&self.program, declared.module) == home(self.old, copy.module)
                && members(&declared.definition) == members(&copy.definition)
                && !self.types.values().any(|taken| taken == other)
        });
        let new_id = twin.unwrap_or(TypeId(self.program.types.len() as u32));
        if twin.is_none() {
            (copy.span, copy.module) = (self.span(copy.span), self.module(copy.module));
            self.program.types.push(copy.clone());
        }
        self.types.insert(id, new_id);
        let invariants =
            copy.invariants.iter().map(|it| self.statement(it)).collect::<Result<Vec<_>, _>>()?;
        let witness = copy.witness.map(|witness| self.function(witness)).transpose()?;
        let declared = &mut self.program.types[new_id.0 as usize];
        if twin.is_none() {
            (declared.invariants, declared.witness) = (invariants, witness);
            return Ok(new_id);
        }
        let formulas = |invariants: &[Statement], witness: Option<FunctionId>| {
            invariants.iter().map(|clause| clause.predicate).chain(witness).collect::<Vec<_>>()
        };
        let (before, now) =
            (formulas(&invariants, witness), formulas(&declared.invariants, declared.witness));
        let are_same =
            |(one, other): (&FunctionId, &FunctionId)| is_same(&self.program[*one], &self.program[*other]);
        if before.len() == now.len() && before.iter().zip(&now).all(are_same) {
            return Ok(new_id);
        }
        let message = format!("the invariant or the `by` clause of `{}` has changed", copy.name);
        let error = self.program.sources.error(self.program[new_id].span, message);
        Err(error
            .with_help("leave a type inside the state as it is, and add the clause to the state's invariant"))
    }

    /// Takes over the invariants that were copied for particular types, where the new spec has none.
    pub(super) fn specialised_invariants(&mut self) -> Result<(), Error> {
        let mut all: Vec<_> = self.old.specialised_invariants.iter().collect();
        all.sort_by_key(|(ty, _)| *ty);
        for (ty, statement) in all {
            let (ty, statement) = (self.ty(ty)?, self.statement(statement)?);
            self.program.specialised_invariants.entry(ty).or_insert(statement);
        }
        Ok(())
    }

    pub(super) fn statement(&mut self, old: &Statement) -> Result<Statement, Error> {
        Ok(Statement {
            name: old.name.clone(),
            span: self.span(old.span),
            predicate: self.function(old.predicate)?,
        })
    }

    /// The caller has seen to it that the function does not use the state as a whole.
    pub(super) fn function(&mut self, id: FunctionId) -> Result<FunctionId, Error> {
        if let Some(known) = self.functions.get(&id) {
            return Ok(*known);
        }
        let old = self.old;
        let mut copy = old[id].clone();
        let is_state: Vec<_> =
            copy.locals.iter().map(|local| local.ty.is_instance_of(self.old_state)).collect();
        for local in &mut copy.locals {
            local.ty = self.ty(&local.ty)?;
        }
        if let Body::Contract(writes) = &mut copy.body {
            for write in writes {
                write.ty = self.ty(&write.ty)?;
                self.place(&mut write.place, &is_state);
            }
        }
        for clause in copy.requires.iter_mut().chain(&mut copy.ensures) {
            clause.span = self.span(clause.span);
        }
        let mut outcome = Ok(());
        for expr in copy.expressions_mut() {
            change_all(expr, &mut |part| {
                if outcome.is_ok() {
                    outcome = self.expression(part, &is_state);
                }
            });
        }
        outcome?;
        let wanted = home(old, copy.module);
        let twin = self.program.function_ids().find(|other| {
            let function = &self.program[*other];
            // Two functions without a body look alike, so each may stand for only one.
            let is_taken =
                || matches!(copy.body, Body::Abstract) && self.functions.values().any(|it| it == other);
            function.name == copy.name
                && home(&self.program, function.module) == wanted
                && function.attributes == copy.attributes
                && is_same(function, &copy)
                && !is_taken()
        });
        let new_id = twin.unwrap_or_else(|| {
            (copy.span, copy.module) = (self.span(copy.span), self.module(copy.module));
            self.program.functions.push(copy);
            FunctionId(self.program.functions.len() as u32 - 1)
        });
        self.functions.insert(id, new_id);
        Ok(new_id)
    }

    /// Changes one expression, while those inside it still have their old types.
    fn expression(&mut self, expr: &mut Expr, is_state: &[bool]) -> Result<(), Error> {
        (expr.ty, expr.span) = (self.ty(&expr.ty)?, self.span(expr.span));
        clauses_of(expr).iter_mut().for_each(|clause| clause.span = self.span(clause.span));
        match &mut expr.kind {
            ExprKind::Field(record, field) if record.ty.is_instance_of(self.old_state) => {
                *field = self.positions[*field as usize];
            }
            ExprKind::Match(subject, arms) if subject.ty.is_instance_of(self.old_state) => {
                arms.iter_mut().for_each(|arm| self.state_pattern(&mut arm.pattern));
            }
            ExprKind::Assign(place, _) => self.place(place, is_state),
            ExprKind::Call { function, type_args, .. } => {
                *function = self.function(*function)?;
                *type_args = type_args.iter().map(|ty| self.ty(ty)).collect::<Result<_, _>>()?;
            }
            _ => {}
        }
        Ok(())
    }

    fn place(&self, place: &mut Place, is_state: &[bool]) {
        if let Some(field) = place.fields.first_mut().filter(|_| is_state[place.root.0 as usize]) {
            *field = self.positions[*field as usize];
        }
    }

    fn state_pattern(&self, pattern: &mut Pattern) {
        match pattern {
            Pattern::Bind(_, inner) => self.state_pattern(inner),
            Pattern::Or(left, right) => [left, right].into_iter().for_each(|side| self.state_pattern(side)),
            Pattern::Struct(parts) => {
                let old = std::mem::replace(parts, vec![Pattern::Wildcard; self.width]);
                old.into_iter().zip(&self.positions).for_each(|(part, at)| parts[*at as usize] = part);
            }
            Pattern::Wildcard | Pattern::Bool(_) | Pattern::Construct(..) => {}
        }
    }
}

/// The names and the types of a record's fields, or of an algebraic type's constructors.
fn members(definition: &TypeDefinition) -> Vec<(&str, Vec<&Type>)> {
    match definition {
        TypeDefinition::Abstract => Vec::new(),
        TypeDefinition::Record(fields) => fields.iter().map(|it| (it.name.as_str(), vec![&it.ty])).collect(),
        TypeDefinition::Variant(all) => {
            all.iter().map(|it| (it.name.as_str(), it.arguments.iter().collect())).collect()
        }
    }
}
