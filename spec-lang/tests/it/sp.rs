//! The text of strongest postconditions. The verifier's tests check what they mean.

use abelian_spec::{Application, Checks, Error, EvalError, Interpreter, NoChoices, ViolationKind};
use fastrand::Rng;

use crate::cases::{check, loader};
use crate::random;

pub const CASES: &str = include_str!("../cases/sp.txt");

pub const HEADER: &str = "
    use int.Int, option.Option, set.Fset, array.Array, abelian.Origin
    use crdts.RemoveWinsSet as R
    type state [@state] = {
      mutable a : int; mutable b : int; mutable items : fset int; mutable best : option int;
      cells : array int; mutable part : R.remove_wins_set int;
    }
";

fn application(operations: &str) -> Result<Application, Error> {
    Application::new(loader().load_text("sp.mlw", &format!("{HEADER}{operations}"))?)
}

#[test]
fn contracts_are_printed_and_can_be_read_back() {
    check(CASES, |text| {
        let contract = application(text)?.strongest_postconditions(None)?;
        application(&format!("{}\n{contract}", &text[..text.rfind("\nlet ").unwrap_or(0)]))?;
        Ok(contract)
    });
}

#[test]
fn an_unknown_operation_is_an_error() {
    let error = application("let enroll (s : state) = ()")
        .unwrap()
        .strongest_postconditions(Some("enrol"))
        .unwrap_err();
    assert_eq!(
        (error.message(), error.help()),
        ("unknown operation `enrol`", Some("did you mean `enroll`?"))
    );
}

#[test]
fn a_value_that_doubles_at_each_step_is_named() {
    let steps = "s.a <- s.a * s.a + 1; ".repeat(100);
    let contract =
        application(&format!("let f (s : state) = {steps}")).unwrap().strongest_postconditions(None).unwrap();
    assert!(contract.len() < 50_000);
    application(&contract).unwrap();
}

#[test]
fn random_bodies_meet_the_ensures_that_are_printed_for_them() {
    let load = |text: &str| loader().load_text("random.mlw", text).and_then(Application::new);
    let mut decided = 0;
    for seed in 0..60 {
        let rng = &mut Rng::with_seed(seed);
        let body =
            format!("let x = s.count - n in {}; {}", random::statement(rng, 3), random::statement(rng, 2));
        let contract =
            load(&format!("{}{body}", random::HEADER)).unwrap().strongest_postconditions(None).unwrap();
        let (_, clauses) = contract.split_once('\n').unwrap();
        let ensures = clauses.split_once('\n').unwrap().1;
        let checked = load(&format!("{}{ensures}{body}", random::HEADER)).unwrap();
        let (interpreter, operation) = (Interpreter::new(checked.program()), &checked.operations()[0]);
        for _ in 0..10 {
            match interpreter.issue(
                operation,
                &[random::number(rng)],
                &random::state(rng),
                Checks::On,
                &mut NoChoices,
            ) {
                Ok(run) => {
                    let own = ViolationKind::Ensures(operation.function);
                    assert!(
                        run.violations.iter().all(|violation| violation.kind != own),
                        "{body}\n{contract}"
                    );
                    decided += 1;
                }
                Err(error) => assert_eq!(error, EvalError::Undecided),
            }
        }
    }
    assert!(decided > 500);
}
