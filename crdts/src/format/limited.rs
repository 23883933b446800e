//! Bounds on the depth and the work of decoding that hold inside the application's own types too.

use std::cell::Cell;
use std::fmt;

use serde::de::{
    self, DeserializeSeed, Deserializer, EnumAccess, MapAccess, SeqAccess, VariantAccess, Visitor,
};

use super::{MAX_DEPTH, data, refuse};
use crate::Error;

/// How many items any message may hold, however short. Some, such as `()`, take no bytes at all.
pub(super) const FREE_ITEMS: usize = 0x1_0000;
pub(super) const CHANGE_LEVELS: usize = MAX_DEPTH - 8;
pub(super) const SNAPSHOT_LEVELS: usize = MAX_DEPTH - 1;

/// How many items a payload of this length may hold.
#[inline]
pub(super) fn budget(length: usize) -> Cell<usize> {
    Cell::new(length.saturating_mul(16).saturating_add(FREE_ITEMS))
}

/// How deep the struct of this name may nest, in whichever message it stands.
///
/// What is accepted must fit the forms that later wrap it. A snapshot lies one level down in those,
/// a change two, and a state up to three levels deeper than the change that made it. An application's
/// struct of the same name loses nothing, since it came inside a change.
#[inline]
fn levels_within(name: &str) -> usize {
    match name {
        "Change" => CHANGE_LEVELS,
        "Snapshot" => SNAPSHOT_LEVELS,
        _ => MAX_DEPTH,
    }
}

/// A deserializer, or any of the objects that it trades with a visitor, within the limits.
///
/// It gives no size hints, so nothing is allocated on the word of a length.
pub(super) struct Limited<'b, X> {
    inner: X,
    limits: Limits<'b>,
}

#[derive(Clone, Copy)]
struct Limits<'b> {
    levels: usize,
    items: &'b Cell<usize>,
}

impl<'b, X> Limited<'b, X> {
    #[inline]
    pub fn new(inner: X, levels: usize, budget: &'b Cell<usize>) -> Self {
        Limits { levels, items: budget }.wrap(inner)
    }
}

impl<'b> Limits<'b> {
    #[inline]
    fn wrap<X>(self, inner: X) -> Limited<'b, X> {
        Limited { inner, limits: self }
    }

    #[inline]
    fn descend<X, E: de::Error>(self, inner: X) -> Result<Limited<'b, X>, E> {
        let levels = self.levels.checked_sub(1).ok_or_else(|| refuse(Error::TooDeep))?;
        Ok(Self { levels, ..self }.wrap(inner))
    }
}

macro_rules! forward_requests {
    ($($method:ident($($argument:ident: $type:ty),*))*) => {$(
        #[inline]
        fn $method<V: Visitor<'de>>(self, $($argument: $type,)* visitor: V) -> Result<V::Value, Self::Error> {
            self.inner.$method($($argument,)* self.limits.wrap(visitor))
        }
    )*};
}

/// Postcard answers a request for a leaf with that leaf, so the visitor needs no watching.
macro_rules! forward_leaves {
    ($($method:ident)*) => {$(
        #[inline]
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Self::Error> {
            self.inner.$method(visitor)
        }
    )*};
}

impl<'de, D: Deserializer<'de>> Deserializer<'de> for Limited<'_, D> {
    type Error = D::Error;

    forward_leaves! {
        deserialize_bool deserialize_char deserialize_f32 deserialize_f64 deserialize_unit
        deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_i128
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_u128
        deserialize_str deserialize_string deserialize_bytes deserialize_byte_buf
    }

    forward_requests! {
        deserialize_any() deserialize_ignored_any() deserialize_identifier()
        deserialize_option() deserialize_seq() deserialize_map()
        deserialize_unit_struct(name: &'static str)
        deserialize_newtype_struct(name: &'static str)
        deserialize_tuple(len: usize)
        deserialize_tuple_struct(name: &'static str, len: usize)
    }

    #[inline]
    fn deserialize_enum<V: Visitor<'de>>(
        self,
        name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Self::Error> {
        // A datum's tag costs no level, so what fits in the plain form fits in the tagged one.
        let levels = self.limits.levels + usize::from(name == data::TAG);
        self.inner.deserialize_enum(name, variants, Limits { levels, ..self.limits }.wrap(visitor))
    }

    #[inline]
    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Self::Error> {
        let levels = self.limits.levels.min(levels_within(name));
        self.inner.deserialize_struct(name, fields, Limits { levels, ..self.limits }.wrap(visitor))
    }

    #[inline]
    fn is_human_readable(&self) -> bool {
        false
    }
}

macro_rules! forward_containers {
    ($($method:ident($access:ident))*) => {$(
        #[inline]
        fn $method<A: $access<'de>>(self, access: A) -> Result<Self::Value, A::Error> {
            self.inner.$method(self.limits.descend(access)?)
        }
    )*};
}

impl<'de, V: Visitor<'de>> Visitor<'de> for Limited<'_, V> {
    type Value = V::Value;

    forward_containers! {
        visit_some(Deserializer) visit_newtype_struct(Deserializer)
        visit_seq(SeqAccess) visit_map(MapAccess) visit_enum(EnumAccess)
    }

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.inner.expecting(f)
    }

    #[inline]
    fn visit_none<E: de::Error>(self) -> Result<V::Value, E> {
        self.inner.visit_none()
    }

    #[inline]
    fn visit_unit<E: de::Error>(self) -> Result<V::Value, E> {
        self.inner.visit_unit()
    }
}

impl<'de, S: DeserializeSeed<'de>> DeserializeSeed<'de> for Limited<'_, S> {
    type Value = S::Value;

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<S::Value, D::Error> {
        let items = self.limits.items;
        items.set(items.get().checked_sub(1).ok_or_else(|| refuse(Error::TooLarge))?);
        self.inner.deserialize(self.limits.wrap(deserializer))
    }
}

impl<'de, A: SeqAccess<'de>> SeqAccess<'de> for Limited<'_, A> {
    type Error = A::Error;

    #[inline]
    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, A::Error> {
        self.inner.next_element_seed(self.limits.wrap(seed))
    }
}

impl<'de, A: MapAccess<'de>> MapAccess<'de> for Limited<'_, A> {
    type Error = A::Error;

    #[inline]
    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, A::Error> {
        self.inner.next_key_seed(self.limits.wrap(seed))
    }

    #[inline]
    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, A::Error> {
        self.inner.next_value_seed(self.limits.wrap(seed))
    }
}

impl<'de, 'b, A: EnumAccess<'de>> EnumAccess<'de> for Limited<'b, A> {
    type Error = A::Error;
    type Variant = Limited<'b, A::Variant>;

    #[inline]
    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self::Variant), A::Error> {
        let (name, variant) = self.inner.variant_seed(seed)?;
        Ok((name, self.limits.wrap(variant)))
    }
}

impl<'de, A: VariantAccess<'de>> VariantAccess<'de> for Limited<'_, A> {
    type Error = A::Error;

    forward_requests! { tuple_variant(len: usize) struct_variant(fields: &'static [&'static str]) }

    #[inline]
    fn unit_variant(self) -> Result<(), A::Error> {
        self.inner.unit_variant()
    }

    #[inline]
    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, A::Error> {
        self.inner.newtype_variant_seed(self.limits.wrap(seed))
    }
}
