//! The functions of `crdts.Tree`, for generated code. A move and the place that it makes are named by its stamp.

use super::{Children, Destination, Logged, Tree};
use crate::generated::application::note;
use crate::generated::places::{self, Ends, Made, NO_PARENT, NO_PLACE, OTHER_SIBLINGS, Places};
use crate::generated::{Int, Set, Tag};
use crate::store::Held;
use crate::store::sequence::{Place, Sequence};
use crate::{Data, Edit, Error};

/// A move's time, name and node, the node that its `parent` names, and whether it takes the node out.
type SpecMove<K> = (Int, Tag, K, Option<K>, bool);

#[doc(hidden)]
impl<K: Data + Ord> Tree<K> {
    pub fn spec_moves(&self, places: Places) -> Set<SpecMove<K>> {
        // These change no node's parent, so the spec does not have them.
        let moves = self
            .moves
            .iter()
            .filter(|(_, logged)| !matches!(logged.made.to, Destination::Withdrawn(_) | Destination::Upheld));
        let moves = moves.map(|(&(time, author), Logged { made, place })| {
            let parent =
                if let Destination::Detached(parent) = &made.to { Some(parent) } else { made.to.parent() };
            let (node, parent) = (made.node.as_ref().clone(), parent.map(|parent| parent.as_ref().clone()));
            (time.into(), places.tag(author, time), node, parent, place.is_none())
        });
        moves.collect()
    }

    pub fn spec_next_time(&self, _: Places) -> Int {
        self.next_time().into()
    }

    pub fn spec_is_gap(&self, places: Places, (previous, next): Ends) -> bool {
        previous.into_iter().chain(next).all(|end| self.find(places, end).is_some())
    }

    /// The gap right after so many of a node's children, or of the roots.
    pub fn spec_gap_at(&self, places: Places, parent: Option<K>, index: &Int) -> Ends {
        let none = Children::default();
        let siblings = parent.map_or(&self.top, |parent| self.children.get(&parent).unwrap_or(&none));
        let name = |place: Place| places.tag(place.author, siblings.times.get(&place).copied().unwrap_or(0));
        places::gap_at(&siblings.places, index, name)
    }

    /// The place with this tag, and the node among whose children it is.
    fn find(&self, places: Places, tag: Tag) -> Option<(Place, Option<&K>)> {
        let (author, time) = places.parts(tag)?;
        let logged = self.moves.get(&(time, author))?;
        Some((logged.place?, logged.made.to.parent().map(Held::as_ref)))
    }
}

#[doc(hidden)]
impl<K: Data + Ord> Edit<'_, Tree<K>> {
    /// `move`, to `Top` or `Under`. The children of each node have a sequence of their own, so unlike the spec
    /// it cannot take a gap among those of another.
    pub fn spec_move(&mut self, places: Places, node: K, parent: Option<K>, gap: Ends) -> Result<(), Error> {
        if parent.as_ref() == Some(&node) {
            return Err(Error::Cycle);
        }
        let sibling = |end: Tag| match self.find(places, end) {
            Some((place, above)) if above == parent.as_ref() => Ok(place),
            Some(_) => Err(Error::invalid(OTHER_SIBLINGS)),
            None => Err(Error::invalid(NO_PLACE)),
        };
        let (previous, next) = (gap.0.map(sibling).transpose()?, gap.1.map(sibling).transpose()?);
        let anchor =
            self.places_under(parent.as_ref()).unwrap_or(&Sequence::default()).anchor_between(previous, next);
        let to = parent.map_or(Destination::Top(anchor), |it| Destination::Under(Held::new(it), anchor));
        self.make(places, node, to)
    }

    /// `move`, to `Removed` or `Detached`. In the spec that makes a place, which has no siblings to be among here.
    pub fn spec_move_out(&mut self, _: Places) -> Result<(), Error> {
        Err(Error::invalid(NO_PARENT))
    }

    pub fn spec_remove(&mut self, places: Places, node: K) -> Result<(), Error> {
        self.make(places, node, Destination::Removed)
    }

    pub fn spec_detach(&mut self, places: Places, node: K, former_parent: K) -> Result<(), Error> {
        self.make(places, node, Destination::Detached(Held::new(former_parent)))
    }

    fn make(&mut self, places: Places, node: K, to: Destination<K>) -> Result<(), Error> {
        note(&Made(places.tag(self.change_id().replica(), self.next_time())));
        self.record(Held::new(node), to)
    }
}
