//! Recovering from an identity that has two histories.

use super::successor::{has_moved, has_successor, moved_author, successor};
use super::{Receipt, Replica};
use crate::history::History;
use crate::id::Seq;
use crate::split::{Base, Split};
use crate::{ChangeId, Crdt, Error, ReplicaId, Snapshot};

impl<T: Crdt> Replica<T> {
    /// Like [`merge`](Self::merge), for a snapshot that gives [`Error::IdentityReused`]. It keeps the
    /// edits of both sides.
    ///
    /// This side gives way: the changes that the identity made on it after the fork become those of
    /// another identity, and so do other authors' changes that follow them. If this replica wrote any,
    /// it has a new [`id`](Self::id). Replicas on the other side then sync with it as usual. Every other
    /// replica on this side must call this too; until then its changes wait, or are refused.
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
    /// [`Error::CannotMergeFork`], with the reason:
    /// - The backup is not the right one.
    /// - The other side has given way already.
    /// - Both sides spent the same rights to a `BoundedCounter`.
    /// - This side has edited a type whose writes cannot change their author, such as one of your own.
    /// - Another author has changes here that `other` lacks and the log does not hold, so that it is
    ///   unknown whether they follow the fork. Go on with [`force_merge_fork`](Self::force_merge_fork).
    ///
    /// For a type whose writes cannot change their author, load the other side's save, and make this side's
    /// edits again.
    ///
    /// # Pitfalls
    /// Only one side may give way, and best the one with fewer replicas. This empties the log.
    ///
    /// The sides wrote without regard for each other, as concurrent replicas do, and tokens did not
    /// order them. Of the rights to a `BoundedCounter` from before the fork, this side takes just those
    /// that it has spent, so the other should not spend any until it has synced.
    pub fn merge_fork(&mut self, other: &Snapshot<T>, backup: &Snapshot<T>) -> Result<Receipt, Error> {
        self.give_way(other, backup, false)
    }

    /// Like [`merge_fork`](Self::merge_fork), and it needs no log. Other authors' changes that neither `other`
    /// nor the log has are taken to follow the fork, and move to new identities too.
    ///
    /// That loses nothing. But any replica that has such a change under its old identity then gets
    /// [`Error::IdentityReused`], even if it never saw the fork, and must give way too. So:
    ///
    /// 1. Have one replica of the other side catch up from every replica that it can.
    /// 2. For each one that gives `IdentityReused`, now or later, in turn: call this with a new snapshot of that
    ///    replica of the other side, which then catches up from it.
    ///
    /// # Errors
    /// The others of `merge_fork`.
    pub fn force_merge_fork(&mut self, other: &Snapshot<T>, backup: &Snapshot<T>) -> Result<Receipt, Error> {
        self.give_way(other, backup, true)
    }

    fn give_way(
        &mut self,
        other: &Snapshot<T>,
        backup: &Snapshot<T>,
        is_forced: bool,
    ) -> Result<Receipt, Error> {
        let (mut splits, mut id) = (Vec::new(), self.id);
        for (author, theirs) in other.version.histories() {
            if self.check_author(author, theirs).is_err() {
                let split = self.split_at_fork(author, theirs, backup)?;
                // Someone has gone on from our last change. That is no fork yet, if we write no more.
                if split.is_none() && author == self.id {
                    id = ReplicaId::random();
                }
                splits.extend(split);
            }
        }
        if moved_author(&other.version, &self.version).is_some() {
            return Err(Error::CannotMergeFork(
                "this side has given way already, and the other must follow".into(),
            ));
        }
        if splits.is_empty() && moved_author(&self.version, &other.version).is_none() {
            let before = self.savepoint();
            if id != self.id {
                (self.id, self.has_written) = (id, false);
            }
            return self.merge(other).inspect_err(|_| self.roll_back(&before));
        }
        if !T::has_merge(&mut Vec::new()) {
            return Err(Error::CannotMergeFork("the type has no merge".into()));
        }
        let (mended, receipt) =
            self.given_way(&mut splits, other, backup, is_forced).map_err(|error| match error {
                Error::Invalid(reason) => Error::CannotMergeFork(reason.into_owned()),
                other => other,
            })?;
        self.id = splits.iter().find(|split| split.from == id).map_or(id, |split| split.to);
        (self.state, self.waiting, self.has_written) = (mended.state, mended.waiting, false);
        self.set_version(mended.version);
        // Logged changes may speak of writes by ids that now name the other side's.
        self.log.clear();
        self.runs.clear();
        Ok(receipt)
    }

    /// How our changes of `author` after the fork leave it, unless there are none.
    fn split_at_fork(
        &self,
        author: ReplicaId,
        theirs: &History,
        backup: &Snapshot<T>,
    ) -> Result<Option<Split>, Error> {
        let Some(ours) = self.version.history(author) else { return Ok(None) };
        // Runs do not show a fork within one run, or one that only format 1 recorded.
        let shared = ours.shared_with(theirs).unwrap_or(backup.version.get(author));
        let base = if backup.version.get(author) == shared { Base::Backup } else { Base::EarlierBackup };
        let split = Split { from: author, to: successor(author, ours, shared), shared, base };
        let lies_on_both = |head| !ours.contradicts(head) && !theirs.contradicts(head);
        let fits =
            backup.version.get(author) <= shared && backup.version.head(author).is_none_or(lies_on_both);
        if !fits || shared >= theirs.head.seq.get() || shared > ours.head.seq.get() {
            return Err(split.wrong_backup());
        }
        if [split.to, successor(author, theirs, shared)].iter().any(|&known| self.version.get(known) > 0) {
            return Err(Error::CannotMergeFork("the other side of this fork has given way already".into()));
        }
        Ok((shared < ours.head.seq.get()).then_some(split))
    }

    /// A spare replica that is this one, split and merged with the other side. Adds the followers' splits.
    ///
    /// A *follower* is an author with a change that follows this side of the fork. Such a change may remove
    /// writes by ids that will name the other side's. So followers are split too: a late change of theirs
    /// then finds its predecessors gone, and is never applied.
    fn given_way(
        &self,
        splits: &mut Vec<Split>,
        other: &Snapshot<T>,
        backup: &Snapshot<T>,
        is_forced: bool,
    ) -> Result<(Self, Receipt), Error> {
        let kept = self.apart_from_fork(splits, other, backup)?;
        if splits.is_empty() {
            // Only followers move. This split moves nothing, but finds the values whose writes could not.
            let nobody = ReplicaId::random();
            splits.push(Split { from: nobody, to: nobody, shared: 0, base: Base::Backup });
        }
        for (author, history) in self.version.histories() {
            let shared = kept.version.get(author);
            let Some(seq) = Seq::new(shared + 1).filter(|next| *next <= history.head.seq) else { continue };
            if splits.iter().any(|split| split.from == author) {
                continue;
            }
            let to = successor(author, history, shared);
            let is_logged = self.log.fingerprint(ChangeId { replica: author, seq }).is_some();
            if !is_forced && !is_logged && kept.version.get(to) == 0 {
                let reason = format!(
                    "replica {author} has changes that neither the other side nor the log has; sync it with \
                     the other side if you can, and else see `Replica::force_merge_fork`"
                );
                return Err(Error::CannotMergeFork(reason));
            }
            if kept.version.get(to) > 0 && has_successor(author, &self.version) {
                let reason =
                    format!("the two sides have moved the changes of replica {author} from different points");
                return Err(Error::CannotMergeFork(reason));
            }
            splits.push(Split { from: author, to, shared, base: Base::OtherSide });
        }
        let Snapshot { mut state, mut version, .. } = self.snapshot();
        for split in splits.iter() {
            state.split_author(
                if split.base == Base::OtherSide { &kept.state } else { &backup.state },
                split,
            )?;
            version = version.split(split, &kept.version);
        }
        let mut mended = Self::restored(ReplicaId::random(), Snapshot::new(version, state));
        let mut receipt = Receipt { applied: self.gain_from(&other.version), ..Receipt::default() };
        // After a fork within one run, both sides' changes have one successor, so `merge` would take theirs for moved.
        mended.check_authors(&kept.version)?;
        mended.take_in(&kept)?;
        mended.state.check_state(&mended.version)?;
        mended.waiting.limit = self.waiting.limit;
        let waiting = self.waiting.iter().filter(|change| !has_moved(change.header(), &mended.version));
        mended.retry(waiting.cloned().collect(), &mut receipt);
        Ok((mended, receipt))
    }

    /// The other side, with all that is known here not to follow this side of the fork.
    fn apart_from_fork(
        &self,
        splits: &[Split],
        other: &Snapshot<T>,
        backup: &Snapshot<T>,
    ) -> Result<Snapshot<T>, Error> {
        let mut kept = Self::restored(ReplicaId::random(), other.clone());
        kept.merge(backup)?;
        for change in self.log.since(&kept.version)? {
            let mut named = change.predecessors().chain([change.id()]);
            let follows_fork = named.any(|id| splits.iter().any(|split| split.renamed(id) != id));
            if !follows_fork
                && !has_moved(change.header(), &other.version)
                && change.blocker(&kept.version).is_none()
            {
                kept.receive(&change)?;
            }
        }
        Ok(kept.snapshot())
    }
}
