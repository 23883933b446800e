//! Making a counterexample smaller, one replayed change at a time.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use abelian_spec::core::{Program, Shape, Type};
use abelian_spec::{OpenFunction, Value};
use num_bigint::BigInt;
use num_traits::Signed;

use super::replay::Replayer;
use crate::cpu_time::Deadline;
use crate::goal::Scenario;

const REPLAY_LIMIT: usize = 400;
/// Only a scenario of thousands of entries takes this long.
const TIME_LIMIT: Duration = Duration::from_secs(2);
/// A longer collection is first cut from its end, and its entries are not made simpler.
const SHORT: usize = 12;
/// A longer one is only cut from its end.
const LONG: usize = 64;

pub(super) fn shrink(replayer: &Replayer<'_>, scenario: Scenario) -> Scenario {
    let mut shrinker = Shrinker {
        replayer,
        program: replayer.program,
        best: scenario,
        replays: 0,
        deadline: Deadline::after(TIME_LIMIT),
    };
    loop {
        shrinker.forget_unspecified();
        let changed = [shrinker.renumber(), shrinker.simplify_each(), shrinker.rename_each()];
        if !changed.contains(&true) {
            return shrinker.best;
        }
    }
}

struct Shrinker<'a> {
    replayer: &'a Replayer<'a>,
    program: &'a Program,
    best: Scenario,
    replays: usize,
    deadline: Deadline,
}

fn values_of<'s>(program: &Program, scenario: &'s mut Scenario) -> Vec<(Type, &'s mut Value)> {
    let inputs = scenario.inputs.iter_mut().map(|(_, ty, value)| (ty.clone(), value));
    let choices = scenario.choices.iter_mut().map(|(_, ty, value)| (ty.clone(), value));
    let world =
        scenario.world.functions.iter_mut().map(|(function, value)| (function.value_type(program), value));
    inputs.chain(choices).chain(world).collect()
}

/// Smaller numbers read better, and of two that are as small, the positive one.
fn rank(number: &BigInt) -> (BigInt, bool) {
    (number.abs(), number.is_negative())
}

impl Shrinker<'_> {
    fn is_spent(&self) -> bool {
        self.replays >= REPLAY_LIMIT || self.deadline.has_passed()
    }

    /// Keeps a change if the goal still fails with it.
    fn accept(&mut self, change: impl FnOnce(Vec<(Type, &mut Value)>)) -> bool {
        let mut scenario = self.best.clone();
        change(values_of(self.program, &mut scenario));
        self.accept_scenario(scenario)
    }

    /// Most counterexamples never read outside a domain, and should not speak of it.
    fn forget_unspecified(&mut self) {
        let is_unspecified = |function: &&OpenFunction| !matches!(function, OpenFunction::Declared(..));
        for function in self.best.world.functions.keys().filter(is_unspecified).cloned().collect::<Vec<_>>() {
            let mut scenario = self.best.clone();
            scenario.world.functions.remove(&function);
            self.accept_scenario(scenario);
        }
    }

    fn accept_scenario(&mut self, scenario: Scenario) -> bool {
        if self.is_spent() {
            return false;
        }
        self.replays += 1;
        let trace =
            self.replayer.replay(scenario).ok().filter(|trace| trace.failure.without_result.is_none());
        trace.map(|trace| self.best = trace.scenario).is_some()
    }

    fn numbers(&mut self) -> BTreeMap<Type, BTreeSet<BigInt>> {
        let mut found: BTreeMap<Type, BTreeSet<BigInt>> = BTreeMap::new();
        for (ty, value) in values_of(self.program, &mut self.best) {
            map_numbers(self.program, value, &ty, &mut |ty, number| {
                found.entry(ty.clone()).or_default().insert(number.clone());
                number.clone()
            });
        }
        found
    }

    fn accept_renaming(&mut self, of: &Type, renaming: &BTreeMap<&BigInt, BigInt>) -> bool {
        let program = self.program;
        let mut rename =
            |ty: &Type, number: &BigInt| renaming.get(number).filter(|_| ty == of).unwrap_or(number).clone();
        self.accept(|values| {
            values.into_iter().for_each(|(ty, value)| *value = map_numbers(program, value, &ty, &mut rename))
        })
    }

    /// Closes the gaps between the numbers of each type, keeping their order.
    fn renumber(&mut self) -> bool {
        let mut changed = false;
        for (ty, numbers) in self.numbers() {
            let worst = numbers.iter().map(rank).max();
            let lowest_negative = -(numbers.iter().filter(|number| number.is_negative()).count() as i64);
            let starts = BTreeSet::from([0, 1, lowest_negative]).into_iter();
            let mut renamings = starts
                .rev()
                .map(|start| numbers.iter().zip((start..).map(BigInt::from)).collect::<BTreeMap<_, _>>());
            changed |= renamings.any(|renaming| {
                renaming.values().map(rank).max() < worst && self.accept_renaming(&ty, &renaming)
            });
        }
        changed
    }

    /// Replaces a number everywhere at once, since it often ties an argument to an entry.
    fn rename_each(&mut self) -> bool {
        let mut changed = false;
        for (ty, numbers) in self.numbers().into_iter().filter(|(_, numbers)| numbers.len() <= SHORT) {
            for number in &numbers {
                changed |= smaller_numbers(number)
                    .into_iter()
                    .any(|smaller| self.accept_renaming(&ty, &[(number, smaller)].into()));
            }
        }
        changed
    }

    fn simplify_each(&mut self) -> bool {
        let mut changed = false;
        for position in 0..values_of(self.program, &mut self.best).len() {
            // What failed before a success will most likely fail again, so the scan goes on from there.
            let mut tried = 0;
            while !self.is_spent() {
                let (ty, value) = &values_of(self.program, &mut self.best)[position];
                let mut candidates = simpler(self.program, value, ty).into_iter().skip(tried);
                let Some(failed) =
                    candidates.position(|value| self.accept(|mut values| *values[position].1 = value))
                else {
                    break;
                };
                (tried, changed) = (tried + failed, true);
            }
        }
        changed
    }
}

fn smaller_numbers(number: &BigInt) -> Vec<BigInt> {
    let mut all = vec![0.into(), 1.into(), 2.into(), number.abs(), number / 2, number - number.signum()];
    all.retain(|smaller| rank(smaller) < rank(number));
    all.sort_by_key(rank);
    all.dedup();
    all
}

/// A list with some items left out, or with one made simpler.
fn simpler_lists<T: Clone>(
    items: &[T],
    droppable: bool,
    simpler: impl Fn(usize, &T) -> Vec<T>,
) -> Vec<Vec<T>> {
    let mut all = Vec::new();
    if droppable && items.len() > SHORT {
        let cuts = std::iter::successors(Some(items.len()), |cut| Some(cut / 2).filter(|cut| *cut > 0));
        all.extend(cuts.map(|cut| items[..items.len() - cut].to_vec()));
    }
    if droppable && items.len() <= LONG {
        all.extend((0..items.len()).rev().map(|gone| [&items[..gone], &items[gone + 1..]].concat()));
    }
    for (at, item) in items.iter().enumerate().filter(|_| !droppable || items.len() <= SHORT) {
        all.extend(
            simpler(at, item).into_iter().map(|item| [&items[..at], &[item], &items[at + 1..]].concat()),
        );
    }
    all
}

fn simpler(program: &Program, value: &Value, ty: &Type) -> Vec<Value> {
    let fields = |parts: &[Value], types: &[Type]| {
        simpler_lists(parts, false, |at, part| simpler(program, part, &types[at]))
    };
    let items = |items: &[Value], ty: &Type| simpler_lists(items, true, |_, item| simpler(program, item, ty));
    let entries = |entries: &BTreeMap<Value, Value>, ty: &Type| {
        let entries: Vec<_> = entries.clone().into_iter().collect();
        simpler_lists(&entries, true, |_, (key, value)| {
            simpler(program, value, ty).into_iter().map(|value| (key.clone(), value)).collect()
        })
    };
    match (value, program.shape(ty)) {
        (Value::Bool(true), _) => vec![false.into()],
        (Value::Int(number), _) => smaller_numbers(number).into_iter().map(Value::Int).collect(),
        (Value::Struct(parts), Shape::Struct(types)) => {
            fields(parts, &types).into_iter().map(Value::tuple).collect()
        }
        (Value::Variant(index, parts), Shape::Variant(constructors)) => {
            let inner = fields(parts, &constructors[*index as usize])
                .into_iter()
                .map(|parts| Value::Variant(*index, parts.into()));
            Some(Value::empty(program, ty)).filter(|empty| empty != value).into_iter().chain(inner).collect()
        }
        (Value::Set(set), Shape::Set(ty)) => {
            items(&Vec::from_iter(set.iter().cloned()), &ty).into_iter().map(Value::set).collect()
        }
        (Value::Seq(seq), Shape::Seq(ty)) => items(seq, &ty).into_iter().map(Value::seq).collect(),
        (Value::Fmap(map), Shape::Fmap(_, ty)) => entries(map, &ty).into_iter().map(Value::fmap).collect(),
        (Value::Map(map), Shape::Map(_, ty)) => {
            let Some(default) = map.default_value() else { return Vec::new() };
            let fewer = entries(map.exceptions(), &ty)
                .into_iter()
                .map(|entries| Value::map(default.clone(), entries));
            fewer
                .chain(
                    simpler(program, default, &ty)
                        .into_iter()
                        .map(|default| Value::map(default, map.exceptions().clone())),
                )
                .collect()
        }
        _ => Vec::new(),
    }
}

fn map_numbers(
    program: &Program,
    value: &Value,
    ty: &Type,
    change: &mut dyn FnMut(&Type, &BigInt) -> BigInt,
) -> Value {
    if let Value::Int(number) = value {
        return Value::Int(change(ty, number));
    }
    let mut each = |value: &Value, ty: &Type| map_numbers(program, value, ty, change);
    match (value, program.shape(ty)) {
        (Value::Struct(parts), Shape::Struct(types)) => {
            Value::tuple(parts.iter().zip(&types).map(|(part, ty)| each(part, ty)))
        }
        (Value::Variant(index, parts), Shape::Variant(constructors)) => Value::Variant(
            *index,
            parts.iter().zip(&constructors[*index as usize]).map(|(part, ty)| each(part, ty)).collect(),
        ),
        (Value::Set(set), Shape::Set(ty)) => Value::set(set.iter().map(|element| each(element, &ty))),
        (Value::Seq(seq), Shape::Seq(ty)) => Value::seq(seq.iter().map(|item| each(item, &ty))),
        (Value::Fmap(map), Shape::Fmap(key, result)) => {
            Value::fmap(map.iter().map(|(k, v)| (each(k, &key), each(v, &result))))
        }
        (Value::Map(map), Shape::Map(key, result)) => match map.default_value() {
            Some(default) => Value::map(
                each(default, &result),
                map.exceptions().iter().map(|(k, v)| (each(k, &key), each(v, &result))),
            ),
            None => value.clone(),
        },
        _ => value.clone(),
    }
}
