//! The library's specs as its Rust types, for an application that ships effects. This is all that the
//! generator knows of them: whatever is not listed here makes the application ship its calls, and is then
//! generated from the library's specs like any other.

use abelian_spec::core::{Body, Expr, ExprKind, FunctionId, Type};
use abelian_spec::{Error, Span};

use super::Lowerer;
use super::types::is_library;
use crate::ir::{Mutation, Op, Reading, Term, Ty, View};

/// The modules that declare a type of their own, each with its read of the whole content.
const WITH_OWN_TYPE: [(&str, &str); 11] = [
    ("BoundedCounter", "value"),
    ("GCounter", "value"),
    ("GrowOnlySet", "elements"),
    ("List", "content"),
    ("LwwRegister", "get"),
    ("MaxRegister", "get"),
    ("MinRegister", "get"),
    ("PnCounter", "value"),
    ("RemoveWinsSet", "elements"),
    ("Text", "content"),
    ("Tree", "moves"),
];

/// The same for those whose type is `Store.t`.
const MADE_OF_A_STORE: [(&str, &str); 11] = [
    ("AddWinsSet", "elements"),
    ("CausalRemoveWinsSet", "elements"),
    ("DisableWinsFlag", "is_enabled"),
    ("EnableWinsFlag", "is_enabled"),
    ("Map", "keys"),
    ("MvRegister", "values"),
    ("in_map.GCounter", "value"),
    ("in_map.LwwRegister", "get"),
    ("in_map.MaxRegister", "get"),
    ("in_map.MinRegister", "get"),
    ("in_map.PnCounter", "value"),
];

/// The same for a map of CRDTs, and for what stands in for others within its values.
const OF_A_MAP_OF_CRDTS: [(&str, &str); 6] = [
    ("parts.Map", "keys"),
    ("resettable.GCounter", "value"),
    ("resettable.LwwRegister", "get"),
    ("resettable.MaxRegister", "get"),
    ("resettable.MinRegister", "get"),
    ("resettable.PnCounter", "value"),
];

fn listed(module: &str) -> Option<(&'static str, &'static str)> {
    WITH_OWN_TYPE
        .into_iter()
        .chain(MADE_OF_A_STORE)
        .chain(OF_A_MAP_OF_CRDTS)
        .find(|(name, _)| *name == module)
}

impl Lowerer<'_> {
    /// The library's module in which a span lies, as specs name it after `crdts.`.
    pub(super) fn module_at(&self, span: Span) -> String {
        self.program.sources.locate(span).file.strip_prefix("crdts.").unwrap_or_default().to_owned()
    }

    fn unlisted(&self, what: &str) -> Error {
        self.error(format!("the library's Rust types have nothing for {what}"))
    }

    pub(super) fn identify_by_type(&mut self, id: usize) -> Result<(), Error> {
        let Type::Named(declared, _) = self.ir.libraries[id].in_spec else { return Ok(()) };
        match self.module_at(self.program[declared].span) {
            module if module == "Store" => Ok(()),
            module if listed(&module).is_some() => self.identify(id, &module),
            module => Err(self.unlisted(&format!("the type of `crdts.{module}`"))),
        }
    }

    /// Notes which CRDT a place holds.
    fn identify(&mut self, id: usize, module: &str) -> Result<(), Error> {
        match self.ir.libraries[id].module {
            Some(known) if known == module => return Ok(()),
            Some(known) => {
                return Err(self.unlisted(&format!("a `crdts.{known}` that is used as a `crdts.{module}`")));
            }
            None => {}
        }
        let (module, _) = listed(module).ok_or_else(|| self.unlisted(&format!("`crdts.{module}`")))?;
        let Type::Named(store, arguments) = self.ir.libraries[id].in_spec.clone() else { return Ok(()) };
        let inner = arguments.first().map(Type::arguments).unwrap_or_default();
        let arguments = match (module.rsplit('.').next().unwrap_or(module), &inner[..]) {
            _ if module == "parts.Map" => vec![self.ty(&arguments[0])?, self.map_value(&arguments[1])?],
            ("Map", [key, value]) => {
                vec![self.ty(key)?, self.crdt(&Type::Named(store, [(*value).clone()].into()))?]
            }
            ("CausalRemoveWinsSet", [element, _]) => vec![self.ty(element)?],
            ("LwwRegister", [value]) if module == "in_map.LwwRegister" => vec![self.ty(value)?],
            ("MaxRegister" | "MinRegister", _) => vec![Ty::Int],
            ("List" | "Tree", _) => vec![self.ty(&arguments[0])?],
            ("AddWinsSet" | "GrowOnlySet" | "RemoveWinsSet" | "MvRegister" | "LwwRegister", _) => {
                vec![self.ty(&arguments[0])?]
            }
            _ => Vec::new(),
        };
        (self.ir.libraries[id].module, self.ir.libraries[id].arguments) = (Some(module), arguments);
        Ok(())
    }

    /// Gives a type to each place that nothing reads or writes: that of the function which makes it in the
    /// initial state, or else one that can hold its entries.
    pub(super) fn settle_library_types(&mut self) -> Result<(), Error> {
        if let Some((witness, _)) = self.witness()
            && let Body::Defined(state) = &self.program[witness].body
        {
            self.identify_by_constructors(&self.state.clone(), state);
        }
        while let Some(id) = self.ir.libraries.iter().position(|library| library.module.is_none()) {
            let entry =
                self.ir.libraries[id].in_spec.arguments().first().map_or_else(Type::unit, |ty| (*ty).clone());
            let holds_register = self.program.type_contains(&entry, &|part| is_library(self.program, part));
            let module = match &entry {
                Type::Named(..) if is_library(self.program, &entry) => "in_map.LwwRegister",
                Type::Tuple(parts) if parts.len() == 2 && holds_register => "Map",
                _ => "AddWinsSet",
            };
            self.identify(id, module)?;
        }
        Ok(())
    }

    fn identify_by_constructors(&mut self, ty: &Ty, value: &Expr) {
        match (ty, &value.kind) {
            (Ty::Library(id), ExprKind::Call { function, .. }) => {
                // It is only a hint: the constructor of any type with the same entries would do.
                let _ = self.identify(*id, &self.module_at(self.program[*function].span));
            }
            (_, ExprKind::Struct(parts)) => {
                let types = self.ir.parts(ty).unwrap_or_default();
                types.iter().zip(parts).for_each(|(ty, part)| self.identify_by_constructors(ty, part));
            }
            _ => {}
        }
    }

    pub(super) fn library_call(&mut self, id: FunctionId, mut args: Vec<Term>) -> Result<Term, Error> {
        let (module, name) = (self.module_at(self.program[id].span), self.program[id].name.as_str());
        let unlisted = self.unlisted(&format!("`{module}.{name}`"));
        // Every function of the library takes its CRDT last.
        let crdt = args.pop().unwrap_or_else(Term::unit);
        let Ty::Library(library) = crdt.ty else { return Err(unlisted) };
        self.identify(library, &module)?;
        args.iter().try_for_each(|arg| self.check_plain(&arg.ty))?;
        let is_ordered = self.ir.libraries[library].is_ordered();
        if !self.program[id].params().iter().any(|param| param.mutated) {
            if is_ordered {
                return self.ordered_read(crdt, name, args)?.ok_or(unlisted);
            }
            return self.read(crdt, name, args).ok_or(unlisted);
        }
        if crdt.root().is_none_or(|root| !self.editors.contains(&root)) {
            return Err(self.error("a copy of a library CRDT is written"));
        }
        if is_ordered { self.ordered_mutation(crdt, name, args) } else { self.mutation(crdt, name, args) }
            .ok_or(unlisted)
    }

    pub(super) fn kind(&self, crdt: &Term) -> &'static str {
        if let Ty::Library(id) = crdt.ty { self.ir.libraries[id].rust_name() } else { "" }
    }

    fn read(&mut self, crdt: Term, name: &str, mut args: Vec<Term>) -> Option<Term> {
        let (kind, argument) = (self.kind(&crdt), args.pop());
        let (_, content) = self.content(crdt.clone());
        Some(match (kind, name, argument) {
            ("Map", "keys", None) => self.ir.keys(crdt),
            ("Map", "is_empty", None) => {
                let keys = self.ir.keys(crdt);
                let none = self.ir.empty(&keys.ty);
                self.ir.test(Op::Equal, [keys, none])
            }
            ("Map", "get" | "edit", Some(key)) => self.ir.get(crdt, key),
            ("Map", "contains_key", Some(key)) => {
                let keys = self.ir.keys(crdt);
                self.ir.test(Op::Mem, [keys, key])
            }
            (_, "elements" | "values" | "value" | "get" | "is_enabled", None) => content,
            (_, "mem" | "contains" | "in_set", Some(element)) | ("MvRegister", "holds", Some(element)) => {
                self.ir.test(Op::Mem, [content, element])
            }
            ("LwwRegister", "is_written" | "holds", value) => return self.register_writes(crdt, value),
            ("RemoveWinsSet", "is_removed", Some(element)) => {
                Term::new(Op::Read(Reading::IsRemoved), [crdt, element], Ty::Bool)
            }
            ("BoundedCounter", "rights", Some(replica)) => {
                Term::new(Op::Read(Reading::Rights), [crdt, replica], Ty::Int)
            }
            ("MaxRegister" | "MinRegister", "get_or", Some(default)) => {
                Term::new(Op::Unwrap, [content, default], Ty::Int)
            }
            _ => return None,
        })
    }

    fn mutation(&mut self, crdt: Term, name: &str, mut args: Vec<Term>) -> Option<Term> {
        let method = |method, borrows_arguments, may_fail| Mutation { method, borrows_arguments, may_fail };
        let (mutation, ty) = match (self.kind(&crdt), name) {
            // To reset a value of a map is to remove its key.
            (_, "reset") if crdt.op == Op::Get => {
                return Some(Term::new(Op::Mutate(method("remove", true, false)), crdt.args, Ty::unit()));
            }
            ("AddWinsSet" | "Map", "remove") => (method("remove", true, false), Ty::unit()),
            (_, "remove" | "remove_element") => (method("remove", false, false), Ty::unit()),
            (_, "add" | "insert" | "add_element") => (method("insert", false, false), Ty::unit()),
            (_, "clear") => (method("clear", false, false), Ty::unit()),
            (_, "set") => (method("set", false, false), Ty::unit()),
            (_, "enable") => (method("enable", false, false), Ty::unit()),
            (_, "disable") => (method("disable", false, false), Ty::unit()),
            ("BoundedCounter", "decrement") => (method("spend", true, true), Ty::Bool),
            ("BoundedCounter", "transfer") => (method("give", true, true), Ty::Bool),
            (_, "increment") => (method("add", true, true), Ty::unit()),
            (_, "decrement") => {
                args = vec![self.ir.make(Op::Negate, args, Ty::Int)];
                (method("add", true, true), Ty::unit())
            }
            _ => return None,
        };
        args.insert(0, crdt);
        Some(Term::new(Op::Mutate(mutation), args, ty))
    }

    /// The first field of some of the library's records is all that a reader sees of them.
    pub(super) fn library_field(&mut self, crdt: Term, index: usize) -> Result<Term, Error> {
        let Ty::Library(id) = crdt.ty else { return Ok(crdt) };
        match (self.ir.libraries[id].module, index) {
            (
                Some(
                    "GrowOnlySet" | "GCounter" | "PnCounter" | "LwwRegister" | "MaxRegister" | "MinRegister",
                ),
                0,
            ) => Ok(self.content(crdt).1),
            (Some("Tree"), _) if self.is_field(id, index, "moves") => self.moves(crdt),
            _ => Err(self.unlisted("this field")),
        }
    }

    /// What a reader sees of a library CRDT, as plain data, with the functions of the specs that give it.
    pub(super) fn content(&mut self, crdt: Term) -> (Vec<String>, Term) {
        let Ty::Library(id) = crdt.ty else { return (Vec::new(), crdt) };
        let library = &self.ir.libraries[id];
        let Some((module, read)) = library.module.and_then(listed) else { return (Vec::new(), Term::unit()) };
        let mut reads = vec![format!("{module}.{read}")];
        let (held, initial) =
            (library.arguments.first().cloned().unwrap_or(Ty::Int), library.initial.clone());
        let content = match read {
            "value" => Term::new(Op::Read(Reading::Count), [crdt], Ty::Int),
            "is_enabled" => Term::new(Op::Read(Reading::IsEnabled), [crdt], Ty::Bool),
            "elements" => Term::new(Op::Elements, [crdt], Ty::set(held)),
            "values" => Term::new(Op::Read(Reading::Values), [crdt], Ty::set(held)),
            "content" | "moves" => self.ordered_content(crdt),
            "get" => {
                let winner = Term::new(Op::Read(Reading::Winner), [crdt], Ty::Option(held.clone().into()));
                initial
                    .into_iter()
                    .fold(winner, |winner, initial| Term::new(Op::Unwrap, [winner, initial], held.clone()))
            }
            _ => {
                let key = self.ir.temporary("key", held.clone(), self.span);
                let entry = self.ir.get(crdt.clone(), self.ir.var(key));
                let (inner, value) = self.content(entry);
                reads.extend([format!("{module}.get")].into_iter().chain(inner));
                let ty = Ty::Fmap(held.into(), value.ty.clone().into());
                Term::new(Op::Make(key), [self.ir.keys(crdt), value], ty)
            }
        };
        (reads, content)
    }

    /// The fields of the state, down through its records of CRDTs.
    pub(super) fn views(&mut self, path: &str, value: Term) -> Vec<View> {
        let members =
            self.ir.members(&value.ty).filter(|_| value.ty == self.state || self.ir.is_crdt(&value.ty));
        let Some(names) = members.map(|all| all.iter().map(|member| member.name.clone()).collect::<Vec<_>>())
        else {
            if self.is_map_of_crdts(&value.ty) {
                return self.views_by_key(path, value);
            }
            let (reads, value) = self.content(value);
            return vec![View { path: path.to_owned(), reads, value }];
        };
        let mut views = Vec::new();
        for (index, name) in names.iter().enumerate() {
            let member = self.ir.member(value.clone(), index);
            views.extend(self.views(format!("{path}.{name}").trim_start_matches('.'), member));
        }
        views
    }
}
