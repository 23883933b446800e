//! CRDTs with machine-checked specs.

pub mod specs;
