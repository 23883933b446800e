//! The example applications, and another crate's types, against their specs.

mod crdts_crate;
mod twins;
