//! The values from which a search draws arguments.

use std::collections::{BTreeMap, BTreeSet};

use abelian_spec::core::{Program, Shape, Type};
use abelian_spec::{Interpreter, Operation, Value, World};
use itertools::Itertools;

use super::Target;
use crate::obligations::Plan;

/// The most values of a compound type, and the most calls of one operation.
const MOST_VALUES: usize = 32;
const MOST_CALLS: usize = 1024;

pub(super) struct Pool<'a> {
    program: &'a Program,
    world: &'a World,
    /// How many plain values it has of each type that has many.
    width: usize,
    /// Values to try before those.
    hints: BTreeMap<Type, Vec<Value>>,
}

impl<'a> Pool<'a> {
    pub(super) fn plain(program: &'a Program, conflict: &Target<'a>, width: usize) -> Pool<'a> {
        Pool { program, world: &conflict.trace.scenario.world, width, hints: BTreeMap::new() }
    }

    /// With every value that occurs in the conflict's counterexample, and enough plain ones to fill
    /// its largest set.
    pub(super) fn hinted(program: &'a Program, conflict: &Target<'a>) -> Pool<'a> {
        let mut pool = Pool::plain(program, conflict, 2);
        let (goal, story) = (&conflict.obligation.goal, &conflict.obligation.story);
        for input in story.calls.iter().flat_map(|call| goal.called(*call).1).chain(&story.state) {
            pool.take_hints(&conflict.trace.values[input.0], goal.type_of(*input));
        }
        pool
    }

    fn take_hints(&mut self, value: &Value, ty: &Type) {
        let (inner, types): (Vec<&Value>, _) = match (value, self.program.shape(ty)) {
            (Value::Variant(index, parts), Shape::Variant(mut constructors)) => {
                (parts.iter().collect(), constructors.swap_remove(*index as usize))
            }
            (Value::Struct(parts) | Value::Seq(parts), shape) => (parts.iter().collect(), shape.parts()),
            (Value::Set(elements), shape) => {
                self.width = self.width.max(elements.len() + 2);
                (elements.iter().collect(), shape.parts())
            }
            (Value::Fmap(entries), shape) => {
                (entries.iter().flat_map(<[_; 2]>::from).collect(), shape.parts())
            }
            (Value::Map(map), shape) => {
                let types = shape.parts();
                map.default_value().into_iter().for_each(|default| self.take_hints(default, &types[1]));
                (map.exceptions().iter().flat_map(<[_; 2]>::from).collect(), types)
            }
            _ => (Vec::new(), Vec::new()),
        };
        inner.into_iter().zip(types.iter().cycle()).for_each(|(part, ty)| self.take_hints(part, ty));
        self.hints.entry(ty.clone()).or_default().push(value.clone());
    }

    /// Lists of arguments for an operation.
    pub(super) fn arguments(&self, operation: &Operation) -> Vec<Vec<Value>> {
        self.product(operation.params.iter().map(|param| &param.ty), MOST_CALLS)
    }

    fn product<'t>(&self, types: impl IntoIterator<Item = &'t Type>, most: usize) -> Vec<Vec<Value>> {
        types.into_iter().map(|ty| self.values(ty)).multi_cartesian_product().take(most).collect()
    }

    fn values(&self, ty: &Type) -> Vec<Value> {
        let interpreter = Interpreter::in_world(self.program, self.world);
        let mut seen = BTreeSet::new();
        (self.hints.get(ty).into_iter().flatten().cloned().chain(self.plain_values(ty)))
            .filter(|value| seen.insert(value.clone()) && interpreter.failed_invariant(value, ty) == Ok(None))
            .collect()
    }

    /// Numbers start at one, since specs so often want them positive.
    fn plain_values(&self, ty: &Type) -> Vec<Value> {
        let empty = std::iter::once(Value::empty(self.program, ty));
        match self.program.shape(ty) {
            Shape::Bool => vec![true.into(), false.into()],
            Shape::Ordered if *ty == Type::Replica => (0..2).map(Plan::identity).collect(),
            Shape::Ordered => (1..=self.width).map(Value::int).collect(),
            Shape::Str => {
                ('a'..='z').take(self.width).map(|letter| letter.to_string().as_str().into()).collect()
            }
            Shape::Abstract => {
                let size = self.world.universes.get(ty).map_or(usize::MAX, |size| *size as usize);
                (0..self.width.min(size)).map(Value::int).collect()
            }
            Shape::Struct(parts) => self.product(&parts, MOST_VALUES).into_iter().map(Value::tuple).collect(),
            Shape::Variant(constructors) => (constructors.iter().zip(0..))
                .flat_map(|(parts, index)| {
                    self.product(parts, MOST_VALUES)
                        .into_iter()
                        .map(move |parts| Value::Variant(index, parts.into()))
                })
                .collect(),
            Shape::Set(element) => {
                self.values(&element).into_iter().map(|only| Value::set([only])).chain(empty).collect()
            }
            Shape::Map(..) | Shape::Fmap(..) | Shape::Seq(_) => empty.collect(),
        }
    }
}
