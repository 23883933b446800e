//! Bridges, by which all replicas give up one stretch of the log that begins with a hole.

use abelian_crdts::Crdt;
use bytes::Bytes;

use super::Engine;
use crate::protocol::entry::Entry;
use crate::protocol::frame::Frame;
use crate::{Error, Problem};

impl<T: Crdt> Engine<T> {
    /// A bridge from this replica's position, which counts only if it is stored at the position `at`.
    pub fn bridge(&self, at: u64) -> Bytes {
        self.seal(&Entry::Bridge { hole: self.position() + 1, at })
    }

    /// Whether the message at `position`, further on in the log, is a bridge from this replica's position.
    /// It is an error if the bridge gives up messages that this replica has read.
    pub fn is_bridge(&self, position: u64, message: &[u8]) -> Result<bool, Error> {
        let frame =
            Frame::open(message).ok().filter(|frame| frame.owner == self.ledger.metadata().document());
        match frame.and_then(|frame| Entry::decode(&frame).ok()) {
            Some(Entry::Bridge { hole, at }) if at == position && hole <= self.position() => {
                Err(Error::LogReplaced)
            }
            Some(Entry::Bridge { hole, at }) => Ok(at == position && hole == self.position() + 1),
            _ => Ok(false),
        }
    }

    /// Goes on from the bridge at `position`.
    pub fn cross(&mut self, position: u64, bridge: &[u8]) -> Result<(), Error> {
        if !self.is_bridge(position, bridge)? {
            return Err(Error::LogReplaced);
        }
        self.events
            .problems
            .push(Problem::RefusedMessages { first: self.position() + 1, last: position - 1 });
        self.ledger.skip_to(position, bridge);
        self.request_checkpoint();
        self.outbox.resend();
        self.decide_requests(None);
        Ok(())
    }
}
