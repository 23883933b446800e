//! `abelian infer`, and the warning about conflicts that a proof does not need.

use abelian_spec::TokenFile;
use abelian_verifier::{Verdict, infer};

use crate::support::{Folder, application, check_with_tokens, explained, patient};

const MEMBERS: &str = "
    type state [@state] = { mutable members : fset int }
    let join (user : int) (s : state) = s.members <- add user s.members
    let quit (user : int) (s : state) = s.members <- remove user s.members";

/// Each conflict is written with the tokens' arguments, as in `join(user) quit(user)`.
#[track_caller]
fn check(spec: &str, expected: &[&str]) -> String {
    let inference = infer(&application(spec), &patient());
    assert_eq!(inference.verdict, Verdict::Proved, "{}", inference.text);
    assert_eq!(inference.warnings, []);
    let file = TokenFile::parse("inferred", &inference.text).unwrap();
    let holder = |token: &str| {
        let declaration = file.declarations().iter().find(|each| each.token == token).unwrap();
        format!("{}({})", declaration.operation, declaration.arguments.join(", "))
    };
    let conflicts =
        file.conflicts().iter().map(|line| format!("{} {}", holder(&line.left), holder(&line.right)));
    assert_eq!(conflicts.collect::<Vec<_>>(), expected, "{}", inference.text);
    check_with_tokens(spec, &inference.text, &[]);
    inference.text
}

#[test]
fn an_argument_token_is_enough_where_only_equal_arguments_clash() {
    let text = check(MEMBERS, &["join(user) quit(user)"]);
    assert!(text.contains("protects the convergence of `members`. *)\nargtoken join"), "{text}");
}

#[test]
fn a_tuple_is_weaker_than_any_of_its_parts() {
    let spec = "
        type state [@state] = { mutable links : fset (int, int) }
        let link (a b : int) (s : state) = s.links <- add (a, b) s.links
        let cut (y x : int) (s : state) = s.links <- remove (x, y) s.links";
    check(spec, &["link(a, b) cut(x, y)"]);
}

#[test]
fn one_pair_can_need_several_conflicts() {
    let spec = "
        use int.Int use map.Map
        type state [@state] = { mutable funds : map int int; mutable closed : map int bool }
          invariant { forall a. funds[a] >= 0 /\\ (closed[a] -> funds[a] = 0) }
        let transfer (payer payee amount : int) (s : state)
          requires { amount > 0 /\\ payer <> payee /\\ not s.closed[payer] /\\ not s.closed[payee] }
          requires { s.funds[payer] >= amount }
        = s.funds <- s.funds[payer <- s.funds[payer] - amount][payee <- s.funds[payee] + amount]
        let close (account : int) (s : state) requires { s.funds[account] = 0 } = s.closed <- s.closed[account <- true]";
    // An account that pays has funds, so no state lets it be closed as well.
    check(spec, &["transfer(payer) transfer(payer)", "transfer(payee) close(account)"]);
    let spec =
        spec.replace("let close", "let audit").replace("s.funds[account] = 0", "s.funds[account] <= 5");
    let spec = spec.replace("/\\ (closed[a] -> funds[a] = 0)", "");
    let both = [
        "transfer(payer) transfer(payer)",
        "transfer(payer) audit(account)",
        "transfer(payee) audit(account)",
    ];
    check(&spec, &both);
}

#[test]
fn an_operation_can_clash_with_itself_crosswise() {
    let spec = "
        type state [@state] = { mutable above : fset (int, int) }
          invariant { forall a b. mem (a, b) above -> not (mem (b, a) above) }
        let rank (high low : int) (s : state)
          requires { [@origin] high <> low /\\ not (mem (low, high) s.above) }
        = s.above <- add (high, low) s.above";
    check(spec, &["rank(high, low) rank(low, high)"]);
}

#[test]
fn a_plain_token_is_the_last_resort() {
    let spec = "type t [@state] = { mutable n : int } let write (a b c : int) (s : t) = s.n <- a + b + c";
    check(spec, &["write() write()"]);
}

#[test]
fn names_and_clauses_cannot_spoil_the_file() {
    let spec = "
        type state [@state] = { mutable held : fset int }
        let take (all : int) (s : state)
          requires { (* a (* nested *) remark *) not (mem (* which *) all s.held) }
          requires { [@expl:ends a comment *) conflicts (*] cardinal s.held < 9 }
        = s.held <- add all s.held
        let token (conflicts : int) (_ : int) (s : state) = s.held <- remove conflicts s.held";
    check(spec, &["take() take()", "take(all) token(conflicts)"]);
}

#[test]
fn an_application_that_needs_nothing_gets_a_file_that_verify_accepts() {
    check("type t [@state] = { mutable n : int } let tick (s : t) = s.n <- s.n + 1", &[]);
}

#[test]
fn the_command_prints_a_file_that_verify_proves() {
    let folder = Folder::with(&[("club.mlw", MEMBERS)]);
    std::fs::write(folder.path().join("club.tokens"), folder.output("infer club.mlw", 0)).unwrap();
    assert!(!folder.output("verify club.mlw --tokens club.tokens", 0).contains("warning"));
}

fn run_infer(spec: &str, options: &str) -> (Option<i32>, String, String) {
    let output = Folder::with(&[("s.mlw", spec)]).command(&format!("infer s.mlw{options}")).output().unwrap();
    (
        output.status.code(),
        String::from_utf8(output.stdout).unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

#[test]
fn no_tokens_can_help_an_unsafe_operation() {
    let spec =
        "type t [@state] = { mutable n : int } invariant { n >= 0 } let spend (s : t) = s.n <- s.n - 1";
    let (code, printed, errors) = run_infer(spec, "");
    assert_eq!(
        (code, printed.as_str()),
        (Some(1), "(* No tokens can help: `spend` is unsafe on its own. *)\n")
    );
    assert!(errors.contains("this invariant fails"), "{errors}");
}

#[test]
fn an_unproved_file_is_not_called_proved() {
    let spec = "
        type t [@state] = { mutable n : int }
        let hard (x y z : int) (s : t) requires { x > 0 /\\ y > 0 /\\ z > 0 } = assert { x * x * x + y * y * y <> z * z * z }";
    let (code, printed, errors) = run_infer(spec, " --timeout 0.5");
    assert_eq!(code, Some(3), "{errors}");
    assert!(
        printed.starts_with("(* UNKNOWN") && errors.contains("unknown: hard is safe"),
        "{printed}{errors}"
    );
}

#[track_caller]
fn check_unneeded(conflicts: &str, verdict: Verdict, expected: &[(usize, &str)]) {
    let tokens = format!(
        "argtoken join user j  argtoken quit user q  token join all_j  token quit all_q\n{conflicts}"
    );
    let report = explained(MEMBERS, &tokens);
    let found: Vec<_> =
        report.unneeded_conflicts.iter().map(|each| (each.line, each.text.as_str())).collect();
    assert_eq!((report.verdict, &found[..]), (verdict, expected));
    assert_eq!(
        report.to_text(Default::default()).matches("warning: the proof does not need").count(),
        expected.len()
    );
}

#[test]
fn a_conflict_that_the_proof_does_not_need_gets_a_warning() {
    check_unneeded("j conflicts q", Verdict::Proved, &[]);
    check_unneeded("all_j conflicts all_q", Verdict::Proved, &[]);
    check_unneeded("j conflicts q\nq conflicts q", Verdict::Proved, &[(3, "q conflicts q")]);
    check_unneeded("j conflicts j", Verdict::Refuted, &[(2, "j conflicts j")]);
}

#[test]
fn of_two_conflicts_that_each_suffice_the_weaker_stays() {
    check_unneeded("all_j conflicts q\nj conflicts q", Verdict::Proved, &[(2, "all_j conflicts q")]);
    check_unneeded("j conflicts q\nq conflicts j", Verdict::Proved, &[(3, "q conflicts j")]);
}
