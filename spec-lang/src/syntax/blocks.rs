//! Expressions that start with a keyword.

use super::ast::{Contract, Expr, ExprKind, Pattern, PatternKind, Rounds};
use super::binders::Bare;
use super::cursor::Parser;
use super::lexer::Kind;
use crate::Span;
use crate::core::Quantifier;
use crate::source::{Fallible, Fault};

impl Parser<'_> {
    /// The expression that starts here, if a keyword starts it.
    pub(super) fn block(&mut self) -> Fallible<Option<ExprKind>> {
        let token = self.peek();
        let rule: fn(&mut Self, Span) -> Fallible<ExprKind> = match token.text {
            "if" => Self::conditional,
            "let" => Self::binding,
            "val" => Self::arbitrary_binding,
            "match" => Self::matching,
            "fun" => Self::lambda,
            "for" => Self::for_loop,
            "forall" => |parser, _| parser.quantified(Quantifier::Forall),
            "exists" => |parser, _| parser.quantified(Quantifier::Exists),
            "absurd" => |_, _| Ok(ExprKind::Absurd),
            "assert" => Self::assertion,
            "check" if self.ahead(1).text == "{" && !self.starts_field_list() => Self::assertion,
            "any" => |parser, start| parser.result_type().and_then(|result| parser.any(result, start)),
            "label" if self.ahead(1).kind == Kind::Upper && self.ahead(2).text == "in" => {
                return Err(Fault::unsupported(token.span, "a `label`")
                    .help("use `old`, or keep the earlier value with `let`"));
            }
            _ => return Ok(None),
        };
        self.advance();
        rule(self, token.span).map(Some)
    }

    /// Whether `check { a = 1; …` calls a function named `check` on a record.
    fn starts_field_list(&self) -> bool {
        let end =
            (2..).map(|distance| self.ahead(distance).text).find(|text| matches!(*text, "" | ";" | "}"));
        end == Some(";")
    }

    fn assertion(&mut self, _: Span) -> Fallible<ExprKind> {
        Ok(ExprKind::Assert(Box::new(self.clause()?)))
    }

    fn conditional(&mut self, _: Span) -> Fallible<ExprKind> {
        let condition = self.until("then", Self::sequence)?;
        let yes = self.assignment()?;
        if self.at(";") && self.ahead(1).text == "else" {
            return Err(Fault::new(self.peek().span, "this `;` ends the `if` before its `else`")
                .help("remove it, or put the branch between `begin` and `end`"));
        }
        let no = self.eat("else").then(|| self.assignment()).transpose()?;
        Ok(ExprKind::If(Box::new(condition), Box::new(yes), no.map(Box::new)))
    }

    fn matching(&mut self, _: Span) -> Fallible<ExprKind> {
        let subject = self.until("with", Self::sequence)?;
        Ok(ExprKind::Match(Box::new(subject), self.until("end", Self::arms)?))
    }

    pub(super) fn arms(&mut self) -> Fallible<Vec<(Pattern, Expr)>> {
        self.eat("|");
        self.separated("|", |parser| Ok((parser.until("->", Self::pattern)?, parser.sequence()?)))
    }

    fn quantified(&mut self, quantifier: Quantifier) -> Fallible<ExprKind> {
        Ok(ExprKind::Quantified(quantifier, self.quantified_variables()?, Box::new(self.tuple()?)))
    }

    fn lambda(&mut self, _: Span) -> Fallible<ExprKind> {
        if !self.starts_param() {
            return Err(self.expected("a parameter"));
        }
        let params = self.params(Bare::Name)?;
        self.refuse_local_contract()?;
        self.expect("->")?;
        self.refuse_local_contract()?;
        Ok(ExprKind::Fun { params, body: Box::new(self.sequence()?), named: false })
    }

    fn refuse_local_contract(&self) -> Fallible<()> {
        if self.starts_contract() {
            return Err(
                Fault::unsupported(self.peek().span, "a contract on a local function").help(MOVE_TO_TOP)
            );
        }
        Ok(())
    }

    fn binding(&mut self, _: Span) -> Fallible<ExprKind> {
        self.eat("ghost");
        let is_logic = self.eat("function") || self.eat("predicate") || self.eat("constant");
        self.refuse_lemma_function()?;
        let mut pattern = self.bound_pattern()?;
        let is_function = matches!(pattern.kind, PatternKind::Variable(_)) && self.starts_param();
        let params = if is_function { self.params(Bare::Name)? } else { Vec::new() };
        let result = self.eat(":").then(|| self.ty()).transpose()?;
        self.refuse_local_contract()?;
        self.expect("=")?;
        let mut value = self.until("in", Self::sequence)?;
        if let ExprKind::Fun { named, .. } = &mut value.kind {
            *named = !is_logic;
        }
        if let Some(ty) = result {
            value = Expr { span: value.span, kind: ExprKind::Cast(Box::new(value), Box::new(ty)) };
        }
        if is_function {
            pattern.span = pattern.span.to(value.span);
            value = Expr {
                span: pattern.span,
                kind: ExprKind::Fun { params, body: Box::new(value), named: !is_logic },
            };
        }
        Ok(ExprKind::Let(Box::new(pattern), Box::new(value), Box::new(self.sequence()?)))
    }

    fn bound_pattern(&mut self) -> Fallible<Pattern> {
        let start = self.peek().span;
        if self.ahead(1).kind == Kind::Lower && self.eat("ref") {
            let kind = PatternKind::Reference(self.variable()?);
            return Ok(self.pattern_since(start, kind));
        }
        if self.at("&") {
            return Err(
                Fault::unsupported(start, "aliasing a reference with `let &x`").help("write `let ref x`")
            );
        }
        self.pattern()
    }

    /// `val x : t in …`, which is `let x = any t in …`.
    fn arbitrary_binding(&mut self, start: Span) -> Fallible<ExprKind> {
        self.eat("ghost");
        let name = self.variable()?;
        if !self.eat(":") {
            return Err(Fault::unsupported(start, "a local `val` function").help(MOVE_TO_TOP));
        }
        let result = self.result_type()?;
        let kind = self.any(result, start)?;
        let value = self.expr_since(start, kind);
        self.expect("in")?;
        let pattern = Pattern { span: name.span, kind: PatternKind::Variable(name) };
        Ok(ExprKind::Let(Box::new(pattern), Box::new(value), Box::new(self.sequence()?)))
    }

    fn any(&mut self, mut contract: Contract, start: Span) -> Fallible<ExprKind> {
        self.contract(&mut contract)?;
        if !contract.requires.is_empty() || contract.writes.is_some() || !contract.mentions.is_empty() {
            return Err(Fault::unsupported(self.since(start), "`any` with a clause other than `ensures`")
                .help("declare a `val`, marked `[@helper]`"));
        }
        Ok(ExprKind::Any(Box::new(contract)))
    }

    fn for_loop(&mut self, start: Span) -> Fallible<ExprKind> {
        let pattern = self.pattern()?;
        let rounds = if self.eat("=") {
            self.bounds()?
        } else {
            self.expect("in").and_then(|_| self.until("do", Self::sequence)).map(Rounds::Set)?
        };
        if self.at("invariant") || self.at("variant") {
            return Err(Fault::unsupported(self.peek().span, "a loop `invariant` or `variant`")
                .help("remove it: the loop is summarised exactly without one"));
        }
        let body = self.enclosed("done", start)?;
        Ok(ExprKind::For(Box::new(pattern), Box::new(rounds), Box::new(body)))
    }

    /// `low to high do` or `high downto low do`.
    fn bounds(&mut self) -> Fallible<Rounds> {
        let outer = std::mem::replace(&mut self.in_first_bound, true);
        let first = self.sequence();
        self.in_first_bound = outer;
        let (first, counts_down) = (first?, self.eat("downto"));
        if !counts_down {
            self.expect("to")?;
        }
        let last = self.until("do", Self::sequence)?;
        Ok(if counts_down { Rounds::Between(last, first) } else { Rounds::Between(first, last) })
    }
}

const MOVE_TO_TOP: &str = "declare it at the top of the module, marked `[@helper]`";
