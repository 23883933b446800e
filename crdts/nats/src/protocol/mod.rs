//! The protocol, with no I/O: bytes and verdicts go in and out, and `runtime` carries them.
//!
//! Three invariants hold it together.
//!
//! - **One verdict.** A [`ledger::Ledger`] is a function of the log up to its position and of nothing
//!   else. A snapshot is a ledger, so a replica that starts from one judges as all the others do.
//! - **Journal first.** A change leaves the replica only once it is on disk, so no crash makes a
//!   replica issue two changes with one id.
//! - **Sending again is harmless.** The ledger ignores what it already has and what comes too early,
//!   and a claim that is void stays void. So an entry is sent until it has been read back.

mod engine;
mod entry;
mod frame;
mod holds;
mod image;
mod journal;
mod ledger;
mod metadata;
mod outbox;
mod parts;
mod state;
#[cfg(test)]
pub(crate) mod tests;
mod versions;

pub(crate) use engine::{Engine, HandedBack};
pub(crate) use entry::{document_of, seen_by_claim};
pub(crate) use frame::{digest, is_intact};
pub(crate) use holds::{Holds, Side};
pub(crate) use image::{Image, StoredImage};
pub(crate) use journal::{Batch, CallRecord, FileStamp, JournalFile, JournalSummary};
pub(crate) use metadata::{Bookmark, Identity, RecordedTokens};
pub(crate) use outbox::{Dispatch, RequestId, Verdict};
pub(crate) use parts::{join, split, split_from};
pub(crate) use versions::{Stage, Upgrade};
