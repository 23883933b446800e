//! Carries the protocol's bytes: a thread for the disk, and tasks that read, send and compact.

mod directory;
mod health;
mod holes;
mod reader;
mod sender;
mod server;
mod setback;
mod shared;
mod snapshots;
mod turns;
mod workers;

pub(crate) use directory::{Directory, recover};
pub(crate) use health::OnProblem;
pub(crate) use server::{Names, Placement, Server, Streams};
pub(crate) use setback::{Cause, Setback};
pub(crate) use shared::{Awaited, Shared};
pub(crate) use snapshots::compact_now;
pub(crate) use turns::Turns;
pub(crate) use workers::{Workers, off_thread};
