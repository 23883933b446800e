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
