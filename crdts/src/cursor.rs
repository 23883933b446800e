//! Positions in a sequence that keep their meaning while it is edited.

use serde::{Deserialize, Serialize};

use crate::Error;
use crate::store::sequence::Place;

/// A position in a [`Text`](crate::Text) or a [`List`](crate::List) that keeps its place through edits, on every replica.
///
/// It holds on to the character or item before it or the one after it. If that is removed, it stays where that
/// was. It is plain data: send it with serde, or keep it in a register.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Cursor(Hold);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
enum Hold {
    Start,
    End,
    Before(Place),
    After(Place),
}

impl Cursor {
    /// At `index` among `len` items, holding on to the next, whose name `name_at` gives.
    pub(crate) fn before(
        index: usize,
        len: usize,
        name_at: impl Fn(usize) -> Option<Place>,
    ) -> Result<Self, Error> {
        let hold = if index == len { Some(Hold::End) } else { name_at(index).map(Hold::Before) };
        hold.map(Self).ok_or(Error::OutOfRange { index, len })
    }

    /// The same, holding on to the previous.
    pub(crate) fn after(
        index: usize,
        len: usize,
        name_at: impl Fn(usize) -> Option<Place>,
    ) -> Result<Self, Error> {
        let hold =
            index.checked_sub(1).map_or(Some(Hold::Start), |previous| name_at(previous).map(Hold::After));
        hold.map(Self).ok_or(Error::OutOfRange { index, len })
    }

    /// Its index among `len` items. `rank` says how many are before the one with a name, and whether that is there.
    pub(crate) fn index(&self, len: usize, rank: impl Fn(Place) -> Option<(usize, bool)>) -> Option<usize> {
        match self.0 {
            Hold::Start => Some(0),
            Hold::End => Some(len),
            Hold::Before(place) => rank(place).map(|(before, _)| before),
            Hold::After(place) => rank(place).map(|(before, present)| before + usize::from(present)),
        }
    }
}
