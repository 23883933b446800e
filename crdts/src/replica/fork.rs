//! Recovering from an identity that has two histories.

use super::{Receipt, Replica};
use crate::format::fingerprint;
use crate::history::History;
use crate::id::Seq;
use crate::split::Split;
use crate::{Crdt, Error, ReplicaId, Snapshot};

impl<T: Crdt> Replica<T> {
    /// Like [`merge`](Self::merge), for a snapshot that gives [`Error::IdentityReused`]. It keeps the
    /// edits of both sides.
    ///
    /// This side gives way: the changes that the identity made on it after the fork become those of
    /// another identity. If this replica wrote them, that is its new [`id`](Self::id). Replicas on the
    /// other side then sync with it as usual. Every other replica on this side must call this too.
    ///
    /// `backup` is the state at the fork, which is that of the save that was resumed. If no counter and
    /// no type of your own is involved, an earlier one will do, even the empty one.
    ///
    /// ```
    /// use abelian_crdts::{Error, GCounter, Replica};
    ///
    /// let (mut shop, mut server) = (Replica::<GCounter>::new(), Replica::<GCounter>::new());
    /// server.receive(&shop.try_update(|sales| sales.increment(100))?)?;
    /// let backup = shop.save()?;
    /// server.receive(&shop.try_update(|sales| sales.increment(20))?)?;
    ///
    /// let mut shop = Replica::<GCounter>::resume(shop.id(), &backup)?;
    /// let _ = shop.try_update(|sales| sales.increment(3))?;
    /// assert_eq!(shop.merge(&server.snapshot()), Err(Error::IdentityReused(shop.id())));
    ///
    /// shop.merge_fork(&server.snapshot(), &Replica::load(&backup)?.snapshot())?;
    /// server.catch_up(&shop.changes_since(server.version())?)?;
    /// assert_eq!((shop.state().value(), server.state().value()), (123, 123));
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::CannotMergeFork`], with the reason: the backup is not the right one, the other side has
    /// given way already, both sides spent the same rights to a `BoundedCounter`, or this side has edited
    /// a type whose writes cannot change their author, such as one of your own.
    ///
    /// # Pitfalls
    /// Only one side may give way, and best the one with fewer replicas. This empties the log.
    ///
    /// The sides wrote without regard for each other, as concurrent replicas do, and tokens did not
    /// order them. Of the rights to a `BoundedCounter` from before the fork, this side takes just those
    /// that it has spent, so the other should not spend any until it has synced.
    pub fn merge_fork(&mut self, other: &Snapshot<T>, backup: &Snapshot<T>) -> Result<Receipt, Error> {
        let forked =
            other.version.histories().filter(|(author, theirs)| self.check_author(*author, theirs).is_err());
        let forked: Vec<_> = forked.collect();
        if forked.is_empty() {
            return self.merge(other);
        }
        if !T::has_merge(&mut Vec::new()) {
            return Err(Error::CannotMergeFork("the type has no merge".into()));
        }
        let (mut ours, mut id) = (self.snapshot(), self.id);
        for (author, theirs) in forked {
            let successor = give_way(&mut ours, author, theirs, backup)?;
            if author == self.id {
                id = successor.unwrap_or_else(ReplicaId::random);
            }
        }
        // On a spare replica, so that an error leaves this one as it was.
        let mut mended = Self { state: ours.state, waiting: self.waiting.clone(), ..Self::new() };
        mended.set_version(ours.version);
        let receipt = mended.merge(other).map_err(|error| match error {
            Error::Invalid(reason) => Error::CannotMergeFork(reason.into_owned()),
            other => other,
        })?;
        (self.id, self.state, self.waiting) = (id, mended.state, mended.waiting);
        self.set_version(mended.version);
        // Logged changes may speak of writes by ids that now name the other side's.
        self.log.clear();
        self.runs.clear();
        self.has_written = false;
        Ok(receipt)
    }
}

/// Moves our changes of `author` after the fork to another identity, and returns it if there were any.
fn give_way<T: Crdt>(
    ours: &mut Snapshot<T>,
    author: ReplicaId,
    theirs: &History,
    backup: &Snapshot<T>,
) -> Result<Option<ReplicaId>, Error> {
    let Some(history) = ours.version.history(author).cloned() else { return Ok(None) };
    // Runs do not show a fork within one run, or one that only format 1 recorded.
    let shared = history.shared_with(theirs).unwrap_or(backup.version.get(author));
    let backup_is_at_fork = backup.version.get(author) == shared;
    let split = Split { from: author, to: successor(author, &history, shared), shared, backup_is_at_fork };
    let lies_on_both = |head| !history.contradicts(head) && !theirs.contradicts(head);
    if backup.version.get(author) > shared || !backup.version.head(author).is_none_or(lies_on_both) {
        return Err(split.wrong_backup());
    }
    if shared >= history.head.seq.get().min(theirs.head.seq.get()) {
        // Someone has gone on from our last change. That is no fork yet, if we write no more.
        return if shared == history.head.seq.get() && shared < theirs.head.seq.get() {
            Ok(None)
        } else {
            Err(split.wrong_backup())
        };
    }
    if [split.to, successor(author, theirs, shared)].iter().any(|&known| ours.version.get(known) > 0) {
        return Err(Error::CannotMergeFork("the other side of this fork has given way already".into()));
    }
    ours.state.split_author(&backup.state, &split)?;
    ours.version = ours.version.split(&split);
    Ok(Some(split.to))
}

/// The identity that takes over a side of a fork. Every replica on that side must find the same one,
/// in every release, or the side's edits would be there twice.
fn successor(author: ReplicaId, side: &History, shared: u64) -> ReplicaId {
    let run = Seq::new(shared + 1).and_then(|first| side.run_at(first));
    let [high, low] = [0_u8, 1].map(|half| u64::from(fingerprint(&(half, author, shared, run))));
    ReplicaId::new(high << 32 | low)
}
