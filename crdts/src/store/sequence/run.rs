//! Places, where each hangs in Fugue's tree, and runs of them.

use serde::{Deserialize, Serialize};

use crate::ReplicaId;

/// The name of a position in a sequence: who made it, and how many that author had made there before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[repr(Rust, packed(4))]
pub struct Place {
    pub(crate) author: ReplicaId,
    pub(crate) number: u32,
}

impl Place {
    /// The place that the same author made so many later.
    #[inline]
    pub(crate) fn plus(self, count: u32) -> Self {
        Self { number: self.number.saturating_add(count), ..self }
    }

    /// The place that the same author made just before. This must not be the first.
    #[inline]
    pub(crate) fn previous(self) -> Self {
        Self { number: self.number - 1, ..self }
    }

    /// How many places this is after `start`, if it is among the `len` from there.
    #[inline]
    pub(crate) fn offset_from(self, start: Self, len: u32) -> Option<u32> {
        let offset = self.number.wrapping_sub(start.number);
        (offset < len && { self.author } == { start.author }).then_some(offset)
    }
}

/// A place's parent in Fugue's tree, and on which side of it the place lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Anchor {
    /// A right child of the root, which stands before all places.
    Start,
    After(Place),
    Before(Place),
}

/// How many steps to the left, and how many to the right, lead from the root to a place.
///
/// A place's right subtree is just the places that follow it while they are further right, and
/// likewise on the left. So subtrees can be told apart in the flat order, with no walk along parents.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Depth {
    pub left: u64,
    pub right: u64,
}

impl Depth {
    /// The depth of a child that hangs from here by `anchor`.
    #[inline]
    pub fn below(self, anchor: Anchor) -> Self {
        match anchor {
            Anchor::Before(_) => Self { left: self.left + 1, ..self },
            Anchor::Start | Anchor::After(_) => Self { right: self.right + 1, ..self },
        }
    }
}

/// Neighbouring places with consecutive names, each the right child of the one before: what typing makes.
/// Either all hold an item, or none does.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Run {
    pub start: Place,
    pub len: u32,
    /// That of the first place, as is `depth`.
    pub anchor: Anchor,
    pub(super) depth: Depth,
    /// The length of its items in the leaf's content: bytes, for a text. Zero if they are gone.
    pub(super) units: u16,
    /// Whether the sequence's index has an entry for `start`.
    pub(super) indexed: bool,
}

impl Run {
    #[inline]
    pub fn is_visible(&self) -> bool {
        self.units > 0
    }

    /// How many items it holds.
    #[inline]
    pub fn items(&self) -> usize {
        if self.is_visible() { self.len as usize } else { 0 }
    }

    #[inline]
    pub fn last(&self) -> Place {
        self.start.plus(self.len - 1)
    }

    /// The name that follows the last.
    #[inline]
    pub fn end(&self) -> Place {
        self.start.plus(self.len)
    }

    #[inline]
    pub(super) fn depth_at(&self, offset: u32) -> Depth {
        Depth { right: self.depth.right + u64::from(offset), ..self.depth }
    }

    /// Keeps the first `len` places, whose items take `units`, and returns the others. Neither part may be empty.
    #[inline]
    pub(super) fn split_off(&mut self, len: u32, units: usize) -> Self {
        let rest = Self {
            start: self.start.plus(len),
            len: self.len - len,
            anchor: Anchor::After(self.start.plus(len - 1)),
            depth: self.depth_at(len),
            units: self.units - units as u16,
            indexed: false,
        };
        (self.len, self.units) = (len, units as u16);
        rest
    }

    /// Takes in the run that follows it, if the two can be one.
    #[inline]
    pub(super) fn absorb(&mut self, next: &Self) -> bool {
        let continues = next.start == self.end()
            && next.anchor == Anchor::After(self.last())
            && next.is_visible() == self.is_visible()
            && !next.indexed;
        if continues {
            self.len += next.len;
            self.units += next.units;
        }
        continues
    }
}
