//! Each operation, as logic: when it can be issued, what it does, and what it must check.

use super::traversal::Traversal;
use super::{Definition, Export};
use crate::Operation;
use crate::core::{Builtin, Expr, Local, Quantifier, Type};
use crate::source::Fallible;
use crate::symbolic::{Executor, FactKind, Purpose, Run, both, either, negation};

/// A value that a call carries.
pub(super) struct Carried {
    pub(super) name: String,
    pub(super) ty: String,
    pub(super) primitive: Option<Builtin>,
}

/// The names of an operation's definitions, each over what a call carries and then a state.
/// There is none for a predicate that always holds.
pub(super) struct Defined {
    pub(super) name: String,
    /// Its arguments, and then its origin values.
    pub(super) carried: Vec<Carried>,
    /// The plain `requires`.
    pub(super) requires: Option<String>,
    /// What else holds where the call is issued.
    pub(super) issued: Option<String>,
    /// The state after it; or if it chooses, a predicate that takes that as well.
    pub(super) effect: String,
    pub(super) chooses: bool,
    pub(super) checks_at_origin: Option<String>,
    pub(super) checks_elsewhere: Option<String>,
    /// That no origin value holds a tag, which it takes in place of a state.
    pub(super) lacks_tag: Option<String>,
}

/// That each check holds, given what was chosen before it.
fn checks(executor: &Executor, with_origin: bool, span: crate::Span) -> Expr {
    let formula = executor.facts.iter().rfold(Expr::truth(true, span), |later, fact| match fact.kind {
        FactKind::Check { at_origin, .. } if with_origin || !at_origin => both(fact.formula.clone(), later),
        FactKind::Chosen => either(negation(fact.formula.clone()), later),
        _ => later,
    });
    executor.close(formula).quantified(Quantifier::Forall, &executor.chosen)
}

/// The `requires` that are marked `[@origin]`, or the others.
fn guards(executor: &Executor, operation: &Operation, run: &Run, at_origin: bool) -> Vec<Expr> {
    let clauses = executor.program[operation.function].requires.iter().zip(&run.requires);
    clauses.filter(|(clause, _)| clause.at_origin == at_origin).map(|(_, formula)| formula.clone()).collect()
}

/// What is known of a call's values where it is issued, besides the plain `requires`.
fn issued(executor: &mut Executor, operation: &Operation, run: &Run, args: &[Local]) -> Fallible<Vec<Expr>> {
    let span = executor.program[operation.function].span;
    let mut known = [guards(executor, operation, run, true), executor.origin_equations(span)?].concat();
    let read = |local: Local| Expr::local(local, executor.locals[local.0 as usize].ty.clone(), span);
    let tags = executor.shipped.iter().filter(|each| each.primitive == Some(Builtin::FreshTag));
    let tags: Vec<_> = tags.map(|each| read(each.local)).collect();
    for (index, tag) in tags.iter().enumerate() {
        known.extend(tags[..index].iter().map(|earlier| earlier.clone().equals(tag.clone()).negated()));
    }
    let args: Vec<_> = args.iter().copied().map(read).collect();
    let mut traversal = Traversal { program: executor.program, locals: &mut executor.locals };
    known.extend(args.iter().map(|arg| traversal.valid(arg)));
    Ok(known)
}

impl Export<'_> {
    /// Adds an operation's definitions to a text.
    pub(super) fn operation(&mut self, operation: &Operation, text: &mut String) -> Fallible<Defined> {
        let (program, name) = (self.program, self.names.claim(&operation.name));
        let (function, state) = (&program[operation.function], Local(operation.state_param as u32));
        let span = function.span;
        let mut executor = Executor::new(program, Purpose::Reading(&|_| true), Vec::new());
        let mut run = executor.run(operation.function, &operation.type_args, true)?;
        let params = (0..function.arity as u32).map(Local).filter(|local| *local != state);
        let (units, args): (Vec<_>, Vec<_>) = params.partition(|local| function[*local].ty == Type::unit());
        let shipped: Vec<_> = executor.shipped.iter().map(|each| (each.local, each.primitive)).collect();
        let carried: Vec<_> =
            args.iter().map(|local| (*local, None)).chain(shipped.iter().copied()).collect();

        let after = executor.close(run.finals[operation.state_param].take());
        let (after_local, after_read) = executor.fresh("after", after.ty.clone(), span);
        let constraints = executor.known(&FactKind::Chosen);
        let chooses = !executor.chosen.is_empty() || !constraints.is_empty();
        let effect = if chooses { relation(&mut executor, after_read, after, constraints)? } else { after };
        let (tag_local, tag) = executor.fresh("fresh", Type::Tag, span);
        let origin_values: Vec<_> = shipped
            .iter()
            .map(|(local, _)| Expr::local(*local, executor.locals[local.0 as usize].ty.clone(), span))
            .collect();
        let mut traversal = Traversal { program, locals: &mut executor.locals };
        let lacks_tag = origin_values.iter().map(|value| traversal.lacks(value, &tag)).collect();
        let predicates = [
            ("requires", guards(&executor, operation, &run, false), state),
            ("issued", issued(&mut executor, operation, &run, &args)?, state),
            ("checks_at_origin", vec![checks(&executor, true, span)], state),
            ("checks", vec![checks(&executor, false, span)], state),
            ("lacks_tag", lacks_tag, tag_local),
        ];

        let mut define = |export: &mut Self, head: String, last: &[Local], mut body: Expr| {
            body.rewrite(&mut |part| {
                if part.as_local().is_some_and(|local| units.contains(&local)) {
                    *part = Expr::unit(span);
                }
            });
            let params: Vec<_> =
                carried.iter().map(|(local, _)| *local).chain(last.iter().copied()).collect();
            *text += &export.define(&mut executor.locals, Definition { head, params: &params, body });
        };
        match chooses {
            true => define(self, format!("predicate {name}"), &[state, after_local], effect),
            false => define(self, format!("function {name}"), &[state], effect),
        }
        let [requires, issued, checks_at_origin, checks_elsewhere, lacks_tag] =
            predicates.map(|(suffix, formulas, last)| {
                let mut parts: Vec<Expr> = Vec::new();
                for part in formulas.into_iter().flat_map(Expr::conjuncts) {
                    if !parts.iter().any(|earlier| earlier.is_same(&part)) {
                        parts.push(part);
                    }
                }
                (!parts.is_empty()).then(|| {
                    let name = self.names.claim(&format!("{name}_{suffix}"));
                    define(self, format!("predicate {name}"), &[last], Expr::conjunction(parts, span));
                    name
                })
            });
        let describe = |(local, primitive): (Local, _)| {
            let declared = &executor.locals[local.0 as usize];
            Carried { name: declared.name.clone(), ty: self.type_text(&declared.ty), primitive }
        };
        let carried = carried.into_iter().map(describe).collect();
        let (effect, name) = (name, operation.name.replace('\'', "_"));
        Ok(Defined {
            name,
            carried,
            requires,
            issued,
            effect,
            chooses,
            checks_at_origin,
            checks_elsewhere,
            lacks_tag,
        })
    }
}

/// That `after` is one of the values that a body which chooses can leave.
fn relation(executor: &mut Executor, after: Expr, value: Expr, constraints: Vec<Expr>) -> Fallible<Expr> {
    let span = after.span;
    let formulas = [executor.equations(after, value), constraints].concat();
    Ok(Expr::conjunction(executor.exists(&executor.chosen.clone(), formulas, span)?, span))
}
