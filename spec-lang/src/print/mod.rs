//! Writes pure expressions of the core, and types, as WhyML.

mod expressions;
mod operators;
mod patterns;

use std::collections::HashMap;

use pretty::RcDoc;

use crate::core::{Expr, FunctionId, Local, LocalDecl, Program, Type, TypeId};
use crate::syntax::is_reserved;

const WIDTH: usize = 100;

type Doc = RcDoc<'static>;

/// Something that is written by a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Item {
    Function(FunctionId),
    Type(TypeId),
    Constructor(TypeId, u32),
    Field(TypeId, u32),
    /// A standard function, by its module and its names: an operator, perhaps, and then a plain one.
    Standard(&'static str, &'static [&'static str]),
    /// A standard type, by its module and its name.
    StandardType(&'static str, &'static str),
}

/// What things are called where the text is to stand.
pub(crate) trait Names {
    /// An operator is given as it is declared, such as `(+)` or `Int.(+)`.
    fn name(&mut self, item: Item) -> String;

    /// A type of which nothing is known but its name.
    fn rigid(&mut self, name: &str) -> String;

    /// Whether a variable of that name would hide something.
    fn is_taken(&self, name: &str) -> bool;

    /// Whether to write every type that Why3 could not infer.
    fn states_types(&self) -> bool;
}

/// How tightly a piece of text holds together, from the loosest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    /// It extends as far to the right as it can.
    Open,
    Arrow,
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    Prefix,
    Application,
    Atom,
}

pub(crate) struct Printer<'a> {
    program: &'a Program,
    names: &'a mut dyn Names,
    locals: &'a [LocalDecl],
    /// The name of each local that has been bound.
    named: HashMap<Local, String>,
    in_scope: Vec<String>,
    /// The names of the parts of tuples that have been taken apart.
    unpacked: Vec<(Local, u32, String)>,
}

fn text(text: impl Into<String>) -> Doc {
    Doc::text(text.into())
}

fn parenthesised(inner: Doc) -> Doc {
    text("(").append(inner.nest(1)).append(")")
}

impl<'a> Printer<'a> {
    pub(crate) fn new(program: &'a Program, names: &'a mut dyn Names, locals: &'a [LocalDecl]) -> Self {
        Printer { program, names, locals, named: HashMap::new(), in_scope: Vec::new(), unpacked: Vec::new() }
    }

    /// Brings a local into scope under exactly this name.
    pub(crate) fn bind_as(&mut self, local: Local, name: &str) {
        self.named.insert(local, name.to_owned());
        self.in_scope.push(name.to_owned());
    }

    /// Brings a local into scope under a name that hides nothing.
    pub(crate) fn bind(&mut self, local: Local) -> String {
        let wanted =
            Some(self.locals[local.0 as usize].name.as_str()).filter(|name| *name != "_").unwrap_or("x");
        let name = self.unused(wanted);
        self.bind_as(local, &name);
        name
    }

    fn unused(&self, wanted: &str) -> String {
        let is_bound = |name: &str| name == "result" || self.in_scope.iter().any(|each| each == name);
        unused_name(wanted, |name| is_bound(name) || self.names.is_taken(name))
    }

    /// Like [`bind`](Printer::bind). Why3 warns of a variable that its scope never uses, unless it is `_`.
    pub(crate) fn bind_over(&mut self, local: Local, scope: &Expr) -> String {
        if scope.mentions(&[local]) {
            return self.bind(local);
        }
        self.bind_as(local, "_");
        "_".to_owned()
    }

    /// `(name : type)`, for a local that is in scope.
    pub(crate) fn typed(&mut self, local: Local) -> String {
        let name = self.named.get(&local).cloned().unwrap_or_default();
        format!("({name} : {})", self.ty(&self.locals[local.0 as usize].ty))
    }

    /// Runs `inner`, and then takes the locals that it bound out of scope.
    fn scoped<T>(&mut self, inner: impl FnOnce(&mut Self) -> T) -> T {
        let outer = (self.in_scope.len(), self.unpacked.len());
        let outcome = inner(self);
        self.in_scope.truncate(outer.0);
        self.unpacked.truncate(outer.1);
        outcome
    }

    /// A line, or several, with an expression between two texts. Later lines are indented further.
    pub(crate) fn line(&mut self, before: &str, expr: &Expr, after: &str) -> String {
        let indent = before.len() - before.trim_start().len();
        let body = self.expr(expr, Level::Open).nest(indent as isize + 2);
        format!("{}\n", text(before).append(body).append(text(after)).pretty(WIDTH))
    }

    /// A definition, whose body starts a new line unless all of it fits on one.
    pub(crate) fn definition(&mut self, header: &str, body: &Expr) -> String {
        let body = Doc::line().append(self.block(body)).nest(4).group();
        format!("{}\n", text(format!("  {header} =")).append(body).pretty(WIDTH))
    }

    pub(crate) fn ty(&mut self, ty: &Type) -> String {
        let head = match ty {
            Type::Int => return "int".to_owned(),
            Type::Bool => return "bool".to_owned(),
            Type::Str => return "string".to_owned(),
            Type::Param(index) => return format!("'t{index}"),
            Type::Rigid(name) => return self.names.rigid(name),
            Type::Tuple(parts) if parts.is_empty() => return "unit".to_owned(),
            Type::Tuple(parts) => {
                return format!(
                    "({})",
                    parts.iter().map(|part| self.ty(part)).collect::<Vec<_>>().join(", ")
                );
            }
            Type::Map(key, value) => return format!("{} -> {}", self.ty(key), self.ty(value)),
            Type::Named(id, _) => Item::Type(*id),
            Type::Tag => Item::StandardType("Origin", "tag"),
            Type::Replica => Item::StandardType("Origin", "replica"),
            Type::Set(_) => Item::StandardType("Fset", "fset"),
            Type::Fmap(..) => Item::StandardType("Fmap", "fmap"),
            Type::Array(_) => Item::StandardType("Array", "array"),
            Type::Seq(_) => Item::StandardType("Seq", "seq"),
        };
        let head = self.names.name(head);
        ty.arguments()
            .into_iter()
            .fold(head, |text, argument| format!("{text} {}", self.type_argument(argument)))
    }

    pub(crate) fn type_argument(&mut self, ty: &Type) -> String {
        let is_atom = matches!(ty, Type::Tuple(_)) || ty.arguments().is_empty();
        if is_atom { self.ty(ty) } else { format!("({})", self.ty(ty)) }
    }
}

/// The wanted name, or that with a number, so that it is neither taken nor a keyword.
pub(crate) fn unused_name(wanted: &str, is_taken: impl Fn(&str) -> bool) -> String {
    // Why3 keeps names with a letter after a quote for itself.
    let wanted = wanted.replace('\'', "_");
    let candidates = std::iter::once(wanted.clone()).chain((1..).map(|number| format!("{wanted}{number}")));
    candidates.into_iter().find(|name| !is_reserved(name) && !is_taken(name)).unwrap_or(wanted)
}
