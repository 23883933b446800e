//! Calls and plain states are stored by the spec's names, so that a spec can gain an operation or a field
//! anywhere. Serde's derive would store them by position in postcard.

use std::fmt;
use std::marker::PhantomData;

use serde::de::{self, DeserializeOwned, DeserializeSeed, SeqAccess};
use serde::ser::SerializeSeq;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::Error;
use crate::format::refuse;

/// A call as it travels in a change: with the values that its body took from the issuing replica.
///
/// It is stored as a list of the operation's name, the origin values in postcard, and the arguments.
#[derive(Clone, Debug, PartialEq)]
pub struct Shipped<C> {
    pub(super) call: C,
    pub(super) origin_values: Vec<u8>,
}

impl<C> Shipped<C> {
    /// A call without origin values.
    #[doc(hidden)]
    pub fn new(call: C) -> Self {
        Self { call, origin_values: Vec::new() }
    }

    /// The call.
    pub fn call(&self) -> &C {
        &self.call
    }
}

/// An enum of operations; `store_calls!` implements this.
pub trait StoredCall: Sized {
    /// The name of each operation.
    const NAMES: &[&str];

    /// The operation's name, and the number of its arguments.
    fn head(&self) -> (&'static str, usize);

    /// Writes each argument.
    fn write_arguments<S: SerializeSeq>(&self, list: &mut S) -> Result<(), S::Error>;

    /// Reads each argument; none if there is no such operation.
    fn read_arguments<'de, A: SeqAccess<'de>>(name: &str, list: &mut A) -> Result<Option<Self>, A::Error>;
}

impl<C: StoredCall> Serialize for Shipped<C> {
    #[inline]
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (name, arguments) = self.call.head();
        let mut list = serializer.serialize_seq(Some(2 + arguments))?;
        list.serialize_element(name)?;
        list.serialize_element(&self.origin_values)?;
        self.call.write_arguments(&mut list)?;
        list.end()
    }
}

impl<'de, C: StoredCall> Deserialize<'de> for Shipped<C> {
    #[inline]
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(CallVisitor(PhantomData))
    }
}

struct CallVisitor<C>(PhantomData<C>);

impl<'de, C: StoredCall> de::Visitor<'de> for CallVisitor<C> {
    type Value = Shipped<C>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an operation's name, origin values and arguments")
    }

    #[inline]
    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Shipped<C>, A::Error> {
        let name = list.next_element_seed(NameAmong(C::NAMES))?.ok_or_else(too_few)?;
        let origin_values = next_part(&mut list)?;
        let call = C::read_arguments(name, &mut list)?.ok_or_else(|| unknown(name))?;
        match list.next_element::<()>()? {
            None => Ok(Shipped { call, origin_values }),
            Some(()) => Err(refuse(Error::invalid("a call has too many arguments"))),
        }
    }
}

/// Reads an operation's name without copying it.
struct NameAmong(&'static [&'static str]);

impl<'de> DeserializeSeed<'de> for NameAmong {
    type Value = &'static str;

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<&'static str, D::Error> {
        deserializer.deserialize_str(self)
    }
}

impl de::Visitor<'_> for NameAmong {
    type Value = &'static str;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an operation's name")
    }

    #[inline]
    fn visit_str<E: de::Error>(self, name: &str) -> Result<&'static str, E> {
        self.0.iter().copied().find(|known| *known == name).ok_or_else(|| unknown(name))
    }
}

#[cold]
fn unknown<E: de::Error>(name: &str) -> E {
    refuse(Error::invalid(format!(
        "the data has an operation `{name}` that this program lacks; upgrade the program, then read it again"
    )))
}

#[cold]
fn too_few<E: de::Error>() -> E {
    refuse(Error::invalid("a call has too few arguments"))
}

/// The next part of a stored call.
#[inline]
pub fn next_part<'de, A: SeqAccess<'de>, T: DeserializeOwned>(list: &mut A) -> Result<T, A::Error> {
    list.next_element()?.ok_or_else(too_few)
}

/// An argument of a token, as bytes that are equal for equal values. Values that cannot be written all get
/// the same key, which keeps more calls apart and never fewer.
pub fn token_key(argument: &impl Serialize) -> Vec<u8> {
    postcard::to_allocvec(argument).unwrap_or_default()
}

/// Implements `StoredCall`, given each variant with its name in the spec and its fields.
#[doc(hidden)]
#[macro_export]
macro_rules! __store_calls {
    ($call:ident { $($variant:ident $name:literal { $($argument:ident),* },)* }) => {
        #[allow(unused_variables)]
        impl $crate::generated::support::StoredCall for $call {
            const NAMES: &[&str] = &[$($name),*];

            #[inline]
            fn head(&self) -> (&'static str, usize) {
                match self {
                    $(Self::$variant { .. } => ($name, <[&str]>::len(&[$(stringify!($argument)),*])),)*
                }
            }

            #[inline]
            fn write_arguments<__S: $crate::__private::serde::ser::SerializeSeq>(
                &self,
                list: &mut __S,
            ) -> Result<(), __S::Error> {
                match self {
                    $(Self::$variant { $($argument),* } => { $(list.serialize_element($argument)?;)* })*
                }
                Ok(())
            }

            #[inline]
            fn read_arguments<'de, __A: $crate::__private::serde::de::SeqAccess<'de>>(
                name: &str,
                list: &mut __A,
            ) -> Result<Option<Self>, __A::Error> {
                Ok(match name {
                    $($name => Some(Self::$variant { $($argument: $crate::generated::support::next_part(list)?),* }),)*
                    _ => None,
                })
            }
        }
    };
}

/// Implements serde for a state, as a map from its fields' names in the spec. A field that stored data lacks
/// has its initial value.
#[doc(hidden)]
#[macro_export]
macro_rules! __store_fields {
    ($state:ident { $($field:ident $name:literal,)* }) => {
        const _: () = {
            use $crate::__private as __support;
            use __support::serde::de::{Deserialize, Deserializer, MapAccess};
            use __support::serde::ser::{Serialize, SerializeMap};

            impl Serialize for $state {
                fn serialize<__S: __support::serde::Serializer>(&self, serializer: __S) -> Result<__S::Ok, __S::Error> {
                    let mut map = serializer.serialize_map(Some(<[&str]>::len(&[$($name),*])))?;
                    $(map.serialize_entry($name, &self.$field)?;)*
                    map.end()
                }
            }

            struct __Visitor;

            impl<'de> __support::serde::de::Visitor<'de> for __Visitor {
                type Value = $state;

                fn expecting(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                    f.write_str("the fields of the state")
                }

                fn visit_map<__A: MapAccess<'de>>(self, mut map: __A) -> Result<$state, __A::Error> {
                    let (names, mut state) = ([$($name),*], $state::default());
                    while let Some(index) = __support::next_field(&mut map, &names)? {
                        $(if names[index] == $name {
                            state.$field = map.next_value()?;
                        })*
                    }
                    Ok(state)
                }
            }

            impl<'de> Deserialize<'de> for $state {
                fn deserialize<__D: Deserializer<'de>>(deserializer: __D) -> Result<Self, __D::Error> {
                    deserializer.deserialize_map(__Visitor)
                }
            }
        };
    };
}
