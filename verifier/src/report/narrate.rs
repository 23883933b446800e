//! From a replayed trace to a counterexample that people can read.

use abelian_spec::core::{Builtin, ModuleOrigin, Program, Type};
use abelian_spec::{OpenFunction, Span, Value, Violation, ViolationKind};
use itertools::Itertools;

use super::{CallText, Clause, Counterexample, NamedValue, StateText, Step};
use crate::goal::{Call, Trace, Val};
use crate::obligations::Obligation;

/// A state with more fields than this is shown without those that play no part.
const FEW_FIELDS: usize = 8;

struct Narrator<'a> {
    program: &'a Program,
    obligation: &'a Obligation,
    trace: &'a Trace,
}

pub(crate) fn narrate(
    program: &Program,
    check: &str,
    obligation: &Obligation,
    trace: &Trace,
) -> Counterexample {
    let (narrator, story, failure) =
        (Narrator { program, obligation, trace }, &obligation.story, &trace.failure);
    let complaint = story.complaints.iter().find(|(step, _)| *step == failure.step);
    let named =
        story.values.iter().filter_map(|(name, value)| Some(NamedValue::new(name, narrator.text(*value)?)));
    Counterexample {
        check: check.to_owned(),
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
            .or_else(|| failure.without_result.map(|span| Clause::new(program, "val", None, span))),
    }
}

impl StateText {
    /// `shown` says which fields of a large state play a part.
    pub(crate) fn new(
        program: &Program,
        state: &Value,
        ty: &Type,
        shown: impl Fn(usize) -> bool,
    ) -> StateText {
        let (Some(names), Some(values)) = (program.field_names(ty), state.fields()) else {
            let text = state.text(program, ty);
            return StateText { fields: vec![NamedValue::new("state", text.clone())], text };
        };
        let all = names.iter().zip(values).zip(program.shape(ty).parts()).enumerate();
        let fields = all.filter(|(index, _)| names.len() <= FEW_FIELDS || shown(*index));
        let fields =
            fields.map(|(_, ((name, value), ty))| NamedValue::new(*name, value.text(program, &ty))).collect();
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
        Some(StateText::new(self.program, value, ty, plays_a_part))
    }

    fn call(&self, call: Call) -> CallText {
        let (goal, program) = (&self.obligation.goal, self.program);
        let (operation, args) = goal.called(call);
        let values =
            args.iter().filter_map(|arg| self.trace.value(*arg)).zip(&operation.params).collect_vec();
        let written = values.iter().map(|(value, param)| value.argument_text(program, &param.ty));
        let start = self.obligation.story.state.and_then(|state| self.trace.value(state));
        let origin = Some(goal.origin(call)).filter(|origin| self.trace.value(*origin) != start);
        let shipped = self.trace.origin_values.get(&call).into_iter().flatten().map(|shipped| {
            NamedValue::new(
                program.sources.text(shipped.span).split_whitespace().join(" "),
                shipped.value.text(program, &shipped.ty),
            )
        });
        CallText {
            operation: operation.name.clone(),
            text: std::iter::once(operation.name.clone()).chain(written).join(" "),
            arguments: values
                .iter()
                .map(|(value, param)| NamedValue::new(&param.name, value.text(program, &param.ty)))
                .collect(),
            origin: origin.and_then(|origin| self.state(origin)),
            origin_values: shipped.collect(),
        }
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
                OpenFunction::Unspecified { .. } if *value == Value::empty(program, &ty) => return None,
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

impl Clause {
    pub(crate) fn new(program: &Program, kind: &str, name: Option<String>, span: Span) -> Clause {
        let (place, text) = (program.sources.locate(span), program.sources.text(span));
        let lines =
            program.sources.file_text(span).lines().skip(place.line - 1).take(text.lines().count().max(1));
        Clause {
            kind: kind.to_owned(),
            name,
            text: text.to_owned(),
            file: place.file,
            line: place.line,
            column: place.column,
            source: lines.map(|line| line.trim_end().to_owned()).collect(),
            witness: Vec::new(),
            called_from: Vec::new(),
        }
    }

    pub(crate) fn violated(program: &Program, violation: &Violation) -> Clause {
        let kind = match violation.kind {
            ViolationKind::Invariant => "invariant",
            ViolationKind::Requires(_) => "requires",
            ViolationKind::Ensures(_) => "ensures",
            _ => "assert",
        };
        let is_users = |span: &&Span| {
            let file = program.sources.locate(**span).file;
            program.modules.iter().any(|module| {
                module.origin != ModuleOrigin::Standard && program.sources.locate(module.span).file == file
            })
        };
        let witness = violation
            .witness
            .iter()
            .map(|each| NamedValue::new(&each.name, each.value.text(program, &each.ty)));
        Clause {
            witness: witness.collect(),
            called_from: violation
                .calls
                .iter()
                .filter(is_users)
                .map(|call| Clause::new(program, "call", None, *call))
                .collect(),
            ..Clause::new(program, kind, violation.name.clone(), violation.span)
        }
    }
}
