//! Carries the protocol's bytes: a thread for the disk, and tasks that read, send and compact.

mod directory;
mod health;
mod names;
mod reader;
mod sender;
mod shared;
mod snapshots;
mod streams;
mod turns;
mod workers;

pub(crate) use directory::{Directory, recover};
pub(crate) use health::OnProblem;
pub(crate) use names::Names;
pub(crate) use shared::{Awaited, Shared};
pub(crate) use snapshots::compact;
pub(crate) use streams::{Setback, Streams};
pub(crate) use turns::Turns;
pub(crate) use workers::{Workers, off_thread};
