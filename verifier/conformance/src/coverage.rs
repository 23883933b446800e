//! What a run has exercised.

use std::collections::BTreeMap;
use std::fmt;

/// What the histories of a run held. Print it to see every count.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Coverage {
    operations: Vec<(String, u64)>,
    /// For each operation, each `requires` that the implementation checks, with how often it alone failed.
    guards: Vec<Vec<(String, u64)>>,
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
    /// A generated module refused a call that a library type cannot hold, as when a counter is full.
    LibraryLimit,
    /// A history of a generated module ended early, because the interpreter could not go on.
    Unfinished,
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
            Event::LibraryLimit => "calls refused by a library type's limit",
            Event::Unfinished => "histories that the interpreter could not finish",
        }
    }
}

impl Coverage {
    /// From each operation's name and the texts of its guards.
    pub(crate) fn new(operations: impl IntoIterator<Item = (String, Vec<String>)>) -> Coverage {
        let unseen = |text: String| (text, 0);
        let operations = operations
            .into_iter()
            .map(|(name, guards)| (unseen(name), guards.into_iter().map(unseen).collect()));
        let (operations, guards) = operations.unzip();
        Coverage { operations, guards, pairs: BTreeMap::new(), events: BTreeMap::new() }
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

    /// For each `requires` of an operation, in order, how many calls were rightly refused for it alone. Only
    /// such a call shows that the implementation checks the clause. It is empty for an operation that is not
    /// adapted by [`try_operation`](crate::Adapter::try_operation).
    pub fn lone_refusals(&self, operation: &str) -> Vec<u64> {
        self.position(operation)
            .iter()
            .flat_map(|index| &self.guards[*index])
            .map(|(_, count)| *count)
            .collect()
    }

    /// A line for each `requires` that never was the only one to fail, so that the implementation could lack
    /// it and pass. A check prints these to the standard error.
    pub fn warnings(&self) -> Vec<String> {
        let untested = self.each_guard().filter(|(.., count)| *count == 0);
        untested
            .map(|(name, text, _)| {
                format!("no call of `{name}` failed just this guard, so it is untested: {text}")
            })
            .collect()
    }

    fn each_guard(&self) -> impl Iterator<Item = (&str, &str, u64)> {
        let operations = self.operations.iter().zip(&self.guards);
        operations.flat_map(|((name, _), guards)| {
            guards.iter().map(move |(text, count)| (&name[..], &text[..], *count))
        })
    }

    pub(crate) fn lone_refusals_at(&self, operation: usize, guard: usize) -> u64 {
        self.guards[operation][guard].1
    }

    pub(crate) fn record_lone_guard(&mut self, operation: usize, guard: usize) {
        self.guards[operation][guard].1 += 1;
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
        self.add_steered(history);
        for (pair, times) in &history.pairs {
            *self.pairs.entry(*pair).or_default() += times;
        }
        for (event, times) in &history.events {
            self.record(*event, *times);
        }
    }

    /// Adds what a steered history has shown of the guards. The other counts are of the histories that were asked for.
    pub(crate) fn add_steered(&mut self, history: &Coverage) {
        for ((_, total), (_, times)) in self.guards.iter_mut().flatten().zip(history.guards.iter().flatten())
        {
            *total += times;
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
        for (position, (name, text, count)) in self.each_guard().enumerate() {
            let heading = if position == 0 { "\ncalls refused for one guard alone" } else { "" };
            write!(formatter, "{heading}\n{count:>8}  {name}: {text}")?;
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
