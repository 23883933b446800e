//! The lines around a span, and their rendering as a diagnostic.

use std::ops::Range;

use codespan_reporting::diagnostic::{Diagnostic, Label, Severity};
use codespan_reporting::files::{self, Files, SimpleFile};
use codespan_reporting::term::{self, termcolor::Buffer};

use super::{Location, Sources, Span};

/// How many characters of a very long line are shown on either side of where a span starts.
const REACH: usize = 120;
/// How many lines of a span are shown.
const LINES: usize = 12;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Excerpt {
    pub(super) location: Location,
    text: String,
    marked: Range<usize>,
}

impl Excerpt {
    pub(super) fn new(sources: &Sources, span: Span) -> Excerpt {
        let (before, after) =
            sources.file_text(span).split_at_checked(span.start as usize).unwrap_or(("", ""));
        let lead = before.rsplit('\n').next().unwrap_or("");
        let mut text = match lead.char_indices().nth_back(REACH) {
            Some((cut, _)) => format!("…{}", &lead[cut..]),
            None => lead.to_owned(),
        };
        let start = text.len();
        let end = start + span.range().len();
        for line in after.split_inclusive('\n').take(LINES) {
            if let Some((cut, _)) = line.char_indices().nth(REACH) {
                text += &line[..cut];
                let marked = start..end.min(text.len());
                return Excerpt { location: sources.locate(span), text: text + "…", marked };
            }
            text += line;
            if text.len() >= end {
                break;
            }
        }
        let marked = start..end.min(text.trim_end_matches('\n').len()).max(start);
        Excerpt { location: sources.locate(span), text, marked }
    }
}

/// An excerpt, numbered as in the file that it was cut from.
struct Numbered<'a> {
    lines: SimpleFile<&'a str, &'a str>,
    location: &'a Location,
}

impl<'a> Files<'a> for Numbered<'a> {
    type FileId = ();
    type Name = &'a str;
    type Source = &'a str;

    fn name(&'a self, (): ()) -> Result<&'a str, files::Error> {
        Ok(&self.location.file)
    }

    fn source(&'a self, (): ()) -> Result<&'a str, files::Error> {
        Ok(self.lines.source())
    }

    fn line_index(&'a self, (): (), byte: usize) -> Result<usize, files::Error> {
        self.lines.line_index((), byte)
    }

    fn line_range(&'a self, (): (), line: usize) -> Result<Range<usize>, files::Error> {
        self.lines.line_range((), line)
    }

    fn line_number(&'a self, (): (), line: usize) -> Result<usize, files::Error> {
        Ok(self.location.line + line)
    }

    fn column_number(&'a self, (): (), _line: usize, _byte: usize) -> Result<usize, files::Error> {
        Ok(self.location.column)
    }
}

pub(super) fn render(
    severity: Severity,
    message: &str,
    excerpt: Option<&Excerpt>,
    help: Option<&str>,
    colour: bool,
) -> String {
    let labels = excerpt.map(|excerpt| Label::primary((), excerpt.marked.clone()));
    let diagnostic = Diagnostic::new(severity)
        .with_message(message)
        .with_labels_iter(labels)
        .with_notes_iter(help.map(|help| format!("help: {help}")));
    let nowhere = Location { file: String::new(), line: 1, column: 1 };
    let (text, location) = excerpt.map_or(("", &nowhere), |excerpt| (&excerpt.text, &excerpt.location));
    let file = Numbered { lines: SimpleFile::new("", text), location };
    let mut out = if colour { Buffer::ansi() } else { Buffer::no_color() };
    match term::emit_to_write_style(&mut out, &term::Config::default(), &file, &diagnostic) {
        Ok(()) => format!("{}\n", String::from_utf8_lossy(out.as_slice()).trim_end()),
        Err(_) => format!("{message}\n"),
    }
}
