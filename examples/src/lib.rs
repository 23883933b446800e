//! Rust twins of three example specs, on `abelian-crdts`. The tests check each against its spec.
//!
//! - [`school`] is a struct of library CRDTs, and ships the effects of its calls.
//! - [`bank`] and [`auction`] hold plain data, and ship the calls themselves.
//!
//! A twin checks its preconditions, but takes no tokens: whoever calls it must keep conflicting calls
//! from being concurrent, as `abelian-nats` does.

pub mod auction;
pub mod bank;
pub mod school;

#[cfg(doctest)]
#[doc = include_str!("../../docs/conformance.md")]
struct ConformanceManual;

#[cfg(doctest)]
#[doc = include_str!("../../docs/tutorial.md")]
struct Tutorial;

#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
struct Readme;
