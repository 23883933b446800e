//! What a function comes to once every call is replaced by its callee, as later passes do.

use std::collections::HashMap;

use super::Checks;
use super::measure::Measure;
use crate::core::{Builtin, Expr, ExprKind, Function, Local};
use crate::source::{Fallible, Fault};
use crate::{Span, limits};

pub(crate) fn limit_nesting(depth: usize, span: Span) -> Fallible<()> {
    if depth > limits::EXPANDED_NESTING {
        let what = "this is nested too deeply, with the functions that it calls";
        return Err(Fault::past_limit(span, what, limits::EXPANDED_NESTING));
    }
    Ok(())
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Cost {
    size: usize,
    depth: usize,
}

impl Cost {
    pub(super) fn plus(self, other: Cost) -> Cost {
        Cost { size: self.size.saturating_add(other.size), depth: self.depth.max(other.depth) }
    }

    pub(super) fn max(self, other: Cost) -> Cost {
        Cost { size: self.size.max(other.size), depth: self.depth.max(other.depth) }
    }

    pub(super) fn times(self, count: usize) -> Cost {
        Cost { size: self.size.saturating_mul(count), ..self }
    }

    fn wrapped(self) -> Cost {
        Cost { size: self.size.saturating_add(1), depth: self.depth + 1 }
    }

    pub(super) fn within_limits(self, span: Span) -> Fallible<Cost> {
        limit_nesting(self.depth, span)?;
        if self.size > limits::EXPANDED_SIZE {
            let what = "this has too many expressions, with the functions that it calls";
            return Err(Fault::past_limit(span, what, limits::EXPANDED_SIZE));
        }
        Ok(self)
    }
}

#[derive(Clone, Copy)]
pub(super) struct FunctionCost {
    pub(super) expanded: Cost,
    /// A bound on every type that occurs in the function or its callees.
    pub(super) types: Measure,
}

impl Checks {
    pub(super) fn cost(&self, function: &Function) -> Fallible<FunctionCost> {
        let mut types = Measure::default();
        let mut expanded = Cost::default();
        for expr in function.expressions() {
            expanded = expanded.plus(self.expr_cost(function, expr, &mut types, &mut HashMap::new())?);
        }
        for local in &function.locals {
            types = types.max(self.measure(&local.ty).within_limits(function.span)?);
        }
        Ok(FunctionCost { expanded: expanded.within_limits(function.span)?, types })
    }

    /// A local function costs as much at each use as a declared one; `closures` holds what each costs.
    fn expr_cost(
        &self,
        function: &Function,
        expr: &Expr,
        types: &mut Measure,
        closures: &mut HashMap<Local, Cost>,
    ) -> Fallible<Cost> {
        let mut inner = expr.as_local().and_then(|local| closures.get(&local)).copied().unwrap_or_default();
        for child in expr.children() {
            let cost = self.expr_cost(function, child, types, closures)?;
            if let (ExprKind::Let(local, ..), ExprKind::Lambda(..)) = (&expr.kind, &child.kind) {
                closures.entry(*local).or_insert(cost);
            }
            inner = inner.plus(cost);
        }
        let mut own = self.measure(&expr.ty);
        match &expr.kind {
            ExprKind::Call { function: callee, type_args, .. } => {
                let callee = self.facts(*callee).cost;
                own = own
                    .max(callee.types.at(&type_args.iter().map(|ty| self.measure(ty)).collect::<Vec<_>>()));
                inner = inner.plus(callee.expanded.wrapped());
            }
            ExprKind::Quantified(_, locals, _) => {
                inner = locals
                    .iter()
                    .map(|local| self.measure(&function[*local].ty).invariants)
                    .fold(inner, Cost::plus);
            }
            ExprKind::Builtin(
                Builtin::MapGet | Builtin::MapSet | Builtin::Equal | Builtin::Valid,
                operands,
            ) => inner = inner.max(self.measure(&operands[0].ty).invariants),
            ExprKind::For { summary, .. } => {
                inner = inner.max(self.expr_cost(function, summary, types, closures)?)
            }
            _ => {}
        }
        *types = types.max(own.within_limits(expr.span)?);
        inner.wrapped().within_limits(expr.span)
    }
}
