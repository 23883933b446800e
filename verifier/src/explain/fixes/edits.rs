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

/// The splices as changes of whole lines, in the order of the text.
pub(super) fn by_line(sources: &Sources, splices: Vec<Splice>) -> Vec<Edit> {
    let located = splices.into_iter().map(|splice| {
        let text = sources.file_text(splice.file);
        let start = text[..splice.range.start].rfind('\n').map_or(0, |newline| newline + 1);
        let end = text[splice.range.end..].find('\n').map_or(text.len(), |length| splice.range.end + length);
        (sources.locate(splice.file).file, start..end, vec![splice])
    });
    let hunks =
        located.sorted_by_key(|(file, lines, _)| (file.clone(), lines.start)).coalesce(|first, second| {
            if first.0 != second.0 || first.1.end < second.1.start {
                return Err((first, second));
            }
            Ok((first.0, first.1.start..first.1.end.max(second.1.end), [first.2, second.2].concat()))
        });
    let edit = |(file, range, splices): (String, Range<usize>, Vec<Splice>)| {
        let text = sources.file_text(splices[0].file);
        let lines = |text: &str| text.split('\n').map(str::to_owned).collect_vec();
        let (mut removed, mut added) =
            (lines(&text[range.clone()]), lines(&spliced(text, range.clone(), &splices)?));
        while !removed.is_empty() && removed.last() == added.last() {
            removed.pop();
            added.pop();
        }
        Some(Edit { file, line: text[..range.start].matches('\n').count() + 1, removed, added })
    };
    hunks.filter_map(edit).collect()
}
