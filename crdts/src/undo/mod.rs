//! Undo and redo of a replica's own updates.

mod memory;

use std::collections::VecDeque;
use std::convert::Infallible;
use std::fmt;

use crate::{Change, Crdt, Error, Replica};
pub use memory::Memory;
pub(crate) use memory::Renamed;

/// A CRDT whose updates an [`UndoStack`] can undo.
///
/// Those are [`Text`](crate::Text), [`List`](crate::List), [`Tree`](crate::Tree),
/// [`PnCounter`](crate::PnCounter), the flags, [`LwwRegister`](crate::LwwRegister),
/// [`MvRegister`](crate::MvRegister), [`AddWinsSet`](crate::AddWinsSet),
/// [`CausalRemoveWinsSet`](crate::CausalRemoveWinsSet), and maps and derived structs of them.
/// Each other type promises that some write is for good:
///
/// ```compile_fail,E0277
/// # use abelian_crdts::{Crdt, GCounter, Map, Text, UndoStack};
/// #[derive(Clone, Debug, Default, PartialEq, Crdt)]
/// struct Site { home: Text, visits: Map<String, GCounter> }
///
/// let _ = UndoStack::<Site>::new();
/// ```
///
/// A struct may hold itself, but the compiler cannot tell of two structs that hold each other.
#[diagnostic::on_unimplemented(
    message = "updates of `{Self}` cannot be undone",
    note = "`GCounter`, `BoundedCounter`, `MaxRegister`, `MinRegister`, `GrowOnlySet`, `RemoveWinsSet`, types with `Operations`, and whatever holds one have no undo"
)]
pub trait Undoable: Crdt {
    /// Only the library and its derive macro implement the trait.
    #[doc(hidden)]
    const SEALED: ();
}

/// [`Undoable`], as the derive macro asks it of a field. A bound with a lifetime is taken on trust until it is
/// needed, where a plain one would send the compiler round two structs that hold each other.
pub trait UndoableField<'any> {}

impl<T: Undoable> UndoableField<'_> for T {}

/// The updates that one replica can undo and redo.
///
/// Make through it the updates that the user may undo, and the others directly on the replica. An undo is
/// a new change, to be sent like any other. It takes back what is left of the update, and leaves what others
/// have done alone.
///
/// ```
/// use abelian_crdts::{Replica, Text, UndoStack};
///
/// let (mut a, mut b, mut stack) = (Replica::<Text>::new(), Replica::<Text>::new(), UndoStack::new());
/// b.receive(&stack.try_update(&mut a, |text| text.insert(0, "mine"))?)?;
/// a.receive(&b.try_update(|text| text.insert(2, "YOURS"))?)?;
///
/// let undone = stack.undo(&mut a)?.expect("there was an update");
/// b.receive(&undone)?;
/// assert_eq!(b.state().to_string(), "YOURS");
///
/// let _ = stack.redo(&mut a)?;
/// assert_eq!(a.state().to_string(), "miYOURSne");
/// # Ok::<(), abelian_crdts::Error>(())
/// ```
///
/// # Pitfalls
/// Use it with one replica only. It is not saved with that. If the replica is set back, as when a durable
/// one cannot store a step, start a new stack.
///
/// Each step holds the state from before and after it, and so the memory that later writes replace.
pub struct UndoStack<T> {
    done: VecDeque<Step<T>>,
    undone: VecDeque<Step<T>>,
    limit: usize,
    memory: Memory,
}

/// The states before and after each of the updates that are undone together.
type Step<T> = Vec<[T; 2]>;

impl<T: Undoable> UndoStack<T> {
    /// An empty stack, which keeps the last 1,000 steps.
    pub fn new() -> Self {
        Self::with_limit(1_000)
    }

    /// An empty stack that keeps so many steps.
    pub fn with_limit(limit: usize) -> Self {
        Self { done: VecDeque::new(), undone: VecDeque::new(), limit, memory: Memory::default() }
    }

    /// [`Replica::update`], as one step that can be undone. What was undone can no longer be redone.
    pub fn update(&mut self, replica: &mut Replica<T>, edit: impl FnOnce(&mut T::Editor<'_>)) -> Change<T> {
        let Ok(change) = self.try_update(replica, |editor| {
            edit(editor);
            Ok::<(), Infallible>(())
        });
        change
    }

    /// Like [`update`](Self::update), for an edit that can fail.
    ///
    /// # Errors
    /// That of `edit`. The replica and the stack are then as they were.
    pub fn try_update<E>(
        &mut self,
        replica: &mut Replica<T>,
        edit: impl FnOnce(&mut T::Editor<'_>) -> Result<(), E>,
    ) -> Result<Change<T>, E> {
        self.record(replica, |replica| replica.try_update(edit))
    }

    /// Like [`try_update`](Self::try_update), for any function that makes one update and nothing else,
    /// such as [`Replica::checked_update`].
    ///
    /// # Errors
    /// That of `update`. The stack is then as it was.
    pub fn record<E>(
        &mut self,
        replica: &mut Replica<T>,
        update: impl FnOnce(&mut Replica<T>) -> Result<Change<T>, E>,
    ) -> Result<Change<T>, E> {
        let before = replica.state().clone();
        let change = update(replica)?;
        self.undone.clear();
        self.done.push_back(vec![[before, replica.state().clone()]]);
        // The step before the last is kept in reach of `join_last`.
        self.done.drain(..self.done.len().saturating_sub(self.limit.saturating_add(1)));
        Ok(change)
    }

    /// Makes one step of the last two, as for the keystrokes of a word.
    pub fn join_last(&mut self) {
        if self.done.len() > 1
            && let Some(last) = self.done.pop_back()
            && let Some(previous) = self.done.back_mut()
        {
            previous.extend(last);
        }
    }

    /// Whether there is a step to undo.
    pub fn can_undo(&self) -> bool {
        self.done.len().min(self.limit) > 0
    }

    /// Whether there is a step to redo.
    pub fn can_redo(&self) -> bool {
        !self.undone.is_empty()
    }

    /// Undoes the last step, and returns the change to send, or `None` if there is no step.
    ///
    /// # Errors
    /// [`Error::Overflow`] if a counter is full. The replica and the stack are then as they were.
    pub fn undo(&mut self, replica: &mut Replica<T>) -> Result<Option<Change<T>>, Error> {
        self.done.drain(..self.done.len().saturating_sub(self.limit));
        reverse(replica, &mut self.done, &mut self.undone, &mut self.memory)
    }

    /// Undoes the last undo, and returns the change to send, or `None` if there is none.
    ///
    /// # Errors
    /// Those of [`undo`](Self::undo).
    pub fn redo(&mut self, replica: &mut Replica<T>) -> Result<Option<Change<T>>, Error> {
        reverse(replica, &mut self.undone, &mut self.done, &mut self.memory)
    }
}

/// Undoes the last step of `from`, and adds what that did to `to`.
fn reverse<T: Crdt>(
    replica: &mut Replica<T>,
    from: &mut VecDeque<Step<T>>,
    to: &mut VecDeque<Step<T>>,
    memory: &mut Memory,
) -> Result<Option<Change<T>>, Error> {
    let Some(step) = from.back() else { return Ok(None) };
    let (before, mut learnt) = (replica.state().clone(), memory.clone());
    let change = replica.try_update(|editor| {
        step.iter().rev().try_for_each(|[before, after]| T::invert(editor, before, after, &mut learnt))
    })?;
    *memory = learnt;
    from.pop_back();
    to.push_back(vec![[before, replica.state().clone()]]);
    Ok(Some(change))
}

impl<T: Undoable> Default for UndoStack<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> fmt::Debug for UndoStack<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("UndoStack"))
            .field("done", &self.done.len().min(self.limit))
            .field("undone", &self.undone.len())
            .finish_non_exhaustive()
    }
}
