//! Operations that change nothing, and a state with nowhere to start.

use abelian_spec::core::{Body, Expr, ExprKind, Function, Program, Type};
use abelian_spec::{Application, Checks, Interpreter, Operation, Value};

use super::Candidate;
use crate::WarningKind;
use crate::goal::{Fact, Goal};
use crate::obligations::{Rule, by_clause};

pub(super) fn idle_operations(application: &Application, rule: &Rule<'_>) -> Vec<Candidate> {
    let program = application.program();
    let candidate = |(index, operation): (usize, &Operation)| {
        let function = &program[operation.function];
        let writes = function.params()[operation.state_param].mutated;
        if !writes && is_query(program, function) {
            return None;
        }
        let help = match &function.body {
            _ if writes => {
                "wherever its `requires` let it be issued, it leaves the state as it was; is a condition the \
                 wrong way round, or is the old value written back?"
            }
            Body::Contract(_) => "a `val` changes only what its `writes` lists",
            _ => {
                "it gives no result and writes nothing to the state; is a `<-` missing, or is only a copy changed?"
            }
        };
        let (obligation, before) = rule.about(format!("{} changes nothing", operation.name), &[index]);
        let mut goal = obligation.goal;
        let args = goal.arguments(operation);
        let (_, after) = goal.issue(operation, &args, before, Checks::Off);
        let mut uncallable = goal.clone();
        uncallable.ask_for_example();
        goal.require(Fact::Equal(before, after));
        let message = format!("`{}` can change nothing, and is no query", operation.name);
        let candidate = Candidate::new(program, WarningKind::NoEffect, function.span, message, help.into());
        Some(Candidate { goals: vec![goal], unreached: vec![uncallable], ..candidate })
    };
    application.operations().iter().enumerate().filter_map(candidate).collect()
}

/// Of a function that writes nothing: whether it gives a result, or states something to be proved.
fn is_query(program: &Program, function: &Function) -> bool {
    fn checks(program: &Program, expr: &Expr) -> bool {
        match expr.kind {
            ExprKind::Assert(_) | ExprKind::Absurd => true,
            // A helper that neither writes nor gives anything can only be there for its checks.
            ExprKind::Call { function, .. } if expr.ty == Type::unit() => {
                !program[function].params().iter().any(|param| param.mutated)
            }
            _ => expr.children().into_iter().any(|child| checks(program, child)),
        }
    }
    *function.result_type() != Type::unit()
        || matches!(&function.body, Body::Defined(body) if !function.ensures.is_empty() || checks(program, body))
}

pub(super) fn missing_initial_state(application: &Application, rule: &Rule<'_>) -> Option<Candidate> {
    let (program, ty) = (application.program(), application.state_type());
    let (Type::Named(id, _), None) = (ty, by_clause(program, ty)) else { return None };
    let empty = Value::empty(program, ty);
    let (broken, goals) = match Interpreter::new(program).failed_invariant(&empty, ty) {
        Ok(violation) => (format!("`{}`", program.quote(violation?.span)), Vec::new()),
        // It depends on a function without a body, so it must be broken whatever that is.
        Err(_) => {
            let mut goal = Goal::new("the empty state is invalid");
            let state = goal.constant(empty, ty);
            goal.require(!Fact::Valid(state));
            ("the invariant".to_owned(), vec![goal])
        }
    };
    let message = format!("`{}` has no `by` clause, and its empty state breaks {broken}", program[*id].name);
    let help = "the proof holds only from a valid state, and replicas start empty unless told otherwise; \
                say where they start, with `by { field = value; … }` after the invariant";
    let candidate =
        Candidate::new(program, WarningKind::NoInitialState, program[*id].span, message, help.into());
    Some(Candidate { goals, unreached: vec![rule.some_state().goal], ..candidate })
}
