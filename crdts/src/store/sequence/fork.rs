//! Giving another author the places that one made on one side of a fork.

use super::align::Piece;
use super::{Anchor, Content, Place, Sequence};
use crate::Error;
use crate::split::Split;

/// The new names: an author's places from `first` on are those of another, from `new` on.
#[derive(Clone, Copy)]
pub(crate) struct Handover {
    first: Place,
    new: Place,
}

impl Handover {
    /// For a sequence that is `base` in the state that the split compares with.
    pub fn new<C: Content>(base: &Sequence<C>, split: &Split) -> Self {
        Self { first: base.next_place(split.from), new: Place { author: split.to, number: 0 } }
    }

    pub fn place(self, place: Place) -> Place {
        place
            .offset_from(self.first, u32::MAX - self.first.number)
            .map_or(place, |offset| self.new.plus(offset))
    }

    pub fn anchor(self, anchor: Anchor) -> Anchor {
        match anchor {
            Anchor::Start => Anchor::Start,
            Anchor::After(parent) => Anchor::After(self.place(parent)),
            Anchor::Before(parent) => Anchor::Before(self.place(parent)),
        }
    }
}

impl<C: Content> Sequence<C> {
    /// Renames the places. Siblings are ordered by their names, so the sequence is made anew.
    pub fn hand_over(&mut self, base: &Self, split: &Split) -> Result<Handover, Error> {
        let handover = Handover::new(base, split);
        let moved = self.known(handover.first, u32::MAX);
        if moved == 0 {
            return Ok(handover);
        }
        split.need_totals()?;
        if self.known(handover.new, 1) > 0 {
            return Err(split.wrong_backup());
        }
        let before = std::mem::take(self);
        let (mut pieces, mut renamed) = (before.pieces(), Vec::new());
        while let Some(run) = pieces.peek() {
            let shared = handover.first.offset_from(run.start, run.len).filter(|&offset| offset > 0);
            renamed.extend(pieces.take_places(shared.unwrap_or(run.len)));
        }
        for Piece { run, .. } in &mut renamed {
            (run.start, run.anchor) = (handover.place(run.start), handover.anchor(run.anchor));
        }
        self.put_all(renamed)?;
        self.counts = before.counts.clone();
        self.counts.set(&split.from, Some(handover.first.number).filter(|&count| count > 0));
        self.counts.insert(split.to, moved);
        Ok(handover)
    }
}
