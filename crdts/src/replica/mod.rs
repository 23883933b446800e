//! The replica: its own updates here, and what it takes from others in `receive` and `sync`.

mod log;
mod receive;
mod storage;
mod sync;
mod waiting;

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::fmt;
use std::time::{SystemTime, UNIX_EPOCH};

use crate::edit::{Clock, Context, Transaction};
use crate::format::fingerprint;
use crate::id::Seq;
use crate::version::Head;
use crate::{Change, ChangeId, Crdt, ReplicaId, Snapshot, Version};
use log::Log;
pub use receive::Receipt;
pub use sync::CatchUp;
use waiting::Waiting;

/// One copy of a replicated state, with its identity and its clock.
///
/// It does no I/O. Write with [`update`](Self::update), and bring the writes to the other replicas in
/// any mix of three ways:
///
/// | send | to |
/// |---|---|
/// | each [`Change`] | [`receive`](Self::receive) |
/// | a [`snapshot`](Self::snapshot) | [`merge`](Self::merge) |
/// | the [`changes_since`](Self::changes_since) a peer's [`version`](Self::version) | [`catch_up`](Self::catch_up) |
///
/// # Pitfalls
/// It logs every change that it applies, until you [`compact`](Self::compact) it.
///
/// It is not `Clone`, since two replicas must never write under one identity.
pub struct Replica<T: Crdt> {
    id: ReplicaId,
    clock: Box<Clock>,
    state: T,
    version: Version,
    /// Applied changes that have all the others in their past: what the next change must name.
    frontier: BTreeMap<ReplicaId, Head>,
    /// Whether this very replica made the last change of its identity, so that no later one can exist.
    has_written: bool,
    /// The run of the last change that this very replica made or prepared under its identity.
    run: Option<(Seq, u32)>,
    log: Log<T>,
    waiting: Waiting<T>,
}

impl<T: Crdt> Replica<T> {
    /// An empty replica with a fresh, random identity.
    pub fn new() -> Self {
        Self::with_id(ReplicaId::random())
    }

    /// An empty replica with this identity.
    ///
    /// # Pitfalls
    /// If the identity has ever written, the replica must hold all of its changes before it writes
    /// again; see [`resume`](Self::resume).
    pub fn with_id(id: ReplicaId) -> Self {
        Self {
            id,
            clock: Box::new(system_microseconds),
            state: T::default(),
            version: Version::default(),
            frontier: BTreeMap::new(),
            has_written: false,
            run: None,
            log: Log::default(),
            waiting: Waiting::default(),
        }
    }

    /// The identity under which this replica writes. It changes only as [`resume`](Self::resume) says.
    pub fn id(&self) -> ReplicaId {
        self.id
    }

    /// The state, for reading.
    pub fn state(&self) -> &T {
        &self.state
    }

    /// The changes that the state has applied.
    pub fn version(&self) -> &Version {
        &self.version
    }

    /// The state and version as they are now, in O(1).
    pub fn snapshot(&self) -> Snapshot<T> {
        Snapshot { version: self.version.clone(), state: self.state.clone() }
    }

    /// Replaces the clock, which by default gives the system's microseconds since 1970.
    ///
    /// It only decides between concurrent writes to a [`LwwRegister`](crate::LwwRegister), so it may
    /// be wrong or run backwards. All replicas should use one unit.
    pub fn set_clock(&mut self, clock: impl Fn() -> u64 + Send + Sync + 'static) {
        self.clock = Box::new(clock);
    }

    /// Edits the state, and returns all that was done as one change.
    ///
    /// If `edit` panics, the state is as it was. An update that does nothing still yields a change.
    ///
    /// # Pitfalls
    /// Values are not checked here. With one that postcard cannot keep, or that passes
    /// [`MAX_DEPTH`](crate::MAX_DEPTH), [`Change::to_bytes`] fails, as may [`save`](Self::save), and
    /// peers cannot apply this replica's later changes. To recover, overwrite or remove the value and
    /// [`compact`](Self::compact), so that peers catch up by snapshot. Of the sets, only an
    /// [`AddWinsSet`](crate::AddWinsSet) forgets an element; with another, load an earlier save. To
    /// check first, [`prepare`](Self::prepare) the change, encode it, and then receive it.
    pub fn update(&mut self, edit: impl FnOnce(&mut T::Editor<'_>)) -> Change<T> {
        let Ok(change) = self.try_update(|editor| {
            edit(editor);
            Ok::<(), Infallible>(())
        });
        change
    }

    /// Like [`update`](Self::update), for an edit that can fail.
    ///
    /// ```
    /// use abelian_crdts::{AddWinsSet, Replica};
    ///
    /// let mut team = Replica::<AddWinsSet<u32>>::new();
    /// let result = team.try_update(|members| {
    ///     members.extend([1, 2, 3]);
    ///     if members.len() > 2 { Err("too many") } else { Ok(()) }
    /// });
    /// assert!(result.is_err() && team.state().is_empty());
    /// ```
    ///
    /// # Errors
    /// That of `edit`, all of whose writes are then taken back.
    pub fn try_update<E>(
        &mut self,
        edit: impl FnOnce(&mut T::Editor<'_>) -> Result<(), E>,
    ) -> Result<Change<T>, E> {
        // Writing under an identity that is known to have gone further would give it two histories.
        let outrun = !self.has_written && self.waiting.shows_more_of(self.id, &self.version);
        let exhausted = self.version.get(self.id) >= Seq::OUT_OF_REACH;
        let author = if outrun || exhausted { ReplicaId::random() } else { self.id };
        let change = self.make_change(author, edit, Transaction::commit)?;
        self.id = author;
        self.run = Some(change.0.head.run);
        self.record(&change);
        self.has_written = true;
        Ok(change)
    }

    /// Computes the next change of `author` without applying it, for a change that needs approval.
    ///
    /// Once it is approved, [`receive`](Self::receive) it, here as everywhere. If it is not, drop it:
    /// no gap remains, and the author's next change takes its id.
    ///
    /// # Errors
    /// That of `edit`.
    ///
    /// # Pitfalls
    /// Until the change is received or dropped for good, `author` must make no other. To go on
    /// updating meanwhile, prepare under a spare identity that only this replica uses.
    ///
    /// Unlike an update, this never takes a fresh identity for one that is known to have gone further.
    pub fn prepare<E>(
        &mut self,
        author: ReplicaId,
        edit: impl FnOnce(&mut T::Editor<'_>) -> Result<(), E>,
    ) -> Result<Change<T>, E> {
        let change = self.make_change(author, edit, |transaction| transaction.delta().clone())?;
        if author == self.id {
            (self.has_written, self.run) = (false, Some(change.0.head.run));
        }
        Ok(change)
    }

    fn make_change<'a, E>(
        &'a mut self,
        author: ReplicaId,
        edit: impl FnOnce(&mut T::Editor<'_>) -> Result<(), E>,
        finish: impl FnOnce(Transaction<'a, T>) -> T::Delta,
    ) -> Result<Change<T>, E> {
        let previous = self.version.head(author);
        let starts_run = author == self.id && previous.map(|head| head.run) != self.run;
        let id = ChangeId { replica: author, seq: previous.map_or(Seq::FIRST, |head| head.seq.next()) };
        let context = Context { id, seen: &self.version, clock: &*self.clock, in_map: false };
        let mut transaction = Transaction::begin(&mut self.state);
        edit(&mut transaction.editor(context))?;
        // This runs the application's `Serialize`, which may panic, so it comes before the commit.
        let content = fingerprint(transaction.delta());
        let others = self.frontier.iter().filter(|(replica, _)| **replica != author);
        let after = others.map(|(&replica, &head)| (replica, head)).collect();
        Ok(Change::new(id, previous, starts_run, after, finish(transaction), content))
    }

    /// Notes that the state has applied a change.
    fn record(&mut self, change: &Change<T>) {
        for (replica, head) in &change.0.after {
            if self.frontier.get(replica) == Some(head) {
                self.frontier.remove(replica);
            }
        }
        self.frontier.insert(change.0.author, change.0.head);
        self.version.advance(change.0.author, change.0.head);
        self.log.push(change.clone());
    }
}

fn system_microseconds() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |elapsed| elapsed.as_micros() as u64)
}

impl<T: Crdt> Default for Replica<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Crdt> fmt::Debug for Replica<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Replica")
            .field("id", &self.id.get())
            .field("version", &self.version)
            .field("state", &self.state)
            .finish_non_exhaustive()
    }
}
