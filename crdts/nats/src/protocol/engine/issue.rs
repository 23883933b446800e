//! Making entries: changes, claims and marks.

use abelian_crdts::{Change, Crdt, ReplicaId};
use bytes::Bytes;

use super::Engine;
use crate::protocol::entry::{Entry, Head, MAX_CHANGE_LEN, NO_DOCUMENT, Terms};
use crate::protocol::frame::digest;
use crate::protocol::holds::Holds;
use crate::protocol::journal::{CallRecord, Record};
use crate::protocol::metadata::Identity;
use crate::protocol::outbox::{Purpose, RequestId};
use crate::protocol::state::apply_ready;
use crate::{CallError, Error};

/// A change that has been made and not applied.
struct Prepared<T: Crdt, R> {
    output: R,
    change: Change<T>,
    bytes: Bytes,
}

impl<T: Crdt> Engine<T> {
    /// Applies a change without tokens, and returns the ticket that makes it durable.
    pub fn update<R, E>(
        &mut self,
        edit: impl FnOnce(&mut T::Editor<'_>) -> Result<R, E>,
    ) -> Result<(R, u64), CallError<E>> {
        let Prepared { output, change, bytes } = self.prepare(self.id, edit)?;
        let entry = self.seal(&Entry::Change { previous: self.own_head().link, change: bytes });
        let (link, frame) = (digest(&entry), self.for_current_version(entry));
        apply_ready(&mut self.local, &change).map_err(Error::unencodable)?;
        self.disk.records.push(Record::Issued(frame.clone()));
        let ticket = self.draw_ticket();
        self.outbox.push_change(change.id(), link, frame, ticket);
        self.events.state_changed = true;
        Ok((output, ticket))
    }

    /// Like [`Self::update`], and remembers the call for as long as it might be handed back.
    pub fn call<R, E>(
        &mut self,
        call: &CallRecord,
        edit: impl FnOnce(&mut T::Editor<'_>) -> Result<R, E>,
    ) -> Result<(R, u64), CallError<E>> {
        let index = self.unsent();
        let (output, _) = self.update(edit)?;
        self.outbox.set_call(index, call.clone());
        self.disk.records.push(Record::Call(index, call.clone()));
        Ok((output, self.draw_ticket()))
    }

    /// Makes a change with tokens. It is applied if and when the ledger accepts it.
    pub fn claim<R, E>(
        &mut self,
        holds: &Holds,
        edit: impl FnOnce(&mut T::Editor<'_>) -> Result<R, E>,
    ) -> Result<(R, RequestId), CallError<E>> {
        let Prepared { output, change, bytes } = self.prepare(self.free_side_identity(), edit)?;
        let terms = Terms {
            issuer: self.id.get(),
            after: self.own_head(),
            seen: self.position(),
            holds: holds.clone(),
        };
        let nonce = self.random.u64(..);
        let frame = self.seal(&Entry::Claim { terms: terms.clone(), nonce, change: bytes });
        let purpose = Purpose::Claim { id: change.id(), link: digest(&frame), terms };
        Ok((output, self.outbox.push_request(purpose, frame)))
    }

    /// Is accepted once this replica's earlier changes and fences, and all that the log holds now, are read.
    pub fn mark(&mut self) -> RequestId {
        self.push_mark(None)
    }

    /// Gives up on a request. Returns whether it is a claim that may yet be accepted; a fence then
    /// follows it, so that its verdict does come.
    pub fn withdraw(&mut self, request: RequestId) -> bool {
        let issuer = self.outbox.withdraw(request);
        issuer.map(|issuer| self.push_mark(Some(issuer))).is_some()
    }

    pub(super) fn push_mark(&mut self, fence: Option<u64>) -> RequestId {
        let nonce = self.random.u64(..);
        let frame = self.seal(&Entry::Mark { nonce, fence });
        self.outbox.push_request(Purpose::Mark { nonce, is_fence: fence.is_some() }, frame)
    }

    /// Offers to found the document, with an encoded snapshot as its first state. Is accepted once
    /// anyone has founded it. Until then the replica must make no other entry.
    pub fn found(&mut self, state: Option<Bytes>) -> RequestId {
        let Identity { version, tokens, schema, .. } = self.identity.clone();
        let nonce = self.random.u64(..);
        let entry = if version == 1 && state.as_ref().is_none_or(|state| state.len() <= MAX_CHANGE_LEN) {
            Entry::Founding { tokens, schema, nonce, state }
        } else {
            Entry::LaterFounding { version, tokens, schema, nonce, state }
        };
        self.outbox.push_request(Purpose::Founding, entry.seal(NO_DOCUMENT))
    }

    fn prepare<R, E>(
        &mut self,
        author: ReplicaId,
        edit: impl FnOnce(&mut T::Editor<'_>) -> Result<R, E>,
    ) -> Result<Prepared<T, R>, CallError<E>> {
        let mut output = None;
        let made = self.local.prepare(author, |editor| edit(editor).map(|result| output = Some(result)));
        let made = made.map_err(CallError::Refused)?;
        let bytes = made.to_bytes_in(self.identity.format).map_err(Error::unencodable)?;
        if bytes.len() > MAX_CHANGE_LEN {
            return Err(Error::ChangeTooLarge { size: bytes.len(), limit: MAX_CHANGE_LEN }.into());
        }
        // This replica applies what the others will decode, as encoding cannot notice every loss.
        let change = Change::from_bytes(&bytes).map_err(Error::unencodable)?;
        let output = output.expect("an edit that succeeded has set its output");
        Ok(Prepared { output, change, bytes: bytes.into() })
    }

    /// An author for a claim. Each undecided claim has one of its own, so that it holds up neither
    /// the replica's other changes nor its other claims, and leaves no hole if it is void.
    fn free_side_identity(&self) -> ReplicaId {
        let busy: Vec<ReplicaId> = (self.outbox.requests())
            .filter_map(|(_, purpose)| match purpose {
                Purpose::Claim { id, .. } => Some(id.replica()),
                _ => None,
            })
            .collect();
        let hash = |index: u64| digest([self.id.get().to_le_bytes(), index.to_le_bytes()].as_flattened());
        let mut identities = (0..).map(|index| ReplicaId::new(hash(index)));
        identities.find(|identity| !busy.contains(identity)).expect("they outnumber the claims")
    }

    /// This replica's last change without tokens, sent or not.
    pub(super) fn own_head(&self) -> Head {
        match self.outbox.changes().back() {
            Some(last) if last.id.replica() == self.id => Head { seq: last.id.seq(), link: last.link },
            _ => self.ledger.metadata().head(self.id),
        }
    }

    pub(super) fn seal(&self, entry: &Entry) -> Bytes {
        entry.seal(self.ledger.metadata().document())
    }
}
