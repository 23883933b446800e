//! An adapter or a spec that cannot be tested gets an error that names the culprit.

use abelian_conformance::{Adapter, Coverage, Delivery, Error, Spec};

use crate::toy_set::{self, Bug, ToyAdapter, ToySet};
use crate::{quick, spec};

fn sound() -> ToyAdapter {
    toy_set::adapter(Bug::None).merges(ToySet::clone, ToySet::merge)
}

#[track_caller]
fn assert_misfit(outcome: Result<Coverage, Error>, parts: &[&str]) {
    let Err(Error::Misfit(message)) = outcome else { panic!("expected a misfit, got {outcome:?}") };
    for part in parts {
        assert!(message.contains(part), "`{part}` is not in: {message}");
    }
}

#[track_caller]
fn check(adapter: ToyAdapter, parts: &[&str]) {
    assert_misfit(adapter.check_with(&toy_set::spec(), quick()), parts);
}

const TOTAL: &str = "use int.Int
    type t [@state] = { mutable total : int }
    let ghost shift (by_one by_two by_three : int) (s : t) : unit = s.total <- s.total + by_one";

fn inert() -> Adapter<()> {
    Adapter::new(|_| ()).read("total", |(), ()| 0).receives(Delivery::Causal, |(), ()| ())
}

#[test]
fn names_must_be_the_specs() {
    check(
        sound().operation("insert", |_, _: u8, _| unreachable!()),
        &["no operation `insert`", "`add`, `remove`"],
    );
    check(sound().without("clear"), &["no operation `clear`"]);
    check(sound().read("contains", |_, _: u8| true), &["no read `contains`", "`mem`"]);
    check(sound().read("add", |_, _: u8| ()), &["no read `add`"]);
    check(sound().values("y", [1]), &["`y`"]);
    check(sound().starts_as("full", ()), &["no constructor `full`"]);
    check(sound().without("add"), &["`add` is named twice"]);
}

#[test]
fn an_operation_is_left_out_only_on_request() {
    let library = Spec::library("AddWinsSet").unwrap();
    assert_misfit(sound().check_with(&library, quick()), &["`clear` is not adapted", ".without(\"clear\")"]);
    assert_eq!(sound().without("clear").check_with(&library, quick()).unwrap().calls("clear"), 0);
}

#[test]
fn types_must_be_the_specs() {
    check(sound().read("mem", |_, _: String| true), &["`mem` takes (x : int)", "String"]);
    check(sound().read("mem", |_, (): ()| true), &["`mem` takes (x : int)", "`()`"]);
    check(sound().read("mem", |_, _: u8| 0), &["`mem` gives an integer where the spec has `bool`"]);
    check(sound().values("x", ["one"]), &["`x` a string where the spec has `int`"]);
    check(sound().values("x", [1, 300]), &["`add 300`", "u8"]);
    check(sound().values("x", [0; 0]), &["no value for `x : int` of `add`"]);
}

#[test]
fn a_closure_takes_every_argument() {
    let too_few = inert().operation("shift", |(), _: (u8, u8), _| ());
    assert_misfit(too_few.check_with(&spec(TOTAL), quick()), &["`shift`", "a tuple of 3"]);
    let too_many = inert().operation("shift", |(), _: (u8, u8, u8, u8), _| ());
    assert_misfit(too_many.check_with(&spec(TOTAL), quick()), &["`shift`", "(u8, u8, u8, u8)"]);
}

#[test]
fn a_check_that_could_not_fail_is_refused() {
    check(toy_set::operations(Bug::None).merges(ToySet::clone, ToySet::merge), &["no read"]);
    check(toy_set::adapter(Bug::None), &["never hear from each other"]);
    assert_misfit(inert().without("shift").check_with(&spec(TOTAL), quick()), &["no operation"]);
    let idle = inert().operation("shift", |(), _: (u8, u8, u8), _| ()).values("by_one", [0]);
    assert_misfit(idle.check_with(&spec(TOTAL), quick()), &["no call changed"]);
}

#[test]
fn an_operation_or_a_read_that_never_ran_fails_the_run() {
    let spec = spec(
        "use int.Int
         type t [@state] = { mutable total : int }
         let ghost debt (s : t) : int requires { s.total < 0 } = - s.total
         let ghost idle (s : t) : unit = s.total <- s.total
         let ghost rare (n : int) (s : t) : unit requires { n * n = 289 } = s.total <- s.total + 1",
    );
    let adapter = Adapter::new(|_| 0)
        .operation("idle", |_, (), _| 0)
        .operation("rare", |total, _: i32, _| {
            *total += 1;
            1
        })
        .read("total", |total, ()| *total)
        .receives(Delivery::Causal, |total, gain| *total += gain)
        .exactly_once();
    let error = adapter.check_with(&spec, quick()).unwrap_err();
    assert!(matches!(&error, Error::NeverRan { name, .. } if name == "rare"), "{error}");
    let adapter = adapter.values("n", [17]);
    assert!(adapter.check_with(&spec, quick()).unwrap().calls("rare") > 0);
    let error = adapter.read("debt", |_, ()| 0).check_with(&spec, quick()).unwrap_err();
    assert!(matches!(&error, Error::NeverRan { name, .. } if name == "debt"), "{error}");
}

#[test]
fn an_operation_without_a_body_cannot_be_tested_against() {
    let spec = spec(
        "use int.Int
         type t [@state] = { mutable total : int }
         val ghost grow (s : t) : unit writes { s.total } ensures { s.total > old s.total }",
    );
    let error = inert().operation("grow", |(), (), _| ()).check_with(&spec, quick()).unwrap_err();
    assert!(matches!(&error, Error::Spec(message) if message.contains("cannot run `grow`")), "{error}");
}

#[test]
fn a_spec_that_cannot_be_read_says_where() {
    let message = |outcome: Result<Spec, Error>| outcome.unwrap_err().to_string();
    assert!(message(Spec::library("AddWinSet")).contains("AddWinSet"));
    assert!(message(Spec::from_file("no/such.mlw")).contains("no/such.mlw"));
    assert!(message(Spec::from_text("broken.mlw", "type t = {")).contains("broken.mlw:1"));
    assert!(message(Spec::from_text("bare.mlw", "use int.Int")).contains("[@state]"));
    assert!(message(spec(TOTAL).with_token_text("token shove t")).contains("shove"));
    assert!(message(spec(TOTAL).with_constant("limit", 3)).contains("no constant `limit`"));
}
