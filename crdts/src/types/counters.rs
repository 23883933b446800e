use serde::{Deserialize, Serialize};

use super::{debug_as, resettable_as};
use crate::store::Tallies;
use crate::undo::Memory;
use crate::{Diff, Edit, Error, Undoable};

/// A counter that only goes up.
///
/// ```
/// use abelian_crdts::{GCounter, Replica};
///
/// let (mut a, mut b) = (Replica::<GCounter>::new(), Replica::<GCounter>::new());
/// let _ = a.try_update(|visits| visits.increment(2))?;
/// a.receive(&b.try_update(|visits| visits.increment(3))?)?;
/// assert_eq!(a.state().value(), 5);
/// # Ok::<(), abelian_crdts::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct GCounter(Tallies<false>);

resettable_as!([] GCounter => Tallies<false>, alike: |a, b| a.value() == b.value());
debug_as!([] GCounter, |counter| counter.value());

impl GCounter {
    /// The sum of the increments.
    pub fn value(&self) -> u128 {
        self.0.value().unsigned_abs()
    }
}

impl Diff<'_, GCounter> {
    /// The second value less the first.
    pub fn amount(self) -> i128 {
        self.after().0.value() - self.before().0.value()
    }
}

impl Edit<'_, GCounter> {
    /// Adds to the counter.
    ///
    /// # Errors
    /// [`Error::Overflow`] if this replica's increments, reset ones included, would pass `u64::MAX`.
    #[inline]
    pub fn increment(&mut self, amount: u64) -> Result<(), Error> {
        self.store().count(amount, 0)
    }
}

/// A counter that goes up and down.
///
/// ```
/// use abelian_crdts::{PnCounter, Replica};
///
/// let (mut a, mut b) = (Replica::<PnCounter>::new(), Replica::<PnCounter>::new());
/// let _ = a.try_update(|score| score.increment(2))?;
/// a.receive(&b.try_update(|score| score.decrement(3))?)?;
/// assert_eq!(a.state().value(), -1);
/// # Ok::<(), abelian_crdts::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct PnCounter(Tallies<true>);

resettable_as!([] PnCounter => Tallies<true>, alike: |a, b| a.value() == b.value(), undo: Self::undo);
debug_as!([] PnCounter, |counter| counter.value());

impl PnCounter {
    /// The sum of the increments, less that of the decrements.
    pub fn value(&self) -> i128 {
        self.0.value()
    }
}

impl Diff<'_, PnCounter> {
    /// The second value less the first.
    pub fn amount(self) -> i128 {
        self.after().0.value() - self.before().0.value()
    }
}

impl Undoable for PnCounter {
    const SEALED: () = ();
}

impl PnCounter {
    fn undo(
        edit: &mut Edit<'_, Self>,
        before: &Self,
        after: &Self,
        memory: &mut Memory,
    ) -> Result<(), Error> {
        memory.with(|excused| edit.store().invert(&before.0, &after.0, excused))
    }
}

impl Edit<'_, PnCounter> {
    /// Adds to the counter.
    ///
    /// # Errors
    /// [`Error::Overflow`] if this replica's increments, reset ones included, would pass `u64::MAX`.
    #[inline]
    pub fn increment(&mut self, amount: u64) -> Result<(), Error> {
        self.store().count(amount, 0)
    }

    /// Subtracts from the counter.
    ///
    /// # Errors
    /// [`Error::Overflow`] if this replica's decrements, reset ones included, would pass `u64::MAX`.
    #[inline]
    pub fn decrement(&mut self, amount: u64) -> Result<(), Error> {
        self.store().count(0, amount)
    }
}
