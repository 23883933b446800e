//! A sequence of values, taken one at a time.

use super::{Anchor, Place, Sequence};
use crate::store::Held;
use crate::{Data, Error, ReplicaId};

impl<T: Data> Sequence<Vec<Held<T>>> {
    pub fn get(&self, index: usize) -> Option<&Held<T>> {
        let (before, chunk) = self.chunk_at(index, |size| size.items)?;
        chunk.get(index - before.items)
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &Held<T>> + ExactSizeIterator {
        // The leaf of the last item, and the index of its first.
        let (mut chunk, mut start): (&[Held<T>], usize) = (&[], 0);
        (0..self.len()).map(move |index| {
            if !(start..start + chunk.len()).contains(&index) {
                let (before, found) = self.chunk_at(index, |size| size.items).expect("the index is in range");
                (chunk, start) = (found, before.items);
            }
            &chunk[index - start]
        })
    }

    /// Makes the author's next place, with a value or empty.
    pub fn insert_one(
        &mut self,
        anchor: Anchor,
        author: ReplicaId,
        value: Option<&Held<T>>,
    ) -> Result<(), Error> {
        let gap = self.gap_for(anchor, self.next_place(author))?;
        let place = self.claim(author, 1)?;
        self.put(gap, place, 1, value.map_or(&[], std::slice::from_ref));
        Ok(())
    }

    /// Empties a place, and returns what it held.
    pub fn take(&mut self, place: Place) -> Result<Option<Held<T>>, Error> {
        let mut taken = None;
        self.remove(place, 1, |_, _, values| taken = values.first().cloned())?;
        Ok(taken)
    }
}
