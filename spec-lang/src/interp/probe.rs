//! Probes: quantified variables that stand for a whole region of values at once.
//!
//! A formula is evaluated on a probe as on any value. If a step would come out differently for two
//! values of the region, evaluation stops and names a [`Refinement`], and the quantifier tries each
//! of the parts. So an evaluation that finishes has one result for the whole region.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use num_bigint::BigInt;
use num_traits::ToPrimitive;

use crate::Value;

/// The largest range that is tried value by value.
const ENUMERATION_LIMIT: usize = 200_000;

/// A quantified variable, plus a constant if it is an integer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Probe {
    /// An index into the machine's regions.
    pub(super) id: usize,
    pub(super) offset: i64,
}

impl Probe {
    /// Stands for a value that could not be computed. It has no region, so any use is undecided.
    pub(super) const UNDECIDED: Probe = Probe { id: usize::MAX, offset: 0 };

    /// The value that the variable has when this probe equals `value`.
    pub(super) fn solve(self, value: &Value) -> Value {
        match value {
            Value::Int(number) => Value::Int(number - self.offset),
            other => other.clone(),
        }
    }
}

/// The values that a probe stands for. It is never empty.
#[derive(Clone, Debug, Default)]
pub(super) struct Region {
    /// The least value, for integers.
    pub(super) low: Option<BigInt>,
    /// The greatest value, for integers.
    pub(super) high: Option<BigInt>,
    pub(super) excluded: Arc<BTreeSet<Value>>,
    /// Older probes that this one differs from. Only an infinite region has any.
    pub(super) apart: Vec<usize>,
}

/// How to split a region.
pub(super) enum Refinement {
    /// Each of these values, and all the others.
    Points(BTreeSet<Value>),
    /// What is below this integer, and what is not.
    Cut(BigInt),
    /// Equal to an older probe, and different from it.
    Alias(usize),
    /// Every value.
    Enumerate,
}

/// One part of a split region.
pub(super) enum Part {
    Exactly(Value),
    Within(Region),
}

impl Region {
    pub(super) fn contains(&self, value: &Value) -> bool {
        let in_range = match value {
            Value::Int(number) => {
                self.low.as_ref().is_none_or(|low| low <= number)
                    && self.high.as_ref().is_none_or(|high| number <= high)
            }
            _ => true,
        };
        in_range && !self.excluded.contains(value)
    }

    pub(super) fn is_finite(&self) -> bool {
        self.low.is_some() && self.high.is_some()
    }

    pub(super) fn is_enumerable(&self) -> bool {
        let (Some(low), Some(high)) = (&self.low, &self.high) else { return false };
        (high - low).to_usize().is_some_and(|width| width < ENUMERATION_LIMIT)
    }

    /// The values of a finite region, in order.
    fn values(&self) -> impl Iterator<Item = Value> {
        let first = self.low.clone().filter(|_| self.is_finite());
        std::iter::successors(first, |number| Some(number + 1))
            .take_while(|number| Some(number) <= self.high.as_ref())
            .map(Value::Int)
            .filter(|value| !self.excluded.contains(value))
    }

    /// Integers of the region, from one of its ends or else from zero.
    pub(super) fn members(&self) -> impl Iterator<Item = Value> {
        let (start, step) = match (&self.low, &self.high) {
            (Some(low), _) => (low.clone(), 1),
            (None, Some(high)) => (high.clone(), -1),
            (None, None) => (BigInt::ZERO, 1),
        };
        std::iter::successors(Some(start), move |number| Some(number + step))
            .take_while(|number| self.high.as_ref().is_none_or(|high| number <= high))
            .map(Value::Int)
            .filter(|value| !self.excluded.contains(value))
    }

    /// An integer of the region, given the values of older probes.
    pub(super) fn member(&self, older: &BTreeMap<usize, Value>) -> Option<Value> {
        self.members().find(|value| self.apart.iter().all(|id| older.get(id) != Some(value)))
    }

    pub(super) fn split(&self, refinement: Refinement) -> Vec<Part> {
        match refinement {
            Refinement::Enumerate => self.values().map(Part::Exactly).collect(),
            Refinement::Points(points) => {
                let mut rest = self.clone();
                Arc::make_mut(&mut rest.excluded).extend(points.iter().cloned());
                points.into_iter().map(Part::Exactly).chain(rest.unless_empty()).collect()
            }
            Refinement::Cut(bound) => {
                let below = Region { high: Some(&bound - 1), ..self.clone() };
                let above = Region { low: Some(bound), ..self.clone() };
                above.unless_empty().into_iter().chain(below.unless_empty()).collect()
            }
            Refinement::Alias(older) => {
                let mut rest = self.clone();
                rest.apart.push(older);
                vec![Part::Exactly(Value::Probe(Probe { id: older, offset: 0 })), Part::Within(rest)]
            }
        }
    }

    fn unless_empty(mut self) -> Option<Part> {
        if self.is_finite() {
            // The older probes might use up a finite region. Forgetting them only repeats cases.
            self.apart.clear();
            self.values().next()?;
        }
        Some(Part::Within(self))
    }
}

/// Gives a probe a value wherever it occurs. Collections hold no probes.
pub(super) fn substitute(value: &Value, id: usize, replacement: &Value) -> Value {
    let all = |parts: &[Value]| parts.iter().map(|part| substitute(part, id, replacement)).collect();
    match value {
        Value::Probe(probe) if probe.id == id => replacement.clone(),
        Value::Struct(parts) => Value::Struct(all(parts)),
        Value::Variant(index, parts) => Value::Variant(*index, all(parts)),
        _ => value.clone(),
    }
}

/// The first probe in a value that passes a test.
pub(super) fn find_probe(value: &Value, test: &impl Fn(Probe) -> bool) -> Option<Probe> {
    match value {
        Value::Probe(probe) => test(*probe).then_some(*probe),
        Value::Struct(parts) | Value::Variant(_, parts) => {
            parts.iter().find_map(|part| find_probe(part, test))
        }
        _ => None,
    }
}

pub(super) fn any_probe(value: &Value) -> Option<Probe> {
    find_probe(value, &|_| true)
}
