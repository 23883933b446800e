//! Patterns.

use super::Local;

/// A pattern.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Pattern {
    /// `_`.
    Wildcard,
    /// `pattern as x`; a plain variable binds a wildcard.
    Bind(Local, Box<Pattern>),
    /// `True` or `False`.
    Bool(bool),
    /// A tuple or a record, with every field.
    Struct(Vec<Pattern>),
    /// The n-th constructor.
    Construct(u32, Vec<Pattern>),
    /// Either side; both bind the same locals.
    Or(Box<Pattern>, Box<Pattern>),
}

impl Pattern {
    /// Whether it is `_` or `()`.
    pub(crate) fn is_trivial(&self) -> bool {
        matches!(self, Pattern::Wildcard) || matches!(self, Pattern::Struct(parts) if parts.is_empty())
    }

    /// `x`.
    pub(crate) fn variable(local: Local) -> Pattern {
        Pattern::Bind(local, Box::new(Pattern::Wildcard))
    }

    /// The local, if the pattern is a variable and no more.
    pub(crate) fn as_variable(&self) -> Option<Local> {
        match self {
            Pattern::Bind(local, inner) if **inner == Pattern::Wildcard => Some(*local),
            _ => None,
        }
    }

    /// Its variables, each with the positions that lead to it; both sides of `|` are listed.
    pub(crate) fn variables(&self) -> Vec<(Local, Vec<u32>)> {
        match self {
            Pattern::Wildcard | Pattern::Bool(_) => Vec::new(),
            Pattern::Bind(local, inner) => [vec![(*local, Vec::new())], inner.variables()].concat(),
            Pattern::Or(left, right) => [left.variables(), right.variables()].concat(),
            Pattern::Struct(parts) | Pattern::Construct(_, parts) => {
                let within = |(part, index): (&Pattern, u32)| {
                    part.variables()
                        .into_iter()
                        .map(move |(local, path)| (local, [&[index], &path[..]].concat()))
                };
                parts.iter().zip(0..).flat_map(within).collect()
            }
        }
    }
}
