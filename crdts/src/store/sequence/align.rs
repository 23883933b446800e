//! Reading two sequences side by side: to compare them, and to merge them.
//!
//! Places never change their order, so those that both have come in the same order in each.

use super::Sequence;
use super::content::{Content, Size};
use super::node::Subtree;
use super::run::Run;
use crate::Error;
use crate::error::ensure;
use crate::store::walk::Walk;

/// A run, with its items.
pub(crate) struct Piece<'a, C: Content> {
    pub run: Run,
    pub items: &'a C::Slice,
}

/// The next stretch of two sequences.
pub(crate) enum Aligned<'a, C: Content> {
    /// Nodes that the two share, unread.
    Shared(Size),
    /// Places that both have. Either may have emptied them.
    Both(Piece<'a, C>, Piece<'a, C>),
    Ours(Piece<'a, C>),
    Theirs(Piece<'a, C>),
}

/// The runs of a sequence, in order.
pub(crate) struct Pieces<'a, C: Content> {
    leaves: Walk<'a, Subtree<C>>,
    /// What is left of the present run, then the later runs of its leaf, and the items of them all.
    present: Option<(Run, &'a [Run], &'a C::Slice)>,
}

impl<'a, C: Content> Pieces<'a, C> {
    pub(super) fn peek(&mut self) -> Option<Run> {
        if self.present.is_none() {
            let leaf = self.leaves.next()?.leaf()?;
            self.present = leaf.runs.split_first().map(|(run, later)| (*run, later, &*leaf.content));
        }
        self.present.map(|(run, ..)| run)
    }

    /// Up to `len` places of the present run.
    pub(super) fn take_places(&mut self, len: u32) -> Option<Piece<'a, C>> {
        let (mut run, mut later, content) = self.present?;
        let next = if len < run.len {
            Some(run.split_off(len, if run.is_visible() { C::units_of(content, len as usize)? } else { 0 }))
        } else {
            later.split_off_first().copied()
        };
        let (items, rest) = C::split(content, run.units.into());
        self.present = next.map(|next| (next, later, rest));
        Some(Piece { run, items })
    }
}

impl<'a, C: Content> Iterator for Pieces<'a, C> {
    type Item = Piece<'a, C>;

    fn next(&mut self) -> Option<Piece<'a, C>> {
        let run = self.peek()?;
        self.take_places(run.len)
    }
}

impl<C: Content> Sequence<C> {
    pub fn pieces(&self) -> Pieces<'_, C> {
        Pieces { leaves: Walk::new(self.root.as_ref()), present: None }
    }

    /// Every place of either sequence, in order. If the two come from two histories of one identity,
    /// a name that both have may be reported as each side's own.
    pub fn align<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = Aligned<'a, C>> {
        let (mut ours, mut theirs) = (self.pieces(), other.pieces());
        std::iter::from_fn(move || {
            if ours.present.is_none() && theirs.present.is_none() {
                let mut shared = None;
                ours.leaves
                    .skip_shared(&mut theirs.leaves, |node| *shared.get_or_insert_default() += node.size);
                if let Some(size) = shared {
                    return Some(Aligned::Shared(size));
                }
            }
            let (Some(our), Some(their)) = (ours.peek(), theirs.peek()) else {
                return ours.next().map(Aligned::Ours).or_else(|| theirs.next().map(Aligned::Theirs));
            };
            if our.start == their.start {
                let len = our.len.min(their.len);
                Some(Aligned::Both(ours.take_places(len)?, theirs.take_places(len)?))
            } else if self.known(their.start, 1) == 0 {
                theirs.next().map(Aligned::Theirs)
            } else {
                ours.next().map(Aligned::Ours)
            }
        })
    }

    /// Gains the places that only `other` has, and empties those that it has emptied.
    pub fn merge(&mut self, other: &Self) -> Result<(), Error> {
        if self.root.is_none() {
            self.clone_from(other);
        }
        if other.root.is_none() {
            return Ok(());
        }
        const FORKED: &str = "two sequences have different places of one name";
        let (mut gained, mut emptied) = (Vec::new(), Vec::new());
        let before = self.clone();
        for stretch in before.align(other) {
            match stretch {
                Aligned::Shared(_) => {}
                Aligned::Both(ours, theirs) => {
                    ensure(ours.run.anchor == theirs.run.anchor, FORKED)?;
                    emptied.extend((ours.run.is_visible() && !theirs.run.is_visible()).then_some(ours.run));
                }
                Aligned::Ours(ours) => ensure(other.known(ours.run.start, 1) == 0, FORKED)?,
                Aligned::Theirs(theirs) => {
                    ensure(before.known(theirs.run.start, 1) == 0, FORKED)?;
                    gained.push(theirs);
                }
            }
        }
        emptied.into_iter().try_for_each(|run| self.remove(run.start, run.len, |_, _, _| ()))?;
        self.put_all(gained)?;
        self.counts.merge_with(&other.counts, |ours, theirs| Ok(ours.max(theirs).copied()))
    }

    /// Makes the places of runs from another sequence. It leaves counting them to the caller.
    pub(super) fn put_all(&mut self, mut pieces: Vec<Piece<'_, C>>) -> Result<(), Error> {
        // This puts parents before their children.
        pieces.sort_by_key(|piece| piece.run.depth.left + piece.run.depth.right);
        for Piece { run, items } in pieces {
            self.put(self.gap_for(run.anchor, run.start)?, run.start, run.len, items);
        }
        Ok(())
    }
}

/// The same places, with the same items, however the two trees divide them.
impl<C: Content> PartialEq for Sequence<C> {
    fn eq(&self, other: &Self) -> bool {
        let same = |stretch: Aligned<'_, C>| match stretch {
            Aligned::Shared(_) => true,
            Aligned::Both(ours, theirs) => {
                ours.run.anchor == theirs.run.anchor && C::same(ours.items, theirs.items)
            }
            Aligned::Ours(_) | Aligned::Theirs(_) => false,
        };
        self.size() == other.size() && self.counts == other.counts && self.align(other).all(same)
    }
}
