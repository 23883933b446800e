//! Copies of functions for particular types.
//!
//! What a [fieldwise](super::fieldwise) function does depends on its type. A *template* is a function that calls one
//! at a type parameter, itself or through another template. Each call of a template becomes a call of a copy in which
//! the types are known, so that later stages meet ordinary functions only.

use std::collections::{BTreeMap, HashMap};

use super::Checker;
use crate::Span;
use crate::checks::WritesClause;
use crate::core::{Expr, ExprKind, Function, FunctionId, ModuleOrigin, Statement, Type};
use crate::source::Fallible;

/// A function as it was before the checks put it in its final form.
type Template = (Function, Option<WritesClause>);

#[derive(Default)]
pub(super) struct Templates {
    all: BTreeMap<FunctionId, Template>,
    copies: HashMap<(FunctionId, Vec<Type>), FunctionId>,
}

impl Templates {
    pub(super) fn add(&mut self, id: FunctionId, template: Option<Template>) {
        self.all.extend(template.map(|template| (id, template)));
    }
}

fn is_parameter(ty: &Type) -> bool {
    matches!(ty, Type::Param(_))
}

/// The types with their parameters numbered from zero, and the parameters that those numbers stand for.
fn renumbered(types: &[Type]) -> (Vec<Type>, Vec<Type>) {
    fn collect(ty: &Type, params: &mut Vec<Type>) {
        if is_parameter(ty) && !params.contains(ty) {
            params.push(ty.clone());
        }
        ty.arguments().into_iter().for_each(|part| collect(part, params));
    }
    let mut params = Vec::new();
    types.iter().for_each(|ty| collect(ty, &mut params));
    let number = |leaf: &Type| {
        params
            .iter()
            .position(|param| param == leaf)
            .map_or_else(|| leaf.clone(), |at| Type::Param(at as u32))
    };
    (types.iter().map(|ty| ty.map_leaves(&number)).collect(), params)
}

impl Checker {
    fn depends_on_types(&self, id: FunctionId) -> bool {
        self.templates.all.contains_key(&id) || self.program[id].is_fieldwise()
    }

    pub(super) fn is_template(&self, function: &Function) -> bool {
        let is_open = &mut |part: &Expr| {
            matches!(&part.kind, ExprKind::Call { function, type_args, .. }
                if self.depends_on_types(*function) && type_args.iter().any(|ty| ty.mentions(&is_parameter)))
        };
        !function.type_params.is_empty() && function.expressions().any(|expr| expr.any(is_open))
    }

    pub(super) fn specialise_calls(&mut self, function: &mut Function) -> Fallible<()> {
        let mut outcome = Ok(());
        for expr in function.expressions_mut() {
            expr.rewrite(&mut |part| {
                if let ExprKind::Call { function, type_args, .. } = &mut part.kind
                    && self.depends_on_types(*function)
                    && outcome.is_ok()
                {
                    outcome = (self.specialised(*function, type_args, part.span))
                        .map(|copy| (*function, *type_args) = copy);
                }
            });
        }
        outcome
    }

    /// What to call in the place of a function at some types, with its own type arguments.
    fn specialised(
        &mut self,
        id: FunctionId,
        type_args: &[Type],
        span: Span,
    ) -> Fallible<(FunctionId, Vec<Type>)> {
        let is_fieldwise = self.program[id].is_fieldwise();
        let is_unknown = |ty: &Type| is_parameter(ty) || (is_fieldwise && matches!(ty, Type::Rigid(_)));
        if !self.depends_on_types(id) || type_args.iter().all(is_unknown) {
            return Ok((id, type_args.to_vec()));
        }
        if is_fieldwise && let Some((own, type_args)) = self.own_version(id, &type_args[0]) {
            return self.specialised(own, &type_args, span);
        }
        type_args.iter().try_for_each(|ty| self.checks.check_type(ty, span))?;
        let (types, params) = renumbered(type_args);
        if let Some(known) = self.templates.copies.get(&(id, types.clone())) {
            return Ok((*known, params));
        }
        let template = self.templates.all.get(&id).cloned();
        let (mut function, mut writes) = template.unwrap_or_else(|| (self.program[id].clone(), None));
        self.substitute(&mut function, &mut writes, &types, span)?;
        function.type_params = (0..params.len()).map(|index| format!("a{index}")).collect();
        if is_fieldwise {
            function.body = self.fieldwise_body(id, &function, &types[0], span)?;
        }
        let copy = self.add_copy(function, writes)?;
        self.program.called.insert(id);
        self.templates.copies.insert((id, types), copy);
        Ok((copy, params))
    }

    fn substitute(
        &self,
        function: &mut Function,
        writes: &mut Option<WritesClause>,
        types: &[Type],
        span: Span,
    ) -> Fallible<()> {
        let mut size = function.locals.len();
        function.locals.iter_mut().for_each(|local| local.ty = local.ty.substitute(types));
        let items = writes.iter_mut().flat_map(|clause| &mut clause.0).map(|(item, _)| item);
        for expr in function.expressions_mut().chain(items) {
            expr.rewrite(&mut |part| {
                part.ty = part.ty.substitute(types);
                if let ExprKind::Call { type_args, .. } = &mut part.kind {
                    type_args.iter_mut().for_each(|ty| *ty = ty.substitute(types));
                }
                size += 1;
            });
        }
        self.checks.work.allocate(size, span)
    }

    /// A copy is a helper: it plays none of the parts that the original has in its module.
    pub(super) fn add_copy(
        &mut self,
        mut copy: Function,
        writes: Option<WritesClause>,
    ) -> Fallible<FunctionId> {
        copy.attributes.retain(|attribute| attribute.starts_with("show") || attribute.starts_with("place:"));
        copy.attributes.push("helper".to_owned());
        self.add_function(Function { is_specialised: true, ..copy }, writes)
    }

    /// Nothing calls a template that is marked `[@show]` or `[@invariant]`, so it is copied for each type that is
    /// written in a field's.
    pub(super) fn specialise_for_field(&mut self, ty: &Type, span: Span) -> Fallible<()> {
        if self.templates.all.is_empty() {
            return Ok(());
        }
        // Such an invariant only serves those of the user's inside the type, and would weigh on every other goal.
        let is_users =
            |statement: &Statement| self.program.origin_of(statement.span) != Some(ModuleOrigin::Library);
        let needs_invariant = self.program.own_invariants(ty).0.is_empty()
            && !ty.mentions(&is_parameter)
            && self
                .program
                .type_contains(ty, &|part| self.program.own_invariants(part).0.iter().any(is_users));
        let is_wanted = |id: &FunctionId| {
            let function = &self.program[*id];
            let is_invariant = function.has_attribute("invariant") && function.is_predicate();
            !function.is_specialised && (function.has_attribute("show") || (is_invariant && needs_invariant))
        };
        for id in self.templates.all.keys().copied().filter(is_wanted).collect::<Vec<_>>() {
            let Some(type_args) = self.program.instantiate(id, std::slice::from_ref(ty)) else { continue };
            let (predicate, _) = self.specialised(id, &type_args, span)?;
            if let Function { name, span, .. } = &self.program[id]
                && self.program[id].has_attribute("invariant")
            {
                let statement = Statement { name: Some(name.replace('_', " ")), span: *span, predicate };
                self.program.specialised_invariants.insert(ty.clone(), statement);
            }
        }
        ty.arguments().into_iter().try_for_each(|part| self.specialise_for_field(part, span))
    }
}
