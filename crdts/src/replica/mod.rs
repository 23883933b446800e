//! The replica. Its own writes are in `update`, and what it takes from others in `receive` and `sync`.

#[cfg(feature = "durable")]
mod durable;
mod fork;
mod log;
mod receive;
mod savepoint;
mod storage;
mod successor;
mod sync;
mod update;
mod waiting;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::time::{SystemTime, UNIX_EPOCH};

use crate::change::Header;
use crate::edit::Clock;
use crate::format::payload::Form;
use crate::history::Run;
use crate::{Change, Crdt, ReplicaId, Snapshot, Version};
#[cfg(feature = "durable")]
pub use durable::DurableReplica;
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
/// It logs every change that it applies, until you [`compact`](Self::compact) the log or
/// [limit](Self::set_log_limit) it.
///
/// It is not `Clone`, since two replicas must never write under one identity.
pub struct Replica<T: Crdt> {
    id: ReplicaId,
    clock: Box<Clock>,
    state: T,
    version: Version,
    /// The authors whose last change nothing follows yet. The next change must name those.
    frontier: BTreeSet<ReplicaId>,
    /// Whether this very replica made the last change of its identity, so that no later one can exist.
    has_written: bool,
    /// For each identity under which this very replica has written, the run that it is in. A run is the
    /// changes between two restarts; peers use it to tell a restored backup from a normal restart.
    runs: BTreeMap<ReplicaId, Run>,
    /// Whether it came from a save, from which another replica may have come too.
    is_restored: bool,
    /// Whether every change continues its author's run; see `for_ordered_transport`.
    never_starts_runs: bool,
    /// Whether a change that just goes on with its author's run may have moved to another identity.
    has_ended_runs: bool,
    /// What `T::needs_checking` says.
    needs_checking: bool,
    /// Whether all data in the state is known to survive postcard, so that none needs JSON.
    is_plain: bool,
    log: Log<T>,
    waiting: Waiting<T>,
    /// Room to encode a change in.
    buffer: Vec<u8>,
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
    /// again; see [`resume`](Self::resume). The same edits give the same changes here, so two replicas
    /// that wrongly share an identity are harder to notice than after `resume`.
    pub fn with_id(id: ReplicaId) -> Self {
        Self {
            id,
            clock: Box::new(system_microseconds),
            state: T::default(),
            version: Version::default(),
            frontier: BTreeSet::new(),
            has_written: false,
            runs: BTreeMap::new(),
            is_restored: false,
            never_starts_runs: false,
            has_ended_runs: false,
            needs_checking: T::needs_checking(&mut Vec::new()),
            is_plain: true,
            log: Log::default(),
            waiting: Waiting::default(),
            buffer: Vec::new(),
        }
    }

    /// An empty replica for `abelian-nats`, whose stream is the log and whose entries show a fork.
    ///
    /// There every replica must refuse the very same changes, also one that knows no earlier runs as it
    /// came from format 1. So each author keeps to one run.
    #[doc(hidden)]
    pub fn for_ordered_transport() -> Self {
        let mut replica = Self { never_starts_runs: true, ..Self::new() };
        replica.set_log_limit(0);
        replica
    }

    /// The identity under which this replica writes. It changes only as [`resume`](Self::resume) and
    /// [`merge_fork`](Self::merge_fork) say.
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
        Snapshot::new(self.version.clone(), self.state.clone())
    }

    /// Replaces the clock, which by default gives the system's microseconds since 1970.
    ///
    /// It only decides between concurrent writes to a [`LwwRegister`](crate::LwwRegister), so it may
    /// be wrong or run backwards. All replicas should use one unit.
    pub fn set_clock(&mut self, clock: impl Fn() -> u64 + Send + Sync + 'static) {
        self.clock = Box::new(clock);
    }

    /// Notes that the state has applied a change.
    #[inline]
    fn record(&mut self, change: &Change<T>) {
        let header = change.header();
        if !self.version.advance(header.author, header.head) || !header.after.is_empty() {
            self.move_frontier(header);
        }
        self.is_plain &= change.kept_bytes().is_some_and(|delta| delta.form == Form::Plain);
        self.log.push(change);
    }

    #[inline(never)]
    fn move_frontier(&mut self, header: &Header) {
        self.frontier.insert(header.author);
        for &(replica, head) in &header.after {
            if self.version.follow(replica, head) {
                self.frontier.remove(&replica);
            }
        }
    }

    fn set_version(&mut self, version: Version) {
        let unfollowed = version.histories().filter(|(_, history)| !history.followed);
        self.frontier = unfollowed.map(|(replica, _)| replica).collect();
        self.has_ended_runs = successor::ends_a_run(&version);
        (self.version, self.is_plain) = (version, false);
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
