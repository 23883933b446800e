//! Abelian's spec language: syntax, types, token files and interpreter.

mod application;
mod checks;
mod construct;
pub mod core;
mod crdt;
mod interp;
mod limits;
mod load;
mod loops;
mod print;
mod source;
mod sp;
mod standard;
mod symbolic;
mod syntax;
mod tokens;
mod typing;
mod value;
mod why3;

pub use application::{Application, Operation, Parameter};
pub use crdt::{Crdt, Instance, Merge, Promise, View};
pub use interp::{
    Binding, Checks, Choice, ChoiceKind, Choices, EvalError, Guards, Interpreter, NoChoices, OpenFunction,
    OriginValue, Run, Site, Violation, ViolationKind, World,
};
pub use load::Loader;
pub use source::{Error, Location, Severity, Sources, Span, Warning};
pub use tokens::{Exclusion, TokenConflict, TokenDeclaration, TokenFile, Tokens};
pub use value::{MapValue, Value};
