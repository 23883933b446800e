//! The functions of `crdts.Text`, for generated code.

use super::Text;
use crate::generated::places::{self, Ends, NO_CHARACTER, Places};
use crate::generated::{Int, Set, Tag, Tagged};
use crate::{Edit, Error};

#[doc(hidden)]
impl Text {
    pub fn spec_shown(&self, places: Places) -> Set<Tag> {
        self.tags(places).collect()
    }

    pub fn spec_shown_has(&self, places: Places, place: &Tag) -> bool {
        places.index(&self.0, *place).is_some()
    }

    /// The pairs of which `holds` is true.
    pub fn spec_entries(&self, places: Places) -> Set<Tagged<Int>> {
        self.tags(places).zip(self.chars()).map(|(tag, character)| Tagged(tag, number(character))).collect()
    }

    pub fn spec_entries_has(&self, places: Places, Tagged(place, character): &Tagged<Int>) -> bool {
        let at = |index: usize| self.0.chunks(index..index + 1).flat_map(str::chars).next();
        places.index(&self.0, *place).and_then(at).is_some_and(|found| number(found) == *character)
    }

    pub fn spec_before(&self, places: Places, one: Tag, other: Tag) -> bool {
        self.0.precedes(places.find(&self.0, one).ok(), places.find(&self.0, other).ok())
    }

    pub fn spec_is_gap(&self, places: Places, gap: Ends) -> bool {
        places.is_gap(&self.0, gap)
    }

    pub fn spec_length(&self, _: Places) -> Int {
        self.len().into()
    }

    pub fn spec_place_at(&self, places: Places, index: &Int) -> Tag {
        places::place_at(&self.0, index).map(|place| places.name(place)).unwrap_or_default()
    }

    pub fn spec_gap_at(&self, places: Places, index: &Int) -> Ends {
        places::gap_at(&self.0, index, |place| places.name(place))
    }

    pub fn spec_content(&self, _: Places) -> Set<(Int, Int)> {
        self.chars().enumerate().map(|(index, character)| (index.into(), number(character))).collect()
    }

    fn tags(&self, places: Places) -> impl Iterator<Item = Tag> {
        (0..self.len()).filter_map(|index| self.0.place_at(index)).map(move |place| places.name(place))
    }
}

#[doc(hidden)]
impl Edit<'_, Text> {
    pub fn spec_insert(&mut self, places: Places, gap: Ends, character: Int) -> Result<(), Error> {
        let character = u32::try_from(&character).ok().and_then(char::from_u32);
        let (character, author) =
            (character.ok_or(Error::invalid(NO_CHARACTER))?, self.change_id().replica());
        let gap = self.0.gap_for(places.anchor(&self.0, gap, author)?, self.0.next_place(author))?;
        self.insert_in(gap, character.encode_utf8(&mut [0; 4])).map(drop)
    }

    pub fn spec_remove(&mut self, places: Places, place: Tag) -> Result<(), Error> {
        self.remove_places(places.find(&self.0, place)?, 1)
    }

    pub fn spec_clear(&mut self, _: Places) -> Result<(), Error> {
        self.remove(..)
    }
}

fn number(character: char) -> Int {
    u32::from(character).into()
}
