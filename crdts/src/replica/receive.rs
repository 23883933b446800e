//! Causal, exactly-once delivery of single changes.

use std::cmp::Ordering;

use super::Replica;
use super::successor::has_moved;
use crate::edit::{Context, Transaction};
use crate::history::Head;
use crate::{Change, ChangeId, Crdt, Error, Gap, ReplicaId};

/// What came of giving something to a replica. For a duplicate, it is the default.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Receipt {
    /// How many changes the state has gained, counting those that had been waiting.
    pub applied: usize,
    /// If what was given has to wait, the changes that it waits for. Some may be waiting themselves.
    pub missing: Vec<Gap>,
    /// Waiting changes that proved invalid when their turn came, and were dropped.
    pub rejected: Vec<(ChangeId, Error)>,
}

impl<T: Crdt> Replica<T> {
    /// Takes a change from any replica, in any order, any number of times.
    ///
    /// The change is applied exactly once, as soon as everything that its origin had applied is.
    /// Until then it waits, and nothing of it shows.
    ///
    /// ```
    /// use abelian_crdts::{AddWinsSet, Replica};
    ///
    /// let (mut a, mut b) = (Replica::<AddWinsSet<u8>>::new(), Replica::<AddWinsSet<u8>>::new());
    /// let (first, second) = (a.update(|set| set.insert(1)), a.update(|set| set.insert(2)));
    ///
    /// assert_eq!(b.receive(&second)?.missing[0].seqs, 1..=1);
    /// assert_eq!(b.receive(&first)?.applied, 2);
    /// # Ok::<(), abelian_crdts::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::WaitingFull`], [`Error::Invalid`], [`Error::IdentityReused`], or the refusal of a
    /// type of your own.
    #[inline]
    pub fn receive(&mut self, change: &Change<T>) -> Result<Receipt, Error> {
        let mut receipt = Receipt::default();
        self.deliver(change, &mut receipt)?;
        self.log.trim();
        Ok(receipt)
    }

    /// How many changes are waiting for their predecessors.
    pub fn waiting(&self) -> usize {
        self.waiting.len()
    }

    /// The changes that the waiting ones are known to need, and that have not arrived.
    pub fn missing(&self) -> Vec<Gap> {
        self.waiting.missing(&self.version)
    }

    /// Sets how many changes may wait; 10,000 by default. Those that are waiting stay.
    pub fn set_waiting_limit(&mut self, limit: usize) {
        self.waiting.limit = limit;
    }

    /// Drops the waiting changes, as when their predecessors are lost. They can be received again.
    pub fn clear_waiting(&mut self) {
        self.waiting.take_all();
    }

    #[inline]
    pub(super) fn deliver(&mut self, change: &Change<T>, receipt: &mut Receipt) -> Result<(), Error> {
        if !self.comes_next(change) && !self.admit(change, receipt)? {
            return Ok(());
        }
        self.apply(change)?;
        receipt.applied = receipt.applied.saturating_add(1);
        if self.waiting.len() > 0 {
            let mut released = Vec::new();
            self.waiting.release(change.id(), &mut released);
            self.retry(released, receipt);
        }
        Ok(())
    }

    /// Whether the change goes on with another author's run from its last, and follows nothing else.
    /// Most do, and such a change passes every test of `admit`.
    #[inline]
    fn comes_next(&self, change: &Change<T>) -> bool {
        let header = change.header();
        header.after.is_empty()
            && !self.has_ended_runs
            && header.author != self.id
            && self.version.head(header.author).is_some_and(|last| header.continues(last))
    }

    /// Checks a change, and has it wait if it must. Returns whether it is to be applied now.
    #[inline(never)]
    fn admit(&mut self, change: &Change<T>, receipt: &mut Receipt) -> Result<bool, Error> {
        change.check_header()?;
        self.check_histories(change)?;
        if self.version.contains(change.id()) {
            return Ok(false);
        }
        if let Some(blocker) = change.blocker(&self.version) {
            self.waiting.admit(change, blocker)?;
            receipt.missing.extend(change.predecessors().filter_map(|id| self.version.gap_to(id)));
            return Ok(false);
        }
        self.check_place(change).map(|()| true)
    }

    /// Applies those of these changes that can be applied now, and all that this releases in turn.
    pub(super) fn retry(&mut self, mut changes: Vec<Change<T>>, receipt: &mut Receipt) {
        while let Some(change) = changes.pop() {
            let id = change.id();
            if let Err(error) = self.check_histories(&change) {
                receipt.rejected.push((id, error));
            } else if self.version.contains(id) {
                continue;
            } else if let Some(blocker) = change.blocker(&self.version) {
                self.waiting.insert(change, blocker);
            } else if let Err(error) = self.check_place(&change).and_then(|()| self.apply(&change)) {
                receipt.rejected.push((id, error));
            } else {
                receipt.applied = receipt.applied.saturating_add(1);
                self.waiting.release(id, &mut changes);
            }
        }
    }

    /// Checks that a change which is its author's next was made on the one that is applied here, and is not
    /// here already under another identity.
    fn check_place(&self, change: &Change<T>) -> Result<(), Error> {
        let (header, last) = (change.header(), self.version.head(change.id().replica));
        let is_on_another = last.is_some_and(|last| last.fingerprint != header.parent);
        let may_have_moved = self.has_ended_runs || last.is_none_or(|last| last.run != header.head.run);
        let is_reused = is_on_another || (may_have_moved && has_moved(header, &self.version));
        if is_reused { Err(Error::IdentityReused(header.author)) } else { Ok(()) }
    }

    /// Applies a change whose predecessors are applied.
    #[inline]
    fn apply(&mut self, change: &Change<T>) -> Result<(), Error> {
        let context = Context { id: change.id(), seen: &self.version, clock: &*self.clock, in_map: false };
        Transaction::apply(&mut self.state, change.delta(), context)?;
        self.record(change);
        Ok(())
    }

    /// Checks the change's place in its author's history, and those of the changes that it follows.
    fn check_histories(&self, change: &Change<T>) -> Result<(), Error> {
        let header = change.header();
        self.check_history(header.author, &header.head)?;
        header.after.iter().try_for_each(|(replica, head)| self.check_history(*replica, head))
    }

    /// Checks that a point in an author's history does not contradict what is known of that history.
    pub(super) fn check_history(&self, replica: ReplicaId, claimed: &Head) -> Result<(), Error> {
        let Some(known) = self.version.history(replica) else { return Ok(()) };
        let contradicted = known.contradicts(claimed)
            || match claimed.seq.cmp(&known.head.seq) {
                Ordering::Greater => replica == self.id && self.has_written,
                Ordering::Equal => false,
                // This finds a fork within one run, as when a prepared change was sent though it was dropped.
                Ordering::Less => (self.log.fingerprint(ChangeId { replica, seq: claimed.seq }))
                    .is_some_and(|logged| logged != claimed.fingerprint),
            };
        if contradicted { Err(Error::IdentityReused(replica)) } else { Ok(()) }
    }
}
