//! Keeps a quantifier to valid values where it can mean no others.
//!
//! A body may build a record that breaks its type's invariant, so `forall r. mem r rooms -> …` must see
//! one. But `forall r. used[r] <= r.capacity` bounds a field of every record, which only valid ones can meet.

use std::collections::HashMap;

use super::Checks;
use crate::core::{
    Body, Builtin, Expr, ExprKind, Function, FunctionKind, Local, LocalDecl, Program, Quantifier, Type,
};
use crate::source::Fallible;
use crate::symbolic::Traversal;

/// What an expression does with a quantified variable.
#[derive(Clone, Copy, Default)]
struct Use {
    is_variable: bool,
    reads_a_field: bool,
    /// Whether it looks the variable up in some data, or compares it with some.
    looks_it_up: bool,
    /// Whether it bounds a field, whatever the data, by being false, and by being true.
    bounds: [bool; 2],
}

impl Use {
    fn of_all(parts: impl IntoIterator<Item = Use>) -> Use {
        parts.into_iter().fold(Use::default(), |all, part| Use {
            reads_a_field: all.reads_a_field || part.reads_a_field,
            looks_it_up: all.looks_it_up || part.looks_it_up,
            ..all
        })
    }

    /// As a part of which something is read.
    fn opened(self) -> Use {
        if self.is_variable { Use { reads_a_field: true, ..Use::default() } } else { Use::of_all([self]) }
    }

    /// `And` or `Or`, by the truth that takes both sides. With the other, each side is a premise.
    fn connective(of_both: bool, left: Use, right: Use) -> Use {
        let bounds = [false, true].map(|truth| {
            [(left, right), (right, left)].iter().any(|(side, other)| {
                side.bounds[usize::from(truth)] && (truth == of_both || !other.looks_it_up)
            })
        });
        Use { bounds, ..Use::of_all([left, right]) }
    }
}

struct Scanner<'a> {
    program: &'a Program,
    /// The locals of the function being read.
    declared: &'a [LocalDecl],
    /// Whether an equation is a bound. Elsewhere it may define a map, which needs every key.
    counts_equations: bool,
    steps: usize,
}

impl Scanner<'_> {
    fn bounds_a_field(&mut self, quantifier: Quantifier, variable: Local, body: &Expr) -> bool {
        let itself = Use { is_variable: true, looks_it_up: true, ..Use::default() };
        let found = self.scan(body, &mut HashMap::from([(variable, itself)]));
        found.bounds[usize::from(quantifier == Quantifier::Forall)]
    }

    fn scan(&mut self, expr: &Expr, locals: &mut HashMap<Local, Use>) -> Use {
        self.steps += 1;
        if let ExprKind::Let(local, value, body) = &expr.kind {
            let value = self.scan(value, locals);
            locals.insert(*local, value);
            return self.scan(body, locals);
        }
        let mut parts: Vec<Use> = Vec::new();
        for child in expr.children() {
            if parts.len() == 1 && parts[0].is_variable && matches!(expr.kind, ExprKind::Match(..)) {
                locals.extend(expr.binders().into_iter().map(|local| (local, self.part(local, parts[0]))));
            }
            parts.push(self.scan(child, locals));
        }
        let all = Use::of_all(parts.iter().copied());
        let comparison = Use { bounds: [all.reads_a_field; 2], ..all };
        match &expr.kind {
            ExprKind::Local(local) => locals.get(local).copied().unwrap_or_default(),
            ExprKind::Field(..) => parts[0].opened(),
            ExprKind::Quantified(..) | ExprKind::Old(_) => parts[0],
            ExprKind::And(..) => Use::connective(true, parts[0], parts[1]),
            ExprKind::Or(..) => Use::connective(false, parts[0], parts[1]),
            ExprKind::Builtin(Builtin::Not, _) => {
                Use { bounds: [parts[0].bounds[1], parts[0].bounds[0]], ..all }
            }
            ExprKind::Builtin(Builtin::Less | Builtin::LessEqual, _) => comparison,
            ExprKind::Builtin(Builtin::Equal, sides) if self.counts_equations && sides[0].ty == Type::Int => {
                comparison
            }
            ExprKind::If(..) | ExprKind::Match(..) if parts[0].looks_it_up && !parts[0].is_variable => {
                Use { reads_a_field: false, ..all }
            }
            ExprKind::If(..) | ExprKind::Match(..) => Use {
                bounds: [0, 1].map(|truth| parts[1..].iter().any(|branch| branch.bounds[truth])),
                ..all
            },
            ExprKind::Call { function, .. } => match &self.program[*function].body {
                Body::Defined(body) => {
                    let caller = std::mem::replace(&mut self.declared, &self.program[*function].locals);
                    let found = self.scan(body, &mut (0..).map(Local).zip(parts).collect());
                    self.declared = caller;
                    found
                }
                _ => Use::of_all(parts.into_iter().map(Use::opened)),
            },
            _ => all,
        }
    }

    /// A part that a pattern takes out of the variable. One that can be invalid stands for the variable.
    fn part(&self, local: Local, whole: Use) -> Use {
        if self.program.has_invariant(&self.declared[local.0 as usize].ty) { whole } else { whole.opened() }
    }
}

impl Checks {
    /// Gives each such quantifier the invariant as a premise, and says whether there was one.
    pub(super) fn narrow_ranges(&self, program: &Program, function: &mut Function) -> Fallible<bool> {
        if function.skips_invalid_values {
            return Ok(false);
        }
        let (span, mut locals) = (function.span, std::mem::take(&mut function.locals));
        let mut narrowed = Ok(false);
        let mut narrow = |expr: &mut Expr, counts_equations: bool| {
            let ExprKind::Quantified(quantifier, variables, body) = &mut expr.kind else { return };
            for variable in variables.iter().rev() {
                let ty = locals[variable.0 as usize].ty.clone();
                if narrowed.is_err() || !program.has_invariant(&ty) {
                    continue;
                }
                let mut scanner = Scanner { program, declared: &locals, counts_equations, steps: 0 };
                let (is_bound, steps) = (scanner.bounds_a_field(*quantifier, *variable, body), scanner.steps);
                if is_bound {
                    let value = Expr::local(*variable, ty, body.span);
                    let mut traversal = Traversal { program, locals: &mut locals };
                    **body = traversal.over_valid(*quantifier, &value, body.take());
                    narrowed = Ok(true);
                }
                if let Err(fault) = self.work.spend(steps, span) {
                    narrowed = Err(fault);
                }
            }
        };
        // Of the hidden functions, only an invariant has a parameter.
        let (is_invariant, requires) =
            (function.kind == FunctionKind::Hidden && function.arity == 1, function.requires.len());
        // The `requires` come first.
        for (position, formula) in function.expressions_mut().enumerate() {
            formula.rewrite(&mut |expr| narrow(expr, is_invariant || position < requires));
        }
        function.locals = locals;
        narrowed
    }
}
