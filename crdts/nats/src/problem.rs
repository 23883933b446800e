//! What goes wrong in the background without stopping a document.

/// Something that replication got past, or is still trying to. See [`Options::on_problem`].
///
/// [`Options::on_problem`]: crate::Options::on_problem
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Problem {
    /// A message in the log cannot be read. Every replica skips it.
    #[error("message {position} was skipped: {reason}")]
    #[non_exhaustive]
    CorruptMessage {
        /// Its stream sequence.
        position: u64,
        /// What is wrong with it.
        reason: String,
    },
    /// The state refused to apply a change. Every replica skips it.
    #[error("the change in message {position} was skipped: {reason}")]
    #[non_exhaustive]
    RejectedChange {
        /// Its stream sequence.
        position: u64,
        /// What the state said.
        reason: String,
    },
    /// A stored snapshot is damaged, or is of a log that was deleted, and was passed over.
    #[error("the snapshot at message {position} is damaged, or is of an earlier log")]
    #[non_exhaustive]
    CorruptSnapshot {
        /// The stream sequence that it claims to cover.
        position: u64,
    },
    /// A message was removed from the log, and no snapshot covers it. This replica waits until one
    /// that has read the message calls [`Document::compact`](crate::Document::compact).
    #[error(
        "message {position} is gone and no snapshot covers it; call compact on a replica that is up to date"
    )]
    #[non_exhaustive]
    MissingMessage {
        /// Its stream sequence.
        position: u64,
    },
    /// The server stored a message and deleted it again, as 2.9 does when the account is full. No replica
    /// reads these messages, and their senders send them again.
    #[error("messages {first} to {last} were given up, as the account was full; they are sent again")]
    #[non_exhaustive]
    RefusedMessages {
        /// The stream sequence of the first.
        first: u64,
        /// That of the last.
        last: u64,
    },
    /// A request to the server failed, and will be repeated; or the server's version or settings put the
    /// document at risk.
    #[error("{reason}")]
    #[non_exhaustive]
    Server {
        /// What was asked, and what came of it.
        reason: String,
    },
    /// Calls came too late for the log, and wait in [`Document::returned`](crate::Document::returned).
    #[error("{calls} calls came too late for an upgrade or retirement; see Document::returned")]
    #[non_exhaustive]
    Returned {
        /// How many wait there.
        calls: usize,
    },
    /// The journal ended in an unfinished write, which was dropped. That is normal after a crash.
    #[error("the journal ended in an unfinished write of {bytes} bytes, which was dropped")]
    #[non_exhaustive]
    TornJournal {
        /// How much was dropped.
        bytes: usize,
    },
    /// The directory is a copy or was rolled back, so the replica goes on under a new id. Its unsent
    /// changes are kept; its rights in a `BoundedCounter` stay with the old id.
    #[error("the directory is a copy or was rolled back, so the replica has taken a new id")]
    NewIdentity,
}
