//! The spec's side of a replica: its state after exactly the updates that the replica has.

use std::any::Any;

use abelian_spec::{Checks, Choices, Guards, NoChoices, Run, Value, Violation, ViolationKind};

use super::{Execution, Stop, Updates, catching};
use crate::convert::Content;
use crate::failure::Fault;
use crate::history::{Label, replica_name};
use crate::{Error, FailureKind, Origin};

#[derive(Clone)]
pub(super) struct Model {
    pub(super) state: Value,
    applied: Updates,
}

impl Model {
    pub(super) fn new(state: Value) -> Model {
        Model { state, applied: Updates::default() }
    }
}

impl Execution<'_> {
    pub(crate) fn spec_state(&self, replica: usize) -> &Value {
        &self.models[replica].state
    }

    /// Gives a replica more updates, and applies in the spec those that no longer lack a predecessor.
    ///
    /// This comes before the implementation's turn: where a spec breaks its own rules, whatever the
    /// implementation does next is not to blame.
    pub(super) fn learn(&mut self, at: usize, updates: Updates) -> Result<(), Stop> {
        self.network.deliver(at, updates);
        let ready = self.network.applied(at).without(self.models[at].applied);
        ready.iter().try_for_each(|label| self.apply(at, label))
    }

    fn apply(&mut self, at: usize, label: Label) -> Result<(), Stop> {
        let mut origin = Origin::new(at as u8, 0);
        origin.choices = self.choices_of_shadow(at, &*self.updates[&label].message.clone())?;
        let (spec, update) = (self.subject.spec, &self.updates[&label]);
        let operation = self.subject.operations[update.call.operation].operation;
        let (interpreter, state) = (spec.interpreter(), self.spec_state(at));
        let cannot_run = |error| spec.cannot_run(&operation.name, &error);
        if self.subject.hooks.expects_sound_spec()
            && let Some(clause) =
                interpreter.failed_guard(operation, &update.args, state, Guards::Plain).map_err(cannot_run)?
        {
            let summary = format!(
                "{} applies {}, whose precondition fails there",
                replica_name(at),
                self.update_text(label)
            );
            return Err(self.violation(FailureKind::Precondition, summary, &clause, at).into());
        }
        let apply = |choices: &mut dyn Choices| {
            interpreter.apply(operation, &update.args, &update.origin_values, state, Checks::On, choices)
        };
        let run = if origin.choices.is_empty() {
            apply(&mut NoChoices).map_err(cannot_run)?
        } else {
            let mut draws = self.draws(at, &origin);
            self.assign_blame(apply(&mut draws), operation, &draws)?
        };
        self.adopt(at, label, run)
    }

    /// Gives a message to a replica's shadow, if it has one.
    pub(super) fn choices_of_shadow(
        &mut self,
        at: usize,
        message: &dyn Any,
    ) -> Result<Vec<Result<Content, String>>, Fault> {
        match (&self.subject.hooks.generated, self.shadows.get_mut(at)) {
            (Some(generated), Some(shadow)) => {
                catching(|| (generated.receive_choosing)(&mut **shadow, message))
            }
            _ => Ok(Vec::new()),
        }
    }

    /// Moves a replica's model to the state after an update.
    pub(super) fn adopt(&mut self, at: usize, label: Label, run: Run) -> Result<(), Stop> {
        if let Some(clause) = run.violations.first() {
            let summary = format!(
                "the spec fails a check of its own as {} applies {}",
                replica_name(at),
                self.update_text(label)
            );
            if !self.subject.hooks.expects_sound_spec() {
                return Err(Error::Spec(summary).into());
            }
            return Err(self.violation(FailureKind::Assertion, summary, clause, at).into());
        }
        if !self.subject.has_changed_a_read.get() {
            let expected = |state| self.subject.expectation(state, &self.identities);
            let (before, after) = (expected(self.spec_state(at))?, expected(&run.value)?);
            self.subject.has_changed_a_read.set(before.answers != after.answers);
        }
        self.models[at] = Model { state: run.value, applied: self.models[at].applied.with(label) };
        self.check_invariant(at)
    }

    pub(super) fn check_invariant(&self, at: usize) -> Result<(), Stop> {
        let expectation = self.subject.expectation(self.spec_state(at), &self.identities)?;
        let broken =
            expectation.broken_invariant.as_ref().filter(|_| self.subject.hooks.expects_sound_spec());
        let Some(clause) = broken else { return Ok(()) };
        let summary = format!("the state of {} breaks the invariant", replica_name(at));
        Err(self.violation(FailureKind::Invariant, summary, clause, at).into())
    }

    /// A fault that shows a clause of the spec, and the state in which it fails.
    pub(super) fn violation(
        &self,
        kind: FailureKind,
        summary: String,
        clause: &Violation,
        at: usize,
    ) -> Fault {
        let program = self.subject.program();
        let keyword = match clause.kind {
            ViolationKind::Invariant => "invariant",
            ViolationKind::Requires(_) => "requires",
            ViolationKind::Ensures(_) => "ensures",
            _ => "assert",
        };
        let formula = program.sources.text(clause.span).split_whitespace().collect::<Vec<_>>().join(" ");
        let place = program.sources.locate(clause.span);
        let mut fault = Fault::new(kind, summary)
            .with(keyword, formula)
            .with("in", format!("{}:{}", place.file, place.line));
        let bindings: Vec<_> = clause
            .witness
            .iter()
            .map(|each| format!("{} = {}", each.name, each.value.text(program, &each.ty)))
            .collect();
        if !bindings.is_empty() {
            fault = fault.with("fails for", bindings.join(", "));
        }
        fault.with("state", self.state_text(at))
    }

    pub(super) fn state_text(&self, at: usize) -> String {
        self.spec_state(at).text(self.subject.program(), self.subject.spec.state_type())
    }
}
