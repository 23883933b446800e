//! Token files: which operations must not run concurrently.

mod parse;
mod resolve;

use std::collections::{BTreeSet, HashMap, HashSet};
use std::fmt;
use std::path::Path;
use std::sync::Arc;

pub use resolve::{Exclusion, Tokens};

use crate::source::{self, Fallible, Fault, did_you_mean};
use crate::{Error, Sources, Span};

/// A token file as written, without regard to any spec. It displays as a file that reads back the same.
///
/// ```
/// use abelian_spec::TokenFile;
///
/// let file = TokenFile::parse("bank.tokens", "argtoken withdraw account debit  debit conflicts debit")?;
/// assert_eq!(file.declarations()[0].arguments, ["account"]);
/// # Ok::<(), abelian_spec::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct TokenFile {
    sources: Sources,
    declarations: Vec<TokenDeclaration>,
    conflicts: Vec<TokenConflict>,
}

/// One token of a `token` or `argtoken` line.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TokenDeclaration {
    /// The operation that takes the token.
    pub operation: String,
    /// The arguments whose values the token is for; none for a plain token.
    pub arguments: Vec<String>,
    /// The token's name.
    pub token: String,
    /// From the keyword to the token's name.
    #[doc(hidden)]
    pub span: Span,
    /// The operation, each argument, and the token.
    name_spans: Vec<Span>,
}

/// A `conflicts` line.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TokenConflict {
    /// The token before the keyword.
    pub left: String,
    /// The token after it.
    pub right: String,
    /// The line.
    #[doc(hidden)]
    pub span: Span,
    name_spans: [Span; 2],
}

impl TokenFile {
    /// A file without tokens.
    pub fn new() -> TokenFile {
        TokenFile::default()
    }

    /// Reads a file.
    ///
    /// # Errors
    ///
    /// Fails if the file cannot be read, and as [`parse`](TokenFile::parse) does.
    pub fn read(path: impl AsRef<Path>) -> Result<TokenFile, Error> {
        TokenFile::from_text(&path.as_ref().display().to_string(), source::read(path.as_ref())?)
    }

    /// Reads a text, which errors call `name`.
    ///
    /// # Errors
    ///
    /// Fails on bad syntax, and if a token is declared twice or conflicts without being declared.
    pub fn parse(name: &str, text: &str) -> Result<TokenFile, Error> {
        TokenFile::from_text(name, source::normalize(name, text)?)
    }

    fn from_text(name: &str, text: Arc<str>) -> Result<TokenFile, Error> {
        let mut file = TokenFile::new();
        file.sources.add(name, text.clone());
        parse::lines(&text, &mut file)
            .and_then(|()| file.validate())
            .map_err(|fault| fault.within(&file.sources))?;
        Ok(file)
    }

    /// Adds a token: a plain one if there is no argument. [`Tokens::new`] checks it.
    pub fn declare(&mut self, operation: &str, arguments: &[&str], token: &str) {
        let mut declaration = TokenDeclaration {
            operation: operation.to_owned(),
            arguments: arguments.iter().map(|argument| (*argument).to_owned()).collect(),
            token: token.to_owned(),
            span: Span::default(),
            name_spans: Vec::new(),
        };
        declaration.span = self.append(&declaration.to_string());
        declaration.name_spans = vec![declaration.span; arguments.len() + 2];
        self.declarations.push(declaration);
    }

    /// Adds a `conflicts` line. [`Tokens::new`] checks it.
    pub fn add_conflict(&mut self, left: &str, right: &str) {
        let span = self.append(&format!("{left} conflicts {right}"));
        self.conflicts.push(TokenConflict {
            left: left.to_owned(),
            right: right.to_owned(),
            span,
            name_spans: [span; 2],
        });
    }

    /// Adds a line to the source, so that errors can show it.
    fn append(&mut self, line: &str) -> Span {
        let name = Some(self.sources.locate(Span::default()).file).filter(|name| !name.is_empty());
        let mut text = self.sources.file_text(Span::default()).to_owned();
        if !text.is_empty() && !text.ends_with('\n') {
            text.push('\n');
        }
        let start = text.len() as u32;
        self.sources = Sources::default();
        Span { start, ..self.sources.add(name.as_deref().unwrap_or("tokens"), (text + line).into()) }
    }

    /// The tokens, in the order written.
    pub fn declarations(&self) -> &[TokenDeclaration] {
        &self.declarations
    }

    /// The conflicts, in the order written.
    pub fn conflicts(&self) -> &[TokenConflict] {
        &self.conflicts
    }

    /// The text that this file's spans point into.
    #[doc(hidden)]
    pub fn sources(&self) -> &Sources {
        &self.sources
    }

    /// A text that is the same for two files that differ only in comments, layout, order and repeated
    /// conflicts.
    #[doc(hidden)]
    pub fn canonical(&self) -> String {
        let declarations: BTreeSet<_> = self.declarations.iter().map(|each| format!("{each}\n")).collect();
        let sorted = |TokenConflict { left, right, .. }: &TokenConflict| {
            format!("{} conflicts {}\n", left.min(right), left.max(right))
        };
        let conflicts: BTreeSet<_> = self.conflicts.iter().map(sorted).collect();
        declarations.into_iter().chain(conflicts).collect()
    }

    /// Finds the faults that need no spec.
    fn validate(&self) -> Fallible<()> {
        let mut arities = HashMap::new();
        for declaration in &self.declarations {
            let span = declaration.name_spans[declaration.arguments.len() + 1];
            if !parse::is_name(&declaration.token) {
                return Err(Fault::new(span, format!("`{:.40}` cannot name a token", declaration.token))
                    .help("use ASCII letters, digits and `_`, and no keyword"));
            }
            if arities.insert(declaration.token.as_str(), declaration.arguments.len()).is_some() {
                return Err(Fault::new(span, format!("the token `{}` is declared twice", declaration.token))
                    .help("a token belongs to one operation; declare another, and let the two conflict"));
            }
            let mut seen = HashSet::new();
            if let Some(at) = declaration.arguments.iter().position(|argument| !seen.insert(argument)) {
                let message = format!("the argument `{}` is listed twice", declaration.arguments[at]);
                return Err(Fault::new(declaration.name_spans[at + 1], message));
            }
        }
        for TokenConflict { left, right, span, name_spans } in &self.conflicts {
            let arity = |name: &str, span: Span| {
                arities.get(name).copied().ok_or_else(|| {
                    Fault::new(span, format!("unknown token `{name}`"))
                        .help("declare it with `token` or `argtoken`")
                        .maybe_help(did_you_mean(name, arities.keys().copied()))
                })
            };
            let (first, second) = (arity(left, name_spans[0])?, arity(right, name_spans[1])?);
            if first != second && first.min(second) > 0 {
                let message = format!(
                    "`{left}` and `{right}` are for different numbers of arguments: {first} and {second}"
                );
                return Err(Fault::new(*span, message)
                    .help("arguments that conflict are compared one by one, and must have the same types"));
            }
        }
        Ok(())
    }
}

impl fmt::Display for TokenDeclaration {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let TokenDeclaration { operation, token, .. } = self;
        match &self.arguments[..] {
            [] => write!(out, "token {operation} {token}"),
            [argument] => write!(out, "argtoken {operation} {argument} {token}"),
            arguments => write!(out, "argtoken {operation} ({}) {token}", arguments.join(", ")),
        }
    }
}

impl fmt::Display for TokenConflict {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} conflicts {}", self.left, self.right)
    }
}

impl fmt::Display for TokenFile {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.declarations.iter().try_for_each(|declaration| writeln!(out, "{declaration}"))?;
        self.conflicts.iter().try_for_each(|conflict| writeln!(out, "{conflict}"))
    }
}
