//! The text of an expression, with what it takes to use it as an operand.

/// How tightly an expression binds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    /// It has braces of its own: `if`, `match`, a block or a struct.
    Braced,
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Prefix,
    Atom,
}

/// What an expression of a term's type `T` is in Rust.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    /// A `T` that may be moved.
    Owned,
    /// A `T` that must stay where it is.
    Place,
    /// A `&T`, or for a string perhaps a `&str`.
    Shared,
    /// A `&mut T`, or the editor of a `T`.
    Unique,
}

#[derive(Clone)]
pub(super) struct Code {
    pub(super) text: String,
    pub(super) level: Level,
    pub(super) mode: Mode,
}

impl Code {
    pub(super) fn new(text: impl Into<String>, level: Level, mode: Mode) -> Code {
        Code { text: text.into(), level, mode }
    }

    /// A literal or a call.
    pub(super) fn atom(text: impl Into<String>) -> Code {
        Code::new(text, Level::Atom, Mode::Owned)
    }

    pub(super) fn braced(text: impl Into<String>) -> Code {
        Code::new(text, Level::Braced, Mode::Owned)
    }

    /// The text, where it must bind at least so tightly.
    pub(super) fn at(&self, level: Level) -> String {
        if self.level < level { format!("({})", self.text) } else { self.text.clone() }
    }

    /// The text before a field or a method.
    pub(super) fn receiver(&self) -> String {
        self.at(Level::Atom)
    }

    pub(super) fn prefixed(&self, operator: &str, mode: Mode) -> Code {
        Code::new(format!("{operator}{}", self.at(Level::Prefix)), Level::Prefix, mode)
    }

    /// A reference, where Rust turns a `&mut` into a `&` unasked.
    pub(super) fn borrowed(self) -> Code {
        match self.mode {
            Mode::Shared | Mode::Unique => self,
            _ if self.level == Level::Braced => {
                Code::new(format!("&{}", self.text), Level::Braced, Mode::Shared)
            }
            _ => self.prefixed("&", Mode::Shared),
        }
    }

    /// The value itself, and no reference to it.
    pub(super) fn dereferenced(self) -> Code {
        if matches!(self.mode, Mode::Shared | Mode::Unique) { self.prefixed("*", Mode::Place) } else { self }
    }

    pub(super) fn binary(&self, operator: &str, right: &Code, level: Level) -> Code {
        // `&&` and `||` are associative, sums group to the left, and comparisons not at all.
        let (left_level, right_level) = match level {
            Level::Or => (Level::Or, Level::Or),
            Level::And => (Level::And, Level::And),
            Level::Comparison => (Level::Sum, Level::Sum),
            Level::Sum => (Level::Sum, Level::Product),
            _ => (Level::Product, Level::Prefix),
        };
        Code::new(format!("{} {operator} {}", self.at(left_level), right.at(right_level)), level, Mode::Owned)
    }
}
