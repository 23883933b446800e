//! The serde forms of a slot and a write. Most changes hold one, so lists of no or one item take a short way.

use std::fmt;
use std::marker::PhantomData;

use serde::de::value::MapAccessDeserializer;
use serde::de::{self, MapAccess, SeqAccess, Visitor};
use serde::ser::{SerializeSeq, SerializeStruct};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::slot::{Slot, Write};
use crate::error::ensure;
use crate::format::refuse;
use crate::{ChangeId, Data};

/// An option as a list. In JSON, `Some(())` and `Some(None)` would be `null`, and come back as `None`.
struct AsList<'a, V>(Option<&'a V>);

impl<V: Serialize> Serialize for AsList<'_, V> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Some(item) = self.0 else { return serializer.serialize_seq(Some(0))?.end() };
        let mut list = serializer.serialize_seq(Some(1))?;
        list.serialize_element(item)?;
        list.end()
    }
}

/// Reads what `AsList` wrote.
struct AtMostOne<V>(Option<V>);

impl<'de, V: Data> Deserialize<'de> for AtMostOne<V> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Self(None)).map(Self)
    }
}

impl<'de, V: Data> Visitor<'de> for AtMostOne<V> {
    type Value = Option<V>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of at most one value")
    }

    #[inline]
    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Option<V>, A::Error> {
        let Some(value) = list.next_element()? else { return Ok(None) };
        ensure(list.next_element::<V>()?.is_none(), "a write puts two values").map_err(refuse)?;
        Ok(Some(value))
    }
}

impl<V: Data> Serialize for Write<V> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_struct("Write", 2)?;
        match &self.drop {
            Slot::Other(None) => fields.serialize_field("drop", &AsList::<()>(None))?,
            drop => fields.serialize_field("drop", drop)?,
        }
        fields.serialize_field("put", &AsList(self.put.as_ref()))?;
        fields.end()
    }
}

impl<'de, V: Data> Deserialize<'de> for Write<V> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_struct("Write", &["drop", "put"], Fields(PhantomData))
    }
}

struct Fields<V>(PhantomData<V>);

impl<'de, V: Data> Visitor<'de> for Fields<V> {
    type Value = Write<V>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a write")
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn visit_seq<A: SeqAccess<'de>>(self, mut fields: A) -> Result<Write<V>, A::Error> {
        let (drop, AtMostOne(put)) = (next_part(&mut fields)?, next_part(&mut fields)?);
        Ok(Write { drop, put })
    }

    fn visit_map<A: MapAccess<'de>>(self, fields: A) -> Result<Write<V>, A::Error> {
        #[derive(Deserialize)]
        #[serde(bound = "V: Data")]
        struct Named<V> {
            drop: Slot<()>,
            put: AtMostOne<V>,
        }
        let Named { drop, put } = Named::deserialize(MapAccessDeserializer::new(fields))?;
        Ok(Write { drop, put: put.0 })
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn next_part<'de, T: Deserialize<'de>, A: SeqAccess<'de>>(parts: &mut A) -> Result<T, A::Error> {
    parts.next_element_seed(PhantomData)?.ok_or_else(|| de::Error::custom("a write lacks a part"))
}

impl<V: Data> Serialize for Slot<V> {
    #[inline(never)]
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.entries().serialize(serializer)
    }
}

impl<'de, V: Data> Deserialize<'de> for Slot<V> {
    #[inline]
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Entries(PhantomData))
    }
}

struct Entries<V>(PhantomData<V>);

impl<'de, V: Data> Visitor<'de> for Entries<V> {
    type Value = Slot<V>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of writes")
    }

    #[inline]
    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Slot<V>, A::Error> {
        match list.next_element()? {
            None => Ok(Slot::default()),
            Some(first) => read_on(Slot::One(first), list),
        }
    }
}

#[inline(never)]
fn read_on<'de, V: Data, A: SeqAccess<'de>>(mut slot: Slot<V>, mut list: A) -> Result<Slot<V>, A::Error> {
    while let Some((id, value)) = list.next_element::<(ChangeId, V)>()? {
        let ascends = slot.entries().last().is_some_and(|last| last.0 < id);
        ensure(ascends, "writes are out of order").map_err(refuse)?;
        slot.insert(id, value);
    }
    Ok(slot)
}
