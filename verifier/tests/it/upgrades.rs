//! Right and wrong upgrades.

use abelian_spec::{Error, TokenFile, Tokens};
use abelian_verifier::{UpgradeReport, Verdict, verify_upgrade};

use crate::support::{Folder, application, patient, read, table};

const TILL: &str = "
    type state [@state] = { mutable cash : int } invariant { cash >= 0 }
    let pay (amount : int) (s : state) requires { amount >= 0 } = s.cash <- s.cash + amount
    let take (amount : int) (s : state) requires { 0 <= amount <= s.cash } = s.cash <- s.cash - amount";
const TAKING: &str = "token take taking  taking conflicts taking";

const TAGS: &str = "
    use int.Int use crdts.AddWinsSet as Set
    type state [@state] = { seen : Set.t int }
    let see (n : int) (s : state) = Set.add n s.seen";

fn judge(old: (&str, &str), new: (&str, &str), drain: &[&str]) -> Result<UpgradeReport, Error> {
    let [old, new] = [old, new].map(|(spec, tokens)| {
        let application = application(spec);
        let tokens = Tokens::new(&TokenFile::parse("spec.tokens", tokens).unwrap(), &application).unwrap();
        (application, tokens)
    });
    verify_upgrade((&old.0, &old.1), (&new.0, &new.1), drain, &patient())
}

#[track_caller]
fn check(old: (&str, &str), new: (&str, &str), drain: &[&str], expected: &[&str]) {
    drop(checked(old, new, drain, expected));
}

/// `expected` has a line for each operation to drain, and each check that does not hold.
#[track_caller]
fn checked(old: (&str, &str), new: (&str, &str), drain: &[&str], expected: &[&str]) -> UpgradeReport {
    let report = judge(old, new, drain).unwrap();
    let mut lines = table(&report.new);
    lines.extend(report.before.iter().flat_map(table).map(|line| format!("before: {line}")));
    lines.extend(
        report.switch.iter().filter(|it| !it.status.holds()).map(|it| format!("{}: {}", it.status, it.name)),
    );
    lines.extend(report.after.iter().flat_map(table).map(|line| format!("after: {line}")));
    assert_eq!(report.verdict == Verdict::Proved, lines.is_empty());
    lines.extend(report.drain.iter().map(|it| format!("{} {}", it.operation, it.reason)));
    assert_eq!(lines, expected, "\n{}", report.to_text(Default::default()));
    report
}

#[track_caller]
fn refusal(old: &str, new: &str) -> String {
    judge((old, ""), (new, ""), &[]).unwrap_err().message().to_owned()
}

#[test]
fn rooms_gain_a_field_a_clause_and_a_token() {
    let (old, tokens) = (read("examples/rooms/rooms.mlw"), read("examples/rooms/rooms.tokens"));
    let new = old
        .replace("  rooms : remove", "  barred : Bookings.t string;\n  rooms : remove")
        .replace("  by { ", "  invariant { forall b. Bookings.mem b bookings -> not Bookings.mem b.owner barred }\n  by { barred = Bookings.empty (); ")
        .replace("= Bookings.add {", "  requires { [@origin] not Bookings.mem owner office.barred }\n= Bookings.add {")
        + "let bar (owner : string) (office : office)
             requires { [@origin] forall b. Bookings.mem b office.bookings -> b.owner <> owner }
           = Bookings.add owner office.barred";
    let more = format!(
        "{tokens} argtoken bar owner barring  barring conflicts using_quota
         argtoken open_room room opening  opening conflicts closing"
    );
    let report = checked((&old, &tokens), (&new, &more), &[], &["open_room gains its first token"]);
    assert!(report.before.unwrap().pair("old.book", "book").unwrap().assumes_tokens);
    assert!(!report.needs_effects);
}

#[test]
fn renaming_a_token_or_a_variable_changes_nothing() {
    let report = checked(
        (TILL, TAKING),
        (&TILL.replace("(s :", "(t :").replace("s.", "t."), &TAKING.replace("taking", "drawer")),
        &[],
        &[],
    );
    assert_eq!((report.before.unwrap().operations.len(), report.after), (2, None));
}

#[test]
fn the_old_tokens_must_have_been_enough() {
    check((TILL, ""), (TILL, TAKING), &[], &["before: unstable take take", "take gains its first token"]);
}

#[test]
fn old_states_may_break_a_stronger_invariant() {
    let new = TAGS
        .replace("Set.t int }", "Set.t int } invariant { [@expl:small] forall n. Set.mem n seen -> n < 9 }")
        .replace("state) =", "state) requires { n < 9 } =");
    let expected = ["refuted: every old state meets the new invariant", "see was named"];
    let report = checked((TAGS, ""), (&new, ""), &["see"], &expected);
    assert_eq!(
        report.switch[0].evidence.counterexamples[0].clause.as_ref().unwrap().name.as_deref(),
        Some("small")
    );
}

#[test]
fn late_calls_that_break_a_stronger_invariant_must_be_drained() {
    let new = TAGS
        .replace(
            "Set.t int }",
            "Set.t int; strict : Set.t int } invariant { Set.mem 0 strict -> not Set.mem 13 seen }",
        )
        .replace("state) =", "state) requires { n <> 13 } =")
        + " let tighten (s : state) requires { [@origin] not Set.mem 13 s.seen } = Set.add 0 s.strict";
    let report = judge((TAGS, ""), (&new, ""), &[]).unwrap();
    assert_eq!(report.verdict, Verdict::Refuted);
    assert!(table(report.after.as_ref().unwrap()).contains(&"unstable tighten old.see".to_owned()));
    assert!(report.notes[0].contains("--drain see"));
    check((TAGS, ""), (&new, ""), &["see"], &["see was named"]);
}

#[test]
fn a_new_field_starts_at_its_initial_value() {
    let new = |limit: &str| {
        TILL.replace("{ mutable cash : int }", "{ mutable debt : int; mutable cash : int }")
            .replace(
                "cash >= 0 }",
                &format!("cash >= 0 }} invariant {{ debt = 0 \\/ cash <= debt }} {limit}"),
            )
            .replace("{ amount >= 0 }", "{ amount >= 0 /\\ s.debt = 0 }")
    };
    check((TILL, TAKING), (&new(""), TAKING), &["pay"], &["pay was named"]);
    let expected = ["refuted: every old state meets the new invariant", "pay was named"];
    check((TILL, TAKING), (&new("by { debt = 5; cash = 0 }"), TAKING), &["pay"], &expected);
}

#[test]
fn where_calls_are_shipped_old_operations_stay_as_they_are() {
    assert!(refusal(TILL, &TILL.replace("+ amount", "+ 2 * amount")).contains("another body"));
    assert!(refusal(TILL, &TILL.replace("let pay", "let give")).contains("`pay` is gone"));
    let with = |step: &str| format!("constant step : int = {step} {}", TILL.replace("+ amount", "+ step"));
    assert!(refusal(&with("1"), &with("2")).contains("another body"));
    let guarded = TILL.replace("{ amount >= 0 }", "{ forall n. n < 0 -> amount > n }");
    check((TILL, TAKING), (&guarded, TAKING), &[], &[]);
}

#[test]
fn where_effects_are_shipped_operations_may_change_or_go() {
    assert!(checked((TAGS, ""), (&TAGS.replace("add n", "add (n + 1)"), ""), &[], &[]).needs_effects);
    check((TAGS, ""), (&TAGS.replace("let see", "let note"), ""), &[], &["see is gone"]);
}

#[test]
fn what_old_programs_or_stored_data_could_not_follow_is_refused() {
    assert!(refusal(TILL, &TILL.replace("cash", "money")).contains("`cash` is gone"));
    assert!(
        refusal(TAGS, &TAGS.replace("t int", "t bool").replace(": int", ": bool"))
            .contains("type of the field")
    );
    assert!(
        refusal(TILL, &TILL.replace("cash >= 0 }", "cash >= 0 } by { cash = 1 }")).contains("another value")
    );
    let logging = TAGS.replace("t int }", "t int; log : Set.t int }") + "; Set.add n s.log";
    assert!(refusal(TAGS, &logging).contains("writes a new field"));
    let comparing = TILL.replace("{ amount >= 0 }", "{ amount >= 0 } ensures { amount = 0 -> s = old s }");
    assert!(refusal(&comparing, TILL).contains("as a whole"));
    assert!(judge((TILL, ""), (TILL, ""), &["pey"]).unwrap_err().message().contains("no old operation"));
}

#[test]
fn the_command_exits_as_verify_does() {
    let folder = Folder::with(&[("till.mlw", TILL), ("till.tokens", TAKING)]);
    let command = "upgrade till.mlw till.mlw --tokens till.tokens";
    assert!(folder.output(command, 1).contains("`take` gains its first token"));
    let json = folder.output(&format!("{command} --old-tokens till.tokens --json"), 0);
    assert_eq!(serde_json::from_str::<serde_json::Value>(&json).unwrap()["verdict"], "proved");
}
