//! Preconditions, invariants and tokens.

use abelian_conformance::{Adapter, Delivery, Error, Event, FailureKind, Spec};

use crate::{failure, patient, quick, spec};

/// Two shelves, with `guard` as the way in which `take` checks the stock.
fn shelves(guard: &str) -> Spec {
    spec(&format!(
        "use int.Int use array.Array
         type t [@state] = {{ stock : array int }}
           invariant {{ forall i. 0 <= i < length stock -> stock[i] >= 0 }}
           by {{ stock = make 2 1 }}
         let ghost put (shelf : int) (s : t) : unit requires {{ 0 <= shelf < length s.stock }}
         = s.stock[shelf] <- s.stock[shelf] + 1
         let ghost take (shelf : int) (s : t) : unit
           requires {{ 0 <= shelf < length s.stock }} requires {{ {guard} s.stock[shelf] > 0 }}
         = s.stock[shelf] <- s.stock[shelf] - 1"
    ))
}

const TOKENS: &str = "argtoken take shelf taking\ntaking conflicts taking";

type Shift = (usize, i32);

fn shift(stock: &mut [i32; 2], (shelf, change): Shift) -> Shift {
    stock[shelf] += change;
    (shelf, change)
}

/// `take` is refused when the stock is below `least`.
fn store(least: i32) -> Adapter<[i32; 2], Shift> {
    Adapter::new(|_| [1, 1])
        .operation("put", |stock, shelf, _| shift(stock, (shelf, 1)))
        .try_operation("take", move |stock, shelf: usize, _| match stock.get(shelf) {
            Some(held) if *held >= least => Ok(shift(stock, (shelf, -1))),
            _ => Err("sold out"),
        })
        .read("stock", |stock, ()| *stock)
        .receives(Delivery::Causal, |stock, message| _ = shift(stock, message))
        .exactly_once()
}

#[test]
fn argument_tokens_part_only_the_calls_that_share_the_argument() {
    let coverage = store(1).check_with(&shelves("").with_token_text(TOKENS).unwrap(), quick()).unwrap();
    assert!(coverage.concurrent("take", "take") > 0 && coverage.count(Event::Refusal) > 0, "{coverage}");
}

#[test]
fn plain_tokens_part_all_calls() {
    let spec = shelves("").with_token_text("token take taking\ntaking conflicts taking").unwrap();
    let coverage = store(1).check_with(&spec, quick()).unwrap();
    assert_eq!(coverage.concurrent("take", "take"), 0);
    assert!(coverage.concurrent("put", "take") > 0);
}

#[test]
fn without_tokens_a_precondition_fails_on_arrival() {
    let found = failure(store(1).check_with(&shelves(""), patient()));
    assert_eq!((found.kind(), found.steps().len()), (FailureKind::Precondition, 3), "{found}");
    assert!(found.to_string().contains("requires: s.stock[shelf] > 0"), "{found}");
}

#[test]
fn without_tokens_a_guard_at_the_origin_lets_the_invariant_break() {
    let found = failure(store(1).check_with(&shelves("[@origin]"), patient()));
    assert_eq!((found.kind(), found.steps().len()), (FailureKind::Invariant, 3), "{found}");
    assert!(
        found.to_string().contains("fails for: i = 1") && found.to_string().contains("[| 1; -1 |]"),
        "{found}"
    );
}

#[test]
fn an_implementation_must_refuse_exactly_what_the_spec_forbids() {
    let spec = shelves("").with_token_text(TOKENS).unwrap();
    let lax = failure(store(0).check_with(&spec, patient())).to_string();
    assert!(lax.contains("At step 2, A takes `take 1`, which the spec forbids"), "{lax}");
    let strict = failure(store(2).check_with(&spec, patient())).to_string();
    assert!(
        strict.contains("At step 1, A refuses `take 1`, which the spec allows")
            && strict.contains("sold out"),
        "{strict}"
    );
}

#[test]
fn a_call_that_answers_false_and_writes_may_not_be_refused() {
    let spec = spec(
        "use int.Int
         type t [@state] = { mutable tries : int }
         let ghost attempt (n : int) (s : t) : bool = s.tries <- s.tries + 1; n > 1",
    );
    let adapter = |least: u8| {
        Adapter::new(|_| 0)
            .try_operation("attempt", move |tries, n: u8, _| (n >= least).then(|| *tries += 1).ok_or("no"))
            .read("tries", |tries, ()| *tries)
            .receives(Delivery::Causal, |tries, ()| *tries += 1)
            .exactly_once()
    };
    assert_eq!(failure(adapter(2).check_with(&spec, quick())).kind(), FailureKind::Refusal);
    adapter(0).check_with(&spec, quick()).unwrap();
}

fn variable() -> Adapter<i64, i64> {
    Adapter::new(|_| 0)
        .operation("write", |held, value, _| {
            *held = value;
            value
        })
        .receives(Delivery::Causal, |held, value| *held = value)
        .exactly_once()
}

fn variable_spec(declarations: &str, contract: &str) -> Spec {
    spec(&format!(
        "use int.Int
         {declarations}
         type t [@state] = {{ mutable held : int }}
         predicate is_small (s : t) = s.held < 2 * 2
         let ghost write (value : int) (s : t) : unit {contract} = s.held <- value"
    ))
}

fn one_at_a_time(spec: Spec) -> Spec {
    spec.with_token_text("token write writing\nwriting conflicts writing").unwrap()
}

#[test]
fn a_spec_that_diverges_is_caught_whether_or_not_a_read_shows_it() {
    let spec = variable_spec("", "");
    let shown = failure(variable().read("held", |held, ()| *held).check_with(&spec, patient()));
    assert_eq!((shown.kind(), shown.steps().len()), (FailureKind::Divergence, 4), "{shown}");
    let hidden = failure(variable().read("is_small", |_, ()| true).check_with(&spec, patient()));
    assert!(hidden.to_string().contains("the spec's own states differ"), "{hidden}");
}

#[test]
fn a_false_postcondition_is_caught() {
    let spec = one_at_a_time(variable_spec("", "ensures { s.held >= old s.held }"));
    let found = failure(variable().read("held", |held, ()| *held).check_with(&spec, patient()));
    assert_eq!(found.kind(), FailureKind::Assertion, "{found}");
}

#[test]
fn arguments_come_from_the_specs_literals_and_from_the_state() {
    let spec = spec(
        "use int.Int
         type t [@state] = { mutable held : int }
         let ghost write (value : int) (s : t) : unit requires { value > 500 } = s.held <- value * 2
         let ghost confirm (seen : int) (s : t) : unit requires { seen = s.held > 0 } = s.held <- 0",
    );
    let spec = spec
        .with_token_text("token write w\ntoken confirm c\nw conflicts w\nw conflicts c\nc conflicts c")
        .unwrap();
    let adapter = Adapter::new(|_| 0)
        .operation("write", |held, value: i64, _| *{
            *held = value * 2;
            held
        })
        .operation("confirm", |held, _: i64, _| *{
            *held = 0;
            held
        })
        .read("held", |held, ()| *held)
        .receives(Delivery::Causal, |held, value| *held = value)
        .exactly_once();
    assert!(adapter.check_with(&spec, quick()).unwrap().calls("confirm") > 0);
}

#[test]
fn a_constant_is_given_a_value_that_meets_the_axioms() {
    let spec = one_at_a_time(variable_spec(
        "constant limit : int axiom positive : limit > 0",
        "requires { value <= limit }",
    ));
    let adapter = variable().read("held", |held, ()| (*held).min(2));
    let check = |spec: Spec| adapter.check_with(&spec, quick());
    check(spec.clone().with_constant("limit", 2).unwrap()).unwrap();
    failure(check(spec.clone().with_constant("limit", 3).unwrap()));
    assert!(
        matches!(check(spec.clone().with_constant("limit", 0).unwrap()), Err(Error::Misfit(why)) if why.contains("limit > 0"))
    );
    assert!(
        matches!(check(spec), Err(Error::Spec(why)) if why.contains("`limit`") && why.contains("with_constant"))
    );
}
