//! First-order terms of our own, and their SMT-LIB text.
//!
//! Terms are shared and simplified as they are built. Some forms, such as [`Op::Sum`], have no SMT-LIB
//! counterpart; `lower` removes them before printing.

mod arithmetic;
mod binders;
mod logic;
mod print;
mod rewrite;
mod terms;

pub(crate) use print::{Script, script};
pub(crate) use rewrite::Substitution;
pub(crate) use terms::{Op, Range, Sort, Symbol, TERM_LIMIT, Term, Terms, TooLarge, Which};
