//! Sequences, assignments and operators, by precedence climbing.

use super::ast::{Connective, Expr, ExprKind, Name};
use super::cursor::Parser;
use super::lexer::{Kind, Token};
use super::marks::Site;
use crate::Span;
use crate::source::{Fallible, Fault};

/// Why3's precedences, from the loosest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Cast,
    Arrow,
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Other,
    Prefix,
}

/// An operator's level is that of its loosest character.
fn infix_level(token: Token) -> Option<Level> {
    Some(match (token.kind, token.text) {
        (Kind::Fixed, ":") => Level::Cast,
        (Kind::Fixed, "->" | "<->") => Level::Arrow,
        (Kind::Fixed, "\\/" | "||") => Level::Or,
        (Kind::Fixed, "/\\" | "&&") => Level::And,
        (Kind::Operator, text) if text.contains(['=', '<', '>', '~']) => Level::Comparison,
        (Kind::Operator, text) if text.contains(['+', '-']) => Level::Sum,
        (Kind::Operator, text) if text.contains(['*', '/', '\\', '%']) => Level::Product,
        (Kind::Operator, text) if !text.starts_with(['!', '?']) => Level::Other,
        _ => return None,
    })
}

/// Whether a token is an operator like `!`, which binds tighter than application.
pub(super) fn is_tight_prefix(token: Token) -> bool {
    token.kind == Kind::Operator && infix_level(token).is_none()
}

pub(super) fn apply_operator(name: Name, operands: Vec<Expr>) -> ExprKind {
    ExprKind::Apply(Box::new(Expr { span: name.span, kind: ExprKind::Name(name.into()) }), operands)
}

/// The one expression of a list, or else all of them joined.
fn joined(parts: Vec<Expr>, join: impl FnOnce(Vec<Expr>) -> ExprKind) -> Expr {
    match <[Expr; 1]>::try_from(parts) {
        Ok([only]) => only,
        Err(parts) => Expr { span: parts[0].span.to(parts[parts.len() - 1].span), kind: join(parts) },
    }
}

impl Parser<'_> {
    pub(super) fn expr_since(&self, start: Span, kind: ExprKind) -> Expr {
        Expr { kind, span: self.since(start) }
    }

    /// `a; b; c`, with or without a last `;`.
    pub(super) fn sequence(&mut self) -> Fallible<Expr> {
        let more = |parser: &mut Self| !parser.ends_field() && parser.eat(";") && parser.starts_expression();
        Ok(joined(self.list(Self::assignment, more)?, ExprKind::Sequence))
    }

    fn ends_field(&self) -> bool {
        self.in_field && (self.ahead(1).text == "}" || self.starts_field(1))
    }

    /// Whether a sequence goes on after a `;`, which may also end it.
    fn starts_expression(&self) -> bool {
        match self.peek().text {
            "" | ")" | "}" | "|" | "end" | "done" | "in" | "then" | "else" | "with" | "do" => false,
            "use" | "type" | "function" | "predicate" | "constant" | "axiom" | "lemma" | "goal" | "scope" => {
                false
            }
            "let" | "val" => self.is_local_binding(),
            _ => true,
        }
    }

    pub(super) fn assignment(&mut self) -> Fallible<Expr> {
        let mut expr = self.tuple()?;
        if self.eat("<-") {
            let value = self.tuple()?;
            expr = Expr {
                span: expr.span.to(value.span),
                kind: ExprKind::Assign(Box::new(expr), Box::new(value)),
            };
        }
        if self.starts_contract() {
            return Err(Fault::unsupported(self.peek().span, "a contract on an expression")
                .help("a function's clauses stand before its `=`"));
        }
        Ok(expr)
    }

    pub(super) fn tuple(&mut self) -> Fallible<Expr> {
        let first = self.single()?;
        if !self.eat(",") {
            return Ok(first);
        }
        let parts = std::iter::once(first).chain(self.separated(",", Self::single)?).collect();
        Ok(joined(parts, ExprKind::Tuple))
    }

    /// An expression without `,`, `<-` or `;` at its top.
    pub(super) fn single(&mut self) -> Fallible<Expr> {
        self.binary(Level::Cast)
    }

    /// An expression whose operators bind at least as tightly as a level.
    fn binary(&mut self, loosest: Level) -> Fallible<Expr> {
        self.nested(|parser| {
            let mut left = parser.prefixed()?;
            while let Some(level) = infix_level(parser.peek()).filter(|level| *level >= loosest) {
                left = parser.infix(left, level)?;
            }
            Ok(left)
        })
    }

    fn infix(&mut self, left: Expr, level: Level) -> Fallible<Expr> {
        let start = left.span;
        let kind = match level {
            Level::Arrow => return self.arrows(left),
            Level::Or => ExprKind::Connected(Connective::Or, self.chain(left, level, Level::And)?),
            Level::And => ExprKind::Connected(Connective::And, self.chain(left, level, Level::Comparison)?),
            Level::Comparison => {
                let link = |parser: &mut Self| Ok((parser.operator(""), parser.binary(Level::Sum)?));
                let links = self.list(link, |parser| infix_level(parser.peek()) == Some(level))?;
                ExprKind::Comparisons(Box::new(left), links)
            }
            Level::Cast => {
                self.deepen()?;
                self.advance();
                ExprKind::Cast(Box::new(left), Box::new(self.ty()?))
            }
            Level::Sum => self.left_associative(left, Level::Product)?,
            Level::Product => self.left_associative(left, Level::Other)?,
            Level::Other | Level::Prefix => self.left_associative(left, Level::Prefix)?,
        };
        Ok(self.expr_since(start, kind))
    }

    fn left_associative(&mut self, left: Expr, tighter: Level) -> Fallible<ExprKind> {
        self.deepen()?;
        Ok(apply_operator(self.operator(""), vec![left, self.binary(tighter)?]))
    }

    /// Takes an operator, by the name that it is declared under.
    pub(super) fn operator(&mut self, suffix: &str) -> Name {
        let token = self.advance();
        Name { text: ["(", token.text, suffix, ")"].concat(), span: token.span }
    }

    fn chain(&mut self, first: Expr, level: Level, tighter: Level) -> Fallible<Vec<Expr>> {
        let operand = |parser: &mut Self| {
            parser.advance();
            parser.binary(tighter)
        };
        let mut operands = self.list(operand, |parser| infix_level(parser.peek()) == Some(level))?;
        operands.insert(0, first);
        Ok(operands)
    }

    /// `a -> b -> c <-> d <-> e`: the equivalences, if any, are the last conclusion.
    fn arrows(&mut self, first: Expr) -> Fallible<Expr> {
        let operand = |parser: &mut Self| parser.binary(Level::Or);
        let mut premises = vec![first];
        if self.eat("->") {
            premises.extend(self.separated("->", operand)?);
        }
        if self.eat("<->") {
            let sides = premises.pop().into_iter().chain(self.separated("<->", operand)?).collect();
            premises.push(joined(sides, |sides| ExprKind::Connected(Connective::Iff, sides)));
        }
        if self.at("->") {
            return Err(Fault::new(self.peek().span, "an implication after `<->` is ambiguous")
                .help("write `(a <-> b) -> c` or `a <-> (b -> c)`"));
        }
        Ok(joined(premises, |parts| ExprKind::Connected(Connective::Implies, parts)))
    }

    fn prefixed(&mut self) -> Fallible<Expr> {
        let token = self.peek();
        let kind = if let Some(attribute) = self.attribute(Site::Expression)? {
            ExprKind::Attributed(attribute, Box::new(self.single()?))
        } else if self.eat("ghost") {
            self.single()?.kind
        } else if self.eat("not") {
            ExprKind::Not(Box::new(self.binary(Level::Comparison)?))
        } else if self.eat("old") {
            ExprKind::Old(Box::new(self.binary(Level::Sum)?))
        } else if self.ahead(1).kind == Kind::Integer && self.eat("-") {
            ExprKind::Int(-self.integer()?)
        } else if token.kind == Kind::Operator && !is_tight_prefix(token) && token.text != "=" {
            apply_operator(self.operator("_"), vec![self.binary(Level::Prefix)?])
        } else if let Some(block) = self.block()? {
            block
        } else {
            return self.application();
        };
        Ok(self.expr_since(token.span, kind))
    }
}
