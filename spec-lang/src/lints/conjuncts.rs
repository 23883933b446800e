//! Taking one clause apart into its conjuncts and premises, each with its probe.

use super::implications::{ARROW_UNDER_EXISTS, as_implication, is_arrow};
use super::probe::{self, Layer};
use super::{Given, MOST_PROBES, Slip, Suspects, is_users};
use crate::Span;
use crate::core::{Body, Expr, ExprKind, Function, FunctionId, Program, Quantifier};

/// Goes down through a clause to each of its conjuncts.
pub(super) struct Walk<'a, 's> {
    program: &'a Program,
    suspects: &'s mut Suspects,
    /// The function that has the clause.
    owner: FunctionId,
    given: Given,
    layers: Vec<Layer<'a>>,
    /// The formulas around the present part that are suspects too.
    pub(super) around: Vec<Span>,
    /// The whole clause.
    top: Span,
    /// A clause can call predicates that each call others twice over, so the walk is bounded.
    steps_left: usize,
}

impl<'a, 's> Walk<'a, 's> {
    pub(super) fn new(
        program: &'a Program,
        suspects: &'s mut Suspects,
        owner: FunctionId,
        given: Given,
        layers: Vec<Layer<'a>>,
    ) -> Walk<'a, 's> {
        let (around, top) = Default::default();
        Walk { program, suspects, owner, given, layers, around, top, steps_left: MOST_PROBES }
    }

    pub(super) fn clause(mut self, formula: &'a Expr) {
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
        // One that speaks of constants alone, or is just `true`, is so on purpose, like a type's promise.
        if !part.any(&mut |each| each.as_local().is_some()) || restates_a_promise(self.program, part) {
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

fn is_literal(formula: &Expr) -> bool {
    matches!(formula.kind, ExprKind::Bool(_))
}

/// Whether it is what a CRDT promises of all its values, as `value c >= 0` is of a grow-only counter.
fn restates_a_promise(program: &Program, formula: &Expr) -> bool {
    fn is_instance(formula: &Expr, of: &Expr) -> bool {
        let has_same_head = match (&formula.kind, &of.kind) {
            (_, ExprKind::Local(_)) => return true,
            (ExprKind::Builtin(left, _), ExprKind::Builtin(right, _)) => left == right,
            (ExprKind::Call { function: left, .. }, ExprKind::Call { function: right, .. }) => left == right,
            _ => return formula.is_same(of),
        };
        has_same_head
            && formula.children().into_iter().zip(of.children()).all(|(part, of)| is_instance(part, of))
    }
    let mut promises = program.functions.iter().filter(|function| function.has_attribute("promise"));
    promises.any(|promise| matches!(&promise.body, Body::Defined(body) if is_instance(formula, body)))
}
