//! Each operation, as logic: when it can be issued, what it does, and what it must check.

use super::{Definition, Export};
use crate::Operation;
use crate::core::{Builtin, Expr, Function, Local, Quantifier, Type};
use crate::source::Fallible;
use crate::symbolic::{Executor, FactKind, Run, both, either, negation};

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
    /// Those marked `[@origin]`, if the state has an equality that they must respect.
    pub(super) origin_requires: Option<String>,
    /// What else holds where the call is issued.
    pub(super) issued: Option<String>,
    /// The state after it; or if it chooses, a predicate that takes that as well.
    pub(super) effect: String,
    pub(super) chooses: bool,
    pub(super) checks_at_origin: Option<String>,
    pub(super) checks_elsewhere: Option<String>,
}

/// An operation that has been run on unknowns.
struct Executed<'a> {
    executor: Executor<'a>,
    function: &'a Function,
    run: Run,
    state: Local,
    args: Vec<Local>,
    /// The parameters of type `unit`, which a call does not carry.
    units: Vec<Local>,
}

impl<'a> Executed<'a> {
    fn new(mut executor: Executor<'a>, operation: &Operation) -> Fallible<Self> {
        let (function, state) = (&executor.program[operation.function], Local(operation.state_param as u32));
        let run = executor.run(operation.function, &operation.type_args, true)?;
        let params = (0..function.arity as u32).map(Local).filter(|local| *local != state);
        let (units, args) = params.partition(|local| function[*local].ty == Type::unit());
        Ok(Executed { executor, function, run, state, args, units })
    }

    /// The arguments, and then the origin values.
    fn carried(&self) -> impl Iterator<Item = (Local, Option<Builtin>)> {
        let shipped = self.executor.shipped.iter().map(|each| (each.local, each.primitive));
        self.args.iter().map(|local| (*local, None)).chain(shipped)
    }

    fn read(&self, locals: impl Iterator<Item = Local>) -> Vec<Expr> {
        locals.map(|local| self.executor.local(local, self.function.span)).collect()
    }

    /// The state after it; or if it chooses, a local for that state and what is known of it.
    fn effect(&mut self) -> Fallible<(Option<Local>, Expr)> {
        let (executor, span) = (&mut self.executor, self.function.span);
        let value = executor.close(self.run.finals[self.state.0 as usize].take());
        let (chosen, constraints) = (executor.chosen.clone(), executor.known(&FactKind::Chosen));
        if chosen.is_empty() && constraints.is_empty() {
            return Ok((None, value));
        }
        let (local, after) = executor.fresh("after", value.ty.clone(), span);
        let formulas = [executor.equations(after, value), constraints].concat();
        Ok((Some(local), Expr::conjunction(executor.exists(&chosen, formulas, span)?, span)))
    }

    /// That each check holds, given what was chosen before it.
    fn checks(&self, with_origin: bool) -> Vec<Expr> {
        let nothing = Expr::truth(true, self.function.span);
        let formula = self.executor.facts.iter().rfold(nothing, |later, fact| match fact.kind {
            FactKind::Check { at_origin, .. } if with_origin || !at_origin => {
                both(fact.formula.clone(), later)
            }
            FactKind::Chosen => either(negation(fact.formula.clone()), later),
            _ => later,
        });
        vec![self.executor.close(formula).quantified(Quantifier::Forall, &self.executor.chosen)]
    }

    /// The `requires` that are marked `[@origin]`, or the others.
    fn guards(&self, at_origin: bool) -> Vec<Expr> {
        let clauses = self.function.requires.iter().zip(&self.run.requires);
        clauses
            .filter(|(clause, _)| clause.at_origin == at_origin)
            .map(|(_, formula)| formula.clone())
            .collect()
    }

    /// What is known of a call's values where it is issued, besides the plain `requires`.
    fn issued(&mut self) -> Fallible<Vec<Expr>> {
        let mut known = [self.guards(true), self.executor.origin_equations(self.function.span)?].concat();
        let tags = self.carried().filter(|(_, primitive)| *primitive == Some(Builtin::FreshTag));
        let tags = self.read(tags.map(|(local, _)| local));
        for (index, tag) in tags.iter().enumerate() {
            known.extend(tags[..index].iter().map(|earlier| earlier.clone().equals(tag.clone()).negated()));
        }
        for arg in self.read(self.args.iter().copied()) {
            known.push(self.executor.valid(&arg)?);
        }
        Ok(known)
    }
}

impl Export<'_> {
    /// Adds an operation's definitions to a text.
    pub(super) fn operation(&mut self, operation: &Operation, text: &mut String) -> Fallible<Defined> {
        let mut executed = Executed::new(self.executor(), operation)?;
        let (effect, state) = (self.names.claim(&operation.name), executed.state);
        let (after, body) = executed.effect()?;
        let head = format!("{} {effect}", if after.is_some() { "predicate" } else { "function" });
        *text += &self.over_a_call(&executed, head, [state].into_iter().chain(after), body);

        let issued = executed.issued()?;
        let origin_guards = self.application.state_eq().map_or(Vec::new(), |_| executed.guards(true));
        let mut predicate = |suffix: &str, last: Local, formulas: Vec<Expr>| {
            let body = distinct_conjuncts(formulas)?;
            let name = self.names.claim(&format!("{effect}_{suffix}"));
            *text += &self.over_a_call(&executed, format!("predicate {name}"), [last], body);
            Some(name)
        };
        Ok(Defined {
            name: operation.name.replace('\'', "_"),
            requires: predicate("requires", state, executed.guards(false)),
            origin_requires: predicate("origin_requires", state, origin_guards),
            issued: predicate("issued", state, issued),
            checks_at_origin: predicate("checks_at_origin", state, executed.checks(true)),
            checks_elsewhere: predicate("checks", state, executed.checks(false)),
            carried: self.carried(&executed),
            chooses: after.is_some(),
            effect,
        })
    }

    fn carried(&mut self, executed: &Executed) -> Vec<Carried> {
        let describe = |(local, primitive): (Local, _)| {
            let declared = &executed.executor.locals[local.0 as usize];
            Carried { name: declared.name.clone(), ty: self.type_text(&declared.ty), primitive }
        };
        executed.carried().map(describe).collect()
    }

    /// A definition over what a call carries, and then some more parameters.
    fn over_a_call(
        &mut self,
        executed: &Executed,
        head: String,
        more: impl IntoIterator<Item = Local>,
        mut body: Expr,
    ) -> String {
        body.rewrite(&mut |part| {
            if part.as_local().is_some_and(|local| executed.units.contains(&local)) {
                *part = Expr::unit(part.span);
            }
        });
        let params: Vec<_> = executed.carried().map(|(local, _)| local).chain(more).collect();
        self.define(&executed.executor.locals, Definition { head, params: &params, body })
    }
}

/// All of some formulas, without repeats; none if they say nothing.
fn distinct_conjuncts(formulas: Vec<Expr>) -> Option<Expr> {
    let mut parts: Vec<Expr> = Vec::new();
    for part in formulas.into_iter().flat_map(Expr::conjuncts) {
        if !parts.iter().any(|earlier| earlier.is_same(&part)) {
            parts.push(part);
        }
    }
    let span = parts.first()?.span;
    Some(Expr::conjunction(parts, span))
}
