//! All replicas start from one state.

use abelian_spec::{Application, Crdt};
use abelian_verifier::{Options, Status, loader, prove};

use crate::support::check;

const STATE: &str = "use int.Int use option.Option use abelian.Origin
    type t [@state] = { mutable n : int; who : option replica; first : option tag }";
const UP: &str = "let up (s : t) = s.n <- s.n + 1";

/// Declarations, the fields of an initial state, and what the error says of it.
const DIFFERING: [(&str, &str, &str); 6] = [
    ("", "n = 0; who = Some (self ()); first = None", "reads `self ()`"),
    ("", "n = clock (); who = None; first = None", "reads the clock"),
    ("", "n = 0; who = None; first = Some (fresh_tag ())", "draws a fresh tag"),
    ("", "n = any int ensures { result > 0 }; who = None; first = None", "makes a choice"),
    ("let now () = clock () + 1", "n = now (); who = None; first = None", "reads the clock"),
    ("val seed () : int", "n = seed (); who = None; first = None", "has no `ensures`"),
];

fn with(declarations: &str) -> String {
    STATE.replace("type t", &format!("{declarations} type t"))
}

#[test]
fn a_by_clause_or_a_constructor_that_can_differ_is_an_error() {
    for (declarations, fields, complaint) in DIFFERING {
        let load = |start: String| {
            loader().load_text("t.mlw", &format!("{} {start} {UP}", with(declarations))).unwrap()
        };
        let errors = [
            Application::new(load(format!("by {{ {fields} }}"))).unwrap_err(),
            Application::new(load(format!("let make () : t = {{ {fields} }}"))).unwrap_err(),
            Crdt::all(&load(format!("by {{ {fields} }}"))).unwrap_err(),
            Crdt::all(&load(format!("let make () : t = {{ {fields} }}"))).unwrap_err(),
        ];
        for error in errors {
            assert!(error.message().contains(complaint), "{fields}: {error}");
        }
    }
}

#[test]
fn a_contract_must_leave_no_choice() {
    let spec = |bounds: &str| {
        let seed = format!("val seed () : int ensures {{ {bounds} }}");
        format!("{} by {{ n = seed (); who = None; first = None }} {UP}", with(&seed))
    };
    check(&spec("0 < result < 2"), &[]);
    check(&spec("0 < result < 3"), &["not all replicas start from one state"]);
    check(
        &format!("{STATE} by {{ n = any int ensures {{ result = 4 }}; who = None; first = None }} {UP}"),
        &[],
    );

    let constructor =
        "val make (low : int) : t ensures { result.n >= low /\\ result.who = None /\\ result.first = None }";
    let crdts =
        Crdt::all(&loader().load_text("t.mlw", &format!("{STATE} {constructor} {UP}")).unwrap()).unwrap();
    let report = prove(&crdts, &Options::default());
    assert_eq!(report.modules[0].law("all replicas start from one state").unwrap().status, Status::Refuted);
}
