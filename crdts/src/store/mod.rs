//! The representations that the public types share. All of them clone in O(1).

mod held;
pub(crate) mod ord_map;
mod per_replica;
mod ratchets;
pub(crate) mod sequence;
mod slot;
mod slots;
mod tallies;
mod walk;

pub(crate) use held::Held;
pub(crate) use ord_map::OrdMap;
pub(crate) use per_replica::PerReplica;
pub(crate) use ratchets::Ratchets;
pub(crate) use slot::{Slot, Write};
pub(crate) use slots::Slots;
pub use tallies::Totals;
pub(crate) use tallies::{Tallies, Total};
