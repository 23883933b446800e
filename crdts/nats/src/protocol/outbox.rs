//! The entries that this replica has made and not yet read back, in the order in which they go out.

use std::collections::{BTreeMap, VecDeque};

use abelian_crdts::ChangeId;
use bytes::Bytes;

use super::entry::Terms;
use super::journal::CallRecord;

/// Names an entry whose verdict someone awaits. Ids rise in the order of sending.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct RequestId(u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Accepted,
    Void,
}

/// One sending of an entry.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dispatch {
    order: u64,
    round: u64,
}

/// A change without tokens. It survives a restart.
pub(super) struct Unsent {
    order: u64,
    /// The journal ticket that must be durable before this may be sent.
    ticket: u64,
    pub id: ChangeId,
    pub link: u64,
    pub frame: Bytes,
    pub call: Option<CallRecord>,
}

/// An entry that lives only as long as the process.
pub(super) struct Request {
    pub purpose: Purpose,
    frame: Bytes,
    sent: bool,
    withdrawn: bool,
}

pub(super) enum Purpose {
    Founding,
    Upgrade { version: u32 },
    Retirement,
    Mark { nonce: u64, is_fence: bool },
    Claim { id: ChangeId, link: u64, terms: Terms },
}

#[derive(Default)]
pub(super) struct Outbox {
    changes: VecDeque<Unsent>,
    requests: BTreeMap<u64, Request>,
    last_order: u64,
    /// Entries up to this one have been sent in the current round.
    cursor: u64,
    round: u64,
    /// The entries that the server has acknowledged in this round, with their positions.
    stored: VecDeque<(u64, u64)>,
}

impl Outbox {
    pub fn changes(&self) -> &VecDeque<Unsent> {
        &self.changes
    }

    pub fn requests(&self) -> impl Iterator<Item = (RequestId, &Purpose)> {
        self.requests.iter().map(|(&order, request)| (RequestId(order), &request.purpose))
    }

    /// The entries that the log could take next: the first change, and the requests.
    pub fn foremost(&self) -> impl Iterator<Item = &Bytes> {
        let change = self.changes.front().map(|change| &change.frame);
        change.into_iter().chain(self.requests.values().map(|request| &request.frame))
    }

    pub fn push_change(&mut self, id: ChangeId, link: u64, frame: Bytes, ticket: u64) {
        self.last_order += 1;
        self.changes.push_back(Unsent { order: self.last_order, ticket, id, link, frame, call: None });
    }

    /// Notes which call made the change at `index`.
    pub fn set_call(&mut self, index: usize, call: CallRecord) {
        if let Some(change) = self.changes.get_mut(index) {
            change.call = Some(call);
        }
    }

    /// Keeps as many changes as there are `frames`, and sends them again in those.
    pub fn replace_changes(&mut self, frames: Vec<Bytes>) {
        self.changes.truncate(frames.len());
        self.changes.iter_mut().zip(frames).for_each(|(change, frame)| change.frame = frame);
        self.resend();
    }

    pub fn pop_change(&mut self) -> Option<Unsent> {
        self.changes.pop_front()
    }

    /// Whether a change or a fence that was made before `request` has yet to be read back.
    pub fn owes_before(&self, request: RequestId) -> bool {
        let is_fence = |earlier: &Request| matches!(earlier.purpose, Purpose::Mark { is_fence: true, .. });
        self.changes.front().is_some_and(|change| change.order < request.0)
            || self.requests.range(..request.0).any(|(_, earlier)| is_fence(earlier))
    }

    pub fn push_request(&mut self, purpose: Purpose, frame: Bytes) -> RequestId {
        self.last_order += 1;
        self.requests.insert(self.last_order, Request { purpose, frame, sent: false, withdrawn: false });
        RequestId(self.last_order)
    }

    pub fn remove_request(&mut self, request: RequestId) {
        self.requests.remove(&request.0);
    }

    /// Stops sending a request. Only a claim that may have reached the server stays, as its verdict
    /// is still to come; its issuer is returned.
    pub fn withdraw(&mut self, id: RequestId) -> Option<u64> {
        let request = self.requests.get_mut(&id.0)?;
        if let (Purpose::Claim { terms, .. }, true) = (&request.purpose, request.sent) {
            request.withdrawn = true;
            return Some(terms.issuer);
        }
        self.remove_request(id);
        None
    }

    /// The next entry to send. Nothing overtakes a change that is not yet `durable`.
    pub fn peek(&self, durable: u64) -> Option<(Dispatch, &Bytes)> {
        let change = self.changes.get(self.changes.partition_point(|change| change.order <= self.cursor));
        let request = (self.requests.range(self.cursor + 1..))
            .find(|(_, request)| !request.withdrawn)
            .filter(|(order, _)| change.is_none_or(|change| **order < change.order));
        let (order, frame) = match request {
            Some((&order, request)) => (order, &request.frame),
            None => change.filter(|change| change.ticket <= durable).map(|next| (next.order, &next.frame))?,
        };
        Some((Dispatch { order, round: self.round }, frame))
    }

    pub fn dispatch(&mut self, durable: u64) -> Option<(Dispatch, Bytes)> {
        let (dispatch, frame) = self.peek(durable).map(|(dispatch, frame)| (dispatch, frame.clone()))?;
        self.requests.entry(dispatch.order).and_modify(|request| request.sent = true);
        self.cursor = dispatch.order;
        Some((dispatch, frame))
    }

    pub fn stored(&mut self, dispatch: Dispatch, position: u64) {
        if dispatch.round == self.round {
            self.stored.push_back((dispatch.order, position));
        }
    }

    pub fn awaits_message(&self) -> bool {
        !self.stored.is_empty()
    }

    /// Starts a new round if the log has been read past an entry that is still here: it came ahead
    /// of a predecessor that was lost, or a snapshot hid it.
    pub fn resend_if_passed(&mut self, position: u64) {
        while let Some(&(order, _)) = self.stored.front().filter(|&&(_, stored)| stored <= position) {
            self.stored.pop_front();
            let is_request = self.requests.get(&order).is_some_and(|request| !request.withdrawn);
            if is_request || self.changes.binary_search_by_key(&order, |change| change.order).is_ok() {
                self.resend();
            }
        }
    }

    pub fn resend(&mut self) {
        self.cursor = 0;
        self.round += 1;
        self.stored.clear();
    }
}
