//! A loaded spec: its modules, types, functions and statements.

use std::collections::{HashMap, HashSet};
use std::ops::Index;

use super::{Builtin, Clause, Expr, Local, Place, Type, TypeDecl, TypeId};
use crate::source::Fault;
use crate::{Sources, Span, Warning};

/// A spec with everything that it imports.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Program {
    /// The text that spans point into.
    #[doc(hidden)]
    pub sources: Sources,
    /// Every module, each after those that it imports.
    #[doc(hidden)]
    pub modules: Vec<Module>,
    /// Every declared type, each after those that it mentions.
    #[doc(hidden)]
    pub types: Vec<TypeDecl>,
    /// Every function, each after those that it calls.
    #[doc(hidden)]
    pub functions: Vec<Function>,
    /// Formulas without type parameters that are assumed. The contract of a `val function`,
    /// `val predicate` or `val constant` is one.
    #[doc(hidden)]
    pub axioms: Vec<Statement>,
    /// Formulas to prove, from `lemma` and `goal`, in source order. Their type variables are rigid.
    #[doc(hidden)]
    pub lemmas: Vec<Statement>,
    /// Each `[@rust:…]` after the name of a field or a variable, with the span of that name.
    #[doc(hidden)]
    pub name_marks: Vec<(Span, String)>,
    /// Each `[@invariant]` that was copied for a type. Those take the place of the type's own.
    pub(crate) specialised_invariants: HashMap<Type, Statement>,
    pub(crate) called: HashSet<FunctionId>,
    pub(crate) warnings: Vec<Fault>,
    pub(crate) scopes: crate::typing::Scopes,
}

impl Program {
    /// Where the file in which a span lies comes from.
    pub fn origin_of(&self, span: Span) -> Option<ModuleOrigin> {
        self.modules.iter().find(|module| module.span.file == span.file).map(|module| module.origin)
    }

    /// What was accepted, but is probably not what was meant.
    pub fn warnings(&self) -> impl Iterator<Item = Warning> {
        self.warnings.iter().map(|fault| Warning(fault.clone().within(&self.sources)))
    }

    pub(crate) fn function_ids(&self) -> impl Iterator<Item = FunctionId> + use<> {
        (0..self.functions.len() as u32).map(FunctionId)
    }

    /// Whether a function is declared in the text that was asked for.
    pub(crate) fn is_in_root(&self, id: FunctionId) -> bool {
        self[self[id].module].origin == ModuleOrigin::Root
    }

    /// Whether any body or clause calls a function.
    pub(crate) fn is_called(&self, id: FunctionId) -> bool {
        self.called.contains(&id)
    }

    pub(crate) fn type_ids(&self) -> impl Iterator<Item = TypeId> + use<> {
        (0..self.types.len() as u32).map(TypeId)
    }
}

/// An index into [`Program::modules`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ModuleId(pub u32);

/// A module, or the declarations of a file that has none.
#[derive(Clone, Debug)]
pub struct Module {
    /// Its name, without its file's.
    pub name: String,
    /// Where it comes from.
    pub origin: ModuleOrigin,
    /// Where it starts.
    pub span: Span,
}

/// Where a module comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ModuleOrigin {
    /// Built into the language.
    Standard,
    /// `crdts.*`, imported.
    Library,
    /// A file beside the spec.
    Imported,
    /// The text that was asked for.
    Root,
}

/// An axiom, a lemma or a clause of a type's invariant.
#[derive(Clone, Debug)]
pub struct Statement {
    /// Its name, or the text of its `[@expl:…]`.
    pub name: Option<String>,
    /// Its formula.
    pub span: Span,
    /// The predicate that holds the formula.
    pub predicate: FunctionId,
}

/// An index into [`Program::functions`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FunctionId(pub u32);

/// A function, predicate or constant.
#[derive(Clone, Debug)]
pub struct Function {
    /// The name, unqualified.
    pub name: String,
    /// Where the name is declared.
    pub span: Span,
    /// The module that declares it.
    pub module: ModuleId,
    /// Its attributes, without `[@` and `]`.
    pub attributes: Vec<String>,
    /// How it was declared.
    pub kind: FunctionKind,
    /// The names of its type parameters, without the quote.
    pub type_params: Vec<String>,
    /// How many of the first `locals` are parameters. `()` counts as one, of type `unit`.
    pub arity: usize,
    /// The parameters, then every variable bound in its contract or body.
    pub locals: Vec<LocalDecl>,
    /// The local by which `ensures` knows the result; its type is the result's.
    pub result: Local,
    /// Its preconditions.
    pub requires: Vec<Clause>,
    /// Its postconditions.
    pub ensures: Vec<Clause>,
    /// What it does.
    pub body: Body,
    /// Whether its body is a program and not logic: it is declared with `let`, or is a `by` clause.
    /// Only there must the keys of total maps be valid.
    pub is_program: bool,
    /// Whether two runs on the same arguments may differ, through `any`, a `val` or `[@origin]`.
    pub chooses: bool,
    /// Whether the type of its result is written, rather than inferred.
    pub(crate) declares_result: bool,
    /// Whether it is a copy of an earlier function, made for particular types. It has that one's name and module.
    pub is_specialised: bool,
}

/// How a function was declared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FunctionKind {
    /// With `function`, `predicate` or `constant`, also after `let` or `val`. It is pure.
    Logic,
    /// With a plain `let` or `val`.
    Program,
    /// It holds a [`Statement`] or a `by` clause, and has no name in the language.
    Hidden,
}

/// What a function does.
#[derive(Clone, Debug)]
pub enum Body {
    /// It evaluates this.
    Defined(Expr),
    /// A logic function known only through the axioms.
    Abstract,
    /// A program `val`: it gives these places, and its result, any values that meet its `ensures`.
    /// Unless those are [equations](Function::equations), the values' sets and finite maps have valid keys.
    Contract(Vec<Write>),
}

/// Something that a `val` may change. No two of one `val` overlap.
#[derive(Clone, Debug)]
pub struct Write {
    /// A place within a parameter.
    pub place: Place,
    /// The place's type.
    pub ty: Type,
    /// Whether the place is an array that is changed in place, and so keeps its length.
    pub keeps_length: bool,
}

/// A parameter or a bound variable.
#[derive(Clone, Debug)]
pub struct LocalDecl {
    /// Its name in the source.
    pub name: String,
    /// Its type, over the function's type parameters.
    pub ty: Type,
    /// Whether the function may write to it or within it, itself or through a callee.
    pub mutated: bool,
}

/// Declares one more local, which nothing writes.
pub(crate) fn add_local(locals: &mut Vec<LocalDecl>, name: &str, ty: Type) -> Local {
    locals.push(LocalDecl { name: name.to_owned(), ty, mutated: false });
    Local(locals.len() as u32 - 1)
}

impl Function {
    /// Its parameters.
    pub fn params(&self) -> &[LocalDecl] {
        &self.locals[..self.arity]
    }

    /// The type of its result.
    pub fn result_type(&self) -> &Type {
        &self[self.result].ty
    }

    /// Its clauses' formulas and its body.
    pub(crate) fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let body = if let Body::Defined(body) = &self.body { Some(body) } else { None };
        self.requires.iter().chain(&self.ensures).map(|clause| &clause.formula).chain(body)
    }

    pub(crate) fn expressions_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        let body = if let Body::Defined(body) = &mut self.body { Some(body) } else { None };
        self.requires.iter_mut().chain(&mut self.ensures).map(|clause| &mut clause.formula).chain(body)
    }

    /// Whether one of its `requires` speaks of `self ()`.
    pub fn guards_its_issuer(&self) -> bool {
        let is_issuer = &mut |part: &Expr| part.operands_of(Builtin::SelfReplica).is_some();
        self.requires.iter().any(|clause| clause.formula.any(is_issuer))
    }

    /// Whether it is a logic function that gives a truth value.
    pub(crate) fn is_predicate(&self) -> bool {
        self.kind == FunctionKind::Logic && *self.result_type() == Type::Bool
    }

    /// Whether it carries `[@name]`.
    pub fn has_attribute(&self, name: &str) -> bool {
        self.attributes.iter().any(|attribute| attribute == name)
    }

    /// Whether it carries `[@between]`.
    pub(crate) fn is_fact(&self) -> bool {
        self.has_attribute("between")
    }

    /// Whether it carries `[@promise]` or `[@promise:mutator]`.
    pub(crate) fn is_promise(&self) -> bool {
        self.attributes.iter().any(|attribute| attribute == "promise" || attribute.starts_with("promise:"))
    }
}

impl Index<Local> for Function {
    type Output = LocalDecl;

    fn index(&self, local: Local) -> &LocalDecl {
        &self.locals[local.0 as usize]
    }
}

#[doc(hidden)]
impl Index<FunctionId> for Program {
    type Output = Function;

    fn index(&self, id: FunctionId) -> &Function {
        &self.functions[id.0 as usize]
    }
}

#[doc(hidden)]
impl Index<TypeId> for Program {
    type Output = TypeDecl;

    fn index(&self, id: TypeId) -> &TypeDecl {
        &self.types[id.0 as usize]
    }
}

#[doc(hidden)]
impl Index<ModuleId> for Program {
    type Output = Module;

    fn index(&self, id: ModuleId) -> &Module {
        &self.modules[id.0 as usize]
    }
}
