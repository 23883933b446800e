//! The public CRDTs. Most give names and reads to a representation from `store`.

pub(crate) mod bounded_counter;
pub(crate) mod counters;
pub(crate) mod flags;
pub(crate) mod growing_sets;
pub(crate) mod list;
pub(crate) mod map;
pub(crate) mod registers;
mod set_api;
pub(crate) mod tagged_sets;
pub(crate) mod text;
pub(crate) mod tree;

/// Makes a newtype the same CRDT as its field, and gives its editor `store()`, the field's editor.
///
/// `alike` says whether two of them read the same. `undo`, if there is one, is given the editor, the states
/// before and after the update, and the memory.
macro_rules! stored_as {
    ([$($generics:tt)*] $type:ty => $store:ty, alike: $alike:expr $(, undo: $undo:expr)?) => {
        impl<$($generics)*> $crate::Crdt for $type {
            type Delta = <$store as $crate::Crdt>::Delta;
            type Undo = <$store as $crate::Crdt>::Undo;
            $crate::crdt::edited_in_place!();

            #[inline]
            fn apply_delta(
                &mut self,
                delta: &Self::Delta,
                undo: &mut Self::Undo,
                context: $crate::edit::Context<'_>,
            ) -> Result<(), $crate::Error> {
                self.0.apply_delta(delta, undo, context)
            }

            fn revert_delta(&mut self, delta: &Self::Delta, undo: Self::Undo) {
                self.0.revert_delta(delta, undo)
            }

            fn merge_state(&mut self, other: &Self, sides: $crate::Sides<'_>) -> Result<(), $crate::Error> {
                self.0.merge_state(&other.0, sides)
            }

            fn reads_like(&self, other: &Self) -> bool {
                let alike: fn(&Self, &Self) -> bool = $alike;
                alike(self, other)
            }

            fn split_author(&mut self, backup: &Self, split: &$crate::split::Split) -> Result<(), $crate::Error> {
                self.0.split_author(&backup.0, split)
            }

            $(fn invert(
                edit: &mut $crate::Edit<'_, Self>,
                before: &Self,
                after: &Self,
                memory: &mut $crate::undo::Memory,
            ) -> Result<(), $crate::Error> {
                $undo(edit, before, after, memory)
            })?

            fn check_state(&self, version: &$crate::Version) -> Result<(), $crate::Error> {
                self.0.check_state(version)
            }
        }

        impl<$($generics)*> Default for $type {
            fn default() -> Self {
                Self(Default::default())
            }
        }

        impl<$($generics)*> $crate::Edit<'_, $type> {
            #[inline]
            fn store(&mut self) -> $crate::Edit<'_, $store> {
                $crate::Crdt::editor(&mut self.state.0, self.delta, self.undo, self.context)
            }
        }
    };
}

/// `stored_as`, for a field that can be reset.
macro_rules! resettable_as {
    ([$($generics:tt)*] $type:ty => $store:ty, alike: $alike:expr $(, undo: $undo:expr)?) => {
        $crate::types::stored_as!([$($generics)*] $type => $store, alike: $alike $(, undo: $undo)?);

        impl<$($generics)*> $crate::Reset for $type {
            fn is_vacant(&self) -> bool {
                self.0.is_vacant()
            }

            fn observe(&self, cut: &mut $crate::Cut) -> Self::Delta {
                self.0.observe(cut)
            }

            fn forget(&mut self, cut: &$crate::Cut) {
                self.0.forget(cut)
            }

            fn pack_totals(&self, totals: &mut $crate::store::Totals) -> bool {
                self.0.pack_totals(totals)
            }

            fn unpack_totals(&mut self, totals: &mut $crate::store::Totals) {
                self.0.unpack_totals(totals)
            }
        }
    };
}

/// Prints a type as what a reader sees of it.
macro_rules! debug_as {
    ([$($generics:tt)*] $type:ty, |$this:ident| $shown:expr) => {
        impl<$($generics)*> std::fmt::Debug for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                let $this = self;
                std::fmt::Debug::fmt(&$shown, f)
            }
        }
    };
}

pub(crate) use {debug_as, resettable_as, stored_as};
