//! Applied changes, kept for peers that lack them.
//!
//! They are packed in the order in which they were applied, which is a causal one, into blocks that
//! can each be read alone. Of each author the log has an unbroken stretch up to its last change. A
//! block may still hold records from before such a stretch, until none of its records is wanted.

use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::{AtomicU64, Ordering};

use crate::change::Header;
use crate::format::payload::Form;
use crate::format::sequence::{Packer, Record, Unpacker};
use crate::format::wire::Reader;
use crate::{Change, ChangeId, Crdt, Error, ReplicaId, Version};

/// A block is closed once it has so many bytes. Finding one change means reading its whole block.
const BLOCK: usize = 4096;
/// Patching a shorter delta costs every update more time than the few bytes are worth.
const PATCH_FROM: usize = 40;
/// What a change that is kept unpacked is taken to cost.
const LOOSE_BYTES: usize = 512;

pub(super) struct Log<T: Crdt> {
    closed: VecDeque<Block>,
    /// The sum of their sizes.
    closed_bytes: usize,
    open: Vec<u8>,
    packer: Packer,
    stretches: BTreeMap<ReplicaId, Stretch>,
    /// The number of changes in all stretches.
    changes: usize,
    /// The changes that cannot be encoded. An empty record holds the place of each.
    loose: BTreeMap<ChangeId, Change<T>>,
    /// A number that no other log has, and that changes whenever this one drops something.
    edition: u64,
    pub limit: usize,
}

struct Block {
    records: Box<[u8]>,
    /// For each author of a record, that record's id or a later one.
    latest: Box<[ChangeId]>,
}

impl Block {
    fn size(&self) -> usize {
        size_of::<Self>() + self.records.len() + size_of_val(&*self.latest)
    }
}

/// The changes of one author that are in the log. There is at least one.
struct Stretch {
    first: u64,
    fingerprints: VecDeque<u32>,
}

/// Where the log ended at some moment.
pub(super) struct Mark {
    edition: u64,
    closed: usize,
    open: usize,
}

impl<T: Crdt> Log<T> {
    /// Adds the change that has just been applied. This may pass the limit, until `trim`.
    #[inline]
    pub fn push(&mut self, change: &Change<T>) {
        if self.limit == 0 {
            return;
        }
        let header = change.header();
        match change.kept_bytes() {
            Some(delta) => self.packer.write(header, delta, &mut self.open),
            None => self.encode_and_write(change),
        }
        match self.stretches.get_mut(&header.author) {
            Some(stretch) => stretch.fingerprints.push_back(header.head.fingerprint),
            None => self.begin_stretch(header),
        }
        self.changes += 1;
        if self.open.len() >= BLOCK {
            self.close_block();
        }
    }

    #[inline(never)]
    fn encode_and_write(&mut self, change: &Change<T>) {
        match change.encoded() {
            Ok(delta) => self.packer.write(change.header(), &delta, &mut self.open),
            Err(_) => {
                self.packer.write_any(change.header(), Form::Plain, &[], &mut self.open);
                self.loose.insert(change.id(), change.clone());
            }
        }
    }

    #[inline(never)]
    fn begin_stretch(&mut self, Header { author, head, .. }: &Header) {
        self.stretches
            .insert(*author, Stretch { first: head.seq.get(), fingerprints: [head.fingerprint].into() });
    }

    #[inline(never)]
    fn close_block(&mut self) {
        let block = Block { records: self.open[..].into(), latest: self.packer.latest().collect() };
        self.closed_bytes += block.size();
        self.closed.push_back(block);
        self.discard_open_block();
    }

    fn discard_open_block(&mut self) {
        self.packer = Packer::patching_from(PATCH_FROM);
        self.open.clear();
        self.open.shrink_to(2 * BLOCK);
    }

    /// About how many bytes of memory the log holds.
    pub fn size(&self) -> usize {
        // A fingerprint takes four bytes, in a list that may be half empty. A stretch lies in such a tree.
        let index = 8 * self.changes + 2 * size_of::<(ReplicaId, Stretch)>() * self.stretches.len();
        self.closed_bytes + self.open.len() + index + LOOSE_BYTES * self.loose.len()
    }

    /// Drops the oldest changes until the log is within its limit.
    #[inline]
    pub fn trim(&mut self) {
        if self.limit < usize::MAX {
            self.drop_oldest();
        }
    }

    #[inline(never)]
    fn drop_oldest(&mut self) {
        while self.size() > self.limit {
            let Some(oldest) = self.closed.pop_front() else { return self.clear() };
            self.closed_bytes -= oldest.size();
            self.forget_through(oldest.latest.iter().copied());
            self.edition = next_edition();
        }
    }

    pub fn clear(&mut self) {
        *self = Self { limit: self.limit, ..Self::default() };
    }

    pub fn fingerprint(&self, id: ChangeId) -> Option<u32> {
        let stretch = self.stretches.get(&id.replica)?;
        stretch.fingerprints.get(id.seq().checked_sub(stretch.first)?.try_into().ok()?).copied()
    }

    /// Drops each of these changes, and its author's earlier ones.
    pub fn compact(&mut self, lasts: impl Iterator<Item = ChangeId>) {
        if !self.forget_through(lasts) {
            return;
        }
        if self.stretches.is_empty() {
            return self.clear();
        }
        let is_wanted =
            |id: &ChangeId| self.stretches.get(&id.replica).is_some_and(|it| it.first <= id.seq());
        self.closed.retain(|block| block.latest.iter().any(is_wanted));
        self.closed_bytes = self.closed.iter().map(Block::size).sum();
    }

    /// Shortens the stretches, and leaves the blocks. Returns whether any change went.
    fn forget_through(&mut self, lasts: impl Iterator<Item = ChangeId>) -> bool {
        let before = self.changes;
        for last in lasts {
            let Some(Stretch { first, fingerprints }) = self.stretches.get_mut(&last.replica) else {
                continue;
            };
            let count = (last.seq() + 1).saturating_sub(*first).min(fingerprints.len() as u64);
            fingerprints.drain(..count as usize);
            if fingerprints.capacity() > 4 * fingerprints.len() {
                fingerprints.shrink_to(2 * fingerprints.len());
            }
            (*first, self.changes) = (*first + count, self.changes - count as usize);
            if fingerprints.is_empty() {
                self.stretches.remove(&last.replica);
            }
        }
        self.loose.retain(|id, _| self.stretches.get(&id.replica).is_some_and(|it| it.first <= id.seq()));
        if self.changes < before {
            self.edition = next_edition();
        }
        self.changes < before
    }

    pub fn mark(&self) -> Mark {
        Mark { edition: self.edition, closed: self.closed.len(), open: self.open.len() }
    }

    pub fn has_only_grown(&self, since: &Mark) -> bool {
        self.edition == since.edition
    }

    /// Takes back all that was pushed since `mark`, when the replica was at `version`.
    pub fn rewind(&mut self, mark: &Mark, version: &Version) {
        if !self.has_only_grown(mark) {
            return self.clear();
        }
        if (self.closed.len(), self.open.len()) == (mark.closed, mark.open) {
            return;
        }
        // The packer cannot go back, so the block that was open at the mark ends there.
        self.close_block();
        self.closed.truncate(mark.closed + usize::from(mark.open > 0));
        if let Some(block) = self.closed.get_mut(mark.closed) {
            block.records = block.records[..mark.open].into();
            let applied =
                |id: &ChangeId| Some(ChangeId { seq: id.seq.min(version.head(id.replica)?.seq), ..*id });
            block.latest = block.latest.iter().filter_map(applied).collect();
        }
        self.closed_bytes = self.closed.iter().map(Block::size).sum();
        self.stretches.retain(|&replica, Stretch { first, fingerprints }| {
            fingerprints.truncate((version.get(replica) + 1).saturating_sub(*first) as usize);
            !fingerprints.is_empty()
        });
        self.changes = self.stretches.values().map(|stretch| stretch.fingerprints.len()).sum();
        self.loose.retain(|&id, _| version.contains(id));
    }

    /// Those of its changes that `version` lacks, each after its predecessors among them.
    pub fn since(&self, version: &Version) -> Result<Vec<Change<T>>, Error> {
        let lacking = |(&author, stretch): (&ReplicaId, &Stretch)| {
            let known = (version.get(author) + 1).saturating_sub(stretch.first);
            (stretch.fingerprints.len() as u64).saturating_sub(known) as usize
        };
        let wanted = |id| !version.contains(id) && self.fingerprint(id).is_some();
        let changes = self.select(self.stretches.iter().map(lacking).sum(), wanted);
        changes.ok_or_else(|| Error::Unstorable("a logged change no longer reads back".into()))
    }

    /// The changes of `ours` that `theirs` lacks, each after its predecessors, if all are in the log.
    pub fn between(&self, theirs: &Version, ours: &Version) -> Option<Vec<Change<T>>> {
        self.select(self.count_between(theirs, ours)?, |id| !theirs.contains(id))
    }

    /// How many bytes those changes take in a catch-up, within a few percent. None of them is decoded.
    pub fn bytes_between(&self, theirs: &Version, ours: &Version) -> Option<usize> {
        let (mut packer, mut packed, mut bytes) = (Packer::default(), Vec::new(), 0);
        let repack = |record: Record<'_>, is_first_of_block| {
            if is_first_of_block {
                packer = Packer::default();
            }
            packer.write_any(&record.header, record.form, record.delta, &mut packed);
            bytes += packed.drain(..).len();
            Some(())
        };
        self.visit(self.count_between(theirs, ours)?, |id| !theirs.contains(id), repack).map(|()| bytes)
    }

    /// How many those changes are.
    pub fn count_between(&self, theirs: &Version, ours: &Version) -> Option<usize> {
        let gaps = ours.iter().filter_map(|last| theirs.gap_to(last));
        gaps.map(|gap| {
            let (first, last) = gap.seqs.into_inner();
            (self.stretches.get(&gap.replica)?.first <= first).then_some((last - first + 1) as usize)
        })
        .sum()
    }

    /// The `count` changes that are `wanted`. It is `None` only if a type fails to read what it once read.
    fn select(&self, count: usize, wanted: impl Fn(ChangeId) -> bool) -> Option<Vec<Change<T>>> {
        let mut blocks = Vec::<Vec<Change<T>>>::new();
        self.visit(count, wanted, |record, is_first_of_block| {
            let loose = self.loose.get(&record.header.id()).cloned();
            let change = loose.or_else(|| Change::from_record(record).ok())?;
            if is_first_of_block {
                blocks.push(Vec::new());
            }
            blocks.last_mut().map(|block| block.push(change))
        })?;
        Some(blocks.into_iter().rev().flatten().collect())
    }

    /// Shows `visit` each wanted record, and whether it is the first such of its block.
    /// Blocks come newest first, until `count` records have been found.
    ///
    /// If a change is wanted, so must its author's later ones be.
    fn visit(
        &self,
        mut count: usize,
        wanted: impl Fn(ChangeId) -> bool,
        mut visit: impl FnMut(Record<'_>, bool) -> Option<()>,
    ) -> Option<()> {
        let open = self.packer.latest().any(&wanted).then_some(&self.open[..]);
        let closed = self.closed.iter().rev().filter(|block| block.latest.iter().any(|&id| wanted(id)));
        let mut blocks = open.into_iter().chain(closed.map(|block| &*block.records));
        while count > 0 {
            let (mut input, mut unpacker, before) = (Reader::new(blocks.next()?), Unpacker::default(), count);
            while input.remaining() > 0 {
                let record = unpacker.read(&mut input).ok()?;
                if wanted(record.header.id()) {
                    visit(record, count == before)?;
                    count = count.checked_sub(1)?;
                }
            }
        }
        Some(())
    }
}

fn next_edition() -> u64 {
    static EDITIONS: AtomicU64 = AtomicU64::new(0);
    EDITIONS.fetch_add(1, Ordering::Relaxed)
}

impl<T: Crdt> Default for Log<T> {
    fn default() -> Self {
        Self {
            closed: VecDeque::new(),
            closed_bytes: 0,
            open: Vec::new(),
            packer: Packer::patching_from(PATCH_FROM),
            stretches: BTreeMap::new(),
            changes: 0,
            loose: BTreeMap::new(),
            edition: next_edition(),
            limit: usize::MAX,
        }
    }
}
