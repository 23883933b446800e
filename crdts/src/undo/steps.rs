//! The steps that can be undone and redone, apart from the replica that makes their changes.

use std::collections::VecDeque;
use std::fmt;

use super::Memory;
use crate::error::ensure;
use crate::history::Head;
use crate::{Crdt, Error, ReplicaId, Snapshot, Version};

/// What an [`UndoStack`](super::UndoStack) holds, and that of a transport which keeps its replica to itself.
pub struct Steps<T> {
    done: VecDeque<Step<T>>,
    undone: VecDeque<Step<T>>,
    limit: usize,
    memory: Memory,
    /// The change that was last made through it.
    last: Option<(ReplicaId, Head)>,
}

/// The states before and after each of the updates that are undone together.
type Step<T> = Vec<[T; 2]>;

/// Which steps are meant.
#[derive(Clone, Copy, Debug)]
pub enum Way {
    /// Those that were done.
    Undo,
    /// Those that were undone.
    Redo,
}

/// The edit of one change of an undo.
pub type UndoEdit<'a, T> = &'a mut dyn FnMut(&mut <T as Crdt>::Editor<'_>) -> Result<(), Error>;

impl<T> Steps<T> {
    /// None as yet. So many will be kept.
    pub fn with_limit(limit: usize) -> Self {
        Self { done: VecDeque::new(), undone: VecDeque::new(), limit, memory: Memory::default(), last: None }
    }

    /// How many there are.
    pub fn len(&self, way: Way) -> usize {
        match way {
            Way::Undo => self.done.len().min(self.limit),
            Way::Redo => self.undone.len(),
        }
    }

    /// Makes one step of the last two.
    pub fn join_last(&mut self) {
        if self.done.len() > 1
            && let Some(last) = self.done.pop_back()
            && let Some(previous) = self.done.back_mut()
        {
            previous.extend(last);
        }
    }

    /// Refuses a replica in which the names that the steps hold may mean other writes.
    pub fn check(&self, author: ReplicaId, version: &Version) -> Result<(), Error> {
        let has = |head: Head| {
            version.history(author).is_some_and(|it| head.seq <= it.head.seq && !it.contradicts(&head))
        };
        ensure(
            self.last.is_none_or(|(last_author, head)| last_author == author && has(head)),
            "the steps to undo are of another replica, or of a history that this one has left",
        )
    }
}

impl<T: Crdt> Steps<T> {
    /// Adds the step of one change. Steps that the change cannot have followed are dropped.
    pub fn push(&mut self, author: ReplicaId, before: T, after: Snapshot<T>) {
        if self.check(author, &after.version).is_err() {
            *self = Self::with_limit(self.limit);
        }
        self.last = after.version.head(author).map(|head| (author, *head));
        self.undone.clear();
        self.done.push_back(vec![[before, after.state]]);
        // The step before the last is kept in reach of `join_last`.
        self.done.drain(..self.done.len().saturating_sub(self.limit.saturating_add(1)));
    }

    /// Undoes or redoes a step, if there is one, from the state `start`. `update` makes one change of an edit,
    /// and returns its author and the state after it. If the first call of that fails, all is as it was.
    pub fn reverse<E>(
        &mut self,
        way: Way,
        start: T,
        mut update: impl FnMut(UndoEdit<'_, T>) -> Result<(ReplicaId, Snapshot<T>), E>,
    ) -> Result<(), E> {
        self.done.drain(..self.done.len().saturating_sub(self.limit));
        let (from, to) = match way {
            Way::Undo => (&mut self.done, &mut self.undone),
            Way::Redo => (&mut self.undone, &mut self.done),
        };
        let Some(step) = from.back() else { return Ok(()) };
        let mut memory = self.memory.clone();
        memory.is_follow_up = false;
        let (mut author, mut after) = update(&mut |editor| {
            step.iter().rev().try_for_each(|[before, after]| T::invert(editor, before, after, &mut memory))
        })?;
        let mut outcome = Ok(());
        while outcome.is_ok() && std::mem::take(&mut memory.needs_follow_up) {
            let mut learnt = memory.clone();
            learnt.is_follow_up = true;
            // Here the two states only lead to the parts that the undo has written.
            outcome = update(&mut |editor| T::invert(editor, &after.state, &start, &mut learnt))
                .map(|made| ((author, after), memory) = (made, learnt));
        }
        from.pop_back();
        to.push_back(vec![[start, after.state]]);
        (self.memory, self.last) = (memory, after.version.head(author).map(|head| (author, *head)));
        outcome
    }
}

impl<T> Default for Steps<T> {
    fn default() -> Self {
        Self::with_limit(1_000)
    }
}

impl<T> fmt::Debug for Steps<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Steps"))
            .field("done", &self.len(Way::Undo))
            .field("undone", &self.len(Way::Redo))
            .finish_non_exhaustive()
    }
}
