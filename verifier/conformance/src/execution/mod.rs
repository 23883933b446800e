//! Runs a history on the implementation and on the spec, side by side.

mod compare;
mod draws;
mod issue;
mod laws;
mod model;
mod narrate;
mod network;
mod panics;

use std::collections::{BTreeMap, BTreeSet};

use abelian_spec::{OriginValue, Value};

use crate::failure::Fault;
use crate::history::{Action, Call, History, Label, Step};
use crate::hooks::{Message, Replica, Snapshot};
use crate::subject::Subject;
use crate::{Coverage, Error, Event};
use model::Model;
pub(crate) use narrate::narrate;
use network::Network;
pub(crate) use network::{MAX_UPDATES, Updates};
pub(crate) use panics::catching;

/// Why a history ended before its last step.
pub(crate) enum Stop {
    /// The history fails.
    Fault(Fault),
    /// The harness cannot tell.
    Error(Error),
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Stop {
        Stop::Fault(fault)
    }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Stop {
        Stop::Error(error)
    }
}

/// What a replica's reads are held against.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Against {
    SpecAndPeers,
    PeersOnly,
}

/// A call that was issued and not refused.
struct Update {
    call: Call,
    /// The call's arguments, with replicas by their identities.
    args: Vec<Value>,
    origin_values: Vec<OriginValue>,
    message: Message,
    /// Its step, from 1.
    step: usize,
}

/// A state that a replica put aside.
#[derive(Clone)]
struct PutAside {
    snapshot: Snapshot,
    updates: Updates,
    step: usize,
}

pub(crate) struct Execution<'a> {
    subject: &'a Subject<'a>,
    against: Against,
    replicas: Vec<Replica>,
    identities: Vec<u128>,
    models: Vec<Model>,
    /// For each model, a replica of a generated module that takes the same updates just before it does, and so
    /// can tell it what an `any` or a `val` chooses. There are none unless the spec has those.
    shadows: Vec<Replica>,
    put_aside: Vec<Option<PutAside>>,
    updates: BTreeMap<Label, Update>,
    tags: BTreeSet<Value>,
    pub(crate) network: Network,
    /// The steps taken so far, a failing one included.
    pub(crate) history: History,
    pub(crate) coverage: Coverage,
}

impl<'a> Execution<'a> {
    /// Nothing of the implementation runs until [`start`](Self::start).
    pub(crate) fn new(subject: &'a Subject<'a>, against: Against, replicas: usize) -> Execution<'a> {
        Execution {
            subject,
            against,
            replicas: Vec::new(),
            identities: (0..replicas as u128).collect(),
            models: vec![Model::new(subject.initial.clone()); replicas],
            shadows: Vec::new(),
            put_aside: vec![None; replicas],
            updates: BTreeMap::new(),
            tags: BTreeSet::new(),
            network: Network::new(subject.hooks.delivery, replicas),
            history: History { replicas, steps: Vec::new() },
            coverage: subject.empty_coverage(),
        }
    }

    /// Makes the replicas, and checks their initial state.
    pub(crate) fn start(&mut self) -> Result<(), Stop> {
        self.coverage.record(Event::History, 1);
        for replica in 0..self.history.replicas {
            self.replicas.push(catching(|| (self.subject.hooks.create)(replica as u8))?);
            self.refresh_identity(replica)?;
            if self.subject.has_choices && self.subject.hooks.generated.is_some() {
                self.shadows.push((self.subject.hooks.create)(u8::MAX));
            }
        }
        self.check()
    }

    /// Runs the steps that are still possible, as after others were dropped, and skips the rest.
    pub(crate) fn replay(&mut self, steps: &[Step]) -> Result<(), Stop> {
        self.start()?;
        steps.iter().try_for_each(|step| self.attempt(step).map(drop))
    }

    /// Takes a step and checks every replica, if the step is possible.
    pub(crate) fn attempt(&mut self, step: &Step) -> Result<bool, Stop> {
        let possible = self.is_possible(step)?;
        if possible {
            self.perform(step)?;
            self.check()?;
        }
        Ok(possible)
    }

    pub(crate) fn is_possible(&self, Step { at, action }: &Step) -> Result<bool, Error> {
        let hooks = self.subject.hooks;
        Ok(match action {
            Action::Issue { label, call, .. } => {
                *label < MAX_UPDATES
                    && self.may_issue(*at, call)
                    && (self.subject.operations[call.operation].hook.can_refuse
                        || self.meets_guards(*at, call)?)
            }
            Action::Receive { label } => {
                hooks.receive.is_some()
                    && self.network.may_deliver(*label, *at)
                    && (hooks.duplicates || !self.network.received(*at).contains(*label))
            }
            Action::Merge { .. } | Action::Snapshot | Action::Laws { .. } => hooks.snapshot.is_some(),
            Action::MergeSnapshot { from } => self.put_aside[*from].is_some(),
            Action::Sync { from } => hooks.sync.is_some() && from != at,
            Action::Upkeep { task } => *task < hooks.upkeep.len(),
        })
    }

    /// Takes a possible step, without comparing reads.
    pub(crate) fn perform(&mut self, step: &Step) -> Result<(), Stop> {
        self.history.steps.push(step.clone());
        self.coverage.record(Event::Step, 1);
        let at = step.at;
        match &step.action {
            Action::Issue { label, call, clock } => self.issue(at, *label, call, *clock)?,
            Action::Receive { label } => self.receive(at, *label)?,
            Action::Merge { from } => self.merge(at, self.take_snapshot(*from)?)?,
            Action::Snapshot => self.put_aside[at] = self.take_snapshot(at)?,
            Action::MergeSnapshot { from } => {
                self.coverage.record(Event::DelayedMerge, 1);
                self.merge(at, self.put_aside[*from].clone())?;
            }
            Action::Sync { from } => self.sync(at, *from)?,
            Action::Upkeep { task } => {
                self.coverage.record(Event::Upkeep, 1);
                catching(|| (self.subject.hooks.upkeep[*task].run)(&mut *self.replicas[at]))?;
            }
            Action::Laws { with: [second, third] } => self.check_laws([at, *second, *third])?,
        }
        Ok(self.refresh_identity(at)?)
    }

    fn receive(&mut self, at: usize, label: Label) -> Result<(), Stop> {
        let Some(receive) = &self.subject.hooks.receive else { return Ok(()) };
        let received = self.network.received(at);
        let is_new = !received.contains(label);
        self.coverage.record(Event::Delivery, 1);
        self.coverage.record(Event::Duplicate, (!is_new).into());
        self.coverage
            .record(Event::Reordering, (is_new && received.iter().any(|other| other > label)).into());
        self.coverage.record(Event::EarlyDelivery, self.network.is_early(label, at).into());
        self.learn(at, Updates::default().with(label))?;
        Ok(catching(|| receive(&mut *self.replicas[at], &*self.updates[&label].message))?)
    }

    /// None for a type that does not merge.
    fn take_snapshot(&self, replica: usize) -> Result<Option<PutAside>, Fault> {
        let Some(take) = &self.subject.hooks.snapshot else { return Ok(None) };
        let snapshot = catching(|| take(&*self.replicas[replica]))?;
        Ok(Some(PutAside {
            snapshot,
            updates: self.network.in_state(replica),
            step: self.history.steps.len(),
        }))
    }

    fn merge(&mut self, at: usize, state: Option<PutAside>) -> Result<(), Stop> {
        let Some(PutAside { snapshot, updates, .. }) = state else { return Ok(()) };
        self.coverage.record(Event::Merge, 1);
        self.learn(at, updates)?;
        Ok(catching(|| snapshot(&mut *self.replicas[at]))?)
    }

    fn sync(&mut self, at: usize, from: usize) -> Result<(), Stop> {
        self.coverage.record(Event::Sync, 1);
        self.learn(at, self.network.in_state(from))?;
        if let (Some(sync), Ok([target, source])) =
            (&self.subject.hooks.sync, self.replicas.get_disjoint_mut([at, from]))
        {
            catching(|| sync(&mut **target, &**source))?;
        }
        Ok(())
    }

    fn refresh_identity(&mut self, replica: usize) -> Result<(), Fault> {
        if let Some(identity) = &self.subject.hooks.identity {
            self.identities[replica] = catching(|| identity(&*self.replicas[replica]))?;
        }
        Ok(())
    }

    /// The label for the next call of a history that is being written.
    pub(crate) fn next_label(&self) -> Label {
        self.history.steps.iter().filter(|step| matches!(step.action, Action::Issue { .. })).count()
    }
}
