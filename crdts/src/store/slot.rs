use std::sync::Arc;

use crate::crdt::{edited_in_place, undone_by_copy};
use crate::edit::Context;
use crate::error::ensure;
use crate::split::Split;
use crate::undo::{Memory, StandIns};
use crate::{ChangeId, Crdt, Cut, Data, Edit, Error, Reset, Sides, Version};

/// The writes to one place that no later write has dropped, each under the id of its change, in that order.
///
/// A dropped write leaves nothing behind: its change is in the version, and it is not here.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Slot<V> {
    One((ChangeId, V)),
    /// None, or two or more. Sharing a variant keeps a slot of `()` as small as an id.
    Other(Option<Arc<Vec<(ChangeId, V)>>>),
}

/// What a change does to a slot. It also drops whatever the same change wrote there earlier.
#[derive(Clone, Debug, PartialEq)]
pub struct Write<V> {
    pub drop: Slot<()>,
    pub put: Option<V>,
}

impl<V> Write<V> {
    /// Whether this write, made by the change `own`, drops that of the change `id`.
    pub fn drops(&self, id: ChangeId, own: ChangeId) -> bool {
        id == own || self.drop.holds(id)
    }
}

impl<V: Clone> Slot<V> {
    pub fn new(id: ChangeId, value: Option<V>) -> Self {
        value.map_or_else(Self::default, |value| Self::One((id, value)))
    }

    pub fn entries(&self) -> &[(ChangeId, V)] {
        match self {
            Self::One(entry) => std::slice::from_ref(entry),
            Self::Other(entries) => entries.as_deref().map_or(&[], Vec::as_slice),
        }
    }

    pub fn ids(&self) -> impl Iterator<Item = ChangeId> {
        self.entries().iter().map(|entry| entry.0)
    }

    pub fn values(&self) -> impl DoubleEndedIterator<Item = &V> + ExactSizeIterator {
        self.entries().iter().map(|entry| &entry.1)
    }

    pub fn non_empty(self) -> Option<Self> {
        (!self.entries().is_empty()).then_some(self)
    }

    pub fn holds(&self, id: ChangeId) -> bool {
        self.entries().binary_search_by_key(&id, |entry| entry.0).is_ok()
    }

    /// Adds an entry under an id that the slot does not hold.
    pub fn insert(&mut self, id: ChangeId, value: V) {
        let mut entries = match std::mem::take(self) {
            Self::Other(None) => return *self = Self::One((id, value)),
            Self::One(entry) => Arc::new(vec![entry]),
            Self::Other(Some(entries)) => entries,
        };
        let index = entries.binary_search_by_key(&id, |entry| entry.0).unwrap_or_else(|index| index);
        Arc::make_mut(&mut entries).insert(index, (id, value));
        *self = Self::Other(Some(entries));
    }

    pub fn filter(&self, mut keep: impl FnMut(ChangeId, &V) -> bool) -> Self {
        self.entries().iter().filter(|(id, value)| keep(*id, value)).cloned().collect()
    }

    pub fn renamed(&self, split: &Split) -> Self {
        self.entries().iter().map(|(id, value)| (split.renamed(*id), value.clone())).collect()
    }

    /// The slot once the change `id` has made this write.
    pub fn written(&self, write: &Write<V>, id: ChangeId) -> Self {
        let mut slot = self.filter(|held, _| !write.drops(held, id));
        if let Some(value) = &write.put {
            slot.insert(id, value.clone());
        }
        slot
    }

    /// The entries of either side that the other has not dropped.
    pub fn merged(&self, other: &Self, sides: Sides<'_>) -> Self {
        let mut slot = self.filter(|id, _| other.holds(id) || !sides.theirs.contains(id));
        for (id, value) in other.entries().iter().filter(|(id, _)| !sides.ours.contains(*id)) {
            slot.insert(*id, value.clone());
        }
        slot
    }
}

impl Slot<bool> {
    /// Whether something says yes, and nothing says no.
    pub fn is_unanimous(&self) -> bool {
        self.values().min() == Some(&true)
    }
}

impl<V: Data> Edit<'_, Slot<V>> {
    /// Drops the values that are `outdated`, and writes `put`.
    pub(crate) fn write(&mut self, put: Option<V>, outdated: impl Fn(&V) -> bool) {
        self.write_over(put, |_, value| outdated(value));
    }

    /// Undoes this replica's update. `read` gives the value that reads as several writes do.
    pub(crate) fn invert(
        &mut self,
        [before, after]: [&Slot<V>; 2],
        memory: &mut Memory,
        read: impl Fn(&Slot<V>) -> Option<&V>,
    ) {
        let (own, slots) = (self.context.id, [before, after, &*self.state]);
        if !before.ids().eq(after.ids()) {
            let inverse = memory.with(|stand_ins: &mut StandIns<V>| stand_ins.inverse(own, slots, read));
            self.make(inverse);
        }
    }

    /// Like `invert`, for a slot in which every write shows. Each but the first comes back in a follow-up.
    pub(crate) fn invert_each(&mut self, update: [&Slot<V>; 2], memory: &mut Memory) {
        if memory.is_follow_up {
            let next = memory.with(|stand_ins: &mut StandIns<V>| stand_ins.relieve(self.context.id, self));
            self.make(next);
        } else {
            self.invert(update, memory, |writes| writes.values().next());
        }
        memory.needs_follow_up =
            memory.notes().is_some_and(|stand_ins: &StandIns<V>| stand_ins.crowded(self).is_some());
    }

    fn make(&mut self, write: Option<Write<V>>) {
        if let Some(Write { drop, put }) = write {
            self.write_over(put, |id, _| drop.holds(id));
        }
    }

    #[inline]
    fn write_over(&mut self, put: Option<V>, outdated: impl Fn(ChangeId, &V) -> bool) {
        let own = self.context.id;
        self.undo.get_or_insert_with(|| self.state.clone());
        let write = self.delta.get_or_insert_with(|| Write { drop: Slot::default(), put: None });
        for (id, _) in self.state.entries().iter().filter(|(id, value)| *id != own && outdated(*id, value)) {
            write.drop.insert(*id, ());
        }
        write.put = put;
        *self.state = self.state.written(write, own);
    }
}

impl<V: Data> Crdt for Slot<V> {
    type Delta = Option<Write<V>>;
    edited_in_place!();
    undone_by_copy!();

    fn apply_delta(
        &mut self,
        delta: &Self::Delta,
        undo: &mut Self::Undo,
        context: Context<'_>,
    ) -> Result<(), Error> {
        if let Some(write) = delta {
            context.check_seen(write.drop.ids())?;
            *undo = Some(std::mem::replace(self, self.written(write, context.id)));
        }
        Ok(())
    }

    fn merge_state(&mut self, other: &Self, sides: Sides<'_>) -> Result<(), Error> {
        *self = self.merged(other, sides);
        Ok(())
    }

    fn split_author(&mut self, _: &Self, split: &Split) -> Result<(), Error> {
        *self = self.renamed(split);
        Ok(())
    }

    fn check_state(&self, version: &Version) -> Result<(), Error> {
        ensure(self.ids().all(|id| version.contains(id)), "a state holds a write that its version lacks")
    }
}

impl<V: Data> Reset for Slot<V> {
    fn is_vacant(&self) -> bool {
        self.entries().is_empty()
    }

    fn observe(&self, cut: &mut Cut) -> Self::Delta {
        self.ids().for_each(|id| cut.insert(id));
        None
    }

    fn forget(&mut self, cut: &Cut) {
        *self = self.filter(|id, _| !cut.contains(id));
    }
}

impl<V> Default for Slot<V> {
    fn default() -> Self {
        Self::Other(None)
    }
}

impl<V: Clone> FromIterator<(ChangeId, V)> for Slot<V> {
    fn from_iter<I: IntoIterator<Item = (ChangeId, V)>>(entries: I) -> Self {
        let mut slot = Self::default();
        entries.into_iter().for_each(|(id, value)| slot.insert(id, value));
        slot
    }
}
