//! The functions of `crdts.List`, for generated code.

use std::borrow::Borrow;

use super::List;
use super::edit::ListOp;
use crate::generated::places::{self, Ends, NO_PLACE, Places};
use crate::generated::{Int, Set, Tag, Tagged};
use crate::store::Held;
use crate::store::sequence::Place;
use crate::{Data, Edit, Error};

#[doc(hidden)]
impl<T: Data + Ord> List<T> {
    pub fn spec_items(&self, places: Places) -> Set<Tag> {
        self.tags(places).collect()
    }

    pub fn spec_items_has(&self, places: Places, item: &Tag) -> bool {
        self.find(places, *item).is_some()
    }

    /// The pairs of which `holds` is true.
    pub fn spec_entries(&self, places: Places) -> Set<Tagged<T>> {
        self.tags(places).zip(self).map(|(item, value)| Tagged(item, value.clone())).collect()
    }

    pub fn spec_entries_has(&self, places: Places, Tagged(item, value): &Tagged<T>) -> bool {
        self.find(places, *item).is_some_and(|(_, index)| self.get(index) == Some(value))
    }

    /// The values of which `contains` is true.
    pub fn spec_values(&self, _: Places) -> Set<T> {
        self.iter().cloned().collect()
    }

    pub fn spec_values_has<Q: PartialEq + ?Sized>(&self, _: Places, value: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        self.iter().any(|held| held.borrow() == value)
    }

    /// For a tag that never was an item's, the spec allows any result that depends on the tag alone.
    pub fn spec_place_of(&self, places: Places, item: Tag) -> Tag {
        places.place(item).map_or(item, |item| places.name(self.position(item).place))
    }

    pub fn spec_before(&self, places: Places, one: Tag, other: Tag) -> bool {
        self.places.precedes(self.place_of(places, one), self.place_of(places, other))
    }

    pub fn spec_is_gap(&self, places: Places, gap: Ends) -> bool {
        places.is_gap(&self.places, gap)
    }

    pub fn spec_length(&self, _: Places) -> Int {
        self.len().into()
    }

    pub fn spec_shown(&self, places: Places) -> Set<Tag> {
        (0..self.len()).filter_map(|index| self.places.place_at(index)).map(|it| places.name(it)).collect()
    }

    pub fn spec_shown_has(&self, places: Places, place: &Tag) -> bool {
        places.index(&self.places, *place).is_some()
    }

    pub fn spec_index_of(&self, places: Places, item: Tag) -> Int {
        let rank = self.place_of(places, item).and_then(|place| self.places.rank(place));
        rank.map_or(0, |(index, _)| index).into()
    }

    pub fn spec_item_at(&self, places: Places, index: &Int) -> Tag {
        places::place_at(&self.places, index).map(|it| places.name(self.occupant(it))).unwrap_or_default()
    }

    pub fn spec_gap_at(&self, places: Places, index: &Int) -> Ends {
        places::gap_at(&self.places, index, |place| places.name(place))
    }

    pub fn spec_content(&self, _: Places) -> Set<(Int, T)> {
        self.iter().enumerate().map(|(index, value)| (index.into(), value.clone())).collect()
    }

    fn tags(&self, places: Places) -> impl Iterator<Item = Tag> {
        (0..self.len()).filter_map(|index| self.item_at(index)).map(move |item| places.name(item))
    }

    fn place_of(&self, places: Places, item: Tag) -> Option<Place> {
        places.find(&self.places, self.spec_place_of(places, item)).ok()
    }

    /// The item with this tag and its index, if it is in the list. A place that a move made names no item.
    fn find(&self, places: Places, tag: Tag) -> Option<(Place, usize)> {
        let item = places.place(tag).filter(|item| self.occupant(*item) == *item)?;
        Some((item, places.index(&self.places, self.spec_place_of(places, tag))?))
    }
}

#[doc(hidden)]
impl<T: Data + Ord> Edit<'_, List<T>> {
    pub fn spec_insert(&mut self, places: Places, gap: Ends, value: T) -> Result<(), Error> {
        let anchor = places.anchor(&self.places, gap, self.change_id().replica())?;
        self.record(ListOp::Insert(anchor, Held::new(value)))
    }

    pub fn spec_move(&mut self, places: Places, item: Tag, gap: Ends) -> Result<(), Error> {
        let (item, _) = self.find(places, item).ok_or(Error::invalid(NO_PLACE))?;
        self.record_move(item, places.anchor(&self.places, gap, self.change_id().replica())?)
    }

    pub fn spec_remove(&mut self, places: Places, item: Tag) -> Result<(), Error> {
        let (item, _) = self.find(places, item).ok_or(Error::invalid(NO_PLACE))?;
        self.record(ListOp::Remove(item))
    }

    pub fn spec_clear(&mut self, _: Places) -> Result<(), Error> {
        self.clear();
        Ok(())
    }
}
