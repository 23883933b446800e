//! How any two places stand to each other, whether or not they hold items. Generated code asks this, since a
//! spec may name places that are no neighbours.

use super::Sequence;
use super::content::Content;
use super::find::Direction;
use super::run::{Anchor, Place};

impl<C: Content> Sequence<C> {
    /// The place after this one, or the first of all.
    pub fn place_after(&self, place: Option<Place>) -> Option<Place> {
        let found = match place {
            Some(place) => self.successor(&self.find_place(place)?),
            None => self.first(),
        };
        found.map(|found| found.place())
    }

    /// Whether one place comes before another. A place that is not here comes before all that are.
    pub fn precedes(&self, one: Option<Place>, other: Option<Place>) -> bool {
        let position = |place: Option<Place>| {
            self.find_place(place?).map(|found| (found.spot.path, found.spot.run, found.spot.offset))
        };
        position(one) < position(other)
    }

    /// Where in Fugue's tree a place goes that is put between two others, or at an end.
    pub fn anchor_between(&self, previous: Option<Place>, next: Option<Place>) -> Anchor {
        match (previous, next) {
            (None, None) => Anchor::Start,
            (None, Some(next)) => Anchor::Before(next),
            (Some(previous), Some(next)) if self.is_under(next, previous) => Anchor::Before(next),
            (Some(previous), _) => Anchor::After(previous),
        }
    }

    /// Whether a place is in the subtree of `top`. It takes time in the runs between the two.
    fn is_under(&self, place: Place, top: Place) -> bool {
        let Some(top) = self.find_place(top) else { return false };
        if place.offset_from(top.place(), top.rest()).is_some() {
            return true;
        }
        let (depth, is_left) = (top.depth(), self.precedes(Some(place), Some(top.place())));
        // Inside a run, the place before it is its parent, so it has no left child.
        if is_left && top.spot.offset > 0 {
            return false;
        }
        let direction = if is_left { Direction::Backward } else { Direction::Forward };
        std::iter::successors(self.neighbour(&top, direction), |found| self.neighbour(found, direction))
            .map(|found| found.run())
            .take_while(
                |run| if is_left { run.depth.left > depth.left } else { run.depth.right > depth.right },
            )
            .any(|run| place.offset_from(run.start, run.len).is_some())
    }
}
