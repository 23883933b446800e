//! CRDTs with machine-checked specs.
//!
//! Build your state from the types here, put it in a [`Replica`], and send the [`Change`] that each
//! update yields to the other replicas, by any transport, in any order, as often as you like.
//!
//! ```
//! use abelian_crdts::{AddWinsSet, Change, Crdt, Map, PnCounter, Replica};
//!
//! #[derive(Clone, Debug, Default, PartialEq, Crdt)]
//! struct Cart {
//!     items: Map<String, PnCounter>,
//!     coupons: AddWinsSet<String>,
//! }
//!
//! let (mut phone, mut laptop) = (Replica::<Cart>::new(), Replica::<Cart>::new());
//!
//! // An update is atomic, and yields one small change.
//! let change = phone.try_update(|cart| {
//!     cart.coupons().insert("SPRING".into());
//!     cart.items().update("milk".into(), |count| count.increment(2))
//! })?;
//! laptop.try_update(|cart| cart.items().update("milk".into(), |count| count.increment(1)))?;
//!
//! // Send changes, or merge whole states: the two mix freely.
//! let bytes = change.to_bytes()?;
//! laptop.receive(&Change::from_bytes(&bytes)?)?;
//! phone.merge(&laptop.snapshot())?;
//!
//! assert_eq!(phone.state(), laptop.state());
//! assert_eq!(phone.state().items.get("milk").map(PnCounter::value), Some(3));
//! # Ok::<(), abelian_crdts::Error>(())
//! ```
//!
//! | kind | types |
//! |---|---|
//! | counters | [`GCounter`], [`PnCounter`], [`BoundedCounter`] |
//! | registers | [`LwwRegister`], [`MvRegister`], [`MaxRegister`], [`MinRegister`] |
//! | flags | [`EnableWinsFlag`], [`DisableWinsFlag`] |
//! | sets | [`AddWinsSet`], [`CausalRemoveWinsSet`], [`RemoveWinsSet`], [`GrowOnlySet`] |
//! | sequences | [`Text`], [`List`], [`Tree`] |
//! | composition | [`Map`], [`#[derive(Crdt)]`](derive@Crdt), and [`Operations`] for a type of your own |
//!
//! A type's reads are its own methods. Its writes are methods of [`Edit`], which exists only
//! inside an update. To learn what changed between two states, take their [`Diff`]. To undo
//! updates, make them through an [`UndoStack`].
//!
//! With the feature `durable`, a `DurableReplica` keeps itself in a file, and survives a crash.
//!
//! Replicas are trusted to be honest. Damaged or inconsistent input is refused with an [`Error`],
//! but nothing here authenticates a peer.

#![forbid(unsafe_code)]

mod change;
mod connection;
mod crdt;
mod cursor;
mod cut;
mod diff;
mod edit;
mod error;
mod extensible;
mod format;
#[cfg(feature = "generated")]
pub mod generated;
mod history;
mod id;
mod operations;
mod prefix;
mod replica;
mod snapshot;
pub mod specs;
mod split;
mod store;
mod types;
mod undo;
mod version;

/// Makes a struct of CRDTs a CRDT.
///
/// The struct needs named fields, and must also derive `Clone`, `Debug`, `Default` and `PartialEq`,
/// not implement them by hand.
/// The macro implements [`Crdt`](trait@Crdt), serde's two traits, and each of [`Reset`] and
/// [`Undoable`] that every field has.
///
/// For a struct `Task` it also declares `TaskEdit<'_>`, which is what an update receives. That
/// dereferences to the struct, and has a method for each field, with the field's name and visibility.
///
/// ```
/// use abelian_crdts::{Crdt, EnableWinsFlag, LwwRegister, Replica};
///
/// #[derive(Clone, Debug, Default, PartialEq, Crdt)]
/// struct Task {
///     #[crdt(rename = "name")]
///     title: LwwRegister<String>,
///     done: EnableWinsFlag,
/// }
///
/// impl TaskEdit<'_> {
///     fn reopen_as(&mut self, title: &str) {
///         if self.done.is_enabled() {
///             self.done().disable();
///             self.title().set(title.into());
///         }
///     }
/// }
///
/// let mut replica = Replica::<Task>::new();
/// let _ = replica.update(|task| task.done().enable());
/// let _ = replica.update(|task| task.reopen_as("Again"));
/// assert_eq!(replica.state().title.get().unwrap(), "Again");
/// ```
///
/// Fields are stored by name, and a field that is absent is empty, so a stored struct can gain
/// fields and reorder them. `#[crdt(rename = "…")]` sets the stored name.
///
/// Every field must be a CRDT:
///
/// ```compile_fail,E0277
/// #[derive(Clone, Debug, Default, PartialEq, abelian_crdts::Crdt)]
/// struct Task { title: String }
/// ```
///
/// No two fields may be stored under one name:
///
/// ```compile_fail
/// # use abelian_crdts::{Crdt, GCounter};
/// #[derive(Clone, Debug, Default, PartialEq, Crdt)]
/// struct Votes { yes: GCounter, #[crdt(rename = "yes")] no: GCounter }
/// ```
pub use abelian_derive::Crdt;
pub use change::Change;
pub use connection::{Decoder, Encoder};
pub use crdt::{Crdt, Data, Reset, Sides};
pub use cursor::Cursor;
pub use cut::Cut;
pub use diff::{Diff, ListSplice, MapDiff, SetDiff, Splice};
pub use edit::Edit;
pub use error::Error;
pub use extensible::Extensible;
pub use format::{Format, MAX_BYTES, MAX_DEPTH};
pub use id::{ChangeId, ReplicaId};
pub use operations::Operations;
pub use prefix::HasPrefix;
#[cfg(feature = "durable")]
pub use replica::DurableReplica;
pub use replica::{CatchUp, Receipt, Replica};
pub use snapshot::Snapshot;
pub use types::bounded_counter::BoundedCounter;
pub use types::counters::{GCounter, PnCounter};
pub use types::flags::{DisableWinsFlag, EnableWinsFlag};
pub use types::growing_sets::{GrowOnlySet, RemoveWinsSet};
pub use types::list::List;
pub use types::map::Map;
pub use types::registers::{LwwRegister, MaxRegister, MinRegister, MvRegister};
pub use types::tagged_sets::{AddWinsSet, CausalRemoveWinsSet};
pub use types::text::Text;
pub use types::tree::Tree;
pub use undo::{UndoStack, Undoable};
pub use version::{Gap, Version};

/// What the code of `#[derive(Crdt)]` needs. Not part of the API.
#[doc(hidden)]
pub mod __private {
    pub use crate::edit::Context;
    pub use crate::format::fields::{
        is_default, next_field, read_delta, read_state, write_delta, write_state,
    };
    pub use crate::split::Split;
    pub use crate::store::Totals;
    pub use crate::undo::{Memory, Steps, UndoEdit, UndoableField, Way};
    pub use serde;
}

#[cfg(doctest)]
#[doc = include_str!("../../docs/crdts.md")]
#[doc = include_str!("../../docs/format.md")]
#[doc = include_str!("../../docs/sequences.md")]
struct Manual;
