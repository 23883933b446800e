//! Types as written, and their declarations.

use std::collections::HashSet;
use std::sync::Arc;

use super::body::{Binding, Body, Context};
use super::scope::{Scope, Symbol, TypeName};
use super::{Checker, arguments, declared_twice};
use crate::core::{
    self, Constructor, Field, ModuleId, ModuleOrigin, Statement, Type, TypeDecl, TypeDefinition, TypeId,
};
use crate::source::{Fallible, Fault};
use crate::syntax::ast::{self, TypeKind};
use crate::{limits, standard};

impl<'a> Body<'a> {
    /// A body whose first type variables are the parameters of a declared type.
    fn for_type(checker: &'a Checker, scope: &'a Scope, group: &'a [ast::TypeDeclaration]) -> Fallible<Self> {
        let mut body = Body { types: group, ..Body::new(checker, &scope.visible) };
        for param in &group[0].params {
            if body.table.find_named(&param.text).is_some() {
                return Err(declared_twice(param.span, "type parameter", &format!("'{}", param.text)));
            }
            body.table.add_named(&param.text);
        }
        Ok(body)
    }

    pub(super) fn ty(&mut self, ty: &ast::Type) -> Fallible<Type> {
        match &ty.kind {
            TypeKind::Variable(name) => self.type_variable(name, ty),
            TypeKind::Tuple(parts) => Ok(Type::Tuple(self.type_list(parts)?.into())),
            TypeKind::Arrow(key, value) => Ok(Type::Map(Arc::new(self.ty(key)?), Arc::new(self.ty(value)?))),
            TypeKind::Named(path, written) => {
                if self.types.iter().any(|declared| path.plain() == Some(&declared.name.text)) {
                    return Err(Fault::unsupported(path.span(), "a recursive type")
                        .help("declare each type after those that it holds; keep many values in an `fset`, `fmap` or `seq`"));
                }
                let given = self.type_list(written)?;
                if self.checker.in_standard_module()
                    && let Some(primitive) = standard::primitive_type(path, &given)
                {
                    return Ok(primitive);
                }
                let TypeName { arity, ty: meaning, of_crdts, .. } = self.type_name(path)?;
                if given.len() != arity {
                    let message =
                        format!("the type `{path}` takes {}, but has {}", arguments(arity), given.len());
                    return Err(Fault::new(ty.span, message));
                }
                let meaning = match of_crdts {
                    Some(module) => self.checker.map_of_crdts(&module, &given, ty.span)?,
                    None => None,
                }
                .unwrap_or_else(|| meaning.substitute(&given));
                let meaning = if self.is_within_map { self.checker.form_of(&meaning) } else { meaning };
                self.table.resolve(&meaning, ty.span, &mut Type::Param)
            }
        }
    }

    /// The modules whose names a type is written with, outermost first. Aliases are expanded in the core,
    /// which would leave no trace of them.
    fn modules_in(&mut self, ty: &ast::Type) -> Vec<ModuleId> {
        /// Aliases of aliases could double the list at each step.
        const MOST: usize = 16;
        let (own, parts) = match &ty.kind {
            TypeKind::Named(path, written) => (self.type_name(path).map(|name| name.modules), &written[..]),
            TypeKind::Arrow(_, value) => (Ok(Vec::new()), std::slice::from_ref(&**value)),
            _ => return Vec::new(),
        };
        let checker = self.checker;
        let own = checker.showing_modules(own.unwrap_or_default(), || self.ty(ty).ok());
        own.into_iter().chain(parts.iter().flat_map(|part| self.modules_in(part))).take(MOST).collect()
    }

    fn type_list(&mut self, types: &[ast::Type]) -> Fallible<Vec<Type>> {
        types.iter().map(|ty| self.ty(ty)).collect()
    }

    fn type_variable(&mut self, name: &str, ty: &ast::Type) -> Fallible<Type> {
        if let Some(known) = self.table.find_named(name) {
            return Ok(known);
        }
        if let Some(declared) = self.types.first() {
            return Err(Fault::new(ty.span, format!("unknown type variable `'{name}`"))
                .help(format!("declare it: `type {} '{name} = …`", declared.name.text)));
        }
        if self.table.named_count() >= limits::ARITY {
            return Err(Fault::past_limit(ty.span, "too many type variables", limits::ARITY));
        }
        Ok(self.table.add_named(name))
    }

    fn fields(&mut self, fields: &[ast::Field]) -> Fallible<Vec<Field>> {
        distinct("field", fields.iter().map(|field| &field.name))?;
        let is_map_value = self.checker.is_map_value(self.types[0].name.span);
        let field = |field: &ast::Field| {
            let (mut ty, modules) = (self.ty(&field.ty)?, self.modules_in(&field.ty));
            if is_map_value {
                ty = self.checker.within_map(&ty, field.ty.span)?;
                if field.mutable {
                    return Err(Fault::new(
                        field.name.span,
                        "a field within a map's value cannot be assigned",
                    )
                    .help("remove `mutable`: the functions of its CRDT update it"));
                }
            }
            Ok(Field { name: field.name.text.clone(), ty, mutable: field.mutable, modules })
        };
        fields.iter().map(field).collect()
    }

    fn constructors(&mut self, constructors: &[(ast::Name, Vec<ast::Type>)]) -> Fallible<Vec<Constructor>> {
        distinct("constructor", constructors.iter().map(|(name, _)| name))?;
        let constructor = |(name, types): &(ast::Name, Vec<ast::Type>)| match name.text.as_str() {
            "True" | "False" => {
                Err(Fault::new(name.span, format!("`{}` is a constructor of `bool`", name.text)))
            }
            _ => Ok(Constructor { name: name.text.clone(), arguments: self.type_list(types)? }),
        };
        constructors.iter().map(constructor).collect()
    }
}

fn distinct<'n>(what: &str, mut names: impl Iterator<Item = &'n ast::Name>) -> Fallible<()> {
    let mut seen = HashSet::new();
    names
        .find(|name| !seen.insert(&name.text))
        .map_or(Ok(()), |name| Err(declared_twice(name.span, what, &name.text)))
}

fn refuse_misplaced_parts(declaration: &ast::TypeDeclaration) -> Fallible<()> {
    let wrap = || format!("wrap it in a record: `type {} = {{ mutable value : … }}`", declaration.name.text);
    if matches!(declaration.definition, ast::TypeDefinition::Alias(_))
        && declaration.attributes.iter().any(|attribute| attribute == "state")
    {
        return Err(Fault::new(declaration.name.span, "`[@state]` cannot mark an alias").help(wrap()));
    }
    let clauses = declaration.invariants.iter().map(|clause| clause.span);
    if let Some(span) = clauses.chain(declaration.witness.as_ref().map(|witness| witness.span)).next()
        && !matches!(declaration.definition, ast::TypeDefinition::Record(_))
    {
        return Err(Fault::new(span, "only a record can have an `invariant` or a `by` clause").help(wrap()));
    }
    match declaration.invariants.iter().find(|clause| clause.at_origin) {
        Some(clause) => Err(Fault::new(clause.span, "an invariant cannot be marked `[@origin]`")
            .help("it holds on every replica; mark a `requires` instead")),
        None => Ok(()),
    }
}

impl Checker {
    /// Declares the first of a group of types.
    pub(super) fn declare_type(
        &mut self,
        declaration: &ast::TypeDeclaration,
        group: &[ast::TypeDeclaration],
        scope: &mut Scope,
    ) -> Fallible<()> {
        let (name, arity) = (&declaration.name, declaration.params.len());
        scope.claim("type", name)?;
        refuse_misplaced_parts(declaration)?;
        let mut body = Body::for_type(self, scope, group)?;
        let definition = match &declaration.definition {
            ast::TypeDefinition::Abstract => TypeDefinition::Abstract,
            ast::TypeDefinition::Record(fields) => TypeDefinition::Record(body.fields(fields)?),
            ast::TypeDefinition::Variant(constructors) => {
                TypeDefinition::Variant(body.constructors(constructors)?)
            }
            ast::TypeDefinition::Alias(meaning) => {
                let ty = body.ty(meaning)?;
                let mut modules = vec![self.module()];
                if self.program[self.module()].origin != ModuleOrigin::Library && !self.in_standard_module() {
                    modules.extend(body.modules_in(meaning));
                }
                self.checks.check_type(&ty, meaning.span)?;
                let of_crdts = self.note_map_alias(&declaration.attributes, scope);
                scope.add_type(name, TypeName { arity, ty, modules, of_crdts });
                return Ok(());
            }
        };
        let id = TypeId(self.program.types.len() as u32);
        self.program.types.push(TypeDecl {
            name: name.text.clone(),
            span: name.span,
            module: self.module(),
            attributes: declaration.attributes.clone(),
            type_params: declaration.params.iter().map(|param| param.text.clone()).collect(),
            definition,
            invariants: Vec::new(),
            witness: None,
        });
        self.checks.add_type(&self.program[id])?;
        let ty = Type::Named(id, (0..arity as u32).map(Type::Param).collect());
        for field in self.program.shape(&ty).parts() {
            self.specialise_for_field(&field, name.span)?;
        }
        self.declare_clauses(id, &ty, group, scope)?;
        scope.add_type(name, TypeName { arity, ty, modules: vec![self.module()], of_crdts: None });
        match &declaration.definition {
            ast::TypeDefinition::Record(fields) => {
                fields
                    .iter()
                    .zip(0..)
                    .for_each(|(field, index)| scope.add_value(&field.name, Symbol::Field(id, index)));
            }
            ast::TypeDefinition::Variant(constructors) => {
                for ((name, _), index) in constructors.iter().zip(0..) {
                    scope.add_value(name, Symbol::Constructor(id, index));
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Declares a record's invariants, in which its fields are variables, and its `by` clause.
    fn declare_clauses(
        &mut self,
        id: TypeId,
        ty: &Type,
        group: &[ast::TypeDeclaration],
        scope: &Scope,
    ) -> Fallible<()> {
        let declaration = &group[0];
        for clause in &declaration.invariants {
            let mut body = Body::for_type(self, scope, group)?;
            let local = body.add_local("self", ty.clone());
            let fields = self.program.fields(id).iter().zip(0..);
            let bind = |(field, index): (&Field, u32)| Binding {
                name: field.name.clone(),
                local,
                field: Some(index),
                ty: field.ty.clone(),
            };
            body.bindings = fields.map(bind).collect();
            self.checks.work.spend(body.bindings.len(), clause.span)?;
            let function = body.statement(&declaration.name, 1, &clause.formula)?;
            let predicate = self.add_function(function, None)?;
            let statement = Statement { name: clause.name.clone(), span: clause.span, predicate };
            self.program.types[id.0 as usize].invariants.push(statement);
        }
        self.checks.add_invariants(id, &self.program[id])?;
        if let Some(witness) = &declaration.witness {
            let mut body = Body { context: Context::Program, ..Body::for_type(self, scope, group)? };
            let result = body.add_local("result", ty.clone());
            let value = body.check(witness, ty)?;
            let function = body.plain_function(&declaration.name, 0, result, core::Body::Defined(value));
            let function = body.finish(function, &mut [])?;
            self.program.types[id.0 as usize].witness = Some(self.add_function(function, None)?);
        }
        Ok(())
    }
}
