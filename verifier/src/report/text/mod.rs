//! The report, for a terminal.

mod conflicts;
mod evidence;
mod explanations;
mod matrix;
mod page;

use itertools::Itertools;

pub use page::TextStyle;
pub(crate) use page::{Page, STRONG};

use super::{OperationReport, Report, Status, Verdict};

impl Report {
    /// The conflict matrix, what can go wrong, the counterexamples, and the verdict.
    pub fn to_text(&self, style: TextStyle) -> String {
        self.overview(style) + &self.details(style)
    }

    /// The start of the text, which needs only the verdicts.
    #[doc(hidden)]
    pub fn overview(&self, style: TextStyle) -> String {
        let mut page = Page::new(style);
        page.line(format!("{}: {}\n", page.paint(STRONG, &self.spec), self.size()));
        if !self.operations.is_empty() {
            matrix::write(&mut page, self);
        }
        page.text
    }

    /// The rest of the text.
    #[doc(hidden)]
    pub fn details(&self, style: TextStyle) -> String {
        let mut page = Page::new(style);
        self.write_summary(&mut page);
        self.write_findings(&mut page);
        self.write_remarks(&mut page);
        page.axioms(&self.axioms);
        if let Some(shipping) = self.shipping() {
            page.line("");
            page.paragraph("", shipping);
        }
        page.verdict(self.verdict, self.proviso(), &self.tally());
        page.text
    }

    /// Each check that is neither proved nor excluded.
    pub(crate) fn write_findings(&self, page: &mut Page) {
        for check in &self.checks {
            page.claim(&check.name, check.status, &check.evidence);
        }
        for OperationReport { name, safe, evidence, .. } in &self.operations {
            page.evidence(
                &format!("{name} is safe"),
                &format!("{name} is unsafe on its own"),
                *safe,
                evidence,
            );
        }
        self.write_conflicts(page);
        self.write_unknown_pairs(page);
    }

    pub(super) fn size(&self) -> String {
        format!("{}, {}", counted(self.operations.len(), "operation"), counted(self.pairs.len(), "pair"))
    }

    pub(super) fn tally(&self) -> String {
        tally("check", self.statuses())
    }

    /// What follows the word "proved", where that alone would mislead.
    pub(crate) fn proviso(&self) -> &'static str {
        if self.verdict == Verdict::Proved && self.condition.is_some() {
            ", only if calls are shipped"
        } else {
            ""
        }
    }

    /// How the application must be run for the proofs to apply.
    pub(super) fn shipping(&self) -> Option<&str> {
        self.operations.first()?;
        Some(match &self.condition {
            Some(condition) => condition,
            None if self.ships_effects => "It can ship effects, as a struct of library CRDTs.",
            None => "It must ship its calls.",
        })
    }
}

/// Such as `3 laws (2 proved, 1 refuted)`.
pub(crate) fn tally(noun: &str, statuses: impl Iterator<Item = Status>) -> String {
    let counts = statuses.counts();
    let kinds = [Status::Proved, Status::Excluded, Status::Refuted, Status::Unknown];
    let mut parts = kinds.iter().filter_map(|status| Some(format!("{} {status}", counts.get(status)?)));
    format!("{} ({})", counted(counts.values().sum(), noun), parts.join(", "))
}

pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
