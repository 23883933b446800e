//! The tests of the library, through its public API. They are one binary, to build quickly.

mod delivery;
mod derive;
mod document;
mod format;
mod fuzz;
mod golden;
mod histories;
mod identity;
mod inconsistent;
mod mirror;
mod oracle;
mod own_types;
mod reads;
mod scenarios;
mod support;
mod types;
mod untrusted;
