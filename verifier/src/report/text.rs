//! The report, for a terminal.

use anstyle::{AnsiColor, Style};
use itertools::Itertools;

use super::{Clause, Counterexample, Evidence, NamedValue, Report, Status, Verdict, matrix};

pub(crate) const GOOD: Style = AnsiColor::Green.on_default();
pub(crate) const BAD: Style = AnsiColor::Red.on_default().bold();
pub(crate) const DOUBT: Style = AnsiColor::Yellow.on_default().bold();
pub(crate) const DIM: Style = Style::new().dimmed();
pub(crate) const STRONG: Style = Style::new().bold();

/// The most lines of a clause that are shown.
const CLAUSE_LINES: usize = 8;

/// How text is laid out. The default is 80 columns without colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TextStyle {
    width: usize,
    colour: bool,
}

impl Default for TextStyle {
    fn default() -> TextStyle {
        TextStyle { width: 80, colour: false }
    }
}

impl TextStyle {
    /// Sets the number of columns.
    #[must_use]
    pub fn with_width(self, width: usize) -> TextStyle {
        TextStyle { width, ..self }
    }

    /// Sets whether to use ANSI colours.
    #[must_use]
    pub fn with_colour(self, colour: bool) -> TextStyle {
        TextStyle { colour, ..self }
    }
}

/// Text as it is written.
pub(crate) struct Page {
    pub(crate) text: String,
    pub(crate) width: usize,
    colour: bool,
}

impl Report {
    /// The conflict matrix, then each counterexample, then the verdict.
    pub fn to_text(&self, style: TextStyle) -> String {
        let mut page = Page::new(style);
        page.line(format!("{}: {}\n", page.paint(STRONG, &self.spec), self.size()));
        if !self.operations.is_empty() {
            matrix::write(&mut page, self);
        }
        self.write_findings(&mut page);
        self.write_remarks(&mut page);
        page.axioms(&self.axioms);
        if let Some(shipping) = self.shipping() {
            page.line("");
            page.paragraph("", &shipping);
        }
        page.verdict(self.verdict, &self.tally());
        page.text
    }

    /// Each check that is neither proved nor excluded.
    pub(crate) fn write_findings(&self, page: &mut Page) {
        for check in &self.checks {
            page.evidence(&check.name, check.status, &check.evidence, |_| {
                format!("it is false that {}", check.name)
            });
        }
        for operation in &self.operations {
            page.evidence(
                &format!("{} is safe", operation.name),
                operation.safe,
                &operation.evidence,
                |_| format!("{} is unsafe on its own", operation.name),
            );
        }
        for pair in &self.pairs {
            for found in &pair.evidence.counterexamples {
                page.refutation(&pair.headline(&found.check), found);
                page.explanations(pair, found);
            }
            page.reasons(Status::Unknown, &pair.ops.join(" and "), &pair.evidence.reasons);
        }
    }

    pub(super) fn size(&self) -> String {
        format!("{}, {}", counted(self.operations.len(), "operation"), counted(self.pairs.len(), "pair"))
    }

    pub(super) fn tally(&self) -> String {
        let count = |wanted| self.statuses().filter(|status| *status == wanted).count();
        let tally = [Status::Proved, Status::Excluded, Status::Refuted, Status::Unknown]
            .into_iter()
            .filter(|status| count(*status) > 0)
            .map(|status| format!("{} {status}", count(status)));
        format!("{} ({})", counted(self.statuses().count(), "check"), { tally }.join(", "))
    }

    /// How the application must be run for the proofs to apply.
    pub(super) fn shipping(&self) -> Option<String> {
        let others = self
            .operations
            .iter()
            .filter(|operation| !operation.ships_effects)
            .map(|operation| &operation.name);
        self.operations.first().map(|_| if self.ships_effects {
            "Every operation touches the state only through [@origin] and library mutators, so the application can ship effects, as a struct of library CRDTs.".to_owned()
        } else {
            format!("The application must ship its calls, since these operations read or write the receiving state directly: {}.", { others }.join(", "))
        })
    }
}

pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

impl Page {
    pub(crate) fn new(style: TextStyle) -> Page {
        Page { text: String::new(), width: style.width, colour: style.colour }
    }

    pub(crate) fn paint(&self, style: Style, text: &str) -> String {
        if self.colour { format!("{style}{text}{style:#}") } else { text.to_owned() }
    }

    pub(crate) fn line(&mut self, line: impl AsRef<str>) {
        self.text.push_str(line.as_ref().trim_end_matches(' '));
        self.text.push('\n');
    }

    /// Items after a label, going on under the first where a line is full.
    pub(crate) fn wrapped(&mut self, label: &str, items: &[impl AsRef<str>], separator: &str) {
        let (indent, mut line) = (" ".repeat(label.chars().count()), label.to_owned());
        for (position, item) in items.iter().enumerate() {
            if position > 0 {
                line.push_str(separator);
                if line.chars().count() + item.as_ref().chars().count() >= self.width {
                    self.line(std::mem::replace(&mut line, indent.clone()));
                }
            }
            line.push_str(item.as_ref());
        }
        self.line(line);
    }

    pub(crate) fn paragraph(&mut self, label: &str, text: &str) {
        self.wrapped(label, &text.split(' ').collect_vec(), " ");
    }

    pub(crate) fn values(&mut self, label: &str, values: &[NamedValue]) {
        self.wrapped(label, &values.iter().map(NamedValue::to_string).collect_vec(), "; ");
    }

    pub(crate) fn verdict(&mut self, verdict: Verdict, detail: &str) {
        let word = match verdict {
            Verdict::Proved => self.paint(GOOD.bold(), "Proved"),
            Verdict::Refuted => self.paint(BAD, "Refuted"),
            Verdict::Unknown => self.paint(DOUBT, "Unknown"),
        };
        self.line(format!("\n{word}: {detail}"));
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

    /// `headline` says what it is for a check, named by its counterexample, to be refuted.
    pub(crate) fn evidence(
        &mut self,
        subject: &str,
        status: Status,
        evidence: &Evidence,
        headline: impl Fn(&str) -> String,
    ) {
        evidence.counterexamples.iter().for_each(|found| self.refutation(&headline(&found.check), found));
        let subject = if status == Status::Refuted { &headline("") } else { subject };
        self.reasons(status, subject, &evidence.reasons);
    }

    fn refutation(&mut self, headline: &str, found: &Counterexample) {
        self.line(format!("\n{}: {}", self.paint(BAD, "refuted"), self.paint(STRONG, headline)));
        self.counterexample(found);
    }

    fn reasons(&mut self, status: Status, subject: &str, reasons: &[String]) {
        if !reasons.is_empty() {
            let word = if status == Status::Refuted {
                self.paint(BAD, "refuted")
            } else {
                self.paint(DOUBT, "unknown")
            };
            self.line(format!("\n{word}: {}", self.paint(STRONG, subject)));
            reasons.iter().dedup().for_each(|reason| self.paragraph("  ", reason));
        }
    }

    pub(crate) fn counterexample(&mut self, found: &Counterexample) {
        let letter = |call: usize| char::from(b'A' + (call % 26) as u8);
        self.paragraph("  ", &found.summary);
        self.line("");
        found.values.iter().for_each(|value| self.line(format!("  {value}")));
        found.state.iter().for_each(|state| self.values("  state    ", &state.fields));
        for (index, call) in found.calls.iter().enumerate() {
            self.line(format!("  call {}   {}", letter(index), self.paint(STRONG, &call.text)));
            call.origin.iter().for_each(|origin| self.values("           issued in ", &origin.fields));
            if !call.origin_values.is_empty() {
                self.values("           shipping ", &call.origin_values);
            }
        }
        for order in &found.orders {
            self.line("");
            for (position, step) in order.iter().enumerate() {
                let label =
                    format!("  {} {}  ", if position == 0 { "apply" } else { " then" }, letter(step.call));
                if step.changes.is_empty() {
                    self.line(format!("{label}(no change)"))
                } else {
                    self.values(&label, &step.changes)
                }
            }
        }
        if let Some([first, second]) = found.differences() {
            self.line("");
            self.values("  one ends with       ", &first);
            self.values("  the other ends with ", &second);
        }
        found.clause.iter().for_each(|clause| self.clause(clause));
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
