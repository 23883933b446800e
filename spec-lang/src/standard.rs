//! The standard modules, which are specs like any other but may name the primitives.

use std::sync::Arc;

use crate::core::{Builtin, Type};
use crate::syntax::{self, ast};

macro_rules! files {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!("../stdlib/", $name, ".mlw")))),*] };
}

/// Each file, by the name that `use` knows it under.
pub(crate) const FILES: &[(&str, &str)] =
    files!("int", "set", "map", "fmap", "option", "array", "seq", "list", "ref", "bool", "string", "abelian");

/// What every module starts with.
pub(crate) const PRELUDE: &str = include_str!("../stdlib/prelude.mlw");

/// Most recursion in a spec defines reachability.
pub(crate) const INSTEAD_OF_RECURSION: &str = "for a tree or a graph, add `use abelian.Reach`: \
    `reaches parent a b` says that b is a or above it, given a map from each node to its parent, and \
    `path edges a b` that a set of pairs leads from a to b. For anything else, use a quantifier, `sum` from \
    `set.FsetSum`, or a `for` loop";

/// The other files of Why3's library, and what to use in their place.
pub(crate) fn unsupported_file(name: &str) -> Option<&'static str> {
    Some(match name {
        "queue" | "stack" | "pqueue" => "use `list.List` or `seq.Seq`",
        "graph" | "tree" | "bintree" => INSTEAD_OF_RECURSION,
        "bag" => "count with a map to `int`",
        "hashtbl" => "use `fmap.Fmap`",
        "matrix" => "use a map from pairs",
        "real" | "floating_point" | "ieee_float" | "bv" | "mach" | "number" => "use `int.Int`",
        "algebra" | "byte_string" | "cursor" | "debug" | "exn" | "for_drivers" | "function" | "io"
        | "microc" | "null" | "ocaml" | "pigeon" | "python" | "random" | "regexp" | "relations" | "tptp"
        | "why3" | "witness" => "state what you need of it in the spec",
        _ => return None,
    })
}

/// The few modules to suggest for a name that is not in scope.
pub(crate) fn modules_declaring(name: &str, is_type: bool) -> Vec<String> {
    let declares = |declaration: &ast::Declaration| match declaration {
        ast::Declaration::Function(function) => !is_type && function.name.text == name,
        ast::Declaration::Types(group) => group.iter().any(|ty| match &ty.definition {
            ast::TypeDefinition::Variant(all) if !is_type => all.iter().any(|(each, _)| each.text == name),
            _ => is_type && ty.name.text == name,
        }),
        _ => false,
    };
    let mut found = Vec::new();
    for (file, text) in FILES {
        let modules = syntax::parse(0, text).map(|file| file.modules).unwrap_or_default();
        let first = modules.into_iter().find(|module| module.declarations.iter().any(declares));
        found.extend(first.and_then(|module| module.name).map(|module| format!("{file}.{module}")));
    }
    found.truncate(4);
    found
}

fn primitive_name(path: &ast::Path) -> Option<&str> {
    matches!(&path.modules[..], [module] if module.text == "Primitive").then_some(&path.name.text)
}

/// The type that `Primitive.name` stands for.
pub(crate) fn primitive_type(path: &ast::Path, args: &[Type]) -> Option<Type> {
    let shared = |ty: &Type| Arc::new(ty.clone());
    Some(match (primitive_name(path)?, args) {
        ("int", []) => Type::Int,
        ("bool", []) => Type::Bool,
        ("string", []) => Type::Str,
        ("tag", []) => Type::Tag,
        ("replica", []) => Type::Replica,
        ("fset", [element]) => Type::Set(shared(element)),
        ("array", [element]) => Type::Array(shared(element)),
        ("seq", [element]) => Type::Seq(shared(element)),
        ("fmap", [key, value]) => Type::Fmap(shared(key), shared(value)),
        _ => return None,
    })
}

/// The function that `Primitive.Name` stands for. Its use is not type-checked.
pub(crate) fn primitive(path: &ast::Path) -> Option<Builtin> {
    macro_rules! by_name {
        ($($name:ident)*) => {
            match primitive_name(path)? {
                $(stringify!($name) => Some(Builtin::$name),)*
                _ => None,
            }
        };
    }
    by_name!(
        Equal Less LessEqual Negate Plus Minus Times Div Mod
        SetEmpty SetMem SetAdd SetRemove SetUnion SetInter SetDiff SetFilter SetImage SetCardinal SetSum
        SetPick SetMin SetMax SetInterval MapSet MapConst
        FmapEmpty FmapMake FmapDomain FmapFind FmapAdd FmapRemove
        SeqEmpty SeqCreate SeqLength SeqGet SeqSet StrLength Reaches Path FreshTag SelfReplica Clock
    )
}
