//! Source files, positions in them, and errors that point at them.

use std::sync::Arc;

/// A range of text in one of the [`Sources`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub(crate) file: u32,
    pub(crate) start: u32,
    pub(crate) end: u32,
}

/// Where a span starts, as an editor counts.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The file's name.
    pub file: String,
    /// The line, from 1.
    pub line: usize,
    /// The column in characters, from 1.
    pub column: usize,
}

/// The files that a program was read from.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: Vec<(String, Arc<str>)>,
}

/// A fault in a spec or a token file.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{}:{}:{}: {message}", location.file, location.line, location.column)]
pub struct Error {
    location: Location,
    message: String,
    help: Option<String>,
}

impl Error {
    pub(crate) fn with_help(self, help: impl Into<String>) -> Error {
        Error { help: Some(help.into()), ..self }
    }
}

impl Sources {
    /// Where a span starts.
    pub fn locate(&self, span: Span) -> Location {
        let (file, text) = &self.files[span.file as usize];
        let before = &text[..span.start as usize];
        let column = before.chars().rev().take_while(|each| *each != '\n').count() + 1;
        Location { file: file.clone(), line: before.matches('\n').count() + 1, column }
    }

    /// The text of a span.
    pub fn text(&self, span: Span) -> &str {
        &self.files[span.file as usize].1[span.start as usize..span.end as usize]
    }

    /// The whole line on which a span starts.
    pub fn line_text(&self, span: Span) -> &str {
        self.files[span.file as usize].1.lines().nth(self.locate(span).line - 1).unwrap_or("")
    }

    pub(crate) fn error(&self, span: Span, message: impl Into<String>) -> Error {
        Error { location: self.locate(span), message: message.into(), help: None }
    }
}
