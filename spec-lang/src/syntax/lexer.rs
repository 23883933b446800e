//! From text to tokens.

use logos::Logos;

use crate::Span;
use crate::source::{Fallible, Fault};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\n]+")]
pub(super) enum Kind {
    #[regex("[a-z_][A-Za-z0-9_']*")]
    Lower,
    #[regex("[A-Z][A-Za-z0-9_']*")]
    Upper,
    #[regex("'[a-z][A-Za-z0-9_']*")]
    TypeVariable,
    #[regex("[0-9][A-Za-z0-9_]*")]
    Integer,
    #[regex(r"[0-9][0-9_]*\.[0-9]+")]
    Real,
    #[token("\"")]
    Str,
    #[regex(r"\[[@#]")]
    Attribute,
    #[token("(*")]
    Comment,
    #[regex(r"[=<>~+\-*/\\%!$&?@^.:|#]+")]
    Operator,
    /// A keyword or a punctuation mark.
    #[regex(r"[(){}\[\],;]")]
    Fixed,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub(super) kind: Kind,
    /// Its text, in ASCII if it is a mathematical symbol.
    pub(super) text: &'a str,
    pub(super) span: Span,
}

/// Words that Why3 reserves but that can be names here.
const SOFT_KEYWORDS: [&str; 7] = ["check", "downto", "float", "label", "range", "ref", "to"];

#[rustfmt::skip]
fn is_keyword(word: &str) -> bool {
    matches!(word,
        "_" | "abstract" | "absurd" | "alias" | "any" | "as" | "assert" | "assume" | "at" | "axiom" | "begin"
        | "break" | "by" | "clone" | "coinductive" | "constant" | "continue" | "diverges" | "do" | "done"
        | "else" | "end" | "ensures" | "epsilon" | "exception" | "exists" | "export" | "false" | "for"
        | "forall" | "fun" | "function" | "ghost" | "goal" | "if" | "import" | "in" | "inductive"
        | "invariant" | "lemma" | "let" | "match" | "meta" | "module" | "mutable" | "not" | "old" | "partial"
        | "predicate" | "private" | "pure" | "raise" | "raises" | "reads" | "rec" | "requires" | "return"
        | "returns" | "scope" | "so" | "then" | "theory" | "true" | "try" | "type" | "use" | "val"
        | "variant" | "while" | "with" | "writes")
}

/// Whether Why3 refuses a word as a name.
pub(crate) fn is_reserved(word: &str) -> bool {
    is_keyword(word) || SOFT_KEYWORDS.contains(&word)
}

fn is_punctuation(symbol: &str) -> bool {
    matches!(symbol, "." | ".." | ":" | "|" | "&" | "->" | "<-" | "<->" | "/\\" | "\\/" | "&&" | "||")
}

/// The ASCII form of a symbol that means the same wherever it stands.
fn ascii_form(symbol: &str) -> Option<(Kind, &'static str)> {
    Some(match symbol {
        "∀" => (Kind::Fixed, "forall"),
        "∃" => (Kind::Fixed, "exists"),
        "¬" => (Kind::Fixed, "not"),
        "∧" => (Kind::Fixed, "/\\"),
        "∨" => (Kind::Fixed, "\\/"),
        "→" | "⇒" | "⟶" | "⟹" => (Kind::Fixed, "->"),
        "↔" | "⇔" | "⟷" | "⟺" => (Kind::Fixed, "<->"),
        "←" | "⟵" => (Kind::Fixed, "<-"),
        "≠" => (Kind::Operator, "<>"),
        "≤" | "⩽" => (Kind::Operator, "<="),
        "≥" | "⩾" => (Kind::Operator, ">="),
        "−" => (Kind::Operator, "-"),
        "×" | "∗" => (Kind::Operator, "*"),
        _ => return None,
    })
}

/// The fault of a character that starts no token.
pub(crate) fn stray_character(span: Span, character: char) -> Fault {
    let cure = match character {
        '‘' | '’' | '′' | '´' | '`' => "write the ASCII `'`",
        '“' | '”' | '„' | '«' | '»' => "write the ASCII `\"`",
        '–' | '—' | '‐' | '‑' => "write the ASCII `-`",
        '∈' => "write `mem x s`",
        '∉' => "write `not (mem x s)`",
        '∪' => "write `union a b`",
        '∩' => "write `inter a b`",
        '∖' => "write `diff a b`",
        '⊆' | '⊂' => "write `subset a b`",
        '∅' => "write `empty`",
        '≡' => "write `=`",
        'λ' => "write `fun x -> …`",
        '…' => "write `..`",
        'ﬀ' => "write the letters `ff`",
        'ﬁ' => "write the letters `fi`",
        'ﬂ' => "write the letters `fl`",
        '\'' => "a type variable is written `'a`, and a string `\"a\"`",
        char::REPLACEMENT_CHARACTER => {
            return Fault::new(span, "this is not text").help("save the file as plain text in UTF-8");
        }
        _ if character.is_alphabetic() => "names are written in ASCII letters, digits and `_`",
        _ => {
            return Fault::new(
                span,
                format!("unexpected character `{character}` (U+{:04X})", character as u32),
            );
        }
    };
    Fault::new(span, format!("unexpected character `{character}`")).help(cure)
}

/// The length of the comment that a text starts with, if it is closed. Comments nest.
pub(crate) fn comment_length(text: &str) -> Option<usize> {
    let (mut depth, mut at) = (1, 2);
    while depth > 0 {
        (depth, at) = match &text.as_bytes()[at..] {
            [] => return None,
            [b'(', b'*', b')', ..] => (depth, at + 3),
            [b'(', b'*', ..] => (depth + 1, at + 2),
            [b'*', b')', ..] => (depth - 1, at + 2),
            _ => (depth, at + 1),
        };
    }
    Some(at)
}

fn string_length(text: &str) -> Option<usize> {
    let mut at = 1;
    loop {
        at += match text.as_bytes().get(at)? {
            b'"' => return Some(at + 1),
            b'\n' => return None,
            b'\\' => 2,
            _ => 1,
        };
    }
}

fn attribute_length(text: &str) -> Option<usize> {
    text.find([']', '\n']).filter(|end| text[*end..].starts_with(']')).map(|end| end + 1)
}

/// The tokens of a text, the last of which is [`Kind::End`].
pub(super) fn tokenize(file: u32, text: &str) -> Fallible<Vec<Token<'_>>> {
    let span = |start: usize, length: usize| Span { file, start: start as u32, end: (start + length) as u32 };
    let mut tokens = Vec::with_capacity(text.len() / 4);
    let mut lexer = Kind::lexer(text);
    while let Some(kind) = lexer.next() {
        let (start, seen) = (lexer.span().start, lexer.span().len());
        let rest = &text[start..];
        let unclosed = |what: &str| Fault::new(span(start, seen), format!("this {what} is never closed"));
        let length = match kind {
            Ok(Kind::Comment) if rest.starts_with("(*)") => {
                let parts = [(Kind::Fixed, "("), (Kind::Operator, "*"), (Kind::Fixed, ")")].into_iter();
                tokens.extend(parts.zip(start..).map(|((kind, text), at)| Token {
                    kind,
                    text,
                    span: span(at, 1),
                }));
                lexer.bump(1);
                continue;
            }
            Ok(Kind::Comment) => comment_length(rest).ok_or_else(|| unclosed("comment"))?,
            Ok(Kind::Str) => string_length(rest).ok_or_else(|| unclosed("string"))?,
            Ok(Kind::Attribute) => attribute_length(rest).ok_or_else(|| unclosed("attribute"))?,
            _ => seen,
        };
        lexer.bump(length - seen);
        let (text, span) = (&rest[..length], span(start, length));
        let (kind, text) = match kind {
            Ok(Kind::Comment) => continue,
            Ok(Kind::Lower) if is_keyword(text) => (Kind::Fixed, text),
            Ok(Kind::Operator) if is_punctuation(text) => (Kind::Fixed, text),
            Ok(kind) => (kind, text),
            Err(()) => {
                ascii_form(text).ok_or_else(|| stray_character(span, text.chars().next().unwrap_or(' ')))?
            }
        };
        tokens.push(Token { kind, text, span });
    }
    let end = tokens.last().map_or(0, |last| last.span.end as usize);
    tokens.push(Token { kind: Kind::End, text: "", span: span(end, 0) });
    Ok(tokens)
}
