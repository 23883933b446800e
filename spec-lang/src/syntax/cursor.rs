//! The parser's position among the tokens, and what every rule needs.

use std::collections::HashSet;

use super::ast::{Name, Path};
use super::lexer::{Kind, Token};
use super::unsupported;
use crate::source::{Fallible, Fault};
use crate::{Span, limits};

pub(super) struct Parser<'a> {
    tokens: Vec<Token<'a>>,
    position: usize,
    /// The position of each `let` and `val` that an `in` closes.
    local_bindings: HashSet<usize>,
    depth: usize,
    /// Whether a `;` may end a field of a record, rather than continue a sequence.
    pub(super) in_field: bool,
    /// Whether `to` and `downto` end the first bound of a `for`, rather than name variables.
    pub(super) in_first_bound: bool,
    pub(super) warnings: Vec<Fault>,
    pub(super) name_marks: Vec<(crate::Span, String)>,
}

impl<'a> Parser<'a> {
    pub(super) fn new(tokens: Vec<Token<'a>>) -> Self {
        let local_bindings = local_bindings(&tokens);
        Parser {
            tokens,
            position: 0,
            local_bindings,
            depth: 0,
            in_field: false,
            in_first_bound: false,
            warnings: Vec::new(),
            name_marks: Vec::new(),
        }
    }

    pub(super) fn peek(&self) -> Token<'a> {
        self.ahead(0)
    }

    pub(super) fn ahead(&self, distance: usize) -> Token<'a> {
        self.tokens[(self.position + distance).min(self.tokens.len() - 1)]
    }

    pub(super) fn advance(&mut self) -> Token<'a> {
        let token = self.peek();
        self.position += usize::from(token.kind != Kind::End);
        token
    }

    pub(super) fn at(&self, text: &str) -> bool {
        self.peek().text == text
    }

    pub(super) fn eat(&mut self, text: &str) -> bool {
        let found = self.at(text);
        self.position += usize::from(found);
        found
    }

    pub(super) fn expect(&mut self, text: &str) -> Fallible<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    /// Whether the `let` or `val` here binds a variable, rather than starts a declaration.
    pub(super) fn is_local_binding(&self) -> bool {
        self.local_bindings.contains(&self.position) || !self.starts_declaration()
    }

    /// Whether a function's name and a parameter follow, so that a missing `in` is not the likely fault.
    fn starts_declaration(&self) -> bool {
        let name = (1..4).find(|distance| self.ahead(*distance).kind != Kind::Fixed).unwrap_or(1);
        self.ahead(name).kind == Kind::Lower && !matches!(self.ahead(name + 1).text, "=" | ":" | ",")
    }

    pub(super) fn mentions(&self, text: &str) -> bool {
        self.tokens.iter().any(|token| token.text == text)
    }

    /// From the start of a span to the end of the last token taken.
    pub(super) fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.position.saturating_sub(1)].span)
    }

    pub(super) fn expected(&self, wanted: &str) -> Fault {
        let token = self.peek();
        let is_keyword = token.kind == Kind::Fixed && token.text.starts_with(char::is_alphabetic);
        // In `let rec f` a name follows, so the keyword is meant as one.
        let next = self.ahead(1).text;
        let is_meant_as_name = is_keyword
            && (next == ":" || (wanted.contains("name") && !next.starts_with(char::is_alphabetic)));
        if let Some(fault) = unsupported::construct(token).filter(|_| !is_meant_as_name) {
            return fault;
        }
        let found = match token.kind {
            Kind::End => "the end of the file".to_owned(),
            _ if is_keyword => format!("the keyword `{}`", token.text),
            Kind::Str => "a string".to_owned(),
            _ => format!("`{:.40}`", token.text),
        };
        let help = match token.text {
            "//" | "#" | "--" | "/*" => Some("write a comment as `(* … *)`"),
            _ => is_meant_as_name.then_some("WhyML reserves that word: choose another name"),
        };
        Fault::new(token.span, format!("expected {wanted}, found {found}"))
            .maybe_help(help.map(str::to_owned))
    }

    /// Counts one more level of nesting, until the enclosing [`nested`](Self::nested) ends.
    pub(super) fn deepen(&mut self) -> Fallible<()> {
        self.depth += 1;
        if self.depth > limits::NESTING {
            return Err(Fault::past_limit(self.peek().span, "this is nested too deeply", limits::NESTING));
        }
        Ok(())
    }

    pub(super) fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Fallible<T>) -> Fallible<T> {
        let outer = self.depth;
        self.deepen()?;
        let parsed = rule(self);
        self.depth = outer;
        parsed
    }

    /// Parses what a closing token delimits, where a `;` cannot end an outer field.
    pub(super) fn until<T>(
        &mut self,
        closing: &str,
        rule: impl FnOnce(&mut Self) -> Fallible<T>,
    ) -> Fallible<T> {
        let outer = std::mem::replace(&mut self.in_field, false);
        let parsed = rule(self)?;
        self.in_field = outer;
        self.expect(closing)?;
        Ok(parsed)
    }

    /// One item or more, for as long as `more` says so.
    pub(super) fn list<T>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Fallible<T>,
        mut more: impl FnMut(&mut Self) -> bool,
    ) -> Fallible<Vec<T>> {
        let mut items = vec![item(self)?];
        while more(self) {
            if items.len() >= limits::LIST {
                return Err(Fault::past_limit(
                    self.peek().span,
                    "this chain or list is too long",
                    limits::LIST,
                ));
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    pub(super) fn separated<T>(
        &mut self,
        separator: &str,
        item: impl FnMut(&mut Self) -> Fallible<T>,
    ) -> Fallible<Vec<T>> {
        self.list(item, |parser| parser.eat(separator))
    }

    /// The items between the braces of a record, and its closing brace.
    pub(super) fn fields<T>(&mut self, item: impl FnMut(&mut Self) -> Fallible<T>) -> Fallible<Vec<T>> {
        let items = self.list(item, |parser| parser.eat(";") && !parser.at("}"))?;
        if self.eat("}") { Ok(items) } else { Err(self.expected("`;` or `}`")) }
    }

    /// Arguments or parameters, for as long as one starts.
    pub(super) fn juxtaposed<T>(
        &mut self,
        starts: impl Fn(&Self) -> bool,
        mut item: impl FnMut(&mut Self) -> Fallible<T>,
    ) -> Fallible<Vec<T>> {
        let mut items = Vec::new();
        while starts(self) {
            self.check_arity(items.len() + 1)?;
            items.push(item(self)?);
        }
        Ok(items)
    }

    pub(super) fn check_arity(&self, count: usize) -> Fallible<()> {
        if count > limits::ARITY {
            return Err(Fault::past_limit(
                self.peek().span,
                "too many arguments or variables",
                limits::ARITY,
            ));
        }
        Ok(())
    }

    pub(super) fn take_name(&mut self) -> Name {
        let token = self.advance();
        Name { text: token.text.to_owned(), span: token.span }
    }

    pub(super) fn lower_name(&mut self, wanted: &str) -> Fallible<Name> {
        match self.peek().kind {
            Kind::Lower => Ok(self.take_name()),
            Kind::Upper => {
                Err(self.expected(wanted).help("only modules and constructors start with a capital"))
            }
            _ => Err(self.expected(wanted)),
        }
    }

    pub(super) fn upper_name(&mut self, wanted: &str) -> Fallible<Name> {
        match self.peek().kind {
            Kind::Upper => Ok(self.take_name()),
            Kind::Lower => Err(self.expected(wanted).help("modules and constructors start with a capital")),
            _ => Err(self.expected(wanted)),
        }
    }

    /// The `A.B.` before a name.
    pub(super) fn qualifiers(&mut self) -> Vec<Name> {
        let mut modules = Vec::new();
        while self.peek().kind == Kind::Upper && self.ahead(1).text == "." {
            modules.push(self.take_name());
            self.advance();
        }
        modules
    }

    pub(super) fn lower_path(&mut self, wanted: &str) -> Fallible<Path> {
        Ok(Path { modules: self.qualifiers(), name: self.lower_name(wanted)? })
    }
}

fn local_bindings(tokens: &[Token]) -> HashSet<usize> {
    let (mut open, mut closed) = (Vec::new(), HashSet::new());
    for (position, token) in tokens.iter().enumerate() {
        match token.text {
            "let" | "val" | "for" => open.push(position),
            "in" => closed.extend(open.pop()),
            _ => {}
        }
    }
    closed
}
