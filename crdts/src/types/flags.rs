use serde::{Deserialize, Serialize};

use super::{debug_as, resettable_as};
use crate::store::Slot;
use crate::undo::Memory;
use crate::{Edit, Error, Reset, Undoable};

/// A flag that starts disabled, and where enabling beats a concurrent disabling.
///
/// ```
/// use abelian_crdts::{EnableWinsFlag, Replica};
///
/// let (mut a, mut b) = (Replica::<EnableWinsFlag>::new(), Replica::<EnableWinsFlag>::new());
/// let _ = a.update(|flag| flag.enable());
/// a.receive(&b.update(|flag| flag.disable()))?;
/// assert!(a.state().is_enabled());
/// # Ok::<(), abelian_crdts::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct EnableWinsFlag(Slot<()>);

resettable_as!([] EnableWinsFlag => Slot<()>, alike: |a, b| a.is_enabled() == b.is_enabled(), undo: Self::undo);
debug_as!([] EnableWinsFlag, |flag| flag.is_enabled());

impl EnableWinsFlag {
    /// Whether the flag is enabled.
    pub fn is_enabled(&self) -> bool {
        !self.is_vacant()
    }
}

impl Undoable for EnableWinsFlag {
    const SEALED: () = ();
}

impl EnableWinsFlag {
    fn undo(
        edit: &mut Edit<'_, Self>,
        before: &Self,
        after: &Self,
        memory: &mut Memory,
    ) -> Result<(), Error> {
        edit.store().invert([&before.0, &after.0], memory, |marks| marks.values().next());
        Ok(())
    }
}

impl Edit<'_, EnableWinsFlag> {
    /// Enables the flag, whatever happens concurrently.
    pub fn enable(&mut self) {
        self.store().write(Some(()), |_| true);
    }

    /// Disables the flag, unless it is enabled concurrently.
    pub fn disable(&mut self) {
        self.store().write(None, |_| true);
    }
}

/// A flag that starts disabled, and where disabling beats a concurrent enabling.
///
/// ```
/// use abelian_crdts::{DisableWinsFlag, Replica};
///
/// let (mut a, mut b) = (Replica::<DisableWinsFlag>::new(), Replica::<DisableWinsFlag>::new());
/// let _ = a.update(|flag| flag.enable());
/// a.receive(&b.update(|flag| flag.disable()))?;
/// assert!(!a.state().is_enabled());
/// # Ok::<(), abelian_crdts::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct DisableWinsFlag(Slot<bool>);

resettable_as!([] DisableWinsFlag => Slot<bool>, alike: |a, b| a.is_enabled() == b.is_enabled(), undo: Self::undo);
debug_as!([] DisableWinsFlag, |flag| flag.is_enabled());

impl DisableWinsFlag {
    /// Whether the flag is enabled.
    pub fn is_enabled(&self) -> bool {
        self.0.is_unanimous()
    }
}

impl Undoable for DisableWinsFlag {
    const SEALED: () = ();
}

impl DisableWinsFlag {
    fn undo(
        edit: &mut Edit<'_, Self>,
        before: &Self,
        after: &Self,
        memory: &mut Memory,
    ) -> Result<(), Error> {
        edit.store().invert([&before.0, &after.0], memory, |marks| marks.values().min());
        Ok(())
    }
}

impl Edit<'_, DisableWinsFlag> {
    /// Enables the flag, unless it is disabled concurrently.
    pub fn enable(&mut self) {
        self.store().write(Some(true), |_| true);
    }

    /// Disables the flag, whatever happens concurrently.
    pub fn disable(&mut self) {
        self.store().write(Some(false), |_| true);
    }
}
