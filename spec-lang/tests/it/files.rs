//! Files as people save them, and modules beside a spec.

use std::fs;
use std::path::PathBuf;

use abelian_spec::TokenFile;
use abelian_spec::core::ModuleOrigin;

use crate::cases::loader;

/// A new folder with these files in it.
pub fn folder(name: &str, files: &[(&str, &[u8])]) -> PathBuf {
    let folder = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(name);
    let _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(&folder).unwrap();
    for (path, bytes) in files {
        fs::create_dir_all(folder.join(path).parent().unwrap()).unwrap();
        fs::write(folder.join(path), bytes).unwrap();
    }
    folder
}

fn savings(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let marked = format!("\u{feff}{text}");
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    vec![
        ("clean", text.into()),
        ("byte-order mark", marked.clone().into()),
        ("UTF-16 LE", utf16(&marked.replace('\n', "\r\n"), u16::to_le_bytes)),
        ("UTF-16 BE", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16 without a mark", utf16(text, u16::to_le_bytes)),
        ("UTF-32", marked.chars().flat_map(|each| u32::from(each).to_le_bytes()).collect()),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("CR", text.replace('\n', "\r").into()),
        ("tabs", text.replace(' ', "\t").into()),
        ("non-breaking spaces", text.replace(' ', "\u{a0}").into()),
        ("no final newline", text.trim_end().into()),
        ("Latin-1", text.chars().map(|each| each as u8).collect()),
        (
            "Latin-1 with non-breaking spaces",
            text.replace(' ', "\u{a0}").chars().map(|each| each as u8).collect(),
        ),
    ]
}

#[test]
fn a_spec_reads_the_same_however_it_is_saved() {
    for (how, bytes) in savings("(* Café *)\n\nlet f () = (* é *) wrong\n") {
        let error = loader().load_file(folder("saved-spec", &[("a.mlw", &bytes)]).join("a.mlw")).unwrap_err();
        let at = error.location().unwrap();
        assert_eq!((error.message(), at.line, at.column), ("unknown name `wrong`", 3, 20), "{how}");
        assert!(error.render(false).contains('é'), "{how}");
    }
}

#[test]
fn a_token_file_reads_the_same_however_it_is_saved() {
    for (how, bytes) in savings("# Café\ntoken f a\n(* é *) a conflicts a\n") {
        let file = TokenFile::read(folder("saved-tokens", &[("a.tokens", &bytes)]).join("a.tokens")).unwrap();
        let at = file.sources().locate(file.conflicts()[0].span);
        assert_eq!(
            (file.to_string().as_str(), at.line, at.column),
            ("token f a\na conflicts a\n", 3, 9),
            "{how}"
        );
    }
}

#[test]
fn what_is_no_spec_gets_a_clear_message() {
    let folder = folder("no-spec", &[("empty.mlw", b""), ("picture.mlw", b"\x00\x00\x01\x1b[2J")]);
    let message = |name: &str| loader().load_file(folder.join(name)).unwrap_err().render(false);
    assert!(message("empty.mlw").contains("is empty"));
    assert!(message("missing.mlw").contains("no such file"));
    assert!(message(".").contains("is a folder"));
    assert!(message("picture.mlw").contains("not text") && !message("picture.mlw").contains('\u{1b}'));
}

#[test]
fn modules_are_found_beside_the_spec() {
    let files: [(&str, &[u8]); 5] = [
        ("app.mlw", b"use shared.Ids use Money use lib.units.Mass as M use set.Mine type t = (id, cents, M.grams, mine)"),
        ("shared.mlw", b"module Unused type wrong = missing end module Ids type id end"),
        ("money.mlw", b"use shared.Ids type cents = id"),
        ("lib/units.mlw", b"module Mass use shared.Ids type grams = id end"),
        ("set.mlw", b"module Mine type mine end"),
    ];
    let program = loader().load_file(folder("beside", &files).join("app.mlw")).unwrap();
    let imported = program.modules.iter().filter(|module| module.origin == ModuleOrigin::Imported);
    assert_eq!(
        imported.map(|module| module.name.as_str()).collect::<Vec<_>>(),
        ["Ids", "money", "Mass", "Mine"]
    );
}

#[test]
fn an_error_in_an_imported_file_names_that_file() {
    let files: [(&str, &[u8]); 3] =
        [("app.mlw", b"use a.A"), ("a.mlw", b"module A use b.B end"), ("b.mlw", b"module B\n  use a.A end")];
    let error = loader().load_file(folder("cycle", &files).join("app.mlw")).unwrap_err();
    assert!(error.to_string().ends_with("b.mlw:2:7: import cycle: `A` imports itself"), "{error}");
}
