//! Expressions, which serve for programs and formulas alike.

use std::sync::Arc;

use num_bigint::BigInt;

use super::{Builtin, FunctionId, Pattern, Place, Type};
use crate::Span;

/// An index into the enclosing [`Function::locals`](super::Function::locals). Each binder has its
/// own, so there is no shadowing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Local(pub u32);

/// A typed expression.
#[derive(Clone, Debug)]
pub struct Expr {
    /// Its form.
    pub kind: ExprKind,
    /// Its type, over the enclosing function's type parameters.
    pub ty: Type,
    /// The source text that it came from.
    pub span: Span,
}

/// The forms of expression.
#[derive(Clone, Debug)]
pub enum ExprKind {
    /// An integer literal.
    Int(BigInt),
    /// `true` or `false`.
    Bool(bool),
    /// A string literal, with escapes resolved.
    Str(Arc<str>),
    /// The present value of a local.
    Local(Local),
    /// A tuple or a record, with every field in the order declared.
    Struct(Vec<Expr>),
    /// The n-th part of a tuple or a record.
    Field(Box<Expr>, u32),
    /// The n-th constructor of the expression's type, fully applied.
    Construct(u32, Vec<Expr>),
    /// A primitive.
    Builtin(Builtin, Vec<Expr>),
    /// A full application. If a [mutated](super::LocalDecl::mutated) parameter is given a
    /// [place](Expr::as_place), its final value is stored there.
    Call {
        /// The callee.
        function: FunctionId,
        /// One type for each of the callee's type parameters.
        type_args: Vec<Type>,
        /// One expression for each of its parameters.
        args: Vec<Expr>,
        /// Whether the callee's contract is checked: true in programs, false in logic. When false,
        /// nothing inside the callee is checked either.
        checked: bool,
    },
    /// `fun x -> body`.
    Lambda(Local, Arc<Expr>),
    /// Conjunction; the right side runs only if the left holds.
    And(Box<Expr>, Box<Expr>),
    /// Disjunction; the right side runs only if the left fails. `a -> b` is `not a \/ b`.
    Or(Box<Expr>, Box<Expr>),
    /// `if`, always with both branches.
    If(Box<Expr>, Box<Expr>, Box<Expr>),
    /// An exhaustive `match`; the first arm that fits is taken.
    Match(Box<Expr>, Vec<Arm>),
    /// `let x = value in body`.
    Let(Local, Box<Expr>, Box<Expr>),
    /// A quantifier, over the values that meet their types' invariants.
    Quantified(Quantifier, Vec<Local>, Box<Expr>),
    /// The operand with each parameter of the enclosing function at its value on entry.
    Old(Box<Expr>),
    /// Runs each in turn and gives the value of the last, or `()` if there is none.
    Sequence(Vec<Expr>),
    /// Stores a value, and gives `()`.
    Assign(Place, Box<Expr>),
    /// `assert`, which gives `()`.
    Assert(Box<Clause>),
    /// `absurd`: a failed assertion of any type. Its value is [unspecified](crate::OpenFunction::Absurd).
    Absurd,
    /// Any value of the expression's type that meets the clauses, which know it as the local. Unless
    /// they [equate](Local::is_equated_in) it with a value, its sets and finite maps have valid keys.
    Any(Local, Vec<Clause>),
    /// `[@origin] e`.
    Origin(Box<Expr>),
    /// `for variable in set do body done`, which gives `()`.
    For {
        /// The loop's variable.
        variable: Local,
        /// The set, evaluated once.
        set: Box<Expr>,
        /// What runs for each element.
        body: Box<Expr>,
        /// The whole loop without a loop: the same writes and the same checks.
        summary: Box<Expr>,
    },
}

/// `forall` or `exists`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Quantifier {
    /// Holds for every value.
    Forall,
    /// Holds for some value.
    Exists,
}

/// An arm of a `match`.
#[derive(Clone, Debug)]
pub struct Arm {
    /// What it fits.
    pub pattern: Pattern,
    /// What it gives.
    pub body: Expr,
}

/// A `requires`, `ensures` or `assert`.
#[derive(Clone, Debug)]
pub struct Clause {
    /// The text of its `[@expl:…]`.
    pub name: Option<String>,
    /// Whether it is marked `[@origin]`; the mark is not left in the formula.
    pub at_origin: bool,
    /// What it says.
    pub formula: Expr,
    /// The text between its braces.
    pub span: Span,
}

impl Expr {
    /// The key, if this reads or writes a total map.
    pub fn map_key(&self) -> Option<&Expr> {
        match &self.kind {
            ExprKind::Builtin(Builtin::MapGet | Builtin::MapSet, operands) => operands.get(1),
            _ => None,
        }
    }

    /// The variables of the `forall`s that this formula starts with, and what is left under them.
    pub fn leading_universals(&self) -> (Vec<Local>, &Expr) {
        let (mut variables, mut body) = (Vec::new(), self);
        while let ExprKind::Quantified(Quantifier::Forall, bound, inner) = &body.kind {
            variables.extend(bound);
            body = inner;
        }
        (variables, body)
    }
}
