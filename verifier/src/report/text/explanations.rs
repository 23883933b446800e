//! Executions, fixes, dependencies and warnings, for a terminal.

use itertools::Itertools;

use super::page::{BAD, DIM, DOUBT, GOOD, Page, STRONG};
use crate::report::{Counterexample, Edit, Execution, Fix, PairReport, Report, Timeline};

const INDENT: &str = "    ";

impl Page {
    /// What follows one of a pair's counterexamples.
    pub(super) fn explanations(&mut self, pair: &PairReport, found: &Counterexample) {
        if let Some(reach) = pair.reachability.iter().find(|reach| reach.check == found.check) {
            self.line("");
            self.paragraph("  ", reach.status.meaning());
            reach.execution.iter().for_each(|execution| self.execution(execution, found));
        }
        for (position, fix) in pair.fixes.iter().filter(|fix| fix.check == found.check).enumerate() {
            self.fix(fix, position == 0);
        }
    }

    fn execution(&mut self, execution: &Execution, found: &Counterexample) {
        let values = execution.values.iter().filter(|value| !found.values.contains(value));
        values.for_each(|value| self.line(format!("{INDENT}{value}")));
        self.values(&format!("{INDENT}all start  "), &execution.state.fields);
        for (replica, timeline) in execution.replicas.iter().enumerate() {
            self.timeline(execution, replica, timeline);
        }
    }

    fn timeline(&mut self, execution: &Execution, replica: usize, timeline: &Timeline) {
        let mut name = format!("replica {}", replica + 1);
        let mut label = |verb: &str| format!("{INDENT}{:9}  {verb:9} ", std::mem::take(&mut name));
        // The calls in conflict each get a line.
        let line_of = |call: usize| (call + 3).saturating_sub(execution.calls.len());
        for ((issued, _), events) in
            &timeline.events.iter().chunk_by(|event| (event.issued, line_of(event.call)))
        {
            let calls = (events.map(|event| &execution.calls[event.call].text).dedup_with_count())
                .map(
                    |(count, call)| if count == 1 { call.clone() } else { format!("{call} ({count} times)") },
                )
                .collect_vec();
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

    fn fix(&mut self, fix: &Fix, is_first: bool) {
        self.line("");
        self.paragraph(&format!("  {:4} ", fix.lead(is_first)), &fix.summary);
        self.paragraph("       ", &format!("{} It gives up {}.", fix.standing(), fix.gives_up));
        fix.edits.iter().filter(|_| is_first).for_each(|edit| self.edit(edit));
    }

    fn edit(&mut self, edit: &Edit) {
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
