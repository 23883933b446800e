//! What names stand for.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use super::declared_twice;
use crate::core::{FunctionId, Type, TypeId};
use crate::source::Fallible;
use crate::syntax::ast::Name;

/// A meaning of a name in an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Symbol {
    Function(FunctionId),
    Constructor(TypeId, u32),
    Field(TypeId, u32),
}

/// The meaning of a name in a type.
#[derive(Clone, Debug)]
pub(super) struct TypeName {
    pub(super) arity: usize,
    pub(super) ty: Type,
}

/// Names with their meanings. Where a name has several, the newest is last.
#[derive(Clone, Default)]
pub(crate) struct Namespace {
    pub(super) values: HashMap<String, Vec<Symbol>>,
    pub(super) types: HashMap<String, TypeName>,
    pub(super) modules: HashMap<String, Vec<Rc<Namespace>>>,
}

impl Namespace {
    pub(super) fn size(&self) -> usize {
        self.values.len() + self.types.len() + self.modules.len()
    }

    fn add_value(&mut self, name: &str, symbol: Symbol) {
        let meanings = self.values.entry(name.to_owned()).or_default();
        meanings.retain(|older| *older != symbol);
        meanings.push(symbol);
    }

    pub(super) fn add_module(&mut self, name: &str, module: &Rc<Namespace>) {
        let meanings = self.modules.entry(name.to_owned()).or_default();
        meanings.retain(|older| !Rc::ptr_eq(older, module));
        meanings.push(module.clone());
    }

    /// Takes in all of another's names. Its names for modules yield to those already here.
    pub(super) fn open(&mut self, other: &Namespace) {
        for (name, symbols) in &other.values {
            symbols.iter().for_each(|symbol| self.add_value(name, *symbol));
        }
        self.types.extend(other.types.iter().map(|(name, ty)| (name.clone(), ty.clone())));
        for (name, modules) in &other.modules {
            let meanings = self.modules.entry(name.clone()).or_default();
            let is_new = |module: &&Rc<Namespace>| !meanings.iter().any(|known| Rc::ptr_eq(known, module));
            let new: Vec<_> = modules.iter().filter(is_new).cloned().collect();
            meanings.splice(0..0, new);
        }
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

    pub(super) fn add_module(&mut self, name: &str, module: &Rc<Namespace>, opened: bool) {
        if opened {
            self.visible.open(module);
        }
        self.visible.add_module(name, module);
        self.exported.add_module(name, module);
    }
}
