//! Looking names up, and saying what may be meant by one that is unknown.

use std::sync::Arc;

use super::body::Body;
use super::map_values::UPDATED_IN_PLACE;
use super::scope::{Namespace, Symbol, TypeName};
use crate::source::{Fallible, Fault, did_you_mean};
use crate::standard;
use crate::syntax::ast::{Name, Path};

/// The modules that a chain of qualifiers reaches from some namespaces, the newest first.
pub(super) fn modules(start: &[&Namespace], names: &[Name]) -> Fallible<Vec<Arc<Namespace>>> {
    let mut found: Vec<Arc<Namespace>> = Vec::new();
    for (index, name) in names.iter().enumerate() {
        let outer = std::mem::take(&mut found);
        let outer: Vec<&Namespace> =
            if index == 0 { start.to_vec() } else { outer.iter().map(|each| &**each).collect() };
        for module in
            outer.iter().filter_map(|each| each.modules.get(&name.text)).flat_map(|all| all.iter().rev())
        {
            if !found.iter().any(|known| Arc::ptr_eq(known, module)) {
                found.push(module.clone());
            }
        }
        if found.is_empty() {
            let known = outer.iter().flat_map(|each| each.modules.keys()).map(String::as_str);
            return Err(Fault::new(name.span, format!("unknown module `{}`", name.text))
                .help("import it with `use`")
                .maybe_help(did_you_mean(&name.text, known)));
        }
    }
    Ok(found)
}

/// What people bring from other languages.
pub(super) fn habit(name: &str) -> Option<&'static str> {
    Some(match name {
        "(!=)" | "(/=)" => "write `<>`",
        "(=>)" | "(==>)" => "write `->`",
        "(<=>)" | "(<==>)" => "write `<->`",
        "(/)" | "(%)" => {
            "write `div a b` or `mod a b`, after `use int.EuclideanDivision` or `use int.ComputerDivision`"
        }
        "(//)" | "(//_)" | "(#)" | "(#_)" | "(--)" | "(--_)" => "write a comment as `(* … *)`",
        "(:=)" => "a mutable field is assigned with `<-`; for a `ref`, add `use ref.Ref`",
        "and" => "write `/\\`",
        "or" => "write `\\/`",
        "fst" | "snd" => "take a pair apart with `let (a, b) = pair in`",
        "concat" | "substring" | "prefixof" | "suffixof" => {
            "strings can only be compared, and measured with `length` from `string.String`"
        }
        "result" => "`result` is known only in `ensures`",
        _ if name.starts_with("(:=") && name != "(:=)" => "put a space between two operators",
        _ if name.len() > 3 && !name.starts_with("([") && (name.ends_with("-)") || name.ends_with("!)")) => {
            "put a space between two operators"
        }
        _ => return None,
    })
}

impl Body<'_> {
    /// The namespaces that an unqualified name is looked for in, the innermost first.
    pub(super) fn open_namespaces(&self) -> Vec<&Namespace> {
        self.opened.iter().rev().map(|each| &**each).chain([self.visible]).collect()
    }

    fn search<T>(&self, path: &Path, find: impl FnOnce(&[&Namespace]) -> T) -> Fallible<T> {
        let open = self.open_namespaces();
        if path.modules.is_empty() {
            return Ok(find(&open));
        }
        Ok(find(&modules(&open, &path.modules)?.iter().map(|each| &**each).collect::<Vec<_>>()))
    }

    /// Every meaning of a name, the newest first.
    pub(super) fn symbols(&self, path: &Path) -> Fallible<Vec<Symbol>> {
        let symbols: Vec<_> = self.search(path, |namespaces| {
            let meanings = namespaces.iter().filter_map(|each| each.values.get(&path.name.text));
            meanings.flat_map(|all| all.iter().rev().copied()).collect()
        })?;
        self.checker.checks.work.spend(symbols.len(), path.span())?;
        Ok(symbols)
    }

    pub(super) fn unknown_value(&self, path: &Path, what: &str) -> Fault {
        let name = path.name.text.as_str();
        let near = self.search(path, |namespaces| {
            let locals =
                self.bindings.iter().map(|binding| &binding.name).filter(|_| path.modules.is_empty());
            let globals = namespaces.iter().flat_map(|each| each.values.keys());
            did_you_mean(name, locals.chain(globals).map(String::as_str).filter(|_| !name.starts_with('(')))
        });
        let message = match name.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')) {
            Some(operator) => format!("unknown operator `{}`", operator.trim_end_matches('_')),
            None => format!("unknown {what} `{path}`"),
        };
        let elsewhere = self.elsewhere(path, |namespace| namespace.values.contains_key(name), false);
        let help = match habit(name) {
            Some(habit) => Some(habit.to_owned()),
            None if name == "update" && self.checker.forms.map.is_some() => Some(UPDATED_IN_PLACE.to_owned()),
            None => both(near.ok().flatten(), elsewhere),
        };
        Fault::new(path.span(), message).maybe_help(help)
    }

    /// How to reach an unqualified name that some module has.
    fn elsewhere(&self, path: &Path, has: impl Fn(&Namespace) -> bool, is_type: bool) -> Option<String> {
        let name = path.plain()?;
        let standard = standard::modules_declaring(name, is_type);
        // An operator cannot be qualified where it stands.
        let holders =
            self.visible.modules.iter().filter(|(_, modules)| modules.iter().any(|module| has(module)));
        let holders = holders.filter(|_| !name.starts_with('('));
        let mut qualified: Vec<_> = holders.map(|(module, _)| format!("`{module}.{name}`")).collect();
        qualified.sort();
        qualified.truncate(4);
        let write = (!qualified.is_empty()).then(|| format!("write {}", qualified.join(" or ")));
        let add = (!standard.is_empty()).then(|| format!("add `use {}`", standard.join("` or `use ")));
        match (write, add) {
            (Some(write), Some(add)) => Some(format!("{write}, or {add} without `as`")),
            (write, add) => write.or(add),
        }
    }

    pub(super) fn type_name(&self, path: &Path) -> Fallible<TypeName> {
        let name = path.name.text.as_str();
        self.search(path, |namespaces| {
            if let Some(found) = namespaces.iter().find_map(|each| each.types.get(name)) {
                return Ok(found.clone());
            }
            match path.plain() {
                Some("real") => Err(Fault::unsupported(path.span(), "the type `real`")
                    .help("count in the smallest unit, with `int`")),
                _ => {
                    let near = did_you_mean(
                        name,
                        namespaces.iter().flat_map(|each| each.types.keys()).map(String::as_str),
                    );
                    let elsewhere =
                        self.elsewhere(path, |namespace| namespace.types.contains_key(name), true);
                    Err(Fault::new(path.span(), format!("unknown type `{path}`"))
                        .maybe_help(both(near, elsewhere)))
                }
            }
        })?
    }
}

fn both(near: Option<String>, elsewhere: Option<String>) -> Option<String> {
    match (near, elsewhere) {
        (Some(near), Some(elsewhere)) => Some(format!("{near} Otherwise, {elsewhere}")),
        (near, elsewhere) => near.or(elsewhere),
    }
}
