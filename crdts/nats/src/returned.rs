//! Calls that the document has handed back.

use abelian_crdts::{Change, Crdt};

use crate::protocol::HandedBack;
use crate::{Call, Error};

/// A call without tokens that returned `Ok` here, and then came too late for the log: the document had been
/// retired, or upgraded to a version that drains its operation. It has been taken out of this replica's
/// state, and no other replica has it. See [`Document::returned`](crate::Document::returned).
#[derive(Clone, Debug)]
pub struct Returned<T: Crdt> {
    pub(crate) link: u64,
    call: Option<Call>,
    change: Change<T>,
}

impl<T: Crdt> Returned<T> {
    pub(crate) fn new(handed_back: HandedBack) -> Result<Self, Error> {
        Ok(Self { link: handed_back.link, change: handed_back.change()?, call: handed_back.call.map(Call) })
    }

    /// The call as it was made; `None` for an [`update`](crate::Document::update), and for a call that
    /// release 0.1.0 made.
    pub fn call(&self) -> Option<&Call> {
        self.call.as_ref()
    }

    /// What it did, to log or inspect. Give it to no replica: its id passes to the next change.
    pub fn change(&self) -> &Change<T> {
        &self.change
    }
}
