use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::num::{NonZeroU64, ParseIntError};
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::Error;
use crate::format::refuse;

/// The identity under which a replica writes. No two replicas may write under the same one.
///
/// A format for people, such as JSON, gets its number as a string, since many readers round numbers
/// above 2^53.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ReplicaId(u64);

impl ReplicaId {
    /// The identity with this number. Identities are ordered as their numbers are.
    pub const fn new(number: u64) -> Self {
        Self(number)
    }

    /// A fresh identity: 64 random bits from the operating system.
    pub fn random() -> Self {
        Self(getrandom::u64().unwrap_or_else(|_| RandomState::new().hash_one(std::process::id())))
    }

    /// The identity's number.
    pub const fn get(self) -> u64 {
        self.0
    }
}

impl fmt::Display for ReplicaId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl FromStr for ReplicaId {
    type Err = ParseIntError;

    fn from_str(text: &str) -> Result<Self, ParseIntError> {
        text.parse().map(Self)
    }
}

impl From<u64> for ReplicaId {
    fn from(number: u64) -> Self {
        Self(number)
    }
}

impl Serialize for ReplicaId {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() {
            serializer.collect_str(self)
        } else {
            self.0.serialize(serializer)
        }
    }
}

impl<'de> Deserialize<'de> for ReplicaId {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if deserializer.is_human_readable() {
            deserializer.deserialize_any(StringOrNumber)
        } else {
            u64::deserialize(deserializer).map(Self)
        }
    }
}

/// Takes a number too: serde's buffer for a tagged enum claims to be for people, whatever filled it.
struct StringOrNumber;

impl de::Visitor<'_> for StringOrNumber {
    type Value = ReplicaId;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a replica's identity, in decimal digits")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<ReplicaId, E> {
        text.parse().map_err(|_| E::invalid_value(de::Unexpected::Str(text), &self))
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<ReplicaId, E> {
        Ok(ReplicaId(number))
    }
}

/// The place of a change among its author's, from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(transparent)]
pub(crate) struct Seq(NonZeroU64);

impl Seq {
    pub const FIRST: Self = Self(NonZeroU64::MIN);
    /// No author gets this far by writing, but a faulty peer can claim so, and leave it no numbers.
    pub const OUT_OF_REACH: u64 = 1 << 62;

    /// Half of the range is kept free, so that counting on from any number read cannot overflow.
    #[inline]
    pub fn new(number: u64) -> Option<Self> {
        NonZeroU64::new(number).filter(|number| number.leading_zeros() > 0).map(Self)
    }

    pub fn get(self) -> u64 {
        self.0.get()
    }

    #[inline]
    pub fn next(self) -> Self {
        Self(self.0.saturating_add(1))
    }

    pub fn previous(self) -> Option<Self> {
        NonZeroU64::new(self.get() - 1).map(Self)
    }
}

impl<'de> Deserialize<'de> for Seq {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let number = Self::new(u64::deserialize(deserializer)?);
        number.ok_or_else(|| refuse(Error::invalid("a sequence number is out of range")))
    }
}

/// The name of a change: its author, and its place among that author's changes.
///
/// Ids are ordered by author, then by place. That order breaks ties, and says nothing of time.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ChangeId {
    pub(crate) replica: ReplicaId,
    pub(crate) seq: Seq,
}

impl ChangeId {
    /// The change's author.
    pub fn replica(self) -> ReplicaId {
        self.replica
    }

    /// The change's place among its author's changes, from 1.
    pub fn seq(self) -> u64 {
        self.seq.get()
    }
}

impl fmt::Display for ChangeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.replica, self.seq())
    }
}

impl fmt::Debug for ChangeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
