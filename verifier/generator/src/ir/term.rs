//! Terms.

use std::rc::Rc;

use abelian_spec::Span;
use num_bigint::BigInt;

use super::{Ty, Var};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Term {
    pub(crate) op: Op,
    pub(crate) args: Vec<Term>,
    pub(crate) ty: Ty,
}

/// The forms of term, each with its operands in brackets. A collection is always the first operand.
/// Where the spec leaves a result open, a last operand, the *fallback*, gives it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Op {
    Int(BigInt),
    Bool(bool),
    Str(Rc<str>),
    Var(Var),
    /// The plainest value of a type that has no parts: an empty collection, for one.
    Empty,
    /// What sorts before every integer.
    Least,

    /// `[part…]`: a tuple or a record.
    Struct,
    /// `[whole]`.
    Field(usize),
    /// `[argument…]`: the n-th constructor.
    Construct(usize),
    /// `[value]`: whether it has the n-th constructor.
    Is(usize),
    /// `[value, fallback]`: an argument of a constructor.
    Payload(usize, usize),
    /// `[narrow]`: the integer that is kept in a narrow type.
    Widen,
    /// `[integer]`: the same in a narrow type. It is an error unless the integer is known to fit.
    Narrow(Span),
    /// `[integer]`: the nearest value of a narrow type.
    Clamp,

    Not,
    And,
    Or,
    Equal,
    Less,
    LessEqual,
    Negate,
    Plus,
    Minus,
    Times,
    Div,
    Mod,

    /// `[condition, then, else]`.
    If,
    /// `[subject, arm…]`.
    Match(Vec<Pattern>),
    /// `[value, body]`.
    Let(Var),
    Sequence,
    /// `[place, value]`.
    Assign,
    /// `[set, body]`.
    For(Var),
    /// `[argument…]`, with an index into the functions.
    Call(usize),
    /// `[argument…]`, with the path of a Rust function that the user supplies.
    Supplied(Rc<str>),

    /// `[value]`.
    Origin,
    /// `[value]`: what an `any` gives.
    Chosen,
    FreshTag,
    SelfReplica,
    Clock,

    /// `[set, element]`.
    Mem,
    /// `[set, element]`.
    Add,
    /// `[set or finite map, element or key]`.
    Remove,
    Union,
    Inter,
    Diff,
    /// `[set, condition]`.
    Filter(Var),
    /// `[set, value]`.
    Image(Var),
    /// `[set, set]`: the union of the second for each element of the first.
    Gather(Var),
    /// `[set, term]`.
    Sum(Var),
    /// `[set, sequence or string]`.
    Size,
    /// `[set, fallback]`.
    Min,
    /// `[set, fallback]`.
    Max,
    /// `[low, high]`.
    Interval,
    /// `[map or sequence, key]`, with a fallback for a finite map or a sequence.
    Get,
    /// `[map or sequence, key, value]`.
    Put,
    /// `[value]`: a total map.
    Const,
    /// `[total map]`: its value outside its domain.
    Usual,
    /// `[map]`: its keys; for a total map, those without the usual value.
    Domain,
    /// `[keys, value]`: a finite map, or over an interval a sequence.
    Make(Var),
    /// `[item…]`: a sequence.
    Items,
    /// `[sequence, sequence]`.
    Concat,
    /// `[from, to, successors]`: whether one or more steps lead from one to the other. The successors of the
    /// variable are a set, or `Items`.
    Leads(Var),

    /// `[library set]`: its elements.
    Elements,
    /// `[library CRDT, argument…]`.
    Read(Reading),
    /// `[library CRDT, argument…]`.
    Mutate(Mutation),

    /// `[body]`. This and the next two cannot run: `search` replaces them by the forms after them.
    Lambda(Var),
    /// `[condition]`.
    Exists(Vec<Var>),
    /// `[condition, result]`: the result for some values that meet the condition, as an option.
    Choose(Vec<Var>),

    /// `[set or sequence, condition]`: whether some element meets it.
    Any(Var),
    /// `[set or sequence, option]`: the first option that holds a value.
    First(Var),
    /// `[option, option]`.
    OrElse,
    /// `[option, fallback]`.
    Unwrap,
    /// `[set, start, condition]`: the elements from the start on, for as long as they meet the condition.
    Range(Var),
    /// `[set]`: a value that it lacks.
    Fresh,
    /// `[set]`: the integers within this distance of its elements.
    Around(i64),
}

/// A read of a library CRDT.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reading {
    Count,
    /// With a replica.
    Rights,
    IsEnabled,
    /// With an element.
    IsRemoved,
    /// The value of a register, as an option.
    Winner,
    /// The values of a multi-value register, as a set.
    Values,
    /// The method `spec_…` of a text, a list or a tree, with its arguments.
    Ordered(&'static str),
}

/// A method of a library CRDT's editor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Mutation {
    pub(crate) method: &'static str,
    pub(crate) borrows_arguments: bool,
    pub(crate) may_fail: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Pattern {
    Wildcard,
    Bind(Var, Box<Pattern>),
    Bool(bool),
    Struct(Vec<Pattern>),
    Construct(usize, Vec<Pattern>),
    Or(Box<Pattern>, Box<Pattern>),
}

impl Pattern {
    pub(crate) fn variable(var: Var) -> Pattern {
        Pattern::Bind(var, Box::new(Pattern::Wildcard))
    }

    fn variables_mut(&mut self) -> Vec<&mut Var> {
        match self {
            Pattern::Wildcard | Pattern::Bool(_) => Vec::new(),
            Pattern::Bind(var, inner) => [var].into_iter().chain(inner.variables_mut()).collect(),
            Pattern::Struct(parts) | Pattern::Construct(_, parts) => {
                parts.iter_mut().flat_map(Pattern::variables_mut).collect()
            }
            Pattern::Or(left, right) => {
                left.variables_mut().into_iter().chain(right.variables_mut()).collect()
            }
        }
    }
}

impl Op {
    /// The variables that the form binds, in every operand from [`scope`](Self::scope) on.
    pub(crate) fn binders_mut(&mut self) -> Vec<&mut Var> {
        match self {
            Op::Let(var)
            | Op::For(var)
            | Op::Filter(var)
            | Op::Image(var)
            | Op::Gather(var)
            | Op::Sum(var)
            | Op::Make(var)
            | Op::Lambda(var)
            | Op::Any(var)
            | Op::First(var)
            | Op::Leads(var)
            | Op::Range(var) => vec![var],
            Op::Exists(vars) | Op::Choose(vars) => vars.iter_mut().collect(),
            Op::Match(patterns) => patterns.iter_mut().flat_map(Pattern::variables_mut).collect(),
            _ => Vec::new(),
        }
    }

    pub(crate) fn binders(&self) -> Vec<Var> {
        self.clone().binders_mut().into_iter().map(|var| *var).collect()
    }

    /// The first operand in which the form's variables are bound.
    pub(crate) fn scope(&self) -> usize {
        match self {
            Op::Lambda(_) | Op::Exists(_) | Op::Choose(_) => 0,
            Op::Leads(_) | Op::Range(_) => 2,
            _ => 1,
        }
    }

    /// The variable, if the form takes it through the elements of its first operand.
    pub(crate) fn element_variable(&self) -> Option<Var> {
        self.binders()
            .pop()
            .filter(|_| self.scope() > 0 && !matches!(self, Op::Let(_) | Op::Match(_) | Op::Leads(_)))
    }
}

impl Term {
    /// A term just as given. [`Ir::make`](super::Ir::make) simplifies it too.
    pub(crate) fn new(op: Op, args: impl Into<Vec<Term>>, ty: Ty) -> Term {
        Term { op, args: args.into(), ty }
    }

    pub(crate) fn int(number: impl Into<BigInt>) -> Term {
        Term::new(Op::Int(number.into()), [], Ty::Int)
    }

    pub(crate) fn bool(value: bool) -> Term {
        Term::new(Op::Bool(value), [], Ty::Bool)
    }

    pub(crate) fn unit() -> Term {
        Term::new(Op::Struct, [], Ty::unit())
    }

    pub(crate) fn none(option: Ty) -> Term {
        Term::new(Op::Construct(0), [], option)
    }

    pub(crate) fn some(value: Term) -> Term {
        let ty = Ty::Option(value.ty.clone().into());
        Term::new(Op::Construct(1), [value], ty)
    }

    pub(crate) fn is_unit(&self) -> bool {
        self.op == Op::Struct && self.args.is_empty()
    }

    pub(crate) fn is_none(&self) -> bool {
        self.op == Op::Construct(0) && matches!(self.ty, Ty::Option(_))
    }

    pub(crate) fn as_var(&self) -> Option<Var> {
        if let Op::Var(var) = self.op { Some(var) } else { None }
    }

    pub(crate) fn as_int(&self) -> Option<&BigInt> {
        if let Op::Int(number) = &self.op { Some(number) } else { None }
    }

    /// The variable, if the term is one followed by fields, and by keys of library maps.
    pub(crate) fn root(&self) -> Option<Var> {
        match self.op {
            Op::Field(_) => self.args[0].root(),
            Op::Get if matches!(self.args[0].ty, Ty::Library(_)) => self.args[0].root(),
            _ => self.as_var(),
        }
    }

    /// Whether it is a total map that is given by a formula, and not by a table.
    pub(crate) fn is_formula(&self) -> bool {
        match self.op {
            Op::Lambda(_) => true,
            Op::Put => self.args[0].is_formula(),
            Op::If | Op::Let(_) | Op::Match(_) => self.args[1..].iter().any(Term::is_formula),
            _ => false,
        }
    }

    /// Shows this term and each one inside it, outer ones first.
    pub(crate) fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Term)) {
        visit(self);
        self.args.iter().for_each(|arg| arg.walk(visit));
    }

    /// Whether this term, or one inside it, passes a test.
    pub(crate) fn any(&self, test: &mut impl FnMut(&Term) -> bool) -> bool {
        test(self) || self.args.iter().any(|arg| arg.any(test))
    }

    pub(crate) fn mentions(&self, vars: &[Var]) -> bool {
        self.any(&mut |part| part.as_var().is_some_and(|var| vars.contains(&var)))
    }

    /// How often a variable may be read: 0, 1, or more. A loop counts as more.
    pub(crate) fn uses(&self, var: Var) -> usize {
        let repeats = !matches!(self.op, Op::Let(_) | Op::Match(_)) && !self.op.binders().is_empty();
        let weight = |position: usize| if repeats && position >= self.op.scope() { 2 } else { 1 };
        let inside = self.args.iter().enumerate().map(|(position, arg)| arg.uses(var) * weight(position));
        (usize::from(self.op == Op::Var(var)) + inside.sum::<usize>()).min(2)
    }

    /// The parts of a chain of `and`s.
    pub(crate) fn conjuncts(self) -> Vec<Term> {
        match self.op {
            Op::And => self.args.into_iter().flat_map(Term::conjuncts).collect(),
            Op::Bool(true) => Vec::new(),
            _ => vec![self],
        }
    }
}
