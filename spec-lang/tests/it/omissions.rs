//! Nothing that was meant to be verified is left out in silence.

use abelian_spec::{Application, Crdt};

use crate::cases::loader;

#[test]
fn an_application_warns_of_what_is_no_part_of_it() {
    let text = "
        module Library type c = { mutable k : int } let unused (c : c) = c.k <- 0 end
        module Bank
          type account = { mutable balance : int }
          type bank [@state] = { main : account }
          let called (a : account) = a.balance <- 1
          let spare [@helper] (a : account) = a.balance <- 2
          let forgotten (a : account) = a.balance <- 3
          let operation (b : bank) = called b.main
          predicate hoped [@promise] (b : bank) = true
        end";
    let bank = Application::new(loader().load_text("bank.mlw", text).unwrap()).unwrap();
    let warnings: Vec<_> = bank.program().warnings().map(|warning| warning.message().to_owned()).collect();
    let expected = [
        "`forgotten` is not an operation, and no function calls it",
        "`hoped` is a promise, which is not checked of an application",
    ];
    assert_eq!(warnings, expected);
}

#[test]
fn an_update_that_is_known_by_its_axioms_is_refused_unless_something_calls_it() {
    let read = |caller: &str| {
        let text = format!(
            "type t [@state] = {{ mutable n : int }} invariant {{ n >= 0 }}
             val function spend (s : t) : t ensures {{ result.n <= s.n }}
             let operation (s : t) = {caller}"
        );
        let application = Application::new(loader().load_text("spec.mlw", &text).unwrap());
        application.map(drop).map_err(|error| error.message().to_owned())
    };
    assert_eq!(
        read("()"),
        Err("`spend` returns a state, but is not an operation and is never called".into())
    );
    assert_eq!(read("s.n <- (spend s).n"), Ok(()));
}

fn crdts(later_module: &str) -> Result<Vec<String>, String> {
    let text = format!(
        "module State type t = {{ mutable n : int }} end
         module Counter use State let reset (c : t) = c.n <- 0 end
         module Later use State {later_module} end"
    );
    let all = Crdt::all(&loader().load_text("crdt.mlw", &text).unwrap());
    let names = |all: Vec<Crdt>| all.iter().map(|crdt| crdt.name().to_owned()).collect();
    all.map(names).map_err(|error| error.message().to_owned())
}

#[test]
fn a_merge_or_a_claim_outside_its_crdt_is_refused() {
    let merges =
        |name| format!("`{name}` merges states of `Counter`, but stands outside it and would go unchecked");
    assert_eq!(crdts("function merge (a b : t) : t = a"), Err(merges("merge")));
    assert_eq!(crdts("let join (a b : t) = a.n <- b.n"), Err(merges("join")));
    for mark in ["promise", "promise:reset", "view"] {
        let unchecked = "`p` belongs to no CRDT, and would go unchecked".to_owned();
        assert_eq!(crdts(&format!("predicate p [@{mark}] (c : t) = true")), Err(unchecked));
    }
    assert_eq!(crdts("function first [@helper] (a b : t) : t = a"), Ok(vec!["Counter".to_owned()]));
}

#[test]
fn every_function_of_a_crdt_that_may_fail_a_check_is_listed() {
    let text = "
        use int.Int, array.Array
        type t = { mutable n : int; cells : array int }
        let bump (c : t) = c.n <- c.n + 1
        let plain (c : t) = c.n
        let through_plain (c : t) = plain c
        let first [@helper] (c : t) = c.cells[0]
        let through_first (c : t) = first c
        let asserts (c : t) = assert { c.n > 0 }";
    let program = loader().load_text("crdt.mlw", text).unwrap();
    let crdt = Crdt::all(&program).unwrap().remove(0);
    let names: Vec<_> = crdt.contracts().iter().map(|each| &program[each.function].name).collect();
    assert_eq!(names, ["through_first", "asserts"]);
}
