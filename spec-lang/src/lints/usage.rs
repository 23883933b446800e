//! What becomes of each function's result, and which fields each function writes.

use std::collections::BTreeSet;

use crate::core::{Body, Expr, ExprKind, Function, Place, Program, Type, TypeId};

/// A field of a record type, in whichever record of that type.
pub(super) type FieldId = (TypeId, u32);

/// What the callers of a function do with its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fate {
    /// It has no caller in the spec, or they only pass it on as their own undeclared result.
    Returned,
    Dropped,
    Used,
}

pub(super) struct Usage<'a> {
    program: &'a Program,
    /// By function.
    pub(super) fates: Vec<Fate>,
    /// By function, with those of its callees.
    pub(super) writes: Vec<BTreeSet<FieldId>>,
}

/// The value of a `let _`, or of a `let` whose variable is never used.
pub(super) fn dropped_value(expr: &Expr) -> Option<&Expr> {
    match &expr.kind {
        ExprKind::Let(local, value, rest) if !rest.mentions(&[*local]) => Some(value),
        ExprKind::Match(value, arms) if arms.len() == 1 && arms[0].pattern.is_trivial() => Some(value),
        _ => None,
    }
}

/// The parts of an expression that give it its value.
pub(super) fn last_parts(expr: &Expr) -> Vec<&Expr> {
    match &expr.kind {
        ExprKind::Let(_, _, rest) => vec![rest],
        ExprKind::Sequence(steps) => steps.last().into_iter().collect(),
        ExprKind::If(_, yes, no) => vec![yes, no],
        ExprKind::Match(_, arms) => arms.iter().map(|arm| &arm.body).collect(),
        _ => Vec::new(),
    }
}

/// Whether the author has said that the function gives a result: by its type, or in an `ensures`.
pub(super) fn promises_result(function: &Function) -> bool {
    function.declares_result
        || function.ensures.iter().any(|clause| clause.formula.mentions(&[function.result]))
}

impl<'a> Usage<'a> {
    pub(super) fn new(program: &'a Program) -> Usage<'a> {
        let mut usage =
            Usage { program, fates: vec![Fate::Returned; program.functions.len()], writes: Vec::new() };
        // Callees come before their callers.
        for function in &program.functions {
            let written = match &function.body {
                Body::Defined(body) => usage.written_by(function, body),
                Body::Contract(writes) => {
                    writes.iter().flat_map(|write| usage.fields_under(function, &write.place)).collect()
                }
                Body::Abstract => BTreeSet::new(),
            };
            usage.writes.push(written);
        }
        for (index, function) in program.functions.iter().enumerate().rev() {
            let is_used = promises_result(function) || function.kind != crate::core::FunctionKind::Program;
            for clause in function.requires.iter().chain(&function.ensures) {
                usage.follow(&clause.formula, Fate::Used);
            }
            if let Body::Defined(body) = &function.body {
                usage.follow(body, if is_used { Fate::Used } else { usage.fates[index] });
            }
        }
        usage
    }

    fn follow(&mut self, expr: &Expr, fate: Fate) {
        if let ExprKind::Call { function, .. } = expr.kind {
            let known = &mut self.fates[function.0 as usize];
            *known = fate.max(*known);
        }
        let (last, dropped) = (last_parts(expr), dropped_value(expr));
        for child in expr.children() {
            let is = |other: &&Expr| std::ptr::eq(*other, child);
            let fate = match () {
                () if last.iter().any(is) => fate,
                () if dropped.iter().any(is) => Fate::Dropped,
                () => Fate::Used,
            };
            self.follow(child, fate);
        }
    }

    /// The fields that a part of a function's body writes.
    pub(super) fn written_by(&self, function: &Function, expr: &Expr) -> BTreeSet<FieldId> {
        let mut written = BTreeSet::new();
        expr.walk(&mut |part| match &part.kind {
            ExprKind::Assign(place, _) => written.extend(self.fields_under(function, place)),
            ExprKind::Call { function: callee, args, .. } => {
                written.extend(self.writes.get(callee.0 as usize).into_iter().flatten());
                let changed =
                    self.program[*callee].params().iter().zip(args).filter(|(param, _)| param.mutated);
                written.extend(changed.filter_map(|(_, arg)| field_read_by(arg)));
            }
            _ => {}
        });
        written
    }

    /// The field that a place is, and the fields of a record that it holds.
    fn fields_under(&self, function: &Function, place: &Place) -> Vec<FieldId> {
        let read = self.program.place_expr(&function.locals, place, function.span);
        let inner = match read.ty {
            Type::Named(id, _) => {
                (0..self.program.fields(id).len() as u32).map(|index| (id, index)).collect()
            }
            _ => Vec::new(),
        };
        field_read_by(&read).into_iter().chain(inner).collect()
    }
}

pub(super) fn field_read_by(expr: &Expr) -> Option<FieldId> {
    match &expr.kind {
        ExprKind::Field(record, index) => match record.ty {
            Type::Named(id, _) => Some((id, *index)),
            _ => None,
        },
        _ => None,
    }
}
