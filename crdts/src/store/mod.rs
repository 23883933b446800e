//! The representations that the public types share. All of them clone in O(1).

mod per_replica;
mod ratchets;
mod slot;
mod slots;
mod tallies;
mod tree;

pub(crate) use per_replica::PerReplica;
pub(crate) use ratchets::Ratchets;
pub(crate) use slot::Slot;
pub(crate) use slots::Slots;
pub(crate) use tallies::Tallies;
pub(crate) use tree::Tree;
