//! Parameters and the variables of quantifiers, which are read as patterns.

use super::ast::{Pattern, PatternKind, Type};
use super::cursor::Parser;
use super::lexer::Kind;
use crate::source::Fallible;

/// What a parameter means when it is not written `(name : type)`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Bare {
    /// A variable, as in a definition.
    Name,
    /// A type, as in a declaration without a body.
    Type,
}

fn with_type(patterns: Vec<Pattern>, ty: &Type) -> Vec<Pattern> {
    let cast = |pattern: Pattern| Pattern {
        span: pattern.span,
        kind: PatternKind::Cast(Box::new(pattern), ty.clone()),
    };
    patterns.into_iter().map(cast).collect()
}

impl Parser<'_> {
    pub(super) fn starts_param(&self) -> bool {
        self.starts_type() || matches!(self.peek().text, "_" | "&")
    }

    pub(super) fn params(&mut self, bare: Bare) -> Fallible<Vec<Pattern>> {
        let groups = self.juxtaposed(Self::starts_param, |parser| parser.param_group(bare))?;
        let params: Vec<_> = groups.into_iter().flatten().collect();
        self.check_arity(params.len())?;
        Ok(params)
    }

    fn param_group(&mut self, bare: Bare) -> Fallible<Vec<Pattern>> {
        if self.starts_typed_group() {
            let (names, ty) = self.typed_group()?;
            return Ok(with_type(names, &ty));
        }
        if self.at("(")
            && self.ahead(1).text == "ref"
            && self.ahead(2).kind == Kind::Lower
            && bare == Bare::Name
        {
            self.advance();
            return self.until(")", Self::group_names);
        }
        if bare == Bare::Name || self.at("_") {
            return Ok(vec![self.pattern_argument()?]);
        }
        let ty = self.type_argument()?;
        Ok(with_type(vec![Pattern { kind: PatternKind::Wildcard, span: ty.span }], &ty))
    }

    /// Whether `(a b : type)` starts here.
    pub(super) fn starts_typed_group(&self) -> bool {
        let is_name = |distance: &usize| {
            let token = self.ahead(*distance);
            matches!(token.kind, Kind::Lower | Kind::Attribute) || matches!(token.text, "_" | "&" | "ghost")
        };
        self.at("(")
            && (1..).find(|distance| !is_name(distance)).is_some_and(|end| self.ahead(end).text == ":")
    }

    fn typed_group(&mut self) -> Fallible<(Vec<Pattern>, Type)> {
        self.advance();
        let names = self.until(":", Self::group_names)?;
        Ok((names, self.until(")", Self::ty)?))
    }

    fn group_names(&mut self) -> Fallible<Vec<Pattern>> {
        self.eat("ghost");
        let by_reference = self.ahead(1).kind == Kind::Lower && self.eat("ref");
        let names = self.variables()?;
        let referred = |pattern: Pattern| match pattern.kind {
            PatternKind::Variable(name) if by_reference => {
                Pattern { kind: PatternKind::Reference(name), ..pattern }
            }
            _ => pattern,
        };
        Ok(names.into_iter().map(referred).collect())
    }

    fn variables(&mut self) -> Fallible<Vec<Pattern>> {
        let starts =
            |parser: &Self| parser.peek().kind == Kind::Lower || matches!(parser.peek().text, "_" | "&");
        if !starts(self) {
            return Err(self.expected("the name of a variable"));
        }
        self.juxtaposed(starts, Self::pattern_argument)
    }

    /// `x y : int, z`, with the triggers and the dot that follow.
    pub(super) fn quantified_variables(&mut self) -> Fallible<Vec<Pattern>> {
        let groups = self.separated(",", |parser| {
            if parser.starts_typed_group() {
                return parser.params(Bare::Name);
            }
            let names = parser.variables()?;
            Ok(if parser.eat(":") { with_type(names, &parser.ty()?) } else { names })
        })?;
        let variables: Vec<_> = groups.into_iter().flatten().collect();
        self.check_arity(variables.len())?;
        // Triggers only steer a prover.
        if self.eat("[") {
            self.until("]", |parser| parser.separated("|", Self::tuple))?;
        }
        self.expect(".")?;
        Ok(variables)
    }
}
