//! The values that the interpreter computes with.

mod text;

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use num_bigint::BigInt;

use crate::core::{Program, Shape, Type};
use crate::interp::{Closure, Probe};

/// A value of the spec language. Clones are cheap.
///
/// `==` compares representations, which is the language's equality except where a
/// [`Map`](Value::Map) is involved; [`Interpreter::equal`](crate::Interpreter::equal) is always right.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Value {
    /// A truth value.
    Bool(bool),
    /// An integer, or the number of a tag, a replica or a value of an abstract type.
    Int(BigInt),
    /// A string.
    Str(Arc<str>),
    /// A tuple or a record.
    Struct(Arc<[Value]>),
    /// The n-th constructor with its arguments.
    Variant(u32, Arc<[Value]>),
    /// A finite set.
    Set(Arc<BTreeSet<Value>>),
    /// A total function.
    Map(Arc<MapValue>),
    /// A finite map.
    Fmap(Arc<BTreeMap<Value, Value>>),
    /// A sequence or an array.
    Seq(Arc<[Value]>),
    /// A quantified variable while its quantifier is being decided. No result holds one.
    #[doc(hidden)]
    Probe(Probe),
}

/// A total function: a default with finitely many exceptions.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct MapValue {
    pub(crate) exceptions: BTreeMap<Value, Value>,
    pub(crate) rest: Rest,
}

/// What a map gives outside its exceptions.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Rest {
    Default(Value),
    Computed(ByAddress),
}

/// A closure, compared by identity.
#[derive(Clone, Debug)]
pub(crate) struct ByAddress(pub(crate) Arc<Closure>);

impl PartialEq for ByAddress {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for ByAddress {}

impl PartialOrd for ByAddress {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for ByAddress {
    fn cmp(&self, other: &Self) -> Ordering {
        Arc::as_ptr(&self.0).cmp(&Arc::as_ptr(&other.0))
    }
}

impl MapValue {
    /// The keys at which the map departs from its default, with its values there.
    pub fn exceptions(&self) -> &BTreeMap<Value, Value> {
        &self.exceptions
    }

    /// The value at every other key; none for a `fun` that no finite table describes.
    pub fn default_value(&self) -> Option<&Value> {
        match &self.rest {
            Rest::Default(value) => Some(value),
            Rest::Computed(_) => None,
        }
    }
}

impl Value {
    /// `()`.
    pub fn unit() -> Value {
        Value::tuple([])
    }

    /// An integer.
    pub fn int(number: impl Into<BigInt>) -> Value {
        Value::Int(number.into())
    }

    /// A tuple, or a record with its fields in the order declared.
    pub fn tuple(parts: impl IntoIterator<Item = Value>) -> Value {
        Value::Struct(parts.into_iter().collect())
    }

    /// A finite set.
    pub fn set(elements: impl IntoIterator<Item = Value>) -> Value {
        Value::Set(Arc::new(elements.into_iter().collect()))
    }

    /// A finite map.
    pub fn fmap(entries: impl IntoIterator<Item = (Value, Value)>) -> Value {
        Value::Fmap(Arc::new(entries.into_iter().collect()))
    }

    /// A sequence or an array.
    pub fn seq(elements: impl IntoIterator<Item = Value>) -> Value {
        Value::Seq(elements.into_iter().collect())
    }

    /// A total function. Of two exceptions with one key, the later counts.
    pub fn map(default: Value, exceptions: impl IntoIterator<Item = (Value, Value)>) -> Value {
        let mut table = BTreeMap::new();
        table.extend(exceptions);
        table.retain(|_, value| *value != default);
        Value::Map(Arc::new(MapValue { exceptions: table, rest: Rest::Default(default) }))
    }

    /// The plainest value of a type: zero, false, empty, the first constructor.
    pub fn empty(program: &Program, ty: &Type) -> Value {
        let all = |types: &[Type]| types.iter().map(|ty| Value::empty(program, ty)).collect();
        match program.shape(ty) {
            Shape::Bool => Value::Bool(false),
            Shape::Ordered | Shape::Abstract => Value::int(0),
            Shape::Str => Value::Str("".into()),
            Shape::Struct(parts) => Value::Struct(all(&parts)),
            Shape::Variant(constructors) => {
                let index = constructors.iter().position(Vec::is_empty).unwrap_or(0);
                Value::Variant(index as u32, all(constructors.get(index).map_or(&[], Vec::as_slice)))
            }
            Shape::Set(_) => Value::set([]),
            Shape::Map(_, value) => Value::map(Value::empty(program, &value), []),
            Shape::Fmap(..) => Value::fmap([]),
            Shape::Seq(_) => Value::seq([]),
        }
    }

    /// Whether this is a value of the type. Invariants are not looked at.
    pub fn has_type(&self, program: &Program, ty: &Type) -> bool {
        let all = |values: &[Value], types: &[Type]| {
            values.len() == types.len()
                && values.iter().zip(types).all(|(value, ty)| value.has_type(program, ty))
        };
        let table = |entries: &BTreeMap<Value, Value>, key: &Type, value: &Type| {
            entries.iter().all(|(k, v)| k.has_type(program, key) && v.has_type(program, value))
        };
        match (self, program.shape(ty)) {
            (Value::Bool(_), Shape::Bool)
            | (Value::Int(_), Shape::Ordered | Shape::Abstract)
            | (Value::Str(_), Shape::Str) => true,
            (Value::Struct(parts), Shape::Struct(types)) => all(parts, &types),
            (Value::Variant(index, parts), Shape::Variant(constructors)) => {
                constructors.get(*index as usize).is_some_and(|types| all(parts, types))
            }
            (Value::Set(set), Shape::Set(ty)) => set.iter().all(|each| each.has_type(program, &ty)),
            (Value::Seq(seq), Shape::Seq(ty)) => seq.iter().all(|each| each.has_type(program, &ty)),
            (Value::Fmap(entries), Shape::Fmap(key, value)) => table(entries, &key, &value),
            (Value::Map(map), Shape::Map(key, value)) => {
                table(&map.exceptions, &key, &value)
                    && map.default_value().is_none_or(|default| default.has_type(program, &value))
            }
            _ => false,
        }
    }

    /// The parts of a tuple or a record.
    pub fn fields(&self) -> Option<&[Value]> {
        match self {
            Value::Struct(parts) => Some(parts),
            _ => None,
        }
    }
}

impl From<bool> for Value {
    fn from(value: bool) -> Value {
        Value::Bool(value)
    }
}

impl From<&str> for Value {
    fn from(value: &str) -> Value {
        Value::Str(value.into())
    }
}
