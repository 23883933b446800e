//! Comparing and looking up values that may hold probes.

use std::collections::{BTreeMap, BTreeSet};

use num_bigint::BigInt;

use super::EvalError;
use super::machine::{Eval, Machine, Stop};
use super::probe::{Probe, Refinement, Region, any_probe};
use crate::Value;
use crate::core::{Shape, Type};

/// How two values without functions compare, given what is known of the probes.
enum Likeness {
    Same,
    Different,
    /// They are the same only if this probe has this value.
    IfProbeIs(usize, Value),
    /// It takes this to tell.
    Open(Stop),
}

/// The least and the greatest value that an integer can have.
type Bounds = (Option<BigInt>, Option<BigInt>);

impl Machine<'_> {
    /// What to do about a value that does not have the form that a step needs.
    pub(super) fn unfit(&self, value: &Value) -> Stop {
        match value {
            Value::Probe(probe) if self.region(*probe).is_some_and(Region::is_enumerable) => {
                Stop::Split(probe.id, Refinement::Enumerate)
            }
            Value::Probe(_) => EvalError::Undecided.into(),
            _ => EvalError::IllTyped.into(),
        }
    }

    fn region(&self, probe: Probe) -> Option<&Region> {
        self.regions.get(probe.id)
    }

    pub(super) fn expect_concrete(&self, value: &Value) -> Eval<()> {
        any_probe(value).map_or(Ok(()), |probe| Err(self.unfit(&Value::Probe(probe))))
    }

    pub(super) fn boolean(&self, value: &Value) -> Eval<bool> {
        if let Value::Bool(value) = value { Ok(*value) } else { Err(self.unfit(value)) }
    }

    pub(super) fn number<'v>(&self, value: &'v Value) -> Eval<&'v BigInt> {
        if let Value::Int(number) = value { Ok(number) } else { Err(self.unfit(value)) }
    }

    pub(super) fn elements<'v>(&self, value: &'v Value) -> Eval<&'v BTreeSet<Value>> {
        if let Value::Set(set) = value { Ok(set) } else { Err(self.unfit(value)) }
    }

    pub(super) fn entries<'v>(&self, value: &'v Value) -> Eval<&'v BTreeMap<Value, Value>> {
        if let Value::Fmap(entries) = value { Ok(entries) } else { Err(self.unfit(value)) }
    }

    pub(super) fn items<'v>(&self, value: &'v Value) -> Eval<&'v [Value]> {
        if let Value::Seq(items) = value { Ok(items) } else { Err(self.unfit(value)) }
    }

    pub(super) fn contains(&mut self, set: &BTreeSet<Value>, element: &Value) -> Eval<bool> {
        self.set_apart(element, set.iter())?;
        Ok(set.contains(element))
    }

    pub(super) fn lookup<'v, T>(
        &mut self,
        table: &'v BTreeMap<Value, T>,
        key: &Value,
    ) -> Eval<Option<&'v T>> {
        self.set_apart(key, table.keys())?;
        Ok(table.get(key))
    }

    /// Succeeds once a key is concrete, or is known to differ from all that are present.
    fn set_apart<'v>(&mut self, key: &Value, present: impl ExactSizeIterator<Item = &'v Value>) -> Eval<()> {
        if present.len() > 0 && holds_map(key) {
            return Err(EvalError::Undecided.into());
        }
        if any_probe(key).is_none() {
            return Ok(());
        }
        self.spend(present.len() / 8)?;
        let mut split: Option<(usize, BTreeSet<Value>)> = None;
        let mut open = None;
        for other in present {
            match self.likeness(key, other) {
                Likeness::Same | Likeness::Different => {}
                Likeness::Open(stop) => open = Some(stop),
                Likeness::IfProbeIs(id, point) => {
                    let (chosen, points) = split.get_or_insert((id, BTreeSet::new()));
                    if *chosen == id {
                        points.insert(point);
                    }
                }
            }
        }
        split.map(|(id, points)| Stop::Split(id, Refinement::Points(points))).or(open).map_or(Ok(()), Err)
    }

    pub(super) fn equal(&mut self, left: &Value, right: &Value, ty: &Type) -> Eval<bool> {
        if !holds_map(left) && !holds_map(right) {
            return match self.likeness(left, right) {
                Likeness::Same => Ok(true),
                Likeness::Different => Ok(false),
                Likeness::IfProbeIs(id, point) => Err(Stop::Split(id, Refinement::Points([point].into()))),
                Likeness::Open(stop) => Err(stop),
            };
        }
        let pairs: Vec<(&Value, &Value, Type)> = match (left, right, self.program.shape(ty)) {
            (Value::Map(a), Value::Map(b), Shape::Map(key, result)) => {
                if a == b {
                    return Ok(true);
                }
                let difference = self.explore_valid(&key, &mut |machine, key| {
                    let (left, right) = (machine.get(left, key)?, machine.get(right, key)?);
                    Ok((!machine.equal(&left, &right, &result)?).then_some(()))
                })?;
                return Ok(difference.is_none());
            }
            (Value::Struct(a), Value::Struct(b), Shape::Struct(types)) => zip3(a.iter(), b.iter(), types),
            (Value::Variant(i, a), Value::Variant(j, b), Shape::Variant(constructors)) if i == j => {
                zip3(a.iter(), b.iter(), constructors.into_iter().nth(*i as usize).unwrap_or_default())
            }
            (Value::Seq(a), Value::Seq(b), Shape::Seq(element)) if a.len() == b.len() => {
                zip3(a.iter(), b.iter(), std::iter::repeat(element))
            }
            (Value::Fmap(a), Value::Fmap(b), Shape::Fmap(_, result)) if a.keys().eq(b.keys()) => {
                zip3(a.values(), b.values(), std::iter::repeat(result))
            }
            (Value::Probe(_), ..) | (_, Value::Probe(_), _) => return Err(EvalError::Undecided.into()),
            _ => return Ok(false),
        };
        let mut outcome = Ok(true);
        for (left, right, ty) in pairs {
            match self.equal(left, right, &ty) {
                Ok(true) => {}
                undecided @ Err(Stop::Error(EvalError::Undecided)) => outcome = undecided,
                other => return other,
            }
        }
        outcome
    }

    fn likeness(&self, left: &Value, right: &Value) -> Likeness {
        match (left, right) {
            (Value::Probe(left), Value::Probe(right)) => self.likeness_of_probes(*left, *right),
            (Value::Probe(probe), value) | (value, Value::Probe(probe)) => {
                let Some(region) = self.region(*probe) else {
                    return Likeness::Open(EvalError::Undecided.into());
                };
                let point = probe.solve(value);
                if region.contains(&point) {
                    Likeness::IfProbeIs(probe.id, point)
                } else {
                    Likeness::Different
                }
            }
            (Value::Variant(i, _), Value::Variant(j, _)) if i != j => Likeness::Different,
            (Value::Struct(left), Value::Struct(right))
            | (Value::Variant(_, left), Value::Variant(_, right)) => {
                let mut overall = Likeness::Same;
                for (left, right) in left.iter().zip(right.iter()) {
                    match (self.likeness(left, right), &overall) {
                        (Likeness::Different, _) => return Likeness::Different,
                        (part, Likeness::Same) | (part @ Likeness::IfProbeIs(..), Likeness::Open(_)) => {
                            overall = part
                        }
                        _ => {}
                    }
                }
                overall
            }
            _ if left == right => Likeness::Same,
            _ => Likeness::Different,
        }
    }

    fn likeness_of_probes(&self, left: Probe, right: Probe) -> Likeness {
        let (older, younger) = if left.id < right.id { (left, right) } else { (right, left) };
        let Some(region) = self.region(younger) else { return Likeness::Open(EvalError::Undecided.into()) };
        if older.id == younger.id {
            return if older.offset == younger.offset { Likeness::Same } else { Likeness::Different };
        }
        if region.is_finite() || older.offset != younger.offset {
            return Likeness::Open(self.enumerate_either(younger, older));
        }
        if region.apart.contains(&older.id) {
            return Likeness::Different;
        }
        Likeness::Open(Stop::Split(younger.id, Refinement::Alias(older.id)))
    }

    fn enumerate_either(&self, first: Probe, second: Probe) -> Stop {
        match self.unfit(&Value::Probe(first)) {
            Stop::Error(_) => self.unfit(&Value::Probe(second)),
            split => split,
        }
    }

    /// Whether `left + gap <= right`.
    pub(super) fn at_most(&self, left: &Value, gap: i64, right: &Value) -> Eval<bool> {
        if let (Value::Probe(a), Value::Probe(b)) = (left, right)
            && a.id == b.id
            && self.region(*a).is_some()
        {
            return Ok(i128::from(a.offset) + i128::from(gap) <= i128::from(b.offset));
        }
        let (left_low, left_high) = self.bounds(left)?;
        let (right_low, right_high) = self.bounds(right)?;
        let (left_low, left_high) = (left_low.map(|low| low + gap), left_high.map(|high| high + gap));
        if matches!((&left_high, &right_low), (Some(high), Some(low)) if high <= low) {
            return Ok(true);
        }
        if matches!((&left_low, &right_high), (Some(low), Some(high)) if low > high) {
            return Ok(false);
        }
        let cut_left = |probe: &Probe, high: &BigInt| {
            Stop::Split(probe.id, Refinement::Cut(high - gap - probe.offset + 1))
        };
        let cut_right =
            |probe: &Probe, low: &BigInt| Stop::Split(probe.id, Refinement::Cut(low - probe.offset));
        Err(match (left, right, &left_low, &right_high) {
            (Value::Probe(probe), Value::Int(high), ..) => cut_left(probe, high),
            (Value::Int(_), Value::Probe(probe), Some(low), _) => cut_right(probe, low),
            // In `0 <= i < j < n`, each variable is bounded through the other.
            (Value::Probe(probe), _, Some(_), Some(high)) if left_high.is_none() => cut_left(probe, high),
            (Value::Probe(a), Value::Probe(b), ..) => self.enumerate_either(*a, *b),
            _ => EvalError::IllTyped.into(),
        })
    }

    fn bounds(&self, value: &Value) -> Eval<Bounds> {
        match value {
            Value::Probe(probe) => {
                let region = self.region(*probe).ok_or(EvalError::Undecided)?;
                let shift = |bound: &Option<BigInt>| bound.as_ref().map(|bound| bound + probe.offset);
                Ok((shift(&region.low), shift(&region.high)))
            }
            _ => self.number(value).map(|number| (Some(number.clone()), Some(number.clone()))),
        }
    }
}

fn holds_map(value: &Value) -> bool {
    match value {
        Value::Map(_) => true,
        Value::Struct(parts) | Value::Variant(_, parts) | Value::Seq(parts) => parts.iter().any(holds_map),
        Value::Fmap(entries) => entries.values().any(holds_map),
        _ => false,
    }
}

fn zip3<'v>(
    left: impl Iterator<Item = &'v Value>,
    right: impl Iterator<Item = &'v Value>,
    types: impl IntoIterator<Item = Type>,
) -> Vec<(&'v Value, &'v Value, Type)> {
    left.zip(right).zip(types).map(|((left, right), ty)| (left, right, ty)).collect()
}
