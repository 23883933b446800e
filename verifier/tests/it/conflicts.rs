//! Which counterexamples a pair gets, and how the text sums them up.

use abelian_verifier::{PairReport, Reach, infer};
use itertools::Itertools;

use crate::support::{application, explained, patient, report};

const CLUB: &str = "\
type t [@state] = { mutable admins : fset int; mutable fund : int; mutable open_days : int }
  invariant { [@expl:an admin is left] cardinal admins >= 1 }
  invariant { [@expl:the fund is not overdrawn] fund >= 0 }
  invariant { [@expl:nothing to do with it] open_days >= 0 }
  by { admins = add 1 (add 2 empty); fund = 1; open_days = 0 }
let leave (u : int) (t : t)
  requires { [@expl:an admin leaves] mem u t.admins } requires { [@origin] cardinal t.admins > 1 /\\ t.fund > 0 }
= t.admins <- remove u t.admins; t.fund <- t.fund - 1
";

fn blamed(pair: &PairReport) -> Vec<&str> {
    pair.evidence.counterexamples.iter().filter_map(|found| found.clause.as_ref()?.name.as_deref()).collect()
}

#[test]
fn each_clause_that_can_break_comes_before_a_failing_precondition() {
    let expected = ["an admin is left", "the fund is not overdrawn", "an admin leaves"];
    assert_eq!(blamed(&report(CLUB).pairs[0]), expected);

    let pair = &explained(CLUB, "").pairs[0];
    let reached =
        pair.reachability.iter().map(|reach| reach.execution.as_ref()?.clause.as_ref()?.name.as_deref());
    assert_eq!(reached.collect_vec(), expected.map(Some));
    assert_eq!(pair.fixes, []);
}

#[test]
fn so_does_each_clause_of_a_record_inside_the_state() {
    let spec = "
        use int.Int, fmap.Fmap
        type account = { cash : int; credit : int; age : int }
          invariant { [@expl:cash] cash >= 0 } invariant { [@expl:credit] credit >= 0 } invariant { [@expl:age] age >= 0 }
        type t [@state] = { mutable accounts : fmap int account }
          by { accounts = add 1 { cash = 1; credit = 1; age = 0 } empty }
        let spend (k : int) (t : t)
          requires { [@expl:covered] mem k t.accounts /\\ t.accounts[k].cash > 0 /\\ t.accounts[k].credit = t.accounts[k].cash }
        = let a = t.accounts[k] in t.accounts <- add k { a with cash = a.cash - 1; credit = a.credit - 1 } t.accounts";
    let pair = &explained(spec, "").pairs[0];
    assert_eq!(blamed(pair), ["cash", "credit", "covered"]);
    assert_eq!(pair.reachability.iter().map(|reach| reach.status).collect_vec(), [Reach::Found; 3]);
}

#[test]
fn a_summary_comes_first_and_what_repeats_is_folded() {
    let spec = format!(
        "{CLUB}let expel (u : int) (t : t) requires {{ [@origin] cardinal t.admins > 1 }} = t.admins <- remove u t.admins"
    );
    let text = explained(&spec, "").to_text(Default::default());
    let summary = "
What can go wrong:
  - the invariant \"an admin is left\" (line 2) can break:
      leave with leave, leave with expel, expel with expel
  - the invariant \"the fund is not overdrawn\" (line 3) can break:
      leave with leave
  - the precondition \"an admin leaves\" (line 7) can fail:
      leave with leave, leave with expel

refuted: leave and leave are unstable
  after one `leave`, the other breaks the invariant
";
    let folded = "
refuted: expel and expel are unstable
  the invariant \"an admin is left\" (line 2) can break
  It can happen: expel 1 at the same time as expel 2
";
    assert!(text.contains(summary) && text.contains(folded), "{text}");
    assert_eq!(text.matches("  this invariant ").count(), 2, "{text}");
}

#[test]
fn a_token_is_said_to_protect_the_invariant_where_a_precondition_fails_too() {
    let spec = "type t [@state] = { mutable n : int } invariant { n >= 0 }
        let take (t : t) requires { t.n > 0 } = t.n <- t.n - 1";
    let text = infer(&application(spec), &patient()).text;
    assert!(text.contains("protects the invariant \"n >= 0\""), "{text}");
}
