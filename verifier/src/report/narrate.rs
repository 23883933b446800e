//! From a replayed trace to a counterexample or an execution that people can read.

use abelian_spec::core::{Builtin, ModuleOrigin, Program, Type};
use abelian_spec::{OpenFunction, OriginValue, Readings, Span, Value};
use itertools::Itertools;

use super::{
    CallText, CheckKind, Clause, ClauseKind, Counterexample, Event, Execution, NamedValue, StateText, Step,
    Timeline,
};
use crate::goal::{self, Call, Fact, Trace, Val};
use crate::obligations::{Obligation, Refutation};

/// A state with more fields than this is shown without those that play no part.
const FEW_FIELDS: usize = 8;

struct Narrator<'a> {
    program: &'a Program,
    obligation: &'a Obligation,
    trace: &'a Trace,
    /// None where the insides of CRDTs are the point.
    readings: Option<Readings<'a>>,
}

/// A CRDT is shown by what it reads, unless that would not show the fault: in its own laws, where one of
/// its own clauses fails, or where two replicas read the same and yet differ.
pub(crate) fn narrate(program: &Program, check: CheckKind, refutation: &Refutation) -> Counterexample {
    let violation = refutation.trace.failure.violation.as_ref();
    let is_inside = |span| program.origin_of(span) == Some(ModuleOrigin::Library);
    if check != CheckKind::Law && !violation.is_some_and(|violation| is_inside(violation.span)) {
        let told = tell(program, check, refutation, Some(Readings::new(refutation.interpreter(program))));
        if told.differences().is_none_or(|[first, _]| !first.is_empty()) {
            return told;
        }
    }
    tell(program, check, refutation, None)
}

fn tell<'a>(
    program: &'a Program,
    check: CheckKind,
    refutation: &'a Refutation,
    readings: Option<Readings<'a>>,
) -> Counterexample {
    let Refutation { obligation, trace } = refutation;
    let (narrator, story, failure) =
        (Narrator { program, obligation, trace, readings }, &obligation.story, &trace.failure);
    let complaint = story.complaints.iter().find(|(step, _)| *step == failure.step);
    let named =
        story.values.iter().filter_map(|(name, value)| Some(NamedValue::new(name, narrator.text(*value)?)));
    Counterexample {
        check,
        summary: complaint
            .map_or_else(|| format!("it is false that {}", obligation.goal.name), |(_, text)| text.clone()),
        state: story.state.and_then(|state| narrator.state(state)),
        calls: story.calls.iter().map(|call| narrator.call(*call)).collect(),
        orders: story
            .orders
            .iter()
            .map(|order| narrator.order(order))
            .filter(|order| !order.is_empty())
            .collect(),
        values: named.chain(narrator.world()).collect(),
        clause: (failure.violation.as_ref().map(|violation| Clause::violated(program, violation)))
            .or_else(|| failure.without_result.map(|span| Clause::new(program, ClauseKind::Val, None, span))),
    }
}

impl Execution {
    /// From a refutation whose orders are the replicas' histories. `issuers` has the replica that
    /// issues each call.
    pub(crate) fn new(program: &Program, refutation: &Refutation, issuers: &[usize]) -> Option<Execution> {
        let Refutation { obligation: Obligation { goal, story }, trace } = refutation;
        let told = narrate(program, CheckKind::Stable, refutation);
        let failing = match &goal.steps[trace.failure.step.0].0 {
            goal::Step::Require(Fact::Allows(state, ..) | Fact::Meets(state, _) | Fact::Valid(state)) => {
                Some(*state)
            }
            _ => None,
        };
        let mut ends = told.differences().into_iter().flatten();
        let replicas = story.orders.iter().enumerate().map(|(replica, history)| {
            let events = history.iter().enumerate().filter_map(|(position, (call, _))| {
                let call = story.calls.iter().position(|each| each == call)?;
                let step = told.orders.get(replica).and_then(|order| order.get(position));
                let changes = step.map(|step| step.changes.clone()).unwrap_or_default();
                Some(Event { call, issued: issuers[call] == replica, changes })
            });
            let fails = history.iter().any(|(_, state)| Some(*state) == failing);
            Timeline { events: events.collect(), fails, ends_with: ends.next().unwrap_or_default() }
        });
        Some(Execution {
            replicas: replicas.collect(),
            summary: told.summary,
            state: told.state?,
            calls: told.calls.into_iter().map(|call| CallText { origin: None, ..call }).collect(),
            values: told.values,
            clause: told.clause,
        })
    }
}

impl StateText {
    /// `shown` says which fields of a large state play a part.
    fn new(
        program: &Program,
        state: &Value,
        ty: &Type,
        shown: impl Fn(usize) -> bool,
        readings: Option<&Readings<'_>>,
    ) -> StateText {
        let (Some(names), Some(values)) = (program.field_names(ty), state.fields()) else {
            let text = state.text(program, ty);
            return StateText { fields: vec![NamedValue::new("state", text.clone())], text };
        };
        let all = names.iter().zip(values).zip(program.shape(ty).parts()).enumerate();
        let fields = all.filter(|(index, _)| names.len() <= FEW_FIELDS || shown(*index));
        let fields = fields.map(|(index, ((name, value), field_type))| {
            let read = readings.map(|readings| readings.field(ty, index, value));
            NamedValue::new(*name, read.unwrap_or_else(|| value.text(program, &field_type)))
        });
        let fields = fields.collect();
        StateText { text: state.text(program, ty), fields }
    }

    /// The fields that differ from another state's.
    pub(crate) fn changes_from(&self, before: &StateText) -> Vec<NamedValue> {
        self.fields.iter().filter(|field| !before.fields.contains(field)).cloned().collect()
    }
}

impl Narrator<'_> {
    fn text(&self, value: Val) -> Option<String> {
        Some(self.trace.value(value)?.text(self.program, self.obligation.goal.type_of(value)))
    }

    fn state(&self, state: Val) -> Option<StateText> {
        let (goal, value) = (&self.obligation.goal, self.trace.value(state)?);
        let ty = goal.type_of(state);
        let types = self.program.shape(ty).parts();
        let plays_a_part = |index: usize| {
            let is_empty = value
                .fields()
                .is_some_and(|fields| fields[index] == Value::empty(self.program, &types[index]));
            goal.slice.as_ref().is_none_or(|slice| slice.fields.contains(&index)) || !is_empty
        };
        Some(StateText::new(self.program, value, ty, plays_a_part, self.readings.as_ref()))
    }

    fn call(&self, call: Call) -> CallText {
        let (goal, program) = (&self.obligation.goal, self.program);
        let (operation, args) = goal.called(call);
        let values =
            args.iter().filter_map(|arg| self.trace.value(*arg)).zip(&operation.params).collect_vec();
        let written = values.iter().map(|(value, param)| value.argument_text(program, &param.ty));
        let start = self.obligation.story.state.and_then(|state| self.trace.value(state));
        let origin = Some(goal.origin(call)).filter(|origin| self.trace.value(*origin) != start);
        let shipped = self.trace.origin_values.get(&call).into_iter().flatten();
        // What the library ships is part of its insides.
        let state_type = goal.type_of(goal.origin(call));
        let shows_insides = self.readings.as_ref().is_none_or(|readings| readings.has_opened(state_type));
        let is_users = |span: &Span| program.origin_of(*span) != Some(ModuleOrigin::Library);
        let shown = shipped
            .clone()
            .filter(|each| shows_insides || each.calls.iter().chain([&each.span]).all(is_users));
        CallText {
            operation: operation.name.clone(),
            text: std::iter::once(operation.name.clone()).chain(written).join(" "),
            arguments: values
                .iter()
                .map(|(value, param)| NamedValue::new(&param.name, value.text(program, &param.ty)))
                .collect(),
            origin: origin.and_then(|origin| self.state(origin)),
            origin_values: shipped.map(|each| self.shipped(each)).collect(),
            shown_origin_values: shown.map(|each| self.shipped(each)).collect(),
        }
    }

    /// Named by its expression; but one inside the library, by the call that the spec's author wrote.
    fn shipped(&self, shipped: &OriginValue) -> NamedValue {
        let text = |span| self.program.sources.text(span).split_whitespace().join(" ");
        let is_in_library = |span| self.program.origin_of(span) == Some(ModuleOrigin::Library);
        // Such as `fresh_tag ()`, which names nothing of the library's.
        let is_primitive = text(shipped.span).ends_with("()");
        let name = match shipped.calls.iter().rfind(|call| !is_in_library(**call)) {
            Some(call) if is_in_library(shipped.span) && !is_primitive => {
                format!("what `{}` read", text(*call))
            }
            _ => text(shipped.span),
        };
        NamedValue::new(name, shipped.value.text(self.program, &shipped.ty))
    }

    fn order(&self, order: &[(Call, Val)]) -> Vec<Step> {
        let story = &self.obligation.story;
        let mut before = story.state.and_then(|state| self.state(state));
        let step = |(call, after): &(Call, Val)| {
            let state = self.state(*after)?;
            let changes = before
                .replace(state.clone())
                .map_or_else(|| state.fields.clone(), |before| state.changes_from(&before));
            Some(Step { call: story.calls.iter().position(|each| each == call)?, changes, state })
        };
        order.iter().map_while(step).collect()
    }

    /// What the counterexample takes the spec's open functions and types to be.
    fn world(&self) -> Vec<NamedValue> {
        let (program, world) = (self.program, &self.trace.scenario.world);
        let types = world.universes.iter().map(|(ty, size)| {
            NamedValue::new(
                format!("type {}", program.type_text(ty)),
                (0..*size).map(|each| Value::int(each).text(program, ty)).join(" | "),
            )
        });
        let functions = world.functions.iter().filter_map(|(function, value)| {
            let ty = function.value_type(program);
            let name = match function {
                OpenFunction::Declared(id, _) => &program[*id].name,
                _ if *value == Value::empty(program, &ty) => return None,
                OpenFunction::Absurd { .. } => "absurd",
                OpenFunction::Unspecified { builtin: Builtin::MapGet, .. } => "a map at an invalid key",
                OpenFunction::Unspecified { builtin: Builtin::Div, .. } => "div by zero",
                OpenFunction::Unspecified { builtin: Builtin::Mod, .. } => "mod by zero",
                OpenFunction::Unspecified { builtin: Builtin::SeqGet, .. } => "an element out of bounds",
                OpenFunction::Unspecified { builtin: Builtin::FmapFind, .. } => "find outside the domain",
                OpenFunction::Unspecified { .. } => "an element of the empty set",
            };
            Some(NamedValue::new(name, value.text(program, &ty)))
        });
        types.chain(functions).collect()
    }
}
