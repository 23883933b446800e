//! The pairs that are not proved, for a terminal: a summary, and then each hazard once in full.

use itertools::Itertools;

use super::counted;
use super::page::{Page, STRONG};
use crate::report::hazards::Subject;
use crate::report::{CheckKind, Fix, PairReport, Report, Status};

/// With more unknown pairs than this, they are listed under their reasons.
const FEW_UNKNOWN: usize = 3;

impl Report {
    pub(super) fn write_summary(&self, page: &mut Page) {
        let checks = self.checks.iter().filter(|check| check.status == Status::Refuted);
        let operations = self.operations.iter().filter(|operation| operation.safe == Status::Refuted);
        let alone = (checks.map(|check| format!("it is false that {}", check.name)))
            .chain(operations.map(|operation| format!("{} is unsafe on its own", operation.name)))
            .collect_vec();
        let hazards = self.hazards();
        if alone.is_empty() && hazards.is_empty() {
            return;
        }
        page.line(format!("\n{}", page.paint(STRONG, "What can go wrong:")));
        alone.iter().for_each(|fault| page.paragraph("  - ", fault));
        for hazard in hazards {
            page.paragraph("  - ", &format!("{}:", hazard.subject));
            page.wrapped("      ", &hazard.pairs(), ", ");
        }
        let unknown = self.statuses().filter(|status| *status == Status::Unknown).count();
        if unknown > 0 {
            page.paragraph(
                "  - ",
                &format!("perhaps more, since there is no answer to {}", counted(unknown, "check")),
            );
        }
    }

    pub(super) fn write_conflicts(&self, page: &mut Page) {
        let mut offered = Vec::new();
        for hazard in self.hazards() {
            let mut is_told = false;
            for (pair, position) in hazard.causes {
                let found = &pair.evidence.counterexamples[position];
                // Beside a broken invariant, a precondition that fails as well is a detail.
                let is_minor = matches!(hazard.subject, Subject::Precondition(..)) && pair.breaks_invariant();
                if is_minor || std::mem::replace(&mut is_told, true) {
                    page.folded(pair, position, &hazard.subject);
                } else {
                    page.refutation(&pair.headline(found.check), found);
                    pair.reachability
                        .get(position)
                        .into_iter()
                        .for_each(|reach| page.reachability(reach, found));
                }
                page.fixes(pair, found.check, &mut offered);
            }
        }
    }

    pub(super) fn write_unknown_pairs(&self, page: &mut Page) {
        let unknown = self.pairs.iter().filter(|pair| !pair.evidence.reasons.is_empty()).collect_vec();
        if unknown.len() <= FEW_UNKNOWN {
            return unknown.iter().for_each(|pair| {
                page.reasons(Status::Unknown, &pair.ops.join(" and "), &pair.evidence.reasons);
            });
        }
        // A reason starts with the goal that it is about, unless it is about them all.
        let reasons = unknown.iter().flat_map(|pair| {
            pair.evidence.reasons.iter().map(|text| match text.split_once(": ") {
                Some((goal, reason)) => (reason, goal.to_owned()),
                None => (text.as_str(), pair.ops.join(" and ")),
            })
        });
        let reasons = reasons.unique().collect_vec();
        for reason in reasons.iter().map(|(reason, _)| *reason).unique() {
            let goals =
                reasons.iter().filter(|(each, _)| *each == reason).map(|(_, goal)| goal).collect_vec();
            page.reasons(Status::Unknown, &counted(goals.len(), "check"), &[format!("{reason}:")]);
            page.wrapped("    ", &goals, "; ");
        }
    }
}

impl Page {
    /// A conflict in a few lines: its calls, from the initial state if they were found from there.
    fn folded(&mut self, pair: &PairReport, position: usize, subject: &Subject) {
        let (found, reach) = (&pair.evidence.counterexamples[position], pair.reachability.get(position));
        self.refuted(&pair.headline(found.check));
        self.paragraph("  ", &subject.to_string());
        match reach.and_then(|reach| reach.execution.as_ref()) {
            Some(execution) => self.outline(execution),
            None => {
                self.scene(found);
                reach.iter().for_each(|reach| self.paragraph("  ", &reach.meaning(found)));
            }
        }
    }

    /// A fix that the report has already `offered` is only named.
    fn fixes<'a>(&mut self, pair: &'a PairReport, check: CheckKind, offered: &mut Vec<&'a Fix>) {
        for (position, fix) in pair.fixes.iter().filter(|fix| fix.check == check).enumerate() {
            let is_same = |other: &&Fix| {
                (&other.summary, &other.edits, &other.outcome) == (&fix.summary, &fix.edits, &fix.outcome)
            };
            if offered.iter().any(is_same) {
                self.paragraph(
                    &format!("  {:4} ", fix.lead(position == 0)),
                    &format!("{}, as above", fix.summary),
                );
            } else {
                self.fix(fix, position == 0);
                offered.push(fix);
            }
        }
    }
}
