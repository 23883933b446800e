//! From text to a syntax tree, with Why3's grammar and precedence.
//!
//! Formulas and programs share one grammar; what is allowed where is checked once types are known.

pub(crate) mod ast;
mod atoms;
mod binders;
mod blocks;
mod cursor;
mod declarations;
mod functions;
mod lexer;
mod marks;
mod operators;
mod patterns;
mod types;
mod unsupported;

pub(crate) use lexer::{comment_length, is_reserved, stray_character};

use crate::source::Fallible;

/// Parses the text of the file with the given number.
pub(crate) fn parse(file: u32, text: &str) -> Fallible<ast::File> {
    cursor::Parser::new(lexer::tokenize(file, text)?).file()
}
