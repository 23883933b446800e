//! The checks after each step: every replica against the spec, and against its peers.

use std::any::Any;

use abelian_spec::Value;

use super::{Against, Execution, Stop, catching};
use crate::convert::to_spec;
use crate::failure::Fault;
use crate::history::replica_name;
use crate::subject::Query;
use crate::{Error, Event, FailureKind};

/// A replica of the implementation, with its name in a report.
pub(super) type Side<'r> = (&'r str, &'r dyn Any);

impl Execution<'_> {
    /// Replicas that took no part in the step are checked too, as they might share memory.
    pub(crate) fn check(&mut self) -> Result<(), Stop> {
        for replica in 0..self.replicas.len() {
            self.check_invariant(replica)?;
            if self.against == Against::SpecAndPeers && !self.network.has_gap(replica) {
                self.compare_with_spec(replica)?;
            }
        }
        for replica in (0..self.replicas.len()).filter(|_| self.subject.hooks.expects_sound_spec()) {
            let same_updates = |peer: &usize| self.network.in_state(*peer) == self.network.in_state(replica);
            if let Some(peer) = (0..replica).find(same_updates) {
                self.compare_peers(peer, replica)?;
            }
        }
        Ok(())
    }

    fn compare_with_spec(&mut self, replica: usize) -> Result<(), Stop> {
        let expectation = self.subject.expectation(self.spec_state(replica), &self.identities)?;
        for (query, expected) in expectation.queries.iter().zip(&expectation.answers) {
            let Some(expected) = expected else { continue };
            let actual = self.ask(&*self.replicas[replica], query)?;
            self.coverage.record(Event::Read, 1);
            if !self.same_answer(query, expected, &actual)? {
                let summary = format!("`{}` is wrong at {}", query.text, replica_name(replica));
                let fault = Fault::new(FailureKind::WrongRead, summary)
                    .with("expected", self.answer_text(query, expected))
                    .with("actual", self.answer_text(query, &actual));
                return Err(fault.into());
            }
        }
        Ok(())
    }

    fn compare_peers(&self, one: usize, other: usize) -> Result<(), Stop> {
        let [left, right] = [one, other].map(|replica| format!("at {}", replica_name(replica)));
        let heading = format!("{} and {} have the same updates", replica_name(one), replica_name(other));
        let sides = [(left.as_str(), &*self.replicas[one]), (right.as_str(), &*self.replicas[other])];
        let model = (!self.network.has_gap(one)).then(|| self.spec_state(one));
        // Two replicas that were both compared with one state of the spec read alike.
        let match_one_spec_state =
            self.against == Against::SpecAndPeers && model == Some(self.spec_state(other));
        if !match_one_spec_state {
            self.expect_same_reads(FailureKind::Divergence, &heading, sides, model)?;
            if !self.subject.spec.same_state(self.spec_state(one), self.spec_state(other))? {
                let fault = Fault::new(
                    FailureKind::Divergence,
                    format!("{heading}, but the spec's own states differ"),
                );
                return Err(fault
                    .with(&left, self.state_text(one))
                    .with(&right, self.state_text(other))
                    .into());
            }
        }
        self.expect_same_state(FailureKind::Divergence, &heading, sides)
    }

    /// Compares two replicas of the implementation. Without the spec's state for them, reads that
    /// have preconditions are passed over.
    pub(super) fn expect_same_reads(
        &self,
        kind: FailureKind,
        heading: &str,
        [(left_name, left), (right_name, right)]: [Side; 2],
        model: Option<&Value>,
    ) -> Result<(), Stop> {
        let expectation =
            self.subject.expectation(model.unwrap_or(&self.subject.initial), &self.identities)?;
        for (query, expected) in expectation.queries.iter().zip(&expectation.answers) {
            let expected = expected.as_ref().filter(|_| model.is_some());
            if expected.is_none() && self.subject.reads[query.read].has_preconditions(self.subject.program())
            {
                continue;
            }
            let (left, right) = (self.ask(left, query)?, self.ask(right, query)?);
            if !self.same_answer(query, &left, &right)? {
                let fault = Fault::new(kind, format!("{heading}, but `{}` differs", query.text))
                    .with(left_name, self.answer_text(query, &left))
                    .with(right_name, self.answer_text(query, &right));
                let with_spec =
                    |fault: Fault, value| fault.with("in the spec", self.answer_text(query, value));
                return Err(expected.into_iter().fold(fault, with_spec).into());
            }
        }
        Ok(())
    }

    pub(super) fn expect_same_state(
        &self,
        kind: FailureKind,
        heading: &str,
        [left, right]: [Side; 2],
    ) -> Result<(), Stop> {
        match &self.subject.hooks.same_state {
            Some(same_state) if !catching(|| same_state(left.1, right.1))? => {
                let summary = format!(
                    "{heading}, but the states {} and {} differ, though no read shows it",
                    left.0, right.0
                );
                Err(Fault::new(kind, summary).into())
            }
            _ => Ok(()),
        }
    }

    fn ask(&self, replica: &dyn Any, query: &Query) -> Result<Value, Stop> {
        let read = &self.subject.reads[query.read];
        read.has_run.set(true);
        let answer = catching(|| (read.hook.run)(replica, query.for_rust.clone()))
            .map_err(|fault| fault.with("reading", query.text.clone()))?;
        let value = answer.and_then(|content| to_spec(self.subject.program(), &content, &read.result));
        Ok(value.map_err(|why| Error::Misfit(format!("the read `{}` gives {why}", read.hook.name)))?)
    }

    fn same_answer(&self, query: &Query, left: &Value, right: &Value) -> Result<bool, Error> {
        let (spec, ty) = (self.subject.spec, &self.subject.reads[query.read].result);
        Ok(left == right
            || spec
                .interpreter()
                .equal(left, right, ty)
                .map_err(|error| spec.cannot_run(&query.text, &error))?)
    }

    fn answer_text(&self, query: &Query, answer: &Value) -> String {
        answer.text(self.subject.program(), &self.subject.reads[query.read].result)
    }
}
