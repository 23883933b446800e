//! What a spec leaves open: abstract functions and types, unspecified results, and choices.

use std::collections::BTreeMap;

use crate::core::{Builtin, Expr, FunctionId, LocalDecl, Program, Type};
use crate::{Span, Value};

/// A meaning for everything that a spec declares without defining.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct World {
    /// The value of each open function: a map from the tuple of its arguments, or for a constant
    /// the value itself. An unspecified result that is not here is [`Value::empty`].
    pub functions: BTreeMap<OpenFunction, Value>,
    /// The abstract types that are finite, each with the values `0..n`. The others are infinite.
    pub universes: BTreeMap<Type, u32>,
}

/// A function that the spec does not define.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum OpenFunction {
    /// A `function`, `predicate` or `constant` without a body, at these type arguments.
    Declared(FunctionId, Vec<Type>),
    /// A primitive where it is unspecified, as a map from its key, index or dividend.
    Unspecified {
        /// The primitive.
        builtin: Builtin,
        /// The type of the key; `unit` where there is none.
        key: Type,
        /// The type of the result.
        result: Type,
    },
    /// The value of one `absurd`, as a map from the tuple of the arguments that it depends on.
    Absurd {
        /// Where it stands.
        span: Span,
        /// The type of that tuple.
        key: Type,
        /// Its type.
        result: Type,
    },
}

impl OpenFunction {
    /// In a formula, an `absurd` depends on the parameters of its function. In a body it depends on
    /// none, since to reach it there is already unsafe.
    pub fn absurd(expr: &Expr, params: &[LocalDecl], type_args: &[Type]) -> OpenFunction {
        let key = Type::Tuple(params.iter().map(|param| param.ty.substitute(type_args)).collect());
        OpenFunction::Absurd { span: expr.span, key, result: expr.ty.substitute(type_args) }
    }

    /// The type of its value in a [`World`].
    pub fn value_type(&self, program: &Program) -> Type {
        let (key, result) = match self {
            OpenFunction::Unspecified { key, result, .. } | OpenFunction::Absurd { key, result, .. } => {
                (key.clone(), result.clone())
            }
            OpenFunction::Declared(id, type_args) => {
                let (params, result) =
                    (program[*id].params(), program[*id].result_type().substitute(type_args));
                if params.is_empty() {
                    return result;
                }
                (Type::Tuple(params.iter().map(|param| param.ty.substitute(type_args)).collect()), result)
            }
        };
        Type::Map(key.into(), result.into())
    }
}

/// One point of a body with its helpers inlined. It is only meaningful for the
/// [`Program`] that it came from, not for a clone of it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Site(Vec<usize>);

impl Site {
    /// The point of an expression within the function entered at this site.
    pub fn at(&self, expr: &Expr) -> Site {
        let mut path = self.0.clone();
        path.push(std::ptr::from_ref(expr).addr());
        Site(path)
    }

    /// Whether the point lies within a call that this expression makes.
    pub fn is_within(&self, call: &Expr) -> bool {
        self.0.contains(&std::ptr::from_ref(call).addr())
    }
}

/// What a body asks to have chosen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ChoiceKind {
    /// A fresh tag, as an integer with the tags' order.
    FreshTag,
    /// The issuing replica, as an integer with the replicas' order.
    Replica,
    /// A reading of the clock.
    Clock,
    /// The value of an `any`.
    Any,
    /// The outcome of a `val`: a tuple of what it writes, then its result.
    Contract(FunctionId),
}

/// A request for a value that the spec does not determine.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Choice<'a> {
    /// What is asked for.
    pub kind: ChoiceKind,
    /// The type that it must have.
    pub ty: &'a Type,
    /// Where it is asked for.
    pub site: &'a Site,
}

/// Supplies the values that a body leaves open. Closures implement it.
pub trait Choices {
    /// The value, or none if there is none to give.
    fn choose(&mut self, choice: Choice<'_>) -> Option<Value>;
}

impl<F: FnMut(Choice<'_>) -> Option<Value>> Choices for F {
    fn choose(&mut self, choice: Choice<'_>) -> Option<Value> {
        self(choice)
    }
}

/// Supplies nothing, for bodies that leave nothing open.
#[derive(Clone, Copy, Debug, Default)]
pub struct NoChoices;

impl Choices for NoChoices {
    fn choose(&mut self, _: Choice<'_>) -> Option<Value> {
        None
    }
}
