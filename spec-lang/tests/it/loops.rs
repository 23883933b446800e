//! A loop and its summary have the same effect and fail the same checks.

use abelian_spec::core::{Body, Expr, ExprKind, FunctionId};
use abelian_spec::{Application, Checks, Error, Interpreter, NoChoices, Run, Value};
use fastrand::Rng;

use crate::cases::{check_after, loader};
use crate::random::{HEADER, number, state, statement, statement_with_origin_values};

pub const CASES: &str = include_str!("../cases/loops.txt");

fn replace_loops(expr: &mut Expr) {
    match &mut expr.kind {
        ExprKind::For { summary, .. } => *expr = (**summary).clone(),
        ExprKind::Let(_, _, rest) => replace_loops(rest),
        ExprKind::Sequence(steps) => steps.iter_mut().for_each(replace_loops),
        _ => {}
    }
}

fn has_loop(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::For { .. }) || expr.children().into_iter().any(has_loop)
}

/// A call at its origin, and then on another replica.
fn runs(application: &Application, argument: &Value, states: &[Value; 2]) -> [Run; 2] {
    let (interpreter, operation) = (Interpreter::new(application.program()), &application.operations()[0]);
    let args = std::slice::from_ref(argument);
    let issued = interpreter.issue(operation, args, &states[0], Checks::On, &mut NoChoices).unwrap();
    let applied =
        interpreter.apply(operation, args, &issued.origin_values, &states[1], Checks::On, &mut NoChoices);
    [issued, applied.unwrap()]
}

fn failed_clauses(run: &Run) -> std::collections::BTreeSet<abelian_spec::Span> {
    run.violations.iter().map(|violation| violation.span).collect()
}

fn compare(body: &str, rounds: u64) -> Result<String, Error> {
    let mut program = loader().load_text("loop.mlw", &format!("{HEADER}{body}"))?;
    let looping = Application::new(program.clone())?;
    let Body::Defined(expr) = &mut program.functions.last_mut().unwrap().body else { panic!("no body") };
    assert!(has_loop(expr));
    replace_loops(expr);
    assert!(!has_loop(expr));
    let summarised = Application::new(program)?;
    let alike = FunctionId(looping.operations()[0].function.0 - 1);
    for seed in 0..rounds {
        let rng = &mut Rng::with_seed(seed);
        let (argument, states) = (number(rng), [state(rng), state(rng)]);
        for (by_loop, by_summary) in
            runs(&looping, &argument, &states).iter().zip(runs(&summarised, &argument, &states))
        {
            let ends = [by_loop.value.clone(), by_summary.value.clone()];
            let same = Interpreter::new(looping.program()).call(alike, &[], &ends);
            if same != Ok(Value::Bool(true)) || failed_clauses(by_loop) != failed_clauses(&by_summary) {
                return Ok(format!(
                    "seed {seed}: {by_loop:?} by the loop, but {by_summary:?} by its summary"
                ));
            }
        }
    }
    Ok("agreement".to_owned())
}

#[test]
fn loops_agree_with_their_summaries_or_are_refused() {
    check_after(1, CASES, |body| compare(body, 40));
}

fn compare_random_loops(count: u64) {
    let mut accepted = 0;
    for seed in 0..count {
        let rng = &mut Rng::with_seed(seed);
        let body = match seed % 2 {
            0 => format!("for x in s.items do {} done", statement(rng, 3)),
            _ => format!("for x in interval 0 n do {} done", statement_with_origin_values(rng)),
        };
        match compare(&body, 15) {
            Ok(outcome) => assert_eq!(outcome, "agreement", "{body}"),
            Err(error) if error.message().starts_with("this loop cannot be summarised") => continue,
            Err(error) => panic!("{error:?}"),
        }
        accepted += 1;
    }
    assert!(accepted > count / 4 && accepted < count, "{accepted} of {count} were accepted");
}

#[test]
fn random_loops_agree_with_their_summaries() {
    compare_random_loops(120);
}

#[test]
#[ignore = "takes minutes"]
fn long_random_loops_agree_with_their_summaries() {
    compare_random_loops(3000);
}
