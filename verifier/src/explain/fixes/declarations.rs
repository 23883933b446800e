//! Rewriting the `use` lines and the records of a spec, which the typed core has no places for.

use std::ops::Range;

use abelian_spec::core::Program;
use itertools::Itertools;

use super::edits::{Splice, atom};
use super::plain::{Change, Form};

/// What a file with no `use` line has open.
const IMPLICIT_USES: &str = "use int.Int\nuse set.Fset\nuse crdts.RemoveWinsSet\n";

/// The text with each comment blanked out, byte for byte.
fn without_comments(text: &str) -> String {
    let (mut depth, mut kept, mut rest) = (0, String::new(), text);
    while let Some(next) = rest.chars().next() {
        let (opens, closes) =
            (rest.starts_with("(*") && !rest.starts_with("(*)"), depth > 0 && rest.starts_with("*)"));
        let (piece, after) = rest.split_at(if opens || closes { 2 } else { next.len_utf8() });
        depth += usize::from(opens);
        if depth > 0 && next != '\n' {
            kept.extend(piece.bytes().map(|_| ' '))
        } else {
            kept.push_str(piece)
        }
        depth -= usize::from(closes);
        rest = after;
    }
    kept
}

/// The `use` lines, before the last such line that precedes the records, or else before the records.
pub(super) fn imports(program: &Program, changes: &[Change<'_>]) -> Option<Splice> {
    let record = &program[changes.iter().map(|(field, _)| field.record).min()?];
    let text = without_comments(&program.sources.file_text(record.span)[..record.span.range().start]);
    let line_start = |at: usize| text[..at].rfind('\n').map_or(0, |newline| newline + 1);
    let uses = text
        .match_indices("use ")
        .map(|(at, _)| at)
        .filter(|at| text[..*at].chars().last().is_none_or(char::is_whitespace));
    let (last_use, module_start) = (uses.last(), program[record.module].span.range().start);
    let at = last_use.filter(|at| *at >= module_start).map_or(line_start(text.len()), |at| at);
    let lines = (changes.iter().flat_map(|(_, to)| [*to].into_iter().chain(to.of_values())))
        .map(|replacement| replacement.module)
        .unique()
        .map(|module| format!("use crdts.{module} as {module}\n"))
        .filter(|line| !text.contains(line.as_str()));
    let implicit = last_use.is_none().then(|| IMPLICIT_USES.to_owned());
    Some(Splice { file: record.span, range: at..at, text: implicit.into_iter().chain(lines).collect() })
}

/// The field's new type.
pub(super) fn declaration(program: &Program, (field, replacement): Change<'_>) -> Option<Splice> {
    let span = program[field.record].span;
    let file = program.sources.file_text(span);
    let range = type_range(&without_comments(file), span.range().end, field.index)?;
    let written = &file[range.clone()];
    let argument = match replacement.form {
        Form::Set { .. } => format!(" {}", written.split_once(char::is_whitespace)?.1.trim()),
        Form::Register => format!(" {}", atom(written)),
        Form::Counter | Form::Flag => String::new(),
        Form::Entries(values) => {
            let [key, value] = key_and_value(written)?;
            let held = if values.form == Form::Register { format!(" {value}") } else { String::new() };
            format!(" {key} {}", atom(&format!("{}.t{held}", values.module)))
        }
        Form::ByHand => return None,
    };
    Some(Splice { file: span, range, text: format!("{}.t{argument}", replacement.module) })
}

/// Where the type of the n-th field stands, in the first record after `from`.
fn type_range(text: &str, from: usize, index: usize) -> Option<Range<usize>> {
    let open = from + text[from..].find('{')? + 1;
    let fields = text[open..].split('}').next()?.split(';').collect_vec();
    let start = open + fields.iter().take(index).map(|field| field.len() + 1).sum::<usize>();
    let field = fields.get(index)?.trim_end();
    Some(start + field.len() - field.rsplit_once(':')?.1.trim_start().len()..start + field.len())
}

/// The two arguments in a type such as `fmap int (option string)`, or `int -> string`.
fn key_and_value(written: &str) -> Option<[String; 2]> {
    let (mut parts, mut depth) = (vec![String::new()], 0);
    for next in written.chars() {
        depth += i32::from(next == '(') - i32::from(next == ')');
        if next.is_whitespace() && depth == 0 {
            parts.push(String::new())
        } else {
            parts.last_mut()?.push(next)
        }
    }
    parts.retain(|part| !part.is_empty());
    match (parts.iter().position(|part| part == "->"), &parts[..]) {
        (Some(arrow), _) => Some([&parts[..arrow], &parts[arrow + 1..]].map(|side| atom(&side.join(" ")))),
        (None, [_, key, value]) => Some([key.clone(), value.clone()]),
        _ => None,
    }
}
