//! An add-wins set into which one fault can be planted.

use std::collections::BTreeSet;

use abelian_conformance::{Adapter, Spec};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bug {
    None,
    StartsWithAnElement,
    RemovesConcurrentAdds,
    AppliesDuplicates,
    MergeRevives,
    MergeTrustsThePeer,
    ReloadForgetsTheCount,
    ForgetsEarlyRemoves,
    DropsOnlyTwoAdds,
    PanicsOnConcurrentAdds,
}

type Dot = (u8, u32);

#[derive(Clone, Debug)]
pub struct Op {
    dot: Dot,
    dropped: BTreeSet<Dot>,
    added: Option<u8>,
}

#[derive(Clone, Debug)]
pub struct ToySet {
    bug: Bug,
    last: Dot,
    seen: BTreeSet<Dot>,
    entries: BTreeSet<(u8, Dot)>,
}

impl ToySet {
    fn new(bug: Bug, replica: u8) -> ToySet {
        let entries = (bug == Bug::StartsWithAnElement).then_some((2, (9, 9))).into_iter().collect();
        ToySet { bug, last: (replica, 0), seen: BTreeSet::new(), entries }
    }

    fn write(&mut self, element: u8, is_add: bool) -> (u8, Op) {
        self.last.1 += 1;
        let limit = if self.bug == Bug::DropsOnlyTwoAdds { 2 } else { usize::MAX };
        let held = self.entries.iter().filter(|entry| entry.0 == element).map(|entry| entry.1);
        let op = Op { dot: self.last, dropped: held.take(limit).collect(), added: is_add.then_some(element) };
        self.apply((element, op.clone()));
        (element, op)
    }

    pub fn apply(&mut self, (element, op): (u8, Op)) {
        let is_new = self.seen.insert(op.dot) || self.bug == Bug::AppliesDuplicates;
        if self.bug != Bug::ForgetsEarlyRemoves {
            self.seen.extend(&op.dropped);
        }
        self.entries.retain(|entry| !op.dropped.contains(&entry.1));
        match op.added {
            Some(_) if self.bug == Bug::PanicsOnConcurrentAdds && is_new && self.contains(element) => {
                panic!("{element} is there already")
            }
            Some(added) if is_new => self.entries.extend([(added, op.dot)]),
            None if self.bug == Bug::RemovesConcurrentAdds && is_new => {
                self.entries.retain(|entry| entry.0 != element)
            }
            _ => {}
        }
    }

    pub fn merge(&mut self, other: ToySet) {
        let has_dropped =
            |side: &ToySet, entry: &(u8, Dot)| side.seen.contains(&entry.1) && !side.entries.contains(entry);
        let survives = |entry: &&(u8, Dot)| match self.bug {
            Bug::MergeRevives => true,
            Bug::MergeTrustsThePeer => !has_dropped(&other, entry),
            _ => !has_dropped(self, entry) && !has_dropped(&other, entry),
        };
        self.entries = self.entries.union(&other.entries).filter(survives).copied().collect();
        self.seen.extend(other.seen);
    }

    pub fn reloaded(&self) -> ToySet {
        let count = if self.bug == Bug::ReloadForgetsTheCount { 0 } else { self.last.1 };
        ToySet { last: (self.last.0, count), ..self.clone() }
    }

    pub fn contains(&self, element: u8) -> bool {
        self.entries.iter().any(|entry| entry.0 == element)
    }
}

pub type ToyAdapter = Adapter<ToySet, (u8, Op)>;

/// The operations alone: no read, and no way to replicate.
pub fn operations(bug: Bug) -> ToyAdapter {
    Adapter::new(move |replica| ToySet::new(bug, replica))
        .operation("add", |set, element, _| set.write(element, true))
        .operation("remove", |set, element, _| set.write(element, false))
}

/// The operations and a read; the test says how replicas hear from each other.
pub fn adapter(bug: Bug) -> ToyAdapter {
    operations(bug).read("mem", ToySet::contains)
}

pub fn spec() -> Spec {
    crate::spec(
        "use crdts.AddWinsSet as Set
         type state [@state] = { set : Set.t int }
         predicate mem (x : int) (s : state) = Set.mem x s.set
         let ghost add (x : int) (s : state) : unit = Set.add x s.set
         let ghost remove (x : int) (s : state) : unit = Set.remove x s.set",
    )
}
