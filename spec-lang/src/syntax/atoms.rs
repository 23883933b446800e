//! Applications, and the expressions that can be their arguments.

use num_bigint::BigInt;

use super::ast::{Expr, ExprKind, Name, Path};
use super::cursor::Parser;
use super::lexer::Kind;
use super::operators::{apply_operator, is_tight_prefix};
use super::unsupported::real_number;
use crate::source::{Fallible, Fault};
use crate::{Span, limits};

impl Parser<'_> {
    pub(super) fn application(&mut self) -> Fallible<Expr> {
        let head = self.argument()?;
        let arguments = self.juxtaposed(Self::starts_argument, Self::argument)?;
        if arguments.is_empty() {
            return Ok(head);
        }
        Ok(self.expr_since(head.span, ExprKind::Apply(Box::new(head), arguments)))
    }

    fn starts_argument(&self) -> bool {
        let token = self.peek();
        match token.kind {
            Kind::Lower if self.in_first_bound => !matches!(token.text, "to" | "downto"),
            Kind::Lower | Kind::Upper | Kind::Integer | Kind::Real | Kind::Str => true,
            Kind::Fixed => matches!(token.text, "(" | "{" | "&" | "begin" | "true" | "false" | "pure"),
            _ => is_tight_prefix(token),
        }
    }

    /// An atom with the fields and indices that follow it.
    fn argument(&mut self) -> Fallible<Expr> {
        let atom = self.atom()?;
        if !self.at(".") && !self.at("[") {
            return Ok(atom);
        }
        self.nested(|parser| {
            let mut expr = atom;
            loop {
                let start = expr.span;
                let kind = if parser.eat(".") {
                    ExprKind::Dot(Box::new(expr), parser.lower_path("the name of a field")?)
                } else if parser.at("[") {
                    parser.index(expr)?
                } else {
                    return Ok(expr);
                };
                parser.deepen()?;
                expr = parser.expr_since(start, kind);
            }
        })
    }

    /// `a[i]`, `a[i <- v]`, `a[i .. j]`, `a[i ..]` or `a[.. j]`.
    fn index(&mut self, subject: Expr) -> Fallible<ExprKind> {
        let start = self.advance().span;
        let mut operands = vec![subject];
        let name = self.until("]", |parser| {
            let from_start = parser.eat("..");
            operands.push(parser.tuple()?);
            let name = match parser.peek().text {
                _ if from_start => return Ok("([.._])"),
                "<-" => "([<-])",
                ".." => "([..])",
                _ => return Ok("([])"),
            };
            parser.advance();
            if name == "([..])" && parser.at("]") {
                return Ok("([_..])");
            }
            operands.push(parser.tuple()?);
            Ok(name)
        })?;
        Ok(apply_operator(Name { text: name.to_owned(), span: self.since(start) }, operands))
    }

    fn atom(&mut self) -> Fallible<Expr> {
        let token = self.peek();
        let kind = match token.kind {
            Kind::Lower => ExprKind::Name(self.take_name().into()),
            Kind::Upper if matches!(token.text, "True" | "False") => {
                ExprKind::Bool(self.advance().text == "True")
            }
            Kind::Upper => self.qualified()?,
            Kind::Integer if self.ahead(1).text == "." => return Err(real_number(token.span)),
            Kind::Integer => ExprKind::Int(self.integer()?),
            Kind::Str => ExprKind::Str(self.string()?),
            _ if is_tight_prefix(token) => apply_operator(self.operator("_"), vec![self.nested(Self::atom)?]),
            _ if self.eat("true") || self.eat("false") => ExprKind::Bool(token.text == "true"),
            _ if self.eat("&") => ExprKind::Reference(self.lower_name("the name of a variable")?),
            _ if self.at("[") && self.ahead(1).text.starts_with('|') => {
                return Err(Fault::unsupported(token.span, "a literal such as `[| … |]`")
                    .help("build a map with `(const v)[k <- w]`, from `map.Map` and `map.Const`, and a sequence with `snoc`, \
                    from `seq.Seq`"));
            }
            _ if self.eat("{") => self.nested(Self::record)?,
            _ if self.eat("begin") => self.enclosed("end", token.span)?.kind,
            _ if self.eat("pure") => {
                self.expect("{")?;
                ExprKind::Pure(Box::new(self.until("}", Self::tuple)?))
            }
            _ => match self.operator_name() {
                Some(name) => ExprKind::Name(name.into()),
                None if self.eat("(") => self.enclosed(")", token.span)?.kind,
                None => return Err(self.expected("an expression")),
            },
        };
        Ok(self.expr_since(token.span, kind))
    }

    /// A sequence, perhaps empty, and the token that closes it.
    pub(super) fn enclosed(&mut self, closing: &str, opening: Span) -> Fallible<Expr> {
        if self.eat(closing) {
            return Ok(self.expr_since(opening, ExprKind::Tuple(Vec::new())));
        }
        if self.starts_contract() {
            return Err(Fault::unsupported(self.peek().span, "a contract on a block")
                .help("make the block a function, marked `[@helper]`"));
        }
        self.until(closing, Self::sequence)
    }

    fn qualified(&mut self) -> Fallible<ExprKind> {
        let mut modules = self.qualifiers();
        let name = match self.peek().kind {
            Kind::Lower | Kind::Upper => Some(self.take_name()),
            _ => self.operator_name(),
        };
        if let Some(name) = name {
            return Ok(ExprKind::Name(Path { modules, name }));
        }
        match modules.pop().filter(|_| matches!(self.peek().text, "(" | "{" | "begin")) {
            Some(name) => Ok(ExprKind::Scoped(Path { modules, name }, Box::new(self.nested(Self::atom)?))),
            None => Err(self.expected("a name")),
        }
    }

    /// An operator between parentheses, such as `(+)`, `(-_)` or `([<-])`.
    pub(super) fn operator_name(&mut self) -> Option<Name> {
        let (start, first) = (self.peek().span, self.ahead(1));
        if !self.at("(") || !(first.kind == Kind::Operator || first.text == "[") {
            return None;
        }
        let end = (2..=5).find(|distance| self.ahead(*distance).text == ")")?;
        let mut inner: String = (1..end).map(|distance| self.ahead(distance).text).collect();
        let is_index = matches!(inner.as_str(), "[]" | "[<-]" | "[]<-" | "[..]" | "[_..]" | "[.._]");
        if !is_index && !matches!(inner.strip_prefix(first.text), Some("" | "_")) {
            return None;
        }
        if is_tight_prefix(first) && end == 2 {
            inner.push('_');
        }
        for _ in 0..=end {
            self.advance();
        }
        Some(Name { text: format!("({inner})"), span: self.since(start) })
    }

    /// Whether `field =` stands some tokens ahead.
    pub(super) fn starts_field(&self, mut distance: usize) -> bool {
        while self.ahead(distance).kind == Kind::Upper && self.ahead(distance + 1).text == "." {
            distance += 2;
        }
        self.ahead(distance).kind == Kind::Lower && self.ahead(distance + 1).text == "="
    }

    fn record(&mut self) -> Fallible<ExprKind> {
        if self.at("}") {
            return Err(self.expected("a field").help("the empty set is written `empty`"));
        }
        let starts_with_field = self.starts_field(0) || self.ahead(1).text == ";";
        let base = (!starts_with_field).then(|| self.until("with", Self::application)).transpose()?;
        let outer = std::mem::replace(&mut self.in_field, true);
        let fields = self.fields(|parser| {
            let field = parser.lower_path("the name of a field")?;
            let value = match parser.eat("=") {
                true => parser.tuple()?,
                false => Expr { span: field.name.span, kind: ExprKind::Name(field.name.clone().into()) },
            };
            Ok((field, value))
        })?;
        self.in_field = outer;
        Ok(ExprKind::Record { base: base.map(Box::new), fields })
    }

    pub(super) fn integer(&mut self) -> Fallible<BigInt> {
        let token = self.advance();
        if token.text.len() > limits::DIGITS {
            return Err(Fault::past_limit(token.span, "this number has too many digits", limits::DIGITS));
        }
        let text = token.text.replace('_', "").to_ascii_lowercase();
        let (radix, digits) = match text.split_at_checked(2) {
            Some(("0x", digits)) => (16, digits),
            Some(("0o", digits)) => (8, digits),
            Some(("0b", digits)) => (2, digits),
            _ => (10, text.as_str()),
        };
        BigInt::parse_bytes(digits.as_bytes(), radix)
            .ok_or_else(|| Fault::new(token.span, format!("`{:.40}` is not an integer", token.text)))
    }

    pub(super) fn string(&mut self) -> Fallible<String> {
        let token = self.advance();
        unescape(&token.text[1..token.text.len() - 1]).ok_or_else(|| {
            Fault::new(token.span, "this string has an unknown escape")
                .help(r#"the escapes are `\\`, `\"`, `\n`, `\r`, `\t`, and codes such as `\065`, `\x41` and `\o101`"#)
        })
    }
}

fn unescape(mut rest: &str) -> Option<String> {
    let mut text = String::new();
    while let Some((plain, escape)) = rest.split_once('\\') {
        let code = |digits: std::ops::Range<usize>, radix| {
            Some((char::from(u8::from_str_radix(escape.get(digits.clone())?, radix).ok()?), digits.end))
        };
        let (character, length) = match escape.chars().next()? {
            'n' => ('\n', 1),
            'r' => ('\r', 1),
            't' => ('\t', 1),
            itself @ ('\\' | '"' | '\'') => (itself, 1),
            'x' => code(1..3, 16)?,
            'o' => code(1..4, 8)?,
            '0'..='9' => code(0..3, 10)?,
            _ => return None,
        };
        text += plain;
        text.push(character);
        rest = &escape[length..];
    }
    Some(text + rest)
}
