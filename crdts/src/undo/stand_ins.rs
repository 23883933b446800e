//! Undoing the writes to a slot: a register, a flag, or one element of a set.
//!
//! A write that was dropped cannot come back, so an undo makes a new one that *stands in* for it. Later undos
//! look through stand-ins to the original writes. So they take back this replica's own, and never another's
//! that has an equal value or that this replica brought back.

use crate::ChangeId;
use crate::store::{OrdMap, Slot, Write};

/// Under the id of each stand-in, the writes that it stands in for.
#[derive(Clone)]
pub(crate) struct StandIns<V>(OrdMap<ChangeId, Slot<V>>);

impl<V: Clone> StandIns<V> {
    fn originals<'a>(&'a self, entry: &'a (ChangeId, V)) -> &'a [(ChangeId, V)] {
        self.0.get(&entry.0).map_or(std::slice::from_ref(entry), Slot::entries)
    }

    fn looked_through(&self, slot: &Slot<V>) -> Slot<V> {
        slot.entries().iter().flat_map(|entry| self.originals(entry)).cloned().collect()
    }

    /// The write by which the change `own` undoes an update, if there is anything to do. It drops what is left of
    /// the writes that came. It brings back those that went, unless someone has written here since.
    ///
    /// A change can put only one value in a slot. `read` gives the value that reads as several writes do.
    pub fn inverse(
        &mut self,
        own: ChangeId,
        [before, after, now]: [&Slot<V>; 3],
        read: impl Fn(&Slot<V>) -> Option<&V>,
    ) -> Option<Write<V>> {
        let [before, after, held] = [before, after, now].map(|slot| self.looked_through(slot));
        let came = after.filter(|id, _| !before.holds(id));
        let is_as_left = came.ids().all(|id| held.holds(id)) && held.ids().all(|id| after.holds(id));
        let mut restored = before.filter(|id, _| is_as_left && !after.holds(id));
        if restored.entries().is_empty() && !came.ids().any(|id| held.holds(id)) {
            return None;
        }
        let mut drop = Slot::default();
        for entry in now.entries() {
            let originals = self.originals(entry);
            if entry.0 == own || originals.iter().any(|(id, _)| came.holds(*id)) {
                drop.insert(entry.0, ());
                let others = originals.iter().filter(|(id, _)| !came.holds(*id));
                others.for_each(|(id, value)| restored.insert(*id, value.clone()));
            }
        }
        let put = read(&restored).cloned();
        self.0.set(&own, restored.non_empty());
        Some(Write { drop, put })
    }

    /// A stand-in of this slot that is there for several writes.
    pub fn crowded(&self, slot: &Slot<V>) -> Option<ChangeId> {
        slot.entries().iter().find(|entry| self.originals(entry).len() > 1).map(|entry| entry.0)
    }

    /// The write by which the change `own` stands in for the second write of a crowded stand-in.
    pub fn relieve(&mut self, own: ChangeId, slot: &Slot<V>) -> Option<Write<V>> {
        let crowded = self.crowded(slot)?;
        let originals = self.0.get(&crowded)?;
        let (second, value) = originals.entries().get(1)?.clone();
        self.0.insert(crowded, originals.filter(|id, _| id != second));
        self.0.insert(own, Slot::One((second, value.clone())));
        Some(Write { drop: Slot::default(), put: Some(value) })
    }
}

impl<V> Default for StandIns<V> {
    fn default() -> Self {
        Self(OrdMap::default())
    }
}
