//! Patterns.

use super::ast::{Name, Path, Pattern, PatternKind};
use super::cursor::Parser;
use super::lexer::Kind;
use crate::Span;
use crate::source::{Fallible, Fault};

impl Parser<'_> {
    pub(super) fn pattern(&mut self) -> Fallible<Pattern> {
        self.nested(|parser| {
            let start = parser.peek().span;
            let parts = parser.separated(",", |parser| parser.nested(Self::named_pattern))?;
            let left = match <[Pattern; 1]>::try_from(parts) {
                Ok([only]) => only,
                Err(parts) => parser.pattern_since(start, PatternKind::Tuple(parts)),
            };
            if !parser.eat("|") {
                return Ok(left);
            }
            let kind = PatternKind::Or(Box::new(left), Box::new(parser.pattern()?));
            Ok(parser.pattern_since(start, kind))
        })
    }

    pub(super) fn pattern_since(&self, start: Span, kind: PatternKind) -> Pattern {
        Pattern { kind, span: self.since(start) }
    }

    fn named_pattern(&mut self) -> Fallible<Pattern> {
        self.eat("ghost");
        let is_constructor = self.peek().kind == Kind::Upper;
        let mut pattern = self.pattern_argument()?;
        let start = pattern.span;
        if is_constructor && let PatternKind::Construct(_, arguments) = &mut pattern.kind {
            *arguments = self.juxtaposed(Self::starts_pattern, Self::pattern_argument)?;
            pattern.span = self.since(start);
        }
        loop {
            let kind = if self.eat("as") {
                self.eat("ghost");
                PatternKind::As(Box::new(pattern), self.variable()?)
            } else if self.eat(":") {
                PatternKind::Cast(Box::new(pattern), self.ty()?)
            } else {
                return Ok(pattern);
            };
            self.deepen()?;
            pattern = self.pattern_since(start, kind);
        }
    }

    fn starts_pattern(&self) -> bool {
        matches!(self.peek().kind, Kind::Lower | Kind::Upper | Kind::Integer | Kind::Str)
            || matches!(self.peek().text, "_" | "(" | "{" | "true" | "false")
    }

    pub(super) fn variable(&mut self) -> Fallible<Name> {
        let name = self.lower_name("the name of a variable")?;
        self.attributes_of(&name)?;
        Ok(name)
    }

    pub(super) fn pattern_argument(&mut self) -> Fallible<Pattern> {
        let token = self.peek();
        let kind = match token.kind {
            Kind::Lower => PatternKind::Variable(self.variable()?),
            Kind::Upper if matches!(token.text, "True" | "False") => {
                PatternKind::Bool(self.advance().text == "True")
            }
            Kind::Upper => {
                let path = Path { modules: self.qualifiers(), name: self.upper_name("a constructor")? };
                PatternKind::Construct(path, Vec::new())
            }
            Kind::Integer | Kind::Str => {
                return Err(
                    Fault::unsupported(token.span, "a literal as a pattern").help("compare with `if`")
                );
            }
            _ if self.eat("_") => PatternKind::Wildcard,
            _ if self.eat("&") => PatternKind::Reference(self.variable()?),
            _ if self.eat("true") || self.eat("false") => PatternKind::Bool(token.text == "true"),
            _ if self.eat("{") => PatternKind::Record(self.fields(Self::field_pattern)?),
            _ if !self.eat("(") => return Err(self.expected("a pattern")),
            _ if self.eat(")") => PatternKind::Tuple(Vec::new()),
            _ => self.until(")", Self::pattern)?.kind,
        };
        Ok(self.pattern_since(token.span, kind))
    }

    fn field_pattern(&mut self) -> Fallible<(Path, Pattern)> {
        let field = self.lower_path("the name of a field")?;
        let pattern = match self.eat("=") {
            true => self.pattern()?,
            false => Pattern { kind: PatternKind::Variable(field.name.clone()), span: field.name.span },
        };
        Ok((field, pattern))
    }
}
