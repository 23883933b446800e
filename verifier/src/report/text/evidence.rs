//! Verdicts, counterexamples and clauses, for a terminal.

use itertools::Itertools;

use super::page::{BAD, DIM, DOUBT, GOOD, Page, STRONG};
use crate::report::{Clause, Counterexample, Evidence, NamedValue, Status, Step, Verdict};

/// The most lines of a clause that are shown.
const CLAUSE_LINES: usize = 8;

impl Page {
    pub(super) fn values(&mut self, label: &str, values: &[NamedValue]) {
        let texts = values.iter().map(NamedValue::to_string).collect_vec();
        if texts.iter().all(|text| text.chars().count() < self.width) {
            self.wrapped(label, &texts, "; ");
        } else {
            self.wrapped(label, &pieces(&texts.join("; ")), " ");
        }
    }

    pub(crate) fn verdict(&mut self, verdict: Verdict, proviso: &str, detail: &str) {
        let word = match verdict {
            Verdict::Proved => self.paint(GOOD.bold(), "Proved"),
            Verdict::Refuted => self.paint(BAD, "Refuted"),
            Verdict::Unknown => self.paint(DOUBT, "Unknown"),
        };
        self.line(format!("\n{word}{proviso}: {detail}"));
    }

    pub(crate) fn axioms(&mut self, axioms: &[Clause]) {
        if !axioms.is_empty() {
            self.line("\nThe proofs rest on these axioms:");
        }
        for axiom in axioms {
            self.line(format!(
                "  {} ({}:{})",
                axiom.name.as_deref().unwrap_or(&axiom.text),
                axiom.file,
                axiom.line
            ));
        }
    }

    /// Why a claim is not proved, if it is not.
    pub(crate) fn claim(&mut self, claim: &str, status: Status, evidence: &Evidence) {
        self.evidence(claim, &format!("it is false that {claim}"), status, evidence);
    }

    /// The `denial` stands in the place of a claim that is refuted.
    pub(super) fn evidence(&mut self, claim: &str, denial: &str, status: Status, evidence: &Evidence) {
        evidence.counterexamples.iter().for_each(|found| self.refutation(denial, found));
        self.reasons(status, if status == Status::Refuted { denial } else { claim }, &evidence.reasons);
    }

    pub(super) fn refutation(&mut self, headline: &str, found: &Counterexample) {
        self.refuted(headline);
        self.counterexample(found);
    }

    pub(super) fn refuted(&mut self, headline: &str) {
        self.line(format!("\n{}: {}", self.paint(BAD, "refuted"), self.paint(STRONG, headline)));
    }

    pub(super) fn reasons(&mut self, status: Status, subject: &str, reasons: &[String]) {
        if !reasons.is_empty() {
            let word = if status == Status::Refuted {
                self.paint(BAD, "refuted")
            } else {
                self.paint(DOUBT, "unknown")
            };
            self.line(format!("\n{word}: {}", self.paint(STRONG, subject)));
            for line in reasons.iter().dedup().flat_map(|reason| reason.lines()) {
                let text = line.trim_start();
                self.paragraph(&" ".repeat(2 + line.len() - text.len()), text);
            }
        }
    }

    fn counterexample(&mut self, found: &Counterexample) {
        self.paragraph("  ", &found.summary);
        self.line("");
        self.scene(found);
        found.orders.iter().for_each(|order| self.order(order, found));
        if let Some([first, second]) = found.differences() {
            self.line("");
            self.values("  one ends with       ", &first);
            self.values("  the other ends with ", &second);
        }
        found.clause.iter().for_each(|clause| self.clause(clause));
    }

    /// The state and the calls.
    pub(super) fn scene(&mut self, found: &Counterexample) {
        found.values.iter().for_each(|value| self.line(format!("  {value}")));
        found.state.iter().for_each(|state| self.values("  state    ", &state.fields));
        for (index, call) in found.calls.iter().enumerate() {
            self.line(format!("  call {}   {}", letter(index), self.paint(STRONG, &call.text)));
            call.origin.iter().for_each(|origin| self.values("           issued in ", &origin.fields));
            if !call.shown_origin_values.is_empty() {
                self.values("           shipping ", &call.shown_origin_values);
            }
        }
    }

    fn order(&mut self, order: &[Step], found: &Counterexample) {
        self.line("");
        let mut before = found.state.as_ref();
        for (position, step) in order.iter().enumerate() {
            let label =
                format!("  {} {}  ", if position == 0 { "apply" } else { " then" }, letter(step.call));
            let is_same = before.replace(&step.state).is_none_or(|before| before.text == step.state.text);
            if step.changes.is_empty() {
                self.line(format!(
                    "{label}({})",
                    if is_same { "no change" } else { "no change that a read shows" }
                ))
            } else {
                self.values(&label, &step.changes)
            }
        }
    }

    fn clause(&mut self, clause: &Clause) {
        let name = clause.name.as_ref().map(|name| format!(" \"{name}\"")).unwrap_or_default();
        let witness = if clause.witness.is_empty() {
            String::new()
        } else {
            format!(" at {}", clause.witness.iter().join(", "))
        };
        self.line("");
        self.source(&format!("this {}{name} fails{witness}", clause.kind), clause);
        clause.called_from.iter().rev().for_each(|call| self.source("in this call", call));
    }

    fn source(&mut self, label: &str, clause: &Clause) {
        self.line(format!("  {label}: {}:{}:{}", clause.file, clause.line, clause.column));
        let digits = (clause.line + clause.source.len()).to_string().len();
        for (offset, text) in clause.source.iter().enumerate().take(CLAUSE_LINES) {
            let gutter = self.paint(DIM, &format!("{:digits$} |", clause.line + offset));
            // A tab becomes one space, as columns count it.
            self.line(format!("  {gutter} {}", text.replace(char::is_control, " ")));
        }
        if clause.source.len() == 1 {
            let carets = self.paint(BAD, &"^".repeat(clause.text.chars().count()));
            self.line(format!(
                "  {} {}{carets}",
                self.paint(DIM, &format!("{:digits$} |", "")),
                " ".repeat(clause.column - 1)
            ));
        }
    }
}

/// Cuts a value's text after each `,` and `;` that lies in no string and no parentheses.
fn pieces(text: &str) -> Vec<&str> {
    let (mut depth, mut in_string, mut previous) = (0, false, ' ');
    let is_break = |each: char| {
        let is_escaped = in_string && previous == '\\';
        match each {
            '"' if !is_escaped => in_string = !in_string,
            '(' if !in_string => depth += 1,
            ')' if !in_string => depth -= 1,
            _ => {}
        }
        let is_break = each == ' ' && matches!(previous, ',' | ';') && !in_string && depth == 0;
        previous = if is_escaped { ' ' } else { each };
        is_break
    };
    text.split(is_break).collect()
}

pub(super) fn letter(call: usize) -> char {
    char::from(b'A' + (call % 26) as u8)
}
