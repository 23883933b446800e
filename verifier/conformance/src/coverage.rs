//! What a run has exercised.

use std::collections::BTreeMap;
use std::fmt;

/// What the histories of a run held. Print it to see every count.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Coverage {
    operations: Vec<(String, u64)>,
    /// By the indices of two operations, the smaller first.
    pairs: BTreeMap<(usize, usize), u64>,
    events: BTreeMap<Event, u64>,
}

/// Something that [`Coverage`] counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Event {
    /// A history was run.
    History,
    /// A step was taken.
    Step,
    /// A read was compared with the spec's.
    Read,
    /// A call was rightly refused.
    Refusal,
    /// A message was delivered.
    Delivery,
    /// A message was delivered after one that was issued later.
    Reordering,
    /// A message was delivered before one of its causal predecessors.
    EarlyDelivery,
    /// A message was delivered to a replica that had it already.
    Duplicate,
    /// The replicas were split into two groups for a while.
    Partition,
    /// A state was merged.
    Merge,
    /// A state that was put aside earlier was merged.
    DelayedMerge,
    /// The laws of merge were checked on three states.
    MergeLaws,
    /// A replica caught up by the implementation's own protocol.
    Sync,
    /// A replica was saved and loaded, or did other upkeep.
    Upkeep,
}

impl Event {
    fn label(self) -> &'static str {
        match self {
            Event::History => "histories",
            Event::Step => "steps",
            Event::Read => "reads compared with the spec",
            Event::Refusal => "calls refused",
            Event::Delivery => "deliveries",
            Event::Reordering => "deliveries out of order",
            Event::EarlyDelivery => "deliveries before a predecessor",
            Event::Duplicate => "duplicate deliveries",
            Event::Partition => "partitions",
            Event::Merge => "merges",
            Event::DelayedMerge => "merges of an older state",
            Event::MergeLaws => "checks of the laws of merge",
            Event::Sync => "syncs",
            Event::Upkeep => "reloads and other upkeep",
        }
    }
}

impl Coverage {
    pub(crate) fn new(operations: impl IntoIterator<Item = String>) -> Coverage {
        let operations = operations.into_iter().map(|name| (name, 0)).collect();
        Coverage { operations, pairs: BTreeMap::new(), events: BTreeMap::new() }
    }

    /// How often something happened.
    pub fn count(&self, event: Event) -> u64 {
        self.events.get(&event).copied().unwrap_or(0)
    }

    /// How many calls of an operation were issued and not refused; 0 for a name that is not adapted.
    pub fn calls(&self, operation: &str) -> u64 {
        self.position(operation).map_or(0, |index| self.operations[index].1)
    }

    /// How many times a call of one operation was concurrent with a call of the other.
    pub fn concurrent(&self, one: &str, other: &str) -> u64 {
        self.position(one).zip(self.position(other)).map_or(0, |(one, other)| self.pair(one, other))
    }

    fn position(&self, operation: &str) -> Option<usize> {
        self.operations.iter().position(|(name, _)| name == operation)
    }

    fn pair(&self, one: usize, other: usize) -> u64 {
        self.pairs.get(&(one.min(other), one.max(other))).copied().unwrap_or(0)
    }

    pub(crate) fn record(&mut self, event: Event, times: u64) {
        if times > 0 {
            *self.events.entry(event).or_default() += times;
        }
    }

    pub(crate) fn record_call(&mut self, operation: usize, concurrent: impl IntoIterator<Item = usize>) {
        self.operations[operation].1 += 1;
        for other in concurrent {
            *self.pairs.entry((operation.min(other), operation.max(other))).or_default() += 1;
        }
    }

    /// Adds the counts of one more history.
    pub(crate) fn add(&mut self, history: &Coverage) {
        for ((_, total), (_, calls)) in self.operations.iter_mut().zip(&history.operations) {
            *total += calls;
        }
        for (pair, times) in &history.pairs {
            *self.pairs.entry(*pair).or_default() += times;
        }
        for (event, times) in &history.events {
            self.record(*event, *times);
        }
    }

    pub(crate) fn never_ran(&self) -> Option<&str> {
        self.operations.iter().find(|(_, calls)| *calls == 0).map(|(name, _)| name.as_str())
    }
}

impl fmt::Display for Coverage {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (event, times) in &self.events {
            writeln!(formatter, "{times:>8}  {}", event.label())?;
        }
        write!(formatter, "calls")?;
        for (name, calls) in &self.operations {
            write!(formatter, "\n{calls:>8}  {name}")?;
        }
        write!(formatter, "\nconcurrent pairs")?;
        for (one, (first, _)) in self.operations.iter().enumerate() {
            for (other, (second, _)) in self.operations.iter().enumerate().skip(one) {
                write!(formatter, "\n{:>8}  {first} and {second}", self.pair(one, other))?;
            }
        }
        Ok(())
    }
}
