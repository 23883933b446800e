//! The serde forms of a set of marks and of its operations. Those are what serde would derive, but written
//! by hand they can be inlined, which halves their time.

use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;

use serde::de::{EnumAccess, SeqAccess, VariantAccess, Visitor};
use serde::ser::SerializeTupleVariant;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::slot_serde::next_part;
use super::slots::SetOp;
use super::{OrdMap, Slot, Slots};
use crate::error::ensure;
use crate::format::data::Datum;
use crate::format::refuse;
use crate::id::Seq;
use crate::{ChangeId, Data, ReplicaId};

impl<T: Data, M: Data> Serialize for SetOp<T, M> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Write(element, write) => {
                let mut variant = serializer.serialize_tuple_variant("SetOp", 0, "Write", 2)?;
                variant.serialize_field(&Datum(element))?;
                variant.serialize_field(write)?;
                variant.end()
            }
            Self::Clear(cut) => serializer.serialize_newtype_variant("SetOp", 1, "Clear", cut),
        }
    }
}

impl<'de, T: Data, M: Data> Deserialize<'de> for SetOp<T, M> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_enum("SetOp", &["Write", "Clear"], Operation(PhantomData))
    }
}

#[derive(Deserialize)]
#[serde(variant_identifier)]
enum Kind {
    Write,
    Clear,
}

struct Operation<T, M>(PhantomData<(T, M)>);

impl<'de, T: Data, M: Data> Visitor<'de> for Operation<T, M> {
    type Value = SetOp<T, M>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an operation on a set")
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn visit_enum<A: EnumAccess<'de>>(self, access: A) -> Result<SetOp<T, M>, A::Error> {
        match access.variant()? {
            (Kind::Write, parts) => parts.tuple_variant(2, self),
            (Kind::Clear, cut) => cut.newtype_variant().map(SetOp::Clear),
        }
    }

    /// The parts of a `Write`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn visit_seq<A: SeqAccess<'de>>(self, mut parts: A) -> Result<SetOp<T, M>, A::Error> {
        let Datum(element) = next_part(&mut parts)?;
        Ok(SetOp::Write(element, next_part(&mut parts)?))
    }
}

/// The marks are stored by author, so that an identity is written once and not with each element.
impl<T: Data + Ord, M: Data> Serialize for Slots<T, M> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut by_author = BTreeMap::<ReplicaId, Vec<_>>::new();
        for (element, slot) in self.0.iter() {
            for (id, mark) in slot.entries() {
                by_author.entry(id.replica).or_default().push((Datum(element), id.seq, mark));
            }
        }
        serializer.collect_seq(by_author)
    }
}

impl<'de, T: Data + Ord, M: Data> Deserialize<'de> for Slots<T, M> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let authors = Vec::<(ReplicaId, Vec<(Datum<T>, Seq, M)>)>::deserialize(deserializer)?;
        ensure(authors.is_sorted_by(|a, b| a.0 < b.0), "replicas are out of order").map_err(refuse)?;
        let mut marks = Vec::new();
        for (replica, written) in authors {
            let slot = |seq, mark| Slot::One((ChangeId { replica, seq }, mark));
            marks.extend(written.into_iter().map(|(Datum(element), seq, mark)| (element, slot(seq, mark))));
        }
        // The sort is stable, so the marks of one element stay in the order in which they were written.
        marks.sort_by(|a, b| a.0.cmp(&b.0));
        let mut in_order = true;
        marks.dedup_by(|(element, later), (kept, slot)| {
            let same = T::cmp(element, kept).is_eq();
            for (id, mark) in later.entries().iter().filter(|_| same) {
                in_order &= slot.entries().last().is_some_and(|last| last.0 < *id);
                slot.insert(*id, mark.clone());
            }
            same
        });
        ensure(in_order, "writes are out of order").map_err(refuse)?;
        Ok(Self(OrdMap::from_sorted(marks)))
    }
}
