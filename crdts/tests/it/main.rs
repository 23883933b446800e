//! The tests of the library, through its public API. They are one binary, to build quickly.

mod connection;
mod delivery;
mod derive;
mod document;
#[cfg(feature = "durable")]
mod durable;
mod forks;
mod format;
mod fuzz;
mod golden;
mod growth;
mod histories;
mod identity;
mod inconsistent;
mod mirror;
mod oracle;
mod ordered;
mod own_types;
mod page;
mod random_forks;
mod reads;
mod recovery;
mod scenarios;
mod support;
mod types;
mod untrusted;
mod values;
