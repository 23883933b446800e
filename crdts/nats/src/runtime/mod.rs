//! Carries the protocol's bytes: threads for the disk, and tasks that read, send and compact.

mod directory;
mod health;
mod holes;
mod hosted;
mod lock;
mod reader;
mod sender;
mod server;
mod setback;
mod shared;
mod snapshots;
mod threads;
pub(crate) mod token_file;
mod turns;
mod workers;

pub(crate) use directory::{Directory, create_durably, lock_new, recover, summarise};
pub(crate) use health::OnProblem;
pub(crate) use hosted::Feed;
pub(crate) use lock::FileLock;
pub(crate) use server::{Names, Placement, Server, Streams};
pub(crate) use setback::{Cause, Setback};
pub(crate) use shared::{Awaited, Shared};
pub(crate) use snapshots::compact_now;
pub(crate) use threads::off_thread;
pub(crate) use turns::Turns;
pub(crate) use workers::Workers;
