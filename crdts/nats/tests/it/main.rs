//! Tests through the public API. Those that are ignored need `nats-server`; each starts its own.

#[path = "../../examples/bank/bank.rs"]
mod bank;
mod cluster;
mod demo;
mod directories;
mod hosts;
mod leaf_nodes;
mod link;
mod manual;
mod quota;
mod replication;
mod rig;
#[path = "../../examples/bank/server.rs"]
mod server;
mod settings;
mod snapshots;
#[path = "../../examples/bank/teller.rs"]
mod teller;
mod tokens;
mod undo;
mod versions;
