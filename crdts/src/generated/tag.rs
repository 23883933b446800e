use std::cmp::Ordering;
use std::fmt;

use num_bigint::BigInt;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::Int;
use crate::ChangeId;

/// A spec's `tag`: a name that one call made, and no other can.
///
/// It is a number, made of the change's author, the change's place among that author's, and the count of
/// tags that the call had made before. A place in a `Text`, a `List` or a `Tree` has a tag too. JSON gets it as it
/// does an [`Int`].
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tag {
    pub(super) author: u64,
    pub(super) seq: u64,
    pub(super) count: u32,
}

impl Tag {
    /// The tag that a change makes after `count` others.
    #[doc(hidden)]
    pub fn new(change: ChangeId, count: u32) -> Tag {
        Tag { author: change.replica().get(), seq: change.seq(), count }
    }

    /// A tag that no call makes, since no change has the place 0.
    pub(super) fn unmade(number: u64) -> Tag {
        Tag { author: number, seq: 0, count: 0 }
    }

    fn number(self) -> Int {
        Int::from_large((BigInt::from(self.author) << 96) + (BigInt::from(self.seq) << 32) + self.count)
    }

    fn from_number(number: &Int) -> Option<Tag> {
        let number = number.large();
        let author = u64::try_from(&*number >> 96).ok()?;
        let rest = u128::try_from(&*number - (BigInt::from(author) << 96)).ok()?;
        Some(Tag { author, seq: (rest >> 32) as u64, count: rest as u32 })
    }
}

impl fmt::Display for Tag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.number(), f)
    }
}

impl fmt::Debug for Tag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.author, self.seq, self.count)
    }
}

impl Serialize for Tag {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() {
            self.number().serialize(serializer)
        } else {
            (self.author, self.seq, self.count).serialize(serializer)
        }
    }
}

impl<'de> Deserialize<'de> for Tag {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Tag, D::Error> {
        if deserializer.is_human_readable() {
            let number = Int::deserialize(deserializer)?;
            return Tag::from_number(&number).ok_or_else(|| de::Error::custom("no tag has this number"));
        }
        let (author, seq, count) = Deserialize::deserialize(deserializer)?;
        Ok(Tag { author, seq, count })
    }
}

/// A spec's pair of a tag and a value. Pairs are ordered by their values first, so that a set finds
/// all the tags of one value without a scan.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tagged<T>(pub Tag, pub T);

impl<T: Ord> Ord for Tagged<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.1.cmp(&other.1).then(self.0.cmp(&other.0))
    }
}

impl<T: Ord> PartialOrd for Tagged<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
