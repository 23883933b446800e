//! Property-tests a CRDT, or an application built from CRDTs, against its spec.
//!
//! An [`Adapter`] ties your type to the names in a [`Spec`]. The harness then plays histories over 2
//! to 5 replicas on both, and after every step compares each replica's reads with those of the spec,
//! run in its interpreter. It needs no solver.
//!
//! ```
//! use std::collections::BTreeMap;
//!
//! use abelian_conformance::{Adapter, Delivery, Spec};
//!
//! /// Each replica's running total.
//! #[derive(Clone, Default)]
//! struct Tally(BTreeMap<u8, u64>);
//!
//! impl Tally {
//!     fn raise(&mut self, (replica, total): (u8, u64)) {
//!         let slot = self.0.entry(replica).or_default();
//!         *slot = total.max(*slot);
//!     }
//! }
//!
//! let coverage = Adapter::new(|_| Tally::default())
//!     .operation("increment", |tally, amount: u64, origin| {
//!         let slot = tally.0.entry(origin.replica()).or_default();
//!         *slot += amount;
//!         (origin.replica(), *slot)
//!     })
//!     .read("value", |tally, ()| tally.0.values().sum::<u64>())
//!     .receives(Delivery::Any, Tally::raise)
//!     .merges(Tally::clone, |tally, other| other.0.into_iter().for_each(|slot| tally.raise(slot)))
//!     .check(&Spec::library("GCounter")?)?;
//! println!("{coverage}");
//! assert!(coverage.concurrent("increment", "increment") > 0);
//! # Ok::<(), abelian_conformance::Error>(())
//! ```
//!
//! A [`Failure`] is shrunk, and prints as numbered steps with the expected and actual values and a
//! seed; `ABELIAN_SEED=… cargo test` replays it. [`Search`] sets how many histories are tried, or asks
//! for all of them up to a bound.
//!
//! # Types
//!
//! Values cross between Rust and the spec through serde.
//!
//! | spec | Rust |
//! |---|---|
//! | `int`, a type parameter, an abstract type, `replica` | any integer; a read may also give an `int` as a decimal string |
//! | `bool`, `string`, `unit`, tuples, `option` | `bool`, `String`, `()`, tuples, `Option` |
//! | a record | a struct with the same field names |
//! | an algebraic type | an enum with the same variant names |
//! | `fset` | any set or sequence; order and repeats do not count |
//! | `seq`, `array` | any sequence |
//! | `fmap` | any map |
//! | `map` (as a result only) | any map; absent keys hold zero, `false` or the empty value |
//!
//! A newtype struct counts as what it wraps, and a read may give a struct for a tuple of its fields.

#![forbid(unsafe_code)]

mod adapter;
mod convert;
mod coverage;
mod error;
mod execution;
mod failure;
#[cfg(feature = "generated")]
mod generated;
mod history;
mod hooks;
mod library;
mod origin;
mod search;
mod spec;
mod subject;

pub use adapter::{Adapter, Delivery};
pub use coverage::{Coverage, Event};
pub use error::Error;
pub use failure::{Failure, FailureKind};
pub use origin::Origin;
pub use search::Search;
pub use spec::Spec;
