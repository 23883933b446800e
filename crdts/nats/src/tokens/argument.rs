//! Argument values in a form in which equal values have equal bytes, whatever their Rust types.

use std::collections::BTreeSet;

use abelian_crdts::ReplicaId;

/// A value that can be the argument of a token: an integer, `bool`, `char`, string or [`ReplicaId`],
/// or a tuple, `Option`, array, slice, `Vec` or `BTreeSet` of these.
///
/// Values are compared by what they print, so `7_u8`, `7_i64` and `"7"` are the same argument, and
/// two operations conflict even if their Rust code gives the argument different types. For a type of
/// your own, pass its fields as a tuple. The trait is sealed, and leaves out floats and hash sets,
/// because a value with two encodings would escape its token.
pub trait Argument: Sealed {}

impl<A: Sealed + ?Sized> Argument for A {}

pub trait Sealed {
    fn write_key(&self, key: &mut String);
}

macro_rules! scalars {
    ($($scalar:ty),*) => {$(
        impl Sealed for $scalar {
            fn write_key(&self, key: &mut String) {
                let text = self.to_string();
                *key += &format!("{}:{text}", text.len());
            }
        }
    )*};
}

scalars!(u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize, bool, char, str, String);

macro_rules! sequences {
    ($($sequence:ty),*) => {$(
        impl<A: Sealed> Sealed for $sequence {
            fn write_key(&self, key: &mut String) {
                key.push('(');
                self.iter().for_each(|element| element.write_key(key));
                key.push(')');
            }
        }
    )*};
}

sequences!([A], Vec<A>, Option<A>, BTreeSet<A>);

macro_rules! tuples {
    ($(($($element:ident $index:tt),*)),*) => {$(
        impl<$($element: Sealed),*> Sealed for ($($element,)*) {
            fn write_key(&self, key: &mut String) {
                key.push('(');
                $(self.$index.write_key(key);)*
                key.push(')');
            }
        }
    )*};
}

tuples!((A 0, B 1), (A 0, B 1, C 2), (A 0, B 1, C 2, D 3), (A 0, B 1, C 2, D 3, E 4));

impl<A: Sealed, const N: usize> Sealed for [A; N] {
    fn write_key(&self, key: &mut String) {
        self.as_slice().write_key(key);
    }
}

impl<A: Sealed + ?Sized> Sealed for &A {
    fn write_key(&self, key: &mut String) {
        (**self).write_key(key);
    }
}

impl Sealed for ReplicaId {
    fn write_key(&self, key: &mut String) {
        self.get().write_key(key);
    }
}
