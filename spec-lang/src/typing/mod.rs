//! From syntax to the typed core: name resolution, type inference and elaboration.

mod bindings;
mod body;
mod calls;
mod expressions;
mod fieldwise;
mod functions;
mod inline;
mod map_values;
mod names;
mod records;
mod scope;
mod specialise;
mod statements;
mod types;
mod unify;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

pub(crate) use map_values::Foresight;
use map_values::Forms;
use scope::Scope;
pub(crate) use scope::{Namespace, Scopes, Symbol};
use specialise::Templates;

use crate::checks::Checks;
use crate::core::{FunctionId, Module, ModuleId, ModuleOrigin, Program};
use crate::source::{Fallible, Fault};
use crate::syntax::ast::Declaration;
use crate::{Sources, Span};

/// What the names that a module does not declare itself come from.
pub(crate) struct Imports {
    /// What every module but the prelude itself starts with.
    pub(crate) prelude: Option<Arc<Namespace>>,
    /// The modules that a file without `use` has open, with the names that qualify them.
    pub(crate) assumed: Vec<(&'static str, Arc<Namespace>)>,
    /// The module of each `use`, by the span of its name.
    pub(crate) used: HashMap<Span, Arc<Namespace>>,
}

/// A program that grows a module at a time.
pub(crate) struct Checker {
    pub(crate) program: Program,
    pub(crate) checks: Checks,
    /// The functions that Why3 knows only in logic, or only in programs.
    one_sided: HashSet<FunctionId>,
    /// The modules that the present one has open without a `use`.
    assumed: Vec<Arc<Namespace>>,
    forms: Forms,
    templates: Templates,
}

impl Checker {
    pub(crate) fn new(foresight: Foresight) -> Checker {
        let program = Program {
            sources: Sources::default(),
            modules: Vec::new(),
            types: Vec::new(),
            functions: Vec::new(),
            axioms: Vec::new(),
            lemmas: Vec::new(),
            specialised_invariants: HashMap::new(),
            called: HashSet::new(),
            warnings: Vec::new(),
            name_marks: Vec::new(),
            scopes: Scopes::default(),
        };
        Checker {
            program,
            checks: Checks::new(),
            one_sided: HashSet::new(),
            assumed: Vec::new(),
            forms: Forms::new(foresight),
            templates: Templates::default(),
        }
    }

    /// Adds a module, and gives what it offers to others.
    pub(crate) fn add_module(
        &mut self,
        module: Module,
        declarations: &[Declaration],
        imports: &Imports,
    ) -> Fallible<Namespace> {
        self.program.modules.push(module);
        let mut scope = Scope::default();
        imports.prelude.iter().for_each(|prelude| scope.add_module("BuiltIn", prelude, true));
        imports.assumed.iter().for_each(|(name, module)| scope.add_module(name, module, true));
        self.assumed = imports.assumed.iter().map(|(_, module)| module.clone()).collect();
        self.declare_all(declarations, imports, scope)
    }

    fn module(&self) -> ModuleId {
        ModuleId(self.program.modules.len() as u32 - 1)
    }

    fn in_standard_module(&self) -> bool {
        self.program[self.module()].origin == ModuleOrigin::Standard
    }

    /// Gives what the scope then exports.
    fn declare_all(
        &mut self,
        declarations: &[Declaration],
        imports: &Imports,
        mut scope: Scope,
    ) -> Fallible<Namespace> {
        let first = self.program.functions.len();
        declarations.iter().try_for_each(|declaration| self.declare(declaration, imports, &mut scope))?;
        self.program.scopes.add(first..self.program.functions.len(), scope.visible);
        Ok(scope.exported)
    }

    fn declare(&mut self, declaration: &Declaration, imports: &Imports, scope: &mut Scope) -> Fallible<()> {
        match declaration {
            Declaration::Use(import) => {
                let name = &import.module.name;
                let namespace = &imports.used[&name.span];
                self.checks.work.spend(namespace.size(), name.span)?;
                scope.add_module(&import.alias.as_ref().unwrap_or(name).text, namespace, import.opened);
                if import.exported {
                    scope.exported.open(namespace);
                }
            }
            Declaration::Import(path) => {
                for namespace in names::modules(&[&scope.visible], &path.names())?.iter().rev() {
                    self.checks.work.spend(namespace.size(), path.span())?;
                    scope.visible.open(namespace);
                }
            }
            Declaration::Scope { name, opened, declarations } => {
                self.checks.work.allocate(scope.visible.size(), name.span)?;
                let inner = self.declare_all(declarations, imports, Scope::within(scope))?;
                scope.add_module(&name.text, &Arc::new(inner), *opened);
            }
            Declaration::Types(group) => {
                for (index, each) in group.iter().enumerate() {
                    self.declare_type(each, &group[index..], scope)?;
                    each.projections
                        .iter()
                        .try_for_each(|function| self.declare_function(function, scope))?;
                }
            }
            Declaration::Function(function) => self.declare_function(function, scope)?,
            Declaration::Statement(statement) => self.declare_statement(statement, scope)?,
        }
        Ok(())
    }
}

fn declared_twice(span: Span, what: &str, name: &str) -> Fault {
    Fault::new(span, format!("the {what} `{name}` is declared twice")).help("rename one of them")
}

/// "1 argument", "2 arguments".
fn arguments(count: usize) -> String {
    format!("{count} argument{}", if count == 1 { "" } else { "s" })
}
