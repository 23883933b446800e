//! What undoing a later step tells the undoing of an earlier one.
//!
//! What was removed comes back under a new name. Type x, remove it, and undo twice: the second undo has to
//! remove the x that the first one made.

use std::any::Any;
use std::sync::Arc;

use crate::Error;
use crate::store::OrdMap;
use crate::store::sequence::Place;

/// The notes of one CRDT, in whatever type it keeps them. Cloning is O(1).
#[derive(Clone, Default)]
pub struct Memory {
    notes: Option<Arc<dyn Any + Send + Sync>>,
    /// Whether the CRDT has more to bring back than one change can hold. The rest comes in *follow-ups*.
    pub(crate) needs_follow_up: bool,
    /// Whether the change at hand is a follow-up, which only the parts that need one take part in.
    pub(crate) is_follow_up: bool,
}

impl Memory {
    /// Lets `run` read and write the notes, which start as the default.
    pub(crate) fn with<N: Clone + Default + Send + Sync + 'static, R>(
        &mut self,
        run: impl FnOnce(&mut N) -> R,
    ) -> R {
        let mut notes = self.notes().cloned().unwrap_or_default();
        let result = run(&mut notes);
        self.notes = Some(Arc::new(notes));
        result
    }

    pub(crate) fn notes<N: 'static>(&self) -> Option<&N> {
        self.notes.as_deref()?.downcast_ref()
    }

    /// Lets `run` read and write the memory of a struct's field, or of a map's value.
    pub fn of_part<K: Ord + Clone + Send + Sync + 'static>(
        &mut self,
        key: &K,
        run: impl FnOnce(&mut Self) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut part =
            self.notes().and_then(|parts: &OrdMap<K, Self>| parts.get(key)).cloned().unwrap_or_default();
        if self.is_follow_up && !std::mem::take(&mut part.needs_follow_up) {
            return Ok(());
        }
        part.is_follow_up = self.is_follow_up;
        run(&mut part)?;
        self.needs_follow_up |= part.needs_follow_up;
        if part.notes.is_some() {
            self.with(|parts: &mut OrdMap<K, Self>| parts.insert(key.clone(), part));
        }
        Ok(())
    }
}

/// The places that stand for earlier ones: under the first of a stretch, its length and the first new one.
#[derive(Clone, Default)]
pub(crate) struct Renamed(OrdMap<Place, (u32, Place)>);

impl Renamed {
    /// Notes that so many places from `new` on stand for those from `old` on, which nothing stood for.
    pub fn insert(&mut self, old: Place, len: u32, new: Place) {
        self.0.insert(old, (len, new));
    }

    /// The place that now stands for this one.
    pub fn get(&self, place: Place) -> Place {
        self.first_stretch(place, 1).0
    }

    /// The stretches that now stand for `len` places from `start` on, in turn.
    pub fn stretches(&self, mut start: Place, mut len: u32) -> Vec<(Place, u32)> {
        let mut stretches = Vec::new();
        while len > 0 {
            let (first, count) = self.first_stretch(start, len);
            stretches.push((first, count));
            (start, len) = (start.plus(count), len - count);
        }
        stretches
    }

    fn first_stretch(&self, mut start: Place, mut len: u32) -> (Place, u32) {
        loop {
            let around = self.0.last_where(|old| *old <= start);
            match around.and_then(|&(old, (count, new))| Some((start.offset_from(old, count)?, count, new))) {
                Some((offset, count, new)) => (start, len) = (new.plus(offset), len.min(count - offset)),
                None => {
                    let next = self.0.first_where(|old| *old > start);
                    return (start, next.and_then(|(old, _)| old.offset_from(start, len)).unwrap_or(len));
                }
            }
        }
    }
}
