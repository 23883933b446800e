use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;
use std::iter::{Sum, successors};
use std::ops::{Add, Mul, Neg, Sub};
use std::str::FromStr;
use std::sync::Arc;

use num_bigint::{BigInt, Sign};
use num_traits::Euclid;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::Error;

/// An integer of any size, as a spec's `int` is. One that fits an `i64` needs no allocation.
///
/// ```
/// use abelian_crdts::generated::Int;
///
/// let total = Int::new(i64::MAX) + 1;
/// assert!(total > i64::MAX);
/// assert_eq!(u64::try_from(&total), Ok(1 << 63));
/// ```
///
/// JSON gets a number if it fits an `i64`, and otherwise a string of digits.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Int(Form);

#[derive(Clone, PartialEq, Eq, Hash)]
enum Form {
    Small(i64),
    /// Always outside the range of `i64`, so that each number has one form.
    Large(Arc<BigInt>),
    Least,
}

impl Int {
    /// Sorts before every integer, so that a range of keys can start with it. It is never stored.
    #[doc(hidden)]
    pub const LEAST: Int = Int(Form::Least);

    /// The integer with this value.
    #[inline]
    pub const fn new(value: i64) -> Int {
        Int(Form::Small(value))
    }

    /// A literal that no `i64` holds.
    #[doc(hidden)]
    pub fn literal(digits: &str) -> Int {
        digits.parse().unwrap_or_default()
    }

    /// The integers from `low` up to `high`, without `high`.
    pub fn range(low: &Int, high: &Int) -> impl Iterator<Item = Int> + use<> {
        let high = high.clone();
        successors(Some(low.clone()), |number| Some(number + 1)).take_while(move |number| *number < high)
    }

    /// The quotient whose remainder is not negative. A spec leaves division by zero open; here it gives zero.
    pub fn div_euclid(&self, divisor: &Int) -> Int {
        if *divisor == 0 {
            Int::new(0)
        } else {
            self.combine(divisor, i64::checked_div_euclid, Euclid::div_euclid)
        }
    }

    /// The remainder of [`div_euclid`](Self::div_euclid), and zero if the divisor is.
    pub fn rem_euclid(&self, divisor: &Int) -> Int {
        if *divisor == 0 {
            Int::new(0)
        } else {
            self.combine(divisor, i64::checked_rem_euclid, Euclid::rem_euclid)
        }
    }

    /// The nearest number from `least` to `greatest`, which are the limits of its type.
    #[doc(hidden)]
    pub fn nearest<T: for<'a> TryFrom<&'a Int>>(&self, least: T, greatest: T) -> T {
        T::try_from(self).unwrap_or(if *self < 0 { least } else { greatest })
    }

    #[inline]
    fn combine(
        &self,
        other: &Int,
        small: impl Fn(i64, i64) -> Option<i64>,
        large: fn(&BigInt, &BigInt) -> BigInt,
    ) -> Int {
        if let (Form::Small(left), Form::Small(right)) = (&self.0, &other.0)
            && let Some(result) = small(*left, *right)
        {
            return Int::new(result);
        }
        Int::from_large(large(&self.large(), &other.large()))
    }

    /// The number, if a sequence could have it as an index.
    #[inline]
    pub(super) fn as_index(&self) -> Option<usize> {
        if let Form::Small(value) = self.0 { value.try_into().ok() } else { None }
    }

    pub(super) fn large(&self) -> Cow<'_, BigInt> {
        match &self.0 {
            Form::Small(value) => Cow::Owned((*value).into()),
            Form::Large(value) => Cow::Borrowed(value),
            Form::Least => Cow::Owned(BigInt::ZERO),
        }
    }

    pub(super) fn from_large(value: BigInt) -> Int {
        i64::try_from(&value).map_or_else(|_| Int(Form::Large(Arc::new(value))), Int::new)
    }

    fn cmp_unusual(&self, other: &Int) -> Ordering {
        let side =
            |value: &BigInt| if value.sign() == Sign::Minus { Ordering::Less } else { Ordering::Greater };
        match (&self.0, &other.0) {
            (Form::Least, _) | (_, Form::Least) => (other.0 == Form::Least).cmp(&(self.0 == Form::Least)),
            (Form::Large(value), Form::Small(_)) => side(value),
            (Form::Small(_), Form::Large(value)) => side(value).reverse(),
            _ => self.large().cmp(&other.large()),
        }
    }
}

impl Default for Int {
    #[inline]
    fn default() -> Int {
        Int::new(0)
    }
}

impl Ord for Int {
    #[inline]
    fn cmp(&self, other: &Int) -> Ordering {
        match (&self.0, &other.0) {
            (Form::Small(left), Form::Small(right)) => left.cmp(right),
            _ => self.cmp_unusual(other),
        }
    }
}

impl PartialOrd for Int {
    #[inline]
    fn partial_cmp(&self, other: &Int) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq<i64> for Int {
    #[inline]
    fn eq(&self, other: &i64) -> bool {
        self.0 == Form::Small(*other)
    }
}

impl PartialOrd<i64> for Int {
    #[inline]
    fn partial_cmp(&self, other: &i64) -> Option<Ordering> {
        Some(self.cmp(&Int::new(*other)))
    }
}

/// An operator between `Int`s, borrowed or not, and with an `i64` on the right.
macro_rules! operator {
    ($name:ident, $method:ident, $small:ident) => {
        impl $name<&Int> for &Int {
            type Output = Int;

            #[inline]
            fn $method(self, other: &Int) -> Int {
                self.combine(other, i64::$small, |left, right| left.$method(right))
            }
        }

        operator!(@from $name, $method: Int, Int; Int, &Int; &Int, Int; Int, i64; &Int, i64);
    };
    (@from $name:ident, $method:ident: $($left:ty, $right:ty);*) => {$(
        impl $name<$right> for $left {
            type Output = Int;

            #[inline]
            fn $method(self, other: $right) -> Int {
                $name::$method(&Int::from(self), &Int::from(other))
            }
        }
    )*};
}

operator!(Add, add, checked_add);
operator!(Sub, sub, checked_sub);
operator!(Mul, mul, checked_mul);

impl Neg for &Int {
    type Output = Int;

    fn neg(self) -> Int {
        Int::new(0) - self
    }
}

impl Neg for Int {
    type Output = Int;

    fn neg(self) -> Int {
        -&self
    }
}

impl Sum for Int {
    fn sum<I: Iterator<Item = Int>>(terms: I) -> Int {
        terms.fold(Int::new(0), Add::add)
    }
}

impl From<&Int> for Int {
    #[inline]
    fn from(value: &Int) -> Int {
        value.clone()
    }
}

macro_rules! conversions {
    ($($primitive:ident)*) => {$(
        impl From<$primitive> for Int {
            #[inline]
            #[allow(clippy::unnecessary_fallible_conversions, clippy::useless_conversion, reason = "for some of the types")]
            fn from(value: $primitive) -> Int {
                i64::try_from(value).map_or_else(|_| Int::from_large(value.into()), Int::new)
            }
        }

        impl TryFrom<&Int> for $primitive {
            type Error = Error;

            #[inline]
            #[allow(clippy::unnecessary_fallible_conversions, clippy::useless_conversion, reason = "for some of the types")]
            fn try_from(value: &Int) -> Result<$primitive, Error> {
                let converted = match &value.0 {
                    Form::Small(small) => $primitive::try_from(*small).ok(),
                    _ => $primitive::try_from(&*value.large()).ok(),
                };
                converted.ok_or_else(|| Error::invalid(concat!("the number does not fit `", stringify!($primitive), "`")))
            }
        }
    )*};
}

conversions!(i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 usize);

impl FromStr for Int {
    type Err = Error;

    fn from_str(digits: &str) -> Result<Int, Error> {
        digits
            .parse()
            .map(Int::from_large)
            .map_err(|_| Error::invalid("that is not an integer in decimal digits"))
    }
}

impl fmt::Display for Int {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Form::Small(value) => value.fmt(f),
            _ => self.large().fmt(f),
        }
    }
}

impl fmt::Debug for Int {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// The form in postcard.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Int")]
enum Stored {
    Small(i64),
    /// In two's complement, least significant byte first.
    Large(Vec<u8>),
}

impl Serialize for Int {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match (&self.0, serializer.is_human_readable()) {
            (Form::Small(value), true) => serializer.serialize_i64(*value),
            (Form::Small(value), false) => Stored::Small(*value).serialize(serializer),
            (_, true) => serializer.collect_str(self),
            (_, false) => Stored::Large(self.large().to_signed_bytes_le()).serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Int {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Int, D::Error> {
        if deserializer.is_human_readable() {
            return deserializer.deserialize_any(NumberOrDigits);
        }
        Ok(match Stored::deserialize(deserializer)? {
            Stored::Small(value) => Int::new(value),
            Stored::Large(bytes) => Int::from_large(BigInt::from_signed_bytes_le(&bytes)),
        })
    }
}

struct NumberOrDigits;

impl de::Visitor<'_> for NumberOrDigits {
    type Value = Int;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an integer, or a string of its digits")
    }

    fn visit_i64<E>(self, value: i64) -> Result<Int, E> {
        Ok(value.into())
    }

    fn visit_u64<E>(self, value: u64) -> Result<Int, E> {
        Ok(value.into())
    }

    fn visit_i128<E>(self, value: i128) -> Result<Int, E> {
        Ok(value.into())
    }

    fn visit_u128<E>(self, value: u128) -> Result<Int, E> {
        Ok(value.into())
    }

    fn visit_str<E: de::Error>(self, digits: &str) -> Result<Int, E> {
        digits.parse().map_err(|_| E::invalid_value(de::Unexpected::Str(digits), &self))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arithmetic_and_order_are_those_of_big_integers_around_every_edge() {
        let edges = [0, i128::from(i64::MAX), i128::from(i64::MIN), i128::from(u64::MAX), -(1 << 100)];
        let numbers: Vec<i128> = edges.iter().flat_map(|edge| [edge - 1, *edge, edge + 1]).collect();
        for (a, b) in numbers.iter().flat_map(|a| numbers.iter().map(move |b| (*a, *b))) {
            let (left, right) = (Int::from(a), Int::from(b));
            assert_eq!(left.cmp(&right), a.cmp(&b));
            assert_eq!(
                (&left + &right, &left - &right, -&left),
                ((a + b).into(), (a - b).into(), (-a).into())
            );
            assert_eq!(&left * &right, Int::from_large(BigInt::from(a) * b));
            assert_eq!(left.div_euclid(&right), Int::from(a.checked_div_euclid(b).unwrap_or(0)));
            assert_eq!(left.rem_euclid(&right), Int::from(a.checked_rem_euclid(b).unwrap_or(0)));
            assert!(Int::LEAST < left);
            assert_eq!(postcard::from_bytes(&postcard::to_allocvec(&left).unwrap()), Ok(left.clone()));
            assert_eq!(serde_json::from_str::<Int>(&serde_json::to_string(&left).unwrap()).unwrap(), left);
        }
    }
}
