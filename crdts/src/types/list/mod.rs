//! A list whose items can move: its reads here, and its writes in `edit`.

mod edit;
#[cfg(feature = "generated")]
mod spec;
pub(crate) mod splice;
mod undo;

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::error::ensure;
use crate::format::refuse;
use crate::store::sequence::{Layout, Place, Sequence};
use crate::store::{Held, OrdMap};
use crate::{Cursor, Data, Error, ReplicaId};

/// A list of plain data, whose items can be inserted, removed and moved.
///
/// Insertions are ordered as in a [`Text`](crate::Text). An item that two replicas move concurrently
/// is there once, where one of them put it. An item that one moves while another removes it is gone.
///
/// ```
/// use abelian_crdts::{List, Replica};
///
/// let (mut a, mut b) = (Replica::<List<char>>::new(), Replica::<List<char>>::new());
/// b.receive(&a.try_update(|list| "xyz".chars().try_for_each(|item| list.push(item)))?)?;
///
/// let _ = a.try_update(|list| list.move_to(0, 2))?;
/// a.receive(&b.try_update(|list| list.move_to(0, 2))?)?;
/// assert!(a.state().iter().eq(&['y', 'z', 'x']));
/// # Ok::<(), abelian_crdts::Error>(())
/// ```
///
/// # Pitfalls
/// An item cannot be edited. For a list of things that can, list their keys, and keep them in a
/// [`Map`](crate::Map).
///
/// Each removal and each move leaves a position behind for good.
#[derive(Clone)]
pub struct List<T> {
    /// An item is named by the place in which it was inserted, and its value is where it is now.
    places: Sequence<Vec<Held<T>>>,
    /// Where each item that has moved is, or was when it was removed.
    positions: OrdMap<Place, Position>,
    /// The same, from the place to the item.
    occupants: OrdMap<Place, Place>,
}

/// Of two positions of one item, the greater holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Position {
    /// How many moves of the item led here.
    moves: u64,
    /// Who made the last. Recovering from a fork renames places but not this, so the same move still holds.
    mover: ReplicaId,
    place: Place,
}

impl<T: Data> List<T> {
    /// The number of items.
    pub fn len(&self) -> usize {
        self.places.len()
    }

    /// Whether the list has no item.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The item with this index.
    pub fn get(&self, index: usize) -> Option<&T> {
        self.places.get(index).map(Held::as_ref)
    }

    /// The items, in order.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &T> + ExactSizeIterator {
        self.places.iter().map(Held::as_ref)
    }

    /// A cursor at this index that stays just before the item that is there now, wherever that moves,
    /// or at the end.
    ///
    /// # Errors
    /// [`Error::OutOfRange`].
    pub fn cursor(&self, index: usize) -> Result<Cursor, Error> {
        Cursor::before(index, self.len(), |index| self.item_at(index))
    }

    /// A cursor at this index that stays just after the item before it, or at the start.
    ///
    /// # Errors
    /// [`Error::OutOfRange`].
    pub fn cursor_after(&self, index: usize) -> Result<Cursor, Error> {
        Cursor::after(index, self.len(), |index| self.item_at(index))
    }

    /// Where a cursor of this list stands now. `None` if the change that inserted its item has not arrived.
    pub fn index_of(&self, cursor: &Cursor) -> Option<usize> {
        cursor.index(self.len(), |item| self.places.rank(self.position(item).place))
    }

    fn position(&self, item: Place) -> Position {
        self.positions.get(&item).copied().unwrap_or(Position { moves: 0, mover: item.author, place: item })
    }

    fn occupant(&self, place: Place) -> Place {
        self.occupants.get(&place).copied().unwrap_or(place)
    }

    fn item_at(&self, index: usize) -> Option<Place> {
        self.places.place_at(index).map(|place| self.occupant(place))
    }

    /// Records a later position of an item.
    fn set_position(&mut self, item: Place, position: Position) -> Result<(), Error> {
        if let Some(earlier) = self.positions.insert(item, position) {
            self.occupants.remove(&earlier.place);
        }
        let was_free = self.occupants.insert(position.place, item).is_none();
        let names_differ =
            self.occupants.get(&item).is_none() && self.positions.get(&position.place).is_none();
        let has_left = matches!(self.places.rank(item), Some((_, false)));
        let has_arrived = position.moves > 0 && self.places.rank(position.place).is_some();
        ensure(
            was_free && names_differ && has_left && has_arrived,
            "the moves of a list do not fit its places",
        )
    }
}

impl<T> Default for List<T> {
    fn default() -> Self {
        Self { places: Sequence::default(), positions: OrdMap::default(), occupants: OrdMap::default() }
    }
}

impl<T: Data> PartialEq for List<T> {
    fn eq(&self, other: &Self) -> bool {
        self.places == other.places && self.positions == other.positions
    }
}

impl<T: Data + Eq> Eq for List<T> {}

impl<T: Data> fmt::Debug for List<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}

impl<'a, T: Data> IntoIterator for &'a List<T> {
    type Item = &'a T;
    type IntoIter = Box<dyn DoubleEndedIterator<Item = &'a T> + Send + 'a>;

    fn into_iter(self) -> Self::IntoIter {
        Box::new(self.iter())
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "List", bound = "T: Data")]
struct Stored<T> {
    places: Layout,
    items: Vec<Held<T>>,
    moved: Vec<(Place, Position)>,
}

impl<T: Data> Serialize for List<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let moved = self.positions.iter().map(|(item, position)| (*item, *position)).collect();
        Stored { places: self.places.layout(), items: self.places.iter().cloned().collect(), moved }
            .serialize(serializer)
    }
}

impl<'de, T: Data> Deserialize<'de> for List<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Stored { places, items, moved } = Stored::<T>::deserialize(deserializer)?;
        ensure(moved.is_sorted_by(|a, b| a.0 < b.0), "the moves of a list are out of order")
            .map_err(refuse)?;
        let mut list =
            Self { places: Sequence::from_layout(&places, &items[..]).map_err(refuse)?, ..Self::default() };
        moved
            .into_iter()
            .try_for_each(|(item, position)| list.set_position(item, position))
            .map_err(refuse)?;
        Ok(list)
    }
}
