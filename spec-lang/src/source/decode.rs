//! Files as people save them: any common encoding, line end and kind of space.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::Path;
use std::sync::Arc;

use super::Error;
use crate::limits::FILE_BYTES;

/// The [normalized](normalize) text of a file.
pub(crate) fn read(path: &Path) -> Result<Arc<str>, Error> {
    let name = path.display().to_string();
    if path.is_dir() {
        return Err(Error::without_location(format!("{name} is a folder, not a file")));
    }
    let mut bytes = Vec::new();
    File::open(path).and_then(|file| file.take(FILE_BYTES as u64 + 1).read_to_end(&mut bytes)).map_err(
        |error| match error.kind() {
            ErrorKind::NotFound => Error::without_location(format!("cannot read {name}: no such file")),
            _ => Error::without_location(format!("cannot read {name}: {error}")),
        },
    )?;
    check_size(&name, bytes.len())?;
    Ok(tidy(&decode(&bytes)))
}

/// Text with `\n` for line ends, plain spaces, no byte-order mark and no control characters.
/// Every character keeps its line and column.
pub(crate) fn normalize(name: &str, text: &str) -> Result<Arc<str>, Error> {
    check_size(name, text.len())?;
    Ok(tidy(text))
}

fn check_size(name: &str, bytes: usize) -> Result<(), Error> {
    if bytes > FILE_BYTES {
        let message = format!("{name} is too large: the limit is {} MiB", FILE_BYTES >> 20);
        return Err(Error::without_location(message));
    }
    Ok(())
}

fn tidy(text: &str) -> Arc<str> {
    if text.bytes().all(|byte| matches!(byte, b' '..=b'~' | b'\n' | b'\t')) {
        return text.into();
    }
    // Old Windows tools end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').replace("\r\n", "\n");
    let plain = |character: char| match character {
        '\n' | '\r' | '\u{2028}' | '\u{2029}' => '\n',
        '\t' => '\t',
        '\u{200b}' | '\u{feff}' => ' ',
        _ if character.is_whitespace() => ' ',
        _ if character.is_control() => char::REPLACEMENT_CHARACTER,
        _ => character,
    };
    text.chars().map(plain).collect::<String>().into()
}

/// Without a byte-order mark, UTF-16 shows by the zero byte of its first character, which is ASCII.
fn decode(bytes: &[u8]) -> String {
    match bytes {
        [0xff, 0xfe, 0, 0, ..] => utf32(bytes, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] => utf32(bytes, u32::from_be_bytes),
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(bytes, u16::from_be_bytes),
        _ => utf8_or_latin1(bytes),
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let (units, rest) = bytes.as_chunks();
    let broken = rest.iter().map(|_| char::REPLACEMENT_CHARACTER);
    char::decode_utf16(units.iter().copied().map(unit))
        .map(|character| character.unwrap_or(char::REPLACEMENT_CHARACTER))
        .chain(broken)
        .collect()
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    let character = |bytes: &[u8]| char::from_u32(unit(bytes.try_into().ok()?));
    bytes.chunks(4).map(|bytes| character(bytes).unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

fn utf8_or_latin1(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text += chunk.valid();
        text.extend(chunk.invalid().iter().copied().map(windows_1252));
    }
    text
}

/// Latin-1, with the punctuation that Windows puts where Latin-1 has control characters.
fn windows_1252(byte: u8) -> char {
    const FROM_0X80: &str = "€�‚ƒ„…†‡ˆ‰Š‹Œ�Ž��‘’“”•–—˜™š›œ�žŸ";
    byte.checked_sub(0x80).and_then(|index| FROM_0X80.chars().nth(index.into())).unwrap_or(byte.into())
}
