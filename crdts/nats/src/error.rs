//! Why a call failed.

use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::Outcome;

/// Why a document could not be joined, or could not do what was asked.
///
/// Some errors *stop* the document: it can still be read, every later call returns the same error,
/// and its directory keeps what it held.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The server is out of reach, or did not answer in time. Nothing has changed.
    #[error("JetStream cannot be reached ({cause}); nothing has changed, so try again later")]
    #[non_exhaustive]
    Offline {
        /// The last thing that went wrong.
        cause: String,
    },
    /// Conflicting calls kept coming first until the timeout. Nothing has changed.
    #[error("conflicting calls came first until the timeout; nothing has changed, so try again")]
    Contended,
    /// The token file cannot be read, or does not fit the declared operations.
    #[error("{reason}")]
    #[non_exhaustive]
    Tokens {
        /// What is wrong, and where.
        reason: String,
    },
    /// The call does not match a declared operation. Nothing has changed.
    #[error("{reason}")]
    #[non_exhaustive]
    InvalidCall {
        /// What is wrong, and what is declared.
        reason: String,
    },
    /// At this version, the document has another token file.
    #[error("the document runs with another token file; use that one, or upgrade it with Options::version")]
    TokensDiffer,
    /// The document has been upgraded past this program's [version](crate::Options::version). Stops the document.
    #[error(
        "the document has been upgraded to version {version}; run that, and it sends what is unsent here"
    )]
    #[non_exhaustive]
    TooOld {
        /// The document's version.
        version: u32,
    },
    /// The document is still at an earlier version, which lacks the operation, or whose tokens this program
    /// [was not given](crate::Options::upgrades_from). Nothing has changed.
    #[error("the document is still at version {version}; see Options::upgrades_from and Document::upgrade")]
    #[non_exhaustive]
    NotUpgraded {
        /// The document's version.
        version: u32,
    },
    /// The document has been [retired](crate::Document::retire). Nothing has changed.
    #[error("the document has been retired, and can only be read")]
    Retired,
    /// The document was founded with another [schema name](crate::Options::schema).
    #[error(
        "the document was founded with {}; use the same, or a document of another name",
        founded_with.as_ref().map_or("no schema name".into(), |name| format!("the schema name {name:?}"))
    )]
    #[non_exhaustive]
    SchemaDiffers {
        /// The founder's name, if it gave one.
        founded_with: Option<String>,
    },
    /// The document exists, and lacks some of the state that it was to start with.
    #[error("the document was founded without this state; join it as it is, or found one of another name")]
    AlreadyFounded,
    /// An option has a value that cannot be used.
    #[error("{reason}")]
    #[non_exhaustive]
    InvalidOption {
        /// Which option, and what it may be.
        reason: String,
    },
    /// The server is too old, or a setting, a limit or a permission keeps it from holding the document.
    /// Trying again does not help until that is changed. A replica that has joined goes on once it is.
    #[error("the server cannot hold this document: {reason}")]
    #[non_exhaustive]
    UnsuitableServer {
        /// What to change.
        reason: String,
    },
    /// The change is larger than the limit. Nothing has changed.
    #[error("the change takes {size} bytes and the limit is {limit}; split it into several updates")]
    #[non_exhaustive]
    ChangeTooLarge {
        /// The size of the encoded change.
        size: usize,
        /// The largest that is allowed.
        limit: usize,
    },
    /// A value does not survive encoding and decoding. If it is in a change, nothing has changed; if
    /// it is in the state alone, or the state has outgrown the limit, this stops the document.
    /// [Format 2](crate::Options::format) keeps more values than the default does.
    #[error("a value does not survive encoding: {reason}")]
    #[non_exhaustive]
    Unencodable {
        /// What the encoder or decoder said.
        reason: String,
    },
    /// Another replica has the directory open.
    #[error("{} is in use; each replica needs a directory of its own", path.display())]
    #[non_exhaustive]
    DirectoryInUse {
        /// The directory.
        path: PathBuf,
    },
    /// The directory belongs to another document.
    #[error("the directory holds the document {document:?}; each document needs a directory of its own")]
    #[non_exhaustive]
    WrongDirectory {
        /// The name of that document.
        document: String,
    },
    /// The journal is damaged where it had been synced. It has been left as it is.
    #[error("the journal is damaged ({reason}); restore the directory, or join with an empty one")]
    #[non_exhaustive]
    DamagedJournal {
        /// What is wrong, and where.
        reason: String,
    },
    /// The directory cannot be read or written. Stops the document. An update that returns this may
    /// or may not be there after the next join.
    #[error("cannot use {}: {cause}", path.display())]
    #[non_exhaustive]
    Storage {
        /// The file or directory.
        path: PathBuf,
        /// What the operating system said.
        cause: Arc<io::Error>,
    },
    /// The document holds intact data of another type or a newer format. Stops the document.
    #[error("this program cannot read the document ({reason}); run the version that the others run")]
    #[non_exhaustive]
    Incompatible {
        /// What could not be read.
        reason: String,
    },
    /// The directory was rolled back or cloned unnoticed, and two different changes now have one id.
    /// Stops the document.
    #[error(
        "the directory was rolled back, and its unsent changes clash with ones it sent before; \
         read them with Options::read_directory, and repeat them on a replica with an empty directory"
    )]
    Forked,
    /// The server's log is no longer the one that this replica has read. Stops the document.
    #[error(
        "the server has lost or replaced messages that this replica had read; \
         read its state with Options::read_directory, and found a new document with Options::join_from"
    )]
    LogReplaced,
    /// The state refused a change in one order of delivery and took it in another, so its operations
    /// do not commute. Stops the document.
    #[error("concurrent changes do not commute ({reason}); verify the application and its tokens")]
    #[non_exhaustive]
    Rejected {
        /// What the state said.
        reason: String,
    },
    /// A background task panicked, or its runtime was shut down. Stops the document.
    #[error("a background task of the document ended unexpectedly; join again")]
    Interrupted,
    /// The document has been closed.
    #[error("the document is closed")]
    Closed,
}

impl Error {
    pub(crate) fn storage(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Storage { path: path.to_owned(), cause: Arc::new(cause) }
    }

    pub(crate) fn unencodable(reason: impl Display) -> Self {
        Self::Unencodable { reason: reason.to_string() }
    }

    pub(crate) fn incompatible(reason: impl Display) -> Self {
        Self::Incompatible { reason: reason.to_string() }
    }

    pub(crate) fn rejected(reason: impl Display) -> Self {
        Self::Rejected { reason: reason.to_string() }
    }
}

/// Why an operation did not return a result. `E` is the error of the operation's own closure.
///
/// These three cases are all that there will be, so match them without a wildcard.
#[derive(Clone, Debug, thiserror::Error)]
pub enum CallError<E> {
    /// The closure returned an error, and nothing has changed. For an operation with tokens, the
    /// replica was up to date when it did.
    #[error("{0}")]
    Refused(E),
    /// The change was sent, and then the server fell silent. It takes effect on every replica or on
    /// none: await the [`Outcome`] before repeating the call. Only an operation with tokens ends so.
    #[error("the server fell silent after the change was sent; await its outcome before repeating it")]
    InDoubt(Outcome),
    /// The operation could not run.
    #[error(transparent)]
    Failed(#[from] Error),
}
