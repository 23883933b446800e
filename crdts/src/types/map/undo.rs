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
        let present =
            before.values.unshared(&after.values).filter(|(_, old, new)| old != new).map(|(key, ..)| key);
        // A key that came and went within the update shows only in what it left behind.
        let passing =
            before.remnants.unshared(&after.remnants).filter(|(_, old, new)| old != new).map(|(key, ..)| key);
        for key in present.chain(passing.filter(|key| !before.contains_key(key) && !after.contains_key(key)))
        {
            let was_there = before.contains_key(key);
            let [before, after] = [before, after].map(|map| map.held(key).unwrap_or_default());
            memory.of_part(key, |memory| {
                self.update(key.clone(), |value| V::invert(value, &before, &after, memory))
            })?;
            if !was_there && self.get(key).is_some_and(|value| value.reads_like(&V::default())) {
                self.remove(key);
            }
        }
        Ok(())
    }
}
