use std::convert::Infallible;

use serde::{Deserialize, Serialize};

use super::OrdMap;
use super::ord_map::Hint;
use crate::crdt::edited_in_place;
use crate::edit::Context;
use crate::format::data;
use crate::split::Split;
use crate::{Crdt, Data, Edit, Error, Sides, Version};

/// Elements that never leave, each at a level that only rises.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent, bound = "T: Data, L: Data")]
pub struct Ratchets<T: Ord, L>(pub(crate) OrdMap<T, L>);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(bound = "T: Data, L: Data")]
pub struct Raise<T, L>(#[serde(with = "data")] T, L);

/// Returns the level from before.
fn raise<T: Ord + Clone, L: Ord + Copy>(
    levels: &mut OrdMap<T, L>,
    hint: Hint,
    element: &T,
    level: L,
) -> Option<L> {
    let before = levels.insert_near(hint, element.clone(), level);
    if before.is_some_and(|before| before.max(level) != level) {
        levels.set(element, before);
    }
    before
}

impl<T: Data + Ord, L: Data + Ord + Copy> Edit<'_, Ratchets<T, L>> {
    pub(crate) fn raise(&mut self, elements: impl IntoIterator<Item = T>, level: L) {
        let write = |levels: &mut _, element, hint| {
            self.undo.push(raise(levels, hint, &element, level));
            self.delta.push(Raise(element, level));
            Ok::<(), Infallible>(())
        };
        let Ok(()) = self.state.0.write_each(elements.into_iter(), |element| Some(element), write);
    }
}

impl<T: Data + Ord, L: Data + Ord + Copy> Crdt for Ratchets<T, L> {
    type Delta = Vec<Raise<T, L>>;
    type Undo = Vec<Option<L>>;
    edited_in_place!();

    fn apply_delta(
        &mut self,
        delta: &Self::Delta,
        undo: &mut Self::Undo,
        _: Context<'_>,
    ) -> Result<(), Error> {
        let write = |levels: &mut _, Raise(element, level): &Raise<T, L>, hint| {
            undo.push(raise(levels, hint, element, *level));
            Ok(())
        };
        self.0.write_each(delta.iter(), |op| Some(&op.0), write)
    }

    fn revert_delta(&mut self, delta: &Self::Delta, undo: Self::Undo) {
        for (Raise(element, _), before) in delta.iter().zip(undo).rev() {
            self.0.set(element, before);
        }
    }

    fn merge_state(&mut self, other: &Self, _: Sides<'_>) -> Result<(), Error> {
        self.0.merge_with(&other.0, |ours, theirs| Ok(ours.max(theirs).copied()))
    }

    fn split_author(&mut self, _: &Self, _: &Split) -> Result<(), Error> {
        Ok(())
    }

    fn check_state(&self, _: &Version) -> Result<(), Error> {
        Ok(())
    }
}

impl<T: Ord, L> Default for Ratchets<T, L> {
    fn default() -> Self {
        Self(OrdMap::default())
    }
}
