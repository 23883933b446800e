//! The serde forms of a map and its operations. An error under a key is told which key that is.

use std::borrow::Cow;

use serde::ser::SerializeTupleVariant;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::remnant::Remnant;
use super::{Map, MapOp};
use crate::error::ensure;
use crate::format::data::{Datum, locate};
use crate::format::fields::is_default;
use crate::format::nested::{DeltaRef, State};
use crate::format::refuse;
use crate::store::OrdMap;
use crate::store::ord_map::{Counted, sorted_by_key};
use crate::{Crdt, Data, Reset};

struct Entry<'a, K, V: Clone>(&'a K, Cow<'a, V>);

impl<K: Data, V: Crdt> Serialize for Entry<'_, K, V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(key, value) = self;
        let pair = (Datum(*key), State(value.as_ref()));
        pair.serialize(serializer).map_err(|error| locate(error, format_args!("[{key:?}]")))
    }
}

/// A list of pairs in the order of the keys, with the vacant values among the others.
impl<K: Data + Ord, V: Reset> Serialize for Map<K, V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (mut values, mut remnants) = (self.values.iter().peekable(), self.remnants.iter().peekable());
        let left = values.len() + remnants.len();
        let items = std::iter::from_fn(|| {
            match remnants.next_if(|(key, _)| values.peek().is_none_or(|(other, _)| key < other)) {
                Some((key, remnant)) => Some(Entry(key, Cow::Owned(remnant.clone().into_value()))),
                None => values.next().map(|(key, value)| Entry(key, Cow::Borrowed(value))),
            }
        });
        serializer.collect_seq(Counted { items, left })
    }
}

impl<'de, K: Data + Ord, V: Reset> Deserialize<'de> for Map<K, V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let pairs =
            Vec::deserialize(deserializer)?.into_iter().map(|(Datum(key), State(value))| (key, value));
        let mut values = sorted_by_key::<K, V>(pairs.collect()).map_err(refuse)?;
        ensure(!values.iter().any(|(_, value)| is_default(value)), "a map holds an empty value")
            .map_err(refuse)?;
        let vacant = values.extract_if(.., |(_, value)| value.is_vacant());
        let remnants = OrdMap::from_sorted(vacant.map(|(key, value)| (key, Remnant::of(value))).collect());
        Ok(Self { values: OrdMap::from_sorted(values), remnants })
    }
}

impl<K: Data, V: Crdt> Serialize for MapOp<K, V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Update(key, delta) => keyed(serializer, (0, "Update"), key, &DeltaRef::<V>(delta)),
            Self::Remove(key, cut) => keyed(serializer, (1, "Remove"), key, cut),
            Self::Clear(cut) => serializer.serialize_newtype_variant("MapOp", 2, "Clear", cut),
        }
    }
}

fn keyed<S: Serializer>(
    serializer: S,
    (index, name): (u32, &'static str),
    key: &impl Data,
    part: &impl Serialize,
) -> Result<S::Ok, S::Error> {
    let mut variant = serializer.serialize_tuple_variant("MapOp", index, name, 2)?;
    let written = variant.serialize_field(&Datum(key)).and_then(|()| variant.serialize_field(part));
    written.map_err(|error| locate(error, format_args!("[{key:?}]")))?;
    variant.end()
}
