//! A list that mostly has one item, as the operations of a change do.

use std::fmt;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};

use serde::de::{SeqAccess, Visitor};
use serde::ser::SerializeSeq;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// One item needs no allocation. Unlike a `SmallVec`, it is simple enough to vanish when it is inlined.
#[derive(Clone, Default)]
pub enum Few<T> {
    #[default]
    None,
    One(T),
    /// Any number of items.
    Many(Spilled<T>),
}

/// A `Vec` that is dropped by a call. Dropping a `Few` is then small enough to be inlined.
#[derive(Clone)]
pub struct Spilled<T>(ManuallyDrop<Vec<T>>);

impl<T> Drop for Spilled<T> {
    #[inline(never)]
    fn drop(&mut self) {
        *self.0 = Vec::new();
    }
}

impl<T> Few<T> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn push(&mut self, item: T) {
        match self {
            Self::None => *self = Self::One(item),
            Self::One(_) => self.as_vec().push(item),
            Self::Many(items) => items.0.push(item),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn extend(&mut self, items: impl Iterator<Item = T>) {
        if items.size_hint().1.is_some_and(|most| most <= 1) {
            for item in items {
                self.push(item);
            }
        } else {
            self.as_vec().extend(items);
        }
    }

    #[inline(never)]
    pub fn as_vec(&mut self) -> &mut Vec<T> {
        if !matches!(self, Self::Many(_)) {
            let mut items = Vec::new();
            if let Self::One(item) = std::mem::take(self) {
                items.push(item);
            }
            *self = Self::Many(Spilled(ManuallyDrop::new(items)));
        }
        let Self::Many(items) = self else { unreachable!("just set") };
        &mut items.0
    }
}

impl<T> Deref for Few<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        match self {
            Self::None => &[],
            Self::One(item) => std::slice::from_ref(item),
            Self::Many(items) => &items.0,
        }
    }
}

impl<T> DerefMut for Few<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        match self {
            Self::None => &mut [],
            Self::One(item) => std::slice::from_mut(item),
            Self::Many(items) => &mut items.0,
        }
    }
}

impl<T: PartialEq> PartialEq for Few<T> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl<T: fmt::Debug> fmt::Debug for Few<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}

impl<T: Serialize> Serialize for Few<T> {
    #[inline]
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut list = serializer.serialize_seq(Some(self.len()))?;
        for item in self.iter() {
            list.serialize_element(item)?;
        }
        list.end()
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Few<T> {
    #[inline]
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Items(PhantomData))
    }
}

struct Items<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for Items<T> {
    type Value = Few<T>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a sequence")
    }

    #[inline]
    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Few<T>, A::Error> {
        let mut items = Few::default();
        while let Some(item) = list.next_element()? {
            items.push(item);
        }
        Ok(items)
    }
}
