//! Undo and redo of a replica's own updates.

mod memory;
mod stand_ins;
mod steps;

use std::convert::Infallible;
use std::fmt;

use crate::{Change, Crdt, Error, Replica};
pub use memory::Memory;
pub(crate) use memory::Renamed;
pub(crate) use stand_ins::StandIns;
pub use steps::{Steps, UndoEdit, Way};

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

/// `Crdt::invert` for a type whose editor has an `invert` of its own, which keeps notes.
macro_rules! inverted_with_notes {
    () => {
        fn invert(
            edit: &mut $crate::Edit<'_, Self>,
            before: &Self,
            after: &Self,
            memory: &mut $crate::undo::Memory,
        ) -> Result<(), $crate::Error> {
            memory.with(|notes| edit.invert(before, after, notes))
        }
    };
}

pub(crate) use inverted_with_notes;

/// The updates that one replica can undo and redo.
///
/// Make through it the updates that the user may undo, and the others directly on the replica. An undo makes
/// new changes, to be sent like any others. It takes back what is left of the update, and leaves what others
/// have done alone.
///
/// ```
/// use abelian_crdts::{Replica, Text, UndoStack};
///
/// let (mut a, mut b, mut stack) = (Replica::<Text>::new(), Replica::<Text>::new(), UndoStack::new());
/// b.receive(&stack.try_update(&mut a, |text| text.insert(0, "mine"))?)?;
/// a.receive(&b.try_update(|text| text.insert(2, "YOURS"))?)?;
///
/// for change in stack.undo(&mut a)? {
///     b.receive(&change)?;
/// }
/// assert_eq!(b.state().to_string(), "YOURS");
///
/// let _ = stack.redo(&mut a)?;
/// assert_eq!(a.state().to_string(), "miYOURSne");
/// # Ok::<(), abelian_crdts::Error>(())
/// ```
///
/// # Pitfalls
/// It is not saved with its replica, and its steps hold only for the history in which they were made. They are
/// refused once the replica has another identity or has lost the last of them, as when a durable one cannot
/// store it. The next update then starts the stack afresh.
///
/// Each step holds the state from before and after it, and so the memory that later writes replace.
pub struct UndoStack<T>(Steps<T>);

impl<T: Undoable> UndoStack<T> {
    /// An empty stack, which keeps the last 1,000 steps.
    pub fn new() -> Self {
        Self(Steps::default())
    }

    /// An empty stack that keeps so many steps.
    pub fn with_limit(limit: usize) -> Self {
        Self(Steps::with_limit(limit))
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
        self.0.push(replica.id(), before, replica.snapshot());
        Ok(change)
    }

    /// Makes one step of the last two, as for the keystrokes of a word.
    pub fn join_last(&mut self) {
        self.0.join_last();
    }

    /// Whether there is a step to undo.
    pub fn can_undo(&self) -> bool {
        self.0.len(Way::Undo) > 0
    }

    /// Whether there is a step to redo.
    pub fn can_redo(&self) -> bool {
        self.0.len(Way::Redo) > 0
    }

    /// Undoes the last step, and returns the changes to send: none if there is no step, and otherwise mostly one.
    /// If it brings back several values of an [`MvRegister`](crate::MvRegister), each takes a change.
    ///
    /// # Errors
    /// [`Error::Overflow`] if a counter is full, or [`Error::Invalid`] if the steps are not of this replica's
    /// history. The replica and the stack are then as they were.
    pub fn undo(&mut self, replica: &mut Replica<T>) -> Result<Vec<Change<T>>, Error> {
        self.reverse(Way::Undo, replica)
    }

    /// Undoes the last undo, if there is one, and returns the changes to send.
    ///
    /// # Errors
    /// Those of [`undo`](Self::undo).
    pub fn redo(&mut self, replica: &mut Replica<T>) -> Result<Vec<Change<T>>, Error> {
        self.reverse(Way::Redo, replica)
    }

    fn reverse(&mut self, way: Way, replica: &mut Replica<T>) -> Result<Vec<Change<T>>, Error> {
        let mut changes = Vec::new();
        self.0.check(replica.id(), replica.version())?;
        self.0.reverse(way, replica.state().clone(), |edit| {
            changes.push(replica.try_update(edit)?);
            Ok::<_, Error>((replica.id(), replica.snapshot()))
        })?;
        Ok(changes)
    }
}

impl<T: Undoable> Default for UndoStack<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> fmt::Debug for UndoStack<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("UndoStack").field(&self.0).finish()
    }
}
