//! Changes to the text of a spec.

use std::ops::Range;

use abelian_spec::{Sources, Span};
use itertools::Itertools;

use crate::Edit;

/// New text for some bytes of a file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Splice {
    /// Any span in the file.
    pub(super) file: Span,
    pub(super) range: Range<usize>,
    pub(super) text: String,
}

impl Splice {
    pub(super) fn over(span: Span, text: String) -> Splice {
        Splice { file: span, range: span.range(), text }
    }

    pub(super) fn before(span: Span, text: &str) -> Splice {
        Splice { file: span, range: span.range().start..span.range().start, text: text.to_owned() }
    }
}

/// Part of a file with the splices made. None if they overlap, or do not lie in that part.
pub(super) fn spliced(file: &str, part: Range<usize>, splices: &[Splice]) -> Option<String> {
    let (mut text, mut done) = (String::new(), part.start);
    // Chained comparisons hold an operand twice.
    for splice in splices.iter().sorted_by_key(|splice| (splice.range.start, splice.range.end)).dedup() {
        text += file.get(done..splice.range.start)?;
        text += &splice.text;
        done = splice.range.end;
    }
    Some(text + file.get(done..part.end)?)
}

/// The text as the argument of a function.
pub(super) fn atom(text: &str) -> String {
    let is_name = text.chars().all(|each| each.is_alphanumeric() || "_.'".contains(each));
    let mut depths = text.chars().scan(0, |depth, each| {
        *depth += i32::from(each == '(') - i32::from(each == ')');
        Some(*depth)
    });
    let is_enclosed =
        text.starts_with('(') && depths.position(|depth| depth == 0) == Some(text.chars().count() - 1);
    if is_name || is_enclosed { text.to_owned() } else { format!("({text})") }
}

/// The splices as changes of whole lines, in the order of the text.
pub(super) fn by_line(sources: &Sources, splices: Vec<Splice>) -> Vec<Edit> {
    let mut hunks: Vec<Hunk> = Vec::new();
    let single = splices.into_iter().map(|splice| Hunk::new(sources, splice));
    for hunk in single.sorted_by_key(|hunk| (hunk.file.clone(), hunk.lines.start)) {
        match hunks.last_mut() {
            Some(last) if last.file == hunk.file && hunk.lines.start <= last.lines.end => {
                last.lines.end = last.lines.end.max(hunk.lines.end);
                last.splices.extend(hunk.splices);
            }
            _ => hunks.push(hunk),
        }
    }
    hunks.into_iter().filter_map(|hunk| hunk.into_edit(sources)).collect()
}

/// Splices that share lines.
struct Hunk {
    file: String,
    /// The bytes of those lines.
    lines: Range<usize>,
    splices: Vec<Splice>,
}

impl Hunk {
    fn new(sources: &Sources, splice: Splice) -> Hunk {
        let (text, range) = (sources.file_text(splice.file), &splice.range);
        let start = text[..range.start].rfind('\n').map_or(0, |newline| newline + 1);
        let end = text[range.end..].find('\n').map_or(text.len(), |length| range.end + length);
        Hunk { file: sources.locate(splice.file).file, lines: start..end, splices: vec![splice] }
    }

    fn into_edit(self, sources: &Sources) -> Option<Edit> {
        let text = sources.file_text(self.splices[0].file);
        let split = |text: &str| text.split('\n').map(str::to_owned).collect_vec();
        let mut removed = split(&text[self.lines.clone()]);
        let mut added = split(&spliced(text, self.lines.clone(), &self.splices)?);
        while !removed.is_empty() && removed.last() == added.last() {
            removed.pop();
            added.pop();
        }
        let line = text[..self.lines.start].matches('\n').count() + 1;
        // A `use` line that the spec has already leaves nothing to do.
        (removed != added).then_some(Edit { file: self.file, line, removed, added })
    }
}
