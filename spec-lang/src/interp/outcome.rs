//! What running a spec can give: results, violated clauses and errors.

use crate::core::{FunctionId, Type};
use crate::{Span, Value};

/// Why the interpreter has no answer.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EvalError {
    /// A quantifier, or a comparison of functions, ranges over too much to decide exactly.
    #[error(
        "the interpreter cannot decide a quantifier; bound each variable by a membership, a range \
         or an equation, or use it only as a key"
    )]
    Undecided,
    /// The evaluation, or one of its values, grew past the interpreter's limit.
    #[error("the evaluation is too large for the interpreter")]
    TooLarge,
    /// A function without a body has no value in the [`World`](crate::World).
    #[error("`{0}` has no definition; give it a body, or a value in the interpreter's world")]
    Uninterpreted(String),
    /// [`Choices`](crate::Choices) gave no value.
    #[error("no value was supplied for {0}")]
    NoChoice(String),
    /// [`Choices`](crate::Choices) gave a value that the contract rules out.
    #[error("the value supplied for {0} does not meet its `ensures`")]
    ChoiceRejected(String),
    /// A value that was passed in does not have the type that the spec gives it.
    #[error("a value does not have the type that the spec expects")]
    IllTyped,
    /// `[@origin]` was reached in a call that has no value for it.
    #[error("the call does not carry the origin values that its body reads")]
    MissingOriginValue,
}

/// What kind of clause failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ViolationKind {
    /// An `invariant` of a type.
    Invariant,
    /// A `requires` of this function.
    Requires(FunctionId),
    /// An `ensures` of this function.
    Ensures(FunctionId),
    /// An `assert` or an `absurd`.
    Assertion,
}

/// A clause that does not hold.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Violation {
    /// What kind of clause it is.
    pub kind: ViolationKind,
    /// The text of its `[@expl:…]`.
    pub name: Option<String>,
    /// The clause.
    pub span: Span,
    /// The calls that led to it, outermost first.
    pub calls: Vec<Span>,
    /// Where the clause is a `forall`, values of its variables that falsify it.
    pub witness: Vec<Binding>,
}

/// A variable with its value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Binding {
    /// The variable's name.
    pub name: String,
    /// Its type.
    pub ty: Type,
    /// Its value.
    pub value: Value,
}

/// What the issuing replica computed for one `[@origin] e`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OriginValue {
    /// The expression.
    pub span: Span,
    /// The calls that led to it, outermost first.
    pub calls: Vec<Span>,
    /// Its type.
    pub ty: Type,
    /// Its value.
    pub value: Value,
}

/// What came of running a body. A failed check is recorded and the body runs on.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Run {
    /// The state after an operation, or the result of any other function.
    pub value: Value,
    /// What an issued call ships, in the order computed.
    pub origin_values: Vec<OriginValue>,
    /// The checks that failed, in order.
    pub violations: Vec<Violation>,
}
