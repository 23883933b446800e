use std::any::TypeId;

use serde::{Deserialize, Deserializer, Serializer};

use crate::crdt::{edited_in_place, undone_by_copy};
use crate::edit::Context;
use crate::format::data::{self, Datum};
use crate::{Change, ChangeId, Crdt, Data, Edit, Error, Sides, Version};

/// A replicated type of your own, given by its operations. Implementing this gives [`Crdt`](trait@Crdt).
///
/// Every replica applies every operation exactly once, after all that its origin had applied.
/// It is up to you that concurrent operations commute; `abelian verify` proves that of a spec.
///
/// ```
/// use abelian_crdts::{ChangeId, Error, Operations, Replica};
/// use serde::{Deserialize, Serialize};
///
/// #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
/// struct Grades([u64; 5]);
///
/// impl Operations for Grades {
///     type Op = usize;
///
///     fn apply(&mut self, grade: &usize, _: ChangeId) -> Result<(), Error> {
///         *self.0.get_mut(*grade).ok_or(Error::invalid("no such grade"))? += 1;
///         Ok(())
///     }
/// }
///
/// let (mut a, mut b) = (Replica::<Grades>::new(), Replica::<Grades>::new());
/// b.receive(&a.try_update(|grades| grades.apply(4))?)?;
/// assert_eq!(b.state().0, [0, 0, 0, 0, 1]);
/// assert!(a.try_update(|grades| grades.apply(5)).is_err());
/// # Ok::<(), Error>(())
/// ```
///
/// # Pitfalls
/// The state is cloned once for each change and each snapshot. Keep a large one in persistent
/// collections, such as those of the crate `imbl`.
pub trait Operations: Data + Default {
    /// An operation, as it is sent.
    type Op: Data;

    /// Whether every operation is known to come back from postcard as it was, so that a change need not be read
    /// back. Only generated code says so.
    #[doc(hidden)]
    const OPS_SURVIVE: bool = false;

    /// Whether every state that the operations lead to can be stored, and passes [`validate`](Self::validate).
    ///
    /// Unless you say so, [`checked_update`](crate::Replica::checked_update) and a durable replica write the
    /// state and read it back after each update, which takes time in proportion to its size.
    const ALWAYS_STORABLE: bool = false;

    /// Applies an operation of the change `id`. The result must depend on nothing but the arguments.
    ///
    /// # Errors
    /// To refuse an operation, which may come from a faulty peer. Whatever was written is rolled back.
    /// A refused change holds up its author's later ones, so refuse only what no replica would accept:
    /// a guard that a concurrent operation could break belongs in the update, before this is called.
    fn apply(&mut self, op: &Self::Op, id: ChangeId) -> Result<(), Error>;

    /// Makes this the state that has applied the operations of both.
    ///
    /// Without it, [`Replica::merge`](crate::Replica::merge) replays logged changes instead.
    ///
    /// # Errors
    /// [`Error::CannotMerge`] by default. A merge may refuse the other state, but not two empty ones.
    fn merge(&mut self, other: &Self, sides: Sides<'_>) -> Result<(), Error> {
        let _ = (other, sides);
        Err(Error::CannotMerge)
    }

    /// Checks a state that was read from bytes. It must accept all that `apply` and `merge` can produce.
    ///
    /// # Errors
    /// To refuse the state. By default every state is accepted.
    fn validate(&self, version: &Version) -> Result<(), Error> {
        let _ = version;
        Ok(())
    }
}

#[diagnostic::do_not_recommend]
impl<T: Operations> Crdt for T {
    type Delta = Vec<T::Op>;
    edited_in_place!();
    undone_by_copy!();

    fn apply_delta(
        &mut self,
        ops: &Vec<T::Op>,
        undo: &mut Option<T>,
        context: Context<'_>,
    ) -> Result<(), Error> {
        ops.iter().try_for_each(|op| {
            undo.get_or_insert_with(|| self.clone());
            self.apply(op, context.id)
        })
    }

    fn merge_state(&mut self, other: &Self, sides: Sides<'_>) -> Result<(), Error> {
        self.merge(other, sides)
    }

    fn has_merge(_: &mut Vec<TypeId>) -> bool {
        let empty = &Version::default();
        T::default().merge(&T::default(), Sides { ours: empty, theirs: empty }).is_ok()
    }

    fn needs_checking(_: &mut Vec<TypeId>) -> bool {
        !T::ALWAYS_STORABLE
    }

    fn copy_edited(&self, ops: Option<&Vec<T::Op>>, part: &mut Self) {
        if !T::ALWAYS_STORABLE && ops.is_none_or(|ops| !ops.is_empty()) {
            part.clone_from(self);
        }
    }

    fn check_state(&self, version: &Version) -> Result<(), Error> {
        self.validate(version)
    }

    fn write_state<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        data::serialize(self, serializer)
    }

    fn read_state<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        data::deserialize(deserializer)
    }

    fn write_delta<S: Serializer>(ops: &Vec<T::Op>, serializer: S) -> Result<S::Ok, S::Error> {
        if T::OPS_SURVIVE && !data::is_tagged() {
            return serializer.collect_seq(ops);
        }
        serializer.collect_seq(ops.iter().map(Datum))
    }

    fn read_delta<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<T::Op>, D::Error> {
        Ok(Vec::deserialize(deserializer)?.into_iter().map(|Datum(op)| op).collect())
    }
}

impl<T: Operations> Edit<'_, T> {
    /// Applies an operation here, and adds it to the change.
    ///
    /// # Errors
    /// That of [`Operations::apply`]. The update may go on as if this had not been called.
    pub fn apply(&mut self, op: T::Op) -> Result<(), Error> {
        let id = self.context.id;
        let before = self.undo.get_or_insert_with(|| self.state.clone());
        if let Err(refusal) = self.state.apply(&op, id) {
            // It may have written before it failed. Replaying spares a copy for each operation.
            self.state.clone_from(before);
            self.delta.iter().try_for_each(|earlier| self.state.apply(earlier, id))?;
            return Err(refusal);
        }
        self.delta.push(op);
        Ok(())
    }
}

impl<T: Operations> Change<T> {
    /// The operations of the change, in the order in which they apply.
    pub fn operations(&self) -> &[T::Op] {
        self.delta()
    }
}
