//! Source files, positions in them, and errors that point at them.

mod decode;
mod error;
mod excerpt;
mod suggest;

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

pub(crate) use decode::{normalize, read};
pub use error::{Error, Warning};
pub(crate) use error::{Fallible, Fault};
use excerpt::Excerpt;
pub(crate) use suggest::{choices, did_you_mean, distance};

/// A range of text in one of the [`Sources`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub(crate) file: u32,
    pub(crate) start: u32,
    pub(crate) end: u32,
}

impl Span {
    /// Its bytes within [`Sources::file_text`].
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// The smallest span that holds both.
    pub(crate) fn to(self, other: Span) -> Span {
        Span { file: self.file, start: self.start.min(other.start), end: self.end.max(other.end) }
    }
}

/// A position in a file, as an editor counts. It displays as `file:line:column`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Location {
    /// The file's name.
    pub file: String,
    /// The line, from 1.
    pub line: usize,
    /// The column in characters, from 1.
    pub column: usize,
}

impl fmt::Display for Location {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}:{}:{}", self.file, self.line, self.column)
    }
}

/// The files that a program or a token file was read from.
///
/// A span that comes from other sources reads as empty or unrelated text.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: Vec<(String, Arc<str>)>,
}

impl Sources {
    /// Adds a file whose text is [normalized](normalize), and gives the span of all of it.
    pub(crate) fn add(&mut self, name: &str, text: Arc<str>) -> Span {
        let span = Span { file: self.files.len() as u32, start: 0, end: text.len() as u32 };
        self.files.push((name.to_owned(), text));
        span
    }

    /// The whole file in which a span lies, decoded, with `\n` at the end of each line.
    pub fn file_text(&self, span: Span) -> &str {
        self.files.get(span.file as usize).map_or("", |(_, text)| text)
    }

    /// Where a span starts.
    pub fn locate(&self, span: Span) -> Location {
        let file = self.files.get(span.file as usize).map(|(name, _)| name.clone()).unwrap_or_default();
        let before = self.file_text(span).get(..span.start as usize).unwrap_or("");
        let column = before.chars().rev().take_while(|each| *each != '\n').count() + 1;
        Location { file, line: before.matches('\n').count() + 1, column }
    }

    /// The text of a span.
    pub fn text(&self, span: Span) -> &str {
        self.file_text(span).get(span.range()).unwrap_or("")
    }

    /// An error that shows a span.
    pub fn error(&self, span: Span, message: impl Into<String>) -> Error {
        Error::new(message.into(), Some(Excerpt::new(self, span)))
    }
}
