//! Reading values back from a model.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use abelian_spec::Value;
use abelian_spec::core::{Program, Shape, Type};
use num_bigint::BigInt;
use num_traits::{ToPrimitive, Zero};
use rustc_hash::FxHashMap;

use super::{Collection, LENGTH_LIMIT, Run, Template, Use};
use crate::encode::strings::Strings;
use crate::goal::Scenario;
use crate::lower::Segment;
use crate::smt::Symbol;

/// The value of each constant, with true as one. A constant that is missing is zero.
pub(crate) type Model = FxHashMap<Symbol, BigInt>;

/// What it takes to turn a model into a [`Scenario`].
#[derive(Debug, Default)]
pub(crate) struct Decoder {
    pub(super) templates: Vec<(Use, Type, Template)>,
    pub(super) runs: BTreeMap<Type, Vec<Rc<Run>>>,
    pub(super) lengths: Vec<Symbol>,
    pub(in crate::encode) strings: Strings,
    abstract_types: BTreeMap<Type, Option<u32>>,
}

/// The types of the keys and the values of a collection. A set's values are `()`.
pub(super) fn entry_types(shape: &Shape) -> (Type, Type) {
    match shape.clone() {
        Shape::Map(key, value) | Shape::Fmap(key, value) => (key, value),
        Shape::Seq(element) => (Type::Int, element),
        Shape::Set(element) => (element, Type::unit()),
        _ => unreachable!("only a collection has entries"),
    }
}

impl Decoder {
    pub(in crate::encode) fn note_abstract_type(&mut self, ty: &Type, size: Option<u32>) {
        self.abstract_types.entry(ty.clone()).or_insert(size);
    }

    pub(crate) fn segments(&self) -> Vec<Segment> {
        self.runs.values().flatten().map(|run| run.segment.clone()).collect()
    }

    /// The constants that say how long each run and each sequence is.
    pub(crate) fn sizes(&self) -> impl Iterator<Item = Symbol> {
        self.runs.values().flatten().map(|run| run.count).chain(self.lengths.iter().copied())
    }

    pub(crate) fn scenario(&self, program: &Program, model: Model) -> Scenario {
        let mut reader = Reader { program, model, strings: &self.strings, invented: BTreeMap::new() };
        let mut scenario = Scenario::default();
        for (destination, ty, template) in &self.templates {
            let value = reader.value(template, ty);
            match destination.clone() {
                Use::Input(step) => scenario.inputs.push((step, ty.clone(), value)),
                Use::Choice(step, site) => scenario.choices.push(((step, site), ty.clone(), value)),
                Use::World(function) => drop(scenario.world.functions.insert(function, value)),
            }
        }
        let finite = self.abstract_types.iter().filter_map(|(ty, size)| Some((ty.clone(), (*size)?)));
        scenario.world.universes.extend(finite);
        scenario
    }
}

struct Reader<'a> {
    program: &'a Program,
    model: Model,
    strings: &'a Strings,
    /// The strings for numbers that stand for no literal.
    invented: BTreeMap<BigInt, Arc<str>>,
}

impl Reader<'_> {
    fn number(&self, symbol: Symbol) -> BigInt {
        self.model.get(&symbol).cloned().unwrap_or_default()
    }

    /// A number below `bound`, even if the solver erred.
    fn below(&self, symbol: Symbol, bound: usize) -> usize {
        self.number(symbol).to_usize().filter(|number| *number < bound).unwrap_or(0)
    }

    fn holds(&self, symbol: Symbol) -> bool {
        !self.number(symbol).is_zero()
    }

    fn value(&mut self, template: &Template, ty: &Type) -> Value {
        match (template, self.program.shape(ty)) {
            (Template::Known(value), _) => value.clone(),
            (Template::Scalar(symbol), Shape::Bool) => self.holds(*symbol).into(),
            (Template::Scalar(symbol), Shape::Str) => {
                Value::Str(self.strings.text(self.number(*symbol), &mut self.invented))
            }
            (Template::Scalar(symbol), _) => Value::Int(self.number(*symbol)),
            (Template::Struct(parts), shape) => {
                Value::tuple(parts.iter().zip(&shape.parts()).map(|(part, ty)| self.value(part, ty)))
            }
            (Template::Variant(head, payloads), Shape::Variant(mut constructors)) => {
                let index = self.below(*head, payloads.len());
                let payload =
                    self.value(&payloads[index], &Type::Tuple(constructors.swap_remove(index).into()));
                Value::Variant(index as u32, payload.fields().unwrap_or_default().into())
            }
            (Template::Collection(collection), shape) => self.collection(collection, &shape),
            (Template::Variant(..), _) => unreachable!("a template follows its type"),
        }
    }

    /// A template's values as one of its integers counts up.
    fn counting(&mut self, template: &Template, ty: &Type, counter: Symbol, count: usize) -> Vec<Value> {
        let start = self.number(counter);
        let value = |step| {
            self.model.insert(counter, &start + step);
            self.value(template, ty)
        };
        let values = (0..count).map(value).collect();
        self.model.insert(counter, start);
        values
    }

    fn collection(&mut self, collection: &Collection, shape: &Shape) -> Value {
        let (key_type, value_type) = entry_types(shape);
        let default = self.value(&collection.default, &value_type);
        let mut entries = BTreeMap::new();
        for (present, run) in &collection.runs {
            let count = if self.holds(*present) { self.below(run.count, LENGTH_LIMIT as usize) } else { 0 };
            let keys = self.counting(&run.first, &key_type, run.counter, count);
            entries.extend(keys.into_iter().map(|key| (key, default.clone())));
        }
        let length = collection.length.map(|length| self.below(length, LENGTH_LIMIT as usize));
        if let (Some(length), Some((counts, counter))) = (length, collection.ramp)
            && self.holds(counts)
        {
            let items = self.counting(&collection.default, &value_type, counter, length);
            entries.extend((0..length).map(Value::int).zip(items));
        }
        for (present, key, value) in &collection.entries {
            if self.holds(*present) {
                entries.insert(self.value(key, &key_type), self.value(value, &value_type));
            }
        }
        match (shape, length) {
            (_, Some(length)) => {
                let item = |index: usize| entries.get(&Value::int(index)).unwrap_or(&default).clone();
                Value::seq((0..length).map(item))
            }
            (Shape::Set(_), _) => Value::set(entries.into_keys()),
            (Shape::Fmap(..), _) => Value::fmap(entries),
            _ => Value::map(default, entries),
        }
    }
}
