//! The bounds on input. Past one of them, a spec or a token file is refused.

/// Bytes in one file.
pub(crate) const FILE_BYTES: usize = 4 << 20;
/// Levels of nesting in an expression, a pattern or a scope, as written.
pub(crate) const NESTING: usize = 200;
/// Levels of nesting once every call is replaced by its callee.
pub(crate) const EXPANDED_NESTING: usize = 256;
/// Expressions in a function once every call is replaced by its callee.
pub(crate) const EXPANDED_SIZE: usize = 200_000;
/// Operands of one chain of connectives, steps of a sequence, fields, arms and the like.
pub(crate) const LIST: usize = 5_000;
/// Parameters of a function or a type, and arguments of a call.
pub(crate) const ARITY: usize = 64;
/// Digits in a number.
pub(crate) const DIGITS: usize = 1_000;
/// Parts of a type, with those of its fields.
pub(crate) const TYPE_SIZE: usize = 20_000;
/// Levels of nesting in a type, with those of its fields.
pub(crate) const TYPE_NESTING: usize = 64;
/// Steps that inference and the checks after it may take on one spec.
pub(crate) const WORK: usize = 20_000_000;
/// Modules in a spec, with those that it imports.
pub(crate) const MODULES: usize = 500;
/// Tokens in a token file, and conflicts.
pub(crate) const TOKENS: usize = 100_000;
/// Steps to summarise one loop, or to find the postcondition of one operation.
pub(crate) const SYMBOLIC_STEPS: usize = 2_000_000;
/// Operations of an application. Its pairs grow with the square of this.
pub(crate) const OPERATIONS: usize = 1_000;
/// Axioms and lemmas together. Each is a premise of those after it, so the work grows with the square.
pub(crate) const STATEMENTS: usize = 10_000;
/// Warnings of one kind that are reported. Any more are dropped.
pub(crate) const WARNINGS: usize = 20;
