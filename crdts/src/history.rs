//! What a version knows of one author, which is enough to notice that the author has two histories.
//!
//! The changes that one replica makes between two restarts form a *run*. A run is named by the place
//! and fingerprint of its first change, which has random bits mixed in. Within a run the history cannot
//! fork, so two changes lie on one history if the later one's history has the earlier one's run there.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::Error;
use crate::error::ensure;
use crate::format::fields::is_default;
use crate::format::refuse;
use crate::format::wire::{Malformed, Reader, Writer};
use crate::id::Seq;

/// The place and fingerprint of a run's first change.
pub(crate) type Run = (Seq, u32);

/// A point in one author's history.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Head {
    pub seq: Seq,
    /// A hash of this change and all of the author's earlier ones.
    pub fingerprint: u32,
    pub run: Run,
}

#[derive(Clone)]
pub(crate) struct History {
    /// The author's last change.
    pub head: Head,
    /// Whether another author's change has `head` in its past, so that new changes need not name it.
    pub followed: bool,
    /// The runs before that of `head`, oldest first. Format 1 does not record them, so the oldest may be missing.
    earlier: Option<Arc<Vec<Run>>>,
}

impl History {
    pub fn starting_at(head: Head) -> Self {
        Self { head, followed: false, earlier: None }
    }

    fn checked(head: Head, followed: bool, earlier: Vec<Run>) -> Result<Self, Error> {
        let ascend = earlier.iter().chain([&head.run]).is_sorted_by(|a, b| a.0 < b.0);
        ensure(ascend && head.run.0 <= head.seq, "an author's runs are out of order")?;
        Ok(Self { head, followed, earlier: (!earlier.is_empty()).then(|| Arc::new(earlier)) })
    }

    fn earlier(&self) -> &[Run] {
        self.earlier.as_deref().map_or(&[], Vec::as_slice)
    }

    /// Moves on to the author's next change.
    #[inline]
    pub fn advance(&mut self, head: Head) {
        if self.head.run.0 < head.run.0 {
            self.end_run();
        }
        (self.head, self.followed) = (head, false);
    }

    #[cold]
    fn end_run(&mut self) {
        Arc::make_mut(self.earlier.get_or_insert_default()).push(self.head.run);
    }

    /// The run of the change at `seq`, if it is known. Past the head, it is the head's.
    pub fn run_at(&self, seq: Seq) -> Option<Run> {
        if self.head.run.0 <= seq {
            return Some(self.head.run);
        }
        let begun = self.earlier().partition_point(|run| run.0 <= seq);
        self.earlier()[..begun].last().copied()
    }

    /// Whether `claimed` cannot lie on this history.
    ///
    /// If it lies ahead and in a later run, only its own history can tell.
    #[inline]
    pub fn contradicts(&self, claimed: &Head) -> bool {
        match claimed.seq.cmp(&self.head.seq) {
            Ordering::Equal => *claimed != self.head,
            Ordering::Less => self.run_at(claimed.seq).is_some_and(|run| run != claimed.run),
            Ordering::Greater => claimed.run.0 <= self.head.seq && claimed.run != self.head.run,
        }
    }

    /// How many changes the two have in common, if their runs show where they part.
    pub fn shared_with(&self, other: &Self) -> Option<u64> {
        let shorter = self.head.seq.min(other.head.seq);
        let starts = [self, other].into_iter().flat_map(|side| side.earlier().iter().chain([&side.head.run]));
        let differ =
            |start| self.run_at(start).zip(other.run_at(start)).is_some_and(|(ours, theirs)| ours != theirs);
        let parts_at = |&start: &Seq| start <= shorter.next() && differ(start);
        let first = starts.map(|run| run.0).filter(parts_at).min()?;
        let agree = |last| self.run_at(last).is_some() && self.run_at(last) == other.run_at(last);
        first.previous().is_none_or(agree).then_some(first.get() - 1)
    }

    /// All that is known from two views of one history.
    pub fn joined(&self, other: &Self) -> Self {
        let (ahead, behind) = if self.head.seq < other.head.seq { (other, self) } else { (self, other) };
        let mut joined = ahead.clone();
        joined.followed |= behind.followed && behind.head.seq == ahead.head.seq;
        let oldest = *ahead.earlier().first().unwrap_or(&ahead.head.run);
        let older = &behind.earlier()[..behind.earlier().partition_point(|run| run.0 < oldest.0)];
        if !older.is_empty() && oldest.0 <= behind.head.seq && behind.run_at(oldest.0) == Some(oldest) {
            joined.earlier = Some(Arc::new([older, ahead.earlier()].concat()));
        }
        joined
    }

    /// The first change of each earlier run, as a history of its own, and then this one.
    pub fn with_earlier_runs(&self) -> impl Iterator<Item = Self> {
        let first = |&run: &Run| Self::starting_at(Head { seq: run.0, fingerprint: run.1, run });
        self.earlier().iter().map(first).chain([self.clone()])
    }

    /// Puts together again what `with_earlier_runs` gave, one by one.
    pub fn take_in(&mut self, next: &Self) -> Result<(), Error> {
        let Head { seq, fingerprint, run } = self.head;
        ensure(run == (seq, fingerprint) && seq < next.head.run.0, "replicas are out of order")?;
        self.advance(next.head);
        Ok(())
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        out.head(&self.head);
        out.varint((self.earlier().len() as u64) << 1 | u64::from(self.followed));
        let mut previous = 0;
        for &(start, fingerprint) in self.earlier() {
            out.varint(start.get() - std::mem::replace(&mut previous, start.get()));
            out.hash(fingerprint);
        }
    }

    pub fn read(input: &mut Reader<'_>) -> Result<Self, Error> {
        let (head, count_and_flag) = (input.head()?, input.varint()?);
        let mut earlier = Vec::<Run>::new();
        for _ in 0..count_and_flag >> 1 {
            let start = earlier.last().map_or(0, |run| run.0.get()) + input.varint()?;
            earlier.push((Seq::new(start).ok_or(Malformed)?, input.hash()?));
        }
        Self::checked(head, count_and_flag & 1 == 1, earlier)
    }
}

/// A history in a format for people, such as JSON. A reader of format 1 skips the last two fields.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Head")]
struct Described {
    seq: Seq,
    fingerprint: u32,
    run: Run,
    #[serde(default, skip_serializing_if = "is_default")]
    followed: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    earlier: Vec<Run>,
}

/// Other formats may store fields by position, and so can gain none. They get the head alone, and the
/// version lists the earlier runs beside it.
impl Serialize for History {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if !serializer.is_human_readable() {
            return self.head.serialize(serializer);
        }
        let Head { seq, fingerprint, run } = self.head;
        Described { seq, fingerprint, run, followed: self.followed, earlier: self.earlier().to_vec() }
            .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for History {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let history = if deserializer.is_human_readable() {
            let Described { seq, fingerprint, run, followed, earlier } =
                Described::deserialize(deserializer)?;
            Self::checked(Head { seq, fingerprint, run }, followed, earlier)
        } else {
            Self::checked(Head::deserialize(deserializer)?, false, Vec::new())
        };
        history.map_err(refuse)
    }
}

/// The head names the whole history. The rest is what one replica happens to know of it.
impl PartialEq for History {
    fn eq(&self, other: &Self) -> bool {
        self.head == other.head
    }
}

impl Eq for History {}

impl Hash for History {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.head.hash(hasher);
    }
}
