//! The state and the spec's other types as Rust's.

use itertools::Itertools;

use super::code::Mode;
use super::statements::Tail;
use super::{Writer, lints};
use crate::ir::{Definition, Member, Ty};

impl Writer<'_> {
    /// The name of a type, which is then declared.
    pub(super) fn ty(&mut self, ty: &Ty) -> String {
        if let Ty::Named(id) = ty {
            if !self.types_in_use.contains(id) {
                self.types_in_use.push(*id);
            }
            return self.names.types[*id].clone();
        }
        self.allow_if(weight(ty) > 5, lints::LARGE_TYPES);
        self.allow_if(matches!(ty, Ty::Own(_)), lints::OWN_TYPES);
        let head = match ty {
            Ty::Int => "Int",
            Ty::Narrow(primitive) => return primitive.name(),
            Ty::Bool => "bool",
            Ty::Str => "String",
            Ty::Tag => "Tag",
            Ty::Replica => "ReplicaId",
            Ty::Own(path) => return path.to_string(),
            Ty::Tuple(parts) if ty.as_tagged().is_some() => return format!("Tagged<{}>", self.ty(&parts[1])),
            Ty::Tuple(parts) => {
                let parts: Vec<_> = parts.iter().map(|part| self.ty(part)).collect();
                return self.tuple(ty, &parts);
            }
            Ty::Option(inner) => return format!("Option<{}>", self.ty(inner)),
            Ty::Set(_) => "Set",
            Ty::Map(..) => "TotalMap",
            Ty::Fmap(..) => "FiniteMap",
            Ty::Seq(_) | Ty::Named(_) => "Seq",
            Ty::Library(id) => self.ir.libraries[*id].rust_name(),
        };
        let arguments = self.ir.inner_types(ty).iter().map(|inner| self.ty(inner)).join(", ");
        if arguments.is_empty() { head.to_owned() } else { format!("{head}<{arguments}>") }
    }

    /// Every type that has been named so far, and those that they name. The state is first.
    pub(super) fn declarations(&mut self) -> String {
        let mut declarations = Vec::new();
        while let Some(id) = self.types_in_use.get(declarations.len()).copied() {
            declarations.push(self.declaration(id));
        }
        declarations.join("\n\n")
    }

    fn declaration(&mut self, id: usize) -> String {
        let (named, name) = (&self.ir.named[id], &self.names.types[id]);
        let is_state = self.model.state == Ty::Named(id);
        let otherwise = if is_state {
            "The replicated state.".to_owned()
        } else {
            format!("The spec's `{}`.", self.sources.text(named.span))
        };
        let documentation = self.documentation(named.span, Some(otherwise));
        let copy = if self.ir.is_copy(&Ty::Named(id)) { "Copy, " } else { "" };
        let traits = match (named.is_crdt, is_state) {
            (true, _) => "Default, PartialEq, Crdt",
            (false, true) if self.model.state_eq.is_some() => "",
            (false, true) => "PartialEq",
            (false, false) => "PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize",
        };
        // The two sides of a fork draw the same tags, and have one identity.
        let minds_forks = is_state && named.is_crdt && self.model.names_its_issuer();
        let mark = if minds_forks { "\n#[crdt(stores_change_ids)]" } else { "" };
        let head = format!("{documentation}#[derive(Clone, {copy}Debug, {traits})]{mark}");
        let renamed = |attribute: &str, in_spec: &str, in_rust: &str| {
            if in_spec == in_rust { String::new() } else { format!("#[{attribute}(rename = {in_spec:?})]\n") }
        };
        match &named.definition {
            Definition::Variant(variants) => {
                let mut lines =
                    variants.iter().zip(&self.names.members[id]).map(|((in_spec, parts), name)| {
                        let parts = if parts.is_empty() {
                            String::new()
                        } else {
                            format!("({})", parts.iter().map(|part| self.ty(part)).join(", "))
                        };
                        format!("{}{name}{parts},", renamed("serde", in_spec, name))
                    });
                format!("{head}\npub enum {name} {{\n{}\n}}", lines.join("\n"))
            }
            Definition::Record(members) => {
                let mut lines = members.iter().zip(&self.names.members[id]).map(|(member, name)| {
                    let start = match (named.is_crdt, is_state) {
                        (true, _) => renamed("crdt", &member.name, name),
                        (false, true) => String::new(),
                        (false, false) => renamed("serde", &member.name, name) + "pub ",
                    };
                    format!("{start}{name}: {},", self.ty(&member.ty))
                });
                let declaration = format!("{head}\npub struct {name} {{\n{}\n}}", lines.join("\n"));
                if named.is_crdt && !is_state {
                    return format!(
                        "{declaration}\n\nimpl {name} {{\n{}\n}}",
                        self.getters(id, members).join("\n\n")
                    );
                }
                declaration
            }
        }
    }

    /// A method for each field. The fields are private, since a public one could be written without its guards.
    pub(super) fn getters(&mut self, id: usize, members: &[Member]) -> Vec<String> {
        let mut getters = Vec::new();
        for (Member { name: in_spec, ty }, name) in members.iter().zip(&self.names.members[id]) {
            if ty.is_unit() {
                continue;
            }
            let mut about = format!("/// The field `{in_spec}`.");
            if let Ty::Library(library) = ty
                && let Some(initial) = &self.ir.libraries[*library].initial
            {
                let (ty, shown) =
                    (self.ty(&initial.ty), format!("self.{name}.get().{}()", self.cloned(&initial.ty)));
                about += " Until it is written, it has its initial value.";
                getters.push(format!(
                    "{about}\npub fn {name}(&self) -> {ty} {{\n{}\n}}",
                    self.or_fallback(shown, initial).text
                ));
                continue;
            }
            let (ty, borrow) = (self.parameter_type(ty), if self.ir.is_copy(ty) { "" } else { "&" });
            getters.push(format!("{about}\npub fn {name}(&self) -> {ty} {{\n{borrow}self.{name}\n}}"));
        }
        getters
    }

    /// What a state of plain data needs beside its operations: its initial value, its equality, and serde.
    pub(super) fn plain_state(&mut self, id: usize, members: &[Member]) -> String {
        let Some(initial) = &self.model.initial else { return String::new() };
        self.start_function();
        let mut items = vec![format!(
            "impl Default for State {{\n/// The state in which every replica starts.\nfn default() -> Self {{\n{}\n}}\n}}",
            self.statements(initial, Tail::Known)
        )];
        items.extend(self.model.state_eq.map(|function| {
            format!(
                "impl PartialEq for State {{\n/// The spec's `[@state_eq]`, up to which replicas converge.\n\
                 fn eq(&self, other: &Self) -> bool {{\nself.{}(other)\n}}\n}}",
                self.names.functions[&function]
            )
        }));
        let mut fields = self.names.members[id]
            .iter()
            .zip(members)
            .map(|(name, member)| format!("    {name} {:?},", member.name));
        items.push(format!("store_fields! {{ State {{\n{}\n}} }}", fields.join("\n")));
        items.join("\n\n")
    }

    pub(super) fn violation(&mut self) -> String {
        self.start_function();
        self.variables.push((self.model.inspected, "state".to_owned(), Mode::Shared));
        let mut checks = String::new();
        for (name, clause) in &self.model.invariant {
            checks += &self.unless(clause, &format!("Some({name:?})"));
        }
        let is_read = self.model.invariant.iter().any(|(_, clause)| clause.mentions(&[self.model.inspected]));
        format!(
            "/// The first clause of the invariant that fails. With the tokens enforced, there never is one.\n\
             pub fn violation({}state: &State) -> Option<&'static str> {{\n{checks}None\n}}",
            if is_read { "" } else { "_" }
        )
    }
}

/// How many types are written in the name of one.
pub(super) fn weight(ty: &Ty) -> usize {
    1 + match ty {
        Ty::Tuple(parts) => parts.iter().map(weight).sum(),
        Ty::Option(inner) | Ty::Set(inner) | Ty::Seq(inner) => weight(inner),
        Ty::Map(key, value) | Ty::Fmap(key, value) => weight(key) + weight(value),
        _ => 0,
    }
}
