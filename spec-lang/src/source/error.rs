//! Faults in specs and token files.

use std::fmt;

use codespan_reporting::diagnostic::Severity;

use super::excerpt::{self, Excerpt};
use super::{Location, Sources, Span};

/// A fault in a spec or a token file.
///
/// It displays as one line, `file:line:column: message`; [`render`](Error::render) adds the source.
#[derive(Clone, PartialEq, Eq)]
pub struct Error {
    message: String,
    help: Option<String>,
    excerpt: Option<Box<Excerpt>>,
}

impl Error {
    pub(super) fn new(message: String, excerpt: Option<Excerpt>) -> Error {
        Error { message, help: None, excerpt: excerpt.map(Box::new) }
    }

    /// A fault that lies in no line, such as a missing file.
    #[doc(hidden)]
    pub fn without_location(message: impl Into<String>) -> Error {
        Error::new(message.into(), None)
    }

    #[doc(hidden)]
    #[must_use]
    pub fn with_help(self, help: impl Into<String>) -> Error {
        Error { help: Some(help.into()), ..self }
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// What to do about it.
    pub fn help(&self) -> Option<&str> {
        self.help.as_deref()
    }

    /// Where it is, unless the file could not be read at all.
    pub fn location(&self) -> Option<&Location> {
        self.excerpt.as_ref().map(|excerpt| &excerpt.location)
    }

    /// The message, the source line and the help, for a terminal. It ends with a newline.
    pub fn render(&self, colour: bool) -> String {
        self.render_as(Severity::Error, colour)
    }

    fn render_as(&self, severity: Severity, colour: bool) -> String {
        excerpt::render(severity, &self.message, self.excerpt.as_deref(), self.help(), colour)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(location) = self.location() {
            write!(out, "{location}: ")?;
        }
        out.write_str(&self.message)
    }
}

/// Shows the source, so that `unwrap` in a test says where the spec is wrong.
impl fmt::Debug for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "\n{}", self.render(false))
    }
}

impl std::error::Error for Error {}

pub(crate) type Fallible<T> = Result<T, Fault>;

/// An [`Error`] or a [`Warning`] from a pass that does not hold the sources.
#[derive(Clone, Debug)]
pub(crate) struct Fault {
    span: Span,
    message: String,
    help: Option<String>,
}

impl Fault {
    pub(crate) fn new(span: Span, message: impl Into<String>) -> Fault {
        Fault { span, message: message.into(), help: None }
    }

    /// WhyML that lies outside the language.
    pub(crate) fn unsupported(span: Span, construct: &str) -> Fault {
        Fault::new(span, format!("{construct} is not supported"))
    }

    /// Input past one of the [limits](crate::limits).
    pub(crate) fn past_limit(span: Span, what: &str, limit: usize) -> Fault {
        Fault::new(span, format!("{what}: the limit is {limit}"))
    }

    pub(crate) fn help(self, help: impl Into<String>) -> Fault {
        self.maybe_help(Some(help.into()))
    }

    pub(crate) fn maybe_help(self, help: Option<String>) -> Fault {
        Fault { help: help.or(self.help), ..self }
    }

    pub(crate) fn at(self, span: Span) -> Fault {
        Fault { span, ..self }
    }

    /// Gives help, unless there is some already.
    pub(crate) fn or_help(self, help: Option<String>) -> Fault {
        Fault { help: self.help.or(help), ..self }
    }

    pub(crate) fn into_help(self) -> Option<String> {
        self.help
    }

    pub(crate) fn within(self, sources: &Sources) -> Error {
        Error { help: self.help, ..sources.error(self.span, self.message) }
    }
}

/// Something in a spec that is accepted, but is probably not what was meant. It displays as an [`Error`] does.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning(pub(crate) Error);

impl Warning {
    /// What is odd.
    pub fn message(&self) -> &str {
        self.0.message()
    }

    /// What to do about it.
    pub fn help(&self) -> Option<&str> {
        self.0.help()
    }

    /// Where it is.
    pub fn location(&self) -> Option<&Location> {
        self.0.location()
    }

    /// The message, the source line and the help, for a terminal. It ends with a newline.
    pub fn render(&self, colour: bool) -> String {
        self.0.render_as(Severity::Warning, colour)
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}
