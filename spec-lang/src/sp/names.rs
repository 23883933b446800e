//! What things are called at the place of an operation in its spec.

use std::collections::HashSet;

use crate::core::{FunctionId, ModuleOrigin, Program, Type, TypeDefinition};
use crate::print::{Item, Names};
use crate::typing::{Namespace, Symbol};

pub(super) struct SpecNames<'a> {
    program: &'a Program,
    operation: FunctionId,
    /// Each qualifier that can be written, shorter ones first, with its modules, the newest first.
    qualifiers: Vec<(String, Vec<&'a Namespace>)>,
}

impl<'a> SpecNames<'a> {
    pub(super) fn new(program: &'a Program, operation: FunctionId) -> Self {
        let mut qualifiers =
            vec![(String::new(), program.scopes.around(operation).into_iter().collect::<Vec<_>>())];
        let (mut seen, mut next) = (HashSet::new(), 0);
        while let Some((prefix, modules)) = qualifiers.get(next).cloned() {
            let mut names: Vec<_> = modules.iter().flat_map(|module| module.module_names()).collect();
            names.sort_unstable();
            names.dedup();
            for name in names {
                let inner: Vec<_> = modules.iter().flat_map(|module| module.modules_named(name)).collect();
                if seen.insert(inner.iter().map(|module| std::ptr::from_ref(*module)).collect::<Vec<_>>()) {
                    qualifiers.push((format!("{prefix}{name}."), inner));
                }
            }
            next += 1;
        }
        SpecNames { program, operation, qualifiers }
    }

    /// Whether the operation can see a declaration of its own module.
    fn is_declared(&self, symbol: Symbol) -> bool {
        let operation = &self.program[self.operation];
        match symbol {
            Symbol::Function(id) => id < self.operation,
            Symbol::Constructor(id, _) | Symbol::Field(id, _) => {
                self.program[id].module != operation.module || self.program[id].span < operation.span
            }
        }
    }

    /// The shortest way to write a name so that its newest meaning passes a test.
    fn path(&self, name: &str, is_field: bool, test: impl Fn(Symbol) -> bool) -> Option<String> {
        let is_hidden =
            !is_field && self.program[self.operation].params().iter().any(|param| param.name == name);
        let found = self.qualifiers.iter().skip(usize::from(is_hidden)).find(|(_, modules)| {
            let mut meanings = modules.iter().flat_map(|module| module.meanings(name));
            meanings.find(|symbol| self.is_declared(*symbol)).is_some_and(&test)
        });
        found.map(|(prefix, _)| format!("{prefix}{name}"))
    }

    fn path_to(&self, name: &str, symbol: Symbol) -> Option<String> {
        self.path(name, matches!(symbol, Symbol::Field(..)), |found| found == symbol)
    }

    pub(super) fn can_name(&self, id: FunctionId) -> bool {
        self.path_to(&self.program[id].name, Symbol::Function(id)).is_some()
    }

    fn standard(&self, module: &str, name: &str) -> Option<String> {
        self.path(name, false, |symbol| {
            let Symbol::Function(id) = symbol else { return false };
            let home = &self.program[self.program[id].module];
            home.origin == ModuleOrigin::Standard && home.name == module
        })
    }

    /// The shortest name of a type that passes a test, where it has its parameters in order.
    fn type_path(&self, declared: &str, test: impl Fn(&Type) -> bool) -> String {
        let is_plain = |ty: &Type| {
            ty.arguments().into_iter().zip(0..).all(|(argument, index)| *argument == Type::Param(index))
        };
        let found = self.qualifiers.iter().find_map(|(prefix, modules)| {
            let newest = |name: &str| modules.iter().find_map(|module| module.type_named(name));
            let names = modules.iter().flat_map(|module| module.type_names());
            let fitting = names.filter(|name| {
                newest(name)
                    .is_some_and(|(arity, ty)| test(ty) && is_plain(ty) && arity == ty.arguments().len())
            });
            fitting.min_by_key(|name| (*name != declared, *name)).map(|name| format!("{prefix}{name}"))
        });
        found.unwrap_or_else(|| declared.to_owned())
    }
}

impl Names for SpecNames<'_> {
    fn name(&mut self, item: Item) -> String {
        let program = self.program;
        let (name, symbol) = match item {
            Item::Function(id) => (&program[id].name, Symbol::Function(id)),
            Item::Field(id, index) => (&program.fields(id)[index as usize].name, Symbol::Field(id, index)),
            Item::Constructor(id, index) => match &program[id].definition {
                TypeDefinition::Variant(all) => (&all[index as usize].name, Symbol::Constructor(id, index)),
                _ => (&program[id].name, Symbol::Constructor(id, index)),
            },
            Item::Type(id) => {
                return self.type_path(&program[id].name, |ty| ty.is_instance_of(id));
            }
            Item::StandardType(_, name) => {
                return self.type_path(name, |ty| {
                    program.type_text(ty).split(' ').next() == Some(name) && !matches!(ty, Type::Named(..))
                });
            }
            Item::Standard(module, names) => {
                let paths: Vec<_> = names.iter().filter_map(|name| self.standard(module, name)).collect();
                let unqualified = paths.iter().find(|path| !path.starts_with(char::is_uppercase));
                return unqualified
                    .or(paths.last())
                    .cloned()
                    .unwrap_or_else(|| format!("{module}.{}", names[0]));
            }
        };
        self.path_to(name, symbol).unwrap_or_else(|| name.clone())
    }

    fn rigid(&mut self, name: &str) -> String {
        format!("'{name}")
    }

    fn is_taken(&self, name: &str) -> bool {
        self.qualifiers[0].1.iter().any(|module| module.meanings(name).next().is_some())
    }

    fn states_types(&self) -> bool {
        false
    }
}
