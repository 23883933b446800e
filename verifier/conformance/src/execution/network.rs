//! Which replica has which update, and what may be delivered next.

use std::collections::BTreeMap;

use crate::Delivery;
use crate::history::Label;

/// Labels are below this.
pub(crate) const MAX_UPDATES: usize = u128::BITS as usize;

/// A set of updates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Updates(u128);

impl Updates {
    pub(crate) fn contains(self, label: Label) -> bool {
        self.0 >> label & 1 == 1
    }

    pub(crate) fn with(self, label: Label) -> Updates {
        Updates(self.0 | 1 << label)
    }

    pub(crate) fn union(self, other: Updates) -> Updates {
        Updates(self.0 | other.0)
    }

    pub(crate) fn without(self, other: Updates) -> Updates {
        Updates(self.0 & !other.0)
    }

    pub(crate) fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// In the order of issue, which is a causal order.
    pub(crate) fn iter(self) -> impl Iterator<Item = Label> {
        (0..(u128::BITS - self.0.leading_zeros()) as usize).filter(move |label| self.contains(*label))
    }
}

struct Issued {
    sender: usize,
    predecessors: Updates,
}

pub(crate) struct Network {
    delivery: Delivery,
    issued: BTreeMap<Label, Issued>,
    received: Vec<Updates>,
}

impl Network {
    pub(super) fn new(delivery: Delivery, replicas: usize) -> Network {
        Network { delivery, issued: BTreeMap::new(), received: vec![Updates::default(); replicas] }
    }

    pub(super) fn issue(&mut self, label: Label, sender: usize) {
        self.issued.insert(label, Issued { sender, predecessors: self.applied(sender) });
        self.deliver(sender, Updates::default().with(label));
    }

    pub(super) fn deliver(&mut self, replica: usize, updates: Updates) {
        self.received[replica] = self.received[replica].union(updates);
    }

    pub(crate) fn received(&self, replica: usize) -> Updates {
        self.received[replica]
    }

    /// The updates that a replica has along with all their predecessors.
    pub(super) fn applied(&self, replica: usize) -> Updates {
        let complete = self.received[replica].iter().filter(|label| !self.is_early(*label, replica));
        complete.fold(Updates::default(), Updates::with)
    }

    /// The updates that show in a replica's state, and so travel with it.
    pub(crate) fn in_state(&self, replica: usize) -> Updates {
        if self.delivery == Delivery::Buffered { self.applied(replica) } else { self.received[replica] }
    }

    /// Whether a replica's state shows an update without a predecessor, which no spec describes.
    pub(super) fn has_gap(&self, replica: usize) -> bool {
        self.in_state(replica) != self.applied(replica)
    }

    pub(super) fn is_early(&self, label: Label, replica: usize) -> bool {
        self.missing(label, replica).is_some_and(|missing| !missing.is_empty())
    }

    /// Whether the update exists, and the delivery order lets it reach a replica now.
    pub(super) fn may_deliver(&self, label: Label, replica: usize) -> bool {
        self.missing(label, replica).is_some_and(|missing| match self.delivery {
            Delivery::Causal => missing.is_empty(),
            Delivery::PerSender => missing.iter().all(|earlier| self.sender(earlier) != self.sender(label)),
            Delivery::Any | Delivery::Buffered => true,
        })
    }

    pub(crate) fn sender(&self, label: Label) -> Option<usize> {
        self.issued.get(&label).map(|update| update.sender)
    }

    fn missing(&self, label: Label, replica: usize) -> Option<Updates> {
        self.issued.get(&label).map(|update| update.predecessors.without(self.received[replica]))
    }
}
