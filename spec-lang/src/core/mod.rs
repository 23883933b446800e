//! The typed core: what a spec means once names, types and notation are resolved.
//!
//! The interpreter and the verifier read nothing else. They rely on these invariants:
//!
//! - **Well typed.** Every [`Expr`] carries its type, with aliases expanded. Formulas are
//!   expressions of type `bool`.
//! - **No recursion.** Neither functions nor types refer to themselves, even indirectly.
//! - **Value semantics.** No two live names reach the same mutable data, so copying a value in and
//!   out of a call is the same as sharing it.
//! - **Effects are sequenced.** Only `Let`, `Sequence`, the branches of `If` and `Match`, `And`,
//!   `Or` and `For` give an order. Operands of other forms write nothing.
//! - **Pure where it must be.** Clauses, logic functions, lambdas and quantifiers write nothing,
//!   check nothing and choose nothing. The operand of `Origin` writes nothing outside itself.
//! - **Keys are data.** No set element and no key of a map holds a function.

mod build;
mod builtin;
mod entry;
mod equations;
mod expr;
mod pattern;
mod place;
mod program;
mod shape;
mod types;
mod walk;

pub use builtin::Builtin;
pub use entry::EntryUpdate;
pub use expr::{Arm, Clause, Expr, ExprKind, Local, Quantifier};
pub use pattern::Pattern;
pub use place::Place;
pub(crate) use program::add_local;
pub use program::{
    Body, Function, FunctionId, FunctionKind, LocalDecl, Module, ModuleId, ModuleOrigin, Program, Statement,
    Write,
};
pub use shape::Shape;
pub use types::{Constructor, Field, Type, TypeDecl, TypeDefinition, TypeId};
