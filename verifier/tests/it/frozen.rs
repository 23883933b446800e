//! The names that scripts rely on: the command's arguments, and the fields and words of its JSON.
//! A later release may add to these lists, and may take nothing from them.

use std::collections::BTreeSet;

use itertools::Itertools;
use serde_json::{Value, json};

use crate::support::Folder;

/// Each command's arguments, as its help lists them.
const COMMANDS: [(&str, &str); 6] = [
    (
        "verify",
        "<SPEC> --tokens <FILE> --json --html <FILE> --brief --timeout <SECONDS> --solver <PROGRAM> --deny-warnings",
    ),
    ("infer", "<SPEC> --timeout <SECONDS> --solver <PROGRAM> --deny-warnings"),
    ("prove", "[SPEC]... --json --timeout <SECONDS> --solver <PROGRAM> --deny-warnings"),
    ("sp", "<SPEC> [OPERATION]"),
    ("export", "<SPEC> --tokens <FILE> --why3 --smt2"),
    ("completions", "<SHELL>"),
];

/// Each kind of object, with the type of each field. `[t]` is a list, and `t?` may be null.
const OBJECTS: [(&str, &str); 23] = [
    (
        "verify",
        "format:1 verdict:verdict spec:text operations:[operation] pairs:[pair] checks:[check] \
         axioms:[clause] ships_effects:bool dependencies:[dependency] unneeded_conflicts:[conflict] notes:[text] \
         condition:text? warnings:[warning]",
    ),
    ("operation", "name:text safe:status ships_effects:bool counterexamples:[counterexample] reasons:[text]"),
    (
        "pair",
        "ops:[text] commutes:status stable:status assumes_tokens:bool counterexamples:[counterexample] \
         reasons:[text] reachability:[reachability] fixes:[fix]",
    ),
    ("check", "name:text status:status counterexamples:[counterexample] reasons:[text]"),
    (
        "counterexample",
        "check:check_kind summary:text state:state? calls:[call] orders:[[step]] values:[value] clause:clause?",
    ),
    ("state", "text:text fields:[value]"),
    ("value", "name:text value:text"),
    ("call", "operation:text text:text arguments:[value] origin:state? origin_values:[value]"),
    ("step", "call:number changes:[value] state:state"),
    (
        "clause",
        "kind:clause_kind name:text? text:text file:text line:number column:number source:[text] \
         witness:[value] called_from:[clause]",
    ),
    ("reachability", "check:check_kind status:reach execution:execution? none_up_to:number"),
    ("execution", "summary:text state:state calls:[call] replicas:[replica] values:[value] clause:clause?"),
    ("replica", "events:[event] fails:bool ends_with:[value]"),
    ("event", "call:number issued:bool changes:[value]"),
    ("fix", "check:check_kind summary:text gives_up:text verified:bool outcome:text edits:[edit]"),
    ("edit", "file:text line:number removed:[text] added:[text]"),
    ("dependency", "operation:text on:text"),
    ("conflict", "text:text file:text line:number"),
    ("warning", "kind:warning_kind message:text help:text? file:text line:number column:number"),
    ("prove", "format:1 verdict:verdict modules:[module] warnings:[warning]"),
    (
        "module",
        "name:text verdict:verdict mutators:[text] merges:bool promises:[text] laws:[law] axioms:[clause] \
         missing_facts:facts?",
    ),
    ("facts", "edit:edit proves:[text]"),
    ("law", "name:text status:status only_reachable:bool counterexamples:[counterexample] reasons:[text]"),
];

/// Each kind of word, with the words that it has.
fn words() -> [(&'static str, &'static str, Value); 6] {
    use abelian_verifier::{CheckKind::*, ClauseKind::*, Reach::*, Status, Verdict, WarningKind as Slip};
    let statuses = [Status::Proved, Status::Refuted, Status::Unknown, Status::Excluded];
    [
        ("verdict", "proved refuted unknown", json!([Verdict::Proved, Verdict::Refuted, Verdict::Unknown])),
        ("status", "proved refuted unknown excluded", json!(statuses)),
        ("check_kind", "safe commutes stable spec law", json!([Safe, Commutes, Stable, Spec, Law])),
        (
            "clause_kind",
            "invariant requires ensures assert lemma axiom val call",
            json!([Invariant, Requires, Ensures, Assert, Lemma, Axiom, Val, Call]),
        ),
        (
            "warning_kind",
            "declaration always_true premise_never_holds missing_assignment no_effect no_initial_state \
             needs_calls unproved_conflict",
            json!([
                Slip::Declaration,
                Slip::AlwaysTrue,
                Slip::PremiseNeverHolds,
                Slip::MissingAssignment,
                Slip::NoEffect,
                Slip::NoInitialState,
                Slip::NeedsCalls,
                Slip::UnprovedConflict
            ]),
        ),
        (
            "reach",
            "found not_found no_initial_state not_searched gave_up",
            json!([Found, NotFound, NoInitialState, NotSearched, GaveUp]),
        ),
    ]
}

/// Between them, these give every kind of object.
const FILES: [(&str, &str); 4] = [
    (
        "club.mlw",
        "type t [@state] = { mutable members : fset int }
         let join (user : int) (s : t) = s.members <- add user s.members
         let quit (user : int) (s : t) requires { mem user s.members } = s.members <- remove user s.members",
    ),
    (
        "lock.mlw",
        "use abelian.Origin  type t = { mutable holder : replica }
         let pass (next : replica) (s : t) requires { [@origin] s.holder = self () } = s.holder <- next",
    ),
    ("club.tokens", "token join t  t conflicts t"),
    ("cell.mlw", "type t = { mutable n : int } invariant { n <= n } let set (v : int) (s : t) = s.n <- v"),
];

/// Asserts that a value has a type, and notes the kinds of object within it.
fn check_type(value: &Value, ty: &'static str, seen: &mut BTreeSet<&'static str>) {
    if let Some(item) = ty.strip_prefix('[').and_then(|ty| ty.strip_suffix(']')) {
        return value.as_array().expect(ty).iter().for_each(|each| check_type(each, item, seen));
    }
    if let Some(ty) = ty.strip_suffix('?') {
        return if !value.is_null() {
            check_type(value, ty, seen)
        };
    }
    if let Some((_, fields)) = OBJECTS.iter().find(|(name, _)| *name == ty) {
        let fields = fields.split(' ').map(|field| field.split_once(':').unwrap()).sorted().collect_vec();
        let names = value.as_object().expect(ty).keys().sorted().collect_vec();
        assert_eq!(names, fields.iter().map(|(name, _)| name).collect_vec(), "the fields of `{ty}`");
        seen.insert(ty);
        return fields.into_iter().for_each(|(name, ty)| check_type(&value[name], ty, seen));
    }
    let fits = match ty {
        "1" => *value == 1,
        "text" => value.is_string(),
        "bool" => value.is_boolean(),
        "number" => value.is_u64(),
        _ => words().iter().any(|(kind, words, _)| *kind == ty && words.split(' ').any(|word| value == word)),
    };
    assert!(fits, "{value} is no `{ty}`");
}

#[test]
fn the_json_keeps_its_fields() {
    let (folder, mut seen) = (Folder::with(&FILES), BTreeSet::new());
    for (command, arguments) in [
        ("verify", "club.mlw --tokens club.tokens"),
        ("verify", "club.mlw --brief"),
        ("prove", "cell.mlw lock.mlw"),
    ] {
        let report = folder.command(&format!("{command} {arguments} --json --timeout 60")).output().unwrap();
        check_type(&serde_json::from_slice(&report.stdout).unwrap(), command, &mut seen);
    }
    assert_eq!(seen, OBJECTS.iter().map(|(name, _)| *name).collect());
}

#[test]
fn the_json_keeps_its_words() {
    for (_, expected, found) in words() {
        assert_eq!(found, json!(expected.split(' ').collect_vec()));
    }
}

#[test]
fn the_commands_keep_their_arguments() {
    for (command, expected) in COMMANDS {
        let help = Folder::with(&[]).output(&format!("{command} --help"), 0);
        let entries = help.lines().filter(|line| line.starts_with(' ')).map(str::trim_start);
        let names = entries.filter(|entry| entry.starts_with(['<', '[']) || entry.starts_with("--"));
        assert_eq!(names.map(|entry| entry.split("  ").next().unwrap()).join(" "), expected, "{help}");
    }
}
