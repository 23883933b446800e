//! Facts between replicas: designs that need them, broken variants, and what the reports say.

mod executions;

use abelian_spec::{Application, Crdt, Tokens};
use abelian_verifier::{TextStyle, Verdict, export_smt2, infer, loader, prove};

use crate::fixes::edited;
use crate::laws::{is_reached, prove_text};
use crate::support::{
    application, blocks, check, check_with_tokens, explained, patient, read, report, table,
};

pub const DESIGNS: [&str; 5] = ["DottedSet", "HandedLock", "LamportRegister", "VectorRegister", "VectorSet"];

pub fn design(name: &str) -> String {
    read(&format!("verifier/tests/it/facts/specs/{name}.mlw"))
}

#[track_caller]
pub fn variant(name: &str, right: &str, wrong: &str) -> String {
    let text = design(name);
    assert_eq!(text.matches(right).count(), 1, "{right}");
    text.replace(right, wrong)
}

fn without_facts(name: &str) -> String {
    design(name).split("\n\n").filter(|part| !part.contains("[@between]")).collect::<Vec<_>>().join("\n\n")
}

fn fact(name: &str) -> String {
    format!("the fact `{name}` holds between replicas")
}

#[test]
fn each_design_is_proved_with_its_facts_and_not_without() {
    for name in DESIGNS {
        let laws = prove_text(&design(name));
        assert_eq!(laws.verdict, Verdict::Proved, "{}", laws.to_text(TextStyle::default()));
        check(&design(name), &[]);
    }
    check(&without_facts("DottedSet"), &["diverges insert insert", "diverges insert delete"]);
    check(&without_facts("HandedLock"), &["diverges transfer transfer"]);
    check(&blocks("docs/facts.md", "whyml")[0], &[]);
}

#[test]
fn a_broken_variant_is_refuted_by_an_execution() {
    let (ahead, agrees) = (fact("no_one_is_ahead_of_me"), "merging agrees with operations".to_owned());
    for (name, right, wrong, law) in [
        (
            "DottedSet",
            "(e : int) (s : t) =\n  let me = self () in",
            "(e : int) (me : replica) (s : t) =",
            &ahead,
        ),
        ("DottedSet", "d.count > b.seen[d.who]", "d.count >= b.seen[d.who]", &agrees),
        ("HandedLock", "requires { [@origin] l.holder = self () }", "", &fact("one_holder")),
        ("HandedLock", "l.holder = self ()", "l.holder = self () \\/ l.time = 1", &fact("one_holder")),
        ("LamportRegister", "replica_lt b a", "false", &agrees),
        ("VectorSet", "b.present[e] && has_seen b.removals a.removals e", "b.present[e]", &agrees),
    ] {
        let laws = prove_text(&variant(name, right, wrong));
        assert!(
            is_reached(laws.modules[0].law(law).unwrap()),
            "{wrong}: {}",
            laws.to_text(TextStyle::default())
        );
    }
}

#[test]
fn a_false_fact_proves_nothing_else() {
    let anyone = variant("HandedLock", "requires { [@origin] l.holder = self () }", "");
    check(&anyone, &[&format!("not {}", fact("one_holder")), "diverges transfer transfer"]);
    assert_eq!(infer(&application(&anyone), &patient()).verdict, Verdict::Refuted);
    // It would prove itself, if it could be assumed of the states that it is about.
    let absurd = design("HandedLock").replace("not (mine.holder = me /\\ theirs.holder = you)", "false");
    check(&absurd, &[&format!("not {}", fact("one_holder")), "diverges transfer transfer"]);
    assert!(infer(&application(&design("HandedLock")), &patient()).text.contains("needs no token"));
}

const TICKS: &str = "
    use int.Int, map.Map, map.Const, abelian.Origin
    type t [@state] = { mutable ticks : int; mutable last : int } by { ticks = 0; last = 0 }
    let tick (v : int) (s : t) = s.ticks <- s.ticks + 1; s.last <- v";

#[test]
fn what_rests_on_a_fact_that_is_not_proved_is_unknown() {
    // The first is false, but only after many calls. The second would follow from it.
    let spec = format!(
        "{TICKS}
        let look (s : t) = let known = [@origin] s.ticks in assert {{ s.ticks <= known + 20 }}
        predicate near [@between] (a b : t) = a.ticks <= 9 /\\ b.ticks >= 0
        predicate nearer [@between] (a b : t) = a.ticks <= b.ticks + 10"
    );
    let [near, nearer] = ["near", "nearer"].map(|name| format!("maybe not {}", fact(name)));
    check(&spec, &[&near, &nearer, "maybe unsafe look", "diverges tick tick"]);
    let text = report(&spec).to_text(TextStyle::default()).split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(text.contains("it fails once `a` has applied `tick` and `b` has not"), "{text}");
    assert!(text.contains("its proof needs the fact `near`, which is not proved"), "{text}");
}

#[test]
fn a_fact_is_withdrawn_unless_replicas_stay_valid_and_converge() {
    let spec = "
        type t [@state] = { mutable n : int; mutable v : int } by { n = 1; v = 0 }
        predicate never_negative [@between] (a b : t) = a.n >= 0
        let take (s : t) requires { s.n > 0 } = s.n <- s.n - 1
        let mark (x : int) (s : t) requires { [@origin] s.n < 0 \\/ x = 0 } = s.v <- x";
    let claim = fact("never_negative");
    check(spec, &[&format!("not {claim}"), "unstable take take", "diverges mark mark"]);
    check_with_tokens(spec, "token take t  t conflicts t", &[]);
    assert!(is_reached(prove_text(spec).modules[0].law(&claim).unwrap()));
    let slower = spec.replace("n = 1;", "n = 9;");
    check(&slower, &[&format!("maybe not {claim}"), "unstable take take", "maybe diverges mark mark"]);
    assert!(infer(&application(spec), &patient()).text.contains("these tokens are enough"));
}

#[test]
fn what_a_refuted_fact_would_have_excused_is_refuted() {
    let spec = "
        type t [@state] = { mutable n : int } by { n = 0 }
        predicate small [@between] (a b : t) = a.n <= 1
        let inc (s : t) requires { [@origin] s.n = 0 } = s.n <- s.n + 1
        let look (s : t) = assert { s.n <= 1 }";
    check(spec, &[&format!("not {}", fact("small")), "unsafe look"]);
}

#[test]
fn a_fact_is_neither_proved_by_tokens_nor_refuted_against_them() {
    let spec = format!("{TICKS} predicate agree [@between] (a b : t) = a.ticks = b.ticks -> a.last = b.last");
    check(&spec, &[&format!("not {}", fact("agree")), "diverges tick tick"]);
    check_with_tokens(&spec, "token tick t  t conflicts t", &[&format!("maybe not {}", fact("agree"))]);
}

#[test]
fn a_past_state_is_not_a_replicas_own() {
    // The first replica once held the lock, and its old state may still be merged or received.
    let stale =
        "predicate sole [@between] (me : replica) (mine theirs : t) = mine.holder = me -> theirs.holder = me";
    check(&format!("{} {stale}", design("HandedLock")), &[&format!("not {}", fact("sole"))]);
}

#[test]
fn a_fact_must_hold_whether_states_are_apart_or_level() {
    let is_behind = |a, b| format!("(forall r. {a}.seen[r] <= {b}.seen[r])");
    for formula in [
        format!("{} \\/ {}", is_behind("mine", "theirs"), is_behind("theirs", "mine")),
        "theirs.seen[me] = 0 \\/ theirs.seen[me] < mine.seen[me]".to_owned(),
    ] {
        let claim = format!("predicate p [@between] (me : replica) (mine theirs : t) = {formula}");
        check(&format!("{} {claim}", design("DottedSet")), &[&format!("not {}", fact("p"))]);
    }
}

#[test]
fn a_receiver_has_all_that_the_origin_had() {
    let reply =
        "let reply (r : replica) (s : t) = let known = [@origin] s.seen[r] in assert { known <= s.seen[r] }";
    check(&format!("{} {reply}", design("DottedSet")), &[]);
    let too_much = report(&format!("{} {}", design("DottedSet"), reply.replace("<=", "=")));
    assert!(table(&too_much).contains(&"unsafe reply".to_owned()));
    // The same fact with a second replica, of which it says nothing, is as strong.
    let both = variant("DottedSet", "(mine theirs : t)", "(mine : t) (you : replica) (theirs : t)");
    check(&format!("{both} {reply}"), &[]);
    assert_eq!(prove_text(&both).verdict, Verdict::Proved);
}

#[test]
fn a_fact_must_hold_at_first_and_respect_the_equality() {
    let spec = format!(
        "{TICKS} predicate same [@state_eq] (a b : t) = a.ticks = b.ticks
        predicate small [@between] (a b : t) = a.ticks = 0 -> a.last = 0 /\\ b.ticks >= 0
        predicate counts [@between] (a b : t) = a.ticks >= 0 /\\ b.ticks >= 0"
    );
    check(&spec, &[&format!("maybe not {}", fact("small"))]);
    let unstarted = spec.replace("by { ticks = 0; last = 0 }", "");
    assert!(table(&report(&unstarted)).contains(&format!("maybe not {}", fact("counts"))));
}

#[test]
fn the_facts_of_a_crdt_serve_an_application_that_holds_it() {
    let spec = |more: &str| {
        format!(
            "module Set {} end
            module Shop use int.Int, set.Fset, map.Const use Set
              type shop [@state] = {{ cart : t; mutable visits : int }}
              let put (e : int) (s : shop) = insert e s.cart
              let drop (e : int) (s : shop) = delete e s.cart
              {more}
            end",
            design("DottedSet")
        )
    };
    check(&spec(""), &[]);
    assert_eq!(prove_text(&spec("")).verdict, Verdict::Proved);
    let reset = report(&spec("let reset (s : shop) = s.cart.dots <- empty; s.cart.seen <- const 0"));
    let lost = "not the fact `no_one_is_ahead_of_me` of `cart` holds between replicas";
    assert!([lost, "diverges put drop"].iter().all(|line| table(&reset).contains(&line.to_string())));
}

#[test]
fn the_report_gives_the_fact_that_is_missing() {
    for (name, [first, second]) in [("HandedLock", ["transfer"; 2]), ("DottedSet", ["insert", "delete"])] {
        let spec = without_facts(name);
        let report = explained(&spec, "");
        let fix = &report.pair(first, second).unwrap().fixes[0];
        assert!(fix.verified && fix.summary.contains("a fact between replicas"), "{fix:?}");
        check(&edited(&spec, &fix.edits), &[]);
    }
    let laws = |spec: &str| {
        let crdts = Crdt::all(&loader().load_text("spec.mlw", spec).unwrap()).unwrap();
        prove(&crdts, &patient().with_explanations(true)).modules.remove(0)
    };
    for name in ["DottedSet", "VectorSet"] {
        let spec = without_facts(name);
        let missing = laws(&spec).missing_facts.expect(name);
        assert_eq!(prove_text(&edited(&spec, &[missing.edit])).verdict, Verdict::Proved);
    }
    let broken = without_facts("HandedLock").replace("l.holder = self ()", "l.holder <> self ()");
    assert_eq!(laws(&broken).missing_facts, None);
}

#[test]
fn a_fact_that_would_go_unchecked_is_reported() {
    let load = |fact: &str| loader().load_text("spec.mlw", &format!("{TICKS} {fact}"));
    for fact in [
        "predicate p [@between] (a : t) = true",
        "predicate p [@between] (a : t) (me : replica) (b : t) = true",
        "predicate p [@between] (me you : replica) (a b : t) = true",
        "function p [@between] (a b : t) : int = 0",
    ] {
        let error = Application::new(load(fact).unwrap()).unwrap_err();
        assert_eq!(error.message(), "`p` cannot be a fact between replicas", "{fact}");
    }
    let myself = load("predicate p [@between] (a b : t) = self () = self ()").unwrap_err();
    assert!(myself.render(false).contains("(me : replica)"));
    assert!(load("predicate p [@betwen] (a b : t) = true").is_err());
    let stray = load("type u = { n : int } predicate p [@between] (a b : u) = a.n = b.n").unwrap();
    assert!(Crdt::all(&stray).unwrap_err().message().contains("would go unchecked"));
    assert_eq!(Application::new(stray).unwrap().program().warnings().count(), 1);
}

#[test]
#[ignore = "needs z3"]
fn needs_z3_to_prove_an_export_only_if_its_facts_hold() {
    let unproved = |spec: &str| {
        let folder = crate::support::Folder::with(&[(
            "goals.smt2",
            &export_smt2(&application(spec), &Tokens::default()),
        )]);
        let z3 = std::process::Command::new("z3").arg("-T:60").arg(folder.path().join("goals.smt2")).output();
        let printed = String::from_utf8(z3.expect("z3 is not installed").stdout).unwrap();
        let lines: Vec<_> = printed.lines().collect();
        lines.chunks(2).filter(|goal| goal[1] != "unsat").map(|goal| goal[0].to_owned()).collect::<Vec<_>>()
    };
    assert_eq!(unproved(&design("DottedSet")), [""; 0]);
    assert_eq!(unproved(&design("HandedLock")), [""; 0]);
    assert_eq!(
        unproved(&variant("HandedLock", "requires { [@origin] l.holder = self () }", "")),
        [
            "the fact `one_holder` is kept by transfer on the first state",
            "the fact `one_holder` is kept by transfer on the second state",
            "transfer and transfer commute"
        ]
    );
}
