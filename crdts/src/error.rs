use std::borrow::Cow;
use std::path::PathBuf;

use crate::{MAX_BYTES, MAX_DEPTH, ReplicaId};

/// Why something was refused. A call that returns an error has changed nothing.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// One replica's increments, decrements or transfers on one counter would pass `u64::MAX`.
    #[error("this replica's total on the counter would pass 2^64 - 1")]
    Overflow,
    /// The replica holds too few rights to a [`BoundedCounter`](crate::BoundedCounter).
    #[error("{needed} rights are needed and this replica holds {held}; have another replica transfer some")]
    #[non_exhaustive]
    InsufficientRights {
        /// The amount asked for.
        needed: u64,
        /// The rights that the replica holds.
        held: u128,
    },
    /// An index or offset lies beyond the end of a sequence, or a range ends before it starts.
    #[error("{index} is out of range: it must lie within the first {len}")]
    #[non_exhaustive]
    OutOfRange {
        /// The index or offset that was given.
        index: usize,
        /// The length of the sequence, in the same unit, or the end of the range.
        len: usize,
    },
    /// An offset in UTF-8 or UTF-16 lies inside a character of a [`Text`](crate::Text).
    #[error("offset {offset} lies inside a character")]
    #[non_exhaustive]
    InsideCharacter {
        /// The offset that was given.
        offset: usize,
    },
    /// A node, or the parent that was given for one, is not in the [`Tree`](crate::Tree).
    #[error("the node is not in the tree")]
    NoSuchNode,
    /// The node to be inserted is in the [`Tree`](crate::Tree) already.
    #[error("the node is in the tree already; move it instead")]
    NodeExists,
    /// A node of a [`Tree`](crate::Tree) would move under itself.
    #[error("a node cannot move under itself, or under a node that is under it")]
    Cycle,
    /// The change cannot be applied yet, and there is no room for it to wait.
    #[error("{limit} changes are waiting already; fetch what is missing, then deliver this change again")]
    #[non_exhaustive]
    WaitingFull {
        /// The replica's [limit](crate::Replica::set_waiting_limit).
        limit: usize,
    },
    /// Two different histories bear one identity.
    #[error(
        "replica {0} has two histories: its identity was shared, or resumed from storage that had rolled \
         back; recover with `Replica::merge_fork`, and restore backups with `Replica::load`"
    )]
    IdentityReused(ReplicaId),
    /// [`Replica::merge_fork`](crate::Replica::merge_fork) cannot keep both sides' edits, for the reason given.
    #[error("the two histories cannot be merged: {0}")]
    CannotMergeFork(String),
    /// The type has no merge, and each side has changes that the other lacks and the log no longer holds.
    #[error("the type has no merge, and the changes that would replace one are not in the log")]
    CannotMerge,
    /// A change, state or operation is inconsistent, for the reason given.
    #[error("invalid: {0}")]
    Invalid(Cow<'static, str>),
    /// The bytes do not start as the expected kind of message does.
    #[error("these bytes are not an Abelian {expected}")]
    #[non_exhaustive]
    WrongKind {
        /// What was being read, such as `"change"`.
        expected: &'static str,
    },
    /// The bytes end before the message does.
    #[error("the message is cut short")]
    Truncated,
    /// The bytes do not match their checksum or their length.
    #[error("the message is damaged")]
    Corrupt,
    /// The bytes are in a version of the format that this library does not read.
    #[error("the message is in format {0}; upgrade abelian-crdts to read it")]
    UnsupportedFormat(u8),
    /// The bytes use a field that this program's struct lacks.
    #[error("the data has a field `{0}` that this program lacks; upgrade the program, then read it again")]
    UnknownField(String),
    /// The message is longer than [`MAX_BYTES`], or claims far more items than it has bytes.
    #[error("the message is over {MAX_BYTES} bytes, or claims more items than it could hold")]
    TooLarge,
    /// The message is nested deeper than [`MAX_DEPTH`].
    #[error("the message is nested more than {MAX_DEPTH} levels deep")]
    TooDeep,
    /// A value of the application's does not come back as it was written. The text names its type,
    /// its place in the state, and what went wrong.
    #[error(
        "a value cannot be stored ({0}); it must come back equal from postcard or, in format 2, from JSON"
    )]
    Unstorable(String),
    /// A durable replica's file cannot be read or written, or is damaged.
    ///
    /// After a failed write the replica refuses all others. Open the file again, which then holds all of
    /// that write or none of it.
    #[error("cannot use {0}")]
    Storage(String),
    /// Another durable replica has this file open.
    #[error("{} is in use; each replica needs a file of its own", .0.display())]
    InUse(PathBuf),
}

impl Error {
    /// An [`Error::Invalid`] with this reason.
    pub fn invalid(reason: impl Into<Cow<'static, str>>) -> Self {
        Self::Invalid(reason.into())
    }
}

#[inline]
pub(crate) fn ensure(condition: bool, otherwise: &'static str) -> Result<(), Error> {
    if condition { Ok(()) } else { Err(Error::invalid(otherwise)) }
}
