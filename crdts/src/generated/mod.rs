//! What the code of `abelian generate` runs on. It needs the feature `generated`.
//!
//! A generated module keeps the values of its spec in these types:
//!
//! | spec | Rust |
//! |---|---|
//! | `int` | [`Int`], which never wraps |
//! | `tag`, `(tag, 'a)` | [`Tag`], [`Tagged`] |
//! | `fset`, `fmap` | [`Set`], [`FiniteMap`] |
//! | `map` | [`TotalMap`] |
//! | `seq`, `array`, `list` | [`Seq`] |
//!
//! The collections are persistent, so a clone is O(1). They are stored as lists, so any key works in JSON.

pub(crate) mod application;
mod counters;
mod int;
mod made_up;
mod maps;
mod origin;
pub(crate) mod places;
mod reach;
mod seq;
mod set;
mod stored;
mod tag;

pub use application::Application;
pub use int::Int;
pub use made_up::made_up;
pub use maps::{FiniteMap, TotalMap};
pub use seq::Seq;
pub use set::Set;
pub use stored::Shipped;
pub use tag::{Tag, Tagged};

/// What only generated code calls. It is released together with the generator, and is not part of the API.
#[doc(hidden)]
pub mod support {
    pub use super::application::{Inspector, chosen, update, watching};
    pub use super::counters::{Counting, Escrow};
    pub use super::origin::{Origin, check_depth};
    pub use super::places::{Made, Places, limits};
    pub use super::reach::leads;
    pub use super::set::Fresh;
    pub use super::stored::{StoredCall, next_part, token_key};
    pub use crate::{__store_calls as store_calls, __store_fields as store_fields};
}
