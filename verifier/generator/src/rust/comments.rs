//! The spec's comments as documentation.

use abelian_spec::{Sources, Span};

/// The comment that ends on the line before a declaration, unless it is the one that starts the file.
pub(super) fn before(sources: &Sources, name: Span) -> Option<&str> {
    let file = sources.file_text(name);
    let above = file[..file.get(..name.range().start)?.rfind('\n')?].trim_end_matches([' ', '\t']);
    let inside = above.strip_suffix("*)")?;
    let (mut depth, mut start) = (1, inside.len());
    while depth > 0 {
        let (opening, closing) = (inside[..start].rfind("(*")?, inside[..start].rfind("*)"));
        depth += if closing > Some(opening + 1) { 1 } else { -1 };
        start = closing.filter(|closing| *closing > opening + 1).unwrap_or(opening);
    }
    let stands_alone = inside[..start].rsplit('\n').next()?.trim().is_empty();
    (stands_alone && !inside[..start].trim().is_empty()).then(|| &inside[start + 2..])
}

/// The comment that starts the file in which a span lies.
pub(super) fn first(sources: &Sources, span: Span) -> Option<&str> {
    let rest = sources.file_text(span).trim_start().strip_prefix("(*")?;
    Some(rest.split_once("*)")?.0)
}

/// Whether a line of the user's starts an item of a list. Those that the generator writes start with a link.
pub(super) fn starts_list(line: &str) -> bool {
    let marker = line.trim_start().trim_start_matches(|letter: char| letter.is_ascii_digit());
    ["- ", "* ", "+ ", ". ", ") "].iter().any(|start| marker.starts_with(start))
        && !marker.starts_with("- [`")
}

/// Lines of `///`.
pub(super) fn documentation(text: &str) -> String {
    prefixed("///", text)
}

/// Each line starts at the margin, since rustdoc would run an indented one as a test.
pub(super) fn prefixed(prefix: &str, text: &str) -> String {
    text.trim()
        .lines()
        .map(|line| format!("{prefix} {}", escaped(line.trim())).trim_end().to_owned() + "\n")
        .collect()
}

/// A line in which rustdoc finds no link, tag or block of code. What stands in backticks is kept.
pub(super) fn escaped(line: &str) -> String {
    let line = line.replace("```", "`").replace("~~~", "~").replace(char::is_control, " ");
    let are_paired = line.matches('`').count() % 2 == 0;
    let mut is_code = false;
    let mut escaped = String::new();
    for letter in line.chars() {
        is_code ^= letter == '`' && are_paired;
        if !is_code && (matches!(letter, '[' | ']' | '<' | '>') || (letter == '`' && !are_paired)) {
            escaped.push('\\');
        }
        escaped.push(letter);
    }
    escaped
}
