//! One unqualified name for each thing in the file, and a record of what has been asked for.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use crate::core::{FunctionId, FunctionKind, ModuleOrigin, Program, TypeDefinition, TypeId};
use crate::print::{Item, Names, unused_name};

/// What `Support` may declare, or Why3 and `int.Int` do.
#[rustfmt::skip]
const BUILT_IN: [&str; 26] = [
    "int", "bool", "string", "real", "unit", "zero", "one", "tag", "replica", "tag_lt", "replica_lt", "store",
    "tabulate", "no_elements", "result", "contents", "Support", "Analysis", "reaches", "path", "Here",
    "Further", "Edge", "Onward", "latest", "latest_write",
];

/// Each module of Why3's library that may be needed, with its file, in the order to import them.
const LIBRARY: [(&str, &str); 10] = [
    ("EuclideanDivision", "int"),
    ("Map", "map"),
    ("Const", "map"),
    ("MapExt", "map"),
    ("Fset", "set"),
    ("FsetInt", "set"),
    ("FsetSum", "set"),
    ("Fmap", "fmap"),
    ("Seq", "seq"),
    ("String", "string"),
];

/// Definitions for the primitives that Why3 lacks, or leaves more open.
const DEFINITIONS: [(&str, &str); 11] = [
    ("tag", "type tag = int"),
    ("replica", "type replica = int"),
    ("tag_lt", "predicate tag_lt (a b : int) = a < b"),
    ("replica_lt", "predicate replica_lt (a b : int) = a < b"),
    (
        "store",
        "function store (s : Seq.seq 'a) (i : int) (v : 'a) : Seq.seq 'a =\n    if 0 <= i < Seq.length s then Seq.set s i v else s",
    ),
    (
        "tabulate",
        "function tabulate (n : int) (f : int -> 'a) : Seq.seq 'a = Seq.create (if n < 0 then 0 else n) f",
    ),
    ("no_elements", "function no_elements (_ : unit) : Seq.seq 'a = Seq.empty"),
    (
        "latest",
        "function latest (stamps : Fset.fset (int, int)) : (int, int) =
    Fset.pick (Fset.filter stamps (fun stamp -> let (time, tag) = stamp in
      forall t u. Fset.mem (t, u) stamps -> t < time \\/ (t = time /\\ u <= tag)))",
    ),
    (
        "latest_write",
        "function latest_write (all : Fset.fset ((int, int), 'a)) : ((int, int), 'a) =
    Fset.pick (Fset.filter all (fun write -> let ((time, tag), _) = write in
      forall t u v. Fset.mem ((t, u), v) all -> t < time \\/ (t = time /\\ u <= tag)))",
    ),
    (
        "reaches",
        "inductive reaches ('a -> 'a) 'a 'a =
    | Here : forall next, a : 'a. reaches next a a
    | Further : forall next, a b : 'a. reaches next (next a) b -> reaches next a b",
    ),
    (
        "path",
        "inductive path (Fset.fset ('a, 'a)) 'a 'a =
    | Edge : forall edges, a b : 'a. Fset.mem (a, b) edges -> path edges a b
    | Onward : forall edges, a b c : 'a. Fset.mem (a, b) edges -> path edges b c -> path edges a c",
    ),
];

pub(super) struct FlatNames<'a> {
    program: &'a Program,
    given: HashMap<Item, String>,
    /// Types have a namespace of their own.
    taken: [HashSet<String>; 2],
    /// What has a name, and is still to be declared.
    pub(super) functions: BTreeSet<FunctionId>,
    pub(super) types: BTreeSet<TypeId>,
    rigid: BTreeMap<String, String>,
    support: HashSet<&'static str>,
}

impl<'a> FlatNames<'a> {
    /// Everything is named at once, the user's own things first, so that no variable hides one.
    pub(super) fn new(program: &'a Program) -> Self {
        let taken = [(); 2].map(|()| {
            BUILT_IN
                .iter()
                .chain(LIBRARY.iter().map(|(name, _)| name))
                .map(|name| (*name).to_owned())
                .collect()
        });
        let (given, functions, types, rigid, support) = Default::default();
        let mut names = FlatNames { program, given, taken, functions, types, rigid, support };
        for origin in
            [ModuleOrigin::Root, ModuleOrigin::Imported, ModuleOrigin::Library, ModuleOrigin::Standard]
        {
            let types = program.type_ids().filter(|id| program[program[*id].module].origin == origin);
            types.for_each(|id| names.name_type(id));
            for (function, id) in program.functions.iter().zip((0..).map(FunctionId)) {
                if program[function.module].origin == origin && function.kind == FunctionKind::Logic {
                    names.give(
                        Item::Function(id),
                        if function.name.starts_with('(') { "operator" } else { &function.name },
                    );
                }
            }
        }
        // A map's value starts as its `by` clause says.
        for witness in program.types.iter().filter_map(|ty| ty.witness).filter(|id| program.is_called(*id)) {
            names.give(Item::Function(witness), &format!("initial_{}", program[witness].name));
        }
        for statement in program.axioms.iter().chain(&program.lemmas) {
            names.give(
                Item::Function(statement.predicate),
                &program[statement.predicate].name.replace(|c: char| !c.is_ascii_alphanumeric(), "_"),
            );
        }
        names
    }

    /// Names a function that has no name of its own, after the one that it was made from.
    pub(super) fn name_hidden(&mut self, id: FunctionId) {
        let name = self.program[id].name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        self.give(Item::Function(id), &format!("between_{name}"));
    }

    fn name_type(&mut self, id: TypeId) {
        let declaration = &self.program[id];
        let module = self.program[declaration.module]
            .name
            .to_ascii_lowercase()
            .replace(|c: char| !c.is_ascii_alphabetic(), "_");
        let name = self.give(
            Item::Type(id),
            if declaration.name == "t" && module.len() > 1 { &module } else { &declaration.name },
        );
        for (field, index) in self.program.fields(id).iter().zip(0..) {
            self.give(Item::Field(id, index), &field.name);
        }
        if let TypeDefinition::Variant(constructors) = &declaration.definition {
            for (constructor, index) in constructors.iter().zip(0..) {
                self.give(Item::Constructor(id, index), &constructor.name);
            }
        }
        for invariant in &declaration.invariants {
            self.give(Item::Function(invariant.predicate), &format!("{name}_invariant"));
        }
    }

    fn give(&mut self, item: Item, wanted: &str) -> String {
        let name = self.claim_in(usize::from(matches!(item, Item::Type(_))), wanted);
        self.given.insert(item, name.clone());
        name
    }

    fn claim_in(&mut self, namespace: usize, wanted: &str) -> String {
        let name = unused_name(wanted, |name| self.taken[namespace].contains(name));
        self.taken[namespace].insert(name.clone());
        name
    }

    /// A name for something that the spec does not have.
    pub(super) fn claim(&mut self, wanted: &str) -> String {
        self.claim_in(0, wanted)
    }

    /// Asks for a module of Why3's library or a definition.
    pub(super) fn need(&mut self, name: &'static str) -> &'static str {
        self.support.insert(name);
        name
    }

    /// The body of the first module, with what has been asked for.
    pub(super) fn support(&self) -> String {
        let mut text = "  use export int.Int\n".to_owned();
        for (module, file) in LIBRARY.iter().filter(|(module, _)| self.support.contains(module)) {
            text += &format!("  use {file}.{module} as {module}\n");
        }
        for (_, definition) in DEFINITIONS.iter().filter(|(name, _)| self.support.contains(name)) {
            text += &format!("\n  {definition}\n");
        }
        self.rigid.values().fold(text, |text, name| format!("{text}\n  type {name}\n"))
    }

    fn standard(&mut self, module: &'static str, name: &'static str) -> String {
        let own = match (module, name) {
            ("Int", _) => return name.to_owned(),
            ("Reach" | "Stamp", _) => {
                self.need("Fset");
                return self.need(name).to_owned();
            }
            ("Origin", _) => return self.need(name).to_owned(),
            ("Array" | "Seq", "([<-])") => "store",
            ("Array" | "Seq", "tabulate" | "create") => "tabulate",
            ("Array", "empty") => "no_elements",
            ("Array" | "Seq", "([])") => return self.standard("Seq", "get"),
            ("Array", "array") => return self.standard("Seq", "seq"),
            ("Array", _) => return self.standard("Seq", name),
            _ => return format!("{}.{name}", self.need(module)),
        };
        self.need("Seq");
        self.need(own).to_owned()
    }
}

impl Names for FlatNames<'_> {
    fn name(&mut self, item: Item) -> String {
        match item {
            Item::Standard(module, names) => return self.standard(module, names[names.len() - 1]),
            Item::StandardType(module, name) => return self.standard(module, name),
            Item::Function(id) => self.functions.insert(id),
            Item::Type(id) | Item::Constructor(id, _) | Item::Field(id, _) => self.types.insert(id),
        };
        self.given.get(&item).cloned().unwrap_or_default()
    }

    fn rigid(&mut self, name: &str) -> String {
        if !self.rigid.contains_key(name) {
            let flat = self.claim_in(1, &format!("any_{name}"));
            self.rigid.insert(name.to_owned(), flat);
        }
        self.rigid[name].clone()
    }

    fn is_taken(&self, name: &str) -> bool {
        self.taken[0].contains(name)
    }

    fn states_types(&self) -> bool {
        true
    }
}
