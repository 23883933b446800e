//! Undo and redo of a replica's own updates.

use std::convert::Infallible;
use std::fmt;

use abelian_crdts::__private::{Steps, Way};
use abelian_crdts::{Error as Refusal, Undoable};

use crate::document::failure_of_update;
use crate::protocol::Engine;
use crate::{CallError, Document, Error};

/// The updates of a [`Document`] that can be undone and redone, as [`abelian_crdts::UndoStack`] describes.
///
/// Make through it the updates that the user may undo, and the others directly on the document. An undo is an
/// update like any other: applied at once, also offline, and on disk when it returns.
///
/// ```no_run
/// # use abelian_crdts::Text;
/// # use abelian_nats::{Document, UndoStack};
/// # async fn example(note: Document<Text>) -> Result<(), Box<dyn std::error::Error>> {
/// let mut stack = UndoStack::new(note.clone());
/// stack.try_update(|text| text.insert(0, "oops")).await?;
/// assert!(stack.undo().await?);
/// # Ok(())
/// # }
/// ```
///
/// # Pitfalls
/// It is not saved with the replica. A document with tokens refuses it, as no proof covers an undo.
pub struct UndoStack<T: Undoable> {
    document: Document<T>,
    steps: Steps<T>,
}

impl<T: Undoable> UndoStack<T> {
    /// An empty stack, which keeps the last 1,000 steps.
    pub fn new(document: Document<T>) -> Self {
        Self { document, steps: Steps::default() }
    }

    /// An empty stack that keeps so many steps.
    pub fn with_limit(document: Document<T>, limit: usize) -> Self {
        Self { document, steps: Steps::with_limit(limit) }
    }

    /// [`Document::update`], as one step that can be undone. What was undone can no longer be redone.
    ///
    /// # Errors
    /// The same.
    pub async fn update(&mut self, edit: impl FnOnce(&mut T::Editor<'_>)) -> Result<(), Error> {
        let updated = self.try_update(|editor| {
            edit(editor);
            Ok::<_, Infallible>(())
        });
        updated.await.map_err(failure_of_update)
    }

    /// [`Document::try_update`], as one step that can be undone.
    ///
    /// # Errors
    /// The same.
    pub async fn try_update<R, E>(
        &mut self,
        edit: impl FnOnce(&mut T::Editor<'_>) -> Result<R, E>,
    ) -> Result<R, CallError<E>> {
        self.write(|engine, steps| {
            let before = engine.snapshot().state().clone();
            let made = engine.update(edit)?;
            steps.push(engine.id(), before, engine.snapshot());
            Ok(made)
        })
        .await
    }

    /// Makes one step of the last two, as for the keystrokes of a word.
    pub fn join_last(&mut self) {
        self.steps.join_last();
    }

    /// Whether there is a step to undo.
    pub fn can_undo(&self) -> bool {
        self.steps.len(Way::Undo) > 0
    }

    /// Whether there is a step to redo.
    pub fn can_redo(&self) -> bool {
        self.steps.len(Way::Redo) > 0
    }

    /// Undoes the last step, and returns whether there was one.
    ///
    /// # Errors
    /// [`CallError::Refused`] with an error of [`abelian_crdts::UndoStack::undo`], or those of [`Document::update`].
    pub async fn undo(&mut self) -> Result<bool, CallError<Refusal>> {
        self.reverse(Way::Undo).await
    }

    /// Undoes the last undo, and returns whether there was one.
    ///
    /// # Errors
    /// Those of [`undo`](Self::undo).
    pub async fn redo(&mut self) -> Result<bool, CallError<Refusal>> {
        self.reverse(Way::Redo).await
    }

    async fn reverse(&mut self, way: Way) -> Result<bool, CallError<Refusal>> {
        if self.steps.len(way) == 0 {
            return Ok(false);
        }
        self.write(|engine, steps| {
            let (start, mut ticket) = (engine.snapshot(), 0);
            steps.check(engine.id(), start.version()).map_err(CallError::Refused)?;
            steps.reverse(way, start.state().clone(), |edit| {
                ((), ticket) = engine.update(edit)?;
                Ok::<_, CallError<Refusal>>((engine.id(), engine.snapshot()))
            })?;
            Ok((true, ticket))
        })
        .await
    }

    /// The steps change under the engine's lock, so a future that is cancelled leaves the two in step.
    async fn write<R, E>(
        &mut self,
        changes: impl FnOnce(&mut Engine<T>, &mut Steps<T>) -> Result<(R, u64), CallError<E>>,
    ) -> Result<R, CallError<E>> {
        self.document.session().write(|engine| changes(engine, &mut self.steps)).await
    }
}

impl<T: Undoable> fmt::Debug for UndoStack<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("UndoStack").field(&self.document).field(&self.steps).finish()
    }
}
