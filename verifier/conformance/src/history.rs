//! Histories: what the replicas do, step by step.

use abelian_spec::Value;

/// The most replicas that a history has.
pub(crate) const MAX_REPLICAS: usize = 5;

/// The clock reading of a call in which the clock plays no part.
pub(crate) const PLAIN_CLOCK: u64 = 1;

/// Names an update. Labels rise through a history, and stay as they are when steps are dropped.
pub(crate) type Label = usize;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct History {
    pub(crate) replicas: usize,
    pub(crate) steps: Vec<Step>,
}

/// Something that one replica does.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Step {
    pub(crate) at: usize,
    pub(crate) action: Action,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Action {
    Issue {
        label: Label,
        call: Call,
        clock: u64,
    },
    Receive {
        label: Label,
    },
    /// Merges the present state of a replica.
    Merge {
        from: usize,
    },
    /// Puts the state aside, in place of any that this replica put aside before.
    Snapshot,
    /// Merges the state that a replica put aside.
    MergeSnapshot {
        from: usize,
    },
    Sync {
        from: usize,
    },
    Upkeep {
        task: usize,
    },
    /// Checks the laws of merge on the states of this replica and two more.
    Laws {
        with: [usize; 2],
    },
}

/// An operation, by its place in the adapter, with arguments. A replica among them is given by its
/// place in the history, since its identity may change.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Call {
    pub(crate) operation: usize,
    pub(crate) args: Vec<Value>,
}

impl Step {
    /// Every replica that the step names outside its arguments, starting with its own.
    pub(crate) fn replicas_mut(&mut self) -> Vec<&mut usize> {
        let mut replicas = vec![&mut self.at];
        match &mut self.action {
            Action::Merge { from } | Action::MergeSnapshot { from } | Action::Sync { from } => {
                replicas.push(from)
            }
            Action::Laws { with } => replicas.extend(with),
            Action::Issue { .. } | Action::Receive { .. } | Action::Snapshot | Action::Upkeep { .. } => {}
        }
        replicas
    }

    pub(crate) fn replicas(&self) -> Vec<usize> {
        self.clone().replicas_mut().into_iter().map(|replica| *replica).collect()
    }
}

pub(crate) fn replica_name(replica: usize) -> char {
    char::from(b'A' + replica as u8)
}
