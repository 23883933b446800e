//! The places of a `Text`, a `List` or a `Tree` under the names that a spec has for them, which are tags.
//! Each of the three types has its spec's functions in its file `spec.rs`.

use super::application::note;
use super::{Int, Tag};
use crate::store::sequence::{Anchor, Content, Place, Sequence};
use crate::{Error, ReplicaId};

/// A spec's gap: the places before and after it.
pub type Ends = (Option<Tag>, Option<Tag>);

pub(crate) const NO_PLACE: &str = "a tag names no place in this text, list or tree";
pub(crate) const NO_CHARACTER: &str = "a text holds only Unicode scalar values";
pub(crate) const OTHER_SIBLINGS: &str = "the gap is among the children of another node";
pub(crate) const NO_PARENT: &str = "a node can only be moved to the top or under another; remove it instead";

/// The errors with which the origin refuses a call that its spec allows, and a library type cannot hold.
pub fn limits() -> [Error; 5] {
    let [character, gap, parent] = [NO_CHARACTER, OTHER_SIBLINGS, NO_PARENT].map(Error::invalid);
    [Error::Overflow, Error::Cycle, character, gap, parent]
}

/// The tag of a place that a call has made, as a test that is watching gets it.
#[derive(Clone)]
pub struct Made(pub Tag);

/// Names the places of one field of the state.
///
/// A tag holds the place's author, its number, and a mark of the field where a fresh tag has its count. Marks
/// differ from each other and from every count, so no two places, and no place and fresh tag, share a name.
#[derive(Clone, Copy)]
pub struct Places(u32);

impl Places {
    /// For a field whose mark, which the generator makes from its name, is 2^31 or more.
    pub const fn new(mark: u32) -> Self {
        Self(mark)
    }

    /// The tag with an author and a number from 1 on.
    pub(crate) fn tag(self, author: ReplicaId, number: u64) -> Tag {
        Tag { author: author.get(), seq: number, count: self.0 }
    }

    /// The author and the number, if the tag is one of this field's.
    pub(crate) fn parts(self, tag: Tag) -> Option<(ReplicaId, u64)> {
        (tag.count == self.0).then(|| (ReplicaId::new(tag.author), tag.seq))
    }

    pub(crate) fn name(self, place: Place) -> Tag {
        self.tag(place.author, u64::from(place.number) + 1)
    }

    /// The place that a tag would name, whether or not it has been made.
    pub(crate) fn place(self, tag: Tag) -> Option<Place> {
        let (author, number) = self.parts(tag)?;
        Some(Place { author, number: u32::try_from(number.checked_sub(1)?).ok()? })
    }

    pub(crate) fn find<C: Content>(self, sequence: &Sequence<C>, tag: Tag) -> Result<Place, Error> {
        self.place(tag).filter(|place| sequence.known(*place, 1) == 1).ok_or(Error::invalid(NO_PLACE))
    }

    /// The index of the item in the place with this tag, if there is one.
    pub(crate) fn index<C: Content>(self, sequence: &Sequence<C>, tag: Tag) -> Option<usize> {
        let (index, holds_item) = sequence.rank(self.find(sequence, tag).ok()?)?;
        holds_item.then_some(index)
    }

    pub(crate) fn is_gap<C: Content>(self, sequence: &Sequence<C>, (previous, next): Ends) -> bool {
        previous.into_iter().chain(next).all(|end| self.find(sequence, end).is_ok())
    }

    /// Where the author's next place hangs if it is put in a gap.
    pub(crate) fn anchor<C: Content>(
        self,
        sequence: &Sequence<C>,
        (previous, next): Ends,
        author: ReplicaId,
    ) -> Result<Anchor, Error> {
        let find = |end: Option<Tag>| end.map(|tag| self.find(sequence, tag)).transpose();
        let anchor = sequence.anchor_between(find(previous)?, find(next)?);
        note(&Made(self.name(sequence.next_place(author))));
        Ok(anchor)
    }
}

/// The place of the item with this index.
pub(crate) fn place_at<C: Content>(sequence: &Sequence<C>, index: &Int) -> Option<Place> {
    sequence.place_at(index.try_into().ok()?)
}

/// The gap right after so many items. For an index out of range, it starts with a tag that names no place.
pub(crate) fn gap_at<C: Content>(sequence: &Sequence<C>, index: &Int, name: impl Fn(Place) -> Tag) -> Ends {
    let previous = place_at(sequence, &(index - 1));
    ((*index != 0).then(|| previous.map(&name).unwrap_or_default()), sequence.place_after(previous).map(name))
}
