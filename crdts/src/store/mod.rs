//! The representations that the public types share. All of them clone in O(1).

mod few;
mod held;
pub(crate) mod ord_map;
mod per_replica;
mod ratchets;
pub(crate) mod sequence;
mod slot;
mod slot_serde;
mod slots;
mod slots_serde;
mod tallies;
mod walk;

pub(crate) use few::Few;
pub(crate) use held::Held;
pub(crate) use ord_map::OrdMap;
pub(crate) use per_replica::PerReplica;
pub(crate) use ratchets::Ratchets;
pub(crate) use slot::{Slot, Write};
pub(crate) use slots::Slots;
pub use tallies::Totals;
pub(crate) use tallies::{Tallies, Total};

/// Like `Arc::make_mut`, but the common case, in which nothing is shared, is inlined.
#[cfg_attr(not(debug_assertions), inline(always))]
fn unshare<T: Clone>(shared: &mut triomphe::Arc<T>) -> &mut T {
    #[cold]
    #[inline(never)]
    fn copy<T: Clone>(shared: &mut triomphe::Arc<T>) {
        *shared = triomphe::Arc::new(T::clone(shared));
    }
    if !shared.is_unique() {
        copy(shared);
    }
    triomphe::Arc::get_mut(shared).expect("no one else can share what is borrowed mutably")
}
