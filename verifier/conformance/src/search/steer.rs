//! Histories that look for a call which fails one guard and no other. Only such a call shows that an
//! implementation checks that guard, and random histories seldom make one: a quota of ten takes ten calls
//! that agree in one argument and differ in others.
//!
//! A steered history stays at one replica. Half of them repeat one operation, changing as few arguments as its
//! guards allow, so that whatever the calls share piles up. The others chain calls that share values. After
//! each call, both try others that are like it.

use abelian_spec::Value;
use abelian_spec::core::Type;
use quickcheck::Gen;

use super::plan::below;
use super::{Effort, Found, Search};
use crate::execution::{Execution, Stop};
use crate::history::{Action, Call, PLAIN_CLOCK, Step};
use crate::subject::{Subject, map_leaves, values_within};
use crate::{Coverage, Error};

/// A guard that has failed alone so often needs no more.
const ENOUGH: u64 = 3;
const HISTORIES: usize = 48;
/// How many calls are drawn for one purpose.
const ATTEMPTS: usize = 8;
/// How many variations of a call are tried for one that its guards allow.
const VARIATIONS: usize = 40;
/// How many operations deep a call is prepared for.
const DEPTH: usize = 2;
/// The most calls that one history repeats.
const LONGEST: usize = 100;

pub(super) fn search(
    subject: &Subject,
    search: Search,
    seed: u64,
    mut coverage: Coverage,
) -> Result<Coverage, Error> {
    // Steering makes up values, which a search with a limit on them must not.
    let histories =
        if search.distinct_values == usize::MAX { HISTORIES.min(search.histories as usize) } else { 0 };
    let mut dice = Gen::from_size_and_seed(0, seed);
    for history in 0..histories {
        let execution = Execution::new(subject, search.against, 2);
        let mut pilot = Pilot { subject, execution, earlier: &coverage, dice: &mut dice, made_up: 0 };
        let wanting: Vec<_> =
            (0..subject.operations.len()).filter(|operation| pilot.wants(*operation)).collect();
        let Some(focus) = pilot.dice.choose(&wanting).copied() else { break };
        let steer = if history % 2 == 0 { Pilot::pile_up } else { Pilot::wander };
        let outcome = pilot.execution.start().and_then(|()| steer(&mut pilot, focus));
        // These values are of the search's own making, so it is no error if the interpreter gives up on them.
        if let Ok(Some(found)) = Found::from_outcome(&pilot.execution, outcome) {
            return Err(search.report(subject, found, Effort::Brief, Some(seed)));
        }
        let seen = pilot.execution.coverage;
        coverage.add_steered(&seen);
    }
    Ok(coverage)
}

struct Pilot<'a, 'p> {
    subject: &'a Subject<'a>,
    execution: Execution<'a>,
    earlier: &'p Coverage,
    dice: &'p mut Gen,
    /// How many new values have been made up.
    made_up: u32,
}

impl Pilot<'_, '_> {
    fn wants_guard(&self, operation: usize, guard: usize) -> bool {
        let counts = [self.earlier, &self.execution.coverage].map(|it| it.lone_refusals_at(operation, guard));
        counts[0] + counts[1] < ENOUGH
    }

    fn wants(&self, operation: usize) -> bool {
        (0..self.subject.operations[operation].guards.len()).any(|guard| self.wants_guard(operation, guard))
    }

    /// Repeats one operation, mostly the one whose guards are wanted.
    fn pile_up(&mut self, focus: usize) -> Result<(), Stop> {
        let repeated = if below(self.dice, 4) == 0 { self.any_operation() } else { focus };
        // Some calls pile up when they are repeated as they are, and others change nothing then.
        let fewest_changes = usize::from(below(self.dice, 4) > 0);
        let (mut last, mut varied) = (self.like(repeated, None), Vec::new());
        for _ in 0..(self.subject.greatest_literal + 3).min(LONGEST) {
            if !self.wants(focus) || !self.repeat(&mut last, &mut varied, fewest_changes)? {
                break;
            }
            self.probe(focus, &last)?;
        }
        Ok(())
    }

    /// Makes calls of any operation, each with some values of the one before.
    fn wander(&mut self, focus: usize) -> Result<(), Stop> {
        let mut last = self.like(focus, None);
        for _ in 0..ATTEMPTS {
            let operation = self.any_operation();
            let call = self.like(operation, Some(&last));
            if self.wants(focus) && self.work_toward(&call, DEPTH)? {
                self.probe(focus, &call)?;
                last = call;
            }
        }
        Ok(())
    }

    fn probe(&mut self, operation: usize, last: &Call) -> Result<(), Stop> {
        (0..ATTEMPTS).try_for_each(|_| {
            let call = self.like(operation, Some(last));
            self.failed_guards(&call).map(drop)
        })
    }

    /// Makes a call that differs from the last in few arguments: in the same ones as before, if that will do.
    fn repeat(
        &mut self,
        last: &mut Call,
        varied: &mut Vec<usize>,
        fewest_changes: usize,
    ) -> Result<bool, Stop> {
        let arity = last.args.len();
        let mut choices: Vec<Vec<usize>> =
            (0..VARIATIONS).map(|_| (0..arity).filter(|_| below(self.dice, 2) == 0).collect()).collect();
        choices.retain(|positions| positions.len() >= fewest_changes.min(arity));
        choices.sort_by_key(Vec::len);
        let as_before = (!varied.is_empty()).then(|| varied.clone());
        for (attempt, positions) in as_before.into_iter().chain(choices).enumerate() {
            let mut call = last.clone();
            for position in &positions {
                call.args[*position] = self.value(call.operation, *position, attempt % 3 < 2, None);
            }
            if self.work_toward(&call, usize::from(attempt < ATTEMPTS))? {
                (*last, *varied) = (call, positions);
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Makes a call, and says whether it could. While guards fail, it first makes calls of other operations
    /// after which fewer do; those may need the same in turn, down to a depth.
    fn work_toward(&mut self, call: &Call, depth: usize) -> Result<bool, Stop> {
        let mut failed = self.failed_guards(call)?;
        for _ in 0..3 * ATTEMPTS * depth.min(1) {
            let Some(count @ 1..) = failed else { break };
            let operation = self.any_operation();
            let other = self.like(operation, Some(call));
            let has_helped = match self.execution.failed_guards_after(0, &other, call) {
                _ if operation == call.operation => false,
                Some(after) => after < count && self.issue(&other)?,
                None => depth > 1 && below(self.dice, 4) == 0 && self.work_toward(&other, depth - 1)?,
            };
            if has_helped {
                failed = self.failed_guards(call)?;
            }
        }
        Ok(failed == Some(0) && self.issue(call)?)
    }

    /// How many guards a call fails. If that is one which is still wanted, the implementation is asked too.
    fn failed_guards(&mut self, call: &Call) -> Result<Option<usize>, Stop> {
        let Some(failed) = self.execution.failed_guards(0, call) else { return Ok(None) };
        if let [guard] = failed[..]
            && self.subject.operations[call.operation].hook.can_refuse
            && self.wants_guard(call.operation, guard)
        {
            self.issue(call)?;
        }
        Ok(Some(failed.len()))
    }

    fn issue(&mut self, call: &Call) -> Result<bool, Stop> {
        let action =
            Action::Issue { label: self.execution.next_label(), call: call.clone(), clock: PLAIN_CLOCK };
        self.execution.attempt(&Step { at: 0, action })
    }

    fn any_operation(&mut self) -> usize {
        below(self.dice, self.subject.operations.len())
    }

    /// A call with values from the state, from the usual ones, from another call, and new ones.
    fn like(&mut self, operation: usize, other: Option<&Call>) -> Call {
        let arity = self.subject.operations[operation].signature.types.len();
        let value = |position| {
            let is_new = other.is_some() && below(self.dice, 5) == 0;
            self.value(operation, position, is_new, other)
        };
        Call { operation, args: (0..arity).map(value).collect() }
    }

    fn value(&mut self, operation: usize, position: usize, is_new: bool, other: Option<&Call>) -> Value {
        let (subject, program) = (self.subject, self.subject.program());
        let signature = &subject.operations[operation].signature;
        let (pool, ty) = (&signature.pools[position], &signature.types[position]);
        let mut values = pool.values.clone();
        if !pool.is_given && is_new {
            let usual = values.swap_remove(below(self.dice, pool.values.len()));
            return self.renewed(&usual, ty).unwrap_or(usual);
        }
        let found: Vec<_> = match (other, below(self.dice, 4)) {
            _ if pool.is_given => Vec::new(),
            (Some(other), 0) if other.operation == operation => vec![other.args[position].clone()],
            (Some(other), 0 | 1) => {
                let types = &subject.operations[other.operation].signature.types;
                other
                    .args
                    .iter()
                    .zip(types)
                    .flat_map(|(arg, whole)| values_within(program, arg, whole, ty))
                    .collect()
            }
            // A call names a replica by its place, and a state by its identity.
            (_, 2) if *ty != Type::Replica => {
                values_within(program, self.execution.spec_state(0), subject.spec.state_type(), ty)
                    .into_iter()
                    .collect()
            }
            _ => Vec::new(),
        };
        let values = if found.is_empty() { values } else { found };
        values[below(self.dice, values.len())].clone()
    }

    /// A valid value like this one, with integers and strings that no call has had.
    fn renewed(&mut self, value: &Value, ty: &Type) -> Option<Value> {
        self.made_up += 1;
        let (spec, number, is_compound) = (self.subject.spec, 3 + self.made_up, value.fields().is_some());
        let mut value = value.clone();
        for (leaf, new) in [(Type::Int, Value::int(number)), (Type::Str, Value::from(&*format!("s{number}")))]
        {
            let mut renew =
                |old: &Value| Some(if is_compound && below(self.dice, 2) == 0 { old } else { &new }.clone());
            value = map_leaves(spec.program(), &value, ty, &leaf, &mut renew)?;
        }
        matches!(spec.interpreter().failed_invariant(&value, ty), Ok(None)).then_some(value)
    }
}
