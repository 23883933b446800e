//! The example applications, and another crate's types, against their specs.

mod crdts_crate;
#[cfg(feature = "nats")]
mod forgotten_guards;
mod rooms;
#[cfg(feature = "nats")]
mod rooms_on_nats;
#[cfg(feature = "nats")]
#[path = "../../../crdts/nats/examples/bank/server.rs"]
mod server;
mod twins;
