//! Exact case analysis over a type: quantifiers, and tables for functions.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::machine::{Eval, Frame, Machine, Stop};
use super::probe::{Part, Probe, Region, any_probe, find_probe, substitute};
use super::{Binding, EvalError};
use crate::Value;
use crate::core::{Expr, Local, Quantifier, Shape, Type};

/// The most ways in which the finite parts of one quantifier's variables may combine.
const SKELETON_LIMIT: usize = 1 << 16;

impl Machine<'_> {
    pub(super) fn quantify(
        &mut self,
        quantifier: Quantifier,
        variables: &[Local],
        body: &Expr,
        frame: &mut Frame,
    ) -> Eval<bool> {
        let function = &self.program[frame.function];
        let types: Arc<[Type]> =
            variables.iter().map(|each| function[*each].ty.substitute(&frame.type_args)).collect();
        let ty = Type::Tuple(types.clone());
        let decisive = quantifier == Quantifier::Exists;
        let program_code = std::mem::replace(&mut frame.program_code, false);
        let found = self.explore_valid(&ty, &mut |machine, case| {
            for (variable, value) in variables.iter().zip(case.fields().unwrap_or_default()) {
                frame.bind(*variable, value.clone());
            }
            let settles = machine.truth(body, frame)? == decisive;
            Ok(settles.then(|| machine.instance(case, &ty, &mut BTreeMap::new())))
        });
        frame.program_code = program_code;
        let Some(case) = found? else { return Ok(!decisive) };
        if self.regions.is_empty() {
            let bindings = variables.iter().zip(types.iter()).zip(case.fields().unwrap_or_default());
            self.witness = bindings
                .filter(|(_, value)| any_probe(value).is_none())
                .map(|((variable, ty), value)| Binding {
                    name: function[*variable].name.clone(),
                    ty: ty.clone(),
                    value: value.clone(),
                })
                .collect();
        }
        Ok(decisive)
    }

    /// A case with a value from its region for each number that is still a probe, to show as a witness.
    fn instance(&self, case: &Value, ty: &Type, chosen: &mut BTreeMap<usize, Value>) -> Value {
        let mut all = |parts: &[Value], types: &[Type]| {
            parts.iter().zip(types).map(|(part, ty)| self.instance(part, ty, chosen)).collect()
        };
        match (case, self.program.shape(ty)) {
            (Value::Struct(parts), Shape::Struct(types)) => Value::Struct(all(parts, &types)),
            (Value::Variant(index, parts), Shape::Variant(constructors)) => {
                Value::Variant(*index, all(parts, &constructors[*index as usize]))
            }
            (Value::Probe(probe), Shape::Ordered) => {
                let member =
                    chosen.get(&probe.id).cloned().or_else(|| self.regions.get(probe.id)?.member(chosen));
                chosen.extend(member.clone().map(|member| (probe.id, member)));
                member.unwrap_or_else(|| case.clone())
            }
            _ => case.clone(),
        }
    }

    /// Visits cases that together cover a type, until one gives a value. An undecided case is only
    /// an error if no other gives one.
    pub(super) fn explore<T>(
        &mut self,
        ty: &Type,
        visit: &mut dyn FnMut(&mut Self, &Value) -> Eval<Option<T>>,
    ) -> Eval<Option<T>> {
        let outer = self.regions.len();
        let outcome = self.explore_above(outer, ty, visit);
        self.regions.truncate(outer);
        if outer == 0 {
            self.memo.clear();
        }
        outcome
    }

    fn explore_above<T>(
        &mut self,
        outer: usize,
        ty: &Type,
        visit: &mut dyn FnMut(&mut Self, &Value) -> Eval<Option<T>>,
    ) -> Eval<Option<T>> {
        let skeletons = self.skeletons(ty)?;
        let whole = self.regions.split_off(outer);
        let mut cases: Vec<_> = skeletons.into_iter().rev().map(|case| (case, whole.clone())).collect();
        let mut outcome = Ok(None);
        while let Some((case, regions)) = cases.pop() {
            self.spend(1 + regions.len())?;
            self.regions.truncate(outer);
            self.regions.extend(regions);
            match visit(self, &case) {
                Ok(None) => {}
                Err(Stop::Split(id, refinement)) if id >= outer => {
                    let parts = self.regions[id].split(refinement);
                    self.spend(parts.len())?;
                    for part in parts.into_iter().rev() {
                        let mut regions = self.regions[outer..].to_vec();
                        match part {
                            Part::Exactly(value) => cases.push((substitute(&case, id, &value), regions)),
                            Part::Within(region) => {
                                regions[id - outer] = region;
                                cases.push((case.clone(), regions));
                            }
                        }
                    }
                }
                undecided @ Err(Stop::Error(EvalError::Undecided)) => outcome = undecided,
                other => return other,
            }
        }
        outcome
    }

    /// Every way to build a value of the type, with a new probe for each part that has many values.
    fn skeletons(&mut self, ty: &Type) -> Eval<Vec<Value>> {
        if let Some(size) = self.world.universes.get(ty) {
            return Ok((0..*size).map(Value::int).collect());
        }
        Ok(match self.program.shape(ty) {
            Shape::Bool => vec![false.into(), true.into()],
            Shape::Struct(parts) => self.products(&parts)?.into_iter().map(Value::tuple).collect(),
            Shape::Variant(constructors) => {
                let mut all = Vec::new();
                for (index, parts) in (0..).zip(&constructors) {
                    all.extend(
                        self.products(parts)?.into_iter().map(|parts| Value::Variant(index, parts.into())),
                    );
                }
                all
            }
            Shape::Set(element) if self.is_finite(&element) => {
                let elements = self.skeletons(&element)?;
                if elements.len() > SKELETON_LIMIT.ilog2() as usize
                    || elements.iter().any(|each| any_probe(each).is_some())
                {
                    return Ok(vec![Value::Probe(Probe::UNDECIDED)]);
                }
                let subset = |mask: usize| {
                    let chosen = elements.iter().enumerate().filter(|(index, _)| mask >> index & 1 == 1);
                    Value::set(chosen.map(|(_, element)| element.clone()))
                };
                (0..1 << elements.len()).map(subset).collect()
            }
            // A probe's region must never run out, and its points must be comparable as data.
            _ if self.is_finite(ty) || self.holds_function(ty) => vec![Value::Probe(Probe::UNDECIDED)],
            _ => {
                self.regions.push(Region::default());
                vec![Value::Probe(Probe { id: self.regions.len() - 1, offset: 0 })]
            }
        })
    }

    fn products(&mut self, types: &[Type]) -> Eval<Vec<Vec<Value>>> {
        let mut products = vec![Vec::new()];
        for ty in types {
            let options = self.skeletons(ty)?;
            if products.len() * options.len() > SKELETON_LIMIT {
                return Err(EvalError::TooLarge.into());
            }
            products = products
                .iter()
                .flat_map(|start| {
                    options.iter().map(move |last| [start.as_slice(), std::slice::from_ref(last)].concat())
                })
                .collect();
        }
        Ok(products)
    }

    fn is_finite(&self, ty: &Type) -> bool {
        match self.program.shape(ty) {
            Shape::Ordered | Shape::Str | Shape::Seq(_) => false,
            Shape::Abstract => self.world.universes.contains_key(ty),
            shape => shape.parts().iter().all(|part| self.is_finite(part)),
        }
    }

    pub(super) fn holds_function(&self, ty: &Type) -> bool {
        self.program.type_contains(ty, &|part| matches!(part, Type::Map(..)))
    }

    /// Turns each `fun` in a value into a default with exceptions, where it is one.
    pub(super) fn tabulate(&mut self, value: &Value, ty: &Type) -> Eval<Value> {
        if !self.holds_function(ty) {
            return Ok(value.clone());
        }
        let shape = self.program.shape(ty);
        let mut all = |parts: &[Value], types: &mut dyn Iterator<Item = &Type>| -> Eval<Arc<[Value]>> {
            parts.iter().zip(types).map(|(part, ty)| self.tabulate(part, ty)).collect()
        };
        Ok(match (value, shape) {
            (Value::Struct(parts), Shape::Struct(types)) => Value::Struct(all(parts, &mut types.iter())?),
            (Value::Variant(index, parts), Shape::Variant(constructors)) => Value::Variant(
                *index,
                all(parts, &mut constructors.get(*index as usize).into_iter().flatten())?,
            ),
            (Value::Seq(parts), Shape::Seq(element)) => {
                Value::Seq(all(parts, &mut std::iter::repeat(&element))?)
            }
            (Value::Fmap(entries), Shape::Fmap(_, ty)) => {
                let values: Vec<_> = entries.values().cloned().collect();
                let values = all(&values, &mut std::iter::repeat(&ty))?;
                Value::fmap(entries.keys().cloned().zip(values.iter().cloned()))
            }
            (Value::Map(_), Shape::Map(key, result)) => match self.table(value, &key, &result) {
                Err(Stop::Error(EvalError::Undecided)) if self.regions.is_empty() => value.clone(),
                other => other?,
            },
            _ => value.clone(),
        })
    }

    /// What a map gives at invalid keys does not count. Telling those apart can take many cases, so
    /// that is only done for a map that no table describes otherwise.
    fn table(&mut self, map: &Value, key_type: &Type, value_type: &Type) -> Eval<Value> {
        match self.table_over(map, key_type, value_type, false) {
            Err(Stop::Error(EvalError::Undecided)) if self.program.has_invariant(key_type) => {
                self.table_over(map, key_type, value_type, true)
            }
            other => other,
        }
    }

    fn table_over(
        &mut self,
        map: &Value,
        key_type: &Type,
        value_type: &Type,
        only_valid: bool,
    ) -> Eval<Value> {
        let (mut default, mut exceptions) = (None, Vec::new());
        self.explore(key_type, &mut |machine, key| {
            if only_valid && !machine.is_valid(key, key_type)? {
                return Ok(None);
            }
            let value = machine.assuming_valid(key, key_type, |machine| {
                let value = machine.get(map, key)?;
                machine.tabulate(&value, value_type)
            })?;
            machine.expect_concrete(&value)?;
            let infinite =
                |probe: Probe| machine.regions.get(probe.id).is_some_and(|region| !region.is_finite());
            if find_probe(key, &infinite).is_none() {
                machine.expect_concrete(key)?;
                exceptions.push((key.clone(), value));
            } else if *default.get_or_insert_with(|| value.clone()) != value {
                return Err(EvalError::Undecided.into());
            }
            Ok(None::<()>)
        })?;
        let default = default.or_else(|| exceptions.first().map(|(_, value)| value.clone()));
        Ok(Value::map(default.ok_or(EvalError::Undecided)?, exceptions))
    }
}
