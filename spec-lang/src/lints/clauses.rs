//! Conjuncts that may never fail, and premises that may never hold.
//!
//! A conjunct is judged on its own, under just its premises, since an honest spec may well state
//! what its other clauses imply. A premise is judged beside all the other clauses, since a premise that
//! they rule out hides whatever stands under it.

use super::probe::{self, Layer};
use super::{Given, Slip, Suspects, is_users};
use crate::core::{
    Body, Builtin, Clause, Expr, ExprKind, Function, FunctionId, Local, Program, Quantifier, Shape, Type,
    add_local,
};
use crate::{Application, Span};

/// Past this many probes, further clauses are not looked at.
const MOST_PROBES: usize = 2000;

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
        Walk::new(program, suspects, id, given, siblings.collect()).clause(&clause.formula);
    }
}

/// The `ensures` of a function that changes nothing may well be a plain truth, stated as a hint.
fn postconditions(program: &Program, suspects: &mut Suspects, id: FunctionId) {
    let function = &program[id];
    if function.ensures.is_empty() || !function.params().iter().any(|param| param.mutated) {
        return;
    }
    let locals = &mut suspects.program.functions[id.0 as usize].locals;
    let on_entry = |(param, local): (&crate::core::LocalDecl, u32)| {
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

/// Goes down through a clause to each of its conjuncts.
struct Walk<'a, 's> {
    program: &'a Program,
    suspects: &'s mut Suspects,
    /// The function that has the clause.
    owner: FunctionId,
    given: Given,
    layers: Vec<Layer<'a>>,
    /// The calls and the `exists` around the present part.
    around: Vec<Span>,
    /// The whole clause.
    top: Span,
    /// A clause can call predicates that each call others twice over, so the walk is bounded.
    steps_left: usize,
}

impl<'a, 's> Walk<'a, 's> {
    fn new(
        program: &'a Program,
        suspects: &'s mut Suspects,
        owner: FunctionId,
        given: Given,
        layers: Vec<Layer<'a>>,
    ) -> Walk<'a, 's> {
        let (around, top) = Default::default();
        Walk { program, suspects, owner, given, layers, around, top, steps_left: MOST_PROBES }
    }

    fn clause(mut self, formula: &'a Expr) {
        self.top = formula.span;
        self.part(formula);
    }

    fn within(&mut self, layer: Layer<'a>, part: &'a Expr) {
        self.layers.push(layer);
        self.part(part);
        self.layers.pop();
    }

    fn part(&mut self, part: &'a Expr) {
        let probes = self.suspects.program.functions.len() - self.program.functions.len();
        let Some(left) = self.steps_left.checked_sub(1).filter(|_| probes < MOST_PROBES) else {
            // A premise is dead only if it is in every use, and some uses will now go unseen.
            return self.suspects.all.retain(|suspect| suspect.slip != Slip::PremiseNeverHolds);
        };
        self.steps_left = left;
        match &part.kind {
            // The links of a chain overlap. `0 <= cardinal s <= 9` is one conjunct, and an honest one.
            ExprKind::And(left, right) if left.span.end <= right.span.start => {
                self.within(Layer::Sibling(right), left);
                self.within(Layer::Sibling(left), right);
            }
            ExprKind::Let(local, value, body) => self.within(Layer::Let(*local, value), body),
            ExprKind::Quantified(Quantifier::Forall, variables, body) => {
                self.within(Layer::Bound(variables.clone()), body);
            }
            ExprKind::Quantified(Quantifier::Exists, variables, body) if !is_arrow(self.program, body) => {
                self.whole_and_within(part, Layer::Bound(variables.clone()), body);
            }
            ExprKind::Match(subject, arms) => {
                for (index, arm) in arms.iter().enumerate() {
                    self.within(Layer::Arm(subject, arms, index), &arm.body);
                }
            }
            ExprKind::If(condition, yes, no) => {
                self.guarded((**condition).clone(), yes, "this condition can never hold");
                self.guarded((**condition).clone().negated(), no, "this condition can never fail");
            }
            ExprKind::Call { function, .. } if is_users(self.program, &self.program[*function]) => {
                match &self.program[*function] {
                    Function { body: Body::Defined(body), chooses: false, .. } => {
                        self.whole_and_within(part, Layer::Call(part), body);
                    }
                    _ => self.conjunct(part),
                }
            }
            _ => match as_implication(part).filter(|(_, conclusion)| !is_literal(conclusion)) {
                Some((premise, conclusion)) => {
                    self.guarded(premise, conclusion, "this premise can never hold")
                }
                None => self.conjunct(part),
            },
        }
    }

    fn whole_and_within(&mut self, whole: &'a Expr, layer: Layer<'a>, part: &'a Expr) {
        self.conjunct(whole);
        self.around.push(whole.span);
        self.within(layer, part);
        self.around.pop();
    }

    /// Within a predicate it is judged for all arguments: `within 0 n` may fairly ask that `0 <= 0`.
    fn conjunct(&mut self, part: &Expr) {
        let is_known =
            self.suspects.all.iter_mut().find(|each| (each.slip, each.span) == (Slip::AlwaysTrue, part.span));
        if let Some(known) = is_known {
            return known.explains.extend(&self.around);
        }
        // One that speaks of constants alone, or is just `true`, is so on purpose.
        if !part.any(&mut |each| each.as_local().is_some()) {
            return;
        }
        let callee = |layer: &Layer<'_>| match layer {
            Layer::Call(Expr { kind: ExprKind::Call { function, .. }, .. }) => Some(*function),
            _ => None,
        };
        let start = self.layers.iter().rposition(|layer| callee(layer).is_some()).map_or(0, |at| at + 1);
        let owner = self.layers.iter().rev().find_map(callee).unwrap_or(self.owner);
        let layers = self.layers[start..].iter().filter(|layer| !matches!(layer, Layer::Sibling(_)));
        let [probe, unreached] = [part.clone(), Expr::truth(false, part.span)].map(|formula| {
            probe::add(&mut self.suspects.program, owner, layers.clone(), formula, Given::Nothing)
        });
        let subject = if part.span == self.top { "this clause" } else { "this part of a clause" };
        let help = match &part.kind {
            ExprKind::Quantified(Quantifier::Exists, _, body) if is_arrow(self.program, body) => {
                ARROW_UNDER_EXISTS
            }
            _ if layers.clone().any(|layer| matches!(layer, Layer::Premise(_))) => {
                "it follows from its premises alone, so it asks for nothing; is one of its names or operators \
                 the wrong one?"
            }
            _ => {
                "it is true whatever its variables hold, so it asks for nothing; is one of its names or \
                 operators the wrong one?"
            }
        };
        let suspect =
            self.suspects.add(Slip::AlwaysTrue, part.span, format!("{subject} can never fail"), help.into());
        (suspect.probes, suspect.unreached, suspect.explains) =
            (vec![probe], vec![unreached], self.around.clone());
    }

    /// A premise is dead only if it is so in every use of the predicate that has it.
    fn guarded(&mut self, premise: Expr, conclusion: &'a Expr, message: &str) {
        if is_literal(conclusion) {
            return;
        }
        let span = premise.span;
        let [probe, unreached] = [premise.clone().negated(), Expr::truth(false, span)].map(|formula| {
            probe::add(&mut self.suspects.program, self.owner, self.layers.iter(), formula, self.given)
        });
        let known =
            self.suspects.all.iter().position(|each| each.span == span && each.warning.message() == message);
        let suspect = match known {
            Some(index) => &mut self.suspects.all[index],
            None => self.suspects.add(Slip::PremiseNeverHolds, span, message.into(), self.hidden(conclusion)),
        };
        suspect.probes.push(probe);
        suspect.unreached.push(unreached);
        suspect.explains.extend(&self.around);
        self.within(Layer::Premise(premise), conclusion);
    }

    /// What a dead premise hides. A last conjunct that has no use for the bound variables was likely
    /// meant to stand outside.
    fn hidden(&self, conclusion: &Expr) -> String {
        let mut last = conclusion;
        while let ExprKind::And(left, right) = &last.kind
            && left.span.end <= right.span.start
        {
            last = right;
        }
        let uses = |layer: &Layer<'_>| matches!(layer, Layer::Bound(variables) if last.mentions(variables));
        let quote = self.program.quote(last.span);
        if last.span != conclusion.span && !self.layers.iter().any(uses) {
            format!(
                "so `{quote}` is never required: `->` reaches over `/\\`. If that was meant to stand alone, \
                 give it a clause of its own"
            )
        } else {
            format!(
                "so `{}` is never required; look for a slip here, or in a clause that rules this case out",
                self.program.quote(conclusion.span)
            )
        }
    }
}

const ARROW_UNDER_EXISTS: &str = "`exists x. P -> Q` holds as soon as one `x` makes `P` false; did you mean `exists x. P /\\ Q`, or `forall`?";

/// `exists x. P -> Q`, wherever it stands.
fn implication_under_exists(program: &Program, suspects: &mut Suspects, id: FunctionId, part: &Expr) {
    let ExprKind::Quantified(Quantifier::Exists, variables, body) = &part.kind else { return };
    let Some((premise, _)) = as_implication(body).filter(|_| is_arrow(program, body)) else { return };
    // An abstract type may have no value that escapes the premise, so no proof could show this slip.
    let is_abstract = |ty: &Type| program.shape(ty) == Shape::Abstract;
    let is_open = |local: &Local| premise.mentions(&[*local]) && is_abstract(&program[id][*local].ty);
    if variables.iter().any(is_open) {
        let message = "this formula holds of any value that fails its premise".to_owned();
        suspects.add(Slip::AlwaysTrue, part.span, message, ARROW_UNDER_EXISTS.into());
    } else if !part.any(&mut |each| matches!(each.kind, ExprKind::Old(_)))
        && suspects.all.iter().all(|each| each.span != part.span)
        && suspects.all.len() < MOST_PROBES
    {
        let mut bound = Vec::new();
        part.walk(&mut |each| bound.extend(each.binders()));
        let outer = (program[id].arity..program[id].locals.len()).map(|index| Local(index as u32));
        let layers = [Layer::Bound(outer.filter(|local| !bound.contains(local)).collect())];
        let probe = probe::add(&mut suspects.program, id, layers.iter(), part.clone(), Given::Nothing);
        let message = "this formula can never fail".to_owned();
        suspects.add(Slip::AlwaysTrue, part.span, message, ARROW_UNDER_EXISTS.into()).probes.push(probe);
    }
}

fn is_literal(formula: &Expr) -> bool {
    matches!(formula.kind, ExprKind::Bool(_))
}

fn disjuncts(formula: &Expr) -> Vec<&Expr> {
    match &formula.kind {
        ExprKind::Or(left, right) => [disjuncts(left), disjuncts(right)].concat(),
        _ => vec![formula],
    }
}

/// The premises together, and the conclusion. The core writes `a -> b -> c` as `not a \/ not b \/ c`.
fn as_implication(formula: &Expr) -> Option<(Expr, &Expr)> {
    let parts = disjuncts(formula);
    let (conclusion, denied) = parts.split_last()?;
    let premises = denied.iter().map_while(|part| Some(part.operands_of(Builtin::Not)?[0].clone()));
    let premises: Vec<_> = premises.collect();
    if premises.is_empty() {
        return None;
    }
    if premises.len() == denied.len() {
        return Some((Expr::conjunction(premises, formula.span), conclusion));
    }
    // The conclusion is itself a disjunction, which is the right end of the tree.
    let mut rest = formula;
    while let ExprKind::Or(_, right) = &rest.kind
        && disjuncts(rest).len() > parts.len() - premises.len()
    {
        rest = right;
    }
    (disjuncts(rest).len() == parts.len() - premises.len())
        .then(|| (Expr::conjunction(premises, formula.span), rest))
}

/// Whether it was written with `->`. Only then has its first `not` no text of its own.
fn is_arrow(program: &Program, formula: &Expr) -> bool {
    let [first, second, ..] = disjuncts(formula)[..] else { return false };
    let between = Span { start: first.span.end, end: second.span.start, ..first.span };
    let between = program.sources.text(between);
    between.contains("->") || between.contains('→')
}
