//! A history in words.

use super::Execution;
use crate::Event;
use crate::history::{Action, Label, Step, replica_name};

/// Runs a history, and describes each step up to the first that fails.
pub(crate) fn narrate(execution: &mut Execution, steps: &[Step]) -> Vec<String> {
    let mut lines = Vec::new();
    if execution.start().is_err() {
        return lines;
    }
    for step in steps {
        let mut line = format!("{} {}", replica_name(step.at), execution.action_text(step));
        let refusals = |execution: &Execution| {
            [Event::Refusal, Event::LibraryLimit].map(|it| execution.coverage.count(it))
        };
        let before = refusals(execution);
        let outcome = execution.attempt(step);
        if refusals(execution) != before {
            line.push_str(", which it refuses");
        }
        lines.push(line);
        if outcome.is_err() {
            break;
        }
    }
    lines
}

impl Execution<'_> {
    fn action_text(&self, Step { at, action }: &Step) -> String {
        match action {
            Action::Issue { call, clock, .. } => {
                let adapted = &self.subject.operations[call.operation];
                let time =
                    if adapted.reads_clock { format!(" with its clock at {clock}") } else { String::new() };
                format!("calls `{}`{time}", adapted.signature.text(&call.args))
            }
            Action::Receive { label } => {
                let remark = if self.network.received(*at).contains(*label) {
                    ", which it already has"
                } else if self.network.is_early(*label, *at) {
                    ", before one of its predecessors"
                } else {
                    ""
                };
                format!("receives {}{remark}", self.update_text(*label))
            }
            Action::Merge { from } if from == at => "merges its own state".to_owned(),
            Action::Merge { from } => format!("merges the state of {}", replica_name(*from)),
            Action::Snapshot => "puts a copy of its state aside".to_owned(),
            Action::MergeSnapshot { from } => {
                let step = self.put_aside[*from].as_ref().map_or(0, |state| state.step);
                format!("merges the state that {} put aside in step {step}", replica_name(*from))
            }
            Action::Sync { from } => format!("syncs from {}", replica_name(*from)),
            Action::Upkeep { task } => self.subject.hooks.upkeep[*task].description.clone(),
            Action::Laws { with } => {
                let [second, third] = with.map(replica_name);
                format!(
                    "has its state merged with those of {second} and {third} in several orders (+ is merge)"
                )
            }
        }
    }

    pub(super) fn update_text(&self, label: Label) -> String {
        let Some(update) = self.updates.get(&label) else {
            return "an update that was not issued".to_owned();
        };
        let signature = &self.subject.operations[update.call.operation].signature;
        format!("`{}` from step {}", signature.text(&update.call.args), update.step)
    }
}
