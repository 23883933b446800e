//! The grammar of token files. As in the paper, a statement need not have a line to itself.

use logos::Logos;

use super::{TokenConflict, TokenDeclaration, TokenFile};
use crate::source::{Fallible, Fault, did_you_mean};
use crate::syntax::{comment_length, stray_character};
use crate::{Span, limits};

#[derive(Logos, Clone, Copy, PartialEq, Eq)]
#[logos(skip r"[ \t\n]+")]
enum Kind {
    #[regex("[A-Za-z0-9_][A-Za-z0-9_']*")]
    Name,
    #[token("token")]
    #[token("argtoken")]
    #[token("conflicts")]
    #[regex("[(),]")]
    Fixed,
    #[token("(*")]
    Comment,
    #[token("#")]
    #[token("//")]
    LineComment,
    End,
}

#[derive(Clone, Copy)]
struct Word<'a> {
    kind: Kind,
    text: &'a str,
    span: Span,
}

fn words(text: &str) -> Fallible<Vec<Word<'_>>> {
    let mut words = Vec::new();
    let mut lexer = Kind::lexer(text);
    while let Some(kind) = lexer.next() {
        let span = Span { file: 0, start: lexer.span().start as u32, end: lexer.span().end as u32 };
        match kind {
            Ok(Kind::Comment) => match comment_length(&text[lexer.span().start..]) {
                Some(length) => lexer.bump(length - 2),
                None => return Err(Fault::new(span, "this comment is never closed")),
            },
            Ok(Kind::LineComment) => {
                lexer.bump(lexer.remainder().find('\n').unwrap_or(lexer.remainder().len()))
            }
            Ok(kind) => words.push(Word { kind, text: lexer.slice(), span }),
            Err(()) => return Err(stray_character(span, lexer.slice().chars().next().unwrap_or(' '))),
        }
    }
    let end = words.last().map_or(0, |last| last.span.end);
    words.push(Word { kind: Kind::End, text: "", span: Span { file: 0, start: end, end } });
    Ok(words)
}

/// Whether a text is one name, and nothing else.
pub(super) fn is_name(text: &str) -> bool {
    let mut lexer = Kind::lexer(text);
    lexer.next() == Some(Ok(Kind::Name)) && lexer.slice() == text
}

pub(super) fn lines(text: &str, file: &mut TokenFile) -> Fallible<()> {
    let mut parser = Parser { text, words: words(text)?, position: 0 };
    while parser.ahead(0).kind != Kind::End {
        match parser.ahead(0).text {
            "token" | "argtoken" => file.declarations.extend(parser.declarations()?),
            _ => file.conflicts.push(parser.conflict()?),
        }
        if file.declarations.len().max(file.conflicts.len()) > limits::TOKENS {
            return Err(Fault::past_limit(
                parser.ahead(0).span,
                "too many tokens or conflicts",
                limits::TOKENS,
            ));
        }
    }
    Ok(())
}

struct Parser<'a> {
    text: &'a str,
    words: Vec<Word<'a>>,
    position: usize,
}

impl<'a> Parser<'a> {
    fn ahead(&self, distance: usize) -> Word<'a> {
        self.words[(self.position + distance).min(self.words.len() - 1)]
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.ahead(0).text == text;
        self.position += usize::from(found);
        found
    }

    fn starts_line(&self, distance: usize) -> bool {
        let previous = (self.position + distance).checked_sub(1).map_or(0, |at| self.words[at].span.end);
        self.text[previous as usize..self.ahead(distance).span.start as usize].contains('\n')
    }

    fn expected(&self, wanted: &str) -> Fault {
        let word = self.ahead(0);
        if word.kind == Kind::End || (self.position > 0 && self.starts_line(0)) {
            return Fault::new(
                self.words[self.position.saturating_sub(1)].span,
                format!("expected {wanted} after this"),
            );
        }
        Fault::new(word.span, format!("expected {wanted}, found `{:.40}`", word.text))
    }

    /// Whether a name stands here that does not start a conflict.
    fn at_name(&self) -> bool {
        self.ahead(0).kind == Kind::Name && self.ahead(1).text != "conflicts"
    }

    fn name(&mut self, wanted: &str) -> Fallible<Word<'a>> {
        if !self.at_name() {
            return Err(self.expected(wanted));
        }
        self.position += 1;
        Ok(self.words[self.position - 1])
    }

    /// A name from the spec, where this language's keywords are not reserved.
    fn spec_name(&mut self, wanted: &str) -> Fallible<Word<'a>> {
        let word = self.ahead(0);
        if self.starts_line(0) || !word.text.starts_with(|first: char| first.is_alphabetic()) {
            return self.name(wanted);
        }
        self.position += 1;
        Ok(word)
    }

    /// Whether the list of a `token` line goes on. On a later line a name must be indented further or
    /// stand alone, or a misspelt statement would be read as more tokens.
    fn lists_more(&self, keyword: Word) -> bool {
        let indentation = |word: Word| {
            let before = self.text[..word.span.start as usize].chars().rev();
            before.take_while(|each| *each != '\n').take(limits::NESTING).count()
        };
        let stands_alone = || self.ahead(1).kind == Kind::End || self.starts_line(1);
        self.at_name()
            && (!self.starts_line(0) || stands_alone() || indentation(self.ahead(0)) > indentation(keyword))
    }

    fn declarations(&mut self) -> Fallible<Vec<TokenDeclaration>> {
        let keyword = self.ahead(0);
        self.position += 1;
        let operation = self.spec_name("an operation")?;
        let arguments = if keyword.text == "argtoken" { self.arguments()? } else { Vec::new() };
        let mut tokens = vec![self.name("a name for the token")?];
        while arguments.is_empty() && self.lists_more(keyword) {
            tokens.push(self.name("a name for the token")?);
        }
        if self.at_name() && !self.starts_line(0) {
            return Err(Fault::new(self.ahead(0).span, "an `argtoken` declares one token")
                .help("put several arguments in a tuple: `argtoken enroll (student, course) t`"));
        }
        let declaration = |token: Word| TokenDeclaration {
            operation: operation.text.to_owned(),
            arguments: arguments.iter().map(|argument| argument.text.to_owned()).collect(),
            token: token.text.to_owned(),
            span: keyword.span.to(token.span),
            name_spans: [operation].iter().chain(&arguments).chain([&token]).map(|word| word.span).collect(),
        };
        Ok(tokens.into_iter().map(declaration).collect())
    }

    fn arguments(&mut self) -> Fallible<Vec<Word<'a>>> {
        let is_tuple = self.eat("(");
        let mut arguments = vec![self.spec_name("an argument")?];
        while is_tuple && !self.eat(")") {
            if !self.eat(",") {
                return Err(self.expected("`,` or `)`"));
            }
            arguments.push(self.spec_name("an argument")?);
        }
        Ok(arguments)
    }

    fn conflict(&mut self) -> Fallible<TokenConflict> {
        let (left, keyword) = (self.ahead(0), self.ahead(1));
        if left.kind != Kind::Name || keyword.text != "conflicts" {
            if let Some(near) = did_you_mean(keyword.text, ["conflicts"]) {
                return Err(Fault::new(
                    keyword.span,
                    format!("expected `conflicts`, found `{}`", keyword.text),
                )
                .help(near));
            }
            let message =
                format!("expected `token`, `argtoken` or `… conflicts …`, found `{:.40}`", left.text);
            return Err(
                Fault::new(left.span, message).maybe_help(did_you_mean(left.text, ["token", "argtoken"]))
            );
        }
        self.position += 2;
        let right = self.name("a token")?;
        let name_spans = [left.span, right.span];
        Ok(TokenConflict {
            left: left.text.to_owned(),
            right: right.text.to_owned(),
            span: left.span.to(right.span),
            name_spans,
        })
    }
}
