//! The report on an upgrade.

use itertools::Itertools;
use serde::Serialize;

use crate::report::{Page, STRONG, tally};
use crate::{CheckReport, Report, Status, TextStyle, Verdict};

/// The result of [`verify_upgrade`](crate::verify_upgrade). Where the two versions of an operation differ, the
/// old one is called `old.NAME`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
#[must_use = "a refuted upgrade is a report, not an error: look at `verdict`"]
pub struct UpgradeReport {
    /// The version of this format.
    pub format: u32,
    /// The overall result.
    pub verdict: Verdict,
    /// The old operations whose calls must be refused if they arrive after the switch.
    pub drain: Vec<Drained>,
    /// Whether the verdict holds only if effects are shipped, since an old operation is gone or has another body.
    pub needs_effects: bool,
    /// The new version on its own. Unless that is proved, nothing else is checked.
    pub new: Report,
    /// Old and new programs together, before the switch.
    pub before: Option<Report>,
    /// The checks of the states at the switch.
    pub switch: Vec<CheckReport>,
    /// The new version with the old calls that may arrive late. None if that is just the new version.
    pub after: Option<Report>,
    /// What to do next, a sentence each.
    pub notes: Vec<String>,
}

/// An operation that an upgrade drains.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Drained {
    /// Its name.
    pub operation: String,
    /// Why, as words that follow the name.
    pub reason: String,
}

impl UpgradeReport {
    pub(super) fn statuses(&self) -> impl Iterator<Item = Status> {
        let reports = [&self.new].into_iter().chain(&self.before).chain(&self.after);
        reports.flat_map(Report::statuses).chain(self.switch.iter().map(|check| check.status))
    }

    /// Each stage with its counterexamples, what to drain, and the verdict.
    pub fn to_text(&self, style: TextStyle) -> String {
        let mut page = Page::new(style);
        write_stage(&mut page, "The new version", Some(&self.new));
        write_stage(&mut page, "Before the switch", self.before.as_ref());
        if !self.switch.is_empty() {
            write_heading(&mut page, "At the switch", self.switch.iter().map(|check| check.status));
            self.switch.iter().for_each(|check| page.claim(&check.name, check.status, &check.evidence));
        }
        write_stage(&mut page, "After the switch", self.after.as_ref());
        let drained = self.drain.iter().map(|it| format!("`{}` {}", it.operation, it.reason)).join("; ");
        page.line("");
        page.paragraph("To drain: ", if drained.is_empty() { "nothing" } else { &drained });
        self.notes.iter().for_each(|note| page.paragraph("Note: ", note));
        page.axioms(&self.new.axioms);
        let proviso = match self.verdict {
            Verdict::Proved if self.needs_effects => ", only if effects are shipped",
            Verdict::Proved => self.new.proviso(),
            _ => "",
        };
        page.verdict(self.verdict, proviso, &tally("check", self.statuses()));
        page.text.trim_start().to_owned()
    }
}

fn write_heading(page: &mut Page, title: &str, statuses: impl Iterator<Item = Status>) {
    page.line(format!("\n{}: {}", page.paint(STRONG, title), tally("check", statuses)));
}

fn write_stage(page: &mut Page, title: &str, report: Option<&Report>) {
    if let Some(report) = report {
        write_heading(page, title, report.statuses());
        report.write_findings(page);
    }
}
