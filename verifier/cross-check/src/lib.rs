//! Looks for wrong verdicts of the verifier on random specs. `docs/proof-rule.md` describes the method.
//!
//! Three oracles judge the verdicts: [exhaustive search](Search) where the states can be listed,
//! executions of what is proved, and the verdicts on a logically equivalent spec.

mod check;
mod executions;
mod exhaustive;
mod outside;
mod verdicts;

pub use check::{Counts, CrossCheck, Fault, Oracle};
pub use exhaustive::Search;
pub use verdicts::{Verifier, options};
