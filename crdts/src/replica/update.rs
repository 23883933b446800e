//! A replica's own writes, and the changes that they make.

use std::collections::{BTreeMap, BTreeSet};
use std::convert::Infallible;

use super::Replica;
use crate::change::Header;
use crate::edit::{Context, Transaction};
use crate::format::chained;
use crate::format::payload::{self, DeltaOf, Form};
use crate::history::{Head, Run};
use crate::id::Seq;
use crate::{Change, ChangeId, Crdt, Error, Format, ReplicaId, Snapshot, Version};

/// How much room for encoding a replica keeps between updates.
const KEPT_BUFFER: usize = 4096;

/// What an update tries to store before it commits.
#[derive(Clone, Copy, PartialEq)]
enum Check {
    Change,
    State,
    StateUnlessPlain,
}

impl<T: Crdt> Replica<T> {
    /// Edits the state, and returns all that was done as one change.
    ///
    /// If `edit` panics, the state is as it was. An update that does nothing still yields a change.
    ///
    /// # Pitfalls
    /// This accepts a value that [cannot be stored](crate::Data), or that passes
    /// [`MAX_DEPTH`](crate::MAX_DEPTH), where [`checked_update`](Self::checked_update) refuses it.
    /// Then [`Change::to_bytes`] fails, as may [`save`](Self::save), and peers cannot apply this
    /// replica's later changes. To recover, overwrite or remove the value and
    /// [`compact`](Self::compact), so that peers catch up by snapshot. Of the sets, only an
    /// [`AddWinsSet`](crate::AddWinsSet) forgets an element; with another, load an earlier save.
    #[inline]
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
    #[inline]
    pub fn try_update<E>(
        &mut self,
        edit: impl FnOnce(&mut T::Editor<'_>) -> Result<(), E>,
    ) -> Result<Change<T>, E> {
        self.commit(edit, Check::Change, |_| Ok(()))
    }

    /// Like [`try_update`](Self::try_update), and it also takes back a change that cannot be stored
    /// or sent, or after which the state could not be saved. For the library's types it costs no more.
    ///
    /// ```
    /// use abelian_crdts::{Error, GrowOnlySet, Replica};
    /// use serde::{Deserialize, Serialize};
    ///
    /// #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
    /// struct Login { user: u32, #[serde(skip)] attempts: u8 }
    ///
    /// let mut logins = Replica::<GrowOnlySet<Login>>::new();
    /// let result = logins.checked_update(|logins| {
    ///     logins.insert(Login { user: 7, attempts: 3 });
    ///     Ok(())
    /// });
    /// assert!(matches!(result, Err(Error::Unstorable(_))) && logins.state().is_empty());
    /// ```
    ///
    /// # Errors
    /// That of `edit`; or [`Error::Unstorable`], [`Error::TooDeep`] or [`Error::TooLarge`].
    ///
    /// # Pitfalls
    /// A value of a type with [`Operations`](crate::Operations) that was edited is written and read back whole,
    /// unless it is [`ALWAYS_STORABLE`](crate::Operations::ALWAYS_STORABLE). A peer's change is never refused for
    /// the state that it leads to, as replicas would then differ.
    #[inline]
    pub fn checked_update<E: From<Error>>(
        &mut self,
        edit: impl FnOnce(&mut T::Editor<'_>) -> Result<(), E>,
    ) -> Result<Change<T>, E> {
        self.commit(edit, Check::State, |error| Err(error.into()))
    }

    /// Like `checked_update`, for a state that survives postcard if all the data that went into it does, as a
    /// generated one does. It is only checked whole once some data needs JSON, which may not keep the rest.
    #[cfg(feature = "generated")]
    #[inline]
    pub(crate) fn composed_update<E: From<Error>>(
        &mut self,
        edit: impl FnOnce(&mut T::Editor<'_>) -> Result<(), E>,
    ) -> Result<Change<T>, E> {
        self.commit(edit, Check::StateUnlessPlain, |error| Err(error.into()))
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
        let change = self.make_change(
            author,
            edit,
            Check::Change,
            |_| Ok(()),
            |transaction| transaction.delta().clone(),
        )?;
        self.has_written &= author != self.id;
        Ok(change)
    }

    #[inline]
    fn commit<E>(
        &mut self,
        edit: impl FnOnce(&mut T::Editor<'_>) -> Result<(), E>,
        check: Check,
        if_unstorable: impl Fn(Error) -> Result<(), E>,
    ) -> Result<Change<T>, E> {
        // Writing under an identity that is known to have gone further would give it two histories.
        let outrun = !self.has_written && self.waiting.shows_more_of(self.id, &self.version);
        let exhausted = self.version.get(self.id) >= Seq::OUT_OF_REACH;
        let author = if outrun || exhausted { ReplicaId::random() } else { self.id };
        let change = self.make_change(author, edit, check, if_unstorable, Transaction::commit)?;
        (self.id, self.has_written) = (author, true);
        self.record(&change);
        self.log.trim();
        Ok(change)
    }

    #[inline]
    fn make_change<'a, E>(
        &'a mut self,
        author: ReplicaId,
        edit: impl FnOnce(&mut T::Editor<'_>) -> Result<(), E>,
        check: Check,
        if_unstorable: impl Fn(Error) -> Result<(), E>,
        finish: impl FnOnce(&mut Transaction<'a, T>) -> T::Delta,
    ) -> Result<Change<T>, E> {
        let history = self.version.history(author);
        let previous = history.map(|history| &history.head);
        let id = ChangeId { replica: author, seq: previous.map_or(Seq::FIRST, |head| head.seq.next()) };
        let context = Context { id, seen: &self.version, clock: &*self.clock, in_map: false };
        let mut transaction = Transaction::begin(&mut self.state);
        edit(&mut transaction.editor(context))?;
        // This runs the application's `Serialize`, which may panic, so it comes before the commit.
        self.buffer.clear();
        let written = match payload::write::<DeltaOf<T>>(transaction.delta(), &mut self.buffer, Format::V2) {
            Ok(written) => Some(written),
            Err(error) => if_unstorable(error).map(|()| None)?,
        };

        let is_alone = self.frontier.len() == 1 && history.is_some_and(|history| !history.followed);
        let after = if is_alone { Vec::new() } else { other_heads(&self.frontier, &self.version, author) };
        let parent = previous.map_or(0, |head| head.fingerprint);
        let mut fingerprint = chained(parent, &after, written.map_or(0, |written| written.fingerprint));
        let goes_on = |run: &Run| self.never_starts_runs || self.runs.get(&author) == Some(run);
        let run = match previous.map(|head| head.run).filter(goes_on) {
            Some(run) => run,
            None => {
                let run = start_run(&mut self.runs, id, fingerprint, previous.is_some() || self.is_restored);
                fingerprint = run.1;
                run
            }
        };
        let header = Header { author, head: Head { seq: id.seq, fingerprint, run }, parent, after };
        let is_plain = self.is_plain && written.is_some_and(|written| written.form == Form::Plain);
        match check {
            Check::Change => {}
            Check::StateUnlessPlain if is_plain => {}
            _ if !self.needs_checking => {}
            _ => match form_of_edited(&transaction, &self.version, &header) {
                Ok(form) => self.is_plain = check == Check::StateUnlessPlain && form == Form::Plain,
                Err(error) => if_unstorable(error)?,
            },
        }
        let encoded = written.map(|written| (written.form, written.excess.unwrap_or(0), &self.buffer[..]));
        let change = Change::new(header, finish(&mut transaction), encoded);
        if self.buffer.capacity() > KEPT_BUFFER {
            self.buffer = Vec::new();
        }
        Ok(change)
    }
}

/// Writes the values with [`Operations`](crate::Operations) that a change has edited, each in its place in the
/// state, as a save after it would.
#[inline(never)]
fn form_of_edited<T: Crdt>(
    transaction: &Transaction<'_, T>,
    before: &Version,
    header: &Header,
) -> Result<Form, Error> {
    let mut edited = Snapshot::new(before.clone(), T::default());
    edited.version.advance(header.author, header.head);
    transaction.state().copy_edited(Some(transaction.delta()), &mut edited.state);
    edited.write_state(&mut Vec::new())
}

/// The heads that a change of `author` must name.
#[inline(never)]
fn other_heads(
    frontier: &BTreeSet<ReplicaId>,
    version: &Version,
    author: ReplicaId,
) -> Vec<(ReplicaId, Head)> {
    let others = frontier.iter().filter(|replica| **replica != author);
    others.filter_map(|&other| Some((other, *version.head(other)?))).collect()
}

/// Names the run that starts with the change `id`. After a restart, another replica may go on from the same
/// point, and with the same edit. Chance then tells the two apart.
#[cold]
fn start_run(runs: &mut BTreeMap<ReplicaId, Run>, id: ChangeId, fingerprint: u32, is_restart: bool) -> Run {
    let run = (id.seq, if is_restart { fingerprint ^ ReplicaId::random().get() as u32 } else { fingerprint });
    runs.insert(id.replica, run);
    run
}
