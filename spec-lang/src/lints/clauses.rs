//! Conjuncts that may never fail, and premises that may never hold.
//!
//! A conjunct is judged on its own, under just its premises, since an honest spec may well state
//! what its other clauses imply. A premise is judged beside all the other clauses, since a premise that
//! they rule out hides whatever stands under it.

use super::conjuncts::Walk;
use super::implications::implication_under_exists;
use super::probe::{self, Layer};
use super::{Given, MOST_PROBES, Slip, Suspects, is_users};
use crate::Application;
use crate::core::{Body, Clause, Expr, ExprKind, FunctionId, Local, LocalDecl, Program, add_local};

pub(super) fn find(application: &Application, suspects: &mut Suspects) {
    let program = application.program();
    for ty in &program.types {
        for (index, clause) in ty.invariants.iter().enumerate() {
            let function = &program[clause.predicate];
            if let (true, Body::Defined(formula)) = (is_users(program, function), &function.body) {
                let given = Given::ValidBesides(index);
                Walk::new(program, suspects, clause.predicate, given, Vec::new()).clause(formula);
            }
        }
    }
    for id in program.function_ids().filter(|id| is_users(program, &program[*id])) {
        let is_operation = application.operations().iter().any(|operation| operation.function == id);
        preconditions(program, suspects, id, if is_operation { Given::Valid } else { Given::Nothing });
        postconditions(program, suspects, id);
    }
    // Last, so that one which is a whole conjunct is reported as that.
    for id in program.function_ids().filter(|id| is_users(program, &program[*id])) {
        let mut visit = |part: &Expr| implication_under_exists(program, suspects, id, part);
        program[id].expressions().for_each(|expr| expr.walk(&mut visit));
    }
}

fn preconditions(program: &Program, suspects: &mut Suspects, id: FunctionId, given: Given) {
    let clauses = &program[id].requires;
    for clause in clauses {
        // Another replica checks the plain clauses without those of the origin.
        let is_beside = |other: &&Clause| other.span != clause.span && (clause.at_origin || !other.at_origin);
        let siblings = clauses.iter().filter(is_beside).map(|other| Layer::Sibling(&other.formula));
        let mut walk = Walk::new(program, suspects, id, given, siblings.collect());
        walk.around.push(clause.formula.span);
        walk.clause(&clause.formula);
        if given == Given::Valid {
            implied_guard(program, suspects, id, &clause.formula);
        }
    }
}

/// A whole `requires` of an operation that holds in every valid state, as `stock >= 0` does where
/// `stock > 0` was meant. One that calls the invariant's own predicate repeats it on purpose.
fn implied_guard(program: &Program, suspects: &mut Suspects, id: FunctionId, guard: &Expr) {
    let params = program[id].params().iter().zip(0..);
    let constrained = params.filter(|(param, _)| program.has_invariant(&param.ty)).map(|(_, at)| Local(at));
    let is_invariants_own = |callee: FunctionId| {
        let calls = |part: &Expr| matches!(part.kind, ExprKind::Call { function, .. } if function == callee);
        let clauses = program.types.iter().flat_map(|ty| &ty.invariants);
        is_users(program, &program[callee])
            && clauses
                .flat_map(|clause| program[clause.predicate].expressions())
                .any(|each| each.any(&mut &calls))
    };
    let is_repeated = matches!(guard.kind, ExprKind::Call { function, .. } if is_invariants_own(function));
    if is_repeated || !guard.mentions(&constrained.collect::<Vec<_>>()) || suspects.all.len() >= MOST_PROBES {
        return;
    }
    let [probe, unreached] = [guard.clone(), Expr::truth(false, guard.span)]
        .map(|formula| probe::add(&mut suspects.program, id, [].iter(), formula, Given::Valid));
    let message = "this precondition can never fail in a valid state".to_owned();
    let help = "the invariant already implies it, so it refuses no call; was something stronger meant?";
    let suspect = suspects.add(Slip::AlwaysTrue, guard.span, message, help.into());
    (suspect.probes, suspect.unreached) = (vec![probe], vec![unreached]);
}

/// The `ensures` of a function that changes nothing may well be a plain truth, stated as a hint.
fn postconditions(program: &Program, suspects: &mut Suspects, id: FunctionId) {
    let function = &program[id];
    if function.ensures.is_empty() || !function.params().iter().any(|param| param.mutated) {
        return;
    }
    let locals = &mut suspects.program.functions[id.0 as usize].locals;
    let on_entry = |(param, local): (&LocalDecl, u32)| {
        if param.mutated { add_local(locals, &param.name, param.ty.clone()) } else { Local(local) }
    };
    let on_entry: Vec<_> = function.params().iter().zip(0..).map(on_entry).collect();
    let free = on_entry.iter().copied().filter(|local| local.0 as usize >= function.arity);
    let free: Vec<_> = free.chain([function.result]).collect();
    for clause in &function.ensures {
        let mut formula = clause.formula.clone();
        formula.rewrite(&mut |part| {
            let ExprKind::Old(inner) = &mut part.kind else { return };
            inner.rewrite(&mut |each| {
                if let ExprKind::Local(local) = &mut each.kind {
                    *local = on_entry.get(local.0 as usize).copied().unwrap_or(*local);
                }
            });
            *part = inner.take();
        });
        Walk::new(program, suspects, id, Given::Nothing, vec![Layer::Bound(free.clone())]).clause(&formula);
    }
}
