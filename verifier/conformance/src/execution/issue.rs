//! Issuing a call: on the implementation first, then on the spec with what the implementation drew.

use std::collections::BTreeSet;

use abelian_spec::core::{Program, Type};
use abelian_spec::{
    Checks, Choice, ChoiceKind, Choices, EvalError, Guards, Operation, Run, Value, Violation,
};
use num_bigint::BigInt;

use super::{Execution, Stop, Update, catching};
use crate::convert::to_spec;
use crate::failure::Fault;
use crate::history::{Call, Label, replica_name};
use crate::{Error, Event, FailureKind, Origin};

/// The harness's own tags are a replica's identity times this, plus a count.
const TAGS_PER_REPLICA: u32 = 1_000_000;

impl Execution<'_> {
    /// Whether the replica has every update that conflicts with the call, and Rust can take it.
    pub(crate) fn may_issue(&self, at: usize, call: &Call) -> bool {
        let adapted = &self.subject.operations[call.operation];
        let Some(args) = self.arguments(call) else { return false };
        !self.network.has_gap(at)
            && adapted.signature.try_to_rust(&args).is_ok()
            && self.unseen(at).all(|other| {
                let theirs = self.subject.operations[other.call.operation].index;
                !self.subject.spec.conflict((adapted.index, &args), (theirs, &other.args))
            })
    }

    pub(crate) fn meets_guards(&self, at: usize, call: &Call) -> Result<bool, Error> {
        let Some(args) = self.arguments(call) else { return Ok(false) };
        Ok(self.failed_guard(at, self.subject.operations[call.operation].operation, &args)?.is_none())
    }

    fn arguments(&self, call: &Call) -> Option<Vec<Value>> {
        self.subject.operations[call.operation].signature.with_identities(&call.args, &self.identities)
    }

    /// The updates that a call issued now would be concurrent with.
    fn unseen(&self, at: usize) -> impl Iterator<Item = &Update> {
        let seen = self.network.applied(at);
        self.updates.iter().filter(move |(label, _)| !seen.contains(**label)).map(|(_, update)| update)
    }

    fn failed_guard(
        &self,
        at: usize,
        operation: &Operation,
        args: &[Value],
    ) -> Result<Option<Violation>, Error> {
        let spec = self.subject.spec;
        let outcome = spec.interpreter().failed_guard(operation, args, self.spec_state(at), Guards::All);
        outcome.map_err(|error| spec.cannot_run(&operation.name, &error))
    }

    pub(super) fn issue(&mut self, at: usize, label: Label, call: &Call, clock: u64) -> Result<(), Stop> {
        let adapted = &self.subject.operations[call.operation];
        let Some(args) = self.arguments(call) else { return Ok(()) };
        let for_rust = adapted.signature.try_to_rust(&args).map_err(Error::Misfit)?;
        let mut origin = Origin::new(at as u8, clock);
        let replica = &mut *self.replicas[at];
        let sent = catching(|| {
            self.subject.hooks.set_clock.iter().for_each(|set_clock| set_clock(replica, clock));
            (adapted.hook.run)(replica, for_rust, &mut origin)
        })?;
        self.refresh_identity(at)?;

        let disagreement = |verb: &str, rule: &str| {
            format!(
                "{} {verb} `{}`, which the spec {rule}",
                replica_name(at),
                adapted.signature.text(&call.args)
            )
        };
        let failed_guard = self.failed_guard(at, adapted.operation, &args)?;
        let allowed = failed_guard.is_none() && !self.refuses_by_result(at, call, &args, &origin)?;
        let message = match (sent, allowed, failed_guard) {
            (Ok(message), true, _) => message,
            (Err(_), false, _) => {
                self.coverage.record(Event::Refusal, 1);
                return Ok(());
            }
            (Ok(_), false, Some(clause)) => {
                return Err(self
                    .violation(FailureKind::Refusal, disagreement("takes", "forbids"), &clause, at)
                    .into());
            }
            (Ok(_), false, None) => {
                let fault = Fault::new(FailureKind::Refusal, disagreement("takes", "answers with `false`"));
                return Err(fault.with("state", self.state_text(at)).into());
            }
            (Err(why), true, _) => {
                let fault = Fault::new(FailureKind::Refusal, disagreement("refuses", "allows"));
                return Err(fault.with("error", why).with("state", self.state_text(at)).into());
            }
        };

        let run = self.issue_in_spec(at, adapted.operation, &args, &origin)?;
        let concurrent: Vec<usize> = self.unseen(at).map(|other| other.call.operation).collect();
        self.coverage.record_call(call.operation, concurrent);
        let (origin_values, step) = (run.origin_values.clone(), self.history.steps.len());
        self.updates.insert(label, Update { call: call.clone(), args, origin_values, message, step });
        self.network.issue(label, at);
        self.adopt(at, label, run)
    }

    /// A guard that needs the replica's identity cannot be a `requires`, so it is a `bool` result. A call
    /// that answers `false` and still writes has not been refused.
    fn refuses_by_result(
        &self,
        at: usize,
        call: &Call,
        args: &[Value],
        origin: &Origin,
    ) -> Result<bool, Stop> {
        let (spec, adapted) = (self.subject.spec, &self.subject.operations[call.operation]);
        let operation = adapted.operation;
        if !adapted.hook.can_refuse || *spec.program()[operation.function].result_type() != Type::Bool {
            return Ok(false);
        }
        let mut draws = self.draws(at, origin);
        let all_args = operation.spread(args, self.spec_state(at).clone(), Value::unit());
        let run = all_args.ok_or(EvalError::IllTyped).and_then(|args| {
            spec.interpreter().run(operation.function, &operation.type_args, &args, Checks::Off, &mut draws)
        });
        if self.assign_blame(run, operation, &draws)?.value != false.into() {
            return Ok(false);
        }
        let (before, mut draws) = (self.spec_state(at), self.draws(at, origin));
        let run = spec.interpreter().issue(operation, args, before, Checks::Off, &mut draws);
        Ok(spec.same_state(before, &self.assign_blame(run, operation, &draws)?.value)?)
    }

    fn issue_in_spec(
        &mut self,
        at: usize,
        operation: &Operation,
        args: &[Value],
        origin: &Origin,
    ) -> Result<Run, Stop> {
        let mut draws = self.draws(at, origin);
        let run = self.subject.spec.interpreter().issue(
            operation,
            args,
            self.spec_state(at),
            Checks::On,
            &mut draws,
        );
        let run = self.assign_blame(run, operation, &draws)?;
        for tag in draws.tags {
            if !self.tags.insert(tag.clone()) {
                let fault = Fault::new(
                    FailureKind::OriginValue,
                    format!("{} draws a tag that was used before", replica_name(at)),
                );
                return Err(fault.with("tag", tag.text(self.subject.program(), &Type::Int)).into());
            }
        }
        Ok(run)
    }

    fn draws<'d>(&'d self, at: usize, origin: &'d Origin) -> Draws<'d> {
        let (program, identity) = (self.subject.program(), self.identities[at]);
        Draws { program, origin, identity, used_tags: &self.tags, tags: Vec::new(), choices: 0, misfit: None }
    }

    /// Puts the blame for a run that gave no result on the adapter, the implementation or the spec.
    fn assign_blame(
        &self,
        run: Result<Run, EvalError>,
        operation: &Operation,
        draws: &Draws,
    ) -> Result<Run, Stop> {
        run.map_err(|error| match (&draws.misfit, error) {
            (Some(why), _) => Error::Misfit(format!("`{}` {why}", operation.name)).into(),
            (None, EvalError::ChoiceRejected(_)) => Fault::new(
                FailureKind::OriginValue,
                format!("`{}` picks a value that its `any` rules out", operation.name),
            )
            .into(),
            (None, error) => self.subject.spec.cannot_run(&operation.name, &error).into(),
        })
    }
}

/// Answers the spec's requests for origin values during one call.
struct Draws<'a> {
    program: &'a Program,
    origin: &'a Origin,
    identity: u128,
    used_tags: &'a BTreeSet<Value>,
    tags: Vec<Value>,
    choices: usize,
    misfit: Option<String>,
}

impl Draws<'_> {
    fn tag(&mut self) -> Result<Value, String> {
        let tag = if self.origin.tags.is_empty() {
            let first = BigInt::from(self.identity) * TAGS_PER_REPLICA;
            let earlier = self
                .used_tags
                .range(Value::int(first.clone())..Value::int(&first + TAGS_PER_REPLICA))
                .count();
            Value::int(first + earlier + self.tags.len())
        } else {
            let reported = self.origin.tags.get(self.tags.len());
            Value::int(*reported.ok_or("draws more tags in the spec than its closure reports")?)
        };
        self.tags.push(tag.clone());
        Ok(tag)
    }

    fn choice(&mut self, ty: &Type) -> Result<Value, String> {
        let reported = self.origin.choices.get(self.choices);
        self.choices += 1;
        let reported = reported.ok_or("has an `any` for which its closure calls no `report_choice`")?;
        let value = reported.clone().and_then(|content| to_spec(self.program, &content, ty));
        value.map_err(|why| format!("reports as its choice {why}"))
    }
}

impl Choices for Draws<'_> {
    fn choose(&mut self, choice: Choice<'_>) -> Option<Value> {
        let drawn = match choice.kind {
            ChoiceKind::Replica => Ok(Value::int(self.identity)),
            ChoiceKind::Clock => Ok(Value::int(self.origin.clock())),
            ChoiceKind::FreshTag => self.tag(),
            ChoiceKind::Any => self.choice(choice.ty),
            _ => return None,
        };
        drawn.map_err(|why| self.misfit = Some(why)).ok()
    }
}
