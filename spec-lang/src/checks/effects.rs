//! What an expression does besides giving a value, and where it may do nothing else.

use std::collections::HashSet;

use super::{Checks, WritesClause};
use crate::Span;
use crate::core::{Body, Builtin, Expr, ExprKind, Function, FunctionKind, Place, Program};
use crate::source::{Fallible, Fault};

/// A place that may be changed.
#[derive(Clone, Debug)]
pub(super) struct Written {
    pub(super) place: Place,
    /// Whether it is an array whose elements change, as opposed to a field that gets another value.
    pub(super) in_place: bool,
    pub(super) span: Span,
}

impl Written {
    /// Whether the place then holds other mutable data than before.
    pub(super) fn replaces(&self, place: &Place) -> bool {
        !self.in_place && self.place.contains(place)
    }
}

pub(super) struct Effects {
    /// Places within the parameters.
    pub(super) writes: Vec<Written>,
    /// Whether a call from a program has a precondition or an assertion to meet.
    pub(super) checks: bool,
}

/// Where an expression stands, for what it may do.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Setting {
    Program,
    /// The body of a `let function`, which may check, and may write to its own variables.
    Deterministic,
    Pure(Pure),
}

/// Where nothing may be done but to compute a value.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Pure {
    /// A `requires` that is checked at the origin.
    Guard,
    /// Any other `requires`.
    Requires,
    /// Any other clause.
    Clause,
    Fun,
    Quantifier,
    Snapshot,
}

const CLAUSE: Setting = Setting::Pure(Pure::Clause);

impl Setting {
    fn place(self) -> &'static str {
        match self {
            Setting::Program | Setting::Deterministic => "a logic function or a constant",
            Setting::Pure(Pure::Guard | Pure::Requires | Pure::Clause) => "a clause",
            Setting::Pure(Pure::Fun) => "a `fun`, a local function or a partial application",
            Setting::Pure(Pure::Quantifier) => "a quantifier",
            Setting::Pure(Pure::Snapshot) => "`pure { … }`",
        }
    }

    /// What to do about a value that is chosen here, or comes from the origin.
    fn cure_for_choice(self) -> &'static str {
        match self {
            Setting::Program | Setting::Deterministic => MOVE_IT,
            Setting::Pure(Pure::Guard) => {
                "the whole clause is read at the origin, and may name `self ()` itself. But a guard cannot hold another \
                 `[@origin]`, draw a tag, read the clock or choose: leave that out, or pass it as an argument"
            }
            Setting::Pure(Pure::Requires) => {
                "to check a whole `requires` at the origin, put `[@origin]` first in its braces, and nowhere else in \
                 it. It may then name `self ()`; pass any other such value as an argument"
            }
            Setting::Pure(Pure::Clause) => {
                "bind it in the body with `let x = … in`; for an `ensures` to speak of it, give it as the result"
            }
            Setting::Pure(_) => "bind it before, in the body of a `let`, with `let x = … in`",
        }
    }

    /// What to do about a write or a check here.
    fn cure_for_effect(self) -> &'static str {
        match self {
            Setting::Pure(Pure::Fun) => {
                "make a local function one of the module, marked `[@helper]` if it takes the state, and call it with all \
                 its arguments outside any `fun`; to do this for each element of a set, use `for x in set do … done`"
            }
            _ => "do this in the body of a plain `let`, and only read its outcome here",
        }
    }
}

const MOVE_IT: &str =
    "do this in a function declared with a plain `let`, marked `[@helper]` if it takes the state";

/// A `requires` that is checked at the origin may speak of `self ()`, and ships nothing for that.
pub(super) fn admit_issuer_in_guards(function: &mut Function) {
    let is_program = function.kind == FunctionKind::Program;
    for clause in function.requires.iter_mut().filter(|clause| clause.at_origin && is_program) {
        clause.formula.rewrite(&mut |part| match &mut part.kind {
            ExprKind::Origin(inner) if inner.operands_of(Builtin::SelfReplica).is_some() => {
                *part = inner.take()
            }
            _ => {}
        });
    }
}

impl Checks {
    /// What this one node writes.
    pub(super) fn own_writes(&self, expr: &Expr) -> Vec<Written> {
        let span = expr.span;
        match &expr.kind {
            ExprKind::Assign(place, _) => {
                vec![Written { place: place.clone(), in_place: place.fields.is_empty(), span }]
            }
            ExprKind::Call { function, args, .. } => {
                let through_argument = |written: &Written| {
                    let place = args[written.place.root.0 as usize].as_place()?.then(&written.place.fields);
                    Some(Written { place, span, ..*written })
                };
                self.facts(*function).effects.writes.iter().filter_map(through_argument).collect()
            }
            _ => Vec::new(),
        }
    }

    /// What an expression writes outside the variables that it binds.
    pub(super) fn writes(&self, expr: &Expr) -> Fallible<Vec<Written>> {
        let (mut writes, mut bound, mut steps) = (Vec::new(), HashSet::new(), 0);
        expr.walk(&mut |part| {
            bound.extend(part.binders());
            writes.extend(
                self.own_writes(part).into_iter().filter(|written| !bound.contains(&written.place.root)),
            );
            steps += 1;
        });
        self.work.spend(steps + writes.len(), expr.span)?;
        Ok(writes)
    }

    pub(super) fn check_purity(&self, program: &Program, function: &Function) -> Fallible<()> {
        for clause in &function.requires {
            let place = if clause.at_origin { Pure::Guard } else { Pure::Requires };
            self.check_setting(program, &clause.formula, Setting::Pure(place))?;
        }
        function
            .ensures
            .iter()
            .try_for_each(|clause| self.check_setting(program, &clause.formula, CLAUSE))?;
        let Body::Defined(body) = &function.body else { return Ok(()) };
        if function.is_fact() && body.any(&mut |part| matches!(part.kind, ExprKind::Origin(_))) {
            return Err(Fault::new(function.span, "a fact between replicas cannot read an origin value")
                .help("for `self ()`, take the replica as a parameter: `(me : replica) (mine theirs : t)`"));
        }
        let is_statement =
            function.kind == FunctionKind::Hidden && *function.result_type() == crate::core::Type::Bool;
        let setting = match function.kind {
            _ if is_statement => CLAUSE,
            FunctionKind::Logic => Setting::Deterministic,
            _ => Setting::Program,
        };
        self.check_setting(program, body, setting)
    }

    fn check_setting(&self, program: &Program, expr: &Expr, setting: Setting) -> Fallible<()> {
        if let Some(fault) = self.misplaced(program, expr, setting) {
            return Err(fault);
        }
        if let ExprKind::Origin(inner) = &expr.kind
            && let Some(written) = self.writes(inner)?.first()
        {
            return Err(Fault::new(written.span, "a change cannot stand under `[@origin]`")
                .help("`[@origin]` marks a value to ship; every replica must make the change itself"));
        }
        let inner = match &expr.kind {
            // Within a clause, the cure is that for the clause.
            _ if matches!(setting, Setting::Pure(Pure::Guard | Pure::Requires | Pure::Clause)) => setting,
            ExprKind::Lambda(..) => Setting::Pure(Pure::Fun),
            ExprKind::Quantified(..) => Setting::Pure(Pure::Quantifier),
            ExprKind::Assert(_) | ExprKind::Any(..) => CLAUSE,
            _ if expr.is_snapshot() => Setting::Pure(Pure::Snapshot),
            _ => setting,
        };
        expr.children().into_iter().try_for_each(|child| self.check_setting(program, child, inner))
    }

    fn misplaced(&self, program: &Program, expr: &Expr, setting: Setting) -> Option<Fault> {
        if setting == Setting::Program {
            return None;
        }
        let (is_pure, place) = (setting != Setting::Deterministic, setting.place());
        let (choice, effect) = (setting.cure_for_choice(), setting.cure_for_effect());
        let (what, cure) = match &expr.kind {
            ExprKind::Origin(_) => ("an `[@origin]` value".to_owned(), choice),
            ExprKind::Any(..) => ("`any`".to_owned(), choice),
            ExprKind::Assign(..) | ExprKind::For { .. } if is_pure => ("an assignment".to_owned(), effect),
            ExprKind::Assert(_) | ExprKind::Absurd if is_pure => ("an assertion".to_owned(), effect),
            ExprKind::Call { function, checked, .. } => {
                let effects = &self.facts(*function).effects;
                let (reason, cure) = match &program[*function].body {
                    _ if is_pure && !effects.writes.is_empty() => ("changes its argument", effect),
                    Body::Contract(_) => {
                        ("is a program `val`", "declare it as `val function` or `val predicate`")
                    }
                    _ if program[*function].chooses => {
                        ("depends on `any`, a `val` or an origin value", choice)
                    }
                    _ if is_pure && *checked && effects.checks => (
                        "has a condition to check",
                        "call it directly, with all its arguments and outside any `fun`; or put the call in \
                         `pure { … }`, where nothing is checked",
                    ),
                    _ => return None,
                };
                (format!("a call of `{}`, which {reason},", program[*function].name), cure)
            }
            _ => return None,
        };
        Some(Fault::new(expr.span, format!("{what} cannot stand in {place}")).help(cure))
    }

    /// Finds what a function does, and marks the locals that it changes.
    pub(super) fn effects(
        &self,
        program: &Program,
        function: &mut Function,
        declared: Option<WritesClause>,
    ) -> Fallible<Effects> {
        let mut effects = Effects { writes: Vec::new(), checks: !function.requires.is_empty() };
        let declared = declared.map(|clause| clause.items(program, function)).transpose()?;
        if let Body::Defined(body) = &function.body {
            body.walk(&mut |part| self.note(part, &mut effects));
        } else if let Some(declared) = &declared {
            effects.writes = declared.contract(&mut function.body, function.span);
        }
        function.chooses = chooses(program, &function.body);
        self.work.spend(effects.writes.len(), function.span)?;
        effects
            .writes
            .iter()
            .for_each(|written| function.locals[written.place.root.0 as usize].mutated = true);
        let mut seen = HashSet::new();
        effects.writes.retain(|Written { place, in_place, .. }| {
            (place.root.0 as usize) < function.arity
                && seen.insert((place.root, place.fields.clone(), *in_place))
        });
        if let Some(written) = effects.writes.first().filter(|_| function.kind == FunctionKind::Logic) {
            return Err(Fault::new(
                written.span,
                format!("`{}` is a logic function, and cannot change its argument", function.name),
            )
            .help("declare it with a plain `let`"));
        }
        declared.iter().try_for_each(|declared| declared.cover(program, function, &effects.writes))?;
        Ok(effects)
    }

    fn note(&self, expr: &Expr, effects: &mut Effects) {
        effects.writes.extend(self.own_writes(expr));
        match &expr.kind {
            ExprKind::Assert(_) | ExprKind::Absurd => effects.checks = true,
            ExprKind::Call { function, checked: true, .. } => {
                effects.checks |= self.facts(*function).effects.checks
            }
            _ => {}
        }
    }
}

fn chooses(program: &Program, body: &Body) -> bool {
    match body {
        Body::Defined(body) => body.any(&mut |part| match part.kind {
            ExprKind::Call { function, .. } => program[function].chooses,
            _ => matches!(part.kind, ExprKind::Any(..) | ExprKind::Origin(_)),
        }),
        Body::Abstract => false,
        Body::Contract(_) => true,
    }
}
