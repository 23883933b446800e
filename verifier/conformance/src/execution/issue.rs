//! Issuing a call: on the implementation first, then on the spec with what the implementation drew.

use abelian_spec::core::Type;
use abelian_spec::{Checks, EvalError, Guards, Operation, Run, Value, Violation};

use super::draws::Draws;
use super::{Execution, Stop, Update, catching};
use crate::convert::to_spec;
use crate::failure::Fault;
use crate::history::{Call, Label, replica_name};
use crate::{Error, Event, FailureKind, Origin};

impl Execution<'_> {
    /// Whether the replica has every update that conflicts with the call, and Rust can take it.
    pub(crate) fn may_issue(&self, at: usize, call: &Call) -> bool {
        let adapted = &self.subject.operations[call.operation];
        let Some(args) = self.arguments(call) else { return false };
        // A value that was taken from a state, or put together from its tags, may break its type's invariant.
        // A generated module refuses such an argument, of which the spec says nothing.
        let is_valid =
            |(arg, ty)| !matches!(self.subject.spec.interpreter().failed_invariant(arg, ty), Ok(Some(_)));
        !self.network.has_gap(at)
            && (self.subject.hooks.generated.is_none()
                || args.iter().zip(&adapted.signature.types).all(is_valid))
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

    /// The positions of the `requires` that a call fails, if the interpreter can tell.
    pub(crate) fn failed_guards(&self, at: usize, call: &Call) -> Option<Vec<usize>> {
        let operation = self.subject.operations[call.operation].operation;
        self.subject
            .spec
            .interpreter()
            .issued_by(&Value::int(self.identities[at]))
            .failed_guards(operation, &self.arguments(call)?, self.spec_state(at))
            .ok()
    }

    /// How many guards of a call would fail after another call, if the spec allows that one.
    pub(crate) fn failed_guards_after(&self, at: usize, first: &Call, second: &Call) -> Option<usize> {
        self.meets_guards(at, first).ok()?.then_some(())?;
        let (issuer, origin) = (Value::int(self.identities[at]), Origin::new(at as u8, 0));
        let interpreter = self.subject.spec.interpreter().issued_by(&issuer);
        let [one, other] = [first, second].map(|call| self.subject.operations[call.operation].operation);
        let mut draws = self.draws(at, &origin);
        let after =
            interpreter.issue(one, &self.arguments(first)?, self.spec_state(at), Checks::Off, &mut draws);
        Some(interpreter.failed_guards(other, &self.arguments(second)?, &after.ok()?.value).ok()?.len())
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
        let issuer = Value::int(self.identities[at]);
        let outcome = spec.interpreter().issued_by(&issuer).failed_guard(
            operation,
            args,
            self.spec_state(at),
            Guards::All,
        );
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
                if let Some([only]) = self.failed_guards(at, call).as_deref() {
                    self.coverage.record_lone_guard(call.operation, *only);
                }
                return Ok(());
            }
            (Err(_), true, _) if origin.generated.has_met_a_limit => {
                self.coverage.record(Event::LibraryLimit, 1);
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
        if run.violations.is_empty() {
            self.compare_result(at, call, &args, &origin)?;
        }
        self.choices_of_shadow(at, &*message)?;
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
        let may_answer_false = adapted.hook.can_refuse && self.subject.hooks.generated.is_none();
        if !may_answer_false || *spec.program()[operation.function].result_type() != Type::Bool {
            return Ok(false);
        }
        if self.result_in_spec(at, operation, args, origin)? != false.into() {
            return Ok(false);
        }
        let (before, mut draws) = (self.spec_state(at), self.draws(at, origin));
        let run = spec.interpreter().issue(operation, args, before, Checks::Off, &mut draws);
        Ok(spec.same_state(before, &self.assign_blame(run, operation, &draws)?.value)?)
    }

    fn result_in_spec(
        &self,
        at: usize,
        operation: &Operation,
        args: &[Value],
        origin: &Origin,
    ) -> Result<Value, Stop> {
        let (interpreter, mut draws) = (self.subject.spec.interpreter(), self.draws(at, origin));
        let all_args = operation.spread(args, self.spec_state(at).clone(), Value::unit());
        let run = all_args.ok_or(EvalError::IllTyped).and_then(|args| {
            interpreter.run(operation.function, &operation.type_args, &args, Checks::Off, &mut draws)
        });
        Ok(self.assign_blame(run, operation, &draws)?.value)
    }

    /// Compares what a call of a generated module gave its caller with what the spec does.
    fn compare_result(&self, at: usize, call: &Call, args: &[Value], origin: &Origin) -> Result<(), Stop> {
        let Some(result) = origin.generated.result.clone() else { return Ok(()) };
        let (program, adapted) = (self.subject.program(), &self.subject.operations[call.operation]);
        let ty = program[adapted.operation.function].result_type().substitute(&adapted.operation.type_args);
        let actual = result.and_then(|result| to_spec(program, &result, &ty)).map_err(Error::Misfit)?;
        let expected = self.result_in_spec(at, adapted.operation, args, origin)?;
        if self.subject.spec.interpreter().equal(&expected, &actual, &ty) != Ok(false) {
            return Ok(());
        }
        let summary = format!("the result of `{}` is wrong", adapted.signature.text(&call.args));
        let fault = Fault::new(FailureKind::WrongRead, summary).with("expected", expected.text(program, &ty));
        Err(fault.with("actual", actual.text(program, &ty)).into())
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

    pub(super) fn draws<'d>(&'d self, at: usize, origin: &'d Origin) -> Draws<'d> {
        Draws::new(self.subject, origin, self.identities[at], &self.tags)
    }

    /// Puts the blame for a run that gave no result on the adapter, the implementation or the spec.
    pub(super) fn assign_blame(
        &self,
        run: Result<Run, EvalError>,
        operation: &Operation,
        draws: &Draws,
    ) -> Result<Run, Stop> {
        run.map_err(|error| match (&draws.misfit, error) {
            (Some(why), _) => Error::Misfit(format!("`{}` {why}", operation.name)).into(),
            (None, EvalError::ChoiceRejected(_)) if self.subject.hooks.expects_sound_spec() => Fault::new(
                FailureKind::OriginValue,
                format!("`{}` picks a value that its `any` rules out", operation.name),
            )
            .into(),
            (None, error) => self.subject.spec.cannot_run(&operation.name, &error).into(),
        })
    }
}
