//! The syntax tree.

use std::fmt;

use num_bigint::BigInt;

use crate::Span;
use crate::core::Quantifier;

/// A name. That of an operator is written as when it is declared: `(+)`, `(-_)`, `([<-])`.
#[derive(Clone, Debug)]
pub(crate) struct Name {
    pub(crate) text: String,
    pub(crate) span: Span,
}

/// A name with the modules that qualify it.
#[derive(Clone, Debug)]
pub(crate) struct Path {
    pub(crate) modules: Vec<Name>,
    pub(crate) name: Name,
}

impl Path {
    pub(crate) fn span(&self) -> Span {
        self.modules.first().map_or(self.name.span, |first| first.span.to(self.name.span))
    }

    /// The qualifiers and then the name.
    pub(crate) fn names(&self) -> Vec<Name> {
        self.modules.iter().chain([&self.name]).cloned().collect()
    }

    /// The name, if nothing qualifies it.
    pub(crate) fn plain(&self) -> Option<&str> {
        self.modules.is_empty().then_some(&self.name.text)
    }
}

impl From<Name> for Path {
    fn from(name: Name) -> Path {
        Path { modules: Vec::new(), name }
    }
}

impl fmt::Display for Path {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.modules.iter().try_for_each(|module| write!(out, "{}.", module.text))?;
        out.write_str(&self.name.text)
    }
}

#[derive(Debug)]
pub(crate) struct File {
    /// One without a name if the file declares none.
    pub(crate) modules: Vec<Module>,
    pub(crate) has_use: bool,
    pub(crate) warnings: Vec<crate::source::Fault>,
    pub(crate) name_marks: Vec<(Span, String)>,
}

#[derive(Debug)]
pub(crate) struct Module {
    pub(crate) name: Option<String>,
    pub(crate) span: Span,
    pub(crate) declarations: Vec<Declaration>,
}

#[derive(Debug)]
pub(crate) enum Declaration {
    Use(Use),
    Import(Path),
    Scope {
        name: Name,
        opened: bool,
        declarations: Vec<Declaration>,
    },
    /// Types joined by `with`.
    Types(Vec<TypeDeclaration>),
    Function(Box<Function>),
    Statement(Statement),
}

#[derive(Debug)]
pub(crate) struct Use {
    pub(crate) module: Path,
    pub(crate) alias: Option<Name>,
    pub(crate) opened: bool,
    pub(crate) exported: bool,
}

#[derive(Debug)]
pub(crate) struct Statement {
    pub(crate) is_axiom: bool,
    pub(crate) name: Name,
    pub(crate) formula: Expr,
}

#[derive(Debug)]
pub(crate) struct TypeDeclaration {
    pub(crate) name: Name,
    pub(crate) attributes: Vec<String>,
    pub(crate) params: Vec<Name>,
    pub(crate) definition: TypeDefinition,
    pub(crate) invariants: Vec<Clause>,
    pub(crate) witness: Option<Expr>,
    /// A function for each argument that every constructor names.
    pub(crate) projections: Vec<Function>,
}

#[derive(Debug)]
pub(crate) enum TypeDefinition {
    Abstract,
    Alias(Type),
    Record(Vec<Field>),
    Variant(Vec<(Name, Vec<Type>)>),
}

#[derive(Debug)]
pub(crate) struct Field {
    pub(crate) name: Name,
    pub(crate) mutable: bool,
    pub(crate) ty: Type,
}

#[derive(Clone, Debug)]
pub(crate) struct Type {
    pub(crate) kind: TypeKind,
    pub(crate) span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum TypeKind {
    Variable(String),
    Named(Path, Vec<Type>),
    Tuple(Vec<Type>),
    Arrow(Box<Type>, Box<Type>),
}

#[derive(Debug)]
pub(crate) struct Function {
    pub(crate) name: Name,
    pub(crate) attributes: Vec<String>,
    /// Whether it starts with `let` or `val`.
    pub(crate) is_program: bool,
    /// Whether it is a `function`, `predicate` or `constant`, perhaps as well.
    pub(crate) is_logic: bool,
    pub(crate) is_predicate: bool,
    pub(crate) params: Vec<Pattern>,
    pub(crate) contract: Contract,
    pub(crate) body: Option<Expr>,
}

#[derive(Debug, Default)]
pub(crate) struct Contract {
    pub(crate) result: Option<Type>,
    /// The names that the result's type gives it, as in `: (total : int)`.
    pub(crate) result_names: Option<Pattern>,
    pub(crate) requires: Vec<Clause>,
    pub(crate) ensures: Vec<Clause>,
    pub(crate) writes: Option<Vec<Expr>>,
    /// What `reads` and `variant` mention; it must be well typed, and means nothing.
    pub(crate) mentions: Vec<Expr>,
}

#[derive(Debug)]
pub(crate) struct Clause {
    pub(crate) name: Option<String>,
    pub(crate) at_origin: bool,
    pub(crate) formula: Expr,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) struct Pattern {
    pub(crate) kind: PatternKind,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) enum PatternKind {
    Wildcard,
    Variable(Name),
    /// `ref x`, which is read and assigned without `!` and `:=`.
    Reference(Name),
    Bool(bool),
    Tuple(Vec<Pattern>),
    Record(Vec<(Path, Pattern)>),
    Construct(Path, Vec<Pattern>),
    As(Box<Pattern>, Name),
    Or(Box<Pattern>, Box<Pattern>),
    Cast(Box<Pattern>, Type),
}

#[derive(Debug)]
pub(crate) struct Expr {
    pub(crate) kind: ExprKind,
    pub(crate) span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Connective {
    And,
    Or,
    Implies,
    Iff,
}

#[derive(Debug)]
pub(crate) enum ExprKind {
    Int(BigInt),
    Bool(bool),
    Str(String),
    Name(Path),
    /// The result of the enclosing function, in a `returns` clause.
    Result,
    /// `&x`.
    Reference(Name),
    /// Also stands for every operator but the comparisons.
    Apply(Box<Expr>, Vec<Expr>),
    Dot(Box<Expr>, Path),
    Tuple(Vec<Expr>),
    Record {
        base: Option<Box<Expr>>,
        fields: Vec<(Path, Expr)>,
    },
    Not(Box<Expr>),
    /// Two or more operands.
    Connected(Connective, Vec<Expr>),
    /// `a < b <= c`.
    Comparisons(Box<Expr>, Vec<(Name, Expr)>),
    If(Box<Expr>, Box<Expr>, Option<Box<Expr>>),
    Match(Box<Expr>, Vec<(Pattern, Expr)>),
    Let(Box<Pattern>, Box<Expr>, Box<Expr>),
    /// `fun`, which is `named` if it is the value of a program's `let`.
    Fun {
        params: Vec<Pattern>,
        body: Box<Expr>,
        named: bool,
    },
    Quantified(Quantifier, Vec<Pattern>, Box<Expr>),
    Old(Box<Expr>),
    Pure(Box<Expr>),
    Cast(Box<Expr>, Box<Type>),
    Attributed(String, Box<Expr>),
    /// `M.(e)`.
    Scoped(Path, Box<Expr>),
    Sequence(Vec<Expr>),
    Assign(Box<Expr>, Box<Expr>),
    Assert(Box<Clause>),
    Absurd,
    Any(Box<Contract>),
    For(Box<Pattern>, Box<Rounds>, Box<Expr>),
}

/// What a loop goes over.
#[derive(Debug)]
pub(crate) enum Rounds {
    Set(Expr),
    /// The integers from the first to the second. No summary depends on the order of the rounds.
    Between(Expr, Expr),
}

impl Expr {
    pub(crate) fn is_name(&self, name: &str) -> bool {
        matches!(&self.kind, ExprKind::Name(path) if path.plain() == Some(name))
    }

    /// The text of the `[@expl:…]` that stands before it.
    pub(crate) fn explanation(&self) -> Option<&str> {
        let ExprKind::Attributed(attribute, inner) = &self.kind else { return None };
        attribute.strip_prefix("expl:").map(str::trim).or_else(|| inner.explanation())
    }
}
