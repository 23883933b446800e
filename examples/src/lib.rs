//! Example applications in Rust.
//!
//! [`rooms`] is generated from its spec, as an application should be.
//!
//! The others are *twins*: written by hand, and tested against their specs. They show how to use the
//! conformance harness, and are what generated code is timed against. [`school`] ships the effects of its
//! calls, and [`bank`] and [`auction`] the calls themselves. A twin checks its preconditions, but takes no
//! tokens: whoever calls it must keep conflicting calls from being concurrent.

pub mod auction;
pub mod bank;
pub mod rooms;
pub mod school;

#[cfg(doctest)]
#[doc = include_str!("../../docs/conformance.md")]
struct ConformanceManual;

#[cfg(doctest)]
#[doc = include_str!("../../docs/generate.md")]
struct GeneratorManual;

#[cfg(all(doctest, feature = "nats"))]
#[doc = include_str!("../../docs/tutorial.md")]
struct Tutorial;

#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
struct Readme;
