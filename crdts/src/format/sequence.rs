//! Changes one after another, each as a record that leaves out what the earlier ones imply.
//!
//! The log, a catch-up, a save and a connection all hold such a sequence. The writer and the reader
//! keep the same table of the authors met so far, with the latest head of each.

use std::collections::BTreeMap;

use super::limited::FREE_ITEMS;
use super::patch::{MAX_PATCHED, Patcher, Window};
use super::payload::Form;
use super::wire::{Malformed, Reader, Writer};
use crate::change::{Encoded, Header};
use crate::history::Head;
use crate::id::Seq;
use crate::{Change, ChangeId, Crdt, Error, ReplicaId};

/// The bits of a record's first byte.
mod flag {
    /// The author is not that of the previous record, and a reference to it follows.
    pub const OTHER_AUTHOR: u8 = 1;
    /// The change does not continue its author's latest head, so its head and parent are written out.
    pub const PLACED: u8 = 2;
    pub const STARTS_RUN: u8 = 4;
    pub const TAGGED: u8 = 8;
    pub const PATCHED: u8 = 16;
    /// The top bits count the heads that the change names. If all are set, the rest is in a varint.
    pub const AFTER_SHIFT: u8 = 5;
    pub const FULL_AFTER: usize = 7;
}

/// How a named head relates to its author's latest. The values below `BACK` are so many changes back.
mod relation {
    pub const BACK: u64 = 4;
    pub const NEXT: u64 = 5;
    pub const AHEAD: u64 = 6;
    pub const UNRELATED: u64 = 7;
    pub const BITS: u64 = 3;
}

/// The flags, a fingerprint, and the length of the delta.
pub(crate) const SHORTEST_RECORD: usize = 6;
/// How far back a head can be named without its fingerprint.
const MAX_BACK: usize = 128;

struct Author {
    replica: ReplicaId,
    latest: Option<Head>,
    /// The fingerprints of the changes just before `latest`, in the same run.
    before: Vec<u32>,
}

impl Author {
    fn new(replica: ReplicaId) -> Self {
        Self { replica, latest: None, before: Vec::new() }
    }

    /// The head and the parent of a change with this fingerprint that continues `latest`.
    #[inline]
    fn successor(&self, fingerprint: u32, starts_run: bool) -> Option<(Head, u32)> {
        let seq = Seq::new(self.latest.map_or(1, |latest| latest.seq.get() + 1))?;
        let run = if starts_run { (seq, fingerprint) } else { self.latest?.run };
        Some((Head { seq, fingerprint, run }, self.latest.map_or(0, |latest| latest.fingerprint)))
    }

    fn back(&self, distance: u64) -> Option<Head> {
        let latest = self.latest?;
        if distance == 0 {
            return Some(latest);
        }
        let index =
            self.before.len().checked_sub(usize::try_from(distance).ok().filter(|&n| n <= MAX_BACK)?)?;
        let seq = Seq::new(latest.seq.get() - distance)?;
        Some(Head { seq, fingerprint: self.before[index], run: latest.run })
    }

    fn ahead(&self, distance: u64, fingerprint: u32) -> Option<Head> {
        let latest = self.latest?;
        Some(Head { seq: Seq::new(latest.seq.get() + distance)?, fingerprint, run: latest.run })
    }

    /// Keeps the fingerprint of the change that the new `latest` continues.
    #[inline]
    fn remember(&mut self, fingerprint: u32) {
        if self.before.len() == 2 * MAX_BACK {
            self.forget_oldest();
        }
        self.before.push(fingerprint);
    }

    #[cold]
    fn forget_oldest(&mut self) {
        self.before.drain(..MAX_BACK);
    }

    /// Takes note of a head that a record has or names, unless a later one is known.
    #[inline]
    fn meet(&mut self, head: Head) {
        match self.latest {
            Some(latest) if head.seq <= latest.seq => return,
            Some(latest) if head.seq == latest.seq.next() && head.run == latest.run => {
                self.remember(latest.fingerprint)
            }
            _ => self.before.clear(),
        }
        self.latest = Some(head);
    }
}

#[derive(Default)]
pub(crate) struct Packer {
    authors: Vec<Author>,
    indices: BTreeMap<ReplicaId, usize>,
    /// The index of the previous record's author.
    current: usize,
    patcher: Patcher,
    /// Shorter deltas are written as they are, which is quicker.
    patch_from: usize,
}

impl Packer {
    pub fn patching_from(length: usize) -> Self {
        Self { patch_from: length, ..Self::default() }
    }

    /// For each author met, its latest change that a record has or names.
    pub fn latest(&self) -> impl Iterator<Item = ChangeId> {
        self.authors
            .iter()
            .filter_map(|author| Some(ChangeId { replica: author.replica, seq: author.latest?.seq }))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn write(
        &mut self,
        header: &Header,
        Encoded { form, bytes: delta, .. }: &Encoded,
        out: &mut Vec<u8>,
    ) {
        // Most logged changes are short, and continue the one before them. Their record has no flag.
        if header.after.is_empty()
            && *form == Form::Plain
            && delta.len() < self.patch_from.min(0x80)
            && let Some(author) = self.authors.get_mut(self.current)
            && let Some(latest) = &mut author.latest
            && author.replica == header.author
            && header.continues(latest)
        {
            (latest.seq, latest.fingerprint) = (header.head.seq, header.head.fingerprint);
            author.remember(header.parent);
            let [a, b, c, d] = header.head.fingerprint.to_le_bytes();
            out.extend_from_slice(&[0, a, b, c, d, delta.len() as u8]);
            delta.append_to(out);
        } else {
            self.write_any(header, *form, delta, out);
        }
    }

    pub fn write_any(&mut self, header: &Header, form: Form, delta: &[u8], out: &mut Vec<u8>) {
        let (start, head) = (out.len(), header.head);
        let mut flags = (header.after.len().min(flag::FULL_AFTER) as u8) << flag::AFTER_SHIFT;
        out.push(0);
        if self.authors.get(self.current).is_none_or(|author| author.replica != header.author) {
            flags |= flag::OTHER_AUTHOR;
            let (index, is_new) = self.index_of(header.author);
            // Zero brings in a new author, which is then the one byte however many there are.
            out.varint(if is_new { 0 } else { index as u64 + 1 });
            if is_new {
                out.replica(header.author);
            }
            self.current = index;
        }
        let (author, starts_run) =
            (&mut self.authors[self.current], head.run == (head.seq, head.fingerprint));
        if author.successor(head.fingerprint, starts_run) == Some((head, header.parent)) {
            flags |= if starts_run { flag::STARTS_RUN } else { 0 };
            out.hash(head.fingerprint);
        } else {
            flags |= flag::PLACED;
            out.head(&head);
            out.hash(header.parent);
        }
        author.meet(head);
        if let Some(rest) = header.after.len().checked_sub(flag::FULL_AFTER) {
            out.varint(rest as u64);
        }
        header.after.iter().for_each(|(replica, head)| self.write_named(*replica, *head, out));
        if (self.patch_from..=MAX_PATCHED).contains(&delta.len()) {
            flags |= flag::PATCHED;
            self.patcher.write(delta, out);
        } else {
            out.varint(delta.len() as u64);
            out.extend_from_slice(delta);
        }
        out[start] = flags | if form == Form::Tagged { flag::TAGGED } else { 0 };
    }

    /// Also returns whether the author is new.
    fn index_of(&mut self, replica: ReplicaId) -> (usize, bool) {
        let index = *self.indices.entry(replica).or_insert(self.authors.len());
        let is_new = index == self.authors.len();
        if is_new {
            self.authors.push(Author::new(replica));
        }
        (index, is_new)
    }

    fn write_named(&mut self, replica: ReplicaId, head: Head, out: &mut Vec<u8>) {
        // Counted from the newest author, which is the likeliest to be named where there are many.
        let count = self.authors.len();
        let (index, is_new) = self.index_of(replica);
        let author = &mut self.authors[index];
        let latest = author.latest.map_or(0, |latest| latest.seq.get());
        let distance = latest.abs_diff(head.seq.get());
        let relation = if author.back(distance) == Some(head) {
            distance.min(relation::BACK)
        } else if author.ahead(distance, head.fingerprint) == Some(head) {
            if distance == 1 { relation::NEXT } else { relation::AHEAD }
        } else {
            relation::UNRELATED
        };
        out.varint(((count - index) as u64) << relation::BITS | relation);
        if is_new {
            out.replica(replica);
        }
        if let relation::BACK | relation::AHEAD = relation {
            out.varint(distance);
        }
        match relation {
            relation::NEXT | relation::AHEAD => out.hash(head.fingerprint),
            relation::UNRELATED => out.head(&head),
            _ => {}
        }
        author.meet(head);
    }
}

/// A change whose delta has not been decoded.
pub(crate) struct Record<'a> {
    pub header: Header,
    pub form: Form,
    pub delta: &'a [u8],
}

#[derive(Default)]
pub(crate) struct Unpacker {
    authors: Vec<Author>,
    current: usize,
    window: Window,
}

impl Unpacker {
    /// After an error, the rest of the sequence cannot be read.
    pub fn read<'a, 'i: 'a>(&'a mut self, input: &mut Reader<'i>) -> Result<Record<'a>, Malformed> {
        let flags = input.byte()?;
        if flags & flag::OTHER_AUTHOR != 0 {
            self.current = match input.varint()?.checked_sub(1) {
                Some(index) => index.try_into().map_err(|_| Malformed)?,
                None => self.add_author(input)?,
            };
        }
        let author = self.authors.get_mut(self.current).ok_or(Malformed)?;
        let (head, parent) = if flags & flag::PLACED == 0 {
            author.successor(input.hash()?, flags & flag::STARTS_RUN != 0).ok_or(Malformed)?
        } else {
            (input.head()?, input.hash()?)
        };
        author.meet(head);
        let mut header = Header { author: author.replica, head, parent, after: Vec::new() };
        let short = u64::from(flags >> flag::AFTER_SHIFT);
        for _ in 0..short + if short == flag::FULL_AFTER as u64 { input.varint()? } else { 0 } {
            header.after.push(self.read_named(input)?);
        }
        let delta = if flags & flag::PATCHED == 0 {
            input.varint().and_then(|length| input.take(length))?
        } else {
            self.window.expand(input)?
        };
        Ok(Record { header, form: if flags & flag::TAGGED == 0 { Form::Plain } else { Form::Tagged }, delta })
    }

    fn add_author(&mut self, input: &mut Reader<'_>) -> Result<usize, Malformed> {
        self.authors.push(Author::new(input.replica()?));
        Ok(self.authors.len() - 1)
    }

    fn read_named(&mut self, input: &mut Reader<'_>) -> Result<(ReplicaId, Head), Malformed> {
        let code = input.varint()?;
        let index = match code >> relation::BITS {
            0 => self.add_author(input)?,
            back => (self.authors.len() as u64).checked_sub(back).ok_or(Malformed)? as usize,
        };
        let author = &mut self.authors[index];
        let head = match code % (1 << relation::BITS) {
            relation::BACK => author.back(input.varint()?),
            relation::NEXT => author.ahead(1, input.hash()?),
            relation::AHEAD => author.ahead(input.varint()?, input.hash()?),
            relation::UNRELATED => Some(input.head()?),
            distance => author.back(distance),
        };
        let head = head.ok_or(Malformed)?;
        author.meet(head);
        Ok((author.replica, head))
    }
}

/// Writes the number of changes, and their records.
pub(crate) fn write_all<T: Crdt>(changes: &[Change<T>], out: &mut Vec<u8>) -> Result<(), Error> {
    let (mut packer, mut allowance) = (Packer::default(), Allowance::of(changes.len()));
    out.varint(changes.len() as u64);
    for change in changes {
        let delta = change.encoded()?;
        allowance.spend(delta.excess)?;
        packer.write(change.header(), &delta, out);
    }
    Ok(())
}

pub(crate) fn read_all<T: Crdt>(input: &mut Reader<'_>) -> Result<Vec<Change<T>>, Error> {
    let count =
        usize::try_from(input.varint()?).ok().filter(|&count| count <= input.remaining()).ok_or(Malformed)?;
    let (mut unpacker, mut allowance, mut changes) = (Unpacker::default(), Allowance::of(count), Vec::new());
    for _ in 0..count {
        let change = Change::from_record(unpacker.read(input)?)?;
        allowance.spend(change.encoded()?.excess)?;
        changes.push(change);
    }
    Ok(changes)
}

/// The items that need not be paid for in bytes. Each change may have many, but not all changes at once.
struct Allowance(usize);

impl Allowance {
    /// A record is granted what the bytes of its header would pay for in format 1.
    fn of(records: usize) -> Self {
        Self(records.saturating_mul(512).saturating_add(FREE_ITEMS))
    }

    fn spend(&mut self, items: u32) -> Result<(), Error> {
        self.0 = self.0.checked_sub(items as usize).ok_or(Error::TooLarge)?;
        Ok(())
    }
}
