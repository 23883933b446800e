//! Undoing an update of a map.

use super::Map;
use crate::undo::Memory;
use crate::{Data, Edit, Error, Reset, Undoable};

impl<K: Data + Ord, V: Reset + Undoable> Undoable for Map<K, V> {
    const SEALED: () = ();
}

impl<K: Data + Ord, V: Reset> Edit<'_, Map<K, V>> {
    /// Undoes the update under each key. Removing a key that it made would take others' writes too, so that
    /// key goes only if there is nothing left to read under it.
    pub(super) fn invert(
        &mut self,
        before: &Map<K, V>,
        after: &Map<K, V>,
        memory: &mut Memory,
    ) -> Result<(), Error> {
        for (key, old, _) in before.values.unshared(&after.values).filter(|(_, old, new)| old != new) {
            let [before, after] = [before, after].map(|map| map.held(key).unwrap_or_default());
            memory.of_part(key, |memory| {
                self.update(key.clone(), |value| V::invert(value, &before, &after, memory))
            })?;
            if old.is_none() && self.get(key).is_some_and(|value| value.reads_like(&V::default())) {
                self.remove(key);
            }
        }
        Ok(())
    }
}
