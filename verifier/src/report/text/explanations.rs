//! Executions, fixes, dependencies and warnings, for a terminal.

use itertools::Itertools;

use super::evidence::letter;
use super::page::{BAD, DIM, DOUBT, GOOD, Page, STRONG};
use crate::report::{CallText, Counterexample, Edit, Execution, Fix, Reachability, Report, Timeline};

const INDENT: &str = "    ";

impl Page {
    pub(super) fn reachability(&mut self, reach: &Reachability, found: &Counterexample) {
        self.line("");
        self.paragraph("  ", &reach.meaning(found));
        reach.execution.iter().for_each(|execution| self.execution(execution, found));
    }

    /// An execution in a sentence.
    pub(super) fn outline(&mut self, execution: &Execution) {
        let [earlier @ .., first, second] = &execution.calls[..] else { return };
        let mut calls = repeats(earlier.iter().map(|call| &call.text));
        let lead = if calls.is_empty() { "" } else { "then " };
        calls.push(format!("{lead}{} at the same time as {}", first.text, second.text));
        self.wrapped("  It can happen: ", &calls, "; ");
    }

    fn execution(&mut self, execution: &Execution, found: &Counterexample) {
        let values = execution.values.iter().filter(|value| !found.values.contains(value));
        values.for_each(|value| self.line(format!("{INDENT}{value}")));
        self.values(&format!("{INDENT}all start  "), &execution.state.fields);
        let names = names(execution);
        for (call, name) in execution.calls.iter().zip(&names).filter(|(call, name)| call.text != **name) {
            self.values(&format!("{INDENT}{name} ships "), &call.shown_origin_values);
        }
        for (replica, timeline) in execution.replicas.iter().enumerate() {
            self.timeline(execution, &names, replica, timeline);
        }
    }

    fn timeline(&mut self, execution: &Execution, names: &[String], replica: usize, timeline: &Timeline) {
        let mut name = format!("replica {}", replica + 1);
        let mut label = |verb: &str| format!("{INDENT}{:9}  {verb:9} ", std::mem::take(&mut name));
        // The calls in conflict each get a line.
        let line_of = |call: usize| (call + 3).saturating_sub(execution.calls.len());
        for ((issued, _), events) in
            &timeline.events.iter().chunk_by(|event| (event.issued, line_of(event.call)))
        {
            let calls = repeats(events.map(|event| &names[event.call]));
            self.wrapped(&label(if issued { "issues" } else { "receives" }), &calls, "; ");
        }
        if !timeline.ends_with.is_empty() {
            self.values(&label("ends with"), &timeline.ends_with);
        }
        if let Some(clause) = execution.clause.as_ref().filter(|_| timeline.fails) {
            let fault = format!("the {} at {}:{}", clause.kind, clause.file, clause.line);
            self.line(format!("{}{}", label("and fails"), self.paint(BAD, &fault)));
        }
    }

    pub(super) fn fix(&mut self, fix: &Fix, is_first: bool) {
        self.line("");
        self.paragraph(&format!("  {:4} ", fix.lead(is_first)), &fix.summary);
        self.paragraph("       ", &format!("{} It gives up {}.", fix.standing(), fix.gives_up));
        fix.edits.iter().filter(|_| is_first).for_each(|edit| self.edit(edit));
    }

    pub(crate) fn edit(&mut self, edit: &Edit) {
        let removed = edit.removed.iter().map(|text| ('-', BAD, text));
        let mut number = edit.line.to_string();
        for (sign, style, text) in removed.chain(edit.added.iter().map(|text| ('+', GOOD, text))) {
            let gutter = self.paint(DIM, &format!("{:>6}", std::mem::take(&mut number)));
            self.line(format!(
                "{gutter} {}",
                self.paint(style, &format!("{sign} {}", text.replace(char::is_control, " ")))
            ));
        }
    }
}

/// The text of each call. One of the pair gets a letter, and so do its namesakes, if only their origin
/// values tell them apart.
fn names(execution: &Execution) -> Vec<String> {
    let pair = &execution.calls[execution.calls.len().saturating_sub(2)..];
    let is_namesake = |first: &CallText, second: &CallText| {
        first.text == second.text && first.shown_origin_values != second.shown_origin_values
    };
    let name = |(index, call): (usize, &CallText)| {
        let others = if pair.contains(call) { &execution.calls[..] } else { pair };
        if others.iter().any(|other| is_namesake(call, other)) {
            format!("{} [{}]", call.text, letter(index))
        } else {
            call.text.clone()
        }
    };
    execution.calls.iter().enumerate().map(name).collect()
}

/// The text of each call, and once for a run of the same.
fn repeats<'c>(calls: impl Iterator<Item = &'c String>) -> Vec<String> {
    let runs = calls.dedup_with_count();
    runs.map(|(count, call)| if count == 1 { call.clone() } else { format!("{call} ({count} times)") })
        .collect()
}

impl Report {
    /// Each operation that depends on others, with their names.
    pub(in crate::report) fn dependencies_by_operation(&self) -> Vec<(&str, Vec<&str>)> {
        (self.dependencies.chunk_by(|first, second| first.operation == second.operation))
            .map(|all| (all[0].operation.as_str(), all.iter().map(|each| each.on.as_str()).collect()))
            .collect()
    }

    pub(super) fn write_remarks(&self, page: &mut Page) {
        if !self.dependencies.is_empty() {
            page.line("\nCausal dependencies, which delivery in causal order respects:");
        }
        for (operation, earlier) in self.dependencies_by_operation() {
            page.wrapped(&format!("  {operation} depends on "), &earlier, ", ");
        }
        for conflict in &self.unneeded_conflicts {
            let message = page.paint(STRONG, &format!("the proof does not need `{}`", conflict.text));
            page.line(format!(
                "\n{}: {message}\n  {}:{}",
                page.paint(DOUBT, "warning"),
                conflict.file,
                conflict.line
            ));
        }
        for note in &self.notes {
            page.line("");
            page.paragraph("note: ", note);
        }
    }
}
