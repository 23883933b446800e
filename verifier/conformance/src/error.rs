//! Why a check did not pass.

use std::fmt;

use crate::Failure;

/// Why a check did not pass. `Debug` prints what `Display` does, so `?` and `unwrap` in a test show
/// the readable form.
#[derive(Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The implementation failed on a history.
    #[error("{0}")]
    Failed(Box<Failure>),
    /// The adapter does not fit the spec, or its check could not fail. The text names the operation,
    /// read or type.
    #[error("the adapter does not fit its spec: {0}")]
    Misfit(String),
    /// The spec or its token file cannot be read, or the interpreter cannot run it.
    #[error("{0}")]
    Spec(String),
    /// An operation or a read ran in no history, so the run says nothing about it.
    #[error(
        "`{name}` never ran: no history met its preconditions; give its parameters other values \
         with `Adapter::values`, or search longer histories"
    )]
    #[non_exhaustive]
    NeverRan {
        /// The name of the operation or read.
        name: String,
    },
    /// A generated module is not that of the present spec and tokens.
    #[error(
        "the module was generated from another spec or other tokens; generate it again with\n\n    {command}\n"
    )]
    #[non_exhaustive]
    Stale {
        /// The command that generates it.
        command: String,
    },
    /// A setting of the [`Search`](crate::Search), or `ABELIAN_SEED`, is out of range.
    #[error("{0}")]
    Setting(String),
}

impl Error {
    /// The failing history, if that is what this error is.
    pub fn failure(&self) -> Option<&Failure> {
        match self {
            Error::Failed(failure) => Some(failure),
            _ => None,
        }
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}
