//! Abelian's spec language, a subset of WhyML: loading specs and token files, strongest
//! postconditions, and the export to Why3. It needs no solver.
//!
//! ```
//! use abelian_spec::{Application, Loader, TokenFile, Tokens};
//!
//! let program = Loader::new().load_text(
//!     "till.mlw",
//!     "use int.Int
//!      type till [@state] = { mutable cash : int } invariant { cash >= 0 }
//!      let take (amount : int) (t : till) requires { amount <= t.cash } = t.cash <- t.cash - amount",
//! )?;
//! let till = Application::new(program)?;
//! assert_eq!(till.operations()[0].params[0].name, "amount");
//! assert!(till.strongest_postconditions(Some("take"))?.starts_with("val take"));
//!
//! let file = TokenFile::parse("till.tokens", "token take drawer  drawer conflicts drawer")?;
//! assert_eq!(Tokens::new(&file, &till)?.file().conflicts()[0].left, "drawer");
//! # Ok::<(), abelian_spec::Error>(())
//! ```
//!
//! The typed core and the interpreter are hidden from these pages. They serve `abelian-verifier` and
//! `abelian-conformance`, and may change in any release.

#![forbid(unsafe_code)]

mod application;
mod checks;
#[doc(hidden)]
pub mod core;
mod crdt;
mod interp;
mod limits;
#[doc(hidden)]
pub mod lints;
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
mod upgrade;
mod value;
mod why3;

#[doc(inline)]
pub use crate::core::Program;
#[doc(hidden)]
pub use application::ReceiverUse;
pub use application::{Application, Operation, Parameter};
#[doc(hidden)]
pub use application::{Between, Freshness, Instance, Merge, Scene, TagPlace};
pub use crdt::Crdt;
#[doc(hidden)]
pub use crdt::{Promise, View};
#[doc(hidden)]
pub use interp::{
    Binding, Checks, Choice, ChoiceKind, Choices, EvalError, Guards, Interpreter, NoChoices, OpenFunction,
    OriginValue, Readings, Run, Site, Violation, ViolationKind, World,
};
pub use load::Loader;
pub use source::{Error, Location, Warning};
#[doc(hidden)]
pub use source::{Sources, Span};
#[doc(hidden)]
pub use tokens::Exclusion;
pub use tokens::{TokenConflict, TokenDeclaration, TokenFile, Tokens};
#[doc(hidden)]
pub use upgrade::{OldOperation, Versions};
#[doc(hidden)]
pub use value::{MapValue, Value};
