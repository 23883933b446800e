//! Abelian's spec language: syntax, types, token files and interpreter.

mod application;
pub mod core;
mod crdt;
mod interp;
mod source;
mod value;

pub use application::{Application, Operation, Parameter};
pub use crdt::{Crdt, Instance, Merge, Promise, View};
pub use interp::{
    Binding, Checks, Choice, ChoiceKind, Choices, EvalError, Guards, Interpreter, NoChoices, OpenFunction,
    OriginValue, Run, Site, Violation, ViolationKind, World,
};
pub use source::{Error, Location, Sources, Span};
pub use value::{MapValue, Value};
