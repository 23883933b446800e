//! The spec language, from the outside.

mod cases;
mod files;
mod fuzz;
mod language;
mod limits;
mod loops;
mod omissions;
mod random;
mod sp;
mod tokens;
mod why3;

/// Threads may share what the crate gives them.
const _: () = {
    use abelian_spec::{Application, Crdt, Error, Loader, Program, TokenFile, Tokens, Warning};
    const fn is_shareable<T: Send + Sync + Clone + std::fmt::Debug>() {}
    is_shareable::<(Application, Crdt, Error, Loader, Program, TokenFile, Tokens, Warning)>();
};
