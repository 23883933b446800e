//! What local functions read. In WhyML they read it when they are called; a `fun` here, when it is made.

use super::Analysis;
use super::sharing::extend_distinct;
use crate::core::{Builtin, Expr, ExprKind, Local, Place, Type};

impl Analysis<'_> {
    /// If a local is a function, notes the changing places that it reads, itself or through another.
    pub(super) fn capture(&mut self, local: Local, value: &Expr) {
        if !matches!(value.ty, Type::Map(..)) {
            return;
        }
        let (mut read, mut used) = (Vec::new(), Vec::new());
        function_reads(value, &mut read);
        places(value, &mut used);
        let indirect =
            self.captures.iter().filter(|(earlier, _)| used.iter().any(|place| place.root == *earlier));
        read.extend(indirect.map(|(_, place)| place.clone()));
        let changing = read.into_iter().filter(|place| self.function[place.root].mutated);
        extend_distinct(&mut self.captures, changing.map(|place| (local, place)));
    }
}

/// The places that an expression reads.
fn places(expr: &Expr, found: &mut Vec<Place>) {
    match expr.as_place() {
        Some(place) => found.push(place),
        None => expr.children().into_iter().for_each(|child| places(child, found)),
    }
}

/// The places that a `fun` or a partial application reads each time that it is called.
fn function_reads(value: &Expr, found: &mut Vec<Place>) {
    match &value.kind {
        ExprKind::Lambda(_, body) => places(body, found),
        ExprKind::Let(_, _, rest) => function_reads(rest, found),
        ExprKind::Sequence(steps) if !value.is_snapshot() => {
            steps.last().into_iter().for_each(|last| function_reads(last, found));
        }
        ExprKind::Builtin(Builtin::Apply | Builtin::MapGet, operands) => function_reads(&operands[0], found),
        _ => {}
    }
}
