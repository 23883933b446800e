//! Building a probe: a formula, put back inside all that surrounds the place that it asks about.

use super::{Given, Probe};
use crate::core::{
    Arm, Body, Expr, ExprKind, Function, FunctionId, FunctionKind, Local, Program, Quantifier, Type,
    add_local,
};

/// One step on the way from the top of a clause to a part of it.
#[derive(Clone)]
pub(super) enum Layer<'a> {
    /// The probe must hold for all values of these variables, whichever quantifier bound them.
    Bound(Vec<Local>),
    Let(Local, &'a Expr),
    /// The part matters only where this holds.
    Premise(Expr),
    /// This is required beside the part.
    Sibling(&'a Expr),
    /// The n-th arm of a `match` on a subject.
    Arm(&'a Expr, &'a [Arm], usize),
    /// The body of the predicate that this expression calls.
    Call(&'a Expr),
}

/// Adds a probe with the parameters of `owner`, in which the layers start.
pub(super) fn add<'l, 'a: 'l>(
    program: &mut Program,
    owner: FunctionId,
    layers: impl DoubleEndedIterator<Item = &'l Layer<'a>>,
    formula: Expr,
    given: Given,
) -> Probe {
    let body = layers.rfold(formula, |inner, layer| wrap(program, layer, inner));
    let function = with_body(program, owner, body);
    Probe { function, type_args: Type::rigid(&program[owner].type_params), given }
}

fn wrap(program: &mut Program, layer: &Layer<'_>, inner: Expr) -> Expr {
    let span = inner.span;
    let unless = |premise: &Expr, inner| Expr::disjunction(vec![premise.clone().negated(), inner], span);
    match layer {
        Layer::Bound(variables) => inner.quantified(Quantifier::Forall, variables),
        Layer::Let(local, value) => Expr::bind(*local, (*value).clone(), inner),
        Layer::Premise(premise) => unless(premise, inner),
        Layer::Sibling(sibling) => unless(sibling, inner),
        Layer::Arm(subject, arms, taken) => {
            let passing = |arm: &Arm| Arm { pattern: arm.pattern.clone(), body: Expr::truth(true, span) };
            let mut arms: Vec<_> = arms.iter().map(passing).collect();
            arms[*taken].body = inner;
            Expr { kind: ExprKind::Match(Box::new((*subject).clone()), arms), ty: Type::Bool, span }
        }
        Layer::Call(call) => {
            let mut call = (*call).clone();
            if let ExprKind::Call { function, .. } = &mut call.kind {
                *function = with_body(program, *function, inner);
            }
            call
        }
    }
}

/// Adds a predicate with the parameters and the variables of another function.
pub(super) fn with_body(program: &mut Program, model: FunctionId, body: Expr) -> FunctionId {
    let mut function = Function {
        attributes: Vec::new(),
        kind: FunctionKind::Hidden,
        requires: Vec::new(),
        ensures: Vec::new(),
        body: Body::Defined(body),
        ..program[model].clone()
    };
    function.result = add_local(&mut function.locals, "holds", Type::Bool);
    program.functions.push(function);
    FunctionId(program.functions.len() as u32 - 1)
}
