//! Establishes what the [core](crate::core) promises and types alone do not, a declaration at a time.

mod aliasing;
mod calls_of_functions;
mod cost;
mod effects;
mod entries;
mod exhaustive;
mod list_patterns;
mod measure;
mod order;
mod summaries;
mod writes;

use std::cell::Cell;

pub(crate) use cost::limit_nesting;
pub(crate) use measure::{type_too_deep, type_too_large};
pub(crate) use writes::WritesClause;

use crate::core::{Function, FunctionId, Program};
use crate::source::{Fallible, Fault};
use crate::{Span, limits};

/// The steps that are left for one spec. Every pass that is more than linear draws on them.
pub(crate) struct Work(Cell<usize>);

impl Work {
    /// Pays for things that are built and kept, so that the limit on steps also bounds the memory.
    pub(crate) fn allocate(&self, count: usize, span: Span) -> Fallible<()> {
        self.spend(count.saturating_mul(32), span)
    }

    pub(crate) fn spent(&self) -> usize {
        limits::WORK - self.0.get()
    }

    pub(crate) fn spend(&self, steps: usize, span: Span) -> Fallible<()> {
        let left = self.0.get().checked_sub(steps);
        self.0.set(left.ok_or_else(|| {
            Fault::past_limit(span, "this spec takes too many steps to check", limits::WORK)
        })?);
        Ok(())
    }
}

/// What callers need to know of a function.
struct Facts {
    cost: cost::FunctionCost,
    effects: effects::Effects,
    sharing: aliasing::Summary,
}

/// What is known of the declarations so far.
pub(crate) struct Checks {
    pub(crate) work: Work,
    types: Vec<measure::Measure>,
    functions: Vec<Facts>,
}

impl Checks {
    pub(crate) fn new() -> Checks {
        Checks { work: Work(Cell::new(limits::WORK)), types: Vec::new(), functions: Vec::new() }
    }

    fn facts(&self, id: FunctionId) -> &Facts {
        &self.functions[id.0 as usize]
    }

    /// Checks the next function of the program, and puts it in its final form.
    pub(crate) fn add_function(
        &mut self,
        program: &Program,
        function: &mut Function,
        writes: Option<WritesClause>,
    ) -> Fallible<()> {
        let mut cost = self.cost(function)?;
        for expr in function.expressions() {
            exhaustive::check(program, &self.work, expr)?;
        }
        if self.expand_list_patterns(program, function)? | self.write_through_keys(program, function)? {
            cost = self.cost(function)?;
        }
        effects::admit_issuer_in_guards(function);
        self.check_purity(program, function)?;
        if self.separate_calls_from_reads(program, function) {
            cost = self.cost(function)?;
        }
        let reshaped = self.order_effects(function)?;
        let effects = self.effects(program, function, writes)?;
        let sharing = self.check_aliasing(program, function)?;
        if self.summarise_loops(program, function)? || reshaped {
            cost = self.cost(function)?;
        }
        self.functions.push(Facts { cost, effects, sharing });
        Ok(())
    }
}
