//! The conflicts of a report, gathered by what they put at risk.

use std::collections::BTreeMap;
use std::fmt;

use itertools::Itertools;

use super::{Clause, ClauseKind, Counterexample, PairReport, Report};

/// The most characters of a clause that a summary quotes.
const QUOTE_LENGTH: usize = 50;

/// One thing that can go wrong, with all the pairs that can cause it.
pub(super) struct Hazard<'a> {
    pub(super) subject: Subject,
    /// Each pair, with the position of its counterexample.
    pub(super) causes: Vec<(&'a PairReport, usize)>,
}

/// In the order of their weight. A clause is known by its line and its description.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Subject {
    Invariant(usize, String),
    /// The fields that can differ.
    Divergence(String),
    Precondition(usize, String),
}

impl Subject {
    fn of(found: &Counterexample) -> Subject {
        match &found.clause {
            Some(clause) if clause.kind == ClauseKind::Invariant => {
                Subject::Invariant(clause.line, describe(clause))
            }
            Some(clause) => Subject::Precondition(clause.line, describe(clause)),
            None => {
                let fields = found.differences().into_iter().flatten().flatten();
                Subject::Divergence(fields.map(|field| format!("`{}`", field.name)).unique().join(", "))
            }
        }
    }
}

fn describe(clause: &Clause) -> String {
    let text = clause.text.split_whitespace().join(" ");
    let rest = if text.chars().count() > QUOTE_LENGTH { "..." } else { "" };
    match &clause.name {
        Some(name) => format!("\"{name}\""),
        None => format!("`{text:.QUOTE_LENGTH$}{rest}`"),
    }
}

impl fmt::Display for Subject {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Subject::Invariant(line, clause) => write!(out, "the invariant {clause} (line {line}) can break"),
            Subject::Divergence(fields) if fields.is_empty() => write!(out, "replicas can diverge"),
            Subject::Divergence(fields) => write!(out, "replicas can diverge on {fields}"),
            Subject::Precondition(line, clause) => {
                write!(out, "the precondition {clause} (line {line}) can fail")
            }
        }
    }
}

impl Hazard<'_> {
    pub(super) fn pairs(&self) -> Vec<String> {
        self.causes.iter().map(|(pair, _)| pair.ops.join(" with ")).collect()
    }
}

impl fmt::Display for Hazard<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}: {}", self.subject, self.pairs().join(", "))
    }
}

impl Report {
    /// Broken invariants come first, then divergence, then failing preconditions.
    pub(super) fn hazards(&self) -> Vec<Hazard<'_>> {
        let mut causes: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for pair in &self.pairs {
            for (position, found) in pair.evidence.counterexamples.iter().enumerate() {
                causes.entry(Subject::of(found)).or_default().push((pair, position));
            }
        }
        causes.into_iter().map(|(subject, causes)| Hazard { subject, causes }).collect()
    }
}
