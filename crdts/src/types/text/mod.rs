//! Plain text: its reads here, and its writes in `edit`.

mod edit;
mod offsets;
#[cfg(feature = "generated")]
mod spec;
pub(crate) mod splice;
mod undo;

use std::fmt;
use std::ops::RangeBounds;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::debug_as;
use crate::format::refuse;
use crate::store::sequence::{Layout, Sequence, checked_range};
use crate::{Cursor, Error};

/// A string that replicas edit together.
///
/// Each character stays between those that were around it when it was typed. What two replicas type at one
/// place concurrently, forwards or backwards, is never interleaved.
///
/// ```
/// use abelian_crdts::{Replica, Text};
///
/// let (mut a, mut b) = (Replica::<Text>::new(), Replica::<Text>::new());
/// b.receive(&a.try_update(|text| text.insert(0, "a good day"))?)?;
///
/// let _ = a.try_update(|text| text.insert(2, "very "))?;
/// a.receive(&b.try_update(|text| text.replace(7.., "night"))?)?;
/// assert_eq!(a.state().to_string(), "a very good night");
/// # Ok::<(), abelian_crdts::Error>(())
/// ```
///
/// Indices count Unicode scalar values, that is, `char`s. The methods whose names end in `utf8` or
/// `utf16` count bytes, or code units as JavaScript does.
///
/// # Pitfalls
/// A removed character leaves its position behind for good, though not its value. Characters that were
/// typed one after another and then removed share one record.
///
/// In a [`Map`](crate::Map), a key goes with the last character of its text.
#[derive(Clone, Default, PartialEq)]
pub struct Text(Sequence<String>);

impl Eq for Text {}

debug_as!([] Text, |text| text.to_string());

impl Text {
    /// The number of characters.
    #[inline]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether the text has no character.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The text in pieces, in order. Where it is cut means nothing.
    pub fn chunks(&self) -> impl Iterator<Item = &str> {
        self.0.chunks(0..self.len())
    }

    /// The characters, in order.
    pub fn chars(&self) -> impl Iterator<Item = char> {
        self.chunks().flat_map(str::chars)
    }

    /// A copy of the characters in a range.
    ///
    /// # Errors
    /// [`Error::OutOfRange`].
    pub fn slice(&self, range: impl RangeBounds<usize>) -> Result<String, Error> {
        Ok(self.0.chunks(checked_range(range, self.len())?).collect())
    }

    /// A cursor at this index that stays just before the character that is there now, or at the end.
    /// What is typed at the cursor goes before it.
    ///
    /// ```
    /// use abelian_crdts::{Replica, Text};
    ///
    /// let mut replica = Replica::<Text>::new();
    /// let _ = replica.try_update(|text| text.insert(0, "world"))?;
    /// let cursor = replica.state().cursor(0)?;
    /// let _ = replica.try_update(|text| text.insert(0, "hello "))?;
    /// assert_eq!(replica.state().index_of(&cursor), Some(6));
    /// # Ok::<(), abelian_crdts::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::OutOfRange`].
    pub fn cursor(&self, index: usize) -> Result<Cursor, Error> {
        Cursor::before(index, self.len(), |index| self.0.place_at(index))
    }

    /// A cursor at this index that stays just after the character before it, or at the start.
    /// What is typed at the cursor goes after it, which suits the end of a selection.
    ///
    /// # Errors
    /// [`Error::OutOfRange`].
    pub fn cursor_after(&self, index: usize) -> Result<Cursor, Error> {
        Cursor::after(index, self.len(), |index| self.0.place_at(index))
    }

    /// Where a cursor of this text stands now. `None` if the change that typed its character has not arrived.
    pub fn index_of(&self, cursor: &Cursor) -> Option<usize> {
        cursor.index(self.len(), |place| self.0.rank(place))
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if f.width().is_some() || f.precision().is_some() {
            return f.pad(&self.chunks().collect::<String>());
        }
        self.chunks().try_for_each(|chunk| f.write_str(chunk))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Text")]
struct Stored {
    places: Layout,
    text: String,
}

impl Serialize for Text {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Stored { places: self.0.layout(), text: self.to_string() }.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Text {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Stored { places, text } = Stored::deserialize(deserializer)?;
        Sequence::from_layout(&places, text.as_str()).map(Self).map_err(refuse)
    }
}
