//! What names stand for.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::declared_twice;
use crate::core::{FunctionId, ModuleId, Type, TypeId};
use crate::source::Fallible;
use crate::syntax::ast::Name;

/// A meaning of a name in an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Symbol {
    Function(FunctionId),
    Constructor(TypeId, u32),
    Field(TypeId, u32),
}

/// The meaning of a name in a type.
#[derive(Clone, Debug)]
pub(super) struct TypeName {
    pub(super) arity: usize,
    pub(super) ty: Type,
    /// The module that declares the name; and for a user's alias, those that its meaning was written with.
    pub(super) modules: Vec<ModuleId>,
    /// The library module whose type the name means instead, when its last argument is made of CRDTs.
    pub(super) of_crdts: Option<String>,
}

/// Names with their meanings. Where a name has several, the newest is last.
#[derive(Clone, Default)]
pub(crate) struct Namespace {
    pub(super) values: HashMap<String, Vec<Symbol>>,
    pub(super) types: HashMap<String, TypeName>,
    pub(super) modules: HashMap<String, Vec<Arc<Namespace>>>,
}

impl Namespace {
    /// The meanings of a name, the newest first.
    pub(crate) fn meanings(&self, name: &str) -> impl Iterator<Item = Symbol> + use<'_> {
        self.values.get(name).into_iter().flatten().rev().copied()
    }

    /// The modules of a name, the newest first.
    pub(crate) fn modules_named(&self, name: &str) -> impl Iterator<Item = &Namespace> + use<'_> {
        self.modules.get(name).into_iter().flatten().rev().map(|module| &**module)
    }

    pub(crate) fn module_names(&self) -> impl Iterator<Item = &str> {
        self.modules.keys().map(String::as_str)
    }

    /// How many arguments a type takes, and what it is.
    pub(crate) fn type_named(&self, name: &str) -> Option<(usize, &Type)> {
        self.types.get(name).map(|found| (found.arity, &found.ty))
    }

    pub(crate) fn type_names(&self) -> impl Iterator<Item = &str> {
        self.types.keys().map(String::as_str)
    }

    /// The steps that it takes to copy or open this.
    pub(super) fn size(&self) -> usize {
        let meanings = self.values.values().map(Vec::len).chain(self.modules.values().map(Vec::len));
        meanings.map(|count| count * count).sum::<usize>() + self.types.len()
    }

    fn add_value(&mut self, name: &str, symbol: Symbol) {
        self.values.entry(name.to_owned()).or_default().push(symbol);
    }

    pub(super) fn add_module(&mut self, name: &str, module: &Arc<Namespace>) {
        let meanings = self.modules.entry(name.to_owned()).or_default();
        meanings.retain(|older| !Arc::ptr_eq(older, module));
        meanings.push(module.clone());
    }

    /// Takes in all of another's names. Its names for modules yield to those already here.
    pub(super) fn open(&mut self, other: &Namespace) {
        for (name, symbols) in &other.values {
            let meanings = self.values.entry(name.clone()).or_default();
            meanings.retain(|older| !symbols.contains(older));
            meanings.extend(symbols);
        }
        self.types.extend(other.types.iter().map(|(name, ty)| (name.clone(), ty.clone())));
        for (name, modules) in &other.modules {
            let meanings = self.modules.entry(name.clone()).or_default();
            let is_new = |module: &&Arc<Namespace>| !meanings.iter().any(|known| Arc::ptr_eq(known, module));
            let new: Vec<_> = modules.iter().filter(is_new).cloned().collect();
            meanings.splice(0..0, new);
        }
    }
}

/// What is visible at the end of each module and `scope`, for writing text that is to stand there.
#[derive(Clone, Default)]
pub(crate) struct Scopes(Vec<(Range<usize>, Arc<Namespace>)>);

impl Scopes {
    pub(super) fn add(&mut self, functions: Range<usize>, visible: Namespace) {
        if !functions.is_empty() {
            self.0.push((functions, Arc::new(visible)));
        }
    }

    /// The innermost that declares a function.
    pub(crate) fn around(&self, id: FunctionId) -> Option<&Namespace> {
        self.0
            .iter()
            .find(|(functions, _)| functions.contains(&(id.0 as usize)))
            .map(|(_, visible)| &**visible)
    }
}

impl fmt::Debug for Scopes {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Scopes").finish_non_exhaustive()
    }
}

/// The names at some point within a module.
#[derive(Default)]
pub(super) struct Scope {
    pub(super) visible: Namespace,
    pub(super) exported: Namespace,
    declared: HashSet<(&'static str, String)>,
}

impl Scope {
    pub(super) fn within(outer: &Scope) -> Scope {
        Scope { visible: outer.visible.clone(), ..Scope::default() }
    }

    /// Fails if the module already declares such a thing under that name.
    pub(super) fn claim(&mut self, what: &'static str, name: &Name) -> Fallible<()> {
        let is_new = self.declared.insert((what, name.text.clone()));
        if is_new { Ok(()) } else { Err(declared_twice(name.span, what, &name.text)) }
    }

    pub(super) fn add_value(&mut self, name: &Name, symbol: Symbol) {
        self.visible.add_value(&name.text, symbol);
        self.exported.add_value(&name.text, symbol);
    }

    pub(super) fn add_type(&mut self, name: &Name, ty: TypeName) {
        self.visible.types.insert(name.text.clone(), ty.clone());
        self.exported.types.insert(name.text.clone(), ty);
    }

    pub(super) fn add_module(&mut self, name: &str, module: &Arc<Namespace>, opened: bool) {
        if opened {
            self.visible.open(module);
        }
        self.visible.add_module(name, module);
        self.exported.add_module(name, module);
    }
}
