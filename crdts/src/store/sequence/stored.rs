//! The stored form of a sequence's places. It follows their names, not the tree that holds them, so equal
//! sequences give equal bytes. docs/format.md describes it.

use serde::{Deserialize, Serialize};

use super::Sequence;
use super::content::Content;
use super::run::{Anchor, Place, Run};
use crate::error::ensure;
use crate::{Error, ReplicaId};

/// The places of each author, in the order of the authors.
#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Layout(Vec<Author>);

#[derive(PartialEq, Serialize, Deserialize)]
struct Author {
    id: ReplicaId,
    /// For each chain: four times its length plus its kind, then the numbers that name its parent.
    chains: Vec<u64>,
    /// How many places hold an item, how many then do not, and so on in turn, up to the last that does not.
    removed: Vec<u32>,
}

/// Places with consecutive names, each the right child of the one before. Unlike a run, it may be interrupted.
#[derive(Clone, Copy)]
pub(super) struct Chain {
    pub start: Place,
    pub len: u32,
    pub anchor: Anchor,
}

/// In a chain's kind: it is a left child.
const BEFORE: u64 = 1;
/// In a chain's kind: its parent is the root or another author's.
const FOREIGN: u64 = 2;

pub(super) const DAMAGED: &str = "the places of a sequence do not fit together";

impl<C: Content> Sequence<C> {
    pub fn layout(&self) -> Layout {
        let mut runs: Vec<Run> = self.pieces().map(|piece| piece.run).collect();
        runs.sort_unstable_by_key(|run| run.start);
        let authors: Vec<ReplicaId> = self.counts.iter().map(|(author, _)| *author).collect();
        let by_author = runs.chunk_by(|a, b| { a.start.author } == { b.start.author });
        Layout(by_author.map(|runs| Author::new(runs, &authors)).collect())
    }
}

impl Author {
    fn new(runs: &[Run], authors: &[ReplicaId]) -> Self {
        let id = runs[0].start.author;
        let length = |runs: &[Run]| runs.iter().map(|run| run.len).sum::<u32>();
        let mut chains = Vec::new();
        for chain in runs.chunk_by(|run, next| next.anchor == Anchor::After(run.last())) {
            let Run { start, anchor, .. } = chain[0];
            let head =
                u64::from(length(chain)) * 4 + if matches!(anchor, Anchor::Before(_)) { BEFORE } else { 0 };
            match anchor {
                Anchor::Start => chains.extend([head + FOREIGN, 0]),
                Anchor::After(Place { author, number }) | Anchor::Before(Place { author, number }) => {
                    if author == id {
                        chains.extend([head, u64::from(start.number - number)]);
                    } else {
                        let position = authors.partition_point(|other| *other <= author);
                        chains.extend([head + FOREIGN, position as u64, number.into()]);
                    }
                }
            }
        }
        let mut removed = Vec::from_iter((!runs[0].is_visible()).then_some(0));
        removed.extend(runs.chunk_by(|a, b| a.is_visible() == b.is_visible()).map(length));
        removed.truncate(removed.len() / 2 * 2);
        Self { id, chains, removed }
    }

    /// Adds its chains to the list, and returns how many places they have.
    fn read_chains(&self, authors: &[Self], chains: &mut Vec<Chain>) -> Option<u32> {
        let (mut numbers, mut count) = (self.chains.iter().copied(), 0_u32);
        while let Some(head) = numbers.next() {
            let (start, len) = (Place { author: self.id, number: count }, u32::try_from(head / 4).ok()?);
            let mut next = || u32::try_from(numbers.next()?).ok();
            let parent = if head & FOREIGN == 0 {
                Some(Place { number: count.checked_sub(next()?)?, ..start })
            } else if let Some(position) = next()?.checked_sub(1) {
                let author = authors.get(position as usize).filter(|other| other.id != self.id)?.id;
                Some(Place { author, number: next()? })
            } else {
                None
            };
            let anchor = if head & BEFORE == 0 {
                parent.map_or(Anchor::Start, Anchor::After)
            } else {
                Anchor::Before(parent?)
            };
            count = count.checked_add(len).filter(|_| len > 0)?;
            chains.push(Chain { start, len, anchor });
        }
        (count > 0).then_some(count)
    }
}

/// A layout's numbers, read. Each list is in the order of names.
pub(super) struct Unpacked {
    pub counts: Vec<(ReplicaId, u32)>,
    pub chains: Vec<Chain>,
    /// The first of each stretch of emptied places, and the name after its last.
    pub removed: Vec<(Place, Place)>,
}

impl Layout {
    pub(super) fn unpack(&self) -> Result<Unpacked, Error> {
        ensure(self.0.is_sorted_by(|a, b| a.id < b.id), "replicas are out of order")?;
        let mut unpacked = Unpacked { counts: Vec::new(), chains: Vec::new(), removed: Vec::new() };
        for author in &self.0 {
            let count = author.read_chains(&self.0, &mut unpacked.chains).ok_or(Error::invalid(DAMAGED))?;
            unpacked.counts.push((author.id, count));
            let (pairs, odd) = author.removed.as_chunks();
            let total: u64 = author.removed.iter().copied().map(u64::from).sum();
            ensure(odd.is_empty() && total <= count.into(), DAMAGED)?;
            let mut end = Place { author: author.id, number: 0 };
            for &[kept, removed] in pairs {
                let start = end.plus(kept);
                end = start.plus(removed);
                unpacked.removed.push((start, end));
            }
        }
        Ok(unpacked)
    }
}
